//! All that changes a ledger's state: commits, erasures and holds. Each takes the lock `changing` first.

use moid_proto::log::Token;
use moid_proto::log::closed_part::Fact;
use moid_proto::notice;
use prost::Message;

use super::Ledger;
use crate::log::{Entry, Head};
use crate::state::{State, hold};
use crate::store::{Store, StoreError};

impl Ledger {
    /// Makes new entries durable, and then visible. `head` is the chain's end after them.
    pub fn commit(&self, entries: &[Entry], head: &Head) -> Result<(), StoreError> {
        let Some(shared) = &self.shared else { return self.keep(entries, head) };
        let (_appending, encoded) = (shared.appending.lock(), Entry::encode_all(entries));
        self.files().check_room_for(&encoded)?;
        shared.writer.append(head.number + 1 - entries.len() as u64, &encoded)?;
        self.keep(entries, head).map_err(|error| match error {
            StoreError::Full => StoreError::Database(notice!(POSTGRES_COPY_DISK_FULL)),
            other => other,
        })
    }

    /// The same for this process's store alone.
    pub(in crate::live) fn keep(&self, entries: &[Entry], head: &Head) -> Result<(), StoreError> {
        self.store.append(head.number + 1 - entries.len() as u64, &Entry::encode_all(entries))?;
        let erasures = || entries.iter().filter(|entry| entry.is_erasure());
        // Before the state shows it, so that no view of the old text is cached for the time after.
        erasures().for_each(|erasure| self.store.add(erasure));
        self.change(|state| state.apply_commit(entries, head));
        if let Some(first) = erasures().map(|erasure| self.state().first_reapplied_by(erasure)).min() {
            self.reword_from(first);
        }
        self.position.send_replace(head.number);
        Ok(())
    }

    /// Takes the texts that the state holds from the log again, from the entry `first` on.
    pub(super) fn reword_from(&self, first: u64) {
        let numbers: Vec<u64> = self.state().reapplied().iter().copied().filter(|number| *number >= first).collect();
        // The check of the log reports an entry that cannot be read.
        let facts: Vec<Fact> = numbers.into_iter().filter_map(|number| self.closed_fact(number).ok()?).collect();
        if !facts.is_empty() {
            self.change(|state| facts.iter().for_each(|fact| state.reword(fact)));
        }
    }

    /// Commits wait for this, and readers only for its last step.
    pub(in crate::live) fn drop_old_urls(&self) {
        let _changing = self.changing.lock();
        let urls = self.state().index().current_urls();
        self.state.write().keep_urls(urls);
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        let _changing = self.changing.lock();
        let mut state = self.state.write();
        change(&mut state);
        let changes = state.nodes().changes();
        drop(state);
        self.node_changes.send_if_modified(|known| std::mem::replace(known, changes) != changes);
    }

    pub(in crate::live) fn read_hold(&self, store: &dyn Store) -> Result<(), StoreError> {
        let hold = store.hold()?;
        if hold == hold::UNFINISHED {
            return Err(StoreError::Damaged(notice!(RESTORE_UNFINISHED)));
        }
        let token = Token::decode(hold.clone()).map_err(|_| StoreError::Damaged(notice!(HOLD_UNREADABLE)))?;
        if !hold.is_empty() && !self.state().directory().has_token(&token) {
            self.hold_by(&token);
        }
        Ok(())
    }

    /// Holds a running node's log as replaced. It is held even if that cannot be stored. Only for the writer.
    pub fn hold_as_replaced(&self) -> Result<(), StoreError> {
        let token = hold::replaced(self.state().node());
        let stored = self.shared().map_or(self.store(), |shared| &shared.writer).set_hold(&token.encode_to_vec());
        self.hold_by(&token);
        stored
    }

    fn hold_by(&self, token: &Token) {
        self.change(|state| state.hold_by(token));
        self.measure(true);
        if let Err(held) = self.state().check_unheld() {
            tracing::warn!("{held}");
        }
    }
}
