//! What is known of one connection, and of each request that is open on it. Requests keep these counts as they go,
//! and the listener reads them at each tick.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};
use std::sync::{Arc, OnceLock};
use std::task::{Context, Waker};

use moid_proto::Refusal;

use super::limiter::{Excess, Lane, Limiter, Remote};
use super::limits::{BASE_BYTES, OWN_BYTES};

/// What an open request waits for.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    /// The rest of its body.
    Arriving,
    /// The node.
    Working,
    /// The client, to read its answer.
    Unread,
    /// The next message of a stream.
    Streaming,
}

pub(super) struct ConnectionAccount {
    pub(super) limiter: Arc<Limiter>,
    pub(super) remote: Option<Arc<Remote>>,
    /// Why the connection is served only to be told that there is no room for it.
    pub(super) turned_away: Option<Excess>,
    /// The tick at which something last moved.
    active: AtomicU32,
    has_asked: AtomicBool,
    /// Open requests, by stage.
    stages: [AtomicU32; 4],
    bytes: AtomicUsize,
    is_leaving: AtomicBool,
    task: OnceLock<Waker>,
}

/// An open request. What it holds is given back when the last of its body, its work and its answer is dropped.
pub(super) struct RequestAccount {
    pub(super) connection: Arc<ConnectionAccount>,
    pub(super) lane: Lane,
    remote: Option<Arc<Remote>>,
    stage: AtomicUsize,
    bytes: AtomicUsize,
    /// Bytes of the body so far.
    pub(super) received: AtomicUsize,
    pub(super) awaits_body: AtomicBool,
    /// Why the body was cut off.
    pub(super) cut: OnceLock<Refusal>,
}

impl ConnectionAccount {
    pub(super) fn new(limiter: Arc<Limiter>, remote: Option<Arc<Remote>>, turned_away: Option<Excess>) -> Self {
        Self {
            active: limiter.now().into(),
            limiter,
            remote,
            turned_away,
            has_asked: false.into(),
            stages: Default::default(),
            bytes: 0.into(),
            is_leaving: false.into(),
            task: OnceLock::new(),
        }
    }

    pub(super) fn note_request(&self) {
        self.has_asked.store(true, Relaxed);
        self.note_progress();
    }

    pub(super) fn note_progress(&self) {
        self.active.store(self.limiter.now(), Relaxed);
    }

    pub(super) fn has_asked(&self) -> bool {
        self.has_asked.load(Relaxed)
    }

    /// Ticks since something last moved.
    pub(super) fn silence(&self) -> u32 {
        self.limiter.now().wrapping_sub(self.active.load(Relaxed))
    }

    pub(super) fn is_idle(&self) -> bool {
        self.bytes.load(Relaxed) == 0
    }

    pub(super) fn has(&self, stage: Stage) -> bool {
        self.stages[stage as usize].load(Relaxed) > 0
    }

    pub(super) fn can_hold(&self, bytes: usize, lane: Lane, remote: Option<&Remote>) -> Result<(), Excess> {
        if self.bytes.load(Relaxed) + bytes <= OWN_BYTES { Ok(()) } else { self.limiter.can_hold(lane, remote) }
    }

    /// Asks the connection to finish its requests and close.
    pub(super) fn dismiss(&self) {
        self.is_leaving.store(true, Relaxed);
        if let Some(task) = self.task.get() {
            task.wake_by_ref();
        }
    }

    /// For the connection's own task, whose waker never changes. A wake that is missed is repeated at the next tick.
    pub(super) fn is_dismissed(&self, task: &Context<'_>) -> bool {
        self.task.get_or_init(|| task.waker().clone());
        self.is_leaving.load(Relaxed)
    }
}

impl RequestAccount {
    pub(super) fn new(connection: &Arc<ConnectionAccount>, lane: Lane, remote: Option<Arc<Remote>>) -> Arc<Self> {
        connection.stages[Stage::Unread as usize].fetch_add(1, Relaxed);
        let account = Arc::new(Self {
            connection: Arc::clone(connection),
            lane,
            remote,
            stage: (Stage::Unread as usize).into(),
            bytes: 0.into(),
            received: 0.into(),
            awaits_body: false.into(),
            cut: OnceLock::new(),
        });
        account.hold(BASE_BYTES);
        account
    }

    pub(super) fn enter(&self, stage: Stage) {
        if self.stage.load(Relaxed) != stage as usize {
            self.connection.stages[stage as usize].fetch_add(1, Relaxed);
            if matches!(stage, Stage::Working) {
                self.connection.limiter.loads(self.lane, self.remote.as_deref()).for_each(|it| add(&it.working, 1));
            }
            self.leave(self.stage.swap(stage as usize, Relaxed));
        }
    }

    fn leave(&self, stage: usize) {
        if stage == Stage::Working as usize {
            self.connection.note_progress();
            self.connection.limiter.loads(self.lane, self.remote.as_deref()).for_each(|it| subtract(&it.working, 1));
        }
        self.connection.stages[stage].fetch_sub(1, Relaxed);
    }

    /// Accounts for a buffer of `bytes`, of which `counted` were accounted for before. Buffers never shrink.
    pub(super) fn grow(&self, counted: &mut usize, bytes: usize, can_refuse: bool) -> Result<(), Excess> {
        if bytes > *counted && bytes > BASE_BYTES / 2 {
            if can_refuse {
                self.connection.can_hold(bytes - *counted, self.lane, self.remote.as_deref())?;
            }
            self.hold(bytes - std::mem::replace(counted, bytes));
        }
        Ok(())
    }

    fn hold(&self, bytes: usize) {
        add(&self.bytes, bytes);
        self.accounts().for_each(|account| add(account, bytes));
    }

    fn accounts(&self) -> impl Iterator<Item = &AtomicUsize> {
        self.connection
            .limiter
            .loads(self.lane, self.remote.as_deref())
            .map(|load| &load.bytes)
            .chain([&self.connection.bytes])
    }
}

impl Drop for RequestAccount {
    fn drop(&mut self) {
        self.connection.note_progress();
        self.leave(self.stage.load(Relaxed));
        let bytes = self.bytes.load(Relaxed);
        self.accounts().for_each(|account| subtract(account, bytes));
    }
}

fn add(count: &AtomicUsize, more: usize) {
    count.fetch_add(more, Relaxed);
}

fn subtract(count: &AtomicUsize, less: usize) {
    count.fetch_sub(less, Relaxed);
}
