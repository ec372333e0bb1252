//! A node's dealings with its root: it picks up its delegation, has a new key or address certified, and logs every
//! other node's delegation as the root changes it. While the root is down, the ones in the log stay in use.

use std::sync::Arc;
use std::time::Duration;

use moid_ledger::Caller;
use moid_proto::log::Joining;
use moid_proto::notice::codes;
use moid_proto::peer::DelegationsRequest;
use moid_proto::signing::PublicKey;
use moid_proto::v1::{ApplyRequest, NodeEntry};
use moid_proto::{Notice, Refusal};
use parking_lot::Mutex;
use tokio::time::sleep;

use super::answers::from_root;
use super::backoff::Backoff;
use super::local::LocalNode;
use super::replacement::ReplacementCheck;

const REJECTION_CHARACTERS: usize = 2_000;

/// What the root last said of a node that it has not delegated, or why it said nothing.
#[derive(Clone, Default)]
pub(super) struct RootAnswer {
    pub(super) rejection: String,
    pub(super) problem: Option<Notice>,
}

/// All that a conversation with the root depends on: the root, this node's keys, and the one that it is known by.
#[derive(PartialEq)]
struct Identity {
    joining: Joining,
    keys: Vec<PublicKey>,
    known_by: Option<PublicKey>,
}

pub(crate) struct Membership {
    local: Arc<LocalNode>,
    last_answer: Mutex<RootAnswer>,
}

impl Membership {
    pub(super) fn new(local: Arc<LocalNode>) -> Self {
        Self { local, last_answer: Mutex::default() }
    }

    pub(super) fn last_answer(&self) -> RootAnswer {
        self.last_answer.lock().clone()
    }

    pub(super) async fn keep_current(self: Arc<Self>) {
        let (mut changes, mut backoff) = (self.local.ledger.node_changes(), Backoff::new());
        loop {
            let identity = self.identity();
            let following = async {
                let Some(Identity { joining, .. }) = &identity else { return std::future::pending().await };
                if let Err(refusal) = self.follow_root(joining, &mut backoff).await
                    && !self.follow_root_key(joining, &refusal).await
                {
                    let earlier = self.last_answer.lock().problem.replace(refusal.notice.clone());
                    if earlier.as_ref() != Some(&refusal.notice) {
                        tracing::warn!(cause = %refusal, "no word from the root");
                    }
                }
                sleep(backoff.next()).await;
            };
            let changed = async { while changes.changed().await.is_ok() && self.identity() == identity {} };
            tokio::select! {
                () = following => {}
                () = changed => {}
            }
        }
    }

    /// The application is sent before anything is logged, so that a wrong address or fingerprint is told at once.
    pub(crate) async fn send_application(&self, caller: Caller, request: ApplyRequest) -> Result<NodeEntry, Refusal> {
        caller.administrator()?;
        let offered = self.local.offered_anchor(request.root.trim()).await;
        let joining = self.local.registrar.membership.prepare_joining(&caller, request, offered.as_ref())?;
        self.local.ledger.state().check_unheld()?;
        let (_, answer) = self.local.ask_root(&joining, false).await?;
        let application = self.local.application(&joining);
        self.local.registrar.membership.join(caller.clone(), joining, offered).await?;
        *self.last_answer.lock() = RootAnswer::default();
        if answer.delegations.is_empty() {
            return Ok(NodeEntry::from(&application));
        }
        self.local.registrar.membership.adopt(answer.delegations).await?;
        let nodes = self.local.registrar.membership.nodes(&caller);
        Ok(nodes.into_iter().find(|node| node.code == application.node).unwrap_or_default())
    }

    async fn follow_root(&self, joining: &Joining, backoff: &mut Backoff) -> Result<(), Refusal> {
        let from_root = |status| from_root(&joining.root, &status);
        ReplacementCheck::new(Arc::clone(&self.local)).check_before_announcing(joining).await.map_err(from_root)?;
        self.local.ledger.state().check_unheld()?;
        let (mut root, answer) = self.local.ask_root(joining, true).await?;
        if answer.rejection.is_empty() {
            *backoff = Backoff::new();
        }
        *self.last_answer.lock() =
            RootAnswer { rejection: answer.rejection.chars().take(REJECTION_CHARACTERS).collect(), problem: None };
        if answer.delegations.is_empty() {
            return Ok(());
        }
        self.local.registrar.membership.adopt(answer.delegations).await?;
        // A suspended node is refused here, and asks again at its ease.
        *backoff = Backoff::starting_at(Duration::from_secs(1));
        let mut updates = root.delegations(DelegationsRequest {}).await.map_err(from_root)?.into_inner();
        *backoff = Backoff::new();
        while let Some(update) = updates.message().await.map_err(from_root)? {
            self.local.registrar.membership.adopt(update.delegations).await?;
        }
        Ok(())
    }

    /// Whether the root was refused for a new key that this node now trusts.
    async fn follow_root_key(&self, joining: &Joining, refusal: &Refusal) -> bool {
        if !codes::PEER_HAS_OTHER_KEY.is(&refusal.notice) {
            return false;
        }
        let Some(anchor) = self.local.offered_anchor(&joining.root).await else { return false };
        self.local.registrar.membership.follow_root_key(anchor).await.unwrap_or(false)
    }

    /// A held node has none: it may be a trial of a backup, and must not take the real node's place.
    fn identity(&self) -> Option<Identity> {
        let known_by = self.local.peers.transport.key();
        let state = self.local.ledger.state();
        state.check_unheld().ok()?;
        Some(Identity { joining: state.nodes().joining().cloned()?, keys: state.keys().to_vec(), known_by })
    }
}
