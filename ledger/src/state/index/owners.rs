//! What each organisation owns, and giving all of that to another.

use std::collections::BTreeSet;

use super::{AccessGroup, ArcId, Index};

impl Index {
    /// Whether the organisation has ever owned a record.
    pub fn has_owned(&self, organisation: &str) -> bool {
        self.owner_numbers.contains_key(organisation)
    }

    /// How many of the organisation's records are in such access groups.
    pub fn owned(&self, organisation: &str, is_counted: impl Fn(&AccessGroup) -> bool) -> u64 {
        let groups = self.catalogue.sized_groups();
        groups.filter(|(group, _)| group.owner == organisation && is_counted(group)).map(|(_, size)| size).sum()
    }

    /// The records whose current versions name an organisation that has been merged into another.
    pub fn moving(&self) -> &BTreeSet<ArcId> {
        &self.moving
    }

    pub(in crate::state) fn set_moving(&mut self, arc: ArcId, is_moving: bool) {
        if is_moving {
            self.moving.insert(arc);
        } else {
            self.moving.remove(&arc);
        }
    }

    /// Gives `into` the records of `old`, and any later version that still names `old`.
    pub(in crate::state) fn merge_owner(&mut self, old: &str, into: &str) {
        let Some(from) = self.owner_numbers.get(old).copied() else { return };
        let to = self.owner_number(into);
        self.owner_numbers.values_mut().filter(|number| **number == from).for_each(|number| *number = to);
        if self.owned(old, |_| true) == 0 {
            return;
        }
        let mut moved = Vec::new();
        for arc in self.arcs() {
            if let Some(record) = self.arc_mut(arc).record.as_mut().filter(|record| record.owner == from) {
                record.owner = to;
                moved.push(arc);
            }
        }
        self.moving.append(&mut moved.into_iter().collect());
        self.catalogue.merge_owner(old, into);
    }
}
