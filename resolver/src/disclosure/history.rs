//! Earlier versions. Each is disclosed under the stricter of its own rule and today's.
//!
//! A history is read in stretches, each bounded in what it reads and in what it holds.

use metrics::counter;
use moid_ledger::{Caller, Version, Visibility};
use moid_proto::{Identifier, Refusal};

use super::view::{self, Audience, Extras};
use super::{Discloser, Ticket, View, locate};
use crate::Query;

/// Versions that one stretch may pass over because the caller may not see them.
const HIDDEN: usize = 256;

/// Where a history goes on.
#[derive(Clone, Copy)]
pub(crate) struct Bookmark {
    /// The newest version that is still wanted.
    pub(crate) version: u32,
    /// Its entry, where the stretch before has found it.
    entry: Option<u64>,
}

/// Some versions, newest first. There may be none, and still be more to come.
#[derive(Default)]
pub(crate) struct Stretch {
    pub(crate) views: Vec<View>,
    pub(crate) next: Option<Bookmark>,
}

enum Start {
    /// The caller sees only today's stub.
    Stub(View),
    Walk(Box<Walk>),
}

/// A walk back through the versions of one record.
struct Walk {
    audience: Audience,
    today: Version,
    /// The entry to read next; zero after the first version.
    entry: u64,
    newest: u32,
}

impl Bookmark {
    pub(crate) fn at(version: u32) -> Self {
        Self { version, entry: None }
    }
}

impl Stretch {
    const VERSIONS: usize = 64;

    /// The version that takes a stretch to `most_bytes` is its last.
    pub(crate) fn is_full(&self, most_bytes: usize) -> bool {
        self.views.len() >= Self::VERSIONS
            || self.views.iter().map(|view| view.as_bytes().len()).sum::<usize>() >= most_bytes
    }
}

/// All of this reads the store, so it blocks.
impl Discloser {
    pub(super) fn earlier_version(&self, caller: &Caller, query: &Query) -> Result<View, Refusal> {
        let Query { identifier, version: wanted, with_source } = query;
        let missing = || Refusal::not_found(&format!("version {wanted} of {identifier}"), None);
        let Start::Walk(mut walk) = self.start(caller, identifier, Bookmark::at(*wanted))? else {
            return Err(missing());
        };
        let version = self.step(&mut walk)?.filter(|version| version.version == *wanted).ok_or_else(missing)?;
        self.shown(caller, &walk, version, *with_source)?.ok_or_else(missing)
    }

    /// The next versions of which the caller may see more than a stub. A caller who sees only today's stub gets that.
    pub(crate) fn history(
        &self,
        caller: &Caller,
        identifier: &Identifier,
        from: Bookmark,
        most_bytes: usize,
    ) -> Result<Stretch, Refusal> {
        let mut walk = match self.start(caller, identifier, from)? {
            Start::Stub(stub) => return Ok(Stretch { views: vec![stub], next: None }),
            Start::Walk(walk) => walk,
        };
        let (mut stretch, mut hidden) = (Stretch::default(), 0);
        while let Some(version) = self.step(&mut walk)? {
            let next = Bookmark { version: version.version.saturating_sub(1), entry: Some(walk.entry) };
            match self.shown(caller, &walk, version, false)? {
                Some(view) => stretch.views.push(view),
                None => hidden += 1,
            }
            if hidden == HIDDEN || stretch.is_full(most_bytes) {
                stretch.next = (walk.entry != 0).then_some(next);
                break;
            }
        }
        Ok(stretch)
    }

    /// Reads a version on the way back through a record's versions, and counts that work.
    pub(super) fn walk_to(&self, entry: u64) -> Result<Version, Refusal> {
        counter!("moid_versions_walked_total").increment(1);
        self.ledger.version(entry)
    }

    fn start(&self, caller: &Caller, identifier: &Identifier, from: Bookmark) -> Result<Start, Refusal> {
        let state = self.ledger.state();
        let arc = locate(&state, caller, identifier)?;
        let Ticket { entry: current, audience } = Ticket::for_arc(&state, caller, arc);
        if audience.visibility == Visibility::Stub {
            return Ok(Start::Stub(view::stub(&state, arc, audience)));
        }
        let entry = from.entry.or_else(|| state.entry_towards(arc, from.version)).unwrap_or(current);
        drop(state);
        let today = self.ledger.version(current)?;
        Ok(Start::Walk(Box::new(Walk { audience, today, entry, newest: from.version })))
    }

    /// The next version that is no newer than the walk wants.
    fn step(&self, walk: &mut Walk) -> Result<Option<Version>, Refusal> {
        while walk.entry != 0 {
            let version = self.walk_to(walk.entry)?;
            walk.entry = version.previous;
            if version.version <= walk.newest {
                return Ok(Some(version));
            }
        }
        Ok(None)
    }

    /// The caller's view of a version, if that is more than a stub.
    fn shown(&self, caller: &Caller, walk: &Walk, version: Version, source: bool) -> Result<Option<View>, Refusal> {
        let Walk { audience, today, .. } = walk;
        let visibility =
            audience.visibility.min(audience.entitlement.visibility(version.description.level(), version.draft));
        if visibility < Visibility::Redacted {
            return Ok(None);
        }
        let (audience, extras) = (Audience { visibility, ..*audience }, Extras { source, actor: true });
        Ok(Some(view::disclose(&self.ledger, caller, version, Some(today), audience, extras)?.into_view()))
    }
}
