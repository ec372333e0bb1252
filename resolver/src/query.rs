//! What a resolution asks for.

use moid_proto::Identifier;

/// Which record, and what of it.
#[derive(Clone, Debug)]
pub struct Query {
    pub identifier: Identifier,
    /// Zero for the current version.
    pub version: u32,
    pub with_source: bool,
}

impl From<Identifier> for Query {
    fn from(identifier: Identifier) -> Self {
        Self { identifier, version: 0, with_source: false }
    }
}
