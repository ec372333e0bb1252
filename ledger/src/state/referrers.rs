//! Relations, backwards. This only says where to look: it keeps a record that no longer names the target, and two
//! targets can share a hash, so a reader checks each record's current version.

use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::ops::Bound::{Excluded, Unbounded};

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::fast::FixedState;
use moid_proto::v1::Relation;

use super::index::ArcId;

#[derive(BorshSerialize, BorshDeserialize)]
pub struct Referrers {
    /// The hash of a target's MOID, which may be another node's, and a record that has named it.
    pairs: BTreeSet<(u64, ArcId)>,
    seed: u64,
}

impl Default for Referrers {
    fn default() -> Self {
        Self { pairs: BTreeSet::new(), seed: rand::random() }
    }
}

impl Referrers {
    /// The records after `after` that may name `target`, oldest first. They all come after [`ArcId::NODE`].
    pub fn of(&self, target: &str, after: ArcId) -> impl Iterator<Item = ArcId> {
        let hash = FixedState::with_seed(self.seed).hash_one(target);
        let later = self.pairs.range((Excluded((hash, after)), Unbounded));
        later.take_while(move |(other, _)| *other == hash).map(|(_, record)| *record)
    }

    pub(super) fn add<'a>(&mut self, record: ArcId, relations: impl Iterator<Item = &'a Relation>) {
        let hasher = FixedState::with_seed(self.seed);
        self.pairs.extend(relations.map(|relation| (hasher.hash_one(relation.target.as_str()), record)));
    }
}
