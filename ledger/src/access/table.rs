//! The disclosure table (QX/T 617, 9 d): how much of a record a caller may see.

use moid_proto::v1::{Level, Relationship};

/// How much of a record is disclosed, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Visibility {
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
pub enum Entitlement {
    Public,
    ForeignMember,
    Member,
    /// A party through an arc above the record, or through a service.
    Party,
    /// A party through a grant that names the record itself.
    NamedParty,
    Owner,
}

impl Entitlement {
    /// `draft` says that the record has never been published.
    pub fn visibility(self, level: Level, draft: bool) -> Visibility {
        match (self, level) {
            (Self::Owner, _) => Visibility::All,
            _ if draft => Visibility::Nothing,
            (Self::NamedParty, _) => Visibility::Party,
            (_, Level::Secret | Level::Confidential | Level::TopSecret | Level::Unspecified) => Visibility::Nothing,
            (Self::Party, _) => Visibility::Party,
            (_, Level::Public) | (Self::Member, Level::Domestic) => Visibility::Redacted,
            (_, Level::Domestic | Level::Internal) => Visibility::Stub,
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
