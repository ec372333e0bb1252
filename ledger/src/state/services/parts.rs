//! What each record is a part of: the arcs above it, and the records that its relation `part_of` names.

use std::collections::BTreeSet;

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::HashMap;
use moid_proto::v1::{Relation, RelationKind};

use crate::state::index::{ArcId, Index};

/// The relations that are followed from one record, directly or not. They may form a ring.
const FOLLOWED: usize = 32;

/// Wholes are kept by name, as one may be registered after its part.
#[derive(Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Parts {
    /// A part, and a place in `names`.
    pairs: BTreeSet<(ArcId, u32)>,
    names: Vec<String>,
    places: HashMap<String, u32>,
}

impl Parts {
    /// Takes in the relations of a record's new version.
    pub(super) fn put<'a>(&mut self, part: ArcId, relations: impl Iterator<Item = &'a Relation>) {
        while let Some(pair) = self.pairs.range((part, 0)..=(part, u32::MAX)).next().copied() {
            self.pairs.remove(&pair);
        }
        for whole in relations.filter(|relation| relation.kind() == RelationKind::PartOf) {
            let place = *self.places.entry(whole.target.clone()).or_insert_with(|| {
                self.names.push(whole.target.clone());
                self.names.len() as u32 - 1
            });
            self.pairs.insert((part, place));
        }
    }

    pub(super) fn names_a_whole(&self, part: ArcId) -> bool {
        self.pairs.range((part, 0)..=(part, u32::MAX)).next().is_some()
    }

    /// The record at `part` and all that it is a part of. A relation counts only between records of one owner, so that
    /// nobody's service opens what another only said of its own record.
    pub(super) fn wholes(&self, index: &Index, part: ArcId) -> Vec<ArcId> {
        let owner = index.owner_at(part);
        self.wholes_among(index, part, |arc| index.owner_at(arc) == owner)
    }

    /// The same, where `is_owners` says which records count as those of the part's owner.
    pub(super) fn wholes_among(&self, index: &Index, part: ArcId, is_owners: impl Fn(ArcId) -> bool) -> Vec<ArcId> {
        if index.is_service(part) {
            return Vec::new();
        }
        let (mut wholes, mut visited, mut followed) = (index.ancestry(part).collect::<Vec<_>>(), 0, 0);
        while let Some(arc) = wholes.get(visited).copied() {
            visited += 1;
            if !is_owners(arc) {
                continue;
            }
            for (_, place) in self.pairs.range((arc, 0)..=(arc, u32::MAX)).take(FOLLOWED - followed) {
                followed += 1;
                let whole = self.names[*place as usize].parse().ok().and_then(|name| index.find(&name));
                let whole = whole.filter(|whole| is_owners(*whole) && !wholes.contains(whole));
                wholes.extend(whole.into_iter().flat_map(|whole| index.ancestry(whole)));
            }
        }
        wholes
    }
}
