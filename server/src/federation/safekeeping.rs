//! Chooses the mirrors for a backup: those whose sources do not feed them now, whatever the reason. Nothing tells a node
//! that is down for an hour from one that is gone for good.

use std::sync::Arc;
use std::time::{Duration, Instant};

use moid_ledger::{Ledger, SavedMirror, blocking};
use moid_proto::{Kind, Refusal, notice};
use tokio::time::sleep;

use super::local::LocalNode;

/// For a node that has just started to open its mirrors, and the pause between looks meanwhile.
const OPENING: Duration = Duration::from_secs(20);
const OPENING_PAUSE: Duration = Duration::from_millis(100);

pub(super) async fn mirrors_to_save(local: &LocalNode) -> Result<Vec<SavedMirror>, Refusal> {
    let nodes: Vec<String> = local.ledger.state().nodes().delegations().map(|it| it.node.clone()).collect();
    let (began, mut saved) = (Instant::now(), Vec::new());
    for node in nodes {
        while let Some(mirror) = unfed_mirror(local, &node) {
            if let Some(mirror) = blocking(move || Ok(mirror.and_then(SavedMirror::of))).await? {
                saved.push(mirror);
                break;
            } else if began.elapsed() > OPENING || is_refused(local, &node) {
                return Err(Kind::Unavailable.because(notice!(MIRROR_NOT_BACKED_UP, node)));
            }
            sleep(OPENING_PAUSE).await;
        }
    }
    Ok(saved)
}

/// `None` if the node is not followed, or feeds its mirror. Otherwise that mirror, if it is open.
fn unfed_mirror(local: &LocalNode, node: &str) -> Option<Option<Arc<Ledger>>> {
    let is_in_force = local.peers.plan(node)?.is_in_force;
    match local.peers.followed.read().get(node) {
        Some(followed) if is_in_force && followed.is_lag_known() => None,
        followed => Some(followed.and_then(|followed| followed.ledger.clone())),
    }
}

/// Whether the mirror is closed for a reason that waiting does not change.
fn is_refused(local: &LocalNode, node: &str) -> bool {
    let followed = local.peers.followed.read();
    let failure = followed.get(node).filter(|it| it.ledger.is_none()).and_then(|it| it.failure.as_ref());
    failure.is_some_and(|failure| failure.state == "refused")
}
