//! A limit on UDP answers for each remote network, so that a forged sender's address gets little traffic from us.

use std::hash::BuildHasher;
use std::net::IpAddr;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use foldhash::fast::RandomState;
use metrics::{Counter, counter};

use super::reply::Room;

/// Networks that hash alike share a counter, which keeps the table's size fixed.
const COUNTERS: usize = 1 << 16;

pub(super) struct Limit {
    /// The second in the high half, and the queries seen in it in the low half.
    counters: Box<[AtomicU64]>,
    hasher: RandomState,
    started: Instant,
    rate: u32,
    limit_loopback: bool,
    limited: Counter,
}

impl Limit {
    pub(super) fn new(rate: u32, limit_loopback: bool) -> Self {
        Self {
            counters: (0..COUNTERS).map(|_| AtomicU64::new(0)).collect(),
            hasher: RandomState::default(),
            started: Instant::now(),
            rate,
            limit_loopback,
            limited: counter!("moid_limited_total", "face" => "dns", "limit" => "rate"),
        }
    }

    /// Over the rate, every other query gets an empty, truncated answer, so that a true sender can turn to TCP.
    /// The rest get none.
    pub(super) fn room_for(&self, sender: IpAddr) -> Option<Room> {
        let sender = sender.to_canonical();
        if self.rate == 0 || (sender.is_loopback() && !self.limit_loopback) {
            return Some(Room::Datagram);
        }
        self.room_at(sender, self.started.elapsed().as_secs())
    }

    fn room_at(&self, sender: IpAddr, second: u64) -> Option<Room> {
        let network = match sender {
            IpAddr::V4(address) => u128::from(address.to_bits() >> 8),
            IpAddr::V6(address) => address.to_bits() >> 72 << 72,
        };
        let counter = &self.counters[self.hasher.hash_one(network) as usize % COUNTERS];
        counter.fetch_max(second << 32, Relaxed);
        let seen = counter.fetch_add(1, Relaxed) as u32;
        if seen < self.rate {
            return Some(Room::Datagram);
        }
        self.limited.increment(1);
        seen.is_multiple_of(2).then_some(Room::None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_network_shares_one_rate_which_comes_back_each_second() {
        let limit = Limit::new(2, false);
        let rooms = [(1, 5), (2, 5), (3, 5), (4, 5), (5, 6)]
            .map(|(host, second)| limit.room_at([192, 0, 2, host].into(), second));
        assert!(rooms == [Some(Room::Datagram), Some(Room::Datagram), Some(Room::None), None, Some(Room::Datagram)]);
        assert!((0..9).all(|_| limit.room_for([127, 0, 0, 1].into()) == Some(Room::Datagram)));
    }
}
