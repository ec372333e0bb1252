//! The read side of a moid node:
//!
//! ```text
//! face -> Caller -> index -> relationship -> cache (miss: log, disclose) -> View -> face
//! ```
//!
//! Only `disclosure` can reach the ledger, so a face cannot render what it has not been given.
//!
//! This crate is a part of the `moid` program, not a library to build on. Applications use `moid-client`.

mod cache;
mod disclosure;
pub mod dns;
mod grpc;
mod links;
mod outcomes;
mod resolver;

pub use disclosure::{Child, Page, View};
pub use links::Link;
pub use outcomes::Outcomes;
pub use resolver::{Query, Resolver};
