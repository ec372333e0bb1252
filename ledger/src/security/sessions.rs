//! Small values that expire, and that every process of a node must agree on: sessions, failed sign-ins, and the forms
//! that have been sent. They outlast a restart, and are in no backup. Every method here blocks.

use std::fs;
use std::path::{Path, PathBuf};

use foldhash::HashMap;
use moid_proto::signing::Hash;
use parking_lot::Mutex;

use super::{FOLDER, frames};
use crate::clock::Clock;
use crate::store::{Database, SecurityTables, StoreError, write_private};

const FILE: &str = "sessions";
/// Expired values are cleared away after this many writes.
const TIDY_EVERY: usize = 1_000;

pub struct SessionStore {
    place: Place,
    clock: Clock,
    writes: Mutex<usize>,
}

enum Place {
    File(Mutex<SessionFile>),
    Table(SecurityTables),
}

/// Each frame of the file is a key, an expiry and a value. The last one of a key counts.
struct SessionFile {
    path: PathBuf,
    values: HashMap<Hash, (i64, Vec<u8>)>,
    /// A write has failed, so the file must be made anew.
    is_behind: bool,
}

impl SessionStore {
    pub(super) fn open(data: &Path, database: Option<&Database>, clock: Clock) -> Self {
        let place = match database {
            Some(database) => Place::Table(SecurityTables::new(database.clone())),
            None => Place::File(Mutex::new(SessionFile::open(data.join(FOLDER).join(FILE)))),
        };
        Self { place, clock, writes: Mutex::default() }
    }

    pub fn get(&self, key: &Hash) -> Result<Option<Vec<u8>>, StoreError> {
        let now_ms = self.clock.now_ms();
        match &self.place {
            Place::Table(table) => table.value(key, now_ms),
            Place::File(file) => {
                Ok(file.lock().values.get(key).filter(|(expires_ms, _)| *expires_ms > now_ms).map(|it| it.1.clone()))
            }
        }
    }

    pub fn put(&self, key: &Hash, value: &[u8], expires_ms: i64) -> Result<(), StoreError> {
        self.insert(key, value, expires_ms, i64::MAX).map(drop)
    }

    /// Stores a value if the key has none, and gives whether it did. Of two that try at once, one succeeds.
    pub fn claim(&self, key: &Hash, value: &[u8], expires_ms: i64) -> Result<bool, StoreError> {
        self.insert(key, value, expires_ms, self.clock.now_ms())
    }

    /// Replaces a value, and never brings back one that has been removed.
    pub fn renew(&self, key: &Hash, value: &[u8], expires_ms: i64) -> Result<(), StoreError> {
        self.tidy()?;
        let now_ms = self.clock.now_ms();
        match &self.place {
            Place::Table(table) => table.update(key, value, expires_ms, now_ms),
            Place::File(file) => {
                let mut file = file.lock();
                if file.values.get(key).is_some_and(|(until_ms, _)| *until_ms > now_ms) {
                    file.put(key, value, expires_ms);
                }
                Ok(())
            }
        }
    }

    pub fn remove(&self, key: &Hash) -> Result<(), StoreError> {
        self.renew(key, &[], 0)
    }

    fn insert(&self, key: &Hash, value: &[u8], expires_ms: i64, replaces_until_ms: i64) -> Result<bool, StoreError> {
        self.tidy()?;
        match &self.place {
            Place::Table(table) => table.insert(key, value, expires_ms, replaces_until_ms),
            Place::File(file) => {
                let mut file = file.lock();
                let is_free = file.values.get(key).is_none_or(|(until_ms, _)| *until_ms <= replaces_until_ms);
                if is_free {
                    file.put(key, value, expires_ms);
                }
                Ok(is_free)
            }
        }
    }

    fn tidy(&self) -> Result<(), StoreError> {
        let mut writes = self.writes.lock();
        let is_due = writes.is_multiple_of(TIDY_EVERY);
        *writes += 1;
        drop(writes);
        match &self.place {
            Place::Table(table) if is_due => table.delete_expired(self.clock.now_ms())?,
            Place::File(file) if is_due => {
                let (mut file, now_ms) = (file.lock(), self.clock.now_ms());
                file.values.retain(|_, (expires_ms, _)| *expires_ms > now_ms);
                file.is_behind = true;
            }
            _ => {}
        }
        Ok(())
    }
}

impl SessionFile {
    /// A file that cannot be read only has everyone sign in again.
    fn open(path: PathBuf) -> Self {
        let bytes = frames::read(&path).unwrap_or_default();
        let value = |content: &[u8]| {
            let (key, rest) = content.split_first_chunk()?;
            let (expires_ms, value) = rest.split_first_chunk()?;
            Some((*key, (i64::from_le_bytes(*expires_ms), value.to_vec())))
        };
        Self { values: frames::contents(&bytes).filter_map(value).collect(), path, is_behind: false }
    }

    /// People can sign in while the disk is full. The file is then removed, or a restart would undo their signing out.
    fn put(&mut self, key: &Hash, value: &[u8], expires_ms: i64) {
        self.values.insert(*key, (expires_ms, value.to_vec()));
        let mut bytes = Vec::new();
        let mut add = |key: &Hash| {
            let (expires_ms, value) = &self.values[key];
            frames::frame(&[&key[..], &expires_ms.to_le_bytes(), value].concat(), &mut bytes);
        };
        if self.is_behind {
            self.values.keys().for_each(add);
        } else {
            add(key);
        }
        let written = if self.is_behind && self.path.exists() {
            write_private(&self.path, &bytes)
        } else {
            frames::append(&self.path, &bytes)
        };
        self.is_behind = written.is_err();
        if let Err(error) = written {
            tracing::warn!(%error, "cannot write the file of sessions; a restart will end them all");
            fs::remove_file(&self.path).ok();
        }
    }
}
