//! The Merkle tree of RFC 6962, 2.1. A proof is the hashes of some ranges of leaves, and which ranges follows from
//! the sizes alone, so the maker and the checker of a proof share that rule.

use std::ops::Range;

use crate::signing::{Hash, Hasher, hash};

pub fn leaf_hash(leaf: &[u8]) -> Hash {
    let mut hasher = Hasher::default();
    hasher.update(&[0]);
    hasher.update(leaf);
    hasher.finish()
}

pub fn node_hash(left: &Hash, right: &Hash) -> Hash {
    let mut bytes = [1; 65];
    bytes[1..33].copy_from_slice(left);
    bytes[33..].copy_from_slice(right);
    hash(&bytes)
}

/// The two subtrees of a range of at least two leaves.
pub fn halves(range: &Range<u64>) -> (Range<u64>, Range<u64>) {
    let middle = range.start + (1 << (range.end - range.start - 1).ilog2());
    (range.start..middle, middle..range.end)
}

/// The ranges whose hashes are the audit path of a leaf, from the leaf up. `index` is less than `size`.
pub fn inclusion(index: u64, size: u64) -> Vec<Range<u64>> {
    descend(index, size, |range| range.end - range.start == 1).1
}

/// The ranges whose hashes prove that the tree of `old` leaves is the start of that of `new`, where 0 < old <= new.
pub fn consistency(old: u64, new: u64) -> Vec<Range<u64>> {
    let (last, mut ranges) = descend(old - 1, new, |range| range.end == old);
    if last.start != 0 {
        ranges.insert(0, last);
    }
    ranges
}

pub(super) fn includes(root: &Hash, size: u64, index: u64, leaf: &[u8], path: &[Hash]) -> bool {
    if index >= size {
        return false;
    }
    let ranges = inclusion(index, size);
    let climb = |below, (range, beside): (&Range<u64>, &Hash)| {
        if range.end <= index { node_hash(beside, &below) } else { node_hash(&below, beside) }
    };
    ranges.len() == path.len() && ranges.iter().zip(path).fold(leaf_hash(leaf), climb) == *root
}

/// Each tree is given by its size and its root hash.
pub(super) fn is_consistent((old, old_root): (u64, &Hash), (new, new_root): (u64, &Hash), proof: &[Hash]) -> bool {
    if old == 0 || old > new {
        return false;
    }
    let ranges = consistency(old, new);
    let mut steps = ranges.iter().zip(proof).peekable();
    let last = steps.next_if(|(range, _)| range.end == old).map_or(*old_root, |(_, hash)| *hash);
    let (mut of_old, mut of_new) = (last, last);
    for (range, beside) in steps {
        if range.end <= old {
            (of_old, of_new) = (node_hash(beside, &of_old), node_hash(beside, &of_new));
        } else {
            of_new = node_hash(&of_new, beside);
        }
    }
    ranges.len() == proof.len() && of_old == *old_root && of_new == *new_root
}

/// Goes down towards a leaf until `is_last`. Gives the range there, and the subtrees passed, the lowest first.
fn descend(index: u64, size: u64, is_last: impl Fn(&Range<u64>) -> bool) -> (Range<u64>, Vec<Range<u64>>) {
    let (mut range, mut passed) = (0..size, Vec::new());
    while !is_last(&range) {
        let (left, right) = halves(&range);
        let (towards, beside) = if index < left.end { (left, right) } else { (right, left) };
        passed.push(beside);
        range = towards;
    }
    passed.reverse();
    (range, passed)
}
