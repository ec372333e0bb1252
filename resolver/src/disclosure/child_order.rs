//! The children of an arc as people look for them: by name, with numbers in order. The order covers hidden arcs too,
//! so it is the same for every caller, and must be filtered before anything of it is shown or counted.

use std::collections::HashMap;
use std::iter::successors;
use std::sync::Arc;

use moid_ledger::{ArcId, Ledger};
use parking_lot::Mutex;

use super::listing::STRIDE;

/// Fewer children are sorted anew each time. No arc is ever in two orders, so those kept take four bytes an arc.
const FEWEST_KEPT: usize = 1_024;
/// New children are put in one by one while they are at most one in this many.
const FEW: usize = 16;

/// The orders of one ledger's large arcs. Arcs are only ever added, so an order lacks at most the newest.
#[derive(Default)]
pub(super) struct ChildOrders(Mutex<HashMap<ArcId, Arc<Mutex<Order>>>>);

#[derive(Default)]
struct Order {
    sorted: Arc<Vec<ArcId>>,
    newest: Option<ArcId>,
}

impl ChildOrders {
    /// Every child of `top`. It may sort a million, or wait for another request that does, so it blocks.
    pub(super) fn of(&self, ledger: &Ledger, top: ArcId) -> Arc<Vec<ArcId>> {
        let is_small = ledger.state().index().children(top).nth(FEWEST_KEPT).is_none();
        let order = if is_small { Arc::default() } else { Arc::clone(self.0.lock().entry(top).or_default()) };
        let mut order = order.lock();
        order.catch_up(ledger, top);
        Arc::clone(&order.sorted)
    }
}

impl Order {
    fn catch_up(&mut self, ledger: &Ledger, top: ArcId) {
        let mut added = Vec::new();
        loop {
            let (state, before) = (ledger.state(), added.len());
            let first = state.index().next_under(top, self.newest.unwrap_or(top), self.newest.is_none());
            added.extend(successors(first, |arc| state.index().next_under(top, *arc, false)).take(STRIDE));
            if added.len() == before {
                break;
            }
            self.newest = added.last().copied();
        }
        if added.len() > self.sorted.len() / FEW {
            added.extend(self.sorted.iter());
            self.sorted = Arc::new(with_keys(ledger, &added).iter().map(|(_, arc)| *arc).collect());
        } else if !added.is_empty() {
            let (mut merged, mut rest) = (Vec::with_capacity(self.sorted.len() + added.len()), &self.sorted[..]);
            for (key, arc) in with_keys(ledger, &added) {
                let (before, after) = rest.split_at(place_of(ledger, rest, &key));
                merged.extend(before);
                merged.push(arc);
                rest = after;
            }
            merged.extend(rest);
            self.sorted = Arc::new(merged);
        }
    }
}

/// How many of the sorted `arcs` stand before `key`.
pub(super) fn place_of(ledger: &Ledger, arcs: &[ArcId], key: &[u8]) -> usize {
    let state = ledger.state();
    arcs.partition_point(|arc| sort_key(state.index().segment(*arc)).as_slice() < key)
}

/// Sorted. The keys are copies, so that the index is not held meanwhile.
fn with_keys(ledger: &Ledger, arcs: &[ArcId]) -> Vec<(Vec<u8>, ArcId)> {
    let mut keyed = Vec::with_capacity(arcs.len());
    for stride in arcs.chunks(STRIDE) {
        let state = ledger.state();
        keyed.extend(stride.iter().map(|arc| (sort_key(state.index().segment(*arc)), *arc)));
    }
    keyed.sort_unstable();
    keyed
}

/// Each run of digits is led by its length, so that 2 comes before 10. Leading zeros only break ties.
pub(super) fn sort_key(segment: &str) -> Vec<u8> {
    let mut key = Vec::with_capacity(2 * segment.len() + 8);
    for run in segment.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            let digits = &run[run.iter().take_while(|digit| **digit == b'0').count()..];
            key.extend([b'0', u8::try_from(digits.len()).unwrap_or(u8::MAX)]);
            key.extend(digits);
        } else {
            key.extend(run);
        }
    }
    key.push(0);
    key.extend(segment.bytes());
    key
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_in_order_wherever_they_stand() {
        let sorted = ["0", "02", "2", "2A", "10", "99999999999999999999999", "A", "A-1", "A2", "A2B9", "A2B10", "A10"];
        assert!(sorted.map(sort_key).is_sorted_by(|a, b| a < b));
    }
}
