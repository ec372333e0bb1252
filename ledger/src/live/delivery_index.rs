//! Each delivery's number by its file's digest, on disk. It finds a delivery that is sent again, and those of a file.
//!
//! The keys come in no order and are too many for memory, which suits fjall's log-structured tree and not sled. The
//! index is fed from the log, and is never synced: each batch carries the stamp of the last entry in it, so whatever a
//! crash leaves is the index as it once was. After any failure it is deleted, and built again.

use std::io;
use std::ops::Bound::{Excluded, Included};

use fjall::config::PartitioningPolicy;
use fjall::{Database, Keyspace, KeyspaceCreateOptions};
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
    /// The last entry that it has. Whoever feeds it holds this.
    fed: Mutex<u64>,
}

struct Tree {
    keys: Keyspace,
    database: Database,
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
    /// Adds what `read` gives for the entries after the last that the index has: the last entry that it has read, and
    /// the keys. Gives whether there was anything.
    pub(crate) fn feed(
        &self,
        log: &EmbeddedStore,
        read: impl FnOnce(u64) -> Result<Option<(u64, Vec<(DeliveryKey, DeliveryNumber)>)>, StoreError>,
    ) -> Result<bool, StoreError> {
        let mut fed = self.fed.lock();
        if self.tree.read().is_none() {
            *fed = self.open(log)?;
        }
        let Some((last, keys)) = read(*fed)? else { return Ok(false) };
        check_room(log)?;
        let stamp = borsh::to_vec(&Stamp::at(log, last)?)?;
        self.with_tree(log, |tree| {
            let mut batch = tree.database.batch();
            keys.iter().for_each(|(key, number)| batch.insert(&tree.keys, key.0, number.0.to_be_bytes()));
            batch.insert(&tree.keys, STAMP, stamp);
            batch.commit()
        })?;
        *fed = last;
        Ok(true)
    }

    pub(crate) fn get(&self, log: &EmbeddedStore, key: &DeliveryKey) -> Result<Option<DeliveryNumber>, StoreError> {
        self.with_tree(log, |tree| Ok(tree.keys.get(key.0)?.map(|value| number(&value))))
    }

    /// Up to `most` of the keys that come after `after` and are of its file, ascending.
    pub(crate) fn after(
        &self,
        log: &EmbeddedStore,
        after: &DeliveryKey,
        most: usize,
    ) -> Result<Vec<(DeliveryKey, DeliveryNumber)>, StoreError> {
        let mut last = after.0;
        last[12..].fill(u8::MAX);
        self.with_tree(log, |tree| {
            let pairs = tree.keys.range((Excluded(after.0), Included(last))).take(most).map(|pair| {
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

    /// Gives the last entry that the index has. One that is of another log, or cannot be opened, is made anew.
    fn open(&self, log: &EmbeddedStore) -> Result<u64, StoreError> {
        check_room(log)?;
        let folder = log.folder().join(FOLDER);
        let open = || {
            surviving_panics(|| {
                let database = Database::builder(&folder).cache_size(CACHE_BYTES).max_journaling_size(JOURNAL_BYTES);
                let database = database.worker_threads(1).open().map_err(io::Error::other)?;
                let keys = database.keyspace(KEYSPACE, options).map_err(io::Error::other)?;
                let stamp = keys.get(STAMP).map_err(io::Error::other)?.map(|it| borsh::from_slice::<Stamp>(&it));
                match stamp.transpose()? {
                    Some(stamp) if !stamp.is_of(log) => Err(io::Error::other("it is of another log").into()),
                    stamp => Ok((Tree { keys, database }, stamp.map_or(0, |it| it.entry))),
                }
            })
        };
        let (tree, fed) = open().or_else(|error| {
            tracing::warn!(%error, "the index of deliveries is built again");
            remove_folder(&folder)?;
            open()
        })?;
        *self.tree.write() = Some(tree);
        Ok(fed)
    }

    fn with_tree<T>(&self, log: &EmbeddedStore, work: impl FnOnce(&Tree) -> fjall::Result<T>) -> Result<T, StoreError> {
        let tree = self.tree.read();
        let open = tree.as_ref().ok_or_else(|| io::Error::other("the index of deliveries is not open"))?;
        let result = surviving_panics(|| Ok(work(open).map_err(io::Error::other)?));
        drop(tree);
        if let Err(error) = &result {
            tracing::warn!(%error, "the index of deliveries failed, and is built again");
            let mut tree = self.tree.write();
            *tree = None;
            remove_folder(&log.folder().join(FOLDER))?;
        }
        result
    }
}

/// Filters and block indexes are read in pieces through the cache, so that memory does not grow with the keys.
fn options() -> KeyspaceCreateOptions {
    KeyspaceCreateOptions::default()
        .max_memtable_size(MEMTABLE_BYTES)
        .filter_block_partitioning_policy(PartitioningPolicy::all(true))
        .index_block_partitioning_policy(PartitioningPolicy::all(true))
}

fn check_room(log: &EmbeddedStore) -> Result<(), StoreError> {
    if free_bytes(log.folder())? < DISK_RESERVE { Err(StoreError::Full) } else { Ok(()) }
}

fn number(value: &[u8]) -> DeliveryNumber {
    DeliveryNumber(value.try_into().map_or(0, u64::from_be_bytes))
}
