//! Reads the whole log after each start and once a day, as a start from a snapshot does not: every frame's checksum,
//! and every hash of the chain, up to the head that is in memory.

use std::time::Duration;

use metrics::gauge;
use moid_proto::notice;

use super::{Order, Signal, TICK, lower_priority};
use crate::live::ledger::Ledger;
use crate::log::{Awaited, Entry, Hashed, Head};
use crate::store::{self, StoreError};

const EVERY: Duration = Duration::from_secs(24 * 60 * 60);
const AFTER_FAILURE: Duration = Duration::from_secs(60);
const RETRIES: u32 = 2;

pub(super) fn run(ledger: &Ledger, signal: &Signal) {
    lower_priority();
    let node = ledger.state().node().to_owned();
    let damaged = gauge!("moid_log_damaged", "log" => node.clone());
    let checked = gauge!("moid_log_checked_timestamp_seconds", "log" => node.clone());
    damaged.set(0.0);
    // A start without a snapshot has just checked it all.
    let mut pause = if ledger.loaded_at == 0 { EVERY } else { TICK };
    if pause == EVERY {
        checked.set(ledger.now_ms() as f64 / 1e3);
    }
    let (mut waited, mut failures) = (Duration::ZERO, 0);
    while signal.rest(TICK) {
        waited += TICK;
        // A reader that has met damage does not wait for the next day.
        if waited < pause && !ledger.take_suspicion() {
            continue;
        }
        match check(ledger, signal) {
            Ok(()) if signal.order() != Order::Work => return,
            Ok(()) => failures = 0,
            // Such as too many open files. A bad sector fails every time.
            Err(error) if !matches!(error, StoreError::Damaged(_)) && failures < RETRIES => {
                tracing::warn!(log = node, %error, "the log cannot be read, and is checked again in a minute");
                (failures, waited, pause) = (failures + 1, Duration::ZERO, TICK);
                signal.rest(AFTER_FAILURE);
                continue;
            }
            Err(error) => {
                tracing::error!(log = node, %error, "the log fails its check; see `moid repair --help`");
                ledger.mark_damaged();
                damaged.set(1.0);
                checked.set(ledger.now_ms() as f64 / 1e3);
                return;
            }
        }
        checked.set(ledger.now_ms() as f64 / 1e3);
        (waited, pause) = (Duration::ZERO, EVERY);
    }
}

fn check(ledger: &Ledger, signal: &Signal) -> Result<(), StoreError> {
    let known = ledger.state().head().clone();
    let (mut head, mut awaited) = (Head::empty(&known.node), Awaited::default());
    for (number, entry) in (1..=known.number).zip(store::entries(ledger.store(), 0)) {
        if signal.order() != Order::Work {
            return Ok(());
        }
        head.follow(&Hashed::new(Entry::decode(number, entry?)?), &mut awaited)?;
    }
    // An erasure may have come since the check began, and a copy may not have reached one yet.
    if ledger.is_original() && ledger.store().end() == known.number {
        awaited.check_none()?;
    }
    if head == known { Ok(()) } else { Err(StoreError::Damaged(notice!(ENTRY_REPLACED, entry = known.number))) }
}
