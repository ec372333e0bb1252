//! The root as the witness of every node's log. It cosigns a checkpoint only if its own mirror has the same tree, and
//! with the time at which it first held those entries.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use metrics::counter;
use moid_ledger::{Arrivals, Caller, Ledger, LogTree, blocking};
use moid_proto::notice::codes;
use moid_proto::peer::CosignResponse;
use moid_proto::proof::{Checkpoint, Note};
use moid_proto::{Kind, Refusal, notice};
use moid_resolver::Proofs;
use tokio::time::sleep;

use super::local::LocalNode;

/// How long a request waits for the mirror to catch up, and how often it looks.
const PATIENCE: Duration = Duration::from_millis(1_500);
const LOOK_EVERY: Duration = Duration::from_millis(5);
const TICK: Duration = Duration::from_secs(1);
/// After a mirror has started again, the times of its older entries are up to this much later than they were.
const NOTE_EVERY: Duration = Duration::from_secs(3_600);
/// What is older than this can be proved while the root is down.
const COSIGN_EVERY: Duration = Duration::from_secs(10);

/// At the root: cosigns the checkpoint that `node` has sent.
pub(super) async fn cosign(local: &LocalNode, node: &str, text: &str) -> Result<CosignResponse, Refusal> {
    let note = Note::parse(text).map_err(|notice| Kind::Malformed.because(notice))?;
    let keys = local.ledger.state().nodes().delegation(node).map(|it| it.keys.clone()).unwrap_or_default();
    if note.checkpoint.node != node || !keys.iter().any(|key| note.is_signed_by(key)) {
        return Err(Kind::Invalid.because(notice!(CHECKPOINT_WRONG_SIGNATURE, node)));
    }
    let seen_ms = seen_ms(local, note.checkpoint.clone()).await.inspect_err(|refusal| {
        if codes::CHECKPOINT_OF_FORK.is(&refusal.notice) {
            counter!("moid_forks_total", "peer" => node.to_owned()).increment(1);
            tracing::error!(
                peer = node,
                checkpoint = text,
                "refused to cosign a fork; keep this checkpoint as evidence"
            );
        }
    })?;
    local.ledger.certify(local.ledger.now_ms(), |key, own| CosignResponse {
        note: note.cosign(&own.node, key, seen_ms).text(),
        delegation: own.as_der().to_vec().into(),
    })
}

/// At the root: notes how far each mirror has come, once it has caught up or lost its source, and then every hour.
pub(super) async fn keep_noting(local: Arc<LocalNode>) {
    let mut noted: BTreeMap<String, Instant> = BTreeMap::new();
    loop {
        sleep(TICK).await;
        if !local.ledger.state().is_root() {
            continue;
        }
        let mut due = Vec::new();
        for (node, followed) in local.peers.followed.read().iter() {
            // An alert sees the first fork only as the rise of a series that was there.
            counter!("moid_forks_total", "peer" => node.clone()).increment(0);
            let is_settled = followed.position > 0 && (followed.is_live() || followed.failure.is_some());
            let is_due = is_settled && noted.get(node).is_none_or(|at| at.elapsed() >= NOTE_EVERY);
            due.extend(followed.ledger.clone().filter(|_| is_due).map(|mirror| (node.clone(), mirror)));
        }
        for (node, mirror) in due {
            let (folder, end) = (arrivals(&local), mirror.state().position());
            if let Err(cause) = blocking(move || Ok(Arrivals::of(&folder, &mirror).note(end)?)).await {
                tracing::warn!(peer = node, %cause, "the arrival of its entries cannot be noted");
            }
            noted.insert(node, Instant::now());
        }
    }
}

/// At any other node: has the root cosign the log as it grows.
pub(super) async fn keep_cosigned(local: Arc<LocalNode>) {
    loop {
        sleep(COSIGN_EVERY).await;
        let has_cosigner = {
            let state = local.ledger.state();
            state.delegation().is_some_and(|own| own.root != own.node) && state.check_unheld().is_ok()
        };
        if has_cosigner {
            // The root's refusal is logged where it is received.
            Proofs::new(&local.resolver).checkpoint(&Caller::ANONYMOUS, "").await.ok();
        }
    }
}

/// When the root first held the entries of this checkpoint, if they are the ones that it has verified.
async fn seen_ms(local: &LocalNode, claimed: Checkpoint) -> Result<i64, Refusal> {
    let began = Instant::now();
    let mirror = loop {
        if let Some(mirror) = mirror_with(local, &claimed)? {
            break mirror;
        } else if began.elapsed() >= PATIENCE {
            let behind = notice!(ROOT_MIRROR_BEHIND, node = claimed.node, entry = claimed.size);
            return Err(Kind::Unavailable.because(behind));
        }
        sleep(LOOK_EVERY).await;
    };
    let folder = arrivals(local);
    blocking(move || {
        if LogTree::of(&mirror).checkpoint(claimed.size)? != claimed {
            return Err(fork(&claimed));
        }
        Arrivals::of(&folder, &mirror).seen_ms(claimed.size)
    })
    .await
}

/// The mirror, once it has all the entries of a checkpoint. One that has started again must first reach the last entry
/// that its predecessor verified, as only that shows it to be the same history.
fn mirror_with(local: &LocalNode, claimed: &Checkpoint) -> Result<Option<Arc<Ledger>>, Refusal> {
    let all = local.peers.followed.read();
    let Some(followed) = all.get(&claimed.node) else { return Ok(None) };
    let (mirror, (epoch, verified, _)) = (followed.ledger.clone(), followed.verified.clone());
    let has_forked = followed.failure.as_ref().is_some_and(|failure| codes::SOURCE_FORKED.is(&failure.cause));
    drop(all);
    let mirror = mirror.filter(|mirror| {
        let state = mirror.state();
        state.epoch() == claimed.epoch && state.position() >= claimed.size.max(verified)
    });
    if claimed.epoch < epoch || (claimed.epoch == epoch && has_forked && mirror.is_none()) {
        return Err(fork(claimed));
    }
    Ok(mirror)
}

fn fork(claimed: &Checkpoint) -> Refusal {
    Kind::WrongState.because(notice!(CHECKPOINT_OF_FORK, size = claimed.size, node = claimed.node))
}

fn arrivals(local: &LocalNode) -> PathBuf {
    local.settings.mirrors.with_file_name("arrivals")
}
