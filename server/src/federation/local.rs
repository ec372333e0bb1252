//! This node, as every part of the federation needs it, and the calls by which it speaks to its root.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use moid_ledger::{Ledger, Usage};
use moid_proto::Refusal;
use moid_proto::delegation::Delegation;
use moid_proto::log::{Application, Joining};
use moid_proto::peer::peer_client::PeerClient;
use moid_proto::peer::{GetAnchorRequest, JoinRequest, JoinResponse};
use moid_proto::v1::{NameService, NodeAddress};
use moid_registrar::Registrar;
use moid_resolver::Resolver;
use moid_resolver::routing::Peers;
use tokio::time::timeout;
use tonic::transport::Channel;

use super::answers::{from_root, patiently, silent};

/// How long an applicant's question is held while the application is pending.
pub(super) const LONGEST_WAIT: Duration = Duration::from_secs(20);

/// A node's place in its federation.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// How peers and their callers reach this node.
    pub(crate) address: NodeAddress,
    pub(crate) name_service: NameService,
    pub(crate) root: bool,
    /// The folder of the mirrors.
    pub(crate) mirrors: PathBuf,
    /// Limit applications from loopback too.
    pub(crate) limit_loopback: bool,
}

pub(super) struct LocalNode {
    pub(super) ledger: Arc<Ledger>,
    pub(super) registrar: Registrar,
    pub(super) resolver: Resolver,
    pub(super) usage: Arc<Usage>,
    pub(super) peers: Arc<Peers>,
    pub(super) settings: Settings,
}

impl LocalNode {
    /// A root logs its own addresses. Any other node sends them to its root, in `membership`.
    pub(super) async fn announce(&self) -> Result<(), Refusal> {
        let is_root = self.settings.root || self.ledger.state().is_root();
        if is_root { self.registrar.membership.become_root(self.settings.address.clone()).await } else { Ok(()) }
    }

    pub(super) async fn ask_root(
        &self,
        joining: &Joining,
        wait: bool,
    ) -> Result<(PeerClient<Channel>, JoinResponse), Refusal> {
        let mut root = PeerClient::new(self.peers.transport.channel(&joining.root, &joining.fingerprint)?);
        let request = JoinRequest { application: Some(self.application(joining)), wait };
        let answer = timeout(LONGEST_WAIT + Duration::from_secs(10), root.join(request)).await;
        let answer = answer.map_err(|_| silent(&joining.root))?.map_err(|status| from_root(&joining.root, &status))?;
        Ok((root, answer.into_inner()))
    }

    /// The anchor that whoever is at `address` offers. Nobody has checked it yet. The first release offers none.
    pub(super) async fn offered_anchor(&self, address: &str) -> Option<Delegation> {
        let mut root = PeerClient::new(self.peers.transport.unpinned_channel(address).ok()?);
        let answer = patiently(address, root.get_anchor(GetAnchorRequest {})).await.ok()?;
        Delegation::from_der(&answer.get_ref().anchor)
    }

    pub(super) fn application(&self, joining: &Joining) -> Application {
        let state = self.ledger.state();
        Application {
            node: state.node().to_owned(),
            applicant: joining.applicant.clone(),
            keys: state.keys().iter().map(|key| key.0.clone().into()).collect(),
            address: Some(self.settings.address.clone()),
            epoch: state.epoch(),
            name_service: Some(self.settings.name_service.clone()).filter(|it| *it != NameService::default()),
            ..Application::default()
        }
    }
}
