//! The one error of the library.

use std::time::Duration;

use moid_proto::notice::codes;
use moid_proto::{Audience, Language, Notice, ParseError, Refusal, notice};
use tonic::{Code, Status};

use crate::transport;

/// Why a call failed.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}", .notice.text)]
pub struct Error {
    kind: ErrorKind,
    notice: Box<Notice>,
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

    /// The stable code, such as `NOT_FOUND`. A node of the first release sends none, which gives `UNCODED`.
    pub fn code(&self) -> &str {
        &self.notice.code
    }

    /// The code with its arguments. Those of `INVALID_RECORD` are the record's faults, each with a code of its own.
    pub fn notice(&self) -> &Notice {
        &self.notice
    }

    /// For a record that was not found, the nearest ancestor that the caller may see.
    pub fn nearest(&self) -> Option<&str> {
        self.notice.argument("nearest").filter(|_| self.kind == ErrorKind::NotFound)
    }

    /// This error with its text in `zh` or `en`, such as for one of [`crate::ors`] or [`crate::certificate`], which
    /// are in English. Any other language gives English.
    pub fn in_language(self, language: &str) -> Self {
        self.told_to(Audience { language: Language::from_tag(language).unwrap_or_default(), ..Audience::default() })
    }

    pub(crate) fn told_to(mut self, audience: Audience) -> Self {
        audience.render(&mut self.notice);
        self
    }

    pub(crate) fn refused(code: Code, refusal: impl Into<Refusal>) -> Self {
        let kind = match code {
            Code::InvalidArgument | Code::OutOfRange | Code::Unimplemented => ErrorKind::Invalid,
            Code::Unauthenticated => ErrorKind::Unauthenticated,
            Code::PermissionDenied => ErrorKind::Denied,
            Code::NotFound => ErrorKind::NotFound,
            Code::AlreadyExists | Code::FailedPrecondition => ErrorKind::Conflict,
            Code::Aborted => ErrorKind::Stale,
            _ => ErrorKind::Unavailable,
        };
        Self { kind, notice: Box::new(refusal.into().notice), retry_after: None }
    }

    /// A node's refusal keeps the node's own words. `audience` is for the statuses that no node made.
    pub(crate) fn from_status(status: &Status, audience: Audience) -> Self {
        let mut error = Self::refused(status.code(), Refusal::from_status(status));
        if let Some(source) = std::error::Error::source(status) {
            error = error.kind.because(notice!(NODE_CONNECTION_FAILED, cause = transport::cause(source)));
            // The node may only have closed an idle connection.
            return Self { retry_after: Some(Duration::ZERO), ..error.told_to(audience) };
        }
        if codes::UNCODED.is(&error.notice)
            && let Some(notice) = transport::foreign_status(status.code())
        {
            error = error.kind.because(notice).told_to(audience);
        }
        let wait_ms = status.metadata().get("grpc-retry-pushback-ms").and_then(|ms| ms.to_str().ok()?.parse().ok());
        Self { retry_after: wait_ms.map(Duration::from_millis), ..error }
    }
}

impl ErrorKind {
    pub(crate) fn because(self, notice: impl Into<Notice>) -> Error {
        let mut notice = Box::new(notice.into());
        Audience::default().render(&mut notice);
        Error { kind: self, notice, retry_after: None }
    }
}

impl From<ParseError> for Error {
    fn from(error: ParseError) -> Self {
        ErrorKind::Invalid.because(error)
    }
}
