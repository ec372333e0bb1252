//! When the root first held a node's entries, which is the time that it cosigns.
//!
//! A mirror dates each entry as it arrives, but loses those dates when it starts again. So a file beside it notes
//! now and then how far the mirror had come, and when. A note counts only while the mirror has that very entry.

use std::fs::{self, OpenOptions};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use borsh::{BorshDeserialize, BorshSerialize};
use moid_proto::Refusal;
use moid_proto::signing::Hash;

use crate::live::Ledger;
use crate::store::StoreError;

/// An [`Arrival`] and its CRC-32.
const RECORD_BYTES: usize = 52;

/// The notes about one node's log. All of this reads files, so it blocks.
pub struct Arrivals<'a> {
    file: PathBuf,
    mirror: &'a Ledger,
}

#[derive(BorshSerialize, BorshDeserialize)]
struct Arrival {
    number: u64,
    hash: Hash,
    time_ms: i64,
}

impl<'a> Arrivals<'a> {
    pub fn of(folder: &Path, mirror: &'a Ledger) -> Self {
        Self { file: folder.join(mirror.state().node()), mirror }
    }

    /// The earliest time at which this node is known to have held the mirror's first `size` entries.
    pub fn seen_ms(&self, size: u64) -> Result<i64, Refusal> {
        let (arrived_ms, end) = (self.arrival(size)?.time_ms, self.mirror.state().position());
        for noted in self.read().map_err(StoreError::from)? {
            let is_of_use = (size..=end).contains(&noted.number) && noted.time_ms < arrived_ms;
            if is_of_use && self.mirror.fingerprint(noted.number)? == noted.hash {
                return Ok(noted.time_ms);
            }
        }
        Ok(arrived_ms)
    }

    /// Notes the entry with this number, unless it was the last to be noted.
    pub fn note(&self, number: u64) -> Result<(), StoreError> {
        let arrival = self.arrival(number)?;
        if self.read()?.last().is_some_and(|last| last.hash == arrival.hash) {
            return Ok(());
        }
        let mut record = borsh::to_vec(&arrival)?;
        record.extend(crc32fast::hash(&record).to_le_bytes());
        if let Some(folder) = self.file.parent() {
            fs::create_dir_all(folder)?;
        }
        let file = OpenOptions::new().write(true).create(true).truncate(false).open(&self.file)?;
        // A record that a crash cut short is written over.
        let length = file.metadata()?.len();
        file.write_all_at(&record, length - length % RECORD_BYTES as u64)?;
        Ok(file.sync_data()?)
    }

    fn arrival(&self, number: u64) -> Result<Arrival, StoreError> {
        let entry = self.mirror.entry(number)?;
        let time_ms = Some(entry.stored.arrived_ms).filter(|it| *it != 0).unwrap_or_else(|| self.mirror.now_ms());
        Ok(Arrival { number, hash: entry.hash(), time_ms })
    }

    /// Oldest first, without any that is damaged.
    fn read(&self) -> io::Result<Vec<Arrival>> {
        let bytes = match fs::read(&self.file) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            read => read?,
        };
        let sound = |record: &[u8]| {
            let (arrival, checksum) = record.split_last_chunk()?;
            borsh::from_slice(arrival).ok().filter(|_| crc32fast::hash(arrival).to_le_bytes() == *checksum)
        };
        Ok(bytes.chunks_exact(RECORD_BYTES).filter_map(sound).collect())
    }
}
