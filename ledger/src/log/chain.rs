//! Checks entries that come from outside this process, from a database, a backup or a follower: every link, hash and
//! signature. Only whole commits are passed on.

use bytes::Bytes;
use moid_proto::delegation::Delegation;
use moid_proto::log::open_part;
use moid_proto::notice;
use moid_proto::signing::PublicKey;

use super::entry::{Entry, Hashed};
use super::head::Head;
use super::replacement::Awaited;
use crate::store::StoreError;

/// Commits are passed on together, until they have this many entries or bytes.
const BATCH: (usize, usize) = (1_000, 8 << 20);

pub struct Chain {
    /// After the last entry that was checked.
    pub(crate) head: Head,
    /// Every key that the log has named, oldest first.
    pub(crate) keys: Vec<PublicKey>,
    pub(crate) signatures: u64,
    /// The key that signs the commit in progress.
    signer: Option<PublicKey>,
    /// The delegations that roots have given themselves.
    anchors: Vec<Delegation>,
    /// A delegation may come before its root's in a commit, so both wait here for its end, with their entries' numbers.
    unchecked: Vec<(u64, Delegation)>,
    needs_whole: bool,
    pub(crate) awaited: Awaited,
    /// The entries that it is given reach the end of their log.
    is_given_all: bool,
}

impl Chain {
    /// For a log from its first entry.
    pub(crate) fn new() -> Self {
        Self::after(Head::empty(""), Vec::new(), None, None)
    }

    /// For the entries after `head`. `anchor` is the root's own delegation, as the log has it there.
    pub(crate) fn after(
        head: Head,
        keys: Vec<PublicKey>,
        signer: Option<PublicKey>,
        anchor: Option<Delegation>,
    ) -> Self {
        let anchors = anchor.into_iter().collect();
        let (unchecked, awaited) = Default::default();
        Self { head, keys, signatures: 0, signer, anchors, unchecked, needs_whole: true, awaited, is_given_all: true }
    }

    /// For entries that may end before their log does, and so before an erasure that vouches for some of them.
    pub fn in_pieces(self) -> Self {
        Self { is_given_all: false, ..self }
    }

    /// For entries from a mirror that lacks some parts.
    pub fn with_parts_withheld(self) -> Self {
        Self { needs_whole: false, ..self }
    }

    /// Checks each of `entries`, which must end with a commit, and gives them to `take` with the head after them.
    pub fn follow(
        &mut self,
        entries: impl Iterator<Item = Result<Bytes, StoreError>>,
        mut take: impl FnMut(&[Entry], &Head) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        let mut entries = entries.peekable();
        while let Some(stored) = entries.next() {
            let stored = stored?;
            bytes += stored.len();
            let entry = self.check(stored)?;
            let ends_commit = !entry.stored.checkpoint.is_empty();
            batch.push(entry);
            if ends_commit && (batch.len() >= BATCH.0 || bytes >= BATCH.1 || entries.peek().is_none()) {
                take(&std::mem::take(&mut batch), &self.head)?;
                bytes = 0;
            }
        }
        if !batch.is_empty() {
            return Err(StoreError::Damaged(notice!(ENTRY_LACKS_CHECKPOINT, entry = self.head.number)));
        }
        if self.is_given_all { self.awaited.check_none() } else { Ok(()) }
    }

    fn check(&mut self, stored: Bytes) -> Result<Entry, StoreError> {
        let number = self.head.number + 1;
        let hashed = Hashed::new(Entry::decode(number, stored)?);
        if number == 1 {
            self.head = Head::empty(&hashed.entry().header.node);
        }
        self.head.follow(&hashed, &mut self.awaited)?;
        let entry = hashed.into_entry();
        if self.needs_whole {
            entry.check_whole()?;
        }
        match entry.open_fact() {
            Some(open_part::Fact::Node(identity)) => {
                self.keys.push(PublicKey(identity.public_key.to_vec()));
                self.keys.dedup();
                self.signer = self.signer.take().or_else(|| self.keys.last().cloned());
            }
            Some(open_part::Fact::Delegation(der)) => {
                let delegation = Delegation::from_der(der);
                let delegation = delegation
                    .ok_or_else(|| StoreError::Damaged(notice!(ENTRY_DELEGATION_UNREADABLE, entry = number)))?;
                self.anchors.extend((delegation.root == delegation.node).then(|| delegation.clone()));
                self.unchecked.push((number, delegation));
            }
            _ => {}
        }
        if !entry.stored.checkpoint.is_empty() {
            self.end_commit(&entry.stored.checkpoint)?;
        }
        Ok(entry)
    }

    fn end_commit(&mut self, checkpoint: &[u8]) -> Result<(), StoreError> {
        self.signatures += 1 + self.unchecked.len() as u64;
        for (number, delegation) in self.unchecked.drain(..) {
            if !self.anchors.iter().rev().any(|anchor| delegation.is_under(anchor)) {
                return Err(StoreError::Damaged(notice!(ENTRY_DELEGATION_UNSIGNED, entry = number)));
            }
        }
        self.head
            .verify(checkpoint, &std::mem::replace(&mut self.signer, self.keys.last().cloned()).unwrap_or_default())
    }
}
