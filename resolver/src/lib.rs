//! The read side of a moid node:
//!
//! ```text
//! face -> Caller -> index -> relationship -> cache (miss: log, disclose) -> View -> face
//! ```
//!
//! Only `disclosure` and `routing` can reach the ledger, so a face cannot render what it has not been given.
//!
//! This crate is a part of the `moid` program, not a library to build on. Applications use `moid-client`.

mod archive;
mod batch;
mod cache;
mod counts;
mod disclosure;
pub mod dns;
mod harvest;
mod links;
mod outcomes;
mod resolver;
pub mod routing;
mod search;
mod services;
mod sources;
mod trace;
mod watching;

pub use archive::Archive;
pub use counts::{Counts, NodeCounts};
pub use disclosure::{Branch, Branches, Change, Child, Page, View};
pub use harvest::{Harvested, Selection};
pub use links::Link;
pub use outcomes::Outcomes;
pub use resolver::{Query, Resolver};
pub use search::Found;
