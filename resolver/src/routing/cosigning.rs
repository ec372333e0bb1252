//! Signs this node's checkpoints, and has the root cosign them. A root, or a node that is alone, cosigns its own.

use std::sync::Arc;
use std::time::{Duration, Instant};

use moid_ledger::{Ledger, LogTree, blocking};
use moid_proto::delegation::Delegation;
use moid_proto::notice::codes;
use moid_proto::peer::CosignRequest;
use moid_proto::peer::peer_client::PeerClient;
use moid_proto::proof::Note;
use moid_proto::signing::PublicKey;
use moid_proto::v1::SignedCheckpoint;
use moid_proto::{Kind, Notice, Refusal, notice};
use parking_lot::Mutex;
use tonic::transport::Channel;

use super::failure::{Unanswered, answer_within};
use super::peers::Peers;

/// Longer than the root waits for its mirror to catch up.
const TIMEOUT: Duration = Duration::from_millis(2_500);
/// After the root let a request time out, others do without it for this long.
const SILENCE: Duration = Duration::from_secs(5);

/// What this process remembers of its dealings with the cosigner.
#[derive(Default)]
pub(crate) struct Cosigning(Mutex<Memory>);

#[derive(Default)]
struct Memory {
    /// The largest tree that was cosigned.
    latest: Option<Signed>,
    /// With the serial of the root's delegation, and this node's key, when it was made.
    channel: Option<((u64, Option<PublicKey>), Channel)>,
    timed_out: Option<Instant>,
    /// The last failure, so that it is logged once.
    failure: Option<Notice>,
}

/// A checkpoint of this node's log.
#[derive(Clone)]
pub(crate) struct Signed {
    pub(crate) size: u64,
    pub(crate) checkpoint: SignedCheckpoint,
    epoch: u32,
    own: Delegation,
}

impl Cosigning {
    /// The checkpoint of the whole log. It lacks the cosignature while the root gives none.
    pub(crate) async fn current(&self, peers: &Peers) -> Result<SignedCheckpoint, Refusal> {
        let size = peers.ledger.state().position();
        if let Some(latest) = self.latest(&peers.ledger, size) {
            return Ok(latest.checkpoint);
        }
        let (signed, note) = sign(&peers.ledger, size).await?;
        Ok(self.cosign(peers, &signed, note).await.unwrap_or(signed).checkpoint)
    }

    /// A cosigned checkpoint that covers an entry. The smallest has the earliest time. Without the root, a larger one
    /// that it has cosigned before will do.
    pub(crate) async fn covering(&self, peers: &Peers, entry: u64) -> Result<Signed, Refusal> {
        let (signed, note) = sign(&peers.ledger, entry).await?;
        self.cosign(peers, &signed, note).await.or_else(|refusal| self.latest(&peers.ledger, entry).ok_or(refusal))
    }

    fn latest(&self, ledger: &Ledger, least: u64) -> Option<Signed> {
        let latest = self.0.lock().latest.clone().filter(|latest| latest.size >= least)?;
        let state = ledger.state();
        let is_own = state.delegation().is_some_and(|own| **own == latest.own && own.is_in_force(state.now_ms()));
        (is_own && state.epoch() == latest.epoch).then_some(latest)
    }

    async fn cosign(&self, peers: &Peers, signed: &Signed, note: Note) -> Result<Signed, Refusal> {
        let checkpoint = if signed.own.root == signed.own.node {
            cosign_own(&peers.ledger, note).await?
        } else {
            self.ask_root(peers, &signed.own, &note).await.map_err(|cause| self.told(&signed.own, cause))?
        };
        let cosigned = Signed { checkpoint, ..signed.clone() };
        let is_largest = self.latest(&peers.ledger, cosigned.size).is_none();
        let mut memory = self.0.lock();
        memory.failure = None;
        if is_largest {
            memory.latest = Some(cosigned.clone());
        }
        Ok(cosigned)
    }

    async fn ask_root(&self, peers: &Peers, own: &Delegation, note: &Note) -> Result<SignedCheckpoint, Notice> {
        let silent = || notice!(PEER_SILENT, node = own.root);
        let root = peers.ledger.state().anchor().cloned().ok_or_else(silent)?;
        if self.0.lock().timed_out.is_some_and(|at| at.elapsed() < SILENCE) {
            return Err(silent());
        }
        let mut client = PeerClient::new(self.channel(peers, &root).map_err(|refusal| refusal.notice)?);
        let call = client.cosign(CosignRequest { note: note.text() });
        let answer = answer_within(TIMEOUT, &root.node, call).await.map_err(|why| match why {
            Unanswered::TooOld => notice!(NODE_TOO_OLD_FOR_PROOFS, node = root.node),
            Unanswered::Silent(cause) => {
                self.0.lock().timed_out = Some(Instant::now());
                cause
            }
            Unanswered::Failed(cause) => cause,
        })?;
        let delegations = vec![own.as_der().to_vec(), answer.delegation.to_vec()];
        let cosigned = SignedCheckpoint { note: answer.note, delegations };
        if cosigned.verify(&root)?.checkpoint != note.checkpoint {
            return Err(notice!(CHECKPOINT_WRONG_SIGNATURE, node = root.node));
        }
        Ok(cosigned)
    }

    /// It is not the channel of forwarded requests, so that neither kind of call fails for the other's sake.
    fn channel(&self, peers: &Peers, root: &Delegation) -> Result<Channel, Refusal> {
        let wanted = (root.serial, peers.transport.key());
        let held = self.0.lock().channel.clone().filter(|(made_for, _)| *made_for == wanted);
        if let Some((_, channel)) = held {
            return Ok(channel);
        }
        let channel = peers.channel(root)?;
        self.0.lock().channel = Some((wanted, channel.clone()));
        Ok(channel)
    }

    /// What a caller is told, who may be a stranger. The log gets the cause.
    fn told(&self, own: &Delegation, cause: Notice) -> Refusal {
        let earlier = self.0.lock().failure.replace(cause.clone());
        if earlier.is_none_or(|earlier| earlier.code != cause.code) {
            tracing::warn!(%cause, "the root does not cosign");
        }
        if codes::CHECKPOINT_OF_FORK.is(&cause) || codes::NODE_TOO_OLD_FOR_PROOFS.is(&cause) {
            return Kind::WrongState.because(cause);
        }
        Kind::Unavailable.because(notice!(ROOT_HAS_NOT_COSIGNED, root = own.root, node = own.node))
    }
}

async fn sign(ledger: &Arc<Ledger>, size: u64) -> Result<(Signed, Note), Refusal> {
    let ledger = Arc::clone(ledger);
    blocking(move || {
        let checkpoint = LogTree::of(&ledger).checkpoint(size)?;
        ledger.certify(ledger.now_ms(), |key, own| {
            let (epoch, note) = (checkpoint.epoch, checkpoint.sign(key));
            (Signed { size, checkpoint: SignedCheckpoint::new(&note, own, None), epoch, own: own.clone() }, note)
        })
    })
    .await
}

/// A root has seen its own entries since it wrote them. A held log may not be the node's real one.
async fn cosign_own(ledger: &Arc<Ledger>, note: Note) -> Result<SignedCheckpoint, Refusal> {
    let ledger = Arc::clone(ledger);
    blocking(move || {
        ledger.state().check_unheld()?;
        let seen_ms = ledger.time_ms(note.checkpoint.size)?;
        ledger.certify(ledger.now_ms(), |key, own| {
            SignedCheckpoint::new(&note.cosign(&own.node, key, seen_ms), own, None)
        })
    })
    .await
}
