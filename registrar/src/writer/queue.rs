//! The way to the writer's thread. Every decision goes through this queue, and is answered once it is durable.

use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use moid_ledger::{Caller, Ledger, Upkeep};
use moid_proto::{Kind, Refusal, notice};
use tokio::sync::mpsc;

use super::{Job, Writer, job};

/// Requests that may wait for the writer. Beyond that, callers are told to try again.
const CAPACITY: usize = 4_096;

/// Clones share it, and dropping the last one finishes the queued writes.
#[derive(Clone)]
pub(crate) struct Queue(Arc<Inner>);

struct Inner {
    ledger: Arc<Ledger>,
    writer: Option<(mpsc::Sender<Job>, JoinHandle<()>)>,
    /// It is dropped after the last commit, and takes a snapshot then.
    _upkeep: Upkeep,
}

impl Queue {
    /// Gives the writer a thread of its own.
    pub(crate) fn start(writer: Writer) -> io::Result<Self> {
        let ledger = Arc::clone(&writer.ledger);
        let _upkeep = Upkeep::start(&ledger)?;
        let (jobs, waiting) = mpsc::channel(CAPACITY);
        let own_queue = jobs.downgrade();
        let thread = thread::spawn(move || writer.serve(waiting, own_queue));
        Ok(Self(Arc::new(Inner { ledger, writer: Some((jobs, thread)), _upkeep })))
    }

    pub(crate) fn ledger(&self) -> &Arc<Ledger> {
        &self.0.ledger
    }

    /// Queues a decision. Anonymous callers are turned away here, so that they cannot fill the queue, and so
    /// are auditors.
    pub(crate) fn decide<R: Send + 'static, T: Send + 'static>(
        &self,
        caller: Caller,
        request: R,
        decision: fn(&mut Writer, &Caller, R) -> Result<T, Refusal>,
    ) -> impl Future<Output = Result<T, Refusal>> + use<R, T> {
        let queued = caller.may_change().map(|()| self.submit(move |writer| decision(writer, &caller, request)));
        async move { queued?.await }
    }

    /// Queues a decision at once, and gives its result once that is durable.
    pub(crate) fn submit<T: Send + 'static, D: FnOnce(&mut Writer) -> Result<T, Refusal> + Send + 'static>(
        &self,
        decision: D,
    ) -> impl Future<Output = Result<T, Refusal>> + use<T, D> {
        self.submit_while_held(move |writer| {
            writer.ledger.state().check_unheld()?;
            decision(writer)
        })
    }

    pub(crate) fn submit_while_held<
        T: Send + 'static,
        D: FnOnce(&mut Writer) -> Result<T, Refusal> + Send + 'static,
    >(
        &self,
        decision: D,
    ) -> impl Future<Output = Result<T, Refusal>> + use<T, D> {
        let (job, answer) = job(decision);
        let queued = match self.0.writer.as_ref().map(|(jobs, _)| jobs.try_send(job)) {
            Some(Ok(())) => Ok(answer),
            Some(Err(mpsc::error::TrySendError::Full(_))) => {
                Err(Kind::Busy.because(notice!(TRY_AGAIN, message = notice!(TOO_MANY_WRITES))))
            }
            _ => Err(Kind::Unavailable.because(notice!(WRITER_STOPPED))),
        };
        async move { queued?.await.unwrap_or_else(|_| Err(Refusal::in_doubt(notice!(WRITER_STOPPED)))) }
    }

    /// For a thread of the node's own, which waits for the result. Gives `None` if the queue has no room.
    pub(crate) fn run<T: Send + 'static>(
        &self,
        decision: fn(&mut Writer) -> Result<T, Refusal>,
    ) -> Option<Result<T, Refusal>> {
        let (job, answer) = job(decision);
        self.0.writer.as_ref()?.0.try_send(job).ok()?;
        answer.blocking_recv().ok()
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        if let Some((jobs, writer)) = self.writer.take() {
            drop(jobs);
            writer.join().ok();
        }
    }
}
