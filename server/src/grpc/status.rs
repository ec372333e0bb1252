//! The status that ends a call. Where tonic itself refuses a request's message, its status is given a code of ours.

use http::HeaderMap;
use moid_proto::{Audience, Kind, Refusal, notice};
use prost::Message;
use tonic::metadata::MetadataMap;
use tonic::{Code, Status};
use tonic_types::pb::Status as Details;

/// Why a call with a stream failed.
pub(super) enum CallError {
    Refused(Refusal),
    /// The next message of the request could not be had.
    Unreadable(Status),
}

impl CallError {
    pub(super) fn into_status(self, audience: Audience) -> Status {
        match self {
            Self::Refused(refusal) => refusal.to_status(audience),
            Self::Unreadable(status) if status.details().is_empty() => coded(status, audience),
            // The listener cut the request off.
            Self::Unreadable(status) => Refusal::from_status(&status).to_status(audience),
        }
    }
}

impl From<Refusal> for CallError {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<Status> for CallError {
    fn from(status: Status) -> Self {
        Self::Unreadable(status)
    }
}

/// Whether this is the head of a response whose status has no code of ours.
pub(crate) fn lacks_code(head: &HeaderMap) -> bool {
    !head.contains_key(Status::GRPC_STATUS_DETAILS)
}

/// For the head of a response that tonic made before any method was called.
pub(crate) fn give_code(head: &mut HeaderMap, audience: Audience) {
    if let Some(status) = Status::from_header_map(head) {
        *head = coded(status, audience).into_http::<()>().into_parts().0.headers;
    }
}

/// The gRPC code stays tonic's, as clients act on it.
fn coded(status: Status, audience: Audience) -> Status {
    let (code, detail) = (status.code(), status.message());
    let notice = match code {
        Code::OutOfRange => notice!(GRPC_MESSAGE_TOO_LARGE, detail),
        Code::Internal => notice!(GRPC_MESSAGE_UNREADABLE, detail),
        _ => return status,
    };
    with_code(code, &Kind::Malformed.because(notice), audience)
}

/// A refusal under a gRPC code that no kind of refusal has. It invites no retry.
pub(super) fn with_code(code: Code, refusal: &Refusal, audience: Audience) -> Status {
    let worded = refusal.to_status(audience);
    let details = Details { code: code as i32, ..Details::decode(worded.details()).unwrap_or_default() };
    let trailers = if refusal.in_doubt { worded.metadata().clone() } else { MetadataMap::new() };
    Status::with_details_and_metadata(code, worded.message(), details.encode_to_vec().into(), trailers)
}
