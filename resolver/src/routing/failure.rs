//! What a failed call to another node means here.
//!
//! A peer's refusal of a forwarded request or of its caller is passed on with its kind, code and arguments. Failing
//! to reach the peer, and its refusing this node, are no fault of the caller's: they are "unavailable".

use std::error::Error;
use std::io;
use std::time::Duration;

use moid_proto::notice::{ToArgument, codes};
use moid_proto::{Kind, Notice, Refusal, notice};
use rustls::CertificateError;
use tokio::time::timeout;
use tonic::{Code, Response, Status};

/// The kinds that are surely about the request, even from a peer that sends no codes.
const OF_REQUEST: [Kind; 5] = [Kind::Malformed, Kind::TooLarge, Kind::NotFound, Kind::Exists, Kind::WrongState];

/// Why a call that this node made for itself has no answer.
pub(super) enum Unanswered {
    /// The peer's release lacks the call.
    TooOld,
    Silent(Notice),
    Failed(Notice),
}

/// Waits for the answer to a call that this node makes for itself.
pub(super) async fn answer_within<T>(
    patience: Duration,
    node: &str,
    call: impl Future<Output = Result<Response<T>, Status>>,
) -> Result<T, Unanswered> {
    match timeout(patience, call).await {
        Ok(Ok(answer)) => Ok(answer.into_inner()),
        Ok(Err(status)) if status.code() == Code::Unimplemented => Err(Unanswered::TooOld),
        Ok(Err(status)) => Err(Unanswered::Failed(refusal(node, &status).notice)),
        Err(_) => Err(Unanswered::Silent(notice!(PEER_SILENT, node))),
    }
}

/// For a request that was forwarded. Its caller may be a stranger, so an error of the network is left out.
pub(super) fn forwarded_refusal(node: &str, status: &Status) -> Refusal {
    let answer = Refusal::from_status(status);
    let is_coded = !codes::UNCODED.is(&answer.notice);
    match answer.kind {
        Kind::Denied if !is_coded || is_about_this_node(&answer.notice) => refusal(node, status),
        // A peer that is busy has had too much from this node, not from its caller.
        Kind::Unavailable | Kind::Busy if is_coded => refusal(node, status),
        kind if is_coded || OF_REQUEST.contains(&kind) => answer,
        _ => Kind::Unavailable.because(notice!(PEER_UNREACHABLE, node)),
    }
}

/// For a call that this node makes for itself, of which only its operators are told.
pub fn refusal(node: &(impl ToArgument + ?Sized), status: &Status) -> Refusal {
    let answer = Refusal::from_status(status);
    if OF_REQUEST.iter().any(|kind| kind.code() == status.code()) {
        return answer;
    }
    Kind::Unavailable.because(if answer.kind == Kind::Denied {
        notice!(PEER_REFUSES_THIS_NODE, node, cause = answer.notice)
    } else {
        notice!(AT_UNAVAILABLE_PEER, node, message = network_error(status).unwrap_or(answer.notice))
    })
}

/// What the peer port says to a node that it does not take.
fn is_about_this_node(notice: &Notice) -> bool {
    notice.frames.iter().any(|frame| codes::OF_CALLING_NODE.is(frame))
}

/// Why the connection failed, if the status was made here and is no answer of the peer's.
fn network_error(status: &Status) -> Option<Notice> {
    let cause = std::iter::successors(status.source(), |&error| error.source()).last()?;
    let Some(error) = cause.downcast_ref::<io::Error>() else { return Some(notice!(PEER_CONNECTION_BROKEN)) };
    Some(match error.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(rustls::Error::InvalidCertificate(CertificateError::ApplicationVerificationFailure)) => {
            notice!(PEER_HAS_OTHER_KEY)
        }
        Some(_) => notice!(PEER_TLS_FAILED),
        None => error.into(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_of_the_caller_or_the_request_keeps_its_kind_code_and_arguments() {
        let notice = notice!(CERTIFICATE_FOR_PARTIES_ONLY, moid = "1.2.156.416.CMA-AH.D3-S.A");
        for kind in OF_REQUEST.into_iter().chain([Kind::Unauthenticated, Kind::Denied, Kind::Stale]) {
            let passed = forwarded_refusal("CMA-AH", &kind.because(notice.clone()).into());
            assert_eq!((passed.kind, Notice { text: String::new(), ..passed.notice }), (kind, notice.clone()));
        }
    }

    #[test]
    fn a_busy_peer_is_unavailable_under_its_own_code() {
        let passed = forwarded_refusal("A", &Kind::Busy.because(notice!(TOO_MANY_WRITES)).into());
        assert_eq!((passed.kind, &*passed.notice.code), (Kind::Unavailable, "TOO_MANY_WRITES"));
    }

    #[test]
    fn a_refusal_of_this_node_is_unavailable() {
        let cause = notice!(OF_CALLING_NODE, message = notice!(PEER_NOT_IN_FORCE, node = "CMA", status = "revoked"));
        let passed = forwarded_refusal("A", &Kind::Denied.because(cause).into());
        assert_eq!(passed.kind, Kind::Unavailable);
        assert_eq!(passed.to_string(), "node A refuses this node: node CMA is revoked");
    }

    #[test]
    fn a_peer_that_sends_no_codes_is_believed_about_the_request_only() {
        for (status, kind, text) in [
            (Status::not_found("X was not found"), Kind::NotFound, "X was not found"),
            (
                Status::permission_denied("CMA is revoked"),
                Kind::Unavailable,
                "node A refuses this node: CMA is revoked",
            ),
            (Status::resource_exhausted("too many pings"), Kind::Unavailable, "node A is unavailable: it cannot be"),
        ] {
            let passed = forwarded_refusal("A", &status);
            assert!(passed.kind == kind && passed.to_string().starts_with(text), "{passed:?}");
        }
    }

    #[test]
    fn only_an_operator_is_told_the_network_s_error() {
        let status = Status::from_error(Box::new(io::Error::from(io::ErrorKind::ConnectionRefused)));
        assert_eq!(forwarded_refusal("A", &status).notice, notice!(PEER_UNREACHABLE, node = "A"));
        assert!(codes::SYSTEM_CONNECTION_REFUSED.is(&refusal("A", &status).notice));
    }
}
