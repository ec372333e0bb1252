//! The upper levels of the Merkle tree over a log's headers: two bytes for each entry. What lies below is read from
//! the log when a proof needs it.

use std::ops::Range;

use borsh::{BorshDeserialize, BorshSerialize};
use moid_proto::proof::tree::{leaf_hash, node_hash};
use moid_proto::signing::Hash;

/// The lowest level that is kept. Its hashes cover 32 entries each.
const LOWEST: u32 = 5;

#[derive(Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct UpperTree {
    size: u64,
    /// The roots of the complete subtrees that the tree consists of, the largest first.
    edge: Vec<Hash>,
    /// Every complete subtree of each level from the lowest up.
    levels: Vec<Vec<Hash>>,
}

impl UpperTree {
    pub(super) fn push(&mut self, header: &[u8]) {
        self.size += 1;
        let mut hash = leaf_hash(header);
        for level in 1..=self.size.trailing_zeros() {
            hash = node_hash(&self.edge.pop().unwrap_or_default(), &hash);
            if let Some(kept) = level.checked_sub(LOWEST) {
                self.levels.resize_with(self.levels.len().max(kept as usize + 1), Vec::new);
                self.levels[kept as usize].push(hash);
            }
        }
        self.edge.push(hash);
    }

    /// The hash of a subtree, if it is complete and large enough to be kept.
    pub(crate) fn get(&self, leaves: &Range<u64>) -> Option<Hash> {
        let length = Some(leaves.end - leaves.start).filter(|length| length.is_power_of_two())?;
        let level = self.levels.get(length.ilog2().checked_sub(LOWEST)? as usize)?;
        level.get((leaves.start / length) as usize).copied()
    }
}
