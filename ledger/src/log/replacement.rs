//! Parts that an erasure has replaced: how a holder makes the new part from the old, and how a reader that has only the
//! new one waits for the entry that vouches for it.

use std::collections::BTreeMap;

use borsh::{BorshDeserialize, BorshSerialize};
use bytes::Bytes;
use foldhash::HashSet;
use moid_proto::log::{self, Erasure, Replacement, Replacements, Splice, closed_part};
use moid_proto::notice;
use moid_proto::signing::{Hash, hash};

use super::entry::{Entry, Facts};
use crate::store::StoreError;

/// A part begins with its salt: the tag, the length, and that many bytes.
const SALT_FIELD: [u8; 2] = [0x0A, 16];
const REPLACES_BYTES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, BorshSerialize, BorshDeserialize)]
pub(crate) enum Part {
    Open,
    Closed,
}

/// The hashes of replaced parts, by the entry that is to vouch for each, its own entry, and which part it is.
#[derive(Clone, Default, BorshSerialize, BorshDeserialize)]
pub struct Awaited(BTreeMap<(u64, u64, Part), Hash>);

impl Part {
    pub(crate) const BOTH: [Self; 2] = [Self::Closed, Self::Open];

    /// Its bytes, and the entry that vouches for them if the header does not.
    pub(crate) fn of(self, stored: &log::Entry) -> (&Bytes, u64) {
        match self {
            Self::Open => (&stored.open, stored.open_erased_by),
            Self::Closed => (&stored.closed, stored.closed_erased_by),
        }
    }

    /// Carries out a replacement from the entry `erasure`, and gives whether that changed anything. It does not where
    /// the part is withheld, or has been through this erasure already.
    pub(crate) fn replace(self, stored: &mut log::Entry, erasure: u64, how: &Replacement) -> Result<bool, StoreError> {
        let (part, erased_by) = match self {
            Self::Open => (&mut stored.open, &mut stored.open_erased_by),
            Self::Closed => (&mut stored.closed, &mut stored.closed_erased_by),
        };
        let present = hash(part);
        if how.replaces == present[..REPLACES_BYTES] {
            let unsound = || StoreError::Damaged(notice!(ENTRY_ERASURE_UNSOUND, erasure, entry = how.number));
            *part = spliced(part, &how.splices).filter(|new| how.hash == hash(new)[..]).ok_or_else(unsound)?;
        } else if how.hash != present[..] || *erased_by <= erasure {
            return Ok(false);
        }
        *erased_by = erasure;
        Ok(true)
    }
}

/// What an erasure logs for these changes to a part of the entry `number`.
pub(crate) fn replacement(number: u64, part: &[u8], splices: Vec<Splice>) -> Result<Replacement, StoreError> {
    let new = spliced(part, &splices).ok_or_else(|| StoreError::Damaged(notice!(ENTRY_UNDECODABLE, entry = number)))?;
    let replaces = Bytes::copy_from_slice(&hash(part)[..REPLACES_BYTES]);
    Ok(Replacement { number, hash: Bytes::copy_from_slice(&hash(&new)), replaces, splices })
}

fn spliced(old: &[u8], splices: &[Splice]) -> Option<Bytes> {
    let salt = old.strip_prefix(&SALT_FIELD)?.get(..SALT_FIELD[1].into())?;
    let mut new = [&SALT_FIELD, &hash(salt)[..salt.len()]].concat();
    let mut done = new.len();
    for Splice { offset, removed, inserted } in splices {
        new.extend(old.get(done..*offset as usize)?);
        new.extend(inserted);
        done = *offset as usize + *removed as usize;
    }
    new.extend(old.get(done..)?);
    Some(new.into())
}

impl Entry {
    /// An entry of an erasure says so in its open part, so that a mirror of any trust can tell.
    pub(crate) fn is_erasure(&self) -> bool {
        self.open.as_ref().is_some_and(|open| open.erased.is_some())
    }

    /// The latest entry that has replaced a part of it, or zero.
    pub(crate) fn erased_by(&self) -> u64 {
        self.stored.open_erased_by.max(self.stored.closed_erased_by)
    }

    /// Each replacement in it, as far as its own parts are at hand.
    pub(crate) fn replacements(&self) -> impl Iterator<Item = (Part, &Replacement)> {
        let open = self.open.as_ref().and_then(|open| open.erased.as_ref());
        let closed = match self.closed_fact() {
            Some(closed_part::Fact::Erasure(erasure)) if open.is_some() => erasure.closed.as_ref(),
            _ => None,
        };
        let lists = [(Part::Open, open), (Part::Closed, closed)].into_iter();
        lists.flat_map(|(part, list)| list.into_iter().flat_map(|it| &it.replacements).map(move |it| (part, it)))
    }
}

impl Facts {
    /// An entry of an erasure. A follower of an older release passes over it, and keeps what it has.
    pub(crate) fn erasure(erasure: Erasure, replacements: impl IntoIterator<Item = (Part, Replacement)>) -> Self {
        let (mut open, mut closed) = (Replacements::default(), Replacements::default());
        for (part, replacement) in replacements {
            (if part == Part::Open { &mut open } else { &mut closed }).replacements.push(replacement);
        }
        let fact = closed_part::Fact::Erasure(Erasure { closed: Some(closed), ..erasure });
        Self { erased: Some(open), ..Self::bookkeeping(fact) }
    }
}

impl Awaited {
    /// Takes in the next entry of a log.
    pub(crate) fn note(&mut self, entry: &Entry) {
        let number = entry.header.number;
        for part in Part::BOTH {
            let (bytes, erased_by) = part.of(&entry.stored);
            if erased_by != 0 && !bytes.is_empty() {
                self.0.insert((erased_by, number, part), hash(bytes));
            }
        }
        if self.0.is_empty() || !entry.is_erasure() {
            return;
        }
        let mut early = HashSet::default();
        for (part, it) in entry.replacements() {
            if it.splices.is_empty() {
                early.insert((it.number, part, &it.hash[..]));
            } else if self.0.get(&(number, it.number, part)).is_some_and(|hash| it.hash == hash[..]) {
                self.0.remove(&(number, it.number, part));
            }
        }
        if !early.is_empty() {
            self.0.retain(|(_, number, part), hash| !early.contains(&(*number, *part, &hash[..])));
        }
    }

    /// Fails if an entry up to `last` was to vouch for a part, and has not.
    pub(crate) fn check_until(&self, last: u64) -> Result<(), StoreError> {
        match self.0.first_key_value() {
            Some(((due, entry, _), _)) if *due <= last => Err(StoreError::Damaged(notice!(ENTRY_HASH_MISMATCH, entry))),
            _ => Ok(()),
        }
    }

    /// For the end of a whole log.
    pub fn check_none(&self) -> Result<(), StoreError> {
        self.check_until(u64::MAX)
    }

    /// Those that the entries up to `last` are to vouch for.
    pub(crate) fn until(&self, last: u64) -> Self {
        Self(self.0.iter().take_while(|((due, ..), _)| *due <= last).map(|(key, hash)| (*key, *hash)).collect())
    }

    /// For a log that has lost its end, and erasures with it: the entry that must come next, to vouch in their place.
    pub(crate) fn vouching(&self) -> Option<Facts> {
        let vouch = |((_, number, part), hash): (&(u64, u64, Part), &Hash)| {
            (*part, Replacement { number: *number, hash: Bytes::copy_from_slice(hash), ..Replacement::default() })
        };
        let erasure = Erasure { is_last: true, ..Erasure::default() };
        (!self.0.is_empty()).then(|| Facts::erasure(erasure, self.0.iter().map(vouch)))
    }
}
