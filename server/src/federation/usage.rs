//! Sends each node the resolutions of its records that were answered here, from a mirror or by forwarding. What a node
//! does not take, because it is down or of an earlier release, waits on the disk.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use moid_ledger::blocking;
use moid_proto::Refusal;
use moid_proto::peer::peer_client::PeerClient;
use tokio::time::sleep;

use super::answers::patiently;
use super::local::LocalNode;

const EVERY: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// Each node has a task of its own, so that one that is down delays no other.
pub(super) async fn keep_sending(local: Arc<LocalNode>) {
    let mut served = BTreeSet::new();
    loop {
        for node in local.usage.addressees() {
            if served.insert(node.clone()) {
                tokio::spawn(keep_sending_to(Arc::clone(&local), node));
            }
        }
        sleep(EVERY).await;
    }
}

async fn keep_sending_to(local: Arc<LocalNode>, node: String) {
    let mut pause = EVERY;
    loop {
        pause = match send_all(&local, &node).await {
            Ok(()) => EVERY,
            Err(cause) => {
                if pause == EVERY {
                    tracing::warn!(peer = node, %cause, "cannot send usage counts; they are kept");
                }
                LONGEST_PAUSE.min(2 * pause)
            }
        };
        sleep(pause).await;
    }
}

async fn send_all(local: &LocalNode, node: &str) -> Result<(), Refusal> {
    let Some(delegation) = local.ledger.state().nodes().delegation(node).cloned() else { return Ok(()) };
    loop {
        let (usage, addressee) = (Arc::clone(&local.usage), node.to_owned());
        let Some(run) = blocking(move || Ok(usage.next_for(&addressee))).await? else { return Ok(()) };
        let name = run.name.clone();
        patiently(node, PeerClient::new(local.peers.channel(&delegation)?).add_usage(run)).await?;
        local.usage.mark_sent(node, &name);
    }
}
