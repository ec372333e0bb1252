//! A node that may have lost entries asks every other node for its mirror. Whole entries are taken back; of the rest,
//! the names are noted, so that a new epoch can retire them. Neither way on is open while another copy of the
//! node still runs.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use moid_ledger::{Caller, blocking};
use moid_proto::delegation::Delegation;
use moid_proto::peer::peer_client::PeerClient;
use moid_proto::peer::{RecoverRequest, RecoverResponse, SyncRequest};
use moid_proto::v1::{RecoverNodeResponse, StartEpochRequest, StartEpochResponse};
use moid_proto::{Kind, Notice, Refusal, notice};
use moid_registrar::PeerEvidence;
use tokio::time::{sleep, timeout};
use tonic::Streaming;

use super::answers::{MESSAGE_BYTES, patiently};
use super::local::LocalNode;

/// A node that runs tells each follower every second that its mirror is complete.
const TWO_HEARTBEATS: Duration = Duration::from_millis(2_200);

#[derive(Default)]
struct Findings {
    evidence: PeerEvidence,
    /// The nodes that answered, and where their mirrors end.
    mirrors: Vec<(Arc<Delegation>, RecoverResponse)>,
    /// The others, and why.
    failures: Vec<(String, Refusal)>,
}

pub(crate) struct Recovery {
    local: Arc<LocalNode>,
}

impl Recovery {
    pub(super) fn new(local: Arc<LocalNode>) -> Self {
        Self { local }
    }

    /// Ends the hold if a fully trusted follower has no more than this node now has, and no other node has either.
    pub(crate) async fn recover(&self, caller: &Caller) -> Result<RecoverNodeResponse, Refusal> {
        caller.administers()?;
        if self.local.ledger.state().check_unheld().is_ok() {
            return Err(Kind::WrongState.because(notice!(NOTHING_TO_RECOVER)));
        }
        let before = self.local.ledger.state().position();
        let findings = self.gather().await?;
        if let Some(refusal) = self.other_copy(&findings).await {
            return Err(refusal);
        }
        let Findings { mirrors, failures, .. } = findings;
        let (position, epoch) = {
            let state = self.local.ledger.state();
            (state.position(), state.epoch())
        };
        let refuse = |message: Notice| {
            Kind::WrongState.because(notice!(AFTER_PARTIAL_RECOVERY, count = position - before, message))
        };
        let matters = |(node, why): &&(String, Refusal)| {
            why.kind != Kind::Unavailable || self.local.ledger.state().nodes().trusts_fully(node)
        };
        if let Some((node, why)) = failures.iter().find(matters) {
            return Err(refuse(notice!(FOLLOWER_MAY_HAVE_MORE, node, cause = why)));
        } else if let Some((node, it)) = mirrors.iter().find(|(_, it)| it.verified > position || it.epoch > epoch) {
            return Err(refuse(notice!(
                FOLLOWER_HAS_LATER_ENTRY,
                node = node.node,
                entry = it.verified,
                epoch = it.epoch
            )));
        }
        let source = mirrors.iter().find(|(_, it)| it.full && it.verified == position);
        let (source, mirror) = source.ok_or_else(|| refuse(notice!(NO_FOLLOWER_HAS_ENTRY, entry = position)))?;
        self.local.registrar.recovery.resume(position).await?;
        self.local.announce().await?;
        Ok(RecoverNodeResponse {
            source: source.node.clone(),
            recovered: position - before,
            as_of_ms: mirror.as_of_ms,
            unreachable: failures.into_iter().map(|(node, _)| node).collect(),
        })
    }

    pub(crate) async fn start_epoch(
        &self,
        caller: Caller,
        it: StartEpochRequest,
    ) -> Result<StartEpochResponse, Refusal> {
        caller.administers()?;
        let mut findings = self.gather().await?;
        // A node that is not held is itself the one that runs.
        if self.local.ledger.state().check_unheld().is_err() {
            findings.evidence.other_copy = self.other_copy(&findings).await;
        }
        let Findings { evidence, failures, .. } = findings;
        // A follower drops its mirror for a new epoch, and that may be the last copy of what was lost.
        let is_waived = |node: &str| it.without.iter().any(|code| code.trim().eq_ignore_ascii_case(node));
        let unheard: Vec<_> = failures.iter().filter(|(node, _)| !is_waived(node)).collect();
        if let Some((_, why)) = unheard.first() {
            let nodes = unheard.iter().map(|(node, _)| &node[..]).collect::<Vec<_>>().join(" ");
            return Err(Kind::WrongState.because(notice!(FOLLOWERS_NOT_HEARD, nodes, cause = why)));
        }
        let started = self.local.registrar.recovery.start_epoch(caller, it, evidence).await?;
        self.local.announce().await.map(|()| started)
    }

    /// Entries that come back may name further nodes, so it goes round until there is none that it has not asked.
    async fn gather(&self) -> Result<Findings, Refusal> {
        let (mut findings, anchor) = (Findings::default(), self.later_anchor().await);
        loop {
            let mut nodes = self.unasked(&findings);
            if let Some(anchor) = &anchor
                && let Some(root) = nodes.iter_mut().find(|it| it.node == anchor.node)
            {
                *root = Arc::clone(anchor);
            }
            if nodes.is_empty() {
                break;
            }
            let answers = join_all(nodes.iter().map(|node| self.ask(node, u64::MAX))).await;
            let mut answers: Vec<_> = nodes.into_iter().zip(answers.into_iter().map(|it| it.map(|it| it.0))).collect();
            answers.sort_by_key(|(_, answer)| !answer.as_ref().is_ok_and(|it| it.full));
            for (node, answer) in answers {
                if let Err(why) = async { self.read_mirror(&node, answer?, &mut findings).await }.await {
                    tracing::warn!(peer = node.node, cause = %why, "cannot recover from it");
                    findings.failures.push((node.node.clone(), why));
                }
            }
        }
        // The root follows every node and allows each epoch, so nothing is certain without its word.
        let root = self.local.ledger.state().anchor().map(|root| root.node.clone());
        let silent =
            findings.failures.iter().find(|(node, why)| Some(node) == root.as_ref() && why.kind == Kind::Unavailable);
        if let Some((_, why)) = silent {
            return Err(why.clone());
        }
        Ok(findings)
    }

