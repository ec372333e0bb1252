//! The words that stand for the API's enumerations in JSON, files and commands.

use std::fmt;
use std::str::FromStr;

use crate::v1::{Disclosure, Level, Outcome, RelationKind, Relationship, ServiceStatus, State};

/// A word that names no value of an enumeration.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{word:?} is not a {kind}; use one of: {choices}")]
pub struct UnknownWord {
    word: String,
    kind: &'static str,
    choices: String,
}

macro_rules! words {
    ($type:ident, $kind:literal, $($variant:ident = $word:literal),+) => {
        impl $type {
            /// The value's word; empty for an unspecified one.
            pub fn word(self) -> &'static str {
                match self {
                    Self::Unspecified => "",
                    $(Self::$variant => $word),+
                }
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.word())
            }
        }

        impl FromStr for $type {
            type Err = UnknownWord;

            fn from_str(word: &str) -> Result<Self, UnknownWord> {
                match word.trim().to_ascii_lowercase().as_str() {
                    $($word => Ok(Self::$variant),)+
                    _ => Err(UnknownWord { word: word.to_owned(), kind: $kind, choices: [$($word),+].join(", ") }),
                }
            }
        }
    };
}

words!(
    Level,
    "level",
    Public = "public",
    Domestic = "domestic",
    Internal = "internal",
    Secret = "secret",
    Confidential = "confidential",
    TopSecret = "top-secret"
);
words!(State, "state", Reserved = "reserved", Active = "active", Withdrawn = "withdrawn");
words!(Relationship, "relationship", Public = "public", Member = "member", Party = "party", Owner = "owner");
words!(Disclosure, "disclosure", Open = "open", Party = "party", Owner = "owner");
words!(Outcome, "outcome", Created = "created", Updated = "updated", Unchanged = "unchanged", Skipped = "skipped");
words!(
    RelationKind,
    "kind of relation",
    DerivedFrom = "derived_from",
    PartOf = "part_of",
    VersionOf = "version_of",
    Replaces = "replaces",
    Delivers = "delivers"
);
words!(
    ServiceStatus,
    "status",
    Waiting = "waiting",
    Rejected = "rejected",
    Upcoming = "upcoming",
    InForce = "in-force",
    Expired = "expired",
    Revoked = "revoked"
);
