//! The threads behind the counter: one writes its hits to the disk, and one shares the files through PostgreSQL.

use std::io;
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::Usage;

/// How often the hits are collected, and so how late after midnight one can still count for the day before.
const TICK: Duration = Duration::from_millis(250);
/// Hits are written when they are this old or this many.
const WRITE_EVERY: Duration = Duration::from_secs(3);
const WRITE_BYTES: usize = 4 << 20;
const SHARE_EVERY: Duration = Duration::from_secs(2);

/// Dropping it writes and shares what has been counted until then.
pub struct UsageUpkeep(Vec<(mpsc::Sender<()>, JoinHandle<()>)>);

impl UsageUpkeep {
    pub fn start(usage: &Arc<Usage>) -> io::Result<Self> {
        let (mut upkeep, writing, mut written) = (Self(Vec::new()), Arc::clone(usage), Instant::now());
        upkeep.repeat("moid-usage", TICK, move |is_last| {
            let (bytes, is_new_day) = writing.collect();
            if is_last || is_new_day || bytes >= WRITE_BYTES || written.elapsed() >= WRITE_EVERY {
                writing.write();
                written = Instant::now();
            }
        })?;
        if usage.table.is_some() {
            let sharing = Arc::clone(usage);
            upkeep.repeat("moid-usage-share", SHARE_EVERY, move |_| sharing.share_changes())?;
        }
        Ok(upkeep)
    }

    /// `work` is told when it runs for the last time.
    fn repeat(&mut self, name: &str, every: Duration, mut work: impl FnMut(bool) + Send + 'static) -> io::Result<()> {
        let (stop, stopped) = mpsc::channel();
        let thread = thread::Builder::new().name(name.into()).spawn(move || {
            while stopped.recv_timeout(every) == Err(mpsc::RecvTimeoutError::Timeout) {
                work(false);
            }
            work(true);
        })?;
        self.0.push((stop, thread));
        Ok(())
    }
}

impl Drop for UsageUpkeep {
    fn drop(&mut self) {
        for (stop, thread) in self.0.drain(..) {
            drop(stop);
            thread.join().ok();
        }
    }
}
