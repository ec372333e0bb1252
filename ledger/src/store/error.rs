//! Why a store cannot be read or written.

use std::panic::{self, AssertUnwindSafe};
use std::{fmt, io};

use moid_proto::{Kind, Notice, Refusal, notice};

#[derive(Debug)]
pub enum StoreError {
    InUse,
    Newer(u32),
    Damaged(Notice),
    /// Found before anything was written, so the store can be used again.
    Full,
    /// The next connection finds out what became of a write, so this store too can be used again.
    Database(Notice),
    /// It is sound, but not what the work needs.
    Unsuitable(Notice),
    Io(io::Error),
}

impl From<&StoreError> for Notice {
    fn from(error: &StoreError) -> Self {
        match error {
            StoreError::InUse => notice!(STORE_IN_USE),
            StoreError::Newer(format) => notice!(STORE_FORMAT_TOO_NEW, format),
            StoreError::Damaged(cause) => notice!(STORE_DAMAGED, cause),
            StoreError::Full => notice!(SYSTEM_DISK_FULL),
            StoreError::Database(message) => notice!(IN_POSTGRES, message),
            StoreError::Unsuitable(notice) => notice.clone(),
            StoreError::Io(error) => error.into(),
        }
    }
}

impl From<StoreError> for Notice {
    fn from(error: StoreError) -> Self {
        Self::from(&error)
    }
}

impl fmt::Display for StoreError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            // A log keeps the system's own words and number.
            Self::Io(error) => error.fmt(f),
            other => Notice::from(other).fmt(f),
        }
    }
}

impl std::error::Error for StoreError {}

impl From<io::Error> for StoreError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

/// sled meets some kinds of corruption with an assertion.
pub(crate) fn surviving_panics<T>(work: impl FnOnce() -> Result<T, StoreError>) -> Result<T, StoreError> {
    panic::catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(StoreError::Damaged(notice!(SLED_FILES_DAMAGED))))
}

impl From<sled::Error> for StoreError {
    fn from(error: sled::Error) -> Self {
        match error {
            sled::Error::Io(error) if error.kind() != io::ErrorKind::UnexpectedEof => Self::Io(error),
            other => Self::Damaged(notice!(SLED_ERROR, detail = other.to_string())),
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
