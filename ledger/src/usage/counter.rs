//! Where a resolution is counted as it is answered: one push to a buffer of the answering thread. The day is added, and
//! equal counts are summed, when the buffers are collected.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;
use metrics::counter;
use moid_proto::v1::Role;
use parking_lot::{Mutex, MutexGuard};

use crate::access::Caller;
use crate::state::ArcId;

const SHARDS: usize = 32;
/// What a buffer may hold while the disk keeps the collector waiting. Resolutions beyond that are not counted.
const MOST_BYTES: usize = 32 << 20;
/// The items for which an emptied buffer keeps room.
const KEPT_ROOM: usize = 1 << 16;

/// The face by which a caller resolved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ReadFace {
    Grpc = 0,
    Http = 1,
    Dns = 2,
}

/// A face and an organisation's number, as `usage.proto` packs them. The public's number is zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Reader(pub(super) u32);

#[derive(Default)]
pub(super) struct Counter {
    shards: [Shard; SHARDS],
    organisations: Mutex<Organisations>,
}

/// Threads on different cores must not share a cache line.
#[derive(Default)]
#[repr(align(128))]
struct Shard(Mutex<Buffer>);

#[derive(Default)]
struct Buffer {
    hits: Hits,
    /// A copy of the numbers that this shard has needed, so that shards share no lock.
    organisations: HashMap<String, u32>,
}

/// The callers' organisations, numbered from 1 for as long as the process runs.
#[derive(Default)]
struct Organisations {
    numbers: HashMap<String, u32>,
    codes: Vec<String>,
}

/// Resolutions that have not been summed.
#[derive(Default)]
pub(super) struct Hits {
    /// An arc's ordinal in the high half, and a reader in the low one.
    pub(super) arcs: Vec<u64>,
    /// The length of each of `names`, and its reader.
    named: Vec<(u32, Reader)>,
    names: String,
}

/// Counts one caller's resolutions. It holds a lock, so drop it at once.
pub struct UsageTally<'a> {
    buffer: MutexGuard<'a, Buffer>,
    reader: Reader,
}

impl ReadFace {
    pub const ALL: [Self; 3] = [Self::Grpc, Self::Http, Self::Dns];

    pub fn word(self) -> &'static str {
        match self {
            Self::Grpc => "grpc",
            Self::Http => "http",
            Self::Dns => "dns",
        }
    }
}

impl Reader {
    pub(super) fn face(self) -> Option<ReadFace> {
        ReadFace::ALL.get(self.0 as usize & 3).copied()
    }

    pub(super) fn organisation(self) -> u32 {
        self.0 >> 2
    }
}

impl Counter {
    #[inline]
    pub(super) fn tally(&self, face: ReadFace, caller: &Caller) -> UsageTally<'_> {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static SHARD: usize = THREADS.fetch_add(1, Relaxed) % SHARDS);
        let mut buffer = self.shards[SHARD.with(|shard| *shard)].0.lock();
        let organisation =
            caller.organisation().filter(|_| caller.has(Role::Reader)).map_or(0, |code| self.number(&mut buffer, code));
        UsageTally { buffer, reader: Reader(organisation << 2 | face as u32) }
    }

    /// Empties every buffer into `all`.
    pub(super) fn collect(&self, all: &mut Hits) {
        for shard in &self.shards {
            let hits = &mut shard.0.lock().hits;
            all.arcs.extend(&hits.arcs);
            all.named.extend(&hits.named);
            all.names.push_str(&hits.names);
            hits.clear();
        }
    }

    /// The `NODE/CODE` that has this number.
    pub(super) fn organisation(&self, number: u32) -> Option<String> {
        self.organisations.lock().codes.get(number.checked_sub(1)? as usize).cloned()
    }

    fn number(&self, buffer: &mut Buffer, code: &str) -> u32 {
        if let Some(number) = buffer.organisations.get(code) {
            return *number;
        }
        let Organisations { numbers, codes } = &mut *self.organisations.lock();
        let number = *numbers.entry(code.to_owned()).or_insert_with(|| {
            codes.push(code.to_owned());
            codes.len() as u32
        });
        buffer.organisations.insert(code.to_owned(), number);
        number
    }
}

impl UsageTally<'_> {
    /// A record of this node.
    #[inline]
    pub fn add(&mut self, arc: ArcId) {
        if self.has_room() {
            self.buffer.hits.arcs.push(u64::from(arc.ordinal()) << 32 | u64::from(self.reader.0));
        }
    }

    /// A record of any node, by its MOID or its all-integer form.
    pub fn add_named(&mut self, identifier: &str) {
        if self.has_room() {
            self.buffer.hits.named.push((identifier.len() as u32, self.reader));
            self.buffer.hits.names.push_str(identifier);
        }
    }

    #[inline]
    fn has_room(&self) -> bool {
        let has_room = self.buffer.hits.bytes() < MOST_BYTES;
        if !has_room {
            counter!("moid_usage_uncounted_total").increment(1);
        }
        has_room
    }
}

impl Hits {
    #[inline]
    pub(super) fn bytes(&self) -> usize {
        8 * (self.arcs.len() + self.named.len()) + self.names.len()
    }

    pub(super) fn named(&self) -> Vec<(&str, Reader)> {
        let mut rest = self.names.as_str();
        let next = |(length, reader): &(u32, Reader)| {
            let name;
            (name, rest) = rest.split_at(*length as usize);
            (name, *reader)
        };
        self.named.iter().map(next).collect()
    }

    pub(super) fn clear(&mut self) {
        self.arcs.clear();
        self.arcs.shrink_to(KEPT_ROOM);
        self.named.clear();
        self.named.shrink_to(KEPT_ROOM);
        self.names.clear();
        self.names.shrink_to(KEPT_ROOM);
    }
}
