//! The time that a new entry gets, and how far in time a log is complete.

use borsh::{BorshDeserialize, BorshSerialize};
use parking_lot::Mutex;

use crate::log::Head;
use crate::shared::SharedLog;
use crate::{Ledger, now_ms};

const DAY_MS: i64 = 24 * 60 * 60 * 1_000;
/// The start of 2025. A clock before it has lost its setting.
const EARLIEST_MS: i64 = 1_735_689_600_000;
/// No clock that has only been set wrongly by hand is this far behind.
const WILD_MS: i64 = 5 * 365 * DAY_MS;

/// The last entry that has been dated, and a time that none of those which are not yet visible is before.
#[derive(Default)]
pub struct Dating(Mutex<(u64, i64)>);

/// The times of two entries in a row, between which the clock may have gone wrong.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Leap {
    from_ms: i64,
    to_ms: i64,
}

impl Leap {
    /// Keeps the longest, until the log has stepped back or has gone on for as long again.
    pub fn note(&mut self, from_ms: i64, to_ms: i64) {
        if to_ms < from_ms || to_ms.saturating_sub(self.to_ms) > self.to_ms.saturating_sub(self.from_ms) {
            *self = Self { from_ms, to_ms };
        }
    }
}

impl Head {
    /// Time does not run backwards in a log, unless a clock that was far ahead has been corrected. That is told from a
    /// clock that is now far behind by its showing a time which the log has leapt over.
    pub fn next_time_ms(&self, now_ms: i64) -> i64 {
        let ahead = self.time_ms.saturating_sub(now_ms);
        let was_skipped = (self.leap.from_ms..self.leap.to_ms).contains(&now_ms);
        let was_wild = ahead > DAY_MS && now_ms >= EARLIEST_MS && (was_skipped || ahead > WILD_MS);
        if was_wild { now_ms } else { now_ms.max(self.time_ms) }
    }

    /// Tells the operator if the clock and the log disagree.
    pub fn check_clock(&self, now_ms: i64) {
        let (days, entry) = ((self.time_ms - now_ms).abs() / DAY_MS, self.number);
        if self.next_time_ms(now_ms) < self.time_ms {
            tracing::warn!(days, entry, "the log's last entry is dated ahead of the clock; new ones follow the clock");
        } else if self.time_ms - now_ms > 60_000 {
            tracing::warn!(days, entry, "the clock is behind the log; new entries get the time of its last");
        } else if entry > 0 && days > 366 {
            tracing::warn!(days, entry, "the clock is far ahead of the log's last entry; check that it is right");
        }
    }
}

impl Ledger {
    /// Reads the clock for the entries up to `last`, which are about to be committed.
    pub fn date(&self, last: u64) -> i64 {
        let position = self.state().position();
        let mut dating = self.dating.0.lock();
        let now = now_ms();
        *dating = (last, if dating.0 > position { dating.1 } else { now });
        now
    }

    /// Every entry that this log dates before this time, now or later, is visible already.
    pub fn complete_until_ms(&self) -> i64 {
        let (now, (dated, since_ms)) = {
            let dating = self.dating.0.lock();
            (now_ms(), *dating)
        };
        let shared = self.shared().map_or(now, SharedLog::complete_until_ms);
        let state = self.state();
        // The entries of a mirror are dated by their arrival, and those of a log each no earlier than the last.
        let last_ms = if self.keyring.get().is_some() { state.time_ms() } else { 0 };
        let until = match state.hold {
            Some(_) => last_ms,
            None if dated > state.position() => since_ms.min(shared),
            None => shared,
        };
        until.max(last_ms).min(now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::log::Facts;

    /// The days on which entries are dated, counted from the start of 2027, when the clock shows these.
    fn dated(clock: &[i64]) -> Vec<i64> {
        let (mut head, start) = (Head::empty("CMA"), EARLIEST_MS + 730 * DAY_MS);
        let date =
            |day: &i64| (head.seal(Facts::default(), None, start + day * DAY_MS).header.time_ms - start) / DAY_MS;
        clock.iter().map(date).collect()
    }

    #[test]
    fn a_clock_that_was_ahead_is_recovered_from() {
        assert_eq!(dated(&[0, 3_650, 1, 2]), [0, 3_650, 1, 2]);
        assert_eq!(dated(&[0, 30, 30, 1]), [0, 30, 30, 1]);
        assert_eq!(dated(&[3_650, 0]), [3_650, 0]);
    }

    #[test]
    fn a_clock_that_is_behind_dates_nothing_in_the_past() {
        assert_eq!(dated(&[0, 1, 0]), [0, 1, 1]);
        assert_eq!(dated(&[0, 1, -300, 2]), [0, 1, 1, 2]);
        assert_eq!(dated(&[0, -20_000]), [0, 0]);
        // Neither a quiet month nor a leap that was recovered from is a reason to trust it.
        assert_eq!(dated(&[0, 30, 35, 45, 34]), [0, 30, 35, 45, 45]);
        assert_eq!(dated(&[0, 3_650, 20, 21, 10]), [0, 3_650, 20, 21, 21]);
    }
}
