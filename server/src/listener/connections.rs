//! A listener's connections: who gets one, and when each has been silent for too long. When all are taken, one that
//! waits for its client makes way for a newcomer; one that waits for the node never does.

use std::collections::{HashMap, VecDeque};
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use metrics::{Gauge, gauge};
use tokio::task::{AbortHandle, Id, JoinSet};

use super::gate::{Excess, Gate, Limit};
use super::limits::TICKS;
use super::link::{Link, Stage};

/// Ticks of silence before a connection must make way, so that one in steady use is not cut between two requests.
const PAUSE: u32 = 2;
/// Ticks that a dismissed connection gets to say goodbye.
const FAREWELL: u32 = 2 * TICKS;

pub(super) struct Connections {
    gate: Arc<Gate>,
    tasks: JoinSet<()>,
    admitted: HashMap<Id, Connection>,
    /// With the tick of their coming, oldest first.
    turned_away: VecDeque<(u32, Connection)>,
    count: Gauge,
}

/// Dropping it closes the socket.
struct Connection {
    link: Arc<Link>,
    task: AbortHandle,
}

impl Connections {
    pub(super) fn new(face: &'static str, gate: Gate) -> Self {
        Self {
            gate: Arc::new(gate),
            tasks: JoinSet::new(),
            admitted: HashMap::new(),
            turned_away: VecDeque::new(),
            count: gauge!("moid_connections", "face" => face),
        }
    }

    pub(super) fn add<F: Future<Output = ()> + Send + 'static>(
        &mut self,
        from: IpAddr,
        converse: impl FnOnce(Arc<Link>) -> F,
    ) {
        self.forget_ended();
        let limits = self.gate.limits;
        let remote = if limits.is_proxied { None } else { self.gate.remote(from) };
        let excess = if remote.as_ref().is_some_and(|it| it.connections.load(Relaxed) >= limits.few_connections()) {
            Some(Excess::Own(Limit::Connections))
        } else if self.admitted.len() >= limits.connections && !self.make_way() {
            Some(Excess::All(Limit::Connections))
        } else {
            None
        };
        let link = Arc::new(Link::new(Arc::clone(&self.gate), remote.filter(|_| excess.is_none()), excess));
        if let Some(remote) = &link.remote {
            remote.connections.fetch_add(1, Relaxed);
        }
        let connection = Connection { task: self.tasks.spawn(converse(Arc::clone(&link))), link };
        if excess.is_none() {
            self.admitted.insert(connection.task.id(), connection);
            return;
        }
        self.turned_away.retain(|(_, it)| !it.task.is_finished());
        let is_crowded = self.turned_away.len() >= limits.few_connections();
        // One that has asked was counted then.
        if self.turned_away.pop_front_if(|_| is_crowded).is_some_and(|(_, it)| !it.link.has_asked()) {
            self.gate.count(Limit::Connections);
        }
        self.turned_away.push_back((self.gate.now(), connection));
    }

    /// Closes the connection that has been silent for longest. Streams are left alone while they have at most half.
    fn make_way(&mut self) -> bool {
        let streams = self.admitted.values().filter(|it| it.link.has(Stage::Streaming)).count();
        let spares_streams = 2 * streams <= self.admitted.len();
        let can_go = |link: &Link| {
            link.silence() >= PAUSE && !link.has(Stage::Working) && !(spares_streams && link.has(Stage::Streaming))
        };
        let candidates = self.admitted.iter().filter(|(_, it)| can_go(&it.link));
        let chosen = candidates.max_by_key(|(_, it)| (!it.link.has(Stage::Streaming), it.link.silence()));
        let Some(id) = chosen.map(|(id, _)| *id) else { return false };
        self.admitted.remove(&id);
        self.gate.count(Limit::Connections);
        true
    }

    pub(super) fn tick(&mut self) {
        self.forget_ended();
        let gate = &*self.gate;
        gate.tick();
        self.admitted.retain(|_, it| stays(&it.link));
        self.turned_away.retain(|(came, it)| {
            if it.link.has_asked() {
                it.link.dismiss();
            }
            !it.task.is_finished() && gate.now().wrapping_sub(*came) <= gate.limits.greeting()
        });
        self.count.set(self.admitted.len() as f64);
    }

    /// Lets the requests in progress finish.
    pub(super) async fn close(mut self) {
        self.turned_away.clear();
        self.admitted.values().for_each(|it| it.link.dismiss());
        while self.tasks.join_next().await.is_some() {}
    }

    fn forget_ended(&mut self) {
        while let Some(ended) = self.tasks.try_join_next_with_id() {
            self.admitted.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
        }
    }
}

/// A request that is arriving or at work has a deadline of its own, and a stream may rest for ever.
fn stays(link: &Link) -> bool {
    let (limits, silence) = (link.gate.limits, link.silence());
    let allowed = if link.has_asked() { limits.silence() } else { limits.greeting() };
    if silence <= allowed {
        return true;
    }
    let is_late = if link.is_idle() {
        link.dismiss();
        silence > allowed + FAREWELL
    } else {
        // Read again, in case this is the very moment at which a stream wakes.
        link.has(Stage::Unread) && !link.has(Stage::Working) && link.silence() > allowed
    };
    if is_late {
        link.gate.count(Limit::Deadline);
    }
    !is_late
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.task.abort();
        if let Some(remote) = &self.link.remote {
            remote.connections.fetch_sub(1, Relaxed);
        }
    }
}
