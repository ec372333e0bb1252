//! A node among its peers. `membership` keeps its delegations current, `following` its mirrors, and `routing` answers
//! for other nodes' records from a mirror or by asking their owner. `peer_service` is the other end of all three.
//! `recovery` brings a restored node back, and `replacement` stops the copy that it replaced.

mod administration;
mod fetching;
mod followed;
mod following;
mod membership;
mod peer_service;
mod peers;
mod recovery;
mod replacement;
mod routing;
mod transport;

use std::net::IpAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use moid_ledger::Ledger;
use moid_proto::Refusal;
use moid_proto::v1::NodeAddress;
use moid_registrar::Registrar;
use parking_lot::Mutex;
use rustls::ServerConfig;

pub use self::fetching::fetch_mirror;
pub(crate) use self::peers::Peers;
pub(crate) use self::routing::Owner;
use self::transport::Transport;
use crate::Resolver;

/// The waits between tries while a peer is down.
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

/// A node's place in its federation.
#[derive(Clone, Debug)]
pub struct Settings {
    /// How peers and their callers reach this node.
    pub address: NodeAddress,
    pub root: bool,
    /// The folder of the mirrors.
    pub mirrors: PathBuf,
    /// Limit applications from loopback too.
    pub limit_loopback: bool,
}

/// The `Federation` and `Peer` services. Clones share them.
#[derive(Clone)]
pub struct Federation(Arc<Inner>);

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
    pub async fn start(
        registrar: Registrar,
        resolver: Resolver,
        ledger: Arc<Ledger>,
        settings: Settings,
    ) -> Result<Self, Refusal> {
        let transport = Transport::new(Arc::clone(&ledger), registrar.keyring().clone());
        let peers = resolver.connect(Peers::new(ledger, transport));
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

    /// TLS for the peer port.
    pub fn server_config(&self) -> ServerConfig {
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
