//! A log together with the state derived from it. Readers share it; only the writer adds to it.

use std::ops::ControlFlow;
use std::sync::OnceLock;

use metrics::gauge;
use moid_proto::Moid;
use moid_proto::log::{closed_part, open_part};
use moid_proto::signing::Hash;
use parking_lot::{RwLock, RwLockReadGuard};
use tokio::sync::watch;

use crate::credential::Proof;
use crate::log::{Entry, Head};
use crate::replay::replay;
use crate::shared::Shared;
use crate::store::{EmbeddedStore, Store, StoreError};
use crate::{Caller, Credential, Keyring, Kind, Refusal, State, Version};

pub struct Ledger {
    /// With a shared log, this process's copy of it.
    store: EmbeddedStore,
    pub(crate) shared: Option<Shared>,
    state: RwLock<State>,
    position: watch::Sender<u64>,
    node_changes: watch::Sender<u64>,
    /// For signing certificates. A mirror has none.
    pub(crate) keyring: OnceLock<Keyring>,
}

impl Ledger {
    /// Reads the whole log; see [`replay`].
    pub(crate) fn load(store: EmbeddedStore, node: &str, whole: bool) -> Result<Self, StoreError> {
        let state = replay(&store, node, whole)?;
        let (position, node_changes) = (watch::Sender::new(state.head.number), watch::Sender::new(state.nodes.changes));
        Ok(Self { store, shared: None, state: RwLock::new(state), position, node_changes, keyring: OnceLock::new() })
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
    pub(crate) fn scan(
        &self,
        after: u64,
        last: u64,
        mut visit: impl FnMut(Entry) -> Result<ControlFlow<()>, StoreError>,
    ) -> Result<(), StoreError> {
        for number in after.saturating_add(1)..=last.min(self.store.end()) {
            if visit(Entry::decode(number, self.store.read(number)?)?)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    /// The version of a record that the entry with this number holds. This reads the store, so it blocks.
    pub fn version(&self, number: u64) -> Result<Version, Refusal> {
        Ok(Version::from_entry(Entry::decode(number, self.store.read(number)?)?)?)
    }

    /// The hash of an entry's header, which stands for the whole log up to it. This reads the store, so it blocks.
    pub fn fingerprint(&self, number: u64) -> Result<Hash, Refusal> {
        Ok(Entry::decode(number, self.store.read(number)?)?.hash())
    }

    /// When an entry was written. This reads the store, so it blocks.
    pub fn time_ms(&self, number: u64) -> Result<i64, Refusal> {
        Ok(Entry::decode(number, self.store.read(number)?)?.header.time_ms)
    }

    pub(crate) fn closed_fact(&self, number: u64) -> Result<Option<closed_part::Fact>, StoreError> {
        Ok(Entry::decode(number, self.store.read(number)?)?.closed.and_then(|closed| closed.fact))
    }

    /// Like [`Self::version`], for a number that came from outside and may be no record's.
    pub fn record_named_by(&self, number: u64) -> Option<Moid> {
        let entry = Entry::decode(number, self.store.read(number).ok()?).ok()?;
        Some(Version::from_entry(entry).ok()?.moid)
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
        if self.shared().is_some_and(Shared::is_stale) { Err(Kind::Unavailable.because(stale)) } else { Ok(()) }
    }

    pub(crate) fn store(&self) -> &dyn Store {
        &self.store
    }

    pub(crate) fn shared(&self) -> Option<&Shared> {
        self.shared.as_ref()
    }

    /// Makes new entries durable, and then visible. `head` is the chain's end after them.
    pub(crate) fn commit(&self, entries: &[Entry], head: &Head) -> Result<(), StoreError> {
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
    pub(crate) fn keep(&self, entries: &[Entry], head: &Head) -> Result<(), StoreError> {
        self.store.append(head.number + 1 - entries.len() as u64, &Entry::encode_all(entries))?;
        self.change(|state| {
            entries.iter().for_each(|entry| state.apply(entry));
            state.head.clone_from(head);
        });
        self.position.send_replace(head.number);
        Ok(())
    }

    pub(crate) fn change(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.state.write();
        change(&mut state);
        let changes = state.nodes.changes;
        drop(state);
        self.node_changes.send_if_modified(|known| std::mem::replace(known, changes) != changes);
    }

    /// Sets the gauges of a node's own log.
    pub(crate) fn measure(&self, is_store_working: bool) {
        let state = self.state();
        gauge!("moid_records").set(state.index.records() as f64);
        gauge!("moid_log_position").set(state.position() as f64);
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
