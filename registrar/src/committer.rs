//! The thread that makes a group of entries durable and visible, and then answers the requests that waited for it.
//! It has one group at a time, while the writer decides the next.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use metrics::{counter, histogram};

use crate::log::{Entry, Head};
use crate::store::StoreError;
use crate::{Kind, Ledger, Refusal};

/// Answers a request, once the fate of its entries is known.
pub(crate) type Answer = Box<dyn FnOnce(Result<(), Refusal>) + Send>;
type Wake = Box<dyn Fn() + Send + Sync>;

pub(crate) struct Commit {
    /// With none, the answers wait until the entries of a shared log that they rest on are confirmed.
    pub(crate) entries: Vec<Entry>,
    /// The chain's end after them.
    pub(crate) head: Head,
    pub(crate) answers: Vec<Answer>,
}

pub(crate) struct Committer {
    running: Option<(Sender<Commit>, JoinHandle<()>)>,
    outcomes: Receiver<Result<(), Refusal>>,
    wake: Arc<OnceLock<Wake>>,
}

impl Committer {
    pub(crate) fn start(ledger: Arc<Ledger>) -> Self {
        let ((commits, queue), (report, outcomes)) = (mpsc::channel(), mpsc::channel());
        let wake = Arc::<OnceLock<Wake>>::default();
        let woken = Arc::clone(&wake);
        let thread = thread::spawn(move || {
            serve(&ledger, queue, |outcome| {
                report.send(outcome).ok();
                woken.get().into_iter().for_each(|wake| wake());
            });
        });
        Self { running: Some((commits, thread)), outcomes, wake }
    }

    /// Calls `wake` whenever an outcome is ready.
    pub(crate) fn on_outcome(&self, wake: impl Fn() + Send + Sync + 'static) {
        self.wake.set(Box::new(wake)).ok();
    }

    /// If the thread is gone, the answers are dropped, which their callers take for a failure.
    pub(crate) fn send(&self, commit: Commit) {
        if let Some((commits, _)) = &self.running {
            commits.send(commit).ok();
        }
    }

    /// The outcome of the commit that was sent, if it has ended.
    pub(crate) fn poll(&self) -> Option<Result<(), Refusal>> {
        match self.outcomes.try_recv() {
            Err(mpsc::TryRecvError::Empty) => None,
            ended => Some(ended.unwrap_or_else(|_| Err(broken()))),
        }
    }

    pub(crate) fn wait(&self) -> Result<(), Refusal> {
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

fn serve(ledger: &Ledger, queue: Receiver<Commit>, report: impl Fn(Result<(), Refusal>)) {
    let (written, failures) = (counter!("moid_log_entries_total"), counter!("moid_commit_failures_total"));
    let seconds = histogram!("moid_commit_seconds");
    // After a failed write or sync, nobody knows what the disk holds. Only a restart finds out.
    let mut is_broken = false;
    for Commit { entries, head, answers } in queue {
        let started = Instant::now();
        let outcome = if is_broken {
            Err(broken())
        } else {
            let committed = match ledger.shared() {
                Some(shared) if entries.is_empty() => shared.writer.confirm(),
                _ => ledger.commit(&entries, &head),
            };
            committed
                .inspect_err(|error| is_broken = !matches!(error, StoreError::Full | StoreError::Database(_)))
                .map_err(Refusal::from)
        };
        if outcome.is_ok() {
            written.increment(entries.len() as u64);
            seconds.record(started.elapsed());
        } else {
            failures.increment(1);
        }
        ledger.measure(outcome.is_ok());
        report(outcome.clone());
        answers.into_iter().for_each(|answer| answer(outcome.clone()));
    }
}

fn broken() -> Refusal {
    Kind::Unavailable.because("an earlier write failed, so this node only reads until it is restarted")
}
