//! Where a log's bytes are kept. A store knows entries only as numbered strings of bytes.

mod embedded;
mod position;
mod postgres;
#[cfg(test)]
mod tests;

use std::io;

use bytes::Bytes;

pub(crate) use embedded::EmbeddedStore;
pub use postgres::Database;
pub(crate) use postgres::PostgresStore;

/// The version of everything that a node stores. A store refuses a greater one.
pub(crate) const FORMAT: u32 = 1;

/// An append-only list of entries, numbered from 1.
pub(crate) trait Store: Send + Sync {
    /// Adds a commit whose first entry has the number `first`. On success it is durable; after a crash it is there
    /// whole or not at all.
    fn append(&self, first: u64, entries: &[Bytes]) -> Result<(), StoreError>;

    fn read(&self, number: u64) -> Result<Bytes, StoreError>;

    /// The entry `first`, and as many after it as are cheap to read with it.
    fn read_from(&self, first: u64) -> Result<Vec<Bytes>, StoreError> {
        Ok(vec![self.read(first)?])
    }

    /// The number of the last committed entry, or zero.
    fn end(&self) -> u64;

    /// The one value beside the log: what [`crate::hold`] left there, or nothing.
    fn hold(&self) -> Result<Bytes, StoreError>;

    fn set_hold(&self, hold: &[u8]) -> Result<(), StoreError>;
}

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("it is in use by another process")]
    InUse,
    #[error("it has format version {0}, and this moid reads only up to {FORMAT}; use a newer moid")]
    Newer(u32),
    #[error("it is damaged: {0}. Restore the node from a sound backup")]
    Damaged(String),
    /// Found before anything was written, so the store can be used again.
    #[error("the disk is full")]
    Full,
    /// The next connection finds out what became of a write, so this store too can be used again.
    #[error("PostgreSQL: {0}")]
    Database(String),
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl StoreError {
    pub(crate) fn in_entry(number: u64, cause: impl std::fmt::Display) -> Self {
        Self::Damaged(format!("entry {number} {cause}"))
    }
}

/// The entries after `after`, up to the present end.
pub(crate) fn entries(store: &dyn Store, after: u64) -> impl Iterator<Item = Result<Bytes, StoreError>> {
    let mut ahead = Vec::new().into_iter();
    (after + 1..=store.end()).map(move |number| {
        if ahead.len() == 0 {
            ahead = store.read_from(number)?.into_iter();
        }
        ahead.next().ok_or_else(|| StoreError::in_entry(number, "is missing"))
    })
}
