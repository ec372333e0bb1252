//! Earlier versions. Each is disclosed under the stricter of its own rule and today's.
//!
//! A history is read in pages, each bounded in what it reads and in what it holds.

use moid_ledger::{Caller, Version, Visibility};
use moid_proto::{Identifier, Kind, Refusal, notice};

use super::Discloser;
use super::access::{Access, CurrentVersion, is_of_earlier_use, locate};
use super::view::{self, Extras, View};
use crate::query::Query;

/// Versions that one page may pass over because the caller may not see them.
const HIDDEN: usize = 256;

/// Where a history goes on.
#[derive(Clone, Copy)]
pub(crate) struct HistoryCursor {
    /// The newest version that is still wanted.
    pub(crate) version: u32,
    /// Its entry, where the page before has found it.
    entry: Option<u64>,
}

/// Some versions, newest first. There may be none, and still be more to come.
#[derive(Default)]
pub(crate) struct HistoryPage {
    pub(crate) views: Vec<View>,
    pub(crate) next: Option<HistoryCursor>,
}

enum Start {
    /// The caller sees only today's stub.
    Stub(View),
    Walk(Box<Walk>),
}

/// A walk back through the versions of one record.
struct Walk {
    access: Access,
    today: Version,
    /// The entry to read next; zero after the first version.
    entry: u64,
    newest: u32,
}

impl HistoryCursor {
    pub(crate) fn at(version: u32) -> Self {
        Self { version, entry: None }
    }
}

impl HistoryPage {
    const VERSIONS: usize = 64;

    /// The version that takes a page to `most_bytes` is its last.
    pub(crate) fn is_full(&self, most_bytes: usize) -> bool {
        self.views.len() >= Self::VERSIONS
            || self.views.iter().map(|view| view.as_bytes().len()).sum::<usize>() >= most_bytes
    }
}

/// The versions of records. All of this reads the store, so it blocks.
pub(crate) struct History<'a> {
    discloser: &'a Discloser,
}

impl<'a> History<'a> {
    pub(crate) fn new(discloser: &'a Discloser) -> Self {
        Self { discloser }
    }

    pub(crate) fn version(&self, caller: &Caller, query: &Query) -> Result<View, Refusal> {
        let Query { identifier, version: wanted, with_source } = query;
        let missing = || Kind::NotFound.because(notice!(VERSION_NOT_FOUND, version = wanted, name = identifier));
        let Start::Walk(mut walk) = self.start(caller, identifier, HistoryCursor::at(*wanted))? else {
            return Err(missing());
        };
        let version = self.step(&mut walk)?.filter(|version| version.version == *wanted).ok_or_else(missing)?;
        self.shown(caller, &walk, version, *with_source)?.ok_or_else(missing)
    }

    /// The next versions of which the caller may see more than a stub. A caller who sees only today's stub gets that.
    pub(crate) fn page(
        &self,
        caller: &Caller,
        identifier: &Identifier,
        from: HistoryCursor,
        most_bytes: usize,
    ) -> Result<HistoryPage, Refusal> {
        let mut walk = match self.start(caller, identifier, from)? {
            Start::Stub(stub) => return Ok(HistoryPage { views: vec![stub], next: None }),
            Start::Walk(walk) => walk,
        };
        let (mut page, mut hidden) = (HistoryPage::default(), 0);
        while let Some(version) = self.step(&mut walk)? {
            let next = HistoryCursor { version: version.version.saturating_sub(1), entry: Some(walk.entry) };
            match self.shown(caller, &walk, version, false)? {
                Some(view) => page.views.push(view),
                None => hidden += 1,
            }
            if hidden == HIDDEN || page.is_full(most_bytes) {
                page.next = (walk.entry != 0).then_some(next);
                break;
            }
        }
        Ok(page)
    }

    fn start(&self, caller: &Caller, identifier: &Identifier, from: HistoryCursor) -> Result<Start, Refusal> {
        let state = self.discloser.ledger.state();
        let arc = locate(&state, caller, identifier)?;
        let CurrentVersion { entry: current, access } = CurrentVersion::of(&state, caller, arc);
        if access.visibility == Visibility::Stub {
            return Ok(Start::Stub(view::stub(&state, arc, access)));
        }
        let entry = from.entry.or_else(|| state.entry_towards(arc, from.version)).unwrap_or(current);
        drop(state);
        let today = self.discloser.ledger.version(current)?;
        Ok(Start::Walk(Box::new(Walk { access, today, entry, newest: from.version })))
    }

    /// The next version that is no newer than the walk wants.
    fn step(&self, walk: &mut Walk) -> Result<Option<Version>, Refusal> {
        while walk.entry != 0 {
            let version = self.discloser.walk_to(walk.entry)?;
            walk.entry = version.previous;
            if version.version <= walk.newest {
                return Ok(Some(version));
            }
        }
        Ok(None)
    }

    /// The caller's view of a version, if that is more than a stub.
    fn shown(&self, caller: &Caller, walk: &Walk, version: Version, source: bool) -> Result<Option<View>, Refusal> {
        let Walk { access, today, .. } = walk;
        let visibility =
            access.visibility.min(access.entitlement.visibility(version.description.level(), version.draft));
        if visibility < Visibility::Redacted || is_of_earlier_use(caller, &version, today, visibility) {
            return Ok(None);
        }
        let (access, extras) = (Access { visibility, ..*access }, Extras { source, actor: true });
        self.discloser.note_read_of(caller, &version, Some(today));
        Ok(Some(view::disclose(&self.discloser.ledger, caller, version, Some(today), access, extras)?.into_view()))
    }
}
