//! A node among its peers. `membership` keeps its delegations current, and `following` its mirrors.
//! `peer_service` is the other end of both.
//! `recovery` brings a restored node back, and `replacement` stops the copy that it replaced.
//! `custody` takes over a node that has closed, and `safekeeping` chooses the mirrors for a backup.
//! `usage` gives other nodes the counts of their records.
//! `cosigning` is the root's witness of their logs.

mod answers;
mod backoff;
mod cosigning;
mod custody;
mod fetching;
mod following;
mod local;
mod membership;
mod peer_service;
mod recovery;
mod replacement;
mod safekeeping;
mod usage;

use std::sync::Arc;

use moid_ledger::{Caller, Ledger, SavedMirror, Usage};
use moid_proto::v1::FederationStatus;
use moid_proto::{Refusal, notice};
use moid_registrar::Registrar;
use moid_resolver::Resolver;
use moid_resolver::routing::Transport;
use rustls::ServerConfig;

pub use self::custody::{CustodyOutcome, CustodyRequest, take_over};
pub use self::fetching::fetch_mirror;
use self::local::LocalNode;
pub(crate) use self::local::Settings;
use self::membership::{Membership, RootAnswer};
use self::peer_service::PeerService;
use self::recovery::Recovery;
use self::replacement::ReplacementCheck;

/// A node's dealings with other nodes. Clones share them.
#[derive(Clone)]
pub(crate) struct Federation {
    local: Arc<LocalNode>,
    pub(crate) membership: Arc<Membership>,
    pub(crate) recovery: Arc<Recovery>,
}

impl Federation {
    /// Lets the resolver reach other nodes, and starts the tasks that talk to them. They end with the runtime.
    pub(crate) async fn start(
        registrar: Registrar,
        resolver: Resolver,
        ledger: Arc<Ledger>,
        usage: Arc<Usage>,
        settings: Settings,
    ) -> Result<Self, Refusal> {
        let transport = Transport::new(Arc::clone(&ledger), registrar.keyring().clone());
        let peers = resolver.connect(Arc::clone(&ledger), transport);
        let local = Arc::new(LocalNode { ledger, registrar, resolver, usage, peers, settings });
        let replacement = ReplacementCheck::new(Arc::clone(&local));
        replacement.check_at_start().await;
        if local.ledger.state().check_unheld().is_ok() {
            local.announce().await?;
        }
        let membership = Arc::new(Membership::new(Arc::clone(&local)));
        tokio::spawn(Arc::clone(&membership).keep_current());
        tokio::spawn(replacement.keep_checking());
        tokio::spawn(following::supervise(Arc::clone(&local)));
        tokio::spawn(cosigning::keep_noting(Arc::clone(&local)));
        tokio::spawn(cosigning::keep_cosigned(Arc::clone(&local)));
        tokio::spawn(usage::keep_sending(Arc::clone(&local)));
        let recovery = Arc::new(Recovery::new(Arc::clone(&local)));
        Ok(Self { local, membership, recovery })
    }

    /// This node's status, and each mirror's. For administrators.
    pub(crate) fn status(&self, caller: &Caller) -> Result<FederationStatus, Refusal> {
        caller.administers()?;
        let mirrors = self.local.peers.followed.read().iter().map(|(node, followed)| followed.status(node)).collect();
        let RootAnswer { rejection, problem } = self.membership.last_answer();
        let state = self.local.ledger.state();
        let status = match state.delegation().filter(|own| own.root != own.node) {
            Some(own) => own.status_at(state.now_ms()),
            None if state.is_root() => "root",
            None if state.is_alone() => "alone",
            None if rejection.is_empty() => "pending",
            None => "rejected",
        };
        let held = state.check_unheld().err().map(|held| held.notice);
        let rejected = (!rejection.is_empty()).then(|| notice!(NODE_APPLICATION_REJECTED, reason = rejection));
        let notice = held.or(problem).or(rejected);
        Ok(FederationStatus {
            problem: notice.as_ref().map(ToString::to_string).unwrap_or_default(),
            notice,
            status: status.to_owned(),
            position: state.position(),
            epoch: state.epoch(),
            mirrors,
        })
    }

    /// The mirrors that a backup must hold. For administrators.
    pub(crate) async fn mirrors_to_save(&self, caller: &Caller) -> Result<Vec<SavedMirror>, Refusal> {
        caller.administers()?;
        safekeeping::mirrors_to_save(&self.local).await
    }

    /// TLS for the peer port.
    pub(crate) fn server_config(&self) -> ServerConfig {
        self.local.peers.transport.server_config()
    }

    pub(crate) fn peer_service(&self) -> PeerService {
        PeerService::new(Arc::clone(&self.local))
    }
}
