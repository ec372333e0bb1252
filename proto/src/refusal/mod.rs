//! Why a request was not served. Every face renders this one type.

mod status;
#[cfg(test)]
mod tests;

use tonic::Code;

use crate::notice::{Argument, ToArgument};
use crate::{Moid, Notice, OrganisationError, ParseError, notice};

/// The kinds of refusal, grouped by whose fault they are. Each has its status on every face.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    // The request's.
    Malformed,
    /// Well formed, but the metadata breaks a rule.
    Invalid,
    TooLarge,
    // The caller's.
    Unauthenticated,
    Denied,
    // The record's.
    NotFound,
    Exists,
    WrongState,
    /// The condition on the version failed.
    Stale,
    // The node's.
    Busy,
    Unavailable,
}

/// A refusal. Its notice holds nothing that the caller may not see.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{notice}")]
pub struct Refusal {
    pub kind: Kind,
    pub notice: Notice,
    /// A write may have been stored all the same, so nothing must invite a blind retry.
    pub in_doubt: bool,
}

impl Kind {
    pub fn because(self, notice: impl Into<Notice>) -> Refusal {
        Refusal { kind: self, notice: notice.into(), in_doubt: false }
    }

    pub fn code(self) -> Code {
        match self {
            Self::Malformed | Self::Invalid => Code::InvalidArgument,
            Self::TooLarge => Code::OutOfRange,
            Self::Unauthenticated => Code::Unauthenticated,
            Self::Denied => Code::PermissionDenied,
            Self::NotFound => Code::NotFound,
            Self::Exists => Code::AlreadyExists,
            Self::WrongState => Code::FailedPrecondition,
            Self::Stale => Code::Aborted,
            Self::Busy => Code::ResourceExhausted,
            Self::Unavailable => Code::Unavailable,
        }
    }

    /// The kind of another node's refusal.
    pub fn of_code(code: Code) -> Self {
        match code {
            Code::InvalidArgument => Self::Malformed,
            Code::OutOfRange => Self::TooLarge,
            Code::Unauthenticated => Self::Unauthenticated,
            Code::PermissionDenied => Self::Denied,
            Code::NotFound => Self::NotFound,
            Code::AlreadyExists => Self::Exists,
            Code::FailedPrecondition => Self::WrongState,
            Code::Aborted => Self::Stale,
            Code::ResourceExhausted => Self::Busy,
            _ => Self::Unavailable,
        }
    }
}

impl Refusal {
    /// The one answer for a name that was never registered and for a record that the caller may not know of.
    pub fn not_found(name: &impl std::fmt::Display, nearest: Option<String>) -> Self {
        let missing = notice!(NOT_FOUND, name = name.to_string());
        Kind::NotFound.because(match nearest {
            Some(nearest) => notice!(NEAREST_ANCESTOR, nearest, message = missing),
            None => missing,
        })
    }

    /// For a record that no approval made, where a service is needed.
    pub fn no_service(moid: &Moid) -> Self {
        Kind::Invalid.because(notice!(NOT_A_SERVICE, moid))
    }

    /// For a record that the caller may read, and that is no holding.
    pub fn not_shelved(moid: &impl std::fmt::Display) -> Self {
        Kind::WrongState.because(notice!(NOT_SHELVED, moid = moid.to_string()))
    }

    /// For a record that breaks rules. Each fault keeps its own code.
    pub fn invalid(faults: impl IntoIterator<Item = impl Into<Notice>>) -> Self {
        let faults: Vec<Notice> = faults.into_iter().map(Into::into).collect();
        Kind::Invalid.because(notice!(INVALID_RECORD, faults))
    }

    /// For a failure that leaves it unknown whether a write was stored.
    pub fn in_doubt(cause: impl Into<Notice>) -> Self {
        Self { in_doubt: true, ..Kind::Unavailable.because(notice!(WRITE_IN_DOUBT, cause = cause.into())) }
    }

    /// This failure, for a request of which other parts may have been stored. What its frames say, such as that
    /// nothing was stored, no longer holds.
    pub fn midway(self) -> Self {
        if !self.invites_retry() {
            return self;
        }
        Self::in_doubt(Notice { frames: Vec::new(), ..self.notice })
    }

    /// Whether the same request may be sent again in a second, with no risk of its being done twice.
    pub fn invites_retry(&self) -> bool {
        matches!(self.kind, Kind::Busy | Kind::Unavailable) && !self.in_doubt
    }

    /// On a miss, the nearest ancestor that the caller may see.
    pub fn nearest(&self) -> Option<&str> {
        self.notice.argument("nearest").filter(|_| self.kind == Kind::NotFound)
    }

    /// On an invalid record, every fault.
    pub fn faults(&self) -> &[Notice] {
        self.notice.faults()
    }
}

impl ToArgument for Refusal {
    fn to_argument(&self) -> Argument {
        self.notice.to_argument()
    }
}

impl From<ParseError> for Refusal {
    fn from(error: ParseError) -> Self {
        Kind::Malformed.because(error)
    }
}

impl From<OrganisationError> for Refusal {
    fn from(error: OrganisationError) -> Self {
        Kind::Malformed.because(error)
    }
}
