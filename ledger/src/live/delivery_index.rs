//! Each delivery's number by its file's digest, on disk. It finds a delivery that is sent again, and those of a file.
//!
//! The keys come in no order and are too many for memory, which suits fjall's log-structured tree and not sled. The
//! index is fed from the log, and is never synced: each batch carries the stamp of the last entry in it, so whatever a
//! crash leaves is the index as it once was. After any failure it is deleted, and built again.

use std::io;
use std::ops::Bound::{Excluded, Included};
use std::path::Path;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};

use fjall::config::PartitioningPolicy;
use fjall::{Database, Keyspace, KeyspaceCreateOptions, PersistMode};
use moid_proto::signing::Hasher;
use moid_proto::v1::FileDigest;
use parking_lot::{Mutex, RwLock};

use super::snapshot::Stamp;
use crate::state::DeliveryNumber;
use crate::store::{EmbeddedStore, StoreError, free_bytes, remove_folder, surviving_panics};

const FOLDER: &str = "deliveries";
/// The name stands for the layout of the keys.
const KEYSPACE: &str = "by-file-1";
/// It is shorter than any delivery's key.
const STAMP: &[u8] = b"stamp";
const CACHE_BYTES: u64 = 32 << 20;
const MEMTABLE_BYTES: u64 = 16 << 20;
const JOURNAL_BYTES: u64 = 64 << 20;
/// fjall halts a commit at 4 of the first, and at 30 runs of the second.
const SEALED_MEMTABLES: usize = 3;
const UNMERGED_TABLES: usize = 20;
/// The log has the first claim to the disk.
const DISK_RESERVE: u64 = 64 << 20;

/// What makes a delivery the one that it is: the start of its file's digest, its service, and a hash of all that its
/// gateway said.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DeliveryKey(pub [u8; 32]);

#[derive(Default)]
pub(crate) struct DeliveryIndex {
    /// `None` until a delivery needs it.
    tree: RwLock<Option<Tree>>,
    /// Held by whoever opens, feeds or deletes it.
    feeding: Mutex<()>,
}

struct Tree {
    keys: Keyspace,
    database: Database,
    /// The last entry that it has.
    fed: AtomicU64,
    has_failed: AtomicBool,
}

impl DeliveryKey {
    /// `time_ms` is as the gateway gave it, and so may be zero.
    pub fn new(application: u64, gateway: &str, product: &str, time_ms: i64, file: &FileDigest) -> Self {
        let mut hasher = Hasher::default();
        for part in [gateway.as_bytes(), product.as_bytes(), file.name.as_bytes(), &file.sha256] {
            hasher.update(&(part.len() as u64).to_be_bytes());
            hasher.update(part);
        }
        hasher.update(&time_ms.to_be_bytes());
        hasher.update(&file.size.to_be_bytes());
        let mut key = Self::first(&file.sha256, application);
        key.0[20..].copy_from_slice(&hasher.finish()[..12]);
        key
    }

    /// No key of this file and service is below this one.
    pub fn first(sha256: &[u8], application: u64) -> Self {
        let mut key = [0; 32];
        key.iter_mut().zip(sha256).take(12).for_each(|(to, from)| *to = *from);
        key[12..20].copy_from_slice(&application.to_be_bytes());
        Self(key)
    }

    /// Whether it may be a key of this file.
    pub fn is_of(&self, sha256: &[u8]) -> bool {
        sha256.starts_with(&self.0[..12])
    }

    pub fn application(&self) -> u64 {
        u64::from_be_bytes(std::array::from_fn(|place| self.0[12 + place]))
    }
}

impl DeliveryIndex {
    /// Whether it can answer for the entries up to `end`.
    pub(crate) fn has(&self, end: u64) -> bool {
        end == 0 || self.tree.try_read().is_some_and(|tree| tree.as_ref().is_some_and(|tree| tree.has(end)))
    }

    /// Adds what `read` gives for the entries after the last that the index has: the last entry that it has read, and
    /// the keys. It never waits, and gives false if another thread feeds it or it has no room for now.
    pub(crate) fn feed(
        &self,
        log: &EmbeddedStore,
        read: impl FnOnce(u64) -> Result<(u64, Vec<(DeliveryKey, DeliveryNumber)>), StoreError>,
    ) -> Result<bool, StoreError> {
        let Some(_feeding) = self.feeding.try_lock() else { return Ok(false) };
        if free_bytes(log.folder())? < DISK_RESERVE {
            return Err(StoreError::Full);
        }
        self.make_ready(log)?;
        let tree = self.tree.read();
        let Some(tree) = tree.as_ref() else { return Ok(false) };
        // A commit would wait for fjall's workers, and for ever if they have failed.
        if tree.keys.sealed_memtable_count() >= SEALED_MEMTABLES || tree.keys.l0_table_count() >= UNMERGED_TABLES {
            return tree.guarded(|| tree.database.persist(PersistMode::Buffer)).map(|()| false);
        }
        let (last, keys) = read(tree.fed.load(Acquire))?;
        let stamp = borsh::to_vec(&Stamp::at(log, last)?)?;
        tree.guarded(|| {
            let mut batch = tree.database.batch();
            keys.iter().for_each(|(key, number)| batch.insert(&tree.keys, key.0, number.0.to_be_bytes()));
            batch.insert(&tree.keys, STAMP, stamp);
            batch.commit()
        })?;
        tree.fed.store(last, Release);
        Ok(true)
    }

