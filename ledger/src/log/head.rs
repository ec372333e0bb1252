//! The end of a chain: how the next entry is sealed and dated, and how a stored one is checked against it.

use borsh::{BorshDeserialize, BorshSerialize};
use bytes::Bytes;
use moid_proto::log::{self, ClosedPart, Header, OpenPart, open_part};
use moid_proto::notice;
use moid_proto::signing::{Checkpoint, HASH_ALGORITHM, Hash, PublicKey, SigningKey, hash};
use prost::Message;

use super::entry::{Entry, Facts, Hashed};
use super::replacement::Awaited;
use crate::access::Member;
use crate::clock::DAY_MS;
use crate::store::StoreError;

/// The start of 2025. A clock before it has lost its setting.
const EARLIEST_MS: i64 = 1_735_689_600_000;
/// No clock that has only been set wrongly by hand is this far behind.
const FAR_BEHIND_MS: i64 = 5 * 365 * DAY_MS;

/// The end of a chain.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Head {
    pub node: String,
    pub epoch: u32,
    /// Zero for an empty log.
    pub number: u64,
    pub time_ms: i64,
    pub hash: Hash,
    longest_gap: TimeGap,
}

/// The times of two entries in a row, between which the clock may have gone wrong.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
struct TimeGap {
    from_ms: i64,
    to_ms: i64,
}

impl TimeGap {
    /// Keeps the longest, until the log has stepped back or has gone on for as long again.
    fn note(&mut self, from_ms: i64, to_ms: i64) {
        if to_ms < from_ms || to_ms.saturating_sub(self.to_ms) > self.to_ms.saturating_sub(self.from_ms) {
            *self = Self { from_ms, to_ms };
        }
    }
}

impl Head {
    pub fn empty(node: &str) -> Self {
        Self { node: node.to_owned(), epoch: 1, number: 0, time_ms: 0, hash: [0; 32], longest_gap: TimeGap::default() }
    }

    /// Makes the next entry, and moves on to it.
    pub fn seal(&mut self, facts: Facts, actor: Option<&Member>, now_ms: i64) -> Entry {
        if (now_ms - self.time_ms).abs() > 60_000 && self.next_time_ms(now_ms) != self.time_ms {
            self.check_clock(now_ms);
        }
        let salt = || Bytes::copy_from_slice(&rand::random::<[u8; 16]>());
        let open = OpenPart { salt: salt(), fact: facts.open, erased: facts.erased };
        let closed = ClosedPart {
            salt: salt(),
            actor: actor.map(|actor| actor.organisation.clone()).unwrap_or_default(),
            token_id: actor.map(|actor| actor.token_id.clone()).unwrap_or_default(),
            person: actor.and_then(|actor| Some(actor.person.as_ref()?.name.clone())).unwrap_or_default(),
            fact: facts.closed,
        };
        let (open_bytes, closed_bytes) = (open.encode_to_vec(), closed.encode_to_vec());
        let header = Header {
            node: self.node.clone(),
            epoch: self.epoch,
            number: self.number + 1,
            time_ms: self.next_time_ms(now_ms),
            hash_algorithm: HASH_ALGORITHM.into(),
            previous: Bytes::copy_from_slice(self.previous_hash()),
            open_hash: Bytes::copy_from_slice(&hash(&open_bytes)),
            closed_hash: Bytes::copy_from_slice(&hash(&closed_bytes)),
        };
        let stored = log::Entry {
            header: header.encode_to_vec().into(),
            open: open_bytes.into(),
            closed: closed_bytes.into(),
            ..log::Entry::default()
        };
        let entry = Entry { stored, header, open: Some(open), closed: Some(closed) };
        self.move_to(&entry.header, hash(&entry.stored.header));
        entry
    }

    /// Moves on to `entry`, if it is the next in this chain and its parts are the ones that its header names. A part
    /// that an erasure has replaced waits in `awaited` for that erasure.
    pub(crate) fn follow(&mut self, entry: &Hashed, awaited: &mut Awaited) -> Result<(), StoreError> {
        let header = &entry.entry().header;
        let is_in_epoch = match entry.entry().open_fact() {
            Some(open_part::Fact::Epoch(epoch)) => header.epoch > self.epoch && epoch.last_good == self.number,
            _ => header.epoch == self.epoch,
        };
        let next = self.number + 1;
        let fault = if header.number != next {
            notice!(ENTRY_OUT_OF_ORDER, entry = next)
        } else if header.node != self.node || !is_in_epoch {
            notice!(ENTRY_OF_OTHER_LOG, entry = next)
        } else if header.hash_algorithm() != HASH_ALGORITHM {
            notice!(ENTRY_HASH_UNKNOWN, entry = next)
        } else if header.previous != self.previous_hash() {
            notice!(ENTRY_BREAKS_CHAIN, entry = next)
        } else if !entry.parts_match() {
            notice!(ENTRY_HASH_MISMATCH, entry = next)
        } else {
            awaited.note(entry.entry());
            awaited.check_until(next)?;
            self.move_to(header, entry.header_hash());
            return Ok(());
        };
        Err(StoreError::Damaged(fault))
    }

