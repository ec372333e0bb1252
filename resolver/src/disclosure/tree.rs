//! The tree, one level at a time. An arc shows only if the caller may list something at or under it, and only those
//! children are counted. A count of records is of what the public may list, so it is the same for everyone.

use moid_ledger::{ArcId, Caller, State};
use moid_proto::{Identifier, Prefix, Refusal};

use super::access::locate;
use super::child_order::{place_of, sort_key};
use super::listing::{Listing, STRIDE, may_hold_listed};
use super::{Discloser, View};

/// A child arc under which the caller may list something.
pub struct Child {
    pub segment: String,
    pub number: u32,
    /// The child is itself a record that the caller may list.
    pub is_record: bool,
}

/// Which page of an arc's children is wanted.
pub enum BranchPage {
    /// Counted from zero. Beyond the last page it is the last.
    Number(usize),
    /// The page with the child of this segment, else with the first that starts so, else where it would stand.
    Name(String),
}

/// An arc, and a page of its children, by name with numbers in order.
#[derive(Default)]
pub struct Branches {
    /// The arc's own record.
    pub view: Option<View>,
    /// How many records at and under the arc the public may list.
    pub public: u32,
    pub branches: Vec<Branch>,
    /// How many children there are, and how many of them stand before this page.
    pub total: usize,
    pub offset: usize,
    /// The child that a name led to, by its place on the page.
    pub sought: Option<usize>,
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
        Ok(self.listed_children(caller, top).take(most).map(child).collect())
    }

    /// Any arc, with a page of `size` of its children. Reads the store, so it blocks.
    pub(crate) fn branches(
        &self,
        caller: &Caller,
        of: &Prefix,
        page: &BranchPage,
        size: usize,
    ) -> Result<Branches, Refusal> {
        let Some(top) = self.discloser.ledger.state().find(of) else { return Ok(Branches::default()) };
        let Branch { view, public, has_children, .. } = self.branch(caller, top)?;
        if !has_children || size == 0 {
            return Ok(Branches { view, public, ..Branches::default() });
        }
        let children = self.sorted_children(caller, top);
        let place = match page {
            BranchPage::Number(number) => number.saturating_mul(size),
            BranchPage::Name(name) => self.seek(&children, name),
        };
        let place = place.min(children.len().saturating_sub(1));
        let offset = place - place % size;
        let branches = children[offset..].iter().take(size).map(|arc| self.branch(caller, *arc));
        let sought = matches!(page, BranchPage::Name(_)).then_some(place - offset);
        Ok(Branches {
            view,
            public,
            branches: branches.collect::<Result<_, _>>()?,
            total: children.len(),
            offset,
            sought,
        })
    }

    fn sorted_children(&self, caller: &Caller, top: ArcId) -> Vec<ArcId> {
        let (ledger, mut listed) = (&self.discloser.ledger, Vec::new());
        let may_be_services = top == ArcId::NODE || ledger.state().index().is_service(top);
        for stride in self.discloser.child_orders.of(ledger, top).chunks(STRIDE) {
            let mut state = ledger.state();
            for &arc in stride {
                // Whatever the public may list, everyone may.
                if (!may_be_services && state.index().known(arc) > 0) || state.is_listed_for(caller, arc) {
                    listed.push(arc);
                } else if may_hold_listed(&state, caller, arc) && state.index().children(arc).next().is_some() {
                    drop(state);
                    listed.extend(Listing::new(self.discloser).first_listed(caller, arc, Some(arc)).map(|_| arc));
                    state = ledger.state();
                }
            }
        }
        listed
    }

    /// Those that start with a name need not follow it at once: 2025 stands between 2024 and 20240101.
    fn seek(&self, children: &[ArcId], name: &str) -> usize {
        let ledger = &self.discloser.ledger;
        let place = place_of(ledger, children, &sort_key(name));
        let starting = children[place..].chunks(STRIDE).enumerate().find_map(|(number, stride)| {
            let state = ledger.state();
            Some(number * STRIDE + stride.iter().position(|arc| state.index().segment(*arc).starts_with(name))?)
        });
        place + starting.unwrap_or(0)
    }

    fn branch(&self, caller: &Caller, arc: ArcId) -> Result<Branch, Refusal> {
        let state = self.discloser.ledger.state();
        let lookup = state.is_listed_for(caller, arc).then(|| self.discloser.lookup_arc(&state, caller, arc, false));
        let (name, public) = (state.index().name(arc), public(&state, arc));
        drop(state);
        let view = lookup.map(|lookup| self.discloser.finish(caller, lookup, false)).transpose()?;
        Ok(Branch { arc: name, view, public, has_children: self.listed_children(caller, arc).next().is_some() })
    }

    fn listed_children(&self, caller: &Caller, top: ArcId) -> impl Iterator<Item = ArcId> {
        let mut last: Option<ArcId> = None;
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
