//! The pauses between tries while a peer is down.

use std::time::Duration;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

/// Waits longer after each failure, by a little more or less, so that nodes do not all come back at once.
pub(super) struct Backoff {
    pause: Duration,
}

impl Backoff {
    pub(super) fn new() -> Self {
        Self::starting_at(FIRST_PAUSE)
    }

    pub(super) fn starting_at(pause: Duration) -> Self {
        Self { pause }
    }

    pub(super) fn next(&mut self) -> Duration {
        let pause = self.pause.mul_f64(rand::random_range(0.75..1.25));
        self.pause = LONGEST_PAUSE.min(self.pause * 2);
        pause
    }
}
