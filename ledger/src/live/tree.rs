//! The Merkle tree over a log's headers, at any size that it has had. Entry 1 is leaf 0, in every epoch.

use std::ops::Range;

use foldhash::HashMap;
use moid_proto::proof::tree::{self, leaf_hash, node_hash};
use moid_proto::proof::{Checkpoint, LoggedEntry};
use moid_proto::signing::Hash;
use moid_proto::{Kind, Refusal, notice};

use super::ledger::Ledger;

/// A reader of the tree for one request. It reads up to 32 entries at each end of a proof, so it blocks.
pub struct LogTree<'a> {
    ledger: &'a Ledger,
    leaves: HashMap<u64, Hash>,
}

impl<'a> LogTree<'a> {
    pub fn of(ledger: &'a Ledger) -> Self {
        Self { ledger, leaves: HashMap::default() }
    }

    /// The head of the tree of the first `size` entries, under the log's present epoch.
    pub fn checkpoint(&mut self, size: u64) -> Result<Checkpoint, Refusal> {
        self.check_sizes(size, size)?;
        let hash = self.hash(0..size)?;
        let state = self.ledger.state();
        Ok(Checkpoint { node: state.node().to_owned(), epoch: state.epoch(), size, hash })
    }

    /// An entry's header and open part, with its path in the tree of `size`. Nothing is withheld from the open part.
    pub fn entry(&mut self, number: u64, size: u64) -> Result<LoggedEntry, Refusal> {
        self.check_sizes(number, size)?;
        let stored = self.ledger.entry(number)?.stored;
        let path = self.hashes(tree::inclusion(number - 1, size))?;
        Ok(LoggedEntry { header: stored.header, open: stored.open, path })
    }

    pub fn consistency(&mut self, from: u64, to: u64) -> Result<Vec<Hash>, Refusal> {
        self.check_sizes(from, to)?;
        self.hashes(tree::consistency(from, to))
    }

    fn check_sizes(&self, from: u64, to: u64) -> Result<(), Refusal> {
        let state = self.ledger.state();
        if from == 0 || from > to {
            Err(Kind::Invalid.because(notice!(TREE_SIZES_OUT_OF_ORDER, from, to)))
        } else if to > state.position() {
            let beyond = notice!(TREE_BEYOND_LOG, node = state.node(), entries = state.position(), size = to);
            Err(Kind::NotFound.because(beyond))
        } else {
            Ok(())
        }
    }

    fn hashes(&mut self, ranges: Vec<Range<u64>>) -> Result<Vec<Hash>, Refusal> {
        ranges.into_iter().map(|range| self.hash(range)).collect()
    }

    fn hash(&mut self, leaves: Range<u64>) -> Result<Hash, Refusal> {
        if leaves.end - leaves.start == 1 {
            return self.leaf(leaves.end);
        }
        let kept = self.ledger.state().tree().get(&leaves);
        if let Some(hash) = kept {
            return Ok(hash);
        }
        let (left, right) = tree::halves(&leaves);
        Ok(node_hash(&self.hash(left)?, &self.hash(right)?))
    }

    fn leaf(&mut self, number: u64) -> Result<Hash, Refusal> {
        if let Some(hash) = self.leaves.get(&number) {
            return Ok(*hash);
        }
        let hash = leaf_hash(&self.ledger.entry(number)?.stored.header);
        self.leaves.insert(number, hash);
        Ok(hash)
    }
}
