//! The wall clock. No other module of a node reads the system's, so a test can set the time of a node that it opens.

use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use moid_proto::Day;

pub(crate) const DAY_MS: i64 = 24 * 60 * 60 * 1_000;

/// What a node takes the time from. The default is the system's clock.
#[derive(Clone, Debug, Default)]
pub struct Clock(Option<ManualClock>);

/// A clock that stands still until it is set. Clones share it.
#[derive(Clone, Debug)]
pub struct ManualClock(Arc<AtomicI64>);

impl Clock {
    /// Milliseconds since 1970, UTC.
    pub fn now_ms(&self) -> i64 {
        match &self.0 {
            Some(ManualClock(time_ms)) => time_ms.load(Relaxed),
            None => system_time_ms(),
        }
    }

    /// The day in Beijing.
    pub fn today(&self) -> Day {
        Day::at(self.now_ms())
    }
}

impl ManualClock {
    pub fn at(time_ms: i64) -> Self {
        Self(Arc::new(time_ms.into()))
    }

    pub fn set(&self, time_ms: i64) {
        self.0.store(time_ms, Relaxed);
    }

    /// The clock to open a node with.
    pub fn clock(&self) -> Clock {
        Clock(Some(self.clone()))
    }
}

/// The system's time, in milliseconds since 1970, UTC. What a node decides or discloses goes by its [`Clock`] instead.
#[allow(clippy::disallowed_methods)]
pub fn system_time_ms() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}
