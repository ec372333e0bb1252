//! The question to every other node, of how far it has carried out this node's erasures.

use std::time::Duration;

use futures_util::future::join_all;
use moid_proto::delegation::Delegation;
use moid_proto::peer::ErasedRequest;
use moid_proto::peer::peer_client::PeerClient;
use moid_proto::v1::erasure_holder::Progress;
use moid_proto::{Notice, node_status, notice};

use super::failure::{Unanswered, answer_within};
use super::peers::Peers;

const PATIENCE: Duration = Duration::from_secs(3);

/// Each node that has a mirror or may have one, and how far it is with the erasure that ends at the entry `last`.
pub(crate) async fn erased_by_peers(peers: &Peers, last: u64) -> Vec<(String, Progress, Notice)> {
    let others = peers.others();
    let answers = join_all(others.iter().map(|node| ask(peers, node, last))).await;
    others.iter().zip(answers).filter_map(|(it, answer)| answer.map(|(how, why)| (it.node.clone(), how, why))).collect()
}

async fn ask(peers: &Peers, of: &Delegation, last: u64) -> Option<(Progress, Notice)> {
    let (holder, now_ms) = (&of.node, peers.ledger.now_ms());
    if !of.is_in_force(now_ms) {
        return Some((
            Progress::Unable,
            notice!(ERASURE_PEER_EXCLUDED, holder, status = node_status(of.status_at(now_ms))),
        ));
    }
    let own = peers.ledger.state().delegation().filter(|own| !own.is_in_force(now_ms)).map(|own| own.status_at(now_ms));
    if let Some(status) = own {
        return Some((Progress::Unable, notice!(ERASURE_OWN_NODE_EXCLUDED, holder, status = node_status(status))));
    }
    let absent = |cause: Notice| Some((Progress::Absent, notice!(ERASURE_PEER_ABSENT, holder, cause)));
    let mut client = match peers.channel(of) {
        Ok(channel) => PeerClient::new(channel),
        Err(refusal) => return absent(refusal.notice),
    };
    let answer = match answer_within(PATIENCE, holder, client.erased(ErasedRequest {})).await {
        Ok(answer) => answer,
        Err(Unanswered::TooOld) => return Some((Progress::Unable, notice!(ERASURE_PEER_TOO_OLD, holder))),
        Err(Unanswered::Silent(cause) | Unanswered::Failed(cause)) => return absent(cause),
    };
    match answer.failure {
        _ if !answer.has_mirror => None,
        _ if answer.erased == last => Some((Progress::Done, notice!(ERASURE_DONE_AT, holder))),
        Some(cause) => absent(cause),
        None => Some((Progress::Working, notice!(ERASURE_WORKING_AT, holder))),
    }
}
