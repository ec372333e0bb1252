//! Lists. They follow the index's own order, in which nothing ever moves, so a page can neither repeat nor skip a
//! record whatever is written meanwhile.

use moid_ledger::{ArcId, Caller, State};
use moid_proto::v1::{ListResponse, Record};
use moid_proto::{Kind, Prefix, Refusal, notice};

use super::changes::Bookmark;
use super::{Discloser, PAGE_BYTES, View};

/// Arcs visited before the index is let go, so that a long walk never holds up a commit.
pub(super) const STRIDE: usize = 4_096;

/// Some records, and the token for those that follow.
pub struct Page {
    pub views: Vec<View>,
    /// Empty on the last page.
    pub next: String,
    /// The entry of each record's version, which is the position that a watch gives it.
    pub positions: Vec<u64>,
    /// A watch from here misses no change to the list. A node of the first release gives neither this nor `positions`.
    pub current_to: Option<Bookmark>,
}

impl Page {
    /// Another node's page. `view` checks each of its records.
    pub(crate) fn of_peer<E>(page: ListResponse, view: impl FnMut(Record) -> Result<View, E>) -> Result<Self, E> {
        let ListResponse { records, next_page_token: next, positions, position, epoch } = page;
        let current_to = position.map(|position| Bookmark { epoch, position });
        Ok(Self { views: records.into_iter().map(view).collect::<Result<_, _>>()?, next, positions, current_to })
    }

    /// Makes this page a part of a list whose earlier pages were current to `earlier`, and has its token carry that on.
    /// The lesser counts, as this page may be from a mirror that is behind.
    pub(crate) fn following(mut self, earlier: Option<Bookmark>) -> Self {
        self.current_to = self.current_to.min(earlier);
        match self.current_to {
            Some(Bookmark { epoch, position }) if !self.next.is_empty() => {
                self.next = format!("{epoch}-{position}-{}", self.next);
            }
            Some(_) => {}
            None => self.positions.clear(),
        }
        self
    }
}

/// What [`Page::following`] put in a token, and the rest. Nodes send each other only the rest, which every release reads.
pub(crate) fn split_token(token: &str) -> (Option<Bookmark>, &str) {
    let split = || {
        let (epoch, rest) = token.split_once('-')?;
        let (position, rest) = rest.split_once('-').filter(|(_, rest)| !rest.is_empty())?;
        Some((Some(Bookmark { epoch: epoch.parse().ok()?, position: position.parse().ok()? }), rest))
    };
    split().unwrap_or((None, token))
}

/// Where a list stands. A token is the depth of the prefix and the last MOID given, so it carries the whole filter
/// and names nothing that the caller has not seen.
#[derive(Clone)]
pub(crate) struct ListCursor {
    pub(crate) prefix: Prefix,
    after: Option<Prefix>,
}

impl ListCursor {
    pub(crate) fn parse(prefix: &str, token: &str) -> Result<Self, Refusal> {
        if token.is_empty() {
            return Ok(Self { prefix: prefix.parse()?, after: None });
        }
        let parse = || {
            let (length, after) = token.split_once(':')?;
            let position = Self { prefix: after.get(..length.parse().ok()?)?.parse().ok()?, after: after.parse().ok() };
            position.after.as_ref().is_some_and(|after| position.prefix.covers(after)).then_some(position)
        };
        let position = parse().ok_or_else(|| Kind::Malformed.because(notice!(LIST_TOKEN_INVALID)))?;
        if !prefix.is_empty() && prefix.parse::<Prefix>()? != position.prefix {
            return Err(Kind::Malformed.because(notice!(LIST_TOKEN_OF_OTHER_PREFIX, prefix = position.prefix)));
        }
        Ok(position)
    }
}

/// Walks the records that a caller may list.
pub(crate) struct Listing<'a> {
    discloser: &'a Discloser,
}

impl<'a> Listing<'a> {
    pub(crate) fn new(discloser: &'a Discloser) -> Self {
        Self { discloser }
    }

    /// Reads the store, so it blocks.
    pub(crate) fn page(
        &self,
        caller: &Caller,
        from: &ListCursor,
        size: usize,
        with_source: bool,
    ) -> Result<Page, Refusal> {
        let state = self.discloser.ledger.state();
        let current_to = Some(Bookmark::at_end(&state));
        let mut page = Page { views: Vec::new(), next: String::new(), positions: Vec::new(), current_to };
        let mut start = None;
        if let Some(after) = &from.after {
            start = state.find(after).filter(|arc| state.is_listed_for(caller, *arc));
            // A made-up token must not tell a hidden record from none.
            if start.is_none() {
                return Err(Kind::WrongState.because(notice!(LIST_PAGE_OUTDATED)));
            }
        }
        let Some(top) = state.find(&from.prefix) else { return Ok(page) };
        let mut next = start.map_or(Some(top), |after| state.index().next_under(top, after, true));
        drop(state);

        let (mut bytes, mut last) = (0, top);
        while let Some(arc) = self.first_listed(caller, top, next) {
            let state = self.discloser.ledger.state();
            if page.views.len() == size || bytes >= PAGE_BYTES {
                page.next = format!("{}:{}", from.prefix.as_str().len(), state.index().name(last));
                break;
            }
            next = state.index().next_under(top, arc, true);
            if !state.is_listed_for(caller, arc) {
                continue;
            }
            page.positions.push(state.index().record(arc).map_or(0, |record| record.entry()));
            let lookup = self.discloser.lookup_arc(&state, caller, arc, with_source);
            drop(state);
            let view = self.discloser.finish(caller, lookup, with_source)?;
            (bytes, last) = (bytes + view.as_bytes().len(), arc);
            page.views.push(view);
        }
        Ok(page)
    }

    /// A page of the records at `arcs`, and how many of the arcs it covers. Reads the store, so it blocks.
    pub(crate) fn chosen(
        &self,
        caller: &Caller,
        arcs: &[ArcId],
        with_source: bool,
    ) -> Result<(Vec<View>, usize), Refusal> {
        let (mut views, mut bytes) = (Vec::new(), 0);
        for (covered, arc) in arcs.iter().enumerate() {
            if bytes >= PAGE_BYTES {
                return Ok((views, covered));
            }
            let state = self.discloser.ledger.state();
            if state.is_listed_for(caller, *arc) {
                let lookup = self.discloser.lookup_arc(&state, caller, *arc, with_source);
                drop(state);
                let view = self.discloser.finish(caller, lookup, with_source)?;
                bytes += view.as_bytes().len();
                views.push(view);
            }
        }
        Ok((views, arcs.len()))
    }

    /// The first record that the caller may list, in a walk under `top` that starts at `next`.
    pub(super) fn first_listed(&self, caller: &Caller, top: ArcId, mut next: Option<ArcId>) -> Option<ArcId> {
        loop {
            let state = self.discloser.ledger.state();
            for _ in 0..STRIDE {
                let arc = next?;
                if state.is_listed_for(caller, arc) {
                    return Some(arc);
                }
                next = state.index().next_under(top, arc, may_hold_listed(&state, caller, arc));
            }
        }
    }
}

pub(super) fn may_hold_listed(state: &State, caller: &Caller, arc: ArcId) -> bool {
    !caller.is_anonymous() || (state.index().known(arc) > 0 && !state.index().is_service(arc))
}
