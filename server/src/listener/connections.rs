//! A listener's connections: who gets one, and when each has been silent for too long. When all are taken, one that
//! waits for its client makes way for a newcomer; one that waits for the node never does.

use std::collections::{HashMap, VecDeque};
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use metrics::{Gauge, gauge};
use tokio::task::{AbortHandle, Id, JoinSet};

use super::accounting::{ConnectionAccount, Stage};
use super::limiter::{Excess, Limit, Limiter};
use super::limits::TICKS;

/// Ticks of silence before a connection must make way, so that one in steady use is not cut between two requests.
const PAUSE: u32 = 2;
/// Ticks that a dismissed connection gets to say goodbye.
const CLOSING: u32 = 2 * TICKS;

pub(super) struct Connections {
    limiter: Arc<Limiter>,
    tasks: JoinSet<()>,
    admitted: HashMap<Id, Connection>,
    /// With the tick of their coming, oldest first.
    turned_away: VecDeque<(u32, Connection)>,
    count: Gauge,
}

/// Dropping it closes the socket.
struct Connection {
    account: Arc<ConnectionAccount>,
    task: AbortHandle,
}

impl Connections {
    pub(super) fn new(face: &'static str, limiter: Limiter) -> Self {
        Self {
            limiter: Arc::new(limiter),
            tasks: JoinSet::new(),
            admitted: HashMap::new(),
            turned_away: VecDeque::new(),
            count: gauge!("moid_connections", "face" => face),
        }
    }

    pub(super) fn add<F: Future<Output = ()> + Send + 'static>(
        &mut self,
        from: IpAddr,
        serve_connection: impl FnOnce(Arc<ConnectionAccount>) -> F,
    ) {
        self.forget_ended();
        let limits = self.limiter.limits;
        let remote = if limits.is_proxied { None } else { self.limiter.remote(from) };
        let excess = if remote.as_ref().is_some_and(|it| it.connections.load(Relaxed) >= limits.few_connections()) {
            Some(Excess::Own(Limit::Connections))
        } else if self.admitted.len() >= limits.connections && !self.make_way() {
            Some(Excess::All(Limit::Connections))
        } else {
            None
        };
        let account =
            Arc::new(ConnectionAccount::new(Arc::clone(&self.limiter), remote.filter(|_| excess.is_none()), excess));
        if let Some(remote) = &account.remote {
            remote.connections.fetch_add(1, Relaxed);
        }
        let connection = Connection { task: self.tasks.spawn(serve_connection(Arc::clone(&account))), account };
        if excess.is_none() {
            self.admitted.insert(connection.task.id(), connection);
            return;
        }
        self.turned_away.retain(|(_, it)| !it.task.is_finished());
        let is_crowded = self.turned_away.len() >= limits.few_connections();
        // One that has asked was counted then.
        if self.turned_away.pop_front_if(|_| is_crowded).is_some_and(|(_, it)| !it.account.has_asked()) {
            self.limiter.count(Limit::Connections);
        }
        self.turned_away.push_back((self.limiter.now(), connection));
    }

    /// Closes the connection that has been silent for longest. Streams are left alone while they have at most half.
    fn make_way(&mut self) -> bool {
        let streams = self.admitted.values().filter(|it| it.account.has(Stage::Streaming)).count();
        let spares_streams = 2 * streams <= self.admitted.len();
        let can_go = |account: &ConnectionAccount| {
            account.silence() >= PAUSE
                && !account.has(Stage::Working)
                && !(spares_streams && account.has(Stage::Streaming))
        };
        let candidates = self.admitted.iter().filter(|(_, it)| can_go(&it.account));
        let chosen = candidates.max_by_key(|(_, it)| (!it.account.has(Stage::Streaming), it.account.silence()));
        let Some(id) = chosen.map(|(id, _)| *id) else { return false };
        self.admitted.remove(&id);
        self.limiter.count(Limit::Connections);
        true
    }

    pub(super) fn tick(&mut self) {
        self.forget_ended();
        let limiter = &*self.limiter;
        limiter.tick();
        self.admitted.retain(|_, it| stays(&it.account));
        self.turned_away.retain(|(came, it)| {
            if it.account.has_asked() {
                it.account.dismiss();
            }
            !it.task.is_finished() && limiter.now().wrapping_sub(*came) <= limiter.limits.first_request()
        });
        self.count.set(self.admitted.len() as f64);
    }

    /// Lets the requests in progress finish.
    pub(super) async fn close(mut self) {
        self.turned_away.clear();
        self.admitted.values().for_each(|it| it.account.dismiss());
        while self.tasks.join_next().await.is_some() {}
    }

    fn forget_ended(&mut self) {
        while let Some(ended) = self.tasks.try_join_next_with_id() {
            self.admitted.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
        }
    }
}

/// A request that is arriving or at work has a deadline of its own, and a stream may rest for ever.
fn stays(account: &ConnectionAccount) -> bool {
    let (limits, silence) = (account.limiter.limits, account.silence());
    let allowed = if account.has_asked() { limits.silence() } else { limits.first_request() };
    if silence <= allowed {
        return true;
    }
    let is_late = if account.is_idle() {
        account.dismiss();
        silence > allowed + CLOSING
    } else {
        // Read again, in case this is the very moment at which a stream wakes.
        account.has(Stage::Unread) && !account.has(Stage::Working) && account.silence() > allowed
    };
    if is_late {
        account.limiter.count(Limit::Deadline);
    }
    !is_late
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.task.abort();
        if let Some(remote) = &self.account.remote {
            remote.connections.fetch_sub(1, Relaxed);
        }
    }
}
