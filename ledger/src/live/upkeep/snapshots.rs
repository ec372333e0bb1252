//! When a snapshot is taken. Each holds up commits for a time that grows with the log, so a longer log gets fewer.

use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use metrics::gauge;

use super::{Order, Signal, TICK};
use crate::live::ledger::Ledger;
use crate::live::snapshot;

/// A start after a crash applies at most this many entries, or an eighth of the log.
const BUSY_ENTRIES: u64 = 250_000;
/// After this long without a commit, far fewer are worth a snapshot.
const REST: Duration = Duration::from_secs(2);
const RESTING_ENTRIES: u64 = 5_000;
const AFTER_FAILURE: Duration = Duration::from_secs(60);

pub(super) fn run(ledger: &Ledger, signal: &Signal) {
    let (mut covered, mut seen) = (ledger.loaded_at, (0, Instant::now()));
    let measured = gauge!("moid_snapshot_position", "log" => ledger.state().node().to_owned());
    measured.set(covered as f64);
    let take = |covered: &mut u64| {
        let taken = snapshot::save(ledger).inspect_err(|error| tracing::warn!(%error, "no snapshot can be taken"));
        *covered = *taken.as_ref().unwrap_or(covered);
        measured.set(*covered as f64);
        taken.is_ok()
    };
    let is_bad_copy = || ledger.is_damaged() && ledger.shared().is_some();
    while signal.rest(TICK) && !is_bad_copy() {
        if let Some(due) = ledger.erasing.due(&ledger.erasing.snapshot) {
            ledger.drop_old_urls();
            snapshot::discard(ledger.files().folder());
            covered = 0;
            take(&mut covered);
            ledger.erasing.snapshot.store(due, SeqCst);
        }
        let position = ledger.state().position();
        if position != seen.0 {
            seen = (position, Instant::now());
        }
        let due =
            if seen.1.elapsed() < REST { BUSY_ENTRIES.max(position / 8) } else { RESTING_ENTRIES.max(position / 64) };
        if position - covered >= due && !take(&mut covered) {
            signal.rest(AFTER_FAILURE);
        }
    }
    if is_bad_copy() {
        // The next start then meets the damage, and fetches its copy again.
        snapshot::discard(ledger.files().folder());
    } else if signal.order() == Order::Finish && ledger.state().position() > covered {
        take(&mut covered);
    }
}