    /// The root may have changed its key since the backup was taken.
    async fn later_anchor(&self) -> Option<Arc<Delegation>> {
        let held = {
            let state = self.local.ledger.state();
            Arc::clone(state.anchor().filter(|root| root.node != state.node())?)
        };
        let offered = self.local.offered_anchor(&held.peer).await?;
        offered.is_anchor_of(&held.key()?.fingerprint()).then(|| Arc::new(offered))
    }

    /// A refusal, if another copy of this held node shows signs of life.
    async fn other_copy(&self, findings: &Findings) -> Option<Refusal> {
        let sign = match tokio::join!(self.follower_of_copy(findings), self.copy_at_own_address(findings)) {
            (Some(follower), _) => notice!(OTHER_COPY_IS_FOLLOWED, follower),
            (None, Some(address)) => notice!(OTHER_COPY_ANSWERS, address),
            (None, None) => return None,
        };
        Some(Kind::WrongState.because(sign))
    }

    /// A held node feeds nobody, so whoever does so with its key at its delegated address is not this process.
    async fn copy_at_own_address(&self, findings: &Findings) -> Option<String> {
        let own = {
            let state = self.local.ledger.state();
            let (logged, anchor) = (&**state.delegation()?, state.anchor()?);
            let heard =
                findings.evidence.delegations.iter().filter(|it| it.node == logged.node && it.is_news_from(anchor));
            heard.chain([logged]).max_by_key(|it| it.serial)?.clone()
        };
        let mut client = PeerClient::new(self.local.peers.channel(&own).ok()?);
        // No node trusts itself fully, so this gets one message and no entries.
        let answer = timeout(TWO_HEARTBEATS, client.sync(SyncRequest { full: true, ..SyncRequest::default() })).await;
        matches!(answer, Ok(Ok(_))).then(|| own.peer.clone())
    }

    /// A node whose mirror of this one is kept current by someone.
    async fn follower_of_copy(&self, findings: &Findings) -> Option<String> {
        let followers: Vec<_> = findings.mirrors.iter().filter(|(_, mirror)| mirror.verified > 0).collect();
        if followers.is_empty() {
            return None;
        }
        sleep(TWO_HEARTBEATS).await;
        let answers = join_all(followers.iter().map(|(node, _)| self.ask(node, u64::MAX))).await;
        let mut both = followers.into_iter().zip(answers);
        let fed = both.find(|((_, then), now)| now.as_ref().is_ok_and(|(now, _)| now.as_of_ms > then.as_of_ms));
        fed.map(|((node, _), _)| node.node.clone())
    }

    fn unasked(&self, Findings { mirrors, failures, .. }: &Findings) -> Vec<Arc<Delegation>> {
        let state = self.local.ledger.state();
        let asked = || mirrors.iter().map(|(it, _)| &it.node).chain(failures.iter().map(|(node, _)| node));
        let others = state.nodes().delegations().filter(|it| it.node != state.node() && it.is_in_force(state.now_ms()));
        others.filter(|it| asked().all(|node| *node != it.node)).cloned().collect()
    }

    async fn read_mirror(
        &self,
        node: &Arc<Delegation>,
        it: RecoverResponse,
        findings: &mut Findings,
    ) -> Result<(), Refusal> {
        let Findings { evidence, mirrors, .. } = findings;
        evidence.epoch = evidence.epoch.max(it.epoch);
        evidence.delegations.extend(it.delegations.iter().filter_map(|der| Delegation::from_der(der)));
        let position = self.local.ledger.state().position();
        if it.verified > position {
            let (mut names, (first, mut messages)) =
                (self.local.registrar.recovery.lost_names(), self.ask(node, position).await?);
            while let Some(message) = patiently(&node.node, messages.message()).await? {
                if first.full {
                    self.local.registrar.recovery.take_back(message.entries).await?;
                } else {
                    names.read(message.entries, evidence)?;
                }
            }
        }
        let (ledger, number) = (Arc::clone(&self.local.ledger), it.verified);
        let is_comparable = it.epoch >= ledger.state().epoch() && (1..=position).contains(&number);
        if is_comparable && blocking(move || ledger.fingerprint(number)).await?[..] != it.hash {
            return Err(Kind::Invalid.because(notice!(FOLLOWER_HAS_OTHER_ENTRY, entry = number)));
        }
        mirrors.push((Arc::clone(node), it));
        Ok(())
    }

    /// The node's first message, and the stream of its entries after `after`.
    async fn ask(
        &self,
        node: &Delegation,
        after: u64,
    ) -> Result<(RecoverResponse, Streaming<RecoverResponse>), Refusal> {
        let mut client = PeerClient::new(self.local.peers.channel(node)?).max_decoding_message_size(MESSAGE_BYTES);
        let mut messages = patiently(&node.node, client.recover(RecoverRequest { after })).await?.into_inner();
        Ok((patiently(&node.node, messages.message()).await?.unwrap_or_default(), messages))
    }
}
