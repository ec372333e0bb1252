//! A log together with the state derived from it. Readers share it; only the writer adds to it.

use std::ops::ControlFlow;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use metrics::gauge;
use moid_proto::Moid;
use moid_proto::log::{closed_part, open_part};
use moid_proto::signing::Hash;
use parking_lot::{Mutex, RwLock, RwLockReadGuard};
use tokio::sync::watch;

use crate::clock::Dating;
use crate::credential::Proof;
use crate::log::{Entry, Head};
use crate::metadata_store::MetadataStore;
use crate::replay::replay;
use crate::shared::SharedLog;
use crate::store::{EmbeddedStore, Store, StoreError};
use crate::{Caller, Credential, Keyring, Kind, Refusal, State, Version, snapshot};

pub struct Ledger {
    /// With a shared log, this process's copy of it.
    store: EmbeddedStore,
    pub shared: Option<SharedLog>,
    pub metadata: MetadataStore,
    state: RwLock<State>,
    /// Taken before the state is changed. A commit that waited for the state itself would make new readers wait too.
    changing: Mutex<()>,
    /// The entry of the snapshot that the state was loaded from, or zero.
    pub loaded_at: u64,
    pub dating: Dating,
    /// A read has failed since the log was last checked.
    is_suspect: AtomicBool,
    is_damaged: AtomicBool,
    position: watch::Sender<u64>,
    node_changes: watch::Sender<u64>,
    /// For signing certificates. A mirror has none.
    pub keyring: OnceLock<Keyring>,
    pub health: crate::health::Health,
}

impl Ledger {
    /// Loads the snapshot, and applies the rest of the log; see [`replay`]. `node` names the node of an empty log.
    pub fn load(store: EmbeddedStore, node: &str, whole: bool) -> Result<Self, StoreError> {
        let state = snapshot::load(&store).unwrap_or_else(|| State::new(node));
        let loaded_at = state.position();
        let state = replay(&store, state, whole)?;
        Ok(Self {
            store,
            shared: None,
            metadata: MetadataStore::default(),
            changing: Mutex::default(),
            loaded_at,
            dating: Dating::default(),
            is_suspect: false.into(),
            is_damaged: false.into(),
            position: watch::Sender::new(state.head.number),
            node_changes: watch::Sender::new(state.nodes.changes),
            state: RwLock::new(state),
            keyring: OnceLock::new(),
            health: Default::default(),
        })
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
            let is_record = matches!(entry.open_fact(), Some(open_part::Fact::Record(_)))
                || matches!(entry.closed_fact(), Some(closed_part::Fact::Record(_)));
            Ok(if is_record {
                visit(entry.header.number, Version::from_entry(entry)?)
            } else {
                ControlFlow::Continue(())
            })
        })?)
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
        let arc = self.state().index.catalogue().card(number).map(|card| card.arc);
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

    pub fn closed_fact(&self, number: u64) -> Result<Option<closed_part::Fact>, StoreError> {
        Ok(self.entry(number)?.closed.and_then(|closed| closed.fact))
    }

    /// Like [`Self::version`], for a number that came from outside and may be no record's.
    pub fn record_named_by(&self, number: u64) -> Option<Moid> {
        Some(Version::from_entry(self.entry(number).ok()?).ok()?.moid)
    }

    /// The caller that a credential proves. With none at all that is the anonymous one.
    pub fn authenticate(&self, credential: &Credential) -> Result<Caller, Refusal> {
        let check = |prove: &dyn Fn(&State) -> Result<Caller, Refusal>| {
            self.check_current()?;
            let state = self.state();
            state.unless_replaced(prove(&state)?)
        };
        match &credential.0 {
            Proof::None => Ok(Caller::ANONYMOUS),
            Proof::Unreadable => {
                Err(Kind::Unauthenticated.because("send the token as \"Authorization: Bearer TOKEN\""))
            }
            Proof::Token(hash) => check(&|state| state.directory.authenticate(hash, false)),
            Proof::Certificate(hash) => check(&|state| state.directory.authenticate(hash, true)),
            Proof::Peer(key, None) => self.state().nodes.vouched(key, None),
            Proof::Peer(key, vouched) => check(&|state| state.nodes.vouched(key, vouched.as_deref())),
        }
    }

    /// Refuses once this process may have missed another's revocation.
    pub fn check_current(&self) -> Result<(), Refusal> {
        let stale = "this process has lost its database, and answers only the public until it is back";
        if self.shared().is_some_and(SharedLog::is_stale) { Err(Kind::Unavailable.because(stale)) } else { Ok(()) }
    }

    pub fn store(&self) -> &dyn Store {
        &self.store
    }

    pub fn files(&self) -> &EmbeddedStore {
        &self.store
    }

    /// Whether the check of the whole log has failed.
    pub fn is_damaged(&self) -> bool {
        self.is_damaged.load(Relaxed)
    }

    pub fn mark_damaged(&self) {
        self.is_damaged.store(true, Relaxed);
    }

    /// Whether a read has failed since this was last asked.
    pub fn take_suspicion(&self) -> bool {
        self.is_suspect.swap(false, Relaxed)
    }

    /// For work on the state that takes long. Commits wait for it, and readers do not.
    pub fn with_still_state<T>(&self, work: impl FnOnce(&State) -> T) -> T {
        let _changing = self.changing.lock();
        work(&self.state())
    }

    pub fn shared(&self) -> Option<&SharedLog> {
        self.shared.as_ref()
    }

    /// Makes new entries durable, and then visible. `head` is the chain's end after them.
    pub fn commit(&self, entries: &[Entry], head: &Head) -> Result<(), StoreError> {
        let Some(shared) = &self.shared else { return self.keep(entries, head) };
        let (_appending, encoded) = (shared.appending.lock(), Entry::encode_all(entries));
        self.store.check_room_for(&encoded)?;
        shared.writer.append(head.number + 1 - entries.len() as u64, &encoded)?;
        self.keep(entries, head).map_err(|error| match error {
            StoreError::Full => StoreError::Database("it has the entries, but this process's disk is full".into()),
            other => other,
        })
    }

    /// The same for this process's store alone.
    pub fn keep(&self, entries: &[Entry], head: &Head) -> Result<(), StoreError> {
        self.store.append(head.number + 1 - entries.len() as u64, &Entry::encode_all(entries))?;
        self.change(|state| {
            entries.iter().for_each(|entry| state.apply(entry));
            state.head.clone_from(head);
        });
        self.position.send_replace(head.number);
        Ok(())
    }

    pub fn change(&self, change: impl FnOnce(&mut State)) {
        let _changing = self.changing.lock();
        let mut state = self.state.write();
        change(&mut state);
        let changes = state.nodes.changes;
        drop(state);
        self.node_changes.send_if_modified(|known| std::mem::replace(known, changes) != changes);
    }

    /// Sets the gauges of a node's own log.
    pub fn measure(&self, is_store_working: bool) {
        let state = self.state();
        gauge!("moid_records").set(state.index.records() as f64);
        gauge!("moid_log_position").set(state.position() as f64);
        gauge!("moid_owed_versions").set(state.owed_versions() as f64);
        gauge!("moid_store_writable").set(u8::from(is_store_working && state.hold.is_none()));
    }
}

/// Runs work that reads a store off the async workers.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    let done = tokio::task::spawn_blocking(work).await;
    done.unwrap_or_else(|_| Err(Kind::Unavailable.because("the node could not read its store")))
}
