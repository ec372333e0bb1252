//! Writes that the node makes by itself, in steps between the requests.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use moid_ledger::State;
use moid_proto::Refusal;

use super::{Queue, Writer};

const LOOK_EVERY: Duration = Duration::from_millis(500);

/// A thread that does one kind of work whenever it is due. Dropping this stops it.
pub(crate) struct Chore(Option<(mpsc::Sender<()>, JoinHandle<()>)>);

impl Chore {
    /// `step` does a bounded part of the work, and gives whether there may be more.
    pub(crate) fn start(
        queue: Queue,
        is_due: fn(&State) -> bool,
        step: fn(&mut Writer) -> Result<bool, Refusal>,
    ) -> Self {
        let (stop, stopped) = mpsc::channel();
        let thread = thread::spawn(move || {
            let ledger = queue.ledger();
            let mut pause = Duration::ZERO;
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                let may_step = is_due(&ledger.state()) && ledger.state().hold().is_none();
                let has_more = may_step && matches!(queue.run(step), Some(Ok(true)));
                pause = if has_more { Duration::ZERO } else { LOOK_EVERY };
            }
        });
        Self(Some((stop, thread)))
    }
}

impl Drop for Chore {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            thread.join().ok();
        }
    }
}