    pub(crate) fn get(&self, end: u64, key: &DeliveryKey) -> Result<Option<DeliveryNumber>, StoreError> {
        self.read(end, |keys| Ok(keys.get(key.0)?.map(|value| number(&value))))
    }

    /// Up to `most` of the keys that come after `after` and are of its file, ascending.
    pub(crate) fn after(
        &self,
        end: u64,
        after: &DeliveryKey,
        most: usize,
    ) -> Result<Vec<(DeliveryKey, DeliveryNumber)>, StoreError> {
        let mut last = after.0;
        last[12..].fill(u8::MAX);
        self.read(end, |keys| {
            let pairs = keys.range((Excluded(after.0), Included(last))).take(most).map(|pair| {
                let (key, value) = pair.into_inner()?;
                Ok((DeliveryKey(key[..].try_into().unwrap_or_default()), number(&value)))
            });
            pairs.collect()
        })
    }

    /// Lets go of the files.
    pub(crate) fn close(&self) {
        let tree = self.tree.write().take();
        drop(tree);
    }

    /// Opens the index. One that has failed, is of another log, or cannot be opened is made anew.
    fn make_ready(&self, log: &EmbeddedStore) -> Result<(), StoreError> {
        let has_failed = self.tree.read().as_ref().map(|tree| tree.has_failed.load(Acquire));
        let folder = log.folder().join(FOLDER);
        let opened = match has_failed {
            Some(false) => return Ok(()),
            Some(true) => Err(io::Error::other("it has failed").into()),
            None => Tree::open(&folder, log),
        };
        let tree = opened.or_else(|error| {
            tracing::warn!(%error, "the index of deliveries is built again");
            self.close();
            remove_folder(&folder)?;
            Tree::open(&folder, log)
        })?;
        *self.tree.write() = Some(tree);
        Ok(())
    }

    /// An index that lacks an entry up to `end` would miss a delivery, so it gives no answer.
    fn read<T: Default>(&self, end: u64, work: impl FnOnce(&Keyspace) -> fjall::Result<T>) -> Result<T, StoreError> {
        match self.tree.read().as_ref().filter(|tree| tree.has(end)) {
            _ if end == 0 => Ok(T::default()),
            Some(tree) => tree.guarded(|| work(&tree.keys)),
            None => Err(io::Error::other("it is being built again").into()),
        }
    }
}

impl Tree {
    fn open(folder: &Path, log: &EmbeddedStore) -> Result<Self, StoreError> {
        surviving_panics(|| {
            // With two workers, one is always free to write out a memtable.
            let database = Database::builder(folder).cache_size(CACHE_BYTES).max_journaling_size(JOURNAL_BYTES);
            let database = database.worker_threads(2).open().map_err(io::Error::other)?;
            let keys = database.keyspace(KEYSPACE, options).map_err(io::Error::other)?;
            let stamp = keys.get(STAMP).map_err(io::Error::other)?.map(|it| borsh::from_slice::<Stamp>(&it));
            match stamp.transpose()? {
                Some(stamp) if !stamp.is_of(log) => Err(io::Error::other("it is of another log").into()),
                stamp => {
                    Ok(Self { keys, database, fed: stamp.map_or(0, |it| it.entry).into(), has_failed: false.into() })
                }
            }
        })
    }

    fn has(&self, end: u64) -> bool {
        !self.has_failed.load(Acquire) && self.fed.load(Acquire) >= end
    }

    fn guarded<T>(&self, work: impl FnOnce() -> fjall::Result<T>) -> Result<T, StoreError> {
        surviving_panics(|| Ok(work().map_err(io::Error::other)?)).inspect_err(|_| self.has_failed.store(true, Release))
    }
}

/// Filters and block indexes are read in pieces through the cache, so that memory does not grow with the keys.
fn options() -> KeyspaceCreateOptions {
    KeyspaceCreateOptions::default()
        .max_memtable_size(MEMTABLE_BYTES)
        .filter_block_partitioning_policy(PartitioningPolicy::all(true))
        .index_block_partitioning_policy(PartitioningPolicy::all(true))
}

fn number(value: &[u8]) -> DeliveryNumber {
    DeliveryNumber(value.try_into().map_or(0, u64::from_be_bytes))
}
