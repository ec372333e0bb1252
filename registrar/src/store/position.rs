//! The file beside sled's that says how far the log reaches.
//!
//! sled can take a corrupt message for the end of its log, and open with less than it had. This file is written after
//! each commit and synced within a second, so it is never ahead of the log, and a log behind it is damaged.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use moid_proto::signing::{hex, sha256};

use super::{FORMAT, StoreError};

const SYNC_EVERY: Duration = Duration::from_millis(900);

/// The open file, which is also the lock that keeps a second process out.
pub(super) struct Position {
    file: Arc<File>,
    syncer: Option<(SyncSender<()>, JoinHandle<()>)>,
}

impl Position {
    /// Locks the file, and gives the number in it, or `None` for an empty file.
    pub(super) fn open(path: &Path) -> Result<(Self, Option<u64>), StoreError> {
        let mut file = OpenOptions::new().read(true).write(true).create(true).truncate(false).open(path)?;
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => StoreError::InUse,
            TryLockError::Error(error) => error.into(),
        })?;
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)?;
        let number = if bytes.is_empty() { None } else { Some(parse(&String::from_utf8_lossy(&bytes))?) };

        let file = Arc::new(file);
        let (stop, stopped) = mpsc::sync_channel(0);
        let synced = Arc::clone(&file);
        let syncer = thread::Builder::new().name("moid-position".into()).spawn(move || {
            let mut running = true;
            while running {
                running = stopped.recv_timeout(SYNC_EVERY) == Err(RecvTimeoutError::Timeout);
                if let Err(error) = synced.sync_data() {
                    tracing::error!(%error, "the position file cannot be synced");
                }
            }
        })?;
        Ok((Self { file, syncer: Some((stop, syncer)) }, number))
    }

    /// The line has a fixed length and fits one sector, so it is never half written.
    pub(super) fn write(&self, number: u64) -> Result<(), StoreError> {
        Ok(self.file.write_all_at(line(number).as_bytes(), 0)?)
    }

    pub(super) fn sync(&self) -> Result<(), StoreError> {
        Ok(self.file.sync_all()?)
    }
}

impl Drop for Position {
    fn drop(&mut self) {
        if let Some((stop, syncer)) = self.syncer.take() {
            drop(stop);
            syncer.join().ok();
        }
    }
}

fn line(number: u64) -> String {
    let fields = format!("moid-log {FORMAT} {number:020}");
    format!("{fields} {}\n", hex(&sha256(fields.as_bytes())[..4]))
}

fn parse(text: &str) -> Result<u64, StoreError> {
    let fields: Vec<&str> = text.split(' ').collect();
    if let ["moid-log", format, ..] = fields[..]
        && let Ok(format) = format.parse::<u32>()
        && format > FORMAT
    {
        return Err(StoreError::Newer(format));
    }
    let number = fields.get(2).and_then(|number| number.parse().ok());
    number.filter(|number| line(*number) == text).ok_or(StoreError::Damaged("its position file is unreadable".into()))
}
