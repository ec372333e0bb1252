//! How far the holders of a log in this node have come with its erasures: this process, and the others on its database.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

use moid_proto::Notice;
use parking_lot::Mutex;

use super::ledger::Ledger;
use crate::store::{ErasedTable, StoreError};

/// How the name of a folder begins in which a copy was set aside that has entries which the database has lost.
pub(super) const FORKED: &str = "forked-";

/// Each number is the last entry of an erasure.
pub(super) struct Progress {
    /// What the threads of the snapshot and of the metadata store are asked to carry out, and what they have.
    pub(super) asked: AtomicU64,
    pub(super) snapshot: AtomicU64,
    pub(super) metadata: AtomicU64,
    /// What is gone from all the log's files, and from its database.
    pub(super) done: AtomicU64,
    pub(super) failure: Mutex<Option<Notice>>,
}

/// A ledger's part in carrying out erasures.
pub struct Erasing<'a>(&'a Ledger);

impl Progress {
    pub(super) fn at(done: u64) -> Self {
        let [asked, snapshot, metadata, done] = [done; 4].map(AtomicU64::new);
        Self { asked, snapshot, metadata, done, failure: Mutex::default() }
    }

    /// What the thread that has come as far as `own` is asked to carry out, if anything.
    pub(super) fn due(&self, own: &AtomicU64) -> Option<u64> {
        Some(self.asked.load(SeqCst)).filter(|asked| *asked > own.load(SeqCst))
    }
}

impl<'a> Erasing<'a> {
    pub fn of(ledger: &'a Ledger) -> Self {
        Self(ledger)
    }

    /// The last entry of an erasure that is gone from the log's folder, and from its database.
    pub fn done(&self) -> u64 {
        self.0.erasing.done.load(SeqCst)
    }

    /// Why the last attempt to go further failed.
    pub fn failure(&self) -> Option<Notice> {
        self.0.erasing.failure.lock().clone()
    }

    /// The host and the data folder, which tell this process from the node's others.
    pub fn process(&self) -> String {
        format!("{}:{}", whoami::hostname().unwrap_or_default(), self.data_folder().display())
    }

    /// Folders with entries that no erasure reaches. They may be the only copy of some writes, so they are left alone.
    pub fn set_aside(&self) -> Vec<PathBuf> {
        let files = fs::read_dir(self.data_folder()).into_iter().flatten().flatten();
        files.filter(|it| it.file_name().to_string_lossy().starts_with(FORKED)).map(|it| it.path()).collect()
    }

    /// Whether the node may have other processes.
    pub fn is_shared(&self) -> bool {
        self.0.shared().is_some()
    }

    /// Tells the node's other processes how far this one has come, with each log that it holds. This blocks.
    pub fn tell_others(&self, erased: &BTreeMap<String, u64>) -> Result<(), StoreError> {
        match self.0.shared() {
            Some(shared) => ErasedTable::open(shared.database())?.note(&self.process(), erased),
            None => Ok(()),
        }
    }

    /// What they have told of the log of this node, by process. This blocks.
    pub fn told_by_others(&self, node: &str) -> Result<BTreeMap<String, u64>, StoreError> {
        let Some(shared) = self.0.shared() else { return Ok(BTreeMap::new()) };
        let mut told = ErasedTable::open(shared.database())?.of(node)?;
        told.remove(&self.process());
        Ok(told)
    }

    fn data_folder(&self) -> PathBuf {
        let log = self.0.files().folder();
        fs::canonicalize(log.join("..")).unwrap_or_else(|_| log.to_owned())
    }
}
