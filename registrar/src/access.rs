//! The disclosure table (QX/T 617, 9 d): how much of a record a caller may see.

use moid_proto::v1::{Level, Relationship};

/// How much of a record is disclosed, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sight {
    /// The answer for a name that was never registered.
    Nothing,
    /// The identifier, state, level and owner.
    Stub,
    /// The open elements, and masks.
    Redacted,
    /// All but the owner's elements.
    Party,
    All,
}

/// What a caller is to one record, in as much detail as the table needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Standing {
    Public,
    ForeignMember,
    Member,
    /// A party through an arc above the record, or through a service.
    Party,
    /// A party through a grant that names the record itself.
    NamedParty,
    Owner,
}

impl Standing {
    /// `draft` says that the record has never been published.
    pub fn sight(self, level: Level, draft: bool) -> Sight {
        match (self, level) {
            (Self::Owner, _) => Sight::All,
            _ if draft => Sight::Nothing,
            (Self::NamedParty, _) => Sight::Party,
            (_, Level::Secret | Level::Confidential | Level::TopSecret | Level::Unspecified) => Sight::Nothing,
            (Self::Party, _) => Sight::Party,
            (_, Level::Public) | (Self::Member, Level::Domestic) => Sight::Redacted,
            (_, Level::Domestic | Level::Internal) => Sight::Stub,
        }
    }

    pub fn relationship(self) -> Relationship {
        match self {
            Self::Public => Relationship::Public,
            Self::ForeignMember | Self::Member => Relationship::Member,
            Self::Party | Self::NamedParty => Relationship::Party,
            Self::Owner => Relationship::Owner,
        }
    }
}
