//! Where a log's bytes and the node's keys are kept. A store knows entries only as numbered strings of bytes.

mod damaged;
mod embedded;
mod error;
mod files;
mod frame;
#[cfg(fuzzing)]
pub mod fuzzing;
pub(crate) mod keyring;
mod position;
mod postgres;
mod segment;
mod segments;
#[cfg(test)]
mod tests;
mod version_1;

use bytes::Bytes;
use moid_proto::notice;

pub(crate) use self::damaged::DamagedStore;
pub(crate) use self::embedded::EmbeddedStore;
pub use self::error::StoreError;
pub(crate) use self::error::surviving_panics;
pub(crate) use self::files::{free_bytes, remove_folder, sync_folder, write_private};
pub use self::keyring::Keyring;
pub use self::postgres::Database;
pub(crate) use self::postgres::{ErasedTable, PostgresStore, SecurityTables, UsageTable};

/// The format version of backups and of PostgreSQL's tables. A greater one is refused.
pub(crate) const FORMAT: u32 = 1;
/// The same for a log in a folder.
const FOLDER_FORMAT: u32 = 2;

/// Gives the bytes that are to stand in place of those of an entry.
pub(crate) type Replace<'a> = &'a dyn Fn(u64, Bytes) -> Result<Bytes, StoreError>;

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

    /// The one value beside the log: the token that holds it, or nothing.
    fn hold(&self) -> Result<Bytes, StoreError>;

    fn set_hold(&self, hold: &[u8]) -> Result<(), StoreError>;
}

/// The entries after `after`, up to the present end.
pub(crate) fn entries(store: &dyn Store, after: u64) -> impl Iterator<Item = Result<Bytes, StoreError>> {
    let mut ahead = Vec::new().into_iter();
    (after + 1..=store.end()).map(move |number| {
        if ahead.len() == 0 {
            ahead = store.read_from(number)?.into_iter();
        }
        ahead.next().ok_or_else(|| StoreError::Damaged(notice!(ENTRY_MISSING, entry = number)))
    })
}
