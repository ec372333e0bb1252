//! The only way from a ledger to a face. Each request's relationship is worked out afresh from the index; only the
//! view that follows from a version and a relationship is cached.
//!
//! `access` decides how much a caller may see, `view` makes that of a version, and `discloser` holds the ledger and the
//! cache. Each other module is one kind of read, with a type that borrows the [`Discloser`].

mod access;
pub(crate) mod archives;
pub(crate) mod case_list;
pub(crate) mod changes;
pub(crate) mod check;
mod child_order;
pub(crate) mod deliveries;
mod discloser;
pub(crate) mod erasures;
pub(crate) mod exact;
pub(crate) mod harvest;
pub(crate) mod history;
pub(crate) mod hits;
pub(crate) mod listing;
pub(crate) mod past;
pub(crate) mod preview;
pub(crate) mod provable;
pub(crate) mod public;
pub(crate) mod relations;
pub(crate) mod reports;
mod service_view;
pub(crate) mod services;
pub(crate) mod similar;
pub(crate) mod targets;

#[cfg(test)]
mod tests;
pub(crate) mod texts;
pub(crate) mod timeline;
pub(crate) mod tree;
mod view;

pub(crate) use self::discloser::{Discloser, Lookup};
pub use self::view::View;

/// A page ends once it is this large, which keeps it under gRPC's usual limit of 4 MiB.
pub(crate) const PAGE_BYTES: usize = 2 << 20;
/// One read for a stream ends once it is this large. A client that stops reading leaves it in memory.
pub(crate) const STREAM_BYTES: usize = 64 << 10;
