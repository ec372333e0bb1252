//! A log together with the state derived from it. Readers share it; only the writer adds to it.

mod callers;
mod changes;
mod readiness;

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use moid_proto::delegation::Delegation;
use moid_proto::log::ServiceTerms;
use moid_proto::log::closed_part::Fact;
use moid_proto::signing::{Hash, SigningKey};
use moid_proto::{Kind, Moid, Refusal, notice};
use parking_lot::{Mutex, RwLock, RwLockReadGuard};
use tokio::sync::watch;

use super::dating::Dating;
use super::delivery_index::DeliveryIndex;
use super::erased_store::ErasedStore;
use super::erasing::Progress;
use super::health::Health;
use super::metadata_store::MetadataStore;
use super::replay::replay;
use super::shared::SharedLog;
use super::snapshot;
use crate::access::Caller;
use crate::clock::Clock;
use crate::log::{Entry, Version};
use crate::security::Security;
use crate::state::State;
use crate::store::{EmbeddedStore, Keyring, Store, StoreError};

pub struct Ledger {
    /// With a shared log, this process's copy of it.
    pub(super) store: ErasedStore,
    pub(super) erasing: Progress,
    pub(super) shared: Option<SharedLog>,
    pub(super) metadata: MetadataStore,
    pub(super) delivery_index: DeliveryIndex,
    state: RwLock<State>,
    /// Taken before the state is changed. A commit that waited for the state itself would make new readers wait too.
    changing: Mutex<()>,
    /// The entry of the snapshot that the state was loaded from, or zero.
    pub(super) loaded_at: u64,
    clock: Clock,
    dating: Dating,
    /// A read has failed since the log was last checked.
    is_suspect: AtomicBool,
    is_damaged: AtomicBool,
    position: watch::Sender<u64>,
    node_changes: watch::Sender<u64>,
    /// For signing certificates. A mirror has none.
    pub(super) keyring: OnceLock<Keyring>,
    /// A mirror has none of this either.
    pub(super) security: OnceLock<Arc<Security>>,
    health: Health,
}

impl Ledger {
    /// Loads the snapshot, and applies the rest of the log; see [`replay`]. `node` names the node of an empty log.
    pub(crate) fn load(store: EmbeddedStore, node: &str, whole: bool, clock: &Clock) -> Result<Self, StoreError> {
        let state = snapshot::load(&store, clock).unwrap_or_else(|| State::new(node, clock.clone()));
        let loaded_at = state.position();
        let state = replay(&store, state, whole)?;
        let (erased, store) = (store.erased(), ErasedStore::new(store));
        let mut first_replaced = u64::MAX;
        for number in state.erasures().after(erased) {
            let erasure = Entry::decode(*number, store.read(*number)?)?;
            store.add(&erasure);
            first_replaced = first_replaced.min(state.first_reapplied_by(&erasure));
        }
        let ledger = Self {
            store,
            erasing: Progress::at(erased),
            shared: None,
            metadata: MetadataStore::default(),
            delivery_index: DeliveryIndex::default(),
            changing: Mutex::default(),
            loaded_at,
            clock: clock.clone(),
            dating: Dating::default(),
            is_suspect: false.into(),
            is_damaged: false.into(),
            position: watch::Sender::new(state.position()),
            node_changes: watch::Sender::new(state.nodes().changes()),
            state: RwLock::new(state),
            keyring: OnceLock::new(),
            security: OnceLock::new(),
            health: Default::default(),
        };
        ledger.reword_from(first_replaced);
        Ok(ledger)
    }

