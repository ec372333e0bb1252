//! Politeness. Every request is made in a [`Turn`] at its host, which one visit has at a time, and which knows when the
//! host may next be asked. A host is a name or an address, whatever the scheme and the port.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::OwnedMutexGuard;
use tokio::time::{Instant, sleep_until, timeout};
use url::Url;

/// Hosts whose wish for a wait is remembered.
const REMEMBERED: usize = 10_000;

#[derive(Default)]
pub(super) struct Hosts(Mutex<HashMap<String, Arc<tokio::sync::Mutex<Instant>>>>);

pub(super) struct Turn {
    pub(super) host: String,
    not_before: OwnedMutexGuard<Instant>,
}

pub(super) fn host_of(url: &Url) -> &str {
    url.host_str().unwrap_or_default().trim_end_matches('.')
}

impl Hosts {
    /// How long until the host may be asked; `None` while a visit has its turn.
    pub(super) fn wait(&self, host: &str) -> Option<Duration> {
        match self.0.lock().get(host) {
            Some(gate) => Some(gate.try_lock().ok()?.saturating_duration_since(Instant::now())),
            None => Some(Duration::ZERO),
        }
    }

    pub(super) fn try_turn(&self, host: &str) -> Option<Turn> {
        Some(Turn { not_before: self.gate(host).try_lock_owned().ok()?, host: host.to_owned() })
    }

    /// Those who wait get their turns in order, and before any new visit.
    pub(super) async fn turn(&self, host: &str, patience: Duration) -> Option<Turn> {
        Some(Turn { not_before: timeout(patience, self.gate(host).lock_owned()).await.ok()?, host: host.to_owned() })
    }

    pub(super) fn forget_idle(&self) {
        let (now, mut waiting) = (Instant::now(), 0);
        self.0.lock().retain(|_, gate| {
            let must_wait = gate.try_lock().is_ok_and(|not_before| *not_before > now);
            waiting += usize::from(must_wait);
            Arc::strong_count(gate) > 1 || must_wait && waiting <= REMEMBERED
        });
    }

    fn gate(&self, host: &str) -> Arc<tokio::sync::Mutex<Instant>> {
        Arc::clone(self.0.lock().entry(host.to_owned()).or_insert_with(|| Arc::new(Instant::now().into())))
    }
}

impl Turn {
    /// Waits until the host may be asked, unless that is further off than `patience`.
    pub(super) async fn is_ready_within(&self, patience: Duration) -> bool {
        let now = Instant::now();
        if *self.not_before > now + patience {
            return false;
        } else if *self.not_before > now {
            sleep_until(*self.not_before).await;
        }
        true
    }

    pub(super) fn leave_alone_for(&mut self, wait: Duration) {
        *self.not_before = Instant::now() + wait;
    }
}
