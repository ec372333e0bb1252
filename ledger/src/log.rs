//! The chain: how entries are sealed, and how a stored one is checked against the one before it.

use borsh::{BorshDeserialize, BorshSerialize};
use bytes::Bytes;
use moid_proto::log::{self, ClosedPart, HashAlgorithm, Header, OpenPart, closed_part, open_part};
use moid_proto::signing::{Checkpoint, Hash, PublicKey, SigningKey, sha256};
use prost::Message;

use crate::caller::Member;
use crate::clock::Leap;
use crate::store::StoreError;

/// An entry with its parts decoded. A withheld part is `None`.
#[derive(Clone, Debug)]
pub struct Entry {
    pub stored: log::Entry,
    pub header: Header,
    pub open: Option<OpenPart>,
    pub closed: Option<ClosedPart>,
}

/// An entry whose bytes have been hashed, which needs no knowledge of its chain.
pub struct Hashed {
    entry: Entry,
    header_hash: Hash,
    parts_match: bool,
}

/// What an entry will say.
#[derive(Default)]
pub struct Facts {
    pub open: Option<open_part::Fact>,
    pub closed: Option<closed_part::Fact>,
}

/// The end of a chain.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Head {
    pub node: String,
    pub epoch: u32,
    /// Zero for an empty log.
    pub number: u64,
    pub time_ms: i64,
    pub hash: Hash,
    pub leap: Leap,
}

impl Entry {
    pub fn decode(number: u64, bytes: Bytes) -> Result<Self, StoreError> {
        Self::of(number, log::Entry::decode(bytes).map_err(|error| undecodable(number, &error))?)
    }

    pub fn of(number: u64, stored: log::Entry) -> Result<Self, StoreError> {
        let decode = || -> Result<Self, prost::DecodeError> {
            Ok(Self {
                header: Header::decode(stored.header.clone())?,
                open: (!stored.open.is_empty()).then(|| OpenPart::decode(stored.open.clone())).transpose()?,
                closed: (!stored.closed.is_empty()).then(|| ClosedPart::decode(stored.closed.clone())).transpose()?,
                stored,
            })
        };
        decode().map_err(|error| undecodable(number, &error))
    }

    /// An entry that decides disclosure must have both parts, and say something that this release understands.
    pub fn check_whole(&self) -> Result<(), StoreError> {
        if self.open.is_none() || self.closed.is_none() {
            Err(StoreError::in_entry(self.header.number, "lacks a part"))
        } else if self.open_fact().is_none() && self.closed_fact().is_none() {
            Err(StoreError::in_entry(self.header.number, "is of a kind that only a newer moid knows"))
        } else {
            Ok(())
        }
    }

    pub fn encode_all(entries: &[Self]) -> Vec<Bytes> {
        entries.iter().map(|entry| entry.stored.encode_to_vec().into()).collect()
    }

    /// The bytes of an entry from a mirror, without what the mirror has noted in it.
    pub fn as_issued(mirrored: log::Entry) -> Bytes {
        log::Entry { supersedes: 0, arrived_ms: 0, ..mirrored }.encode_to_vec().into()
    }

    /// The hash of the header, which stands for the whole log up to it.
    pub fn hash(&self) -> Hash {
        sha256(&self.stored.header)
    }

    pub fn open_fact(&self) -> Option<&open_part::Fact> {
        self.open.as_ref()?.fact.as_ref()
    }

    pub fn closed_fact(&self) -> Option<&closed_part::Fact> {
        self.closed.as_ref()?.fact.as_ref()
    }
}

impl Hashed {
    pub fn new(entry: Entry) -> Self {
        let Entry { header, stored, .. } = &entry;
        let matches = |part: &Bytes, hash: &Bytes| part.is_empty() || sha256(part) == hash[..];
        let parts_match = matches(&stored.open, &header.open_hash) && matches(&stored.closed, &header.closed_hash);
        Self { header_hash: sha256(&stored.header), parts_match, entry }
    }

    pub fn entry(&self) -> &Entry {
        &self.entry
    }

    pub fn parts_match(&self) -> bool {
        self.parts_match
    }

    pub fn into_entry(self) -> Entry {
        self.entry
    }
}

impl Facts {
    pub fn open(fact: open_part::Fact) -> Self {
        Self { open: Some(fact), closed: None }
    }

    pub fn closed(fact: closed_part::Fact) -> Self {
        Self { open: None, closed: Some(fact) }
    }
}

