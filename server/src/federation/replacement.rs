//! A node finds out that another copy has taken its place. It asks its root, and a root asks every node, for the end
//! of their mirror of it and for its delegation. The registrar judges those by their signatures.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use moid_ledger::blocking;
use moid_proto::log::{self, Joining};
use moid_proto::peer::peer_client::PeerClient;
use moid_proto::peer::{GetAnchorRequest, RecoverRequest, RecoverResponse};
use tokio::time::{sleep, timeout};
use tonic::transport::Channel;
use tonic::{Code, Status};

use super::answers::MESSAGE_BYTES;
use super::local::LocalNode;

/// A start waits no longer than this for peers, who may be down.
const AT_START: Duration = Duration::from_secs(2);
const PERIOD: Duration = Duration::from_secs(5);
/// For one peer's answers.
const PATIENCE: Duration = Duration::from_secs(15);
/// For a root that has just started to open its mirror, and the pause between questions meanwhile.
const OPENING: Duration = Duration::from_secs(30);
const OPENING_PAUSE: Duration = Duration::from_millis(200);

pub(super) struct ReplacementCheck {
    local: Arc<LocalNode>,
}

impl ReplacementCheck {
    pub(super) fn new(local: Arc<LocalNode>) -> Self {
        Self { local }
    }

    pub(super) async fn keep_checking(self) {
        loop {
            sleep(PERIOD).await;
            self.check().await;
        }
    }

    pub(super) async fn check_at_start(&self) {
        timeout(AT_START, self.check()).await.ok();
    }

    /// Comes before the node tells the root its address, which would draw the followers away from its replacement.
    /// Fails if the root cannot be reached.
    pub(super) async fn check_before_announcing(&self, joining: &Joining) -> Result<(), Status> {
        let began = Instant::now();
        loop {
            match self.check_with_root(joining).await {
                // Only a failure of the connection has a source; any other status is the root's own answer.
                Err(status) if std::error::Error::source(&status).is_some() => return Err(status),
                Err(status) if status.code() == Code::DeadlineExceeded => return Err(status),
                Err(status) if status.code() == Code::Unavailable && began.elapsed() < OPENING => {
                    sleep(OPENING_PAUSE).await;
                }
                _ => return Ok(()),
            }
        }
    }

    /// A peer that gives no answer is asked again the next time.
    async fn check(&self) {
        let (joining, nodes) = {
            let state = self.local.ledger.state();
            if state.check_unheld().is_err() {
                return;
            }
            let others =
                state.nodes().delegations().filter(|it| it.node != state.node() && it.is_in_force(state.now_ms()));
            (state.nodes().joining().cloned(), others.cloned().collect::<Vec<_>>())
        };
        if let Some(joining) = joining {
            self.check_with_root(&joining).await.ok();
        } else {
            let channels = nodes.iter().filter_map(|node| self.local.peers.channel(node).ok());
            join_all(channels.map(|channel| self.check_with_node(channel))).await;
        }
    }

    async fn check_with_node(&self, channel: Channel) -> Result<(), Status> {
        match self.check_with(channel.clone()).await {
            // The node knows a later key of the root.
            Err(status) if status.code() == Code::PermissionDenied => {
                let answer = timeout(PATIENCE, PeerClient::new(channel).get_anchor(GetAnchorRequest {})).await;
                let anchor = answer.map_err(|_| status)??.into_inner().anchor;
                Ok(self.local.registrar.recovery.hold_if_replaced(None, vec![anchor]).await?)
            }
            checked => checked,
        }
    }

    async fn check_with_root(&self, joining: &Joining) -> Result<(), Status> {
        let is_delegated = self.local.ledger.state().delegation().is_some_and(|own| own.root != own.node);
        if !is_delegated {
            return Ok(());
        }
        match self.check_with(self.local.peers.transport.channel(&joining.root, &joining.fingerprint)?).await {
            // To a key that is no longer current, the root gives only the delegation, and takes no address from it.
            Err(status) if status.code() == Code::PermissionDenied => {
                let Ok((_, answer)) = self.local.ask_root(joining, true).await else { return Err(status) };
                Ok(self.local.registrar.recovery.hold_if_replaced(None, answer.delegations).await?)
            }
            checked => checked,
        }
    }

    async fn check_with(&self, channel: Channel) -> Result<(), Status> {
        let mut peer = PeerClient::new(channel).max_decoding_message_size(MESSAGE_BYTES);
        let ask = async {
            let mut messages = peer.recover(RecoverRequest { after: u64::MAX }).await?.into_inner();
            let mirror = messages.message().await?.unwrap_or_default();
            let entry =
                if self.agrees_with(&mirror).await { None } else { signed_end(&mut peer, mirror.verified).await? };
            Ok::<_, Status>((entry, mirror.delegations))
        };
        let answer = timeout(PATIENCE, ask).await.map_err(|_| Status::deadline_exceeded(""))?;
        let (entry, delegations) = answer?;
        Ok(self.local.registrar.recovery.hold_if_replaced(entry, delegations).await?)
    }

    /// Whether the peer says that its mirror is a part of this log, or is of an epoch that has ended.
    async fn agrees_with(&self, mirror: &RecoverResponse) -> bool {
        let (ledger, number) = (Arc::clone(&self.local.ledger), mirror.verified);
        let (epoch, position) = {
            let state = ledger.state();
            (state.epoch(), state.position())
        };
        if number == 0 || mirror.epoch < epoch {
            return true;
        }
        number <= position && blocking(move || ledger.fingerprint(number)).await.is_ok_and(|it| it[..] == mirror.hash)
    }
}

/// The entry that ends a mirror, at `number` or later. A mirror keeps the signature of its last entry.
async fn signed_end(peer: &mut PeerClient<Channel>, number: u64) -> Result<Option<log::Entry>, Status> {
    let mut messages = peer.recover(RecoverRequest { after: number - 1 }).await?.into_inner();
    messages.message().await?;
    Ok(messages.message().await?.and_then(|mut message| message.entries.pop()))
}
