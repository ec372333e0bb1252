//! What happens behind a log's commits, each on a thread of its own: snapshots, the feeding of the metadata store and
//! of the index of deliveries, the check of the whole log, erasures, and the writing of the security log.

mod check;
mod erasing;
mod feeding;
mod indexing;
mod snapshots;

use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use super::ledger::Ledger;

/// How often a task looks at the log's position.
const TICK: Duration = Duration::from_millis(250);

/// Dropping it stops the work, and leaves the files ready for the next start.
pub struct Upkeep {
    signal: Arc<Signal>,
    threads: Vec<JoinHandle<()>>,
}

#[derive(Default)]
struct Signal {
    order: Mutex<Order>,
    changed: Condvar,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Order {
    #[default]
    Work,
    Finish,
    Abandon,
}

type Task = fn(&Ledger, &Signal);

impl Upkeep {
    pub fn start(ledger: &Arc<Ledger>) -> io::Result<Self> {
        let mut upkeep = Self { signal: Arc::default(), threads: Vec::new() };
        let tasks: [(&str, Task); 6] = [
            ("moid-snapshot", snapshots::run),
            ("moid-metadata", feeding::run),
            ("moid-deliveries", indexing::run),
            ("moid-check", check::run),
            ("moid-erasure", erasing::run),
            ("moid-security", write_security_log),
        ];
        for (name, task) in tasks {
            let (ledger, signal) = (Arc::clone(ledger), Arc::clone(&upkeep.signal));
            upkeep.threads.push(thread::Builder::new().name(name.into()).spawn(move || task(&ledger, &signal))?);
        }
        Ok(upkeep)
    }

    /// Stops the work on files that are about to be deleted.
    pub(crate) fn abandon(&mut self) {
        self.stop(Order::Abandon);
    }

    fn stop(&mut self, order: Order) {
        *self.signal.order.lock() = order;
        self.signal.changed.notify_all();
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

impl Drop for Upkeep {
    fn drop(&mut self) {
        self.stop(Order::Finish);
    }
}

impl Signal {
    fn order(&self) -> Order {
        *self.order.lock()
    }

    /// Waits that long, and gives whether the work goes on.
    fn rest(&self, time: Duration) -> bool {
        let mut order = self.order.lock();
        self.changed.wait_while_for(&mut order, |order| *order == Order::Work, time);
        *order == Order::Work
    }
}

fn write_security_log(ledger: &Ledger, signal: &Signal) {
    let Some(security) = ledger.security() else { return };
    while signal.rest(TICK) {
        security.log.write();
    }
    security.log.write();
}

/// On Linux this concerns the calling thread, and those that are started from it. It stops short of the lowest
/// priority, as a commit waits for the moments in which such a thread holds the state.
pub fn lower_priority() {
    #[cfg(target_os = "linux")]
    #[allow(unsafe_code)]
    // SAFETY: the call takes a number and touches no memory.
    unsafe {
        libc::nice(10);
    }
}