    /// Time does not run backwards in a log, unless a clock that was far ahead has been corrected. That is told from a
    /// clock that is now far behind by its showing a time which the log has jumped over.
    pub(crate) fn next_time_ms(&self, now_ms: i64) -> i64 {
        let ahead = self.time_ms.saturating_sub(now_ms);
        let was_skipped = (self.longest_gap.from_ms..self.longest_gap.to_ms).contains(&now_ms);
        let was_wrong = ahead > DAY_MS && now_ms >= EARLIEST_MS && (was_skipped || ahead > FAR_BEHIND_MS);
        if was_wrong { now_ms } else { now_ms.max(self.time_ms) }
    }

    /// Tells the operator if the clock and the log disagree.
    pub(crate) fn check_clock(&self, now_ms: i64) {
        let (days, entry) = ((self.time_ms - now_ms).abs() / DAY_MS, self.number);
        if self.next_time_ms(now_ms) < self.time_ms {
            tracing::warn!(days, entry, "the log's last entry is dated ahead of the clock; new ones follow the clock");
        } else if self.time_ms - now_ms > 60_000 {
            tracing::warn!(days, entry, "the clock is behind the log; new entries get the time of its last");
        } else if entry > 0 && days > 366 {
            tracing::warn!(days, entry, "the clock is far ahead of the log's last entry; check that it is right");
        }
    }

    pub fn sign(&self, key: &SigningKey) -> Bytes {
        self.checkpoint().sign(key).into()
    }

    pub fn verify(&self, checkpoint: &[u8], key: &PublicKey) -> Result<(), StoreError> {
        if !self.checkpoint().is_signed(checkpoint, key) {
            return Err(StoreError::Damaged(notice!(ENTRY_CHECKPOINT_INVALID, entry = self.number)));
        }
        Ok(())
    }

    fn checkpoint(&self) -> Checkpoint<'_> {
        Checkpoint { node: &self.node, epoch: self.epoch, number: self.number, header_hash: &self.hash }
    }

    fn previous_hash(&self) -> &[u8] {
        if self.number == 0 { &[] } else { &self.hash }
    }

    fn move_to(&mut self, header: &Header, hash: Hash) {
        if self.number > 0 {
            self.longest_gap.note(self.time_ms, header.time_ms);
        }
        (self.epoch, self.number, self.time_ms, self.hash) = (header.epoch, header.number, header.time_ms, hash);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chain() -> Vec<Entry> {
        let mut head = Head::empty("CMA");
        (0..3).map(|hides| head.seal(Facts::open(open_part::Fact::Hides(hides)), None, 5)).collect()
    }

    fn follow(entries: &[log::Entry]) -> Result<Head, StoreError> {
        let (mut head, mut awaited) = (Head::empty("CMA"), Awaited::default());
        entries.iter().try_for_each(|entry| head.follow(&Hashed::new(Entry::of(0, entry.clone())?), &mut awaited))?;
        Ok(head)
    }

    #[test]
    fn parts_can_be_withheld_but_not_changed() {
        let whole: Vec<log::Entry> = chain().into_iter().map(|entry| entry.stored).collect();
        let head = follow(&whole).unwrap();

        let mut withheld = whole.clone();
        withheld[1].closed.clear();
        withheld[2].open.clear();
        assert_eq!(follow(&withheld).unwrap(), head);

        let mut changed = whole.clone();
        changed[1].open = whole[0].open.clone();
        assert!(follow(&changed).unwrap_err().to_string().contains("entry 2 does not match"));
        changed[1] = chain().remove(1).stored;
        assert!(follow(&changed).unwrap_err().to_string().contains("entry 2 does not follow"));
        changed.remove(1);
        assert!(follow(&changed).unwrap_err().to_string().contains("entry 2 is missing"));
    }

    /// The days on which entries are dated, counted from the start of 2027, when the clock shows these.
    fn dated(clock: &[i64]) -> Vec<i64> {
        let (mut head, start) = (Head::empty("CMA"), EARLIEST_MS + 730 * DAY_MS);
        let date =
            |day: &i64| (head.seal(Facts::default(), None, start + day * DAY_MS).header.time_ms - start) / DAY_MS;
        clock.iter().map(date).collect()
    }

    #[test]
    fn a_clock_that_was_ahead_is_recovered_from() {
        assert_eq!(dated(&[0, 3_650, 1, 2]), [0, 3_650, 1, 2]);
        assert_eq!(dated(&[0, 30, 30, 1]), [0, 30, 30, 1]);
        assert_eq!(dated(&[3_650, 0]), [3_650, 0]);
    }

    #[test]
    fn a_clock_that_is_behind_dates_nothing_in_the_past() {
        assert_eq!(dated(&[0, 1, 0]), [0, 1, 1]);
        assert_eq!(dated(&[0, 1, -300, 2]), [0, 1, 1, 2]);
        assert_eq!(dated(&[0, -20_000]), [0, 0]);
        // Neither a quiet month nor a jump that was recovered from is a reason to trust it.
        assert_eq!(dated(&[0, 30, 35, 45, 34]), [0, 30, 35, 45, 45]);
        assert_eq!(dated(&[0, 3_650, 20, 21, 10]), [0, 3_650, 20, 21, 21]);
    }
}
