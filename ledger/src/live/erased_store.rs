//! A folder's log as readers get it. An erasure holds from its commit on, though the files are rewritten later.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use bytes::Bytes;
use moid_proto::log::{self, Replacement};
use moid_proto::notice;
use parking_lot::RwLock;
use prost::Message;

use crate::log::{Entry, Part};
use crate::store::{EmbeddedStore, Store, StoreError};

/// By the entry that they change, in order: replacements, each with the entry of its erasure.
#[derive(Default)]
pub(super) struct Pending(BTreeMap<u64, Vec<(u64, Part, Replacement)>>);

pub(super) struct ErasedStore {
    pub(super) files: EmbeddedStore,
    /// What the files may lack. A reader holds it from before it reads them, so nothing leaves it too soon.
    pending: RwLock<Pending>,
    has_pending: AtomicBool,
}

impl Pending {
    pub(super) fn add(&mut self, erasure: &Entry) {
        for (part, replacement) in erasure.replacements() {
            self.0.entry(replacement.number).or_default().push((erasure.header.number, part, replacement.clone()));
        }
    }

    pub(super) fn numbers(&self) -> Vec<u64> {
        self.0.keys().copied().collect()
    }

    /// An entry as it is after these erasures.
    pub(super) fn apply(&self, number: u64, entry: Bytes) -> Result<Bytes, StoreError> {
        let Some(replacements) = self.0.get(&number) else { return Ok(entry) };
        let undecodable = |_| StoreError::Damaged(notice!(ENTRY_UNDECODABLE, entry = number));
        let (mut stored, mut is_changed) = (log::Entry::decode(entry.clone()).map_err(undecodable)?, false);
        for (erasure, part, replacement) in replacements {
            is_changed |= part.replace(&mut stored, *erasure, replacement)?;
        }
        Ok(if is_changed { stored.encode_to_vec().into() } else { entry })
    }
}

impl ErasedStore {
    pub(super) fn new(files: EmbeddedStore) -> Self {
        Self { files, pending: RwLock::default(), has_pending: false.into() }
    }

    /// Reads follow this erasure from now on.
    pub(super) fn add(&self, erasure: &Entry) {
        let mut pending = self.pending.write();
        pending.add(erasure);
        self.has_pending.store(true, SeqCst);
    }

    /// Carries out the erasures up to the entry `last` in the files, unless it is told not to go on. Gives whether it has.
    pub(super) fn rewrite(&self, last: u64, goes_on: impl Fn() -> bool) -> Result<bool, StoreError> {
        let apply = |number, entry| self.pending.read().apply(number, entry);
        let (numbers, mut done) = (self.pending.read().numbers(), 0);
        for number in numbers.into_iter().filter(|number| (1..last).contains(number)) {
            if !goes_on() {
                return Ok(false);
            } else if number > done {
                let entry = self.files.read(number)?;
                if apply(number, entry.clone())? != entry {
                    done = self.files.rewrite(number, &apply)?;
                }
            }
        }
        let mut pending = self.pending.write();
        pending.0.retain(|_, replacements| {
            replacements.retain(|(erasure, ..)| *erasure > last);
            !replacements.is_empty()
        });
        self.has_pending.store(!pending.0.is_empty(), SeqCst);
        Ok(true)
    }
}

impl Store for ErasedStore {
    fn append(&self, first: u64, entries: &[Bytes]) -> Result<(), StoreError> {
        self.files.append(first, entries)
    }

    fn read(&self, number: u64) -> Result<Bytes, StoreError> {
        if !self.has_pending.load(SeqCst) {
            return self.files.read(number);
        }
        let pending = self.pending.read();
        pending.apply(number, self.files.read(number)?)
    }

    fn read_from(&self, first: u64) -> Result<Vec<Bytes>, StoreError> {
        if !self.has_pending.load(SeqCst) {
            return self.files.read_from(first);
        }
        let pending = self.pending.read();
        (first..).zip(self.files.read_from(first)?).map(|(number, entry)| pending.apply(number, entry)).collect()
    }

    fn end(&self) -> u64 {
        self.files.end()
    }

    fn hold(&self) -> Result<Bytes, StoreError> {
        self.files.hold()
    }

    fn set_hold(&self, hold: &[u8]) -> Result<(), StoreError> {
        self.files.set_hold(hold)
    }
}
