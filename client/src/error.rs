//! The one error of the library.

use std::time::Duration;

use moid_proto::ParseError;
use moid_proto::v1::NEAREST_TRAILER;
use tonic::{Code, Status};

/// Why a call failed.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    nearest: Option<String>,
    /// When a read may be tried again.
    pub(crate) retry_after: Option<Duration>,
}

/// What a program can do about an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The request is wrong or too large.
    Invalid,
    /// The credential is missing, wrong, expired or revoked.
    Unauthenticated,
    Denied,
    /// There is no such thing, or none that the caller may know of.
    NotFound,
    /// The name is taken, or the record's state does not allow the change.
    Conflict,
    /// The record is no longer at the version that the request named.
    Stale,
    /// A look-up that asked for DNSSEC got an answer that is unsigned, or whose signatures are wrong.
    Insecure,
    /// Try again later. A write may or may not have happened, which is what request keys are for.
    Unavailable,
}

impl Error {
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// For a record that was not found, the nearest ancestor that the caller may see.
    pub fn nearest(&self) -> Option<&str> {
        self.nearest.as_deref()
    }

    pub(crate) fn from_code(code: Code, message: String, nearest: String) -> Self {
        let kind = match code {
            Code::InvalidArgument | Code::OutOfRange | Code::Unimplemented => ErrorKind::Invalid,
            Code::Unauthenticated => ErrorKind::Unauthenticated,
            Code::PermissionDenied => ErrorKind::Denied,
            Code::NotFound => ErrorKind::NotFound,
            Code::AlreadyExists | Code::FailedPrecondition => ErrorKind::Conflict,
            Code::Aborted => ErrorKind::Stale,
            _ => ErrorKind::Unavailable,
        };
        Self { kind, message, nearest: Some(nearest).filter(|nearest| !nearest.is_empty()), retry_after: None }
    }

    pub(crate) fn from_status(status: Status) -> Self {
        let trailer = |name| status.metadata().get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();
        let (message, wait_ms) = match std::error::Error::source(&status) {
            // The node may only have closed an idle connection.
            Some(source) => (format!("the connection to the node failed: {}", root_cause(source)), Some(0)),
            None => (status.message().to_owned(), trailer("grpc-retry-pushback-ms").parse().ok()),
        };
        let error = Self::from_code(status.code(), message, trailer(NEAREST_TRAILER).to_owned());
        Self { retry_after: wait_ms.map(Duration::from_millis), ..error }
    }
}

impl ErrorKind {
    pub(crate) fn because(self, message: impl Into<String>) -> Error {
        Error { kind: self, message: message.into(), nearest: None, retry_after: None }
    }
}

impl From<ParseError> for Error {
    fn from(error: ParseError) -> Self {
        ErrorKind::Invalid.because(error.to_string())
    }
}

/// Transport errors wrap each other, and only the innermost says what happened.
pub(crate) fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}
