//! The operating system's errors as notices. They are for operators: a node logs them, and tells callers less.

use std::io::{Error, ErrorKind};

use super::Notice;
use crate::notice;

impl From<&Error> for Notice {
    fn from(error: &Error) -> Self {
        if let Some(notice) = error.get_ref().and_then(|inner| inner.downcast_ref::<Self>()) {
            return notice.clone();
        }
        match error.kind() {
            ErrorKind::NotFound => notice!(SYSTEM_NO_SUCH_FILE),
            ErrorKind::PermissionDenied => notice!(SYSTEM_DENIED),
            ErrorKind::AlreadyExists => notice!(SYSTEM_FILE_EXISTS),
            ErrorKind::IsADirectory => notice!(SYSTEM_IS_FOLDER),
            ErrorKind::NotADirectory => notice!(SYSTEM_NOT_FOLDER),
            ErrorKind::ReadOnlyFilesystem => notice!(SYSTEM_READ_ONLY),
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => notice!(SYSTEM_DISK_FULL),
            ErrorKind::ConnectionRefused => notice!(SYSTEM_CONNECTION_REFUSED),
            ErrorKind::ConnectionReset | ErrorKind::ConnectionAborted | ErrorKind::BrokenPipe => {
                notice!(SYSTEM_CONNECTION_CLOSED)
            }
            ErrorKind::HostUnreachable | ErrorKind::NetworkUnreachable => notice!(SYSTEM_UNREACHABLE),
            ErrorKind::AddrInUse => notice!(SYSTEM_ADDRESS_IN_USE),
            ErrorKind::AddrNotAvailable => notice!(SYSTEM_ADDRESS_NOT_LOCAL),
            ErrorKind::TimedOut => notice!(SYSTEM_TIMED_OUT),
            _ => notice!(SYSTEM_ERROR, detail = error.to_string()),
        }
    }
}

impl From<Error> for Notice {
    fn from(error: Error) -> Self {
        Self::from(&error)
    }
}
