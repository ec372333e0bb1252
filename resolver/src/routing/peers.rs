//! The other nodes, as a request needs them: a channel to each, and whatever is mirrored of it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use metrics::counter;
use moid_ledger::{Caller, Ledger, VOUCH_HEADER};
use moid_proto::delegation::Delegation;
use moid_proto::signing::PublicKey;
use moid_proto::{Kind, ROOT, Refusal, node_status, notice};
use parking_lot::{Mutex, RwLock};
use tonic::transport::Channel;
use tonic::{Request, Response, Status};

use super::failure::{forwarded_refusal, refusal};
use super::followed::Followed;
use super::liveness::WatchedChannel;
use super::transport::Transport;
use crate::disclosure::Discloser;

/// How long a forwarded request may take.
const TIMEOUT: Duration = Duration::from_secs(4);
/// The same for a question on the way to an answer, which another node may be waiting for.
pub(super) const INNER_TIMEOUT: Duration = Duration::from_secs(2);
/// While a peer is down every request fails, so the cause is logged only this often.
const LOG_INTERVAL: Duration = Duration::from_secs(60);

pub struct Peers {
    pub ledger: Arc<Ledger>,
    pub transport: Transport,
    pub followed: RwLock<BTreeMap<String, Followed>>,
    /// Mirrors share the cache of this node's own log.
    pub(super) own: Arc<Discloser>,
    connections: Mutex<BTreeMap<String, Connection>>,
}

/// All that a mirror's stream depends on. When any of it changes, the follower starts another.
#[derive(PartialEq)]
pub struct Plan {
    pub source: Arc<Delegation>,
    pub is_in_force: bool,
    pub prefixes: Vec<String>,
    pub own_key: Option<PublicKey>,
}

struct Connection {
    channel: Arc<WatchedChannel>,
    /// The serial of the peer's delegation, and this node's key, when the channel was made.
    /// A serial would not do: after a leak, the root and the thief may each have used it.
    made_for: (Vec<u8>, Option<PublicKey>),
    /// When a failure was last logged.
    logged: Option<Instant>,
}

impl Peers {
    pub(super) fn new(ledger: Arc<Ledger>, transport: Transport, own: Arc<Discloser>) -> Self {
        Self { ledger, transport, own, followed: RwLock::default(), connections: Mutex::default() }
    }

    /// The delegation of every node but this one, whether or not it is in force.
    pub(super) fn others(&self) -> Vec<Arc<Delegation>> {
        let state = self.ledger.state();
        state.nodes().delegations().filter(|it| it.node != state.node()).cloned().collect()
    }

    /// A channel of its own to a node whose delegation is in force.
    pub fn channel(&self, node: &Delegation) -> Result<Channel, Refusal> {
        in_force(node, self.ledger.now_ms())?;
        self.transport.channel(&node.peer, &node.key().map(PublicKey::fingerprint).unwrap_or_default())
    }

    /// Makes one call to another node, vouching for the caller. Its token stays here.
    pub(crate) async fn call<M, T, F: Future<Output = Result<Response<T>, Status>>>(
        &self,
        caller: &Caller,
        node: &Delegation,
        message: M,
        call: impl FnOnce(Channel, Request<M>) -> F,
    ) -> Result<T, Refusal> {
        self.call_within(TIMEOUT, caller, node, message, call).await
    }

    pub(super) async fn call_within<M, T, F: Future<Output = Result<Response<T>, Status>>>(
        &self,
        limit: Duration,
        caller: &Caller,
        node: &Delegation,
        message: M,
        call: impl FnOnce(Channel, Request<M>) -> F,
    ) -> Result<T, Refusal> {
        let mut request = Request::new(message);
        if let Some(vouch) = caller.vouch().filter(|_| !caller.is_forwarded()).and_then(|it| it.parse().ok()) {
            request.metadata_mut().insert(VOUCH_HEADER, vouch);
        }
        let shared = self.shared_channel(node)?;
        let result = match shared.outcome(limit, call(shared.channel.clone(), request)).await {
            Some(answer) => answer.map(Response::into_inner).map_err(|status| self.refused(&node.node, &status)),
            None => Err(Kind::Unavailable.because(notice!(PEER_SILENT, node = node.node))),
        };
        let is_down = result.as_ref().is_err_and(|refusal| refusal.kind == Kind::Unavailable);
        counter!("moid_forwards_total", "outcome" => if is_down { "unavailable" } else { "answered" }).increment(1);
        result
    }

    /// Whether `node` is to be mirrored, and its mirror is not open.
    pub(super) fn lacks_mirror(&self, node: &str) -> bool {
        self.plan(node).is_some() && self.followed.read().get(node).is_none_or(|followed| followed.mirror.is_none())
    }

    /// `None` if `node` is not to be mirrored.
    pub fn plan(&self, node: &str) -> Option<Plan> {
        let own_key = self.transport.key();
        let state = self.ledger.state();
        let prefixes: Vec<String> = if state.is_root() {
            vec![format!("{ROOT}.{node}")]
        } else {
            state.nodes().follows().filter(|prefix| prefix.node() == node).map(|prefix| prefix.to_string()).collect()
        };
        let source = state.nodes().delegation(node).filter(|_| node != state.node() && !prefixes.is_empty())?;
        Some(Plan {
            source: Arc::clone(source),
            is_in_force: source.is_in_force(self.ledger.now_ms()),
            prefixes,
            own_key,
        })
    }

    /// What the caller is told of a forwarded request that failed. The log gets the cause that this leaves out.
    fn refused(&self, node: &str, status: &Status) -> Refusal {
        let told = forwarded_refusal(node, status);
        if told.kind != Kind::Unavailable {
            return told;
        }
        let is_due = |it: &&mut Connection| it.logged.is_none_or(|at| at.elapsed() >= LOG_INTERVAL);
        let mut connections = self.connections.lock();
        if let Some(connection) = connections.get_mut(node).filter(is_due) {
            connection.logged = Some(Instant::now());
            drop(connections);
            tracing::warn!(peer = node, cause = %refusal(node, status), "cannot forward");
        }
        told
    }

    fn shared_channel(&self, node: &Delegation) -> Result<Arc<WatchedChannel>, Refusal> {
        let own_key = self.transport.key();
        let mut connections = self.connections.lock();
        let is_fit = |it: &&Connection| {
            it.made_for.0 == node.as_der() && it.made_for.1 == own_key && node.is_in_force(self.ledger.now_ms())
        };
        if let Some(connection) = connections.get(&node.node).filter(is_fit) {
            return Ok(Arc::clone(&connection.channel));
        }
        connections.remove(&node.node);
        let (channel, made_for) = (WatchedChannel::new(self.channel(node)?), (node.as_der().to_vec(), own_key));
        connections.insert(node.node.clone(), Connection { channel: Arc::clone(&channel), made_for, logged: None });
        Ok(channel)
    }
}

pub(super) fn in_force(node: &Delegation, now_ms: i64) -> Result<(), Refusal> {
    if node.is_in_force(now_ms) {
        return Ok(());
    }
    let status = node_status(node.status_at(now_ms));
    Err(Kind::Unavailable.because(notice!(PEER_NOT_IN_FORCE, node = node.node, status)))
}
