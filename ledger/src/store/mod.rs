//! Where a log's bytes are kept. A store knows entries only as numbered strings of bytes.

mod embedded;
mod frame;
#[cfg(fuzzing)]
pub mod fuzzing;
mod mend;
mod position;
mod postgres;
mod segment;
mod segments;
#[cfg(test)]
mod tests;
mod version_1;

use std::fs::{self, File};
use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use bytes::Bytes;
use moid_proto::{Kind, Refusal, notice};

pub use embedded::EmbeddedStore;
pub use mend::Remains;
pub use postgres::Database;
pub use postgres::PostgresStore;

/// The format version of backups and of PostgreSQL's tables. A greater one is refused.
pub const FORMAT: u32 = 1;
/// The same for a log in a folder.
const FOLDER_FORMAT: u32 = 2;

/// An append-only list of entries, numbered from 1.
pub trait Store: Send + Sync {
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
    #[error("it has format version {0}, which this moid cannot read; use a newer moid")]
    Newer(u32),
    #[error("it is damaged: {0}")]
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
    pub fn in_entry(number: u64, cause: impl std::fmt::Display) -> Self {
        Self::Damaged(format!("entry {number} {cause}"))
    }
}

/// The entries after `after`, up to the present end.
pub fn entries(store: &dyn Store, after: u64) -> impl Iterator<Item = Result<Bytes, StoreError>> {
    let mut ahead = Vec::new().into_iter();
    (after + 1..=store.end()).map(move |number| {
        if ahead.len() == 0 {
            ahead = store.read_from(number)?.into_iter();
        }
        ahead.next().ok_or_else(|| StoreError::in_entry(number, "is missing"))
    })
}

/// Makes the names in a folder durable.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(if folder == "" { Path::new(".") } else { folder })?.sync_all()
}

/// Removes a folder with all that is in it, if it is there.
pub fn remove_folder(folder: &Path) -> io::Result<()> {
    match fs::remove_dir_all(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotADirectory => fs::remove_file(folder),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed,
    }
}

pub fn free_bytes(folder: &Path) -> io::Result<u64> {
    let disk = nix::sys::statvfs::statvfs(folder)?;
    let free = u128::from(disk.blocks_available()) * u128::from(disk.fragment_size());
    Ok(free.try_into().unwrap_or(u64::MAX))
}

/// sled meets some kinds of corruption with an assertion.
pub fn surviving_panics<T>(work: impl FnOnce() -> Result<T, StoreError>) -> Result<T, StoreError> {
    panic::catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(StoreError::Damaged("sled found its own files inconsistent".into())))
}

impl From<sled::Error> for StoreError {
    fn from(error: sled::Error) -> Self {
        match error {
            sled::Error::Io(error) if error.kind() != io::ErrorKind::UnexpectedEof => Self::Io(error),
            other => Self::Damaged(format!("sled says: {other}")),
        }
    }
}

/// The cause goes to the log: a caller is told only whether a write may have been stored.
impl From<StoreError> for Refusal {
    fn from(error: StoreError) -> Self {
        tracing::error!(%error, "the store failed");
        match error {
            StoreError::Full => Kind::Unavailable.because(notice!(NOT_STORED, message = notice!(DISK_FULL))),
            StoreError::Database(_) => Self::in_doubt(notice!(DATABASE_UNAVAILABLE)),
            _ => Self::in_doubt(notice!(STORE_FAILED)),
        }
    }
}
