//! The public's view of the index as it stood at a position of the log, for zone transfers.
//!
//! Nothing is copied or frozen. The index is held for one arc at a time, and a record that has changed since the
//! position is followed back through its versions. So writes go on meanwhile, and change nothing of what is found.
//! All of this may read the store, so it blocks.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use moid_ledger::{ArcId, Entitlement, Visibility};
use moid_proto::Refusal;

use super::Discloser;
use super::access::{shows_url, visible_url};

/// A record that the public could know of at some position.
pub(crate) struct PastRecord {
    pub(super) arc: ArcId,
    pub(super) entry: u64,
    pub(super) url: Option<String>,
    /// The public could know of a record somewhere under it.
    pub(super) has_descendants: bool,
}

/// The public tree at earlier positions of the log.
pub(crate) struct PastTree<'a> {
    discloser: &'a Discloser,
}

impl<'a> PastTree<'a> {
    pub(crate) fn new(discloser: &'a Discloser) -> Self {
        Self { discloser }
    }

    /// Visits every record that the public could know of at `position`. It needs one bit for each arc.
    pub(crate) fn for_each<E: From<Refusal>>(
        &self,
        position: u64,
        mut visit: impl FnMut(&PastRecord) -> Result<(), E>,
    ) -> Result<(), E> {
        let arcs = self.discloser.ledger.state().index().arcs();
        let mut has_public_below = vec![0_u8; arcs.len().div_ceil(8)];
        let bit = |arc: ArcId| (arc.ordinal() as usize / 8, 1 << (arc.ordinal() % 8));
        // An arc is younger than its parent, so from the youngest on each comes after all that is under it.
        for arc in arcs.rev() {
            let (byte, mask) = bit(arc);
            let has_descendants = has_public_below[byte] & mask != 0;
            let past = self.record_alone_at(arc, position)?.map(|past| PastRecord { has_descendants, ..past });
            if has_descendants || past.is_some() {
                let parent = self.discloser.ledger.state().index().ancestry(arc).nth(1);
                let (byte, mask) = bit(parent.unwrap_or(ArcId::NODE));
                has_public_below[byte] |= mask;
            }
            past.iter().try_for_each(&mut visit)?;
        }
        Ok(())
    }

    /// The arcs that can look different at `last` than at `after`: those of the records written between, and those above.
    pub(crate) fn touched(&self, after: u64, last: u64) -> Result<BTreeSet<ArcId>, Refusal> {
        let mut arcs = BTreeSet::new();
        self.discloser.ledger.versions(after, last, |_, version| {
            let state = self.discloser.ledger.state();
            arcs.extend(state.find(&version.moid).into_iter().flat_map(|arc| state.index().ancestry(arc)));
            ControlFlow::Continue(())
        })?;
        Ok(arcs)
    }

    /// The record at `top`, if the public could know of it at `position`.
    pub(crate) fn record_at(&self, top: ArcId, position: u64) -> Result<Option<PastRecord>, Refusal> {
        let Some(mut past) = self.record_alone_at(top, position)? else { return Ok(None) };
        let next = |arc| self.discloser.ledger.state().index().next_under(top, arc, true);
        let mut last = top;
        while let Some(arc) = next(last).filter(|_| !past.has_descendants) {
            past.has_descendants = self.record_alone_at(arc, position)?.is_some();
            last = arc;
        }
        Ok(Some(past))
    }

    /// The same, with no look at what is under it.
    fn record_alone_at(&self, arc: ArcId, position: u64) -> Result<Option<PastRecord>, Refusal> {
        let past = |visibility, entry, url| {
            (visibility > Visibility::Nothing).then_some(PastRecord { arc, entry, url, has_descendants: false })
        };
        let state = self.discloser.ledger.state();
        let Some(record) = state.index().record(arc) else { return Ok(None) };
        let (mut entry, visibility) = (record.entry(), record.visibility(Entitlement::Public));
        if entry <= position && !state.has_pending_version(arc) {
            return Ok(past(visibility, entry, visible_url(&state, arc, visibility).map(String::from)));
        }
        drop(state);
        while entry != 0 {
            let version = self.discloser.ledger.version(entry)?;
            if entry <= position {
                let visibility = Entitlement::Public.visibility(version.description.level(), version.draft);
                let url = version.description.urls.into_iter().next().filter(|_| shows_url(visibility, version.state));
                return Ok(past(visibility, entry, url));
            }
            entry = version.previous;
        }
        Ok(None)
    }
}
