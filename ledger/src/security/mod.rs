//! What is kept of access to a node, apart from its log: who is signed in, and what strangers and readers have done.
//! Anyone can cause these events, so they are bounded in size and in time, and never permanent.

mod days;
mod frames;
mod recording;
mod sessions;
#[cfg(test)]
mod tests;

use std::path::Path;

pub(crate) use self::days::Days;
pub(crate) use self::recording::SECURITY_LOG_DAYS;
pub use self::recording::SecurityLog;
pub use self::sessions::SessionStore;
use crate::clock::Clock;
use crate::store::Database;

/// In the data folder.
const FOLDER: &str = "security";

pub struct Security {
    pub log: SecurityLog,
    pub sessions: SessionStore,
}

impl Security {
    /// With a database, the processes of a node share both through it. Nothing is written yet.
    pub(crate) fn open(data: &Path, database: Option<&Database>, clock: &Clock, kept_days: u16) -> Self {
        Self {
            log: SecurityLog::new(Days::new(data, database), clock.clone(), kept_days),
            sessions: SessionStore::open(data, database, clock.clone()),
        }
    }
}
