//! Why a request was not served. Every face renders this one type.

use moid_metadata::Fault;
use moid_proto::v1::NEAREST_TRAILER;
use moid_proto::{OrganisationError, ParseError};
use tonic::{Code, Status};

use crate::store::StoreError;

/// The kinds of refusal, grouped by whose fault they are.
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

/// A refusal. Its message holds nothing that the caller may not see.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    pub kind: Kind,
    pub message: String,
    /// On a miss, the nearest ancestor that the caller may see.
    pub nearest: Option<String>,
    /// On invalid metadata, every fault.
    pub faults: Vec<Fault>,
    /// A write may have been stored all the same, so nothing must invite a blind retry.
    pub in_doubt: bool,
}

impl Kind {
    pub fn because(self, message: impl Into<String>) -> Refusal {
        Refusal { kind: self, message: message.into(), nearest: None, faults: Vec::new(), in_doubt: false }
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
}

impl Refusal {
    /// The one answer for a name that was never registered and for a record that the caller may not know of.
    pub fn not_found(name: &impl std::fmt::Display, nearest: Option<String>) -> Self {
        let hint = nearest.as_ref().map(|nearest| format!("; the nearest ancestor is {nearest}")).unwrap_or_default();
        Self { nearest, ..Kind::NotFound.because(format!("{name} was not found{hint}")) }
    }

    /// For a record that no approval made, where a service is needed.
    pub fn no_service(moid: &moid_proto::Moid) -> Self {
        Kind::Invalid.because(format!("{moid} is not a service that was applied for and approved"))
    }

    /// Whether the same request may be sent again in a second, with no risk of its being done twice.
    pub fn invites_retry(&self) -> bool {
        matches!(self.kind, Kind::Busy | Kind::Unavailable) && !self.in_doubt
    }

    /// For a failure that leaves it unknown whether a write was stored.
    pub(crate) fn in_doubt(cause: &str) -> Self {
        let advice = "If this was a write, it may have been stored: look first, or repeat it with its request key";
        Self { in_doubt: true, ..Kind::Unavailable.because(format!("{cause}. {advice}")) }
    }

    /// This failure, for a request of which other parts may have been stored. Of its message only the cause, which
    /// comes before the first semicolon, still holds.
    pub(crate) fn midway(self) -> Self {
        if !self.invites_retry() {
            return self;
        }
        Self::in_doubt(self.message.split_once(';').map_or(&self.message, |(cause, _)| cause))
    }

    pub(crate) fn invalid(faults: Vec<Fault>) -> Self {
        // A status message travels in a header, and clients cap those at 8 KiB after percent-encoding.
        const BUDGET: usize = 2_000;
        let mut message = String::new();
        for (shown, fault) in faults.iter().enumerate() {
            let next: String = fault.to_string().chars().take(400).collect();
            if shown > 0 && message.len() + next.len() > BUDGET {
                message += &format!("; and {} more", faults.len() - shown);
                break;
            }
            message += if shown == 0 { "" } else { "; " };
            message += &next;
        }
        Self { faults, ..Kind::Invalid.because(message) }
    }
}

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        Self::invalid(vec![fault])
    }
}

impl From<ParseError> for Refusal {
    fn from(error: ParseError) -> Self {
        Kind::Malformed.because(error.to_string())
    }
}

impl From<OrganisationError> for Refusal {
    fn from(error: OrganisationError) -> Self {
        Kind::Malformed.because(error.to_string())
    }
}

impl From<StoreError> for Refusal {
    fn from(error: StoreError) -> Self {
        tracing::error!(%error, "the store failed");
        match error {
            StoreError::Full => Kind::Unavailable
                .because("the node's disk is full; this write was not stored. Try again once there is room"),
            StoreError::Database(_) => Self::in_doubt("the node's database is unavailable; its log has the cause"),
            _ => Self::in_doubt("the node's store failed; its log has the cause"),
        }
    }
}

impl From<Refusal> for Status {
    fn from(refusal: Refusal) -> Self {
        // A negative wait forbids the retry that a client's own policy would make.
        let wait = if refusal.in_doubt { Some(-1) } else { refusal.invites_retry().then_some(1_000) };
        let mut status = Self::new(refusal.kind.code(), refusal.message);
        if let Some(wait) = wait {
            status.metadata_mut().insert("grpc-retry-pushback-ms", wait.into());
        }
        if let Some(nearest) = refusal.nearest.and_then(|nearest| nearest.parse().ok()) {
            status.metadata_mut().insert(NEAREST_TRAILER, nearest);
        }
        status
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_write_that_was_surely_not_stored_is_invited_again() {
        let hint = |refusal: Refusal| {
            let (invites, status) = (refusal.invites_retry(), Status::from(refusal));
            (invites, status.metadata().get("grpc-retry-pushback-ms").map(|it| it.to_str().unwrap().parse().unwrap()))
        };
        assert_eq!(hint(StoreError::Full.into()), (true, Some(1_000)));
        assert_eq!(hint(StoreError::Io(std::io::Error::other("the sync failed")).into()), (false, Some(-1)));
        assert_eq!(hint(Refusal::from(StoreError::Full).midway()), (false, Some(-1)));
        assert_eq!(hint(Kind::Exists.because("the name is taken")), (false, None));
    }
}
