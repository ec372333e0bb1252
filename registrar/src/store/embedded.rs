//! The log in sled 0.34, under ascending keys. Six facts about sled shape this file:
//!
//! - Its `flush` calls `sync_file_range`, which does not survive a power cut, so a real sync follows it.
//! - It puts large pages in `blobs/`, which it never syncs, so entries are cut into pieces of 4 KiB.
//! - Its batches stall every reader, so pieces are plain inserts and a flag marks the end of a commit.
//! - It can lose the end of a corrupt log silently, which [`Position`] detects.
//! - It evicts pages only after so many accesses, and an iterator makes too few, so even a scan reads key by key.
//! - It takes a snapshot that it could not finish, on a full disk or in a crash, for a corrupt one, so those are removed.

use std::fs::{self, File};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;
use sled::IVec;

use super::position::Position;
use super::{Store, StoreError};
use crate::folder::write_private;

/// A value is a flag byte and a piece of an entry, at most this long together.
const VALUE_BYTES: usize = 4096;
const MORE_PIECES: u8 = 0;
const ENDS_ENTRY: u8 = 1;
const ENDS_COMMIT: u8 = 2;

/// sled cannot go on after a write has failed, so commits are refused while less than this is free.
const DISK_RESERVE: u64 = 16 << 20;

pub(crate) struct EmbeddedStore {
    tree: sled::Db,
    file: File,
    committed: AtomicU64,
    position: Position,
    hold: PathBuf,
}

impl EmbeddedStore {
    /// Opens the store in `folder`, or makes one. An unfinished commit, which was never acknowledged, is dropped.
    pub(crate) fn open(folder: &Path, cache_bytes: u64) -> Result<Self, StoreError> {
        fs::create_dir_all(folder)?;
        let (position, recorded) = Position::open(&folder.join("position"))?;
        let sled_folder = folder.join("sled");
        let recorded = match recorded {
            Some(recorded) => recorded,
            None if sled_folder.exists() => return Err(StoreError::Damaged("its position file is missing".into())),
            None => position.write(0).and_then(|()| position.sync()).map(|()| 0)?,
        };
        if recorded > 0 && !sled_folder.join("db").exists() {
            return Err(StoreError::Damaged("the file sled/db is missing".into()));
        }
        for file in fs::read_dir(&sled_folder).into_iter().flatten() {
            Some(file?.path())
                .filter(|it| it.extension() == Some("generating".as_ref()))
                .map_or(Ok(()), fs::remove_file)?;
        }
        let config = sled::Config::new().path(&sled_folder).cache_capacity(cache_bytes).flush_every_ms(None);
        let (tree, committed) = surviving_panics(|| {
            let tree = config.open()?;
            let committed = last_commit(&tree)?;
            Ok((tree, committed))
        })?;
        if committed < recorded {
            return Err(StoreError::Damaged(format!("it ends at entry {committed}, but {recorded} were committed")));
        }
        // Backwards, so that a crash here leaves an unfinished commit again.
        for unfinished in tree.range(key(committed + 1, 0)..).keys().rev() {
            tree.remove(unfinished?)?;
        }
        let (file, hold) = (File::open(sled_folder.join("db"))?, folder.join("hold"));
        let store = Self { file, tree, committed: committed.into(), position, hold };
        store.sync(committed)?;
        for made in [&sled_folder.join("conf"), &sled_folder, folder] {
            File::open(made)?.sync_all()?;
        }
        Ok(store)
    }

    fn sync(&self, committed: u64) -> Result<(), StoreError> {
        self.tree.flush()?;
        self.file.sync_data()?;
        self.committed.store(committed, Ordering::Release);
        self.position.write(committed)
    }

    pub(crate) fn check_room_for(&self, entries: &[Bytes]) -> Result<(), StoreError> {
        let disk = nix::sys::statvfs::fstatvfs(&self.file).map_err(std::io::Error::from)?;
        let free = u128::from(disk.blocks_available()) * u128::from(disk.fragment_size());
        // sled writes a page again as it grows and splits.
        let needed: usize = entries.iter().map(|entry| 8 * entry.len()).sum();
        if free >= u128::from(DISK_RESERVE) + needed as u128 { Ok(()) } else { Err(StoreError::Full) }
    }
}

impl Store for EmbeddedStore {
    fn append(&self, first: u64, entries: &[Bytes]) -> Result<(), StoreError> {
        self.check_room_for(entries)?;
        let last = first + entries.len() as u64 - 1;
        for (number, entry) in (first..).zip(entries) {
            let mut pieces = (0..).zip(entry.chunks(VALUE_BYTES - 1)).peekable();
            while let Some((place, piece)) = pieces.next() {
                let flag = match pieces.peek() {
                    Some(_) => MORE_PIECES,
                    None if number == last => ENDS_COMMIT,
                    None => ENDS_ENTRY,
                };
                self.tree.insert(key(number, place), [&[flag], piece].concat())?;
            }
        }
        self.sync(last)
    }

    fn read(&self, number: u64) -> Result<Bytes, StoreError> {
        surviving_panics(|| assemble(number, |place| Ok(self.tree.get(key(number, place))?)))
    }

    fn end(&self) -> u64 {
        self.committed.load(Ordering::Acquire)
    }

    fn hold(&self) -> Result<Bytes, StoreError> {
        Ok(if self.hold.try_exists()? { fs::read(&self.hold)?.into() } else { Bytes::new() })
    }

    fn set_hold(&self, hold: &[u8]) -> Result<(), StoreError> {
        Ok(write_private(&self.hold, hold)?)
    }
}

fn key(number: u64, place: u16) -> [u8; 10] {
    let mut key = [0; 10];
    key[..8].copy_from_slice(&number.to_be_bytes());
    key[8..].copy_from_slice(&place.to_be_bytes());
    key
}

fn assemble(number: u64, mut piece: impl FnMut(u16) -> Result<Option<IVec>, StoreError>) -> Result<Bytes, StoreError> {
    let mut whole = Vec::new();
    for place in 0..=u16::MAX {
        let Some(value) = piece(place)? else { break };
        let Some((&flag, bytes)) = value.split_first() else { break };
        if flag != MORE_PIECES && place == 0 {
            return Ok(Bytes::from_owner(value).slice(1..));
        }
        whole.extend_from_slice(bytes);
        if flag != MORE_PIECES {
            return Ok(whole.into());
        }
    }
    Err(StoreError::in_entry(number, "is missing or incomplete"))
}

fn last_commit(tree: &sled::Tree) -> Result<u64, StoreError> {
    for pair in tree.iter().rev() {
        let (key, value) = pair?;
        if let (Some(number), Some(&ENDS_COMMIT)) = (key.first_chunk(), value.first()) {
            return Ok(u64::from_be_bytes(*number));
        }
    }
    Ok(0)
}

/// sled meets some kinds of corruption with an assertion.
fn surviving_panics<T>(work: impl FnOnce() -> Result<T, StoreError>) -> Result<T, StoreError> {
    panic::catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(StoreError::Damaged("sled found its own files inconsistent".into())))
}

impl From<sled::Error> for StoreError {
    fn from(error: sled::Error) -> Self {
        match error {
            sled::Error::Io(error) if error.kind() != std::io::ErrorKind::UnexpectedEof => Self::Io(error),
            other => Self::Damaged(format!("sled says: {other}")),
        }
    }
}
