//! Reads a log of format version 1, which is in sled 0.34. A key is an entry's number and a piece's place in it. A
//! value is a flag and that piece.
//!
//! sled rewrites its files when it opens them, and cuts damaged ones short, so it is only ever given a copy.

use std::fs;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use moid_proto::notice;

use super::embedded::SEGMENTS;
use super::segments::Segments;
use super::{StoreError, free_bytes, remove_folder, surviving_panics};

pub(super) const SLED: &str = "sled";
const SCRATCH: &str = "sled.reading";
const MORE_PIECES: u8 = 0;
const ENDS_COMMIT: u8 = 2;
const BATCH_BYTES: usize = 8 << 20;

pub(super) struct OldLog {
    tree: sled::Db,
    _copy: Scratch,
}

/// A folder that goes when this does.
struct Scratch(PathBuf);

/// Copies the log in `folder`, which must reach the entry `acknowledged`, into new segments there.
pub(super) fn copy(folder: &Path, acknowledged: u64) -> Result<Segments, StoreError> {
    let new = folder.join(SEGMENTS);
    remove_folder(&new)?;
    let (old, segments) = (OldLog::open(folder)?, Segments::open(&new, 0)?);
    let end = old.end()?;
    if end < acknowledged {
        return Err(StoreError::Damaged(notice!(LOG_ENDS_EARLY, end, committed = acknowledged)));
    }
    tracing::info!(folder = %folder.display(), entries = end, "reading a log of format version 1");
    old.copy_to(&segments, end).inspect_err(|_| drop(remove_folder(&new)))?;
    Ok(segments)
}

impl OldLog {
    pub(super) fn open(folder: &Path) -> Result<Self, StoreError> {
        let (original, copy) = (folder.join(SLED), Scratch(folder.join(SCRATCH)));
        remove_folder(&copy.0)?;
        let needed = 2 * fs::metadata(original.join("db")).map_or(0, |db| db.len());
        if free_bytes(folder)? < needed {
            return Err(StoreError::Unsuitable(notice!(NO_ROOM_TO_CONVERT, mebibytes = needed.div_ceil(1 << 20))));
        }
        fs::create_dir(&copy.0)?;
        for file in fs::read_dir(&original).into_iter().flatten() {
            let file = file?;
            // sled would take a snapshot that it never finished for a corrupt one.
            if file.path().is_file() && file.path().extension() != Some("generating".as_ref()) {
                fs::copy(file.path(), copy.0.join(file.file_name()))?;
            }
        }
        let config = sled::Config::new().path(&copy.0).cache_capacity(12 << 20).flush_every_ms(None);
        Ok(Self { tree: surviving_panics(|| Ok(config.open()?))?, _copy: copy })
    }

    /// The last entry of the last whole commit.
    pub(super) fn end(&self) -> Result<u64, StoreError> {
        surviving_panics(|| {
            for pair in self.tree.iter().rev() {
                let (key, value) = pair?;
                if let (Some(number), Some(&ENDS_COMMIT)) = (key.first_chunk(), value.first()) {
                    return Ok(u64::from_be_bytes(*number));
                }
            }
            Ok(0)
        })
    }

    fn copy_to(&self, segments: &Segments, end: u64) -> Result<(), StoreError> {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        for number in 1..=end {
            let entry = self.read(number)?;
            bytes += entry.len();
            batch.push(entry);
            if bytes >= BATCH_BYTES || number == end {
                segments.append(segments.end() + 1, &std::mem::take(&mut batch))?;
                bytes = 0;
            }
        }
        Ok(())
    }

    /// Key by key, as sled evicts no page that only an iterator has read.
    pub(super) fn read(&self, number: u64) -> Result<Bytes, StoreError> {
        let mut whole = Vec::new();
        for place in 0..=u16::MAX {
            let key = [&number.to_be_bytes()[..], &place.to_be_bytes()].concat();
            let Some(value) = surviving_panics(|| Ok(self.tree.get(key)?))? else { break };
            let Some((&flag, piece)) = value.split_first() else { break };
            whole.extend_from_slice(piece);
            if flag != MORE_PIECES {
                return Ok(whole.into());
            }
        }
        Err(StoreError::Damaged(notice!(ENTRY_INCOMPLETE, entry = number)))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        remove_folder(&self.0).ok();
    }
}
