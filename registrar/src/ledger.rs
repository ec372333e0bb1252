//! A log together with the state derived from it. Readers share it; only the writer adds to it.

use std::ops::ControlFlow;

use bytes::Bytes;
use moid_proto::Moid;
use parking_lot::{RwLock, RwLockReadGuard};
use prost::Message;

use crate::credential::Proof;
use crate::log::{Entry, Head};
use crate::store::{Store, StoreError};
use crate::{Caller, Credential, Kind, Refusal, State, Version};

pub struct Ledger {
    store: Box<dyn Store>,
    state: RwLock<State>,
}

impl Ledger {
    /// Reads the whole log, checking every hash and the last checkpoint. `node` names the node of an empty one.
    pub(crate) fn load(store: Box<dyn Store>, node: &str) -> Result<Self, StoreError> {
        let mut state = State::new(node);
        let mut checkpoint = Bytes::new();
        store.scan(1, &mut |number, bytes| {
            let entry = Entry::decode(number, bytes)?;
            if number == 1 {
                state = State::new(&entry.header.node);
            }
            state.head.follow(&entry)?;
            if entry.open.is_none() || entry.closed.is_none() {
                return Err(StoreError::in_entry(number, "lacks a part"));
            } else if entry.open_fact().is_none() && entry.closed_fact().is_none() {
                return Err(StoreError::in_entry(number, "is of a kind that only a newer moid knows"));
            }
            state.apply(&entry);
            checkpoint = entry.stored.checkpoint;
            Ok(ControlFlow::Continue(()))
        })?;
        if state.head.number > 0 {
            state.head.verify(&checkpoint, &state.public_key)?;
        }
        Ok(Self { store, state: RwLock::new(state) })
    }

    /// Hold the guard briefly, never across an `.await`, and never twice: a commit waits for it.
    pub fn state(&self) -> RwLockReadGuard<'_, State> {
        self.state.read()
    }

    /// The version of a record that the entry with this number holds. This reads the store, so it blocks.
    pub fn version(&self, number: u64) -> Result<Version, Refusal> {
        Ok(Version::from_entry(Entry::decode(number, self.store.read(number)?)?)?)
    }

    /// Like [`Self::version`], for a number that came from outside and may be no record's.
    pub fn record_named_by(&self, number: u64) -> Option<Moid> {
        let entry = Entry::decode(number, self.store.read(number).ok()?).ok()?;
        Some(Version::from_entry(entry).ok()?.moid)
    }

    /// The caller that a credential proves. With none at all that is the anonymous one.
    pub fn authenticate(&self, credential: &Credential) -> Result<Caller, Refusal> {
        match &credential.0 {
            Proof::None => Ok(Caller::ANONYMOUS),
            Proof::Unreadable => {
                Err(Kind::Unauthenticated.because("send the token as \"Authorization: Bearer TOKEN\""))
            }
            Proof::Token(hash) => self.state().directory.authenticate(hash, false),
            Proof::Certificate(hash) => self.state().directory.authenticate(hash, true),
            Proof::Peer(key, vouched) => self.state().nodes.vouched(key, vouched.as_deref()),
        }
    }

    /// Makes entries durable, and then visible. `head` is the chain's end after them.
    pub(crate) fn commit(&self, entries: &[Entry], head: &Head) -> Result<(), StoreError> {
        let encoded: Vec<Bytes> = entries.iter().map(|entry| entry.stored.encode_to_vec().into()).collect();
        self.store.append(head.number + 1 - entries.len() as u64, &encoded)?;
        let mut state = self.state.write();
        entries.iter().for_each(|entry| state.apply(entry));
        state.head.clone_from(head);
        Ok(())
    }
}
