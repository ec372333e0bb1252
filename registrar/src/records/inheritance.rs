//! Writes the versions that records are owed once the record whose level they follow has been raised.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::current::write_owed_versions;
use crate::writer::Queue;

const LOOK_EVERY: Duration = Duration::from_millis(500);

/// Writes the versions that are owed when no request is waiting for them. Dropping it stops that.
pub(super) struct CatchUp(Option<(mpsc::Sender<()>, JoinHandle<()>)>);

impl CatchUp {
    pub(super) fn start(queue: Queue) -> Self {
        let (stop, stopped) = mpsc::channel();
        let thread = thread::spawn(move || {
            let ledger = queue.ledger();
            let mut pause = Duration::ZERO;
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                let is_owing = ledger.state().pending_versions() > 0 && ledger.state().hold().is_none();
                let write = || matches!(queue.run(write_owed_versions), Some(Ok(true)));
                pause = if is_owing && write() { Duration::ZERO } else { LOOK_EVERY };
            }
        });
        Self(Some((stop, thread)))
    }
}

impl Drop for CatchUp {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            thread.join().ok();
        }
    }
}
