//! A node's dealings with its root: it picks up its delegation, has a new key or address certified, and logs every
//! other node's delegation as the root changes it. While the root is down, the ones in the log stay in use.

use std::time::Duration;

use moid_ledger::Caller;
use moid_proto::log::{Application, Joining};
use moid_proto::peer::peer_client::PeerClient;
use moid_proto::peer::{DelegationsRequest, JoinRequest, JoinResponse};
use moid_proto::signing::PublicKey;
use moid_proto::v1::{ApplyRequest, NodeEntry};
use moid_proto::{Kind, Refusal};
use moid_resolver::routing::refusal;
use tokio::time::{sleep, timeout};
use tonic::Status;
use tonic::transport::Channel;

use super::peer_service::LONGEST_WAIT;
use super::{Backoff, Federation};

#[derive(Clone, Default)]
pub(super) struct AtRoot {
    pub(super) rejection: String,
    pub(super) problem: String,
}

/// All that a conversation with the root depends on: the root, this node's keys, and the one that it is known by.
type Footing = (Joining, Vec<PublicKey>, Option<PublicKey>);

pub(super) async fn keep(federation: Federation) {
    let (mut changes, mut backoff) = (federation.ledger().node_changes(), Backoff::new());
    loop {
        let footing = federation.footing();
        let converse = async {
            let Some((joining, ..)) = &footing else { return std::future::pending().await };
            if let Err(refusal) = federation.converse(joining, &mut backoff).await {
                let earlier = std::mem::replace(&mut federation.0.at_root.lock().problem, refusal.to_string());
                if earlier != refusal.to_string() {
                    tracing::warn!(cause = %refusal, "no word from the root");
                }
            }
            sleep(backoff.next()).await;
        };
        let changed = async { while changes.changed().await.is_ok() && federation.footing() == footing {} };
        tokio::select! {
            () = converse => {}
            () = changed => {}
        }
    }
}

impl Federation {
    /// The application is sent before anything is logged, so that a wrong address or fingerprint is told at once.
    pub(crate) async fn send_application(&self, caller: Caller, request: ApplyRequest) -> Result<NodeEntry, Refusal> {
        let joining = self.0.registrar.membership.prepare_joining(&caller, request)?;
        self.ledger().state().check_unheld()?;
        let (_, answer) = self.ask_root(&joining, false).await?;
        let application = self.application(&joining);
        self.0.registrar.membership.join(caller.clone(), joining).await?;
        *self.0.at_root.lock() = AtRoot::default();
        if answer.delegations.is_empty() {
            return Ok(NodeEntry::from(&application));
        }
        self.0.registrar.membership.adopt(answer.delegations).await?;
        Ok(self
            .0
            .registrar
            .membership
            .nodes(&caller)
            .into_iter()
            .find(|node| node.code == application.node)
            .unwrap_or_default())
    }

    async fn converse(&self, joining: &Joining, backoff: &mut Backoff) -> Result<(), Refusal> {
        self.check_place_before_announcing(joining).await.map_err(from_root)?;
        self.ledger().state().check_unheld()?;
        let (mut root, answer) = self.ask_root(joining, true).await?;
        if answer.rejection.is_empty() {
            *backoff = Backoff::new();
        }
        *self.0.at_root.lock() = AtRoot { rejection: answer.rejection, problem: String::new() };
        if answer.delegations.is_empty() {
            return Ok(());
        }
        self.0.registrar.membership.adopt(answer.delegations).await?;
        // A suspended node is refused here, and asks again at its ease.
        backoff.0 = Duration::from_secs(1);
        let mut updates = root.delegations(DelegationsRequest {}).await.map_err(from_root)?.into_inner();
        *backoff = Backoff::new();
        while let Some(update) = updates.message().await.map_err(from_root)? {
            self.0.registrar.membership.adopt(update.delegations).await?;
        }
        Ok(())
    }

    pub(super) async fn ask_root(
        &self,
        joining: &Joining,
        wait: bool,
    ) -> Result<(PeerClient<Channel>, JoinResponse), Refusal> {
        let mut root = PeerClient::new(self.0.peers.transport.channel(&joining.root, &joining.fingerprint)?);
        let request = JoinRequest { application: Some(self.application(joining)), wait };
        let answer = timeout(LONGEST_WAIT + Duration::from_secs(10), root.join(request)).await;
        let answer = answer.unwrap_or_else(|_| Err(Status::unavailable("it does not answer"))).map_err(from_root)?;
        Ok((root, answer.into_inner()))
    }

    fn application(&self, joining: &Joining) -> Application {
        let state = self.ledger().state();
        Application {
            node: state.node().to_owned(),
            applicant: joining.applicant.clone(),
            keys: state.keys().iter().map(|key| key.0.clone().into()).collect(),
            address: Some(self.0.settings.address.clone()),
            epoch: state.epoch(),
            rejection: String::new(),
        }
    }

    /// A held node has none: it may be a trial of a backup, and must not take the real node's place.
    fn footing(&self) -> Option<Footing> {
        let known_by = self.0.peers.transport.key();
        let state = self.ledger().state();
        state.check_unheld().ok()?;
        Some((state.nodes().joining().cloned()?, state.keys().to_vec(), known_by))
    }
}

fn from_root(status: Status) -> Refusal {
    match refusal("at the root's address", &status) {
        down if down.kind == Kind::Unavailable => down,
        refusal => refusal.kind.because(format!("the root says: {}", refusal.to_string())),
    }
}
