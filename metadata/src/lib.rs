//! Metadata for moid: profiles, validation, masking and file formats.
