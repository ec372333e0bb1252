//! The thread that makes a group of entries durable and visible, and then answers the requests that waited for it.
//! It has one group at a time, while the writer decides the next.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use metrics::{counter, histogram};

use moid_ledger::{Entry, Head, Ledger, Obstacle};
use moid_proto::Refusal;

/// How often an idle writer looks whether it could write.
pub(super) const PROBE_EVERY: Duration = Duration::from_secs(1);

/// Answers a request, once its entries are committed or have failed.
pub(super) type Answer = Box<dyn FnOnce(Result<(), Refusal>) + Send>;
type Wake = Box<dyn Fn() + Send + Sync>;

pub(super) struct Commit {
    /// With none, the answers wait until the entries of a shared log that they rest on are confirmed.
    pub(super) entries: Vec<Entry>,
    /// The chain's end after them.
    pub(super) head: Head,
    pub(super) answers: Vec<Answer>,
}

pub(super) struct Committer {
    running: Option<(Sender<Commit>, JoinHandle<()>)>,
    outcomes: Receiver<Result<(), Refusal>>,
    wake: Arc<OnceLock<Wake>>,
}

impl Committer {
    pub(super) fn start(ledger: Arc<Ledger>) -> Self {
        let ((commits, queue), (report, outcomes)) = (mpsc::channel(), mpsc::channel());
        let wake = Arc::<OnceLock<Wake>>::default();
        let woken = Arc::clone(&wake);
        let thread = thread::spawn(move || {
            serve(&ledger, queue, report, || woken.get().into_iter().for_each(|wake| wake()));
        });
        Self { running: Some((commits, thread)), outcomes, wake }
    }

    /// Calls `wake` whenever an outcome is ready, and whenever it is time for a probe.
    pub(super) fn on_outcome(&self, wake: impl Fn() + Send + Sync + 'static) {
        self.wake.set(Box::new(wake)).ok();
    }

    /// If the thread is gone, the answers are dropped, which their callers take for a failure.
    pub(super) fn send(&self, commit: Commit) {
        if let Some((commits, _)) = &self.running {
            commits.send(commit).ok();
        }
    }

    /// The outcome of the commit that was sent, if it has ended.
    pub(super) fn poll(&self) -> Option<Result<(), Refusal>> {
        match self.outcomes.try_recv() {
            Err(mpsc::TryRecvError::Empty) => None,
            ended => Some(ended.unwrap_or_else(|_| Err(broken()))),
        }
    }

    pub(super) fn wait(&self) -> Result<(), Refusal> {
        self.outcomes.recv().unwrap_or_else(|_| Err(broken()))
    }
}

impl Drop for Committer {
    fn drop(&mut self) {
        if let Some((commits, thread)) = self.running.take() {
            drop(commits);
            thread.join().ok();
        }
    }
}

fn serve(ledger: &Ledger, queue: Receiver<Commit>, outcomes: Sender<Result<(), Refusal>>, wake: impl Fn()) {
    let (written, failures) = (counter!("moid_log_entries_total"), counter!("moid_commit_failures_total"));
    let seconds = histogram!("moid_commit_seconds");
    loop {
        let Commit { entries, head, answers } = match queue.recv_timeout(PROBE_EVERY) {
            Ok(commit) => commit,
            Err(RecvTimeoutError::Disconnected) => return,
            Err(RecvTimeoutError::Timeout) => {
                wake();
                continue;
            }
        };
        let started = Instant::now();
        let outcome = commit(ledger, &entries, &head);
        if outcome.is_ok() {
            written.increment(entries.len() as u64);
            seconds.record(started.elapsed());
        } else {
            failures.increment(1);
        }
        ledger.measure_health();
        outcomes.send(outcome.clone()).ok();
        wake();
        answers.into_iter().for_each(|answer| answer(outcome.clone()));
    }
}

fn commit(ledger: &Ledger, entries: &[Entry], head: &Head) -> Result<(), Refusal> {
    if ledger.health().obstacle() == Some(Obstacle::Broken) {
        return Err(broken());
    }
    let committed = match ledger.shared() {
        Some(shared) if entries.is_empty() => shared.confirm(),
        _ => ledger.commit(entries, head),
    };
    match committed.as_ref().map_err(Obstacle::from) {
        // A confirmation says nothing of this process's disk.
        Ok(()) if entries.is_empty() => {}
        Err(Obstacle::Store) => ledger.health().set(Some(Obstacle::Broken)),
        found => ledger.health().set(found.err()),
    }
    Ok(committed?)
}

fn broken() -> Refusal {
    Obstacle::Broken.into()
}
