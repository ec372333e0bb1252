//! The URLs under which the HTTP face serves a record. DNS answers carry them, and have little room.

use moid_proto::signing::{hash, hex};

/// What a URL gives of a record. It is the URL's query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Representation {
    Page,
    Registration,
    Children,
}

impl Representation {
    pub fn query(self) -> &'static str {
        match self {
            Self::Page => "info",
            Self::Registration => "rinf",
            Self::Children => "cinf",
        }
    }
}

/// A path for a record whose MOID is too long for DNS: one of its entries, and a hash that makes the path as hard to
/// guess as the MOID. These paths are published, so their form is permanent.
pub(crate) fn short_path(entry: u64, moid: &str) -> String {
    format!("-/{entry}-{}", hex(&hash(moid.as_bytes())[..8]))
}

/// The entry that a short path names.
pub(crate) fn entry_of(short_path: &str) -> Option<u64> {
    short_path.strip_prefix("-/")?.split_once('-')?.0.parse().ok()
}
