//! Carries out erasures in a log's files and in its database. Every step can be repeated, and the file `erased` is written
//! last, so a start after a kill begins again from the log.

use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use metrics::gauge;

use super::{Order, Signal, TICK};
use crate::live::erased_store::Pending;
use crate::live::ledger::Ledger;
use crate::live::shared::SharedLog;
use crate::store::{PostgresStore, StoreError};

/// The entries of a large erasure come one after another. The work waits for the last, but no longer than this.
const PATIENCE: Duration = Duration::from_secs(60);
const QUIET: Duration = Duration::from_millis(500);
const AFTER_FAILURE: Duration = Duration::from_secs(5);

/// Which connection to the database has been seen to have the erasures up to which entry. After a failover, another server
/// may lack rows that were replaced.
#[derive(Clone, Copy, Default, PartialEq)]
struct Checked {
    connection: u64,
    last: u64,
}

pub(super) fn run(ledger: &Ledger, signal: &Signal) {
    let (node, progress) = (ledger.state().node().to_owned(), &ledger.erasing);
    let (pending, mut checked) = (gauge!("moid_erasure_pending", "log" => node.clone()), Checked::default());
    pending.set(0.0);
    while signal.rest(TICK) {
        let (mut last, began) = (ledger.state().erasures().last(), Instant::now());
        let is_unchecked = ledger.shared().is_some_and(|it| checked != Checked { connection: it.connections(), last });
        if last == 0 || last == progress.done.load(SeqCst) && !is_unchecked {
            continue;
        }
        pending.set(1.0);
        while began.elapsed() < PATIENCE && signal.rest(QUIET) {
            let latest = ledger.state().erasures().last();
            if std::mem::replace(&mut last, latest) == latest {
                break;
            }
        }
        let failure = carry_out(ledger, signal, last, &mut checked).err().map(Into::into);
        let known = std::mem::replace(&mut *progress.failure.lock(), failure.clone());
        let Some(cause) = failure else {
            pending.set(0.0);
            continue;
        };
        if known.as_ref() != Some(&cause) {
            tracing::error!(log = node, %cause, "an erasure cannot be carried out in the files; trying again");
        }
        signal.rest(AFTER_FAILURE);
    }
}

/// It also ends well when it is told to stop.
fn carry_out(ledger: &Ledger, signal: &Signal, last: u64, checked: &mut Checked) -> Result<(), StoreError> {
    let (progress, goes_on) = (&ledger.erasing, || signal.order() == Order::Work);
    progress.asked.store(last, SeqCst);
    if !ledger.store.rewrite(last, goes_on)? {
        return Ok(());
    }
    if let Some(shared) = ledger.shared() {
        replace_rows(ledger, shared, last, checked, goes_on)?;
    }
    while progress.due(&progress.snapshot).or(progress.due(&progress.metadata)).is_some() && signal.rest(TICK) {}
    if goes_on() && last > progress.done.load(SeqCst) {
        ledger.files().set_erased(last)?;
        progress.done.store(last, SeqCst);
        tracing::info!(log = ledger.state().node(), entry = last, "an erasure has been carried out in the log's files");
    }
    Ok(())
}

fn replace_rows(
    ledger: &Ledger,
    shared: &SharedLog,
    last: u64,
    checked: &mut Checked,
    goes_on: impl Fn() -> bool,
) -> Result<(), StoreError> {
    if checked.connection != shared.connections() {
        *checked = Checked { connection: shared.connections(), last: 0 };
    }
    let database = PostgresStore::new(shared.database().clone());
    database.connect()?;
    let erasures = ledger.state().erasures().after(checked.last).to_vec();
    for erasure in erasures.into_iter().take_while(|erasure| *erasure <= last && goes_on()) {
        // A row must not be replaced where the entry that vouches for it is missing.
        if database.refresh()? < erasure {
            return Err(StoreError::Database(moid_proto::notice!(ENTRY_MISSING, entry = erasure)));
        }
        let mut pending = Pending::default();
        pending.add(&ledger.entry(erasure)?);
        database.replace(&pending.numbers(), &|number, entry| pending.apply(number, entry))?;
        checked.last = erasure;
    }
    Ok(())
}
