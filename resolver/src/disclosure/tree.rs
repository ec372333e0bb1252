//! The tree, one level at a time. An arc shows only if the caller may list something at or under it, and a count is
//! always of what the public may list, so it is the same for everyone.

use moid_ledger::{ArcId, Caller, State};
use moid_proto::{Identifier, Kind, Prefix, Refusal, notice};

use super::access::locate;
use super::listing::Listing;
use super::{Discloser, View};

/// A child arc under which the caller may list something.
pub struct Child {
    pub segment: String,
    pub number: u32,
    /// The child is itself a record that the caller may list.
    pub is_record: bool,
}

/// An arc, and a page of its children.
#[derive(Default)]
pub struct Branches {
    /// The arc's own record.
    pub view: Option<View>,
    /// How many records at and under the arc the public may list.
    pub public: u32,
    pub branches: Vec<Branch>,
    pub has_more: bool,
}

/// A child on such a page.
pub struct Branch {
    /// Its full name.
    pub arc: String,
    pub view: Option<View>,
    pub public: u32,
    pub has_children: bool,
}

/// Reads the children of arcs.
pub(crate) struct Tree<'a> {
    discloser: &'a Discloser,
}

impl<'a> Tree<'a> {
    pub(crate) fn new(discloser: &'a Discloser) -> Self {
        Self { discloser }
    }

    /// The first `most` children of a record that the caller may know of. The walk can be long, so it blocks.
    pub(crate) fn children(&self, caller: &Caller, of: &Identifier, most: usize) -> Result<Vec<Child>, Refusal> {
        let top = locate(&self.discloser.ledger.state(), caller, of)?;
        let child = |arc| {
            let state = self.discloser.ledger.state();
            let (segment, number) = (state.index().segment(arc).to_owned(), state.index().number(arc));
            Child { segment, number, is_record: state.is_listed_for(caller, arc) }
        };
        Ok(self.listed_children(caller, top, None).take(most).map(child).collect())
    }

    /// Up to `most` children of any arc, after the one whose segment is `after`. Reads the store, so it blocks.
    pub(crate) fn branches(&self, caller: &Caller, of: &Prefix, after: &str, most: usize) -> Result<Branches, Refusal> {
        let top = self.discloser.ledger.state().find(of);
        let last = top.and_then(|top| self.discloser.ledger.state().index().child(top, after.as_bytes()));
        // A made-up segment must not tell a hidden arc from none.
        if !after.is_empty()
            && last.is_none_or(|last| Listing::new(self.discloser).first_listed(caller, last, Some(last)).is_none())
        {
            return Err(Kind::WrongState.because(notice!(TREE_PAGE_OUTDATED)));
        }
        let Some(top) = top else { return Ok(Branches::default()) };
        let mut children = self.listed_children(caller, top, last.filter(|_| !after.is_empty()));
        let branches = children.by_ref().take(most).map(|arc| self.branch(caller, arc)).collect::<Result<_, _>>()?;
        let Branch { view, public, .. } = self.branch(caller, top)?;
        Ok(Branches { view, public, branches, has_more: children.next().is_some() })
    }

    fn branch(&self, caller: &Caller, arc: ArcId) -> Result<Branch, Refusal> {
        let state = self.discloser.ledger.state();
        let lookup = state.is_listed_for(caller, arc).then(|| self.discloser.lookup_arc(&state, caller, arc, false));
        let (name, public) = (state.index().name(arc), public(&state, arc));
        drop(state);
        let view = lookup.map(|lookup| self.discloser.finish(caller, lookup, false)).transpose()?;
        Ok(Branch { arc: name, view, public, has_children: self.listed_children(caller, arc, None).next().is_some() })
    }

    fn listed_children(&self, caller: &Caller, top: ArcId, mut last: Option<ArcId>) -> impl Iterator<Item = ArcId> {
        let next = move || {
            let next = self.discloser.ledger.state().index().next_under(top, last.unwrap_or(top), last.is_none());
            let listed = Listing::new(self.discloser).first_listed(caller, top, next)?;
            last = Some(self.discloser.ledger.state().index().ancestry(listed).take_while(|arc| *arc != top).last()?);
            last
        };
        std::iter::from_fn(next).fuse()
    }
}

/// Services resolve for the public, but are in none of its counts.
fn public(state: &State, arc: ArcId) -> u32 {
    match arc {
        ArcId::NODE => state.index().children(arc).map(|class| public(state, class)).sum(),
        _ if state.index().is_service(arc) => 0,
        _ => state.index().known(arc),
    }
}
