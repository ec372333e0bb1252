//! Feeds the metadata store from the log. It waits while an import is under way, and skips what is no longer current.

use std::io;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use metrics::{Gauge, gauge};

use super::{Order, Signal, TICK, lower_priority};
use crate::live::ledger::Ledger;
use crate::store::{StoreError, free_bytes};

/// More entries than this in a tick are an import.
const BULK: u64 = 1_000;
/// sled cannot go on after a write has failed, and the log has the first claim to the disk.
const DISK_RESERVE: u64 = 64 << 20;
const AFTER_FAILURE: Duration = Duration::from_secs(60);

pub(super) fn run(ledger: &Ledger, signal: &Signal) {
    lower_priority();
    let measured = gauge!("moid_metadata_position", "log" => ledger.state().node().to_owned());
    let mut pause = TICK;
    while signal.rest(pause) {
        let Err(error) = serve(ledger, signal, &measured) else { return };
        measured.set(0.0);
        tracing::warn!(%error, "the metadata store is set aside; reads go to the log");
        ledger.metadata.discard(ledger.files()).ok();
        pause = (pause * 4).min(AFTER_FAILURE);
    }
}

/// Ends well only when it is told to.
fn serve(ledger: &Ledger, signal: &Signal, measured: &Gauge) -> Result<(), StoreError> {
    let (store, log) = (&ledger.metadata, ledger.files());
    let has_room = || Ok::<_, StoreError>(free_bytes(log.folder())? > DISK_RESERVE);
    // sled keeps the bytes of what it has replaced, so after an erasure it is built again.
    let erase = || {
        let Some(due) = ledger.erasing.due(&ledger.erasing.metadata) else { return Ok::<_, StoreError>(false) };
        store.discard(log)?;
        ledger.erasing.metadata.store(due, SeqCst);
        Ok(true)
    };
    while erase()? || !has_room()? {
        if !signal.rest(TICK) {
            return Ok(());
        }
    }
    let (mut fed, mut seen) = (store.open(log)?, ledger.state().position());
    measured.set(fed as f64);
    while signal.rest(TICK) {
        if store.has_failed() {
            return Err(io::Error::other("a read of it failed").into());
        }
        if erase()? {
            fed = store.open(log)?;
            measured.set(fed as f64);
        }
        let (before, earlier) = (fed, std::mem::replace(&mut seen, ledger.state().position()));
        let goes_on = || signal.order() == Order::Work && ledger.erasing.due(&ledger.erasing.metadata).is_none();
        while fed < seen && ledger.state().position() - earlier <= BULK && goes_on() && has_room()? {
            fed = feed(ledger, fed, seen)?;
            measured.set(fed as f64);
        }
        if fed > before {
            store.flush()?;
        }
    }
    if signal.order() == Order::Finish {
        return store.seal(log, fed);
    }
    store.drop_tree();
    Ok(())
}

/// Takes in a stretch of the entries after `fed` and up to `last`, and gives the last that it has dealt with.
fn feed(ledger: &Ledger, fed: u64, last: u64) -> Result<u64, StoreError> {
    // The check of the log reports an entry that cannot be read.
    let Ok(mut entries) = ledger.store().read_from(fed + 1) else { return Ok(fed + 1) };
    entries.truncate((last - fed) as usize);
    let end = fed + entries.len() as u64;
    let arcs: Vec<_> = {
        let state = ledger.state();
        (fed + 1..=end).map(|number| state.index().catalogue().row(number).map(|row| row.arc)).collect()
    };
    for ((number, entry), arc) in (fed + 1..).zip(entries).zip(arcs) {
        if let Some(arc) = arc {
            ledger.metadata.put(arc, number, entry)?;
        }
    }
    Ok(end)
}
