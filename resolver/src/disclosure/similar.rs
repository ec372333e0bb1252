//! What lies near a name that leads nowhere. The walk goes only through arcs at or under which the caller may list
//! something, so a hidden arc changes nothing in its result.

use moid_ledger::{ArcId, Caller};
use moid_proto::Refusal;

use super::listing::Listing;
use super::{Discloser, View};
use crate::typing;

const MOST: usize = 5;

/// An arc that the visitor may have meant.
pub struct Suggestion {
    pub name: String,
    /// Its record, unless it only leads to others.
    pub view: Option<View>,
}

/// The surroundings of a name.
#[derive(Default)]
pub(crate) struct Nearby {
    /// The deepest arc on the way to it.
    pub(crate) arc: Option<Suggestion>,
    /// How many of the name's segments lead there.
    pub(crate) depth: usize,
    /// The names that differ from it by one slip.
    pub(crate) similar: Vec<Suggestion>,
}

pub(crate) struct Similar<'a> {
    discloser: &'a Discloser,
    caller: &'a Caller,
}

impl<'a> Similar<'a> {
    pub(crate) fn new(discloser: &'a Discloser, caller: &'a Caller) -> Self {
        Self { discloser, caller }
    }

    /// `segments` start with the class. Reads the store, so it blocks.
    pub(crate) fn to(&self, segments: &[String]) -> Result<Nearby, Refusal> {
        let (deepest, rest) = self.descend(ArcId::NODE, segments);
        let mut similar = Vec::new();
        if let Some((wrong, rest)) = rest.split_first() {
            let variants = typing::variants(wrong, deepest == ArcId::NODE);
            let children = variants.iter().filter_map(|variant| self.child(deepest, variant));
            let ends = children.map(|child| self.descend(child, rest)).filter(|(_, rest)| rest.is_empty());
            similar = ends.take(MOST).map(|(arc, _)| self.suggestion(arc)).collect::<Result<_, _>>()?;
        }
        Ok(Nearby { arc: Some(self.suggestion(deepest)?), depth: segments.len() - rest.len(), similar })
    }

    /// The last arc that is reached, and the segments that are left.
    fn descend<'s>(&self, mut arc: ArcId, mut segments: &'s [String]) -> (ArcId, &'s [String]) {
        while let Some(child) = segments.first().and_then(|segment| self.child(arc, segment)) {
            (arc, segments) = (child, &segments[1..]);
        }
        (arc, segments)
    }

    fn child(&self, parent: ArcId, segment: &str) -> Option<ArcId> {
        let child = self.discloser.ledger.state().index().child(parent, segment.as_bytes())?;
        Listing::new(self.discloser).first_listed(self.caller, child, Some(child)).map(|_| child)
    }

    fn suggestion(&self, arc: ArcId) -> Result<Suggestion, Refusal> {
        let name = self.discloser.ledger.state().index().name(arc);
        Ok(Suggestion { name, view: self.discloser.listed_view(self.caller, arc)? })
    }
}
