//! A run (`usage.proto`): sorted counts that one process made in a stretch of one day. A run never changes, and its name
//! says which others it replaces. So it can be copied to any place any number of times, and still counts once.

use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BinaryHeap, HashMap};
use std::fmt;

use bytes::Bytes;
use moid_proto::Day;
use moid_proto::log::UsageRun;
use prost::Message;
use prost::encoding::{decode_varint, encode_varint};

use super::counter::Reader;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RunName {
    pub(super) day: Day,
    pub(super) source: u64,
    pub(super) first: u32,
    pub(super) last: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Row<K> {
    pub(super) record: K,
    pub(super) reader: Reader,
    pub(super) count: u64,
}

/// How a row names its record, given that of the row before.
pub(super) trait RecordKey: Clone + Default + Ord {
    fn write(&self, previous: &Self, out: &mut Vec<u8>);

    fn read(previous: &Self, bytes: &mut &[u8]) -> Option<Self>;
}

impl RunName {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let mut parts = text.split('-');
        let (day, source) = (parts.next()?.parse().ok()?, u64::from_str_radix(parts.next()?, 16).ok()?);
        let name = Self { day, source, first: parts.next()?.parse().ok()?, last: parts.next()?.parse().ok()? };
        (name.first <= name.last && name.to_string() == text).then_some(name)
    }

    /// Sorts before every run of that day.
    pub(super) fn start_of(day: Day) -> Self {
        Self { day, ..Self::default() }
    }

    /// The names of all that the same process counted on the same day.
    pub(super) fn siblings(self) -> std::ops::RangeInclusive<Self> {
        Self { first: 0, last: 0, ..self }..=Self { first: u32::MAX, last: u32::MAX, ..self }
    }

    /// Whether this run holds all that the other does.
    pub(super) fn covers(self, other: Self) -> bool {
        (self.day, self.source) == (other.day, other.source) && self.first <= other.first && other.last <= self.last
    }

    /// The content of the file that holds `run` under this name.
    pub(super) fn seal(self, run: &UsageRun) -> Vec<u8> {
        let mut content = run.encode_to_vec();
        content.extend(self.checksum(&content));
        content
    }

    /// `None` if the content is damaged.
    pub(crate) fn unseal(self, content: &Bytes) -> Option<UsageRun> {
        let (run, checksum) = content.split_last_chunk()?;
        UsageRun::decode(content.slice_ref(run)).ok().filter(|_| self.checksum(run) == *checksum)
    }

    fn checksum(self, run: &[u8]) -> [u8; 4] {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(self.to_string().as_bytes());
        hasher.update(run);
        hasher.finalize().to_be_bytes()
    }
}

impl fmt::Display for RunName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08}-{:016x}-{}-{}", self.day.0, self.source, self.first, self.last)
    }
}

/// An arc's ordinal.
impl RecordKey for u32 {
    #[inline]
    fn write(&self, previous: &Self, out: &mut Vec<u8>) {
        encode_varint(u64::from(self - previous), out);
    }

    #[inline]
    fn read(previous: &Self, bytes: &mut &[u8]) -> Option<Self> {
        previous.checked_add(number(bytes)?)
    }
}

/// An identifier.
impl RecordKey for Vec<u8> {
    fn write(&self, previous: &Self, out: &mut Vec<u8>) {
        let shared = self.iter().zip(previous).take_while(|(own, other)| own == other).count();
        encode_varint(shared as u64, out);
        encode_varint((self.len() - shared) as u64, out);
        out.extend(&self[shared..]);
    }

    fn read(previous: &Self, bytes: &mut &[u8]) -> Option<Self> {
        const LONGEST: usize = 2_048;
        let (shared, rest) = (number(bytes)? as usize, number(bytes)? as usize);
        Some([previous.get(..shared)?, bytes.split_off(..rest)?].concat()).filter(|name| name.len() <= LONGEST)
    }
}

/// Makes a run of rows in ascending order. Those of the same record and reader become one. Gives its last record too.
pub(super) fn encode<K: RecordKey>(
    rows: impl Iterator<Item = Row<K>>,
    organisation: impl Fn(u32) -> Option<String>,
) -> (UsageRun, K) {
    let (mut rows, mut bytes, mut previous) = (rows.peekable(), Vec::new(), K::default());
    let mut organisations = foldhash::HashMap::default();
    while let Some(mut row) = rows.next() {
        while let Some(same) = rows.next_if(|next| next.record == row.record && next.reader == row.reader) {
            row.count = row.count.saturating_add(same.count);
        }
        row.record.write(&previous, &mut bytes);
        encode_varint(row.reader.0.into(), &mut bytes);
        encode_varint(row.count, &mut bytes);
        if let number @ 1.. = row.reader.organisation() {
            organisations.entry(number).or_insert_with(|| organisation(number));
        }
        previous = row.record;
    }
    let organisations: HashMap<_, _> =
        organisations.into_iter().filter_map(|(number, code)| Some((number, code?))).collect();
    (UsageRun { rows: bytes.into(), organisations, landmarks: Vec::new() }, previous)
}

pub(super) fn rows<K: RecordKey>(run: &UsageRun) -> impl Iterator<Item = Row<K>> {
    let (mut bytes, mut previous) = (&run.rows[..], K::default());
    std::iter::from_fn(move || {
        if bytes.is_empty() {
            return None;
        }
        previous = K::read(&previous, &mut bytes)?;
        let (reader, count) = (Reader(number(&mut bytes)?), decode_varint(&mut bytes).ok()?);
        Some(Row { record: previous.clone(), reader, count })
    })
}

/// One run for several of the same process, which numbers its organisations alike in all of them.
pub(super) fn merge<K: RecordKey>(runs: &[UsageRun]) -> (UsageRun, K) {
    let mut sources: Vec<_> = runs.iter().map(rows::<K>).collect();
    let mut heads: BinaryHeap<_> =
        sources.iter_mut().enumerate().filter_map(|(place, rows)| Some(Reverse((rows.next()?, place)))).collect();
    let ascending = std::iter::from_fn(|| {
        let mut head = heads.peek_mut()?;
        Some(match sources[head.0.1].next() {
            Some(next) => std::mem::replace(&mut head.0.0, next),
            None => PeekMut::pop(head).0.0,
        })
    });
    encode(ascending, |number| runs.iter().find_map(|run| run.organisations.get(&number).cloned()))
}

#[inline]
fn number(bytes: &mut &[u8]) -> Option<u32> {
    decode_varint(bytes).ok()?.try_into().ok()
}
