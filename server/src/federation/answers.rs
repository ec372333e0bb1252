//! Waits for other nodes' answers, and bounds what this node repeats of their refusals.

use std::time::Duration;

use moid_proto::{Kind, Refusal, notice};
use moid_resolver::routing;
use prost::Message;
use tokio::time::timeout;
use tonic::{Code, Status};

/// A stream that is silent for this long has been cut.
pub(super) const SILENCE: Duration = Duration::from_secs(15);
/// A message holds whole commits, and a log of format version 1 can hold an archive's file with all its items in one.
pub(super) const MESSAGE_BYTES: usize = 1 << 30;
const NOTICE_BYTES: usize = 4 << 10;

pub(super) async fn patiently<T>(node: &str, answer: impl Future<Output = Result<T, Status>>) -> Result<T, Refusal> {
    let answer = timeout(SILENCE, answer).await.map_err(|_| silent(node))?;
    answer.map_err(|status| refusal(node, &status))
}

pub(super) fn silent(node: &str) -> Refusal {
    Kind::Unavailable.because(notice!(PEER_SILENT, node))
}

/// `node` is the peer's code or, where that is not known, its address.
pub(super) fn refusal(node: &str, status: &Status) -> Refusal {
    if status.code() == Code::DeadlineExceeded {
        return silent(node);
    }
    let refusal = routing::refusal(node, status);
    if refusal.notice.encoded_len() > NOTICE_BYTES {
        return Refusal { notice: notice!(PEER_REFUSAL_TOO_LARGE, node), ..refusal };
    }
    refusal
}

pub(super) fn from_root(address: &str, status: &Status) -> Refusal {
    let refusal = refusal(address, status);
    if refusal.kind == Kind::Unavailable {
        return refusal;
    }
    refusal.kind.because(notice!(FROM_ROOT, message = refusal.notice))
}

#[cfg(test)]
mod tests {
    use moid_proto::notice::codes;

    use super::*;

    #[test]
    fn a_refusal_keeps_its_code_unless_it_is_too_long() {
        let heard = |notice: moid_proto::Notice| refusal("CMA", &Kind::WrongState.because(notice).into());
        let kept = heard(notice!(NO_FOLLOWER_HAS_ENTRY, entry = 7));
        assert_eq!(
            (kept.kind, &kept.notice.code[..], kept.notice.argument("entry")),
            (Kind::WrongState, "NO_FOLLOWER_HAS_ENTRY", Some("7"))
        );

        let long = refusal("CMA", &Status::failed_precondition("x".repeat(NOTICE_BYTES)));
        assert!(long.kind == Kind::WrongState && codes::PEER_REFUSAL_TOO_LARGE.is(&long.notice), "{long:?}");
    }
}
