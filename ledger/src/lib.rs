//! One node's append-only, hash-chained, signed log, and everything that is derived from it.
//!
//! Each module uses only those above it:
//!
//! | module | job |
//! |---|---|
//! | `clock` | The time |
//! | `store` | A log's bytes, in a folder or in PostgreSQL, and the node's keys |
//! | `access` | Callers, their credentials, and the disclosure table |
//! | `security` | Sessions and the security log, which are not in the log |
//! | `log` | Entries, their chain, and the versions of records |
//! | `state` | What is derived from a log and kept in memory |
//! | `live` | A store and its state in use: the [`Ledger`] |
//! | `erasure` | Finding what is to be erased, and the entries that erase it |
//! | `mirror` | Verified copies of other nodes' logs, and what a follower is sent |
//! | `usage` | Counts of resolutions, which have files of their own |
//! | `backup` | Backups, audits, restores and repairs, and a custodian's log |
//! | `trail` | Who did what and when |
//! | `restricted` | The little that a face may ask of a ledger |
//!
//! This crate is a part of the `moid` program, not a library to build on. Applications use `moid-client`.

mod access;
mod backup;
mod clock;
mod erasure;
mod live;
mod log;
mod mirror;
mod restricted;
mod security;
mod state;
mod store;
mod trail;
mod usage;

#[cfg(test)]
#[allow(dead_code)]
#[path = "../../tests/scenarios/outside/postgres/cluster.rs"]
mod cluster;

pub use access::{
    Caller, Credential, Entitlement, Handshake, Member, Person, VOUCH_HEADER, Visibility, administrator_token,
    folded_name, with_secret,
};
pub use backup::{
    Appointment, Backup, CustodyFolder, Inspection, Place, Repaired, RestoreError, TakeOver, TakenOver, audit_backup,
    audit_place, measure_last_backup, restore,
};
pub use clock::{Clock, ManualClock, system_time_ms};
pub use erasure::{Erasable, Eraser, Examined, Finding, Kept};
pub use live::{
    Delivered, Deliveries, DeliveryKey, Erasing, Health, Indexed, Ledger, LogTree, Obstacle, OpenError, OpenFault,
    OpenFolder, Options, SharedLog, Upkeep, Walk, ZONE_EDITION, blocking, issue_admin_token, lower_priority,
    open_folder,
};
pub use log::{Awaited, Chain, Entry, Facts, Head, Keys, Version, drop_references, drop_relations};
pub use mirror::{Arrivals, Feed, MIRRORS, Mirror, SavedMirror, SyncError, is_still_public};
pub use restricted::RestrictedLedger;
pub use security::{Security, SecurityLog, SessionStore};
pub use state::{
    AccessGroup, Accounts, Action, ArcId, BatchSummary, Batches, CaseFilter, CaseRow, Catalogue, CatalogueRow, Concern,
    DeliveryNumber, DeliveryTallies, Directory, DisclosureRule, ErasureSummary, Erasures, Gateways, Grantor, Index,
    IssuedToken, Key, Label, Loans, LoggedProfile, Nodes, PartyTest, Referrers, Reviews, Served, Services, Shelves,
    State, Submitted, Summary, Tally, Url, VisibleCase, loan_has_ended, period, shown_loan,
};
#[cfg(fuzzing)]
pub use store::fuzzing;
pub use store::{Database, Keyring, StoreError};
pub use trail::{Change, Found, TrailEntry, TrailFilter, TrailReader};
pub use usage::{ReadFace, Resolutions, Usage, UsageTally, UsageUpkeep};
