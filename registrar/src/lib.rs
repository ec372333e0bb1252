//! The write side of a moid node. Each node keeps one append-only, hash-chained, signed log, and everything else is
//! derived from it:
//!
//! ```text
//! request -> Caller -> decide -> writer -> store (durable) -> State (visible) -> answer
//! ```
//!
//! This crate is a part of the `moid` program, not a library to build on. Applications use `moid-client`.

mod committer;
mod decide;
mod federation;
mod grpc;
mod inheritance;
mod listings;
mod opening;
mod recovery;
mod registrar;
mod service_calls;
mod writer;

pub use decide::PeerEvidence;
pub use grpc::{Address, Administration};
pub use moid_ledger::*;
pub use opening::restore;
pub use registrar::Registrar;
