//! The write side of a moid node. Each node keeps one append-only, hash-chained, signed log, and everything else is
//! derived from it:
//!
//! ```text
//! request -> Caller -> decide -> writer -> store (durable) -> State (visible) -> answer
//! ```
//!
//! This crate is a part of the `moid` program, not a library to build on. Applications use `moid-client`.

mod access;
mod audit;
mod backup;
mod caller;
mod chain;
mod clock;
mod committer;
mod credential;
mod decide;
mod directory;
mod federation;
mod feed;
mod folder;
mod grpc;
mod health;
mod heirs;
mod hold;
mod index;
mod keyring;
mod ledger;
mod listings;
mod loans;
mod log;
mod metadata_store;
mod mirror;
mod nodes;
mod place;
mod recovery;
mod referrers;
mod registrar;
mod repair;
mod replay;
mod restore;
mod services;
mod shared;
mod shelves;
mod snapshot;
mod state;
mod store;
mod trail;
mod upkeep;
mod version;
mod writer;

pub use access::{Entitlement, Visibility};
pub use audit::audit_backup;
pub use caller::Caller;
pub use credential::{Credential, Handshake, VOUCH_HEADER};
pub use decide::PeerEvidence;
pub use directory::Directory;
pub use feed::Feed;
pub use folder::{OpenError, Options, ZONE_EDITION};
pub use grpc::{Address, Administration};
pub use index::{AccessGroup, ArcId, Card, Catalogue, Index, Summary, Url};
pub use keyring::Keyring;
pub use ledger::{Ledger, blocking};
pub use mirror::{Mirror, SyncError};
pub use moid_proto::{Kind, Refusal};
pub use nodes::Nodes;
pub use place::Place;
pub use referrers::Referrers;
pub use registrar::Registrar;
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
