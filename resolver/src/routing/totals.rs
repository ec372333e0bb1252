//! The root's question to every other node, for a national report.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use moid_proto::delegation::Delegation;
use moid_proto::peer::peer_client::PeerClient;
use moid_proto::peer::{TotalsRequest, TotalsResponse};
use moid_proto::{Notice, notice};
use tokio::time::timeout;
use tonic::Code;

use super::failure::refusal;
use super::peers::Peers;

/// A node reads all its deliveries of the period first. The root must still answer within the usual deadline.
const PATIENCE: Duration = Duration::from_secs(25);

/// Each other node, with its totals or why it gave none.
pub(crate) async fn totals(
    peers: &Peers,
    request: &TotalsRequest,
) -> Vec<(Arc<Delegation>, Result<TotalsResponse, Notice>)> {
    let others: Vec<_> = {
        let state = peers.ledger.state();
        state.nodes().delegations().filter(|it| it.node != state.node()).cloned().collect()
    };
    let answers = join_all(others.iter().map(|node| ask(peers, node, request.clone()))).await;
    others.into_iter().zip(answers).collect()
}

async fn ask(peers: &Peers, of: &Delegation, request: TotalsRequest) -> Result<TotalsResponse, Notice> {
    let (node, mut client) = (&of.node, PeerClient::new(peers.channel(of).map_err(|refusal| refusal.notice)?));
    match timeout(PATIENCE, client.totals(request)).await {
        Ok(Ok(totals)) => Ok(totals.into_inner()),
        Ok(Err(status)) if status.code() == Code::Unimplemented => Err(notice!(PEER_HAS_NO_REPORTS, node)),
        Ok(Err(status)) => Err(refusal(node, &status).notice),
        Err(_) => Err(notice!(PEER_SILENT, node)),
    }
}