    /// Hold the guard briefly, never across an `.await`, and never twice: a commit waits for it.
    pub fn state(&self) -> RwLockReadGuard<'_, State> {
        self.state.read()
    }

    /// Tells of each commit, by the number of its last entry.
    pub fn commits(&self) -> watch::Receiver<u64> {
        self.position.subscribe()
    }

    /// Tells of each change to [`State::nodes`], or to this node's key.
    pub fn node_changes(&self) -> watch::Receiver<u64> {
        self.node_changes.subscribe()
    }

    /// The versions of records in the entries after `after` and up to `last`, with their entries' numbers.
    /// This reads the store, so it blocks.
    pub fn versions(
        &self,
        after: u64,
        last: u64,
        mut visit: impl FnMut(u64, Version) -> ControlFlow<()>,
    ) -> Result<(), Refusal> {
        Ok(self.scan(after, last, |entry| {
            Ok(if entry.is_record() {
                visit(entry.header.number, Version::from_entry(entry)?)
            } else {
                ControlFlow::Continue(())
            })
        })?)
    }

    /// The version that an entry gives a watcher: its own, or the current one of a service that has begun or ended.
    pub fn version_for_watchers(&self, entry: Entry) -> Result<Option<Version>, StoreError> {
        let Some(Fact::StatusChange(application)) = entry.closed_fact() else {
            return entry.is_record().then(|| Version::from_entry(entry)).transpose();
        };
        let state = self.state();
        let current =
            state.served_by_number(*application).and_then(|it| Some(state.index().record(it.record)?.entry()));
        drop(state);
        current.map(|number| Version::from_entry(self.entry(number)?)).transpose()
    }

    /// Visits the entries after `after` and up to `last`.
    pub fn scan(
        &self,
        after: u64,
        last: u64,
        mut visit: impl FnMut(Entry) -> Result<ControlFlow<()>, StoreError>,
    ) -> Result<(), StoreError> {
        for number in after.saturating_add(1)..=last.min(self.store.end()) {
            if visit(self.entry(number)?)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    /// The version of a record that the entry with this number holds. This reads the store, so it blocks.
    pub fn version(&self, number: u64) -> Result<Version, Refusal> {
        Ok(Version::from_entry(self.entry(number)?)?)
    }

    /// The same for what was lately a record's current version, which the metadata store is likely to have.
    pub fn current_version(&self, number: u64) -> Result<Version, Refusal> {
        let arc = self.state().index().catalogue().row(number).map(|row| row.arc);
        let stored = arc.and_then(|arc| self.metadata.get(arc, number));
        Ok(Version::from_entry(stored.map_or_else(|| self.entry(number), Ok)?)?)
    }

    pub fn entry(&self, number: u64) -> Result<Entry, StoreError> {
        let entry = self.store.read(number).and_then(|bytes| Entry::decode(number, bytes));
        if entry.is_err() && (1..=self.store.end()).contains(&number) {
            self.is_suspect.store(true, Relaxed);
        }
        entry
    }

    /// The hash of an entry's header, which stands for the whole log up to it. This reads the store, so it blocks.
    pub fn fingerprint(&self, number: u64) -> Result<Hash, Refusal> {
        Ok(self.entry(number)?.hash())
    }

    /// When an entry was written. This reads the store, so it blocks.
    pub fn time_ms(&self, number: u64) -> Result<i64, Refusal> {
        Ok(self.entry(number)?.header.time_ms)
    }

    fn closed_fact(&self, number: u64) -> Result<Option<Fact>, StoreError> {
        Ok(self.entry(number)?.closed.and_then(|closed| closed.fact))
    }

    /// Like [`Self::version`], for a number that came from outside and may be no record's.
    pub fn record_named_by(&self, number: u64) -> Option<Moid> {
        Some(Version::from_entry(self.entry(number).ok()?).ok()?.moid)
    }

    /// The node's sessions and its security log. A mirror has none.
    pub fn security(&self) -> Option<&Arc<Security>> {
        self.security.get()
    }

    /// See [`crate::SecurityLog::note_read`].
    pub fn note_read(&self, caller: &Caller, version: &Version) {
        if let Some(security) = self.security() {
            security.log.note_read(caller, version.description.level(), &version.moid);
        }
    }

    pub(crate) fn store(&self) -> &dyn Store {
        &self.store
    }

    /// The files may still have what has been erased.
    pub(crate) fn files(&self) -> &EmbeddedStore {
        &self.store.files
    }

    pub(crate) fn is_mirror(&self) -> bool {
        self.keyring.get().is_none()
    }

    /// Whether its files are the log itself, and whole: not a mirror, not a copy of a database, and not held.
    pub(crate) fn is_original(&self) -> bool {
        !self.is_mirror() && self.shared.is_none() && self.state().hold().is_none()
    }

    /// Whether the check of the whole log has failed.
    pub(crate) fn is_damaged(&self) -> bool {
        self.is_damaged.load(Relaxed)
    }

    pub(crate) fn mark_damaged(&self) {
        self.is_damaged.store(true, Relaxed);
    }

    /// Whether a read has failed since this was last asked.
    pub(crate) fn take_suspicion(&self) -> bool {
        self.is_suspect.swap(false, Relaxed)
    }

    /// For work on the state that takes long. Commits wait for it, and readers do not.
    pub(crate) fn with_still_state<T>(&self, work: impl FnOnce(&State) -> T) -> T {
        let _changing = self.changing.lock();
        work(&self.state())
    }

    pub fn shared(&self) -> Option<&SharedLog> {
        self.shared.as_ref()
    }

    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    /// The time by the node's clock. This does not take the state's lock.
    pub fn now_ms(&self) -> i64 {
        self.clock.now_ms()
    }

    /// Reads the clock for the entries up to `last`, which are about to be committed.
    pub fn date(&self, last: u64) -> i64 {
        let position = self.state().position();
        self.dating.date(&self.clock, last, position)
    }

    /// Every entry that this log dates before this time, now or later, is visible already.
    pub fn complete_until_ms(&self) -> i64 {
        let (now, (dated, since_ms)) = self.dating.read(&self.clock);
        let shared = self.shared().map_or(now, |shared| shared.complete_until_ms(now));
        let state = self.state();
        // The entries of a mirror are dated by their arrival, and those of a log each no earlier than the last.
        let last_ms = if self.keyring.get().is_some() { state.time_ms() } else { 0 };
        let until = match state.hold() {
            Some(_) => last_ms,
            None if dated > state.position() => since_ms.min(shared),
            None => shared,
        };
        until.max(last_ms).min(now)
    }

    /// The terms that the application with this number asked for, with the organisations that now have the places of
    /// those that it named. This reads the store, so it blocks.
    pub fn service_application(&self, number: u64) -> Result<ServiceTerms, Refusal> {
        match self.closed_fact(number)? {
            Some(Fact::ServiceApplication(application)) => {
                let (terms, state) = (application.terms.unwrap_or_default(), self.state());
                let [user, applicant] = [&terms.user, &terms.applicant].map(|it| state.directory().survivor(it).into());
                Ok(ServiceTerms { user, applicant, ..terms })
            }
            _ => Err(StoreError::Damaged(notice!(ENTRY_NOT_AN_APPLICATION, entry = number)).into()),
        }
    }

    /// The reason in the rejection that this entry holds. This reads the store, so it blocks.
    pub fn service_rejection(&self, number: u64) -> Result<String, Refusal> {
        match self.closed_fact(number)? {
            Some(Fact::ServiceRejection(rejection)) => Ok(rejection.reason),
            _ => Err(StoreError::Damaged(notice!(ENTRY_NOT_A_REJECTION, entry = number)).into()),
        }
    }

    /// Lets `sign` use the node's delegation, if that is in force at `issued_ms`, and the key that it names.
    pub fn certify<T>(&self, issued_ms: i64, sign: impl FnOnce(&SigningKey, &Delegation) -> T) -> Result<T, Refusal> {
        let delegation = self.state().delegation().filter(|it| it.is_in_force(issued_ms)).cloned();
        let delegation = delegation.ok_or_else(|| Kind::WrongState.because(notice!(OWN_DELEGATION_NOT_IN_FORCE)))?;
        let key = delegation.key().and_then(|public| self.keyring.get()?.signing_key(public));
        let key = key.ok_or_else(|| Kind::Unavailable.because(notice!(NODE_LACKS_DELEGATED_KEY)))?;
        Ok(sign(&key, &delegation))
    }
}

/// Runs work that reads a store off the async workers.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    let done = tokio::task::spawn_blocking(work).await;
    done.unwrap_or_else(|_| Err(Kind::Unavailable.because(notice!(STORE_UNREADABLE))))
}
