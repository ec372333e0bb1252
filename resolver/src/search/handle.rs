//! What searches and the indexer share: the latest snapshot of the index, and requests to the indexer.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock};
use std::thread::Thread;
use std::time::Duration;

use moid_proto::{Kind, Refusal, notice};
use tokio::sync::watch;
use tokio::time::timeout;

use super::progress::Indexed;
use super::snapshot::Snapshot;
use crate::routing::Source;

/// A search waits this long for an index that is at most this many entries behind.
const LONGEST_WAIT: Duration = Duration::from_secs(2);
const NEAR: u64 = 10_000;

pub(super) struct IndexHandle {
    pub(super) snapshot: watch::Sender<Option<Arc<Snapshot>>>,
    pub(super) indexer: OnceLock<Thread>,
    /// Requests to the indexer: a search is waiting; check the files; start from nothing.
    pub(super) wanted: AtomicBool,
    pub(super) recheck: AtomicBool,
    pub(super) rebuild: AtomicBool,
}

impl IndexHandle {
    pub(super) fn new() -> Self {
        let (indexer, wanted, recheck, rebuild) = Default::default();

        Self { snapshot: watch::Sender::new(None), indexer, wanted, recheck, rebuild }
    }

    pub(super) fn ask(&self, request: &AtomicBool) {
        request.store(true, SeqCst);
        if let Some(indexer) = self.indexer.get() {
            indexer.unpark();
        }
    }

    pub(super) fn lag(&self, ends: &[(u32, u64)]) -> u64 {
        lag(self.snapshot.borrow().as_deref(), ends)
    }

    /// Gives whether the index has reached the ends of these logs, after a short wait if it is near them.
    pub(super) async fn reach(&self, ends: &[(u32, u64)]) -> bool {
        let mut snapshots = self.snapshot.subscribe();
        let is_decided = |snapshot: &Option<Arc<Snapshot>>| {
            let lag = lag(snapshot.as_deref(), ends);
            let is_decided = lag == 0 || lag > NEAR && snapshot.is_some();
            if !is_decided {
                self.ask(&self.wanted);
            }
            is_decided
        };
        timeout(LONGEST_WAIT, async { snapshots.wait_for(is_decided).await.map(drop) }).await.ok();
        self.lag(ends) == 0
    }

    /// Reads a snapshot, and has the index checked if that fails.
    pub(super) fn read<T>(&self, read: impl FnOnce() -> tantivy::Result<T>) -> Result<T, Refusal> {
        if let Ok(Ok(found)) = panic::catch_unwind(AssertUnwindSafe(read)) {
            return Ok(found);
        }
        // The cause is not logged, as it may quote the query.
        tracing::error!("the search index cannot be read, and is checked");
        self.ask(&self.recheck);
        Err(Kind::Unavailable.because(notice!(SEARCH_INDEX_UNREADABLE)))
    }
}

/// Each log by its discloser, and where it ends now.
pub(super) fn ends(sources: &[Source]) -> Vec<(u32, u64)> {
    sources.iter().map(|source| (source.discloser.id(), source.discloser.position())).collect()
}

fn lag(snapshot: Option<&Snapshot>, ends: &[(u32, u64)]) -> u64 {
    let reached = |log| snapshot.and_then(|snapshot| snapshot.logs.get(log)).map_or(0, Indexed::reached);
    ends.iter().map(|(log, end)| end.saturating_sub(reached(log))).sum()
}
