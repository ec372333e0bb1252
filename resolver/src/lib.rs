//! The read side of a moid node:
//!
//! ```text
//! face -> Caller -> index -> relationship -> cache (miss: log, disclose) -> View -> face
//! ```
//!
//! [`Resolver`] answers look-ups and holds the [`Search`]. Every other feature has a type that borrows it.
//! Only `disclosure` and `routing` can reach the ledger, so a face cannot render what it has not been given.
//!
//! This crate is a part of the `moid` program, not a library to build on. Applications use `moid-client`.

mod archives;
mod batch;
mod cache;
mod counts;
mod deliveries;
mod disclosure;
pub mod dns;
mod erasures;
mod find;
mod harvest;
mod links;
mod mirrors;
mod misses;
mod outcomes;
mod proofs;
mod query;
mod references;
mod reports;
mod resolver;
pub mod routing;
mod search;
mod service_list;
mod services;
mod sitemap;
mod trace;
mod typing;
mod urls;
mod watching;
mod window;

pub use archives::Archive;
pub use batch::Batch;
pub use counts::{Counts, NodeCounts};
pub use deliveries::Deliveries;
pub use disclosure::View;
pub use disclosure::case_list::{CaseId, ServiceOrder, WaitingCases};
pub use disclosure::changes::{Bookmark, Change, ChangePage};
pub use disclosure::harvest::Selection;
pub use disclosure::listing::Page;
pub use disclosure::similar::Suggestion;
pub use disclosure::tree::{Branch, BranchPage, Branches, Child};
pub use erasures::Erasures;
pub use find::Finder;
pub use harvest::{Harvested, Harvester};
pub use links::{LinkSettings, Links};
pub use mirrors::Mirrors;
pub use misses::{Advice, Misses};
pub use outcomes::Outcomes;
pub use proofs::Proofs;
pub use query::Query;
pub use reports::Reports;
pub use resolver::Resolver;
pub use search::{Found, RecordFilter, RecordOrder, Search};
pub use service_list::{ServiceFilter, ServiceList, ServiceRows};
pub use services::Services;
pub use sitemap::Sitemap;
pub use trace::Tracer;
pub use typing::Slip;
pub use urls::Representation;
pub use watching::Watcher;
pub use window::{Slice, Window};