impl Head {
    pub fn empty(node: &str) -> Self {
        Self { node: node.to_owned(), epoch: 1, number: 0, time_ms: 0, hash: [0; 32], leap: Leap::default() }
    }

    /// Makes the next entry, and moves on to it.
    pub fn seal(&mut self, facts: Facts, actor: Option<&Member>, now_ms: i64) -> Entry {
        if (now_ms - self.time_ms).abs() > 60_000 && self.next_time_ms(now_ms) != self.time_ms {
            self.check_clock(now_ms);
        }
        let salt = || Bytes::copy_from_slice(&rand::random::<[u8; 16]>());
        let open = OpenPart { salt: salt(), fact: facts.open };
        let closed = ClosedPart {
            salt: salt(),
            actor: actor.map(|actor| actor.organisation.clone()).unwrap_or_default(),
            token_id: actor.map(|actor| actor.token_id.clone()).unwrap_or_default(),
            fact: facts.closed,
        };
        let (open_bytes, closed_bytes) = (open.encode_to_vec(), closed.encode_to_vec());
        let header = Header {
            node: self.node.clone(),
            epoch: self.epoch,
            number: self.number + 1,
            time_ms: self.next_time_ms(now_ms),
            hash_algorithm: HashAlgorithm::Sha256.into(),
            previous: Bytes::copy_from_slice(self.link()),
            open_hash: Bytes::copy_from_slice(&sha256(&open_bytes)),
            closed_hash: Bytes::copy_from_slice(&sha256(&closed_bytes)),
        };
        let stored = log::Entry {
            header: header.encode_to_vec().into(),
            open: open_bytes.into(),
            closed: closed_bytes.into(),
            ..log::Entry::default()
        };
        let entry = Entry { stored, header, open: Some(open), closed: Some(closed) };
        self.move_to(&entry.header, sha256(&entry.stored.header));
        entry
    }

    /// Moves on to `entry`, if it is the next in this chain and its parts are the ones that its header names.
    pub fn follow(&mut self, entry: &Hashed) -> Result<(), StoreError> {
        let header = &entry.entry.header;
        let is_in_epoch = match entry.entry.open_fact() {
            Some(open_part::Fact::Epoch(epoch)) => header.epoch > self.epoch && epoch.last_good == self.number,
            _ => header.epoch == self.epoch,
        };
        let fault = if header.number != self.number + 1 {
            "is missing or out of order"
        } else if header.node != self.node || !is_in_epoch {
            "belongs to another node or epoch"
        } else if header.hash_algorithm() != HashAlgorithm::Sha256 {
            "uses an unknown hash algorithm"
        } else if header.previous != self.link() {
            "does not follow from the entry before it"
        } else if !entry.parts_match {
            "does not match its hash"
        } else {
            self.move_to(header, entry.header_hash);
            return Ok(());
        };
        Err(StoreError::in_entry(self.number + 1, fault))
    }

    pub fn sign(&self, key: &SigningKey) -> Bytes {
        self.checkpoint().sign(key).into()
    }

    pub fn verify(&self, checkpoint: &[u8], key: &PublicKey) -> Result<(), StoreError> {
        let signed = self.checkpoint().is_signed(checkpoint, key);
        signed.then_some(()).ok_or_else(|| StoreError::in_entry(self.number, "has no valid checkpoint"))
    }

    fn checkpoint(&self) -> Checkpoint<'_> {
        Checkpoint { node: &self.node, epoch: self.epoch, number: self.number, header_hash: &self.hash }
    }

    fn link(&self) -> &[u8] {
        if self.number == 0 { &[] } else { &self.hash }
    }

    fn move_to(&mut self, header: &Header, hash: Hash) {
        if self.number > 0 {
            self.leap.note(self.time_ms, header.time_ms);
        }
        (self.epoch, self.number, self.time_ms, self.hash) = (header.epoch, header.number, header.time_ms, hash);
    }
}

fn undecodable(number: u64, error: &prost::DecodeError) -> StoreError {
    StoreError::in_entry(number, format!("cannot be decoded ({error})"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chain() -> Vec<Entry> {
        let mut head = Head::empty("CMA");
        (0..3).map(|hides| head.seal(Facts::open(open_part::Fact::Hides(hides)), None, 5)).collect()
    }

    fn follow(entries: &[log::Entry]) -> Result<Head, StoreError> {
        let mut head = Head::empty("CMA");
        entries.iter().try_for_each(|entry| head.follow(&Hashed::new(Entry::of(0, entry.clone())?)))?;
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
}
