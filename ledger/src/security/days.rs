//! Where the security log lies: a file for each day. With a database those files only hold what has yet to be moved
//! to its table, so an outage loses nothing.

use std::collections::BTreeSet;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use moid_proto::Day;
use moid_proto::log::SecurityEvent;
use parking_lot::Mutex;
use prost::Message;

use super::{FOLDER, frames};
use crate::store::{Database, SecurityTables, StoreError};

pub(crate) struct Days {
    folder: PathBuf,
    table: Option<SecurityTables>,
    /// Keeps a file from growing while it is moved.
    changing: Mutex<()>,
}

impl Days {
    pub(crate) fn new(data: &Path, database: Option<&Database>) -> Self {
        let table = database.cloned().map(SecurityTables::new);
        Self { folder: data.join(FOLDER), table, changing: Mutex::default() }
    }

    /// The day that a file of this name holds.
    pub(crate) fn named(name: &str) -> Option<Day> {
        name.parse().ok().filter(|_| name.len() == 8).map(Day)
    }

    pub(crate) fn list(&self) -> Result<BTreeSet<Day>, StoreError> {
        let shared = self.table.as_ref().map(SecurityTables::days).transpose()?;
        Ok(self.files()?.into_iter().chain(shared.unwrap_or_default()).collect())
    }

    /// A day's frames. The file is read first, as it may be moved meanwhile.
    pub(crate) fn read(&self, day: Day) -> Result<Vec<u8>, StoreError> {
        let own = frames::read(&self.path(day))?;
        match &self.table {
            Some(table) => Ok([table.events(day)?, own].concat()),
            None => Ok(own),
        }
    }

    /// A day's events, oldest first and each once.
    pub(crate) fn events(&self, day: Day) -> Result<Vec<SecurityEvent>, StoreError> {
        let (bytes, mut seen) = (bytes::Bytes::from(self.read(day)?), foldhash::HashSet::default());
        let events = frames::contents(&bytes).filter_map(|event| SecurityEvent::decode(event).ok());
        let mut events: Vec<_> = events.filter(|event| seen.insert(event.id)).collect();
        events.sort_by_key(|event| event.time_ms);
        Ok(events)
    }

    pub(crate) fn append(&self, day: Day, frames: &[u8]) -> io::Result<()> {
        let _changing = self.changing.lock();
        frames::append(&self.path(day), frames)
    }

    /// Adds all that `other` holds.
    pub(crate) fn take_over(&self, other: &Self) -> Result<(), StoreError> {
        other.list()?.into_iter().try_for_each(|day| Ok(self.append(day, &other.read(day)?)?))
    }

    /// Moves the files to the table, if there is one.
    pub(super) fn share(&self) -> Result<(), StoreError> {
        let Some(table) = &self.table else { return Ok(()) };
        let _changing = self.changing.lock();
        for day in self.files()? {
            table.add_events(day, &frames::read(&self.path(day))?)?;
            fs::remove_file(self.path(day))?;
        }
        Ok(())
    }

    pub(super) fn delete_before(&self, oldest: Day) -> Result<(), StoreError> {
        self.files()?.into_iter().filter(|day| *day < oldest).try_for_each(|day| fs::remove_file(self.path(day)))?;
        self.table.as_ref().map_or(Ok(()), |table| table.delete_events_before(oldest))
    }

    fn files(&self) -> io::Result<Vec<Day>> {
        if !self.folder.exists() {
            return Ok(Vec::new());
        }
        let names = fs::read_dir(&self.folder)?.map(|file| Ok(file?.file_name())).collect::<io::Result<Vec<_>>>()?;
        Ok(names.iter().filter_map(|name| Self::named(name.to_str()?)).collect())
    }

    fn path(&self, day: Day) -> PathBuf {
        self.folder.join(format!("{:08}", day.0))
    }
}
