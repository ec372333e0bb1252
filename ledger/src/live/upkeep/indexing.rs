//! Keeps the index of deliveries near the end of a node's own log, so that a request has little to add to it. It keeps
//! its priority, as the writer may wait for it.

use std::time::Duration;

use super::{Signal, TICK};
use crate::live::deliveries::Deliveries;
use crate::live::ledger::Ledger;

const AFTER_FAILURE: Duration = Duration::from_secs(60);

pub(super) fn run(ledger: &Ledger, signal: &Signal) {
    // A mirror has no keys, and is never asked for the deliveries of a file.
    if ledger.keyring.get().is_none() {
        return;
    }
    let mut pause = Duration::ZERO;
    while signal.rest(pause) {
        pause = match Deliveries::of(ledger).feed_index() {
            Ok(true) => Duration::ZERO,
            Ok(false) => TICK,
            Err(error) => {
                tracing::warn!(%error, "the index of deliveries cannot be fed");
                AFTER_FAILURE
            }
        };
    }
    ledger.delivery_index.close();
}
