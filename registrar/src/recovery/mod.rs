//! The registrar's part in a recovery: the only writes that a held node takes, and the proof by which the copy that
//! was left behind holds itself.

mod epochs;

use std::sync::Arc;

use bytes::Bytes;
use moid_proto::delegation::Delegation;
use moid_proto::log::{self, Header, open_part};
use moid_proto::signing::{Checkpoint, hash};
use moid_proto::v1::{StartEpochRequest, StartEpochResponse};
use moid_proto::{Kind, Refusal, notice};
use prost::Message;

pub use self::epochs::PeerEvidence;
pub(crate) use self::epochs::lift_hold;
use crate::writer::Queue;
use moid_ledger::{Caller, Chain, Entry, Ledger, State, StoreError, blocking};

/// What a held node may still do.
#[derive(Clone)]
pub struct Recovery {
    pub(crate) queue: Queue,
}

/// Reads the names out of entries that this node has lost, and that a follower has only the open parts of.
pub struct LostNames(Chain);

impl Recovery {
    /// Adds the whole commits that a follower has kept, if they continue the log and this node signed them.
    pub async fn take_back(&self, entries: Vec<log::Entry>) -> Result<(), Refusal> {
        self.queue
            .submit_while_held(move |writer| {
                writer.commit()?;
                let mut chain = writer.ledger.state().chain().in_pieces();
                let taken = chain.follow(encoded(entries), |entries, head| writer.ledger.commit(entries, head));
                writer.resync();
                taken.map_err(not_ours)
            })
            .await
    }

    pub fn lost_names(&self) -> LostNames {
        LostNames(self.queue.ledger().state().chain().in_pieces().with_parts_withheld())
    }

    /// Takes writes again, as followers have shown that the log is whole up to `position`.
    pub async fn resume(&self, position: u64) -> Result<(), Refusal> {
        self.queue.submit_while_held(move |writer| epochs::resume(writer, position)).await
    }

    pub async fn start_epoch(
        &self,
        caller: Caller,
        request: StartEpochRequest,
        evidence: PeerEvidence,
    ) -> Result<StartEpochResponse, Refusal> {
        self.queue.submit_while_held(move |writer| epochs::start_epoch(writer, &caller, request, evidence)).await
    }

    /// Holds the node as replaced if an entry or a delegation from a peer proves that another copy of it has gone on.
    /// Only what this node's key or its root's has signed counts.
    pub async fn hold_if_replaced(&self, entry: Option<log::Entry>, delegations: Vec<Bytes>) -> Result<(), Refusal> {
        let proof = move |ledger: &Ledger| {
            let mut delegations = delegations.iter().filter_map(|der| Delegation::from_der(der));
            let by_root = delegations.find_map(|it| proof_in_delegation(&ledger.state(), &it));
            match &entry {
                Some(entry) if by_root.is_none() => proof_in_entry(ledger, entry),
                _ => Ok(by_root),
            }
        };
        let (ledger, first_look) = (Arc::clone(self.queue.ledger()), proof.clone());
        if blocking(move || first_look(&ledger)).await?.is_none() {
            return Ok(());
        }
        // Only the writer is sure to have all that the node has written, in this process or another on its database.
        self.queue
            .submit_while_held(move |writer| {
                writer.commit()?;
                let is_held = writer.ledger.state().check_unheld().is_err();
                if !is_held && let Some(proof) = proof(&writer.ledger)? {
                    tracing::error!(proof, "this node was replaced by another copy, and stops writing");
                    writer.ledger.hold_as_replaced()?;
                }
                Ok(())
            })
            .await
    }
}

/// An entry of an earlier epoch proves nothing, as starting an epoch gives up such entries. This blocks.
fn proof_in_entry(ledger: &Ledger, entry: &log::Entry) -> Result<Option<String>, Refusal> {
    let Ok(Header { epoch, number, .. }) = Header::decode(entry.header.clone()) else { return Ok(None) };
    let (state, hash) = (ledger.state(), hash(&entry.header));
    let checkpoint = Checkpoint { node: state.node(), epoch, number, header_hash: &hash };
    // A key that has been changed may have leaked, so it counts only until the root has certified the next.
    let mut keys = state.keys().last().into_iter().chain(state.delegation().and_then(|own| own.key()));
    if epoch < state.epoch() || !keys.any(|key| checkpoint.is_signed(&entry.checkpoint, key)) {
        return Ok(None);
    }
    let is_beyond = epoch > state.epoch() || number > state.position();
    drop(state);
    let is_foreign = is_beyond || ledger.fingerprint(number)? != hash;
    Ok(is_foreign.then(|| format!("its key has signed an entry {number} of epoch {epoch} that is not in this log")))
}

fn proof_in_delegation(state: &State, heard: &Delegation) -> Option<String> {
    let (own, anchor) = (state.delegation()?, state.anchor()?);
    if heard.node != own.node || heard.serial <= own.serial || !heard.is_news_from(anchor) {
        None
    } else if !state.keys().starts_with(&heard.keys) {
        Some("the root has certified a key for it that this log does not name".to_owned())
    } else if state.is_root() && heard.epoch >= state.epoch() {
        // Any other node's delegation only allows an epoch, which may never be used.
        Some(format!("its key has signed a delegation of its own, of epoch {}, that is not in this log", heard.epoch))
    } else {
        None
    }
}

impl LostNames {
    /// Takes the next whole commits.
    pub fn read(&mut self, entries: Vec<log::Entry>, evidence: &mut PeerEvidence) -> Result<(), Refusal> {
        let read = self.0.follow(encoded(entries), |entries, _| {
            evidence.names.extend(entries.iter().filter_map(|entry| match entry.open_fact()? {
                open_part::Fact::Record(record) => Some(record.identity.as_ref()?.moid.clone()),
                _ => None,
            }));
            Ok(())
        });
        read.map_err(not_ours)
    }
}

fn encoded(entries: Vec<log::Entry>) -> impl Iterator<Item = Result<Bytes, StoreError>> {
    entries.into_iter().map(|entry| Ok(Entry::as_issued(entry)))
}

fn not_ours(error: StoreError) -> Refusal {
    match error {
        StoreError::Damaged(fault) => Kind::Invalid.because(notice!(MIRROR_DOES_NOT_CONTINUE, cause = fault)),
        other => other.into(),
    }
}
