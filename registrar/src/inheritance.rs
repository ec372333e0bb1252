//! Writes the versions that records are owed once the record whose level they follow has been raised.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use moid_proto::v1::Receipt;
use tokio::sync::mpsc::Sender;

use crate::writer::{self, Job};
use crate::{Ledger, Registrar, decide};

const LOOK_EVERY: Duration = Duration::from_millis(500);

/// Writes the versions that are owed when no request is waiting for them. Dropping it stops that.
pub(crate) struct Settler(Option<(mpsc::Sender<()>, JoinHandle<()>)>);

impl Registrar {
    /// Gives the receipt once the heirs that its change raised have their versions. The change stands if that fails.
    pub(crate) async fn after_heirs(&self, mut receipt: Receipt) -> Receipt {
        let mut goes_on = true;
        while self.ledger().state().is_owing_for(&receipt) {
            if !goes_on {
                let late = "its items are closed on this node, but their versions are not all written yet, so mirrors \
                            and secondaries may still show them; the node keeps trying";
                receipt.warnings.push(late.into());
                break;
            }
            goes_on = self.queue(decide::write_owed_versions).await.unwrap_or(false);
        }
        receipt
    }
}

impl Settler {
    pub(crate) fn start(ledger: Arc<Ledger>, jobs: Sender<Job>) -> Self {
        let (stop, stopped) = mpsc::channel();
        let thread = thread::spawn(move || {
            let mut pause = Duration::ZERO;
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                let is_owing = ledger.state().owed_versions() > 0 && ledger.state().hold.is_none();
                let write = || {
                    let (job, answer) = writer::job(decide::write_owed_versions);
                    jobs.try_send(job).is_ok() && matches!(answer.blocking_recv(), Ok(Ok(true)))
                };
                pause = if is_owing && write() { Duration::ZERO } else { LOOK_EVERY };
            }
        });
        Self(Some((stop, thread)))
    }
}

impl Drop for Settler {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            thread.join().ok();
        }
    }
}
