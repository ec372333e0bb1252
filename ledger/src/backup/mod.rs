//! Keeping a log safe: backups, audits, restores, repairs, and custody.

mod audit;
mod beside;
mod custody;
mod file;
mod last;
mod mirrors;
mod place;
mod repair;
mod restore;

pub(crate) use self::audit::audit_ledger;
pub use self::audit::{audit_backup, audit_place};
pub use self::custody::{Appointment, CustodyFolder, TakeOver, TakenOver};
pub use self::file::Backup;
pub use self::last::measure_last_backup;
pub(crate) use self::last::note_backup;
pub use self::place::Place;
pub use self::repair::{Inspection, Repaired};
pub use self::restore::{RestoreError, restore};
