//! A cache bounded in bytes, in the manner of S3-FIFO. A new value is on probation, and stays only if it is read
//! again, so a scan cannot push out what is in steady use. A hit takes no lock but its shard's.
//!
//! Nothing is ever invalidated: keys name immutable things, and what is no longer asked for ages out.

use std::collections::VecDeque;
use std::hash::Hash;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use dashmap::{DashMap, Entry};
use foldhash::fast::RandomState;
use metrics::{Counter, Gauge, counter, gauge};
use parking_lot::Mutex;

/// What the map and the queues spend on each value.
const OVERHEAD: usize = 192;
const MAX_HITS: u8 = 3;

pub(crate) struct Cache<K, V> {
    map: DashMap<K, (V, AtomicU8), RandomState>,
    queues: Mutex<[Queue<K>; 2]>,
    budget: usize,
    hits: Counter,
    misses: Counter,
    bytes: Gauge,
}

/// Keys with their sizes, oldest first.
struct Queue<K> {
    keys: VecDeque<(K, usize)>,
    bytes: usize,
}

impl<K: Copy + Eq + Hash, V: Clone> Cache<K, V> {
    pub(crate) fn new(budget: usize) -> Self {
        Self {
            map: DashMap::default(),
            queues: Mutex::new([(); 2].map(|()| Queue { keys: VecDeque::new(), bytes: 0 })),
            budget,
            hits: counter!("moid_cache_hits_total"),
            misses: counter!("moid_cache_misses_total"),
            bytes: gauge!("moid_cache_bytes"),
        }
    }

    pub(crate) fn get(&self, key: &K) -> Option<V> {
        let Some(slot) = self.map.get(key) else {
            self.misses.increment(1);
            return None;
        };
        self.hits.increment(1);
        let (value, hits) = &*slot;
        hits.fetch_update(Relaxed, Relaxed, |hits| (hits < MAX_HITS).then_some(hits + 1)).ok();
        Some(value.clone())
    }

    pub(crate) fn insert(&self, key: K, value: V, size: usize) {
        let size = size + OVERHEAD;
        if size > self.budget / 10 {
            return;
        }
        let [probation, settled] = &mut *self.queues.lock();
        match self.map.entry(key) {
            Entry::Occupied(_) => return,
            Entry::Vacant(slot) => drop(slot.insert((value, AtomicU8::new(0)))),
        }
        probation.push(key, size);
        while probation.bytes + settled.bytes > self.budget {
            let oldest = if probation.bytes > self.budget / 10 { probation.pop() } else { settled.pop() };
            let Some((key, size)) = oldest else { break };
            let is_idle =
                |_: &K, (_, hits): &(V, AtomicU8)| hits.fetch_update(Relaxed, Relaxed, |n| n.checked_sub(1)).is_err();
            if self.map.remove_if(&key, is_idle).is_none() {
                settled.push(key, size);
            }
        }
        self.bytes.set((probation.bytes + settled.bytes) as f64);
    }
}

impl<K> Queue<K> {
    fn push(&mut self, key: K, size: usize) {
        self.bytes += size;
        self.keys.push_back((key, size));
    }

    fn pop(&mut self) -> Option<(K, usize)> {
        self.keys.pop_front().inspect(|(_, size)| self.bytes -= size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scan_neither_grows_the_cache_nor_empties_it() {
        let size = 1_000 - OVERHEAD;
        let cache = Cache::new(100_000);
        for key in 0..50 {
            cache.insert(key, key, size);
            cache.get(&key);
        }
        (1_000..20_000).for_each(|key| cache.insert(key, key, size));
        assert_eq!(cache.map.len(), 100);
        assert!((0..50).all(|key| cache.get(&key) == Some(key)));

        cache.insert(-1, 0, 50_000);
        assert_eq!(cache.get(&-1), None);
    }
}
