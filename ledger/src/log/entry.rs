//! One entry of a log: a header, an open part and a closed part.

use bytes::Bytes;
use moid_proto::log::{self, ClosedPart, Header, OpenPart, Replacements, closed_part, open_part};
use moid_proto::notice;
use moid_proto::signing::{Hash, hash};
use prost::Message;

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
pub(crate) struct Hashed {
    entry: Entry,
    header_hash: Hash,
    parts_match: bool,
}

/// What an entry will say.
#[derive(Default)]
pub struct Facts {
    pub open: Option<open_part::Fact>,
    pub closed: Option<closed_part::Fact>,
    /// Only in an erasure.
    pub erased: Option<Replacements>,
}

impl Entry {
    pub fn decode(number: u64, bytes: Bytes) -> Result<Self, StoreError> {
        Self::of(number, log::Entry::decode(bytes).map_err(|_| undecodable(number))?)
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
        decode().map_err(|_| undecodable(number))
    }

    /// An entry that decides disclosure must have both parts, and say something that this release understands.
    pub(crate) fn check_whole(&self) -> Result<(), StoreError> {
        if self.open.is_none() || self.closed.is_none() {
            Err(StoreError::Damaged(notice!(ENTRY_LACKS_PART, entry = self.header.number)))
        } else if self.open_fact().is_none() && self.closed_fact().is_none() {
            Err(StoreError::Damaged(notice!(ENTRY_OF_NEWER_KIND, entry = self.header.number)))
        } else {
            Ok(())
        }
    }

    pub(crate) fn encode_all(entries: &[Self]) -> Vec<Bytes> {
        entries.iter().map(|entry| entry.stored.encode_to_vec().into()).collect()
    }

    /// The bytes of an entry from a mirror, without what the mirror has noted in it.
    pub fn as_issued(mirrored: log::Entry) -> Bytes {
        log::Entry { supersedes: 0, arrived_ms: 0, ..mirrored }.encode_to_vec().into()
    }

    /// The hash of the header, which stands for the whole log up to it.
    pub fn hash(&self) -> Hash {
        hash(&self.stored.header)
    }

    /// Whether it holds a version of a record.
    pub(crate) fn is_record(&self) -> bool {
        matches!(self.open_fact(), Some(open_part::Fact::Record(_)))
            || matches!(self.closed_fact(), Some(closed_part::Fact::Record(_)))
    }

    pub fn open_fact(&self) -> Option<&open_part::Fact> {
        self.open.as_ref()?.fact.as_ref()
    }

    pub fn closed_fact(&self) -> Option<&closed_part::Fact> {
        self.closed.as_ref()?.fact.as_ref()
    }
}

impl Hashed {
    pub(crate) fn new(entry: Entry) -> Self {
        let Entry { header, stored, .. } = &entry;
        // A replaced part is left to the later entry that it names.
        let matches = |part: &Bytes, expected: &Bytes, erased_by: u64| {
            part.is_empty() || if erased_by == 0 { hash(part) == expected[..] } else { erased_by > header.number }
        };
        let parts_match = matches(&stored.open, &header.open_hash, stored.open_erased_by)
            && matches(&stored.closed, &header.closed_hash, stored.closed_erased_by);
        Self { header_hash: hash(&stored.header), parts_match, entry }
    }

    pub(crate) fn entry(&self) -> &Entry {
        &self.entry
    }

    pub(super) fn header_hash(&self) -> Hash {
        self.header_hash
    }

    pub(crate) fn parts_match(&self) -> bool {
        self.parts_match
    }

    pub(crate) fn into_entry(self) -> Entry {
        self.entry
    }
}

impl Facts {
    pub fn open(fact: open_part::Fact) -> Self {
        Self { open: Some(fact), ..Self::default() }
    }

    pub fn closed(fact: closed_part::Fact) -> Self {
        Self { closed: Some(fact), ..Self::default() }
    }

    /// A closed fact that decides nothing about disclosure, so that a follower of an older release may pass over it.
    pub fn bookkeeping(fact: closed_part::Fact) -> Self {
        Self { open: Some(open_part::Fact::Hides(0)), ..Self::closed(fact) }
    }
}

fn undecodable(number: u64) -> StoreError {
    StoreError::Damaged(notice!(ENTRY_UNDECODABLE, entry = number))
}
