//! Each record's current version, in sled, under the ordinal of its arc. It is fed from the log behind the commits, and
//! a reader takes from it only the very entry that the index names; for any other it goes to the log.
//!
//! sled 0.34 does not survive a power cut: it reuses space before the pages that replace it are durable. So its files
//! are opened only under the seal that a clean stop gave them, and are otherwise built again.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;
use moid_proto::log::{self, ClosedPart, Header, OpenPart};
use moid_proto::notice;
use parking_lot::RwLock;
use prost::Message;

use super::snapshot::Stamp;
use crate::log::Entry;
use crate::state::ArcId;
use crate::store::{EmbeddedStore, StoreError, remove_folder, surviving_panics, sync_folder, write_private};

const FOLDER: &str = "metadata";
const SEAL: &str = "metadata.seal";
/// sled's own cache. Answers are cached above it, so this only has to hold the tree's inner pages.
const CACHE_BYTES: u64 = 4 << 20;

#[derive(Default)]
pub(crate) struct MetadataStore {
    /// `None` until it has been opened, which happens behind the start.
    tree: RwLock<Option<sled::Db>>,
    has_failed: AtomicBool,
}

/// The name, length and time of change of each of sled's files.
type Listing = Vec<(Vec<u8>, u64, i64, i64)>;

impl MetadataStore {
    /// The entry `number`, if that is what the store has for `arc`. It has only what a version is made of.
    pub(crate) fn get(&self, arc: ArcId, number: u64) -> Option<Entry> {
        let tree = self.tree.try_read().filter(|_| !self.has_failed())?;
        let tree = tree.as_ref()?;
        let read = surviving_panics(|| {
            let Some(value) = tree.get(key(arc))? else { return Ok(None) };
            match value.split_first_chunk() {
                Some((checksum, entry)) if crc32fast::hash(entry).to_le_bytes() == *checksum => {
                    Entry::decode(number, Bytes::from_owner(value).slice(4..)).map(Some)
                }
                _ => Err(io::Error::other(format!("entry {number} fails its checksum")).into()),
            }
        });
        self.noting_failure(read).ok()?.filter(|entry| entry.header.number == number)
    }

    /// Takes in the entry `number`, as the log holds it.
    pub(crate) fn put(&self, arc: ArcId, number: u64, entry: Bytes) -> Result<(), StoreError> {
        let undecodable = |_| StoreError::Damaged(notice!(ENTRY_UNDECODABLE, entry = number));
        let log::Entry { header, open, closed, .. } = log::Entry::decode(entry).map_err(undecodable)?;
        let time_ms = Header::decode(header).map_err(undecodable)?.time_ms;
        let header = Header { number, time_ms, ..Header::default() }.encode_to_vec().into();
        let (open, closed) =
            (OpenPart::decode(open).map_err(undecodable)?, ClosedPart::decode(closed).map_err(undecodable)?);
        let open = OpenPart { salt: Bytes::new(), ..open }.encode_to_vec().into();
        let closed = ClosedPart { salt: Bytes::new(), token_id: String::new(), person: String::new(), ..closed }
            .encode_to_vec()
            .into();
        let entry = log::Entry { header, open, closed, ..log::Entry::default() }.encode_to_vec();
        let value = [&crc32fast::hash(&entry).to_le_bytes()[..], &entry].concat();
        self.with_tree(|tree| tree.insert(key(arc), value).map(drop))
    }

    /// Writes out what sled has buffered.
    pub(crate) fn flush(&self) -> Result<(), StoreError> {
        self.with_tree(|tree| tree.flush().map(drop))
    }

    /// sled gave an error, or a value that is wrong, so it is of no use until it has been opened again.
    pub(crate) fn has_failed(&self) -> bool {
        self.has_failed.load(Relaxed)
    }

    /// Opens the store beside `log`, and gives the last entry that it has been fed.
    pub(crate) fn open(&self, log: &EmbeddedStore) -> Result<u64, StoreError> {
        self.drop_tree();
        let (folder, seal) = (log.folder().join(FOLDER), log.folder().join(SEAL));
        let sealed = fs::read(&seal).ok().and_then(|bytes| borsh::from_slice::<(Stamp, Listing)>(&bytes).ok());
        let sealed = sealed.filter(|(stamp, files)| stamp.is_of(log) && listing(&folder).is_ok_and(|it| it == *files));
        if seal.exists() {
            fs::remove_file(&seal)?;
            sync_folder(log.folder())?;
        }
        if sealed.is_none() && folder.exists() {
            tracing::info!(folder = %folder.display(), "the metadata store was not closed cleanly, and is built again");
            remove_folder(&folder)?;
        }
        let config = sled::Config::new().path(&folder).cache_capacity(CACHE_BYTES).flush_every_ms(None);
        *self.tree.write() = Some(surviving_panics(|| Ok(config.open()?))?);
        self.has_failed.store(false, Relaxed);
        Ok(sealed.map_or(0, |(stamp, _)| stamp.entry))
    }

    /// Closes the store, which has been fed up to the entry `fed`, so that the next start can go on with it.
    pub(crate) fn seal(&self, log: &EmbeddedStore, fed: u64) -> Result<(), StoreError> {
        self.flush()?;
        self.drop_tree();
        let folder = log.folder().join(FOLDER);
        // The files of large values are left out: the loss of one shows as an error when it is read.
        for file in fs::read_dir(&folder)? {
            File::open(file?.path())?.sync_all()?;
        }
        sync_folder(&folder)?;
        Ok(write_private(&log.folder().join(SEAL), &borsh::to_vec(&(Stamp::at(log, fed)?, listing(&folder)?))?)?)
    }

    /// Closes the store and deletes it.
    pub(crate) fn discard(&self, log: &EmbeddedStore) -> io::Result<()> {
        self.drop_tree();
        remove_folder(&log.folder().join(FOLDER))
    }

    pub(crate) fn drop_tree(&self) {
        let tree = self.tree.write().take();
        surviving_panics(|| {
            drop(tree);
            Ok(())
        })
        .ok();
    }

    fn with_tree(&self, work: impl FnOnce(&sled::Db) -> sled::Result<()>) -> Result<(), StoreError> {
        let tree = self.tree.read();
        let tree = tree.as_ref().filter(|_| !self.has_failed()).ok_or_else(|| io::Error::other("it is not open"))?;
        self.noting_failure(surviving_panics(|| Ok(work(tree)?)))
    }

    fn noting_failure<T>(&self, result: Result<T, StoreError>) -> Result<T, StoreError> {
        result.inspect_err(|error| {
            if !self.has_failed.swap(true, Relaxed) {
                tracing::warn!(%error, "the metadata store failed, and is built again; reads go to the log");
            }
        })
    }
}

/// Ascending for new records, which sled writes several times as fast as keys in no order.
fn key(arc: ArcId) -> [u8; 4] {
    arc.ordinal().to_be_bytes()
}

fn listing(folder: &Path) -> io::Result<Listing> {
    let mut listing = Vec::new();
    for file in fs::read_dir(folder)? {
        let (name, it) = file.and_then(|file| Ok((file.file_name(), file.metadata()?)))?;
        listing.push((name.into_encoded_bytes(), it.len(), it.mtime(), it.mtime_nsec()));
    }
    listing.sort();
    Ok(listing)
}
