//! The records that inherit another's level, as an archive's items do from their file (QX/T 514, clause 4).
//!
//! The entry that raises a record raises all its items in the index at once, so they close together. Each then has a
//! *pending* version that says so, and those are written in batches that hold up nobody. What is pending follows from
//! the log, so it outlives a crash.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{Excluded, Unbounded};

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::HashMap;

use super::encoding::{read_map, write_map};
use super::index::{ArcId, Index};

#[derive(Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Inheritance {
    #[borsh(serialize_with = "write_map", deserialize_with = "read_map")]
    parents: HashMap<ArcId, ArcId>,
    /// A parent and one of its items.
    pairs: BTreeSet<(ArcId, ArcId)>,
    /// Each with the entry that raised it.
    pending: BTreeMap<ArcId, u64>,
}

impl Inheritance {
    /// Takes in the version at `arc` that the entry `number` holds, which the index already has.
    pub(super) fn put(&mut self, index: &mut Index, arc: ArcId, parent: Option<ArcId>, number: u64) {
        let Self { parents, pairs, pending } = self;
        if parent.is_none() && parents.is_empty() {
            return;
        }
        pending.remove(&arc);
        let former = match parent {
            Some(parent) => parents.insert(arc, parent),
            None => parents.remove(&arc),
        };
        if let Some(former) = former {
            pairs.remove(&(former, arc));
        }
        pairs.extend(parent.map(|parent| (parent, arc)));

        // An older process on the same database may have written this version while another was pending.
        if let Some(floor) = parent.and_then(|parent| index.record(parent)).map(|record| record.level())
            && index.raise(arc, floor, number)
        {
            pending.insert(arc, number);
        }
        let Some(level) = index.record(arc).map(|record| record.level()) else { return };
        let mut raised = vec![arc];
        while let Some(parent) = raised.pop() {
            for (_, item) in pairs.range((parent, ArcId::NODE)..).take_while(|(its, _)| *its == parent) {
                if index.raise(*item, level, number) {
                    pending.insert(*item, number);
                    raised.push(*item);
                }
            }
        }
    }

    pub(super) fn heirs(&self, parent: ArcId) -> impl Iterator<Item = ArcId> {
        self.pairs.range((parent, ArcId::NODE)..).take_while(move |(its, _)| *its == parent).map(|(_, item)| *item)
    }

    pub(super) fn has_heirs(&self, parent: ArcId) -> bool {
        self.pairs.range((parent, ArcId::NODE)..).next().is_some_and(|(its, _)| *its == parent)
    }

    /// The records that the index has a higher level for than their current versions, each with the entry that raised
    /// it.
    pub(super) fn pending(&self) -> &BTreeMap<ArcId, u64> {
        &self.pending
    }

    pub(super) fn next_pending(&self, after: ArcId) -> Option<(ArcId, u64)> {
        self.pending.range((Excluded(after), Unbounded)).next().map(|(arc, cause)| (*arc, *cause))
    }
}
