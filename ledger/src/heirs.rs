//! The records that follow another's level, as an archive's items follow their file (QX/T 514, clause 4).
//!
//! The entry that raises a record raises all its heirs in the index at once, so they close together. Each is then *owed*
//! a version that says so, and those are written in batches that hold up nobody. The debt follows from the log, so it
//! outlives a crash.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{Excluded, Unbounded};

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::HashMap;
use moid_proto::v1::Receipt;

use crate::snapshot::fields::{read_map, write_map};
use crate::{ArcId, State};

#[derive(Default, BorshSerialize, BorshDeserialize)]
pub struct Heirs {
    #[borsh(serialize_with = "write_map", deserialize_with = "read_map")]
    parents: HashMap<ArcId, ArcId>,
    /// A parent and one of its heirs.
    pairs: BTreeSet<(ArcId, ArcId)>,
    /// Each with the entry that raised it.
    owed: BTreeMap<ArcId, u64>,
}

impl State {
    /// Takes in the version at `arc` that the entry `number` holds, which the index already has.
    pub fn put_heir(&mut self, arc: ArcId, parent: Option<ArcId>, number: u64) {
        let Heirs { parents, pairs, owed } = &mut self.heirs;
        if parent.is_none() && parents.is_empty() {
            return;
        }
        owed.remove(&arc);
        let former = match parent {
            Some(parent) => parents.insert(arc, parent),
            None => parents.remove(&arc),
        };
        if let Some(former) = former {
            pairs.remove(&(former, arc));
        }
        pairs.extend(parent.map(|parent| (parent, arc)));

        // An older process on the same database may have written this version while another was owed.
        if let Some(floor) = parent.and_then(|parent| self.index.record(parent)).map(|record| record.level())
            && self.index.raise(arc, floor, number)
        {
            owed.insert(arc, number);
        }
        let Some(level) = self.index.record(arc).map(|record| record.level()) else { return };
        let mut raised = vec![arc];
        while let Some(parent) = raised.pop() {
            for (_, heir) in pairs.range((parent, ArcId::NODE)..).take_while(|(its, _)| *its == parent) {
                if self.index.raise(*heir, level, number) {
                    owed.insert(*heir, number);
                    raised.push(*heir);
                }
            }
        }
    }

    /// Whether the index has a higher level for this record than its current version.
    pub fn is_owed_a_version(&self, arc: ArcId) -> bool {
        self.heirs.owed.contains_key(&arc)
    }

    /// How many records that is true of.
    pub fn owed_versions(&self) -> usize {
        self.heirs.owed.len()
    }

    /// The next arc that is owed a version, the entry of its current one, and the entry that raised it.
    pub fn owed_after(&self, arc: ArcId) -> Option<(ArcId, u64, u64)> {
        let (arc, cause) = self.heirs.owed.range((Excluded(arc), Unbounded)).next()?;
        Some((*arc, self.index.record(*arc)?.entry(), *cause))
    }

    pub fn is_owing_for(&self, receipt: &Receipt) -> bool {
        let entry = || Some(self.index.record(self.find(&receipt.moid.parse().ok()?)?)?.entry());
        !self.heirs.owed.is_empty() && entry().is_some_and(|entry| self.heirs.owed.values().any(|it| *it == entry))
    }
}
