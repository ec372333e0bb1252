//! The root's question to every other node, for a national report.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use moid_proto::delegation::Delegation;
use moid_proto::peer::peer_client::PeerClient;
use moid_proto::peer::{TotalsRequest, TotalsResponse};
use moid_proto::{Notice, notice};

use super::failure::{Unanswered, answer_within};
use super::peers::Peers;

/// A node reads all its deliveries of the period first. The root must still answer within the usual deadline.
const PATIENCE: Duration = Duration::from_secs(25);

/// Each other node, with its totals or why it gave none.
pub(crate) async fn totals(
    peers: &Peers,
    request: &TotalsRequest,
) -> Vec<(Arc<Delegation>, Result<TotalsResponse, Notice>)> {
    let others = peers.others();
    let answers = join_all(others.iter().map(|node| ask(peers, node, request.clone()))).await;
    others.into_iter().zip(answers).collect()
}

async fn ask(peers: &Peers, of: &Delegation, request: TotalsRequest) -> Result<TotalsResponse, Notice> {
    let (node, mut client) = (&of.node, PeerClient::new(peers.channel(of).map_err(|refusal| refusal.notice)?));
    answer_within(PATIENCE, node, client.totals(request)).await.map_err(|why| match why {
        Unanswered::TooOld => notice!(PEER_HAS_NO_REPORTS, node),
        Unanswered::Silent(cause) | Unanswered::Failed(cause) => cause,
    })
}
