//! One node's append-only, hash-chained, signed log, and everything that is derived from it.
//!
//! This crate is a part of the `moid` program, not a library to build on. Applications use `moid-client`.

pub mod access;
pub mod audit;
pub mod backup;
pub mod caller;
pub mod chain;
pub mod clock;
pub mod credential;
pub mod directory;
pub mod feed;
pub mod folder;
pub mod health;
pub mod heirs;
pub mod hold;
pub mod index;
pub mod keyring;
pub mod ledger;
pub mod loans;
pub mod log;
pub mod metadata_store;
pub mod mirror;
pub mod nodes;
pub mod place;
pub mod referrers;
pub mod repair;
pub mod replay;
pub mod restore;
pub mod services;
pub mod shared;
pub mod shelves;
pub mod snapshot;
pub mod state;
pub mod store;
pub mod token;
pub mod trail;
pub mod upkeep;
pub mod version;

pub use access::{Entitlement, Visibility};
pub use audit::audit_backup;
pub use caller::Caller;
pub use credential::{Credential, Handshake, VOUCH_HEADER};
pub use directory::Directory;
pub use feed::Feed;
pub use folder::{OpenError, Options, ZONE_EDITION};
pub use index::{AccessGroup, ArcId, Card, Catalogue, Index, Summary, Url};
pub use keyring::Keyring;
pub use ledger::{Ledger, blocking};
pub use mirror::{Mirror, SyncError};
pub use moid_proto::{Kind, Refusal};
pub use nodes::Nodes;
pub use place::Place;
pub use referrers::Referrers;
pub use repair::{Mended, Survey};
pub use restore::restore;
pub use services::{CaseFilter, Concern, Filed};
pub use shelves::{DisclosureRule, Label};
pub use state::State;
pub use store::Database;
#[cfg(fuzzing)]
pub use store::fuzzing;
pub use trail::{Action, Trail, TrailEntry};
pub use upkeep::lower_priority;
pub use version::{Version, drop_references, drop_relations};

/// Milliseconds since 1970, UTC.
pub fn now_ms() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}
