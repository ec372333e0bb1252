//! Metadata for moid: profiles, validation, masking and file formats.
//!
//! A [`Profile`] is a data file that says which elements a record has. One engine serves them all:
//! [`Profile::check`] normalises and validates, and [`redact`] keeps what a reader may see.

mod carry;
mod check;
mod dates;
pub mod digests;
mod disclose;
mod doi;
mod edit;
pub mod erasure;
mod extent;
mod fault;
mod heading;
pub mod json;
mod lookup;
mod mask;
pub mod merge;
mod naming;
mod path;
mod phrase;
mod profile;
pub mod read;
pub mod report;
mod resource_type;
mod shape;
mod spelling;
pub mod tag;
mod template;
#[cfg(test)]
mod tests;
mod translation;
#[cfg(test)]
mod trial;
pub mod write;

pub use check::urls::is_target_url;
pub use disclose::{
    MASKING_EDITION, Redacted, mask_again, mask_file_names, mask_text, may_be_overmasked, redact, written_back,
};
pub use edit::{merge_overrides, override_changes, set_elements};
pub use extent::{Bounds, Extent, Span};
pub use fault::{Fault, Findings};
pub use lookup::{LookupKey, pasted_doi};
pub use mask::Mask;
pub use naming::{Decoded, NamingRule};
pub use profile::{Code, CodeList, Definition, Kind, Obligation, Profile, Xml};
pub use spelling::{is_invisible, narrow};
pub use translation::in_language;
