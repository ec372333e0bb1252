//! When this process last gave out a backup, for an alert. It is a file beside the log, so a restored node has none.

use std::fs;

use metrics::gauge;
use moid_proto::{Kind, Refusal, notice};

use crate::live::Ledger;
use crate::store::{Keyring, write_private};

/// Seconds since 1970, in decimal.
const LAST_BACKUP: &str = "last-backup";

/// Shows the stored time as a metric, or zero if there is none. This blocks.
pub fn measure_last_backup(ledger: &Ledger, keyring: &Keyring) {
    let seconds = fs::read_to_string(keyring.path(LAST_BACKUP)).ok().and_then(|text| text.trim().parse::<i64>().ok());
    let node = ledger.state().node().to_owned();
    gauge!("moid_last_backup_timestamp_seconds", "node" => node).set(seconds.unwrap_or(0) as f64);
}

/// This blocks.
pub(crate) fn note_backup(ledger: &Ledger, keyring: &Keyring) -> Result<(), Refusal> {
    let stored = write_private(&keyring.path(LAST_BACKUP), format!("{}\n", ledger.now_ms() / 1_000).as_bytes());
    stored.map_err(|cause| Kind::Unavailable.because(notice!(BACKUP_TIME_NOT_STORED, cause)))?;
    measure_last_backup(ledger, keyring);
    Ok(())
}
