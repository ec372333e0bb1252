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

#[cfg(test)]
mod tests {
    use Entitlement::{ForeignMember, Member, NamedParty, Owner, Public};
    use Visibility::{All, Nothing, Party, Redacted, Stub};

    use super::*;

    /// From the furthest to the closest.
    const ENTITLEMENTS: [Entitlement; 6] = [Public, ForeignMember, Member, Entitlement::Party, NamedParty, Owner];

    /// The table of `docs/disclosure.md`, from the most open level to the most closed. A level that this release does
    /// not know is as closed as any.
    #[rustfmt::skip]
    const TABLE: [(Level, [Visibility; 6]); 7] = [
        //                     public    foreign   member    party    named  owner
        (Level::Public,       [Redacted, Redacted, Redacted, Party,   Party, All]),
        (Level::Domestic,     [Stub,     Stub,     Redacted, Party,   Party, All]),
        (Level::Internal,     [Stub,     Stub,     Stub,     Party,   Party, All]),
        (Level::Secret,       [Nothing,  Nothing,  Nothing,  Nothing, Party, All]),
        (Level::Confidential, [Nothing,  Nothing,  Nothing,  Nothing, Party, All]),
        (Level::TopSecret,    [Nothing,  Nothing,  Nothing,  Nothing, Party, All]),
        (Level::Unspecified,  [Nothing,  Nothing,  Nothing,  Nothing, Party, All]),
    ];

    #[test]
    fn a_published_record_is_shown_as_the_table_says() {
        assert_eq!((0..100).filter(|number| Level::try_from(*number).is_ok()).count(), TABLE.len());
        for (level, expected) in TABLE {
            assert_eq!(ENTITLEMENTS.map(|entitlement| entitlement.visibility(level, false)), expected, "{level:?}");
        }
    }

    #[test]
    fn a_draft_is_its_owners_alone_at_every_level() {
        for (level, _) in TABLE {
            let shown = ENTITLEMENTS.map(|entitlement| entitlement.visibility(level, true));
            assert_eq!(shown, [Nothing, Nothing, Nothing, Nothing, Nothing, All], "{level:?}");
        }
    }

    #[test]
    fn a_closer_caller_never_sees_less_and_a_higher_level_never_shows_more() {
        let levels = TABLE.map(|(level, _)| level);
        assert!(ENTITLEMENTS.is_sorted() && levels[..6].is_sorted());
        for draft in [false, true] {
            for level in levels {
                assert!(ENTITLEMENTS.map(|it| it.visibility(level, draft)).is_sorted(), "{level:?}");
            }
            for entitlement in ENTITLEMENTS {
                assert!(
                    levels.iter().rev().map(|it| entitlement.visibility(*it, draft)).is_sorted(),
                    "{entitlement:?}"
                );
            }
        }
    }

    #[test]
    fn a_caller_is_told_one_of_four_relationships() {
        let told = ENTITLEMENTS.map(|entitlement| entitlement.relationship().word());
        assert_eq!(told, ["public", "member", "member", "party", "party", "owner"]);
    }
}
