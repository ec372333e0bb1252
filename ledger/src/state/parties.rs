//! Whether one caller is a party to each of very many records, without asking the grants and services for every one.
//!
//! Unless a grant or a service names a record itself, or the record says that it is a part of another, the answer
//! follows from the arc above it and its access group. So the rule is asked once for each such pair.

use foldhash::{HashMap, HashSet};

use super::State;
use super::index::{ArcId, CatalogueRow};
use crate::access::{Caller, Visibility};

const REMEMBERED: usize = 1 << 16;

/// It remembers its answers, so it is for one request.
pub struct PartyTest {
    /// The arcs that the caller's grants and services name.
    named: HashSet<ArcId>,
    covers_parts: bool,
    answers: HashMap<(ArcId, u32), bool>,
}

impl PartyTest {
    pub fn new(state: &State, caller: &Caller) -> Self {
        let organisation = caller.organisation().unwrap_or_default();
        let granted = state.directory.grants().get(organisation).into_iter().flat_map(|arcs| arcs.keys());
        let granted = granted.filter_map(|arc| state.find(&arc.parse().ok()?));
        let served = state.services.open_to(&state.index, organisation, state.today()).map(|(arc, _)| arc);
        let covers_parts = state.services.covers_parts_for(organisation);
        Self { named: granted.chain(served).collect(), covers_parts, answers: HashMap::default() }
    }

    /// Whether the caller's visibility of this record is a party's.
    pub fn passes(&mut self, state: &State, caller: &Caller, row: &CatalogueRow) -> bool {
        if self.named.is_empty() {
            return false;
        }
        let by_rule = || state.visibility(caller, row.arc) == Visibility::Party;
        if self.named.contains(&row.arc)
            || self.covers_parts && state.services.may_open_as_part(caller.organisation().unwrap_or_default(), row.arc)
        {
            return by_rule();
        }
        if self.answers.len() == REMEMBERED {
            self.answers.clear();
        }
        let above = || state.index.ancestry(row.arc).skip(1).chain([ArcId::NODE]);
        *self
            .answers
            .entry((above().next().unwrap_or(ArcId::NODE), row.group))
            .or_insert_with(|| (self.covers_parts || above().any(|arc| self.named.contains(&arc))) && by_rule())
    }
}
