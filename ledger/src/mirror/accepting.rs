//! What a mirror checks of its source's entries. It stores none that it has not verified.

use moid_proto::delegation::Delegation;
use moid_proto::log::{self, Identity, Particulars, closed_part, open_part};
use moid_proto::peer::SyncResponse;
use moid_proto::{Moid, notice};

use super::{Mirror, SyncError};
use crate::erasure::only_erases;
use crate::log::{Awaited, Entry, Hashed, Head};
use crate::store::StoreError;

impl Mirror {
    /// Verifies a message and stores its entries, all or none.
    pub fn accept(&mut self, message: SyncResponse, source: &Delegation) -> Result<(), SyncError> {
        self.check_end(&message)?;
        let mut head = self.head();
        let (mut signer, mut named) = {
            let state = self.ledger.state();
            (state.signer().cloned(), state.keys().last().cloned())
        };
        let (count, mut entries) = (message.entries.len(), Vec::new());
        let mut awaited = self.ledger.state().erasures().awaited().until(head.number + count as u64);
        for (place, stored) in message.entries.into_iter().enumerate() {
            let mut entry = self.next_entry(&mut head, &mut awaited, stored, place == 0)?;
            if entry.erased_by() > if self.scope.full { message.number } else { 0 } {
                return Err(SyncError::Refused("altered", notice!(ENTRY_HASH_MISMATCH, entry = head.number)));
            }
            if let Some(open_part::Fact::Node(identity)) = entry.open_fact() {
                named = Some(moid_proto::signing::PublicKey(identity.public_key.to_vec()));
                signer = signer.or_else(|| named.clone());
            }
            // The chain makes the last signature cover them all. The others are dropped, as they were not checked.
            if place + 1 == count || (named != signer && !entry.stored.checkpoint.is_empty()) {
                let key = signer.unwrap_or_default();
                head.verify(&entry.stored.checkpoint, &key).map_err(altered)?;
                if !source.keys.contains(&key) || head.epoch > source.epoch {
                    return Err(SyncError::Uncertified);
                }
                signer = named.clone();
            } else {
                entry.stored.checkpoint.clear();
            }
            self.check_erasure(&entry, &entries)?;
            entries.push(entry);
        }
        if count > 0 {
            let arrived_ms = self.ledger.date(head.number);
            entries.iter_mut().for_each(|entry| entry.stored.arrived_ms = arrived_ms);
            self.ledger.commit(&entries, &head)?;
        }
        Ok(())
    }

    pub(super) fn check_end(&self, message: &SyncResponse) -> Result<(), SyncError> {
        let (head, (epoch, verified, _)) = (self.head(), self.verified());
        if message.epoch < epoch || message.number < verified {
            let cause = notice!(SOURCE_ROLLED_BACK, end = message.number, verified);
            Err(SyncError::Refused("rolled_back", cause))
        } else if message.number == head.number && message.hash != head.hash[..] {
            Err(forked(head.number))
        } else {
            Ok(())
        }
    }

    fn next_entry(
        &self,
        head: &mut Head,
        awaited: &mut Awaited,
        mut stored: log::Entry,
        is_first: bool,
    ) -> Result<Entry, SyncError> {
        if !self.scope.full {
            stored.closed.clear();
        }
        let entry = Entry::of(head.number + 1, stored).map_err(altered)?;
        if entry.header.number != head.number + 1 {
            return Err(SyncError::Refused("missing", notice!(ENTRY_OUT_OF_ORDER, entry = head.number + 1)));
        } else if is_first && head.number > 0 && entry.header.previous != head.hash[..] {
            return Err(forked(head.number));
        }
        let hashed = Hashed::new(entry);
        head.follow(&hashed, awaited).map_err(altered)?;
        let entry = hashed.into_entry();
        if self.scope.full {
            entry.check_whole().map_err(altered)?;
        }
        if head.number == self.scope.pinned_number && head.hash[..] != self.scope.pinned_hash {
            return Err(forked(head.number));
        }
        check_records(&entry).map(|()| entry)
    }

    /// An erasure must fit the parts that the mirror has, and only erase. `arrived` are the entries not stored yet.
    fn check_erasure(&self, erasure: &Entry, arrived: &[Entry]) -> Result<(), SyncError> {
        let number = erasure.header.number;
        for (part, how) in erasure.replacements() {
            let mut stored = match arrived.iter().find(|entry| entry.header.number == how.number) {
                Some(entry) => entry.stored.clone(),
                None => self.ledger.entry(how.number).map_err(altered)?.stored,
            };
            for earlier in arrived.iter().filter(|entry| entry.is_erasure()) {
                for (_, first) in earlier.replacements().filter(|(its, it)| (*its, it.number) == (part, how.number)) {
                    part.replace(&mut stored, earlier.header.number, first).map_err(altered)?;
                }
            }
            let old = part.of(&stored).0.clone();
            part.replace(&mut stored, number, how).map_err(altered)?;
            if *part.of(&stored).0 != old && !only_erases(part, &old, &how.splices) {
                let cause = notice!(ENTRY_ERASURE_UNSOUND, erasure = number, entry = how.number);
                return Err(SyncError::Refused("altered", cause));
            }
        }
        Ok(())
    }
}

fn check_records(entry: &Entry) -> Result<(), SyncError> {
    let (node, number) = (&entry.header.node, entry.header.number);
    for (identity, particulars) in records(entry) {
        if identity.is_some_and(|identity| !is_in_arc(identity, node)) {
            return Err(SyncError::Refused("outside_arc", notice!(ENTRY_OUTSIDE_ARC, entry = number)));
        } else if particulars.is_some_and(|it| !it.urls.iter().all(|url| moid_metadata::is_target_url(url))) {
            return Err(SyncError::Refused("altered", notice!(ENTRY_HAS_INVALID_URL, entry = number)));
        }
    }
    Ok(())
}

fn records(entry: &Entry) -> impl Iterator<Item = (Option<&Identity>, Option<&Particulars>)> {
    let open = match entry.open_fact() {
        Some(open_part::Fact::Record(record)) => Some((record.identity.as_ref(), record.particulars.as_ref())),
        _ => None,
    };
    let closed = match entry.closed_fact() {
        Some(closed_part::Fact::Record(record)) => Some((record.identity.as_ref(), record.particulars.as_ref())),
        _ => None,
    };
    open.into_iter().chain(closed)
}

fn is_in_arc(Identity { moid: text, numbers, .. }: &Identity, node: &str) -> bool {
    text.parse::<Moid>()
        .is_ok_and(|it| it.as_str() == text && it.node() == node && it.own_segments().count() == numbers.len())
}

fn forked(number: u64) -> SyncError {
    SyncError::Refused("forked", notice!(SOURCE_FORKED, entry = number))
}

fn altered(error: StoreError) -> SyncError {
    match error {
        StoreError::Damaged(cause) => SyncError::Refused("altered", cause),
        other => other.into(),
    }
}
