//! Counts and reports as a caller may have them. An administrator's cover the node. Anyone else's cover the records that
//! its organisation owns today and the services that it provides, and no other record changes a figure.

pub(crate) mod counts;
mod ranking;
pub(crate) mod survey;

use std::collections::BTreeSet;

use moid_ledger::{ArcId, Caller, State};
use moid_proto::{Day, Refusal};

use super::Discloser;

/// Whose records and services are counted.
enum Scope {
    Node,
    /// `NODE/CODE`.
    Organisation(String),
}

impl Scope {
    fn of(caller: &Caller, node: &str) -> Result<Self, Refusal> {
        let member = caller.member()?;
        Ok(if member.administers(node) { Self::Node } else { Self::Organisation(member.organisation.clone()) })
    }

    fn has(&self, owner: &str) -> bool {
        match self {
            Self::Node => true,
            Self::Organisation(own) => own == owner,
        }
    }

    fn has_record(&self, state: &State, arc: ArcId) -> bool {
        state.index().record(arc).is_some_and(|record| self.has(state.index().owner(record)))
    }
}

impl Discloser {
    /// The code of the root, unless this node is alone.
    pub(crate) fn root(&self) -> Option<String> {
        let state = self.ledger.state();
        state.delegation().map(|own| own.root.clone()).filter(|root| root != state.node() || state.is_root())
    }
}

fn written(days: BTreeSet<Day>) -> Vec<String> {
    days.iter().map(Day::to_string).collect()
}
