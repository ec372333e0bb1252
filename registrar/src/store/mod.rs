//! Where a log's bytes are kept. A store knows entries only as numbered strings of bytes.

mod embedded;
mod position;
#[cfg(test)]
mod tests;

use std::io;

use bytes::Bytes;

pub(crate) use embedded::EmbeddedStore;

/// The version of everything that a node stores. A store refuses a greater one.
pub(crate) const FORMAT: u32 = 1;

/// An append-only list of entries, numbered from 1.
pub(crate) trait Store: Send + Sync {
    /// Adds a commit whose first entry has the number `first`. On success it is durable; after a crash it is there
    /// whole or not at all.
    fn append(&self, first: u64, entries: &[Bytes]) -> Result<(), StoreError>;

    fn read(&self, number: u64) -> Result<Bytes, StoreError>;

    /// The number of the last committed entry, or zero.
    fn end(&self) -> u64;
}

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("it is in use by another process")]
    InUse,
    #[error("it has format version {0}, and this moid reads only up to {FORMAT}; use a newer moid")]
    Newer(u32),
    #[error("it is damaged: {0}. Restore it from a backup")]
    Damaged(String),
    /// Found before anything was written, so the store can be used again.
    #[error("the disk is full")]
    Full,
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl StoreError {
    pub(crate) fn in_entry(number: u64, cause: impl std::fmt::Display) -> Self {
        Self::Damaged(format!("entry {number} {cause}"))
    }
}
