//! The file that says which format a log has, and how far it reaches.
//!
//! A log that has lost its end looks like one that was never longer. This file is written after each commit and synced
//! within a second, so it is never ahead of the log, and a log behind it is damaged.

use std::fs::{File, OpenOptions, TryLockError};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use moid_proto::notice;
use moid_proto::signing::{hash, hex};

use super::{FOLDER_FORMAT, StoreError};

const SYNC_EVERY: Duration = Duration::from_millis(900);

/// The open file, which is also the lock that keeps a second process out.
pub(super) struct Position {
    file: Arc<File>,
    syncer: Option<(SyncSender<()>, JoinHandle<()>)>,
}

#[derive(Clone, Copy)]
pub(super) struct Recorded {
    pub(super) format: u32,
    pub(super) number: u64,
}

impl Position {
    pub(super) const FILE: &str = "position";

    /// Makes an empty file if `folder` has none.
    pub(super) fn lock(folder: &Path) -> Result<Self, StoreError> {
        let path = folder.join(Self::FILE);
        let file = OpenOptions::new().read(true).write(true).create(true).truncate(false).open(path)?;
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => StoreError::InUse,
            TryLockError::Error(error) => error.into(),
        })?;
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
        Ok(Self { file, syncer: Some((stop, syncer)) })
    }

    /// `None` for an empty file.
    pub(super) fn read(&self) -> Result<Option<Recorded>, StoreError> {
        let mut bytes = [0; 256];
        let length = self.file.read_at(&mut bytes, 0)?;
        (length > 0).then(|| parse(&String::from_utf8_lossy(&bytes[..length]))).transpose()
    }

    /// The line has a fixed length and fits one sector, so it is never half written.
    pub(super) fn write(&self, number: u64) -> Result<(), StoreError> {
        Ok(self.file.write_all_at(line(FOLDER_FORMAT, number).as_bytes(), 0)?)
    }

    /// Writes durably over whatever the file holds.
    pub(super) fn replace(&self, number: u64) -> Result<(), StoreError> {
        self.write(number)?;
        self.file.set_len(line(FOLDER_FORMAT, number).len() as u64)?;
        self.sync()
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

fn line(format: u32, number: u64) -> String {
    let fields = format!("moid-log {format} {number:020}");
    format!("{fields} {}\n", hex(&hash(fields.as_bytes())[..4]))
}

fn parse(text: &str) -> Result<Recorded, StoreError> {
    let mut fields = text.strip_prefix("moid-log ").unwrap_or_default().split(' ');
    match (fields.next().and_then(|it| it.parse().ok()), fields.next().and_then(|it| it.parse().ok())) {
        (Some(format), _) if format > FOLDER_FORMAT => Err(StoreError::Newer(format)),
        (Some(format @ 1..), Some(number)) if line(format, number) == text => Ok(Recorded { format, number }),
        _ => Err(StoreError::Damaged(notice!(POSITION_FILE_UNREADABLE))),
    }
}
