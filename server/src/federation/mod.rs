//! A node among its peers. `membership` keeps its delegations current, and `following` its mirrors.
//! `peer_service` is the other end of both.
//! `recovery` brings a restored node back, and `replacement` stops the copy that it replaced.

mod fetching;
mod following;
mod membership;
mod peer_service;
mod recovery;
mod replacement;

use std::net::IpAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use moid_ledger::{Caller, Ledger, now_ms};
use moid_proto::Refusal;
use moid_proto::v1::{FederationStatus, NodeAddress};
use moid_registrar::Registrar;
use moid_resolver::Resolver;
use moid_resolver::routing::{Peers, Transport};
use parking_lot::Mutex;
use rustls::ServerConfig;

pub use self::fetching::fetch_mirror;
use self::membership::AtRoot;

/// The waits between tries while a peer is down.
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

/// A node's place in its federation.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// How peers and their callers reach this node.
    pub(crate) address: NodeAddress,
    pub(crate) root: bool,
    /// The folder of the mirrors.
    pub(crate) mirrors: PathBuf,
    /// Limit applications from loopback too.
    pub(crate) limit_loopback: bool,
}

/// The `Federation` and `Peer` services. Clones share them.
#[derive(Clone)]
pub(crate) struct Federation(Arc<Inner>);

struct Inner {
    registrar: Registrar,
    resolver: Resolver,
    peers: Arc<Peers>,
    settings: Settings,
    /// What the root last said of a node that it has not delegated, or why it said nothing.
    at_root: Mutex<membership::AtRoot>,
    /// At the root: who sent the applications of the last hour, and when.
    applicants: Mutex<Vec<(IpAddr, Instant)>>,
}

impl Federation {
    /// Lets the resolver reach other nodes, and starts the tasks that talk to them. They end with the runtime.
    pub(crate) async fn start(
        registrar: Registrar,
        resolver: Resolver,
        ledger: Arc<Ledger>,
        settings: Settings,
    ) -> Result<Self, Refusal> {
        let transport = Transport::new(Arc::clone(&ledger), registrar.keyring().clone());
        let peers = resolver.connect(ledger, transport);
        let (at_root, applicants) = Default::default();
        let federation = Self(Arc::new(Inner { registrar, resolver, peers, settings, at_root, applicants }));
        federation.check_place_at_start().await;
        if federation.ledger().state().check_unheld().is_ok() {
            federation.announce().await?;
        }
        tokio::spawn(membership::keep(federation.clone()));
        tokio::spawn(replacement::keep_checking(federation.clone()));
        tokio::spawn(following::supervise(federation.clone()));
        Ok(federation)
    }

    /// This node's status, and each mirror's. For administrators.
    pub(crate) fn status(&self, caller: &Caller) -> Result<FederationStatus, Refusal> {
        caller.administers()?;
        let mirrors = self.0.peers.followed.read().iter().map(|(node, followed)| followed.status(node)).collect();
        let AtRoot { rejection, problem } = self.0.at_root.lock().clone();
        let state = self.ledger().state();
        let status = match state.delegation().filter(|own| own.root != own.node) {
            Some(own) => own.status_at(now_ms()),
            None if state.is_root() => "root",
            None if state.is_alone() => "alone",
            None if rejection.is_empty() => "pending",
            None => "rejected",
        };
        let problem = if problem.is_empty() { rejection } else { problem };
        let problem = state.check_unheld().err().map_or(problem, |held| held.to_string());
        Ok(FederationStatus {
            notice: None,
            status: status.to_owned(),
            problem,
            position: state.position(),
            epoch: state.epoch(),
            mirrors,
        })
    }

    /// TLS for the peer port.
    pub(crate) fn server_config(&self) -> ServerConfig {
        self.0.peers.transport.server_config()
    }

    /// A root logs its own addresses. Any other node sends them to its root, in `membership`.
    async fn announce(&self) -> Result<(), Refusal> {
        let Inner { settings, registrar, .. } = &*self.0;
        let is_root = settings.root || self.ledger().state().is_root();
        if is_root { registrar.membership.become_root(settings.address.clone()).await } else { Ok(()) }
    }

    fn ledger(&self) -> &Arc<Ledger> {
        &self.0.peers.ledger
    }
}

/// Waits longer after each failure, by a little more or less, so that nodes do not all come back at once.
struct Backoff(Duration);

impl Backoff {
    fn new() -> Self {
        Self(FIRST_PAUSE)
    }

    fn next(&mut self) -> Duration {
        let pause = self.0.mul_f64(rand::random_range(0.75..1.25));
        self.0 = LONGEST_PAUSE.min(self.0 * 2);
        pause
    }
}
