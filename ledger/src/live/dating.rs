//! How far in time a log is complete, while entries that have been dated are on their way to being visible.

use parking_lot::Mutex;

use crate::clock::Clock;

/// The last entry that has been dated, and a time that none of those which are not yet visible is before.
#[derive(Default)]
pub(super) struct Dating(Mutex<(u64, i64)>);

impl Dating {
    /// Reads the clock for the entries up to `last`. Those up to `position` are visible.
    pub(super) fn date(&self, clock: &Clock, last: u64, position: u64) -> i64 {
        let mut dating = self.0.lock();
        let now = clock.now_ms();
        *dating = (last, if dating.0 > position { dating.1 } else { now });
        now
    }

    /// The time, with both values as they are at that time.
    pub(super) fn read(&self, clock: &Clock) -> (i64, (u64, i64)) {
        let dating = self.0.lock();
        (clock.now_ms(), *dating)
    }
}
