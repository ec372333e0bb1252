//! Why a store cannot be read or written.

use std::io;
use std::panic::{self, AssertUnwindSafe};

use moid_proto::{Kind, Refusal, notice};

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
    pub(crate) fn in_entry(number: u64, cause: impl std::fmt::Display) -> Self {
        Self::Damaged(format!("entry {number} {cause}"))
    }
}

/// sled meets some kinds of corruption with an assertion.
pub(crate) fn surviving_panics<T>(work: impl FnOnce() -> Result<T, StoreError>) -> Result<T, StoreError> {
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
