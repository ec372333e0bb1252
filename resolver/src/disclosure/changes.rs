//! The log as a watcher may see it. A version is disclosed as in a history, under the stricter of its own rule and
//! today's. A record that is hidden today is never named: its changes are retracted by their positions.
//! Retractions go to the watchers of every prefix, as they would otherwise tell a hidden name from an unused one.
//!
//! A service's user still hears of it once it is no longer in force, with the view that any holder of the code has.

use std::ops::ControlFlow;

use moid_ledger::{Caller, Entitlement, Served, State, Version, Visibility};
use moid_proto::{Day, Kind, Prefix, Refusal, notice, v1};
use prost::Message;

use super::access::{Access, CurrentVersion, is_of_earlier_use};
use super::view::{self, Extras, View};
use super::{Discloser, STREAM_BYTES};

/// Entries read at a time, and the changes that may come of them.
const ENTRIES: u64 = 4_096;
const CHANGES: usize = 64;

/// A position in a log, with the epoch in which it was read. A later epoch may give its number to another entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bookmark {
    pub epoch: u32,
    pub position: u64,
}

impl Bookmark {
    pub(super) fn at_end(state: &State) -> Self {
        Self { epoch: state.epoch(), position: state.position() }
    }
}

/// A change under a watched prefix.
pub struct Change {
    pub position: u64,
    pub epoch: u32,
    pub view: Option<View>,
    /// The positions of earlier changes to a record that the caller may no longer know of.
    pub retracts: Vec<u64>,
}

impl Change {
    pub(crate) fn of_peer(
        v1::Change { position, epoch, record, retracts }: v1::Change,
        node: &str,
    ) -> Result<Self, Refusal> {
        Ok(Self { position, epoch, view: record.map(|record| View::of_peer(record, node)).transpose()?, retracts })
    }

    /// About what it takes in a message.
    pub(crate) fn bytes(&self) -> usize {
        self.view.as_ref().map_or(0, |view| view.as_bytes().len()) + size_of_val(&self.retracts[..])
    }
}

/// Some changes, and where to go on from.
pub struct ChangePage {
    pub changes: Vec<Change>,
    pub next: Bookmark,
    /// The log goes on after `next`.
    pub has_more: bool,
}

/// Reads the log for a watcher.
pub(crate) struct Changes<'a> {
    discloser: &'a Discloser,
}

impl<'a> Changes<'a> {
    pub(crate) fn new(discloser: &'a Discloser) -> Self {
        Self { discloser }
    }

    /// The end of the log, unless that is in another epoch than `given`. Zero is any.
    pub(crate) fn end(&self, given: u32) -> Result<Bookmark, Refusal> {
        let end = Bookmark::at_end(&self.discloser.ledger.state());
        if given != 0 && given != end.epoch {
            return Err(Kind::WrongState.because(notice!(WATCH_OF_OTHER_EPOCH, given, epoch = end.epoch)));
        }
        Ok(end)
    }

    /// Some of the changes after `after` and up to `until`, and the position to go on from. That position depends on
    /// versions which the caller may not see, so it is never shown. Reads the store, so it blocks.
    pub(crate) fn between(
        &self,
        caller: &Caller,
        prefix: &Prefix,
        after: u64,
        until: Bookmark,
    ) -> Result<(Vec<Change>, u64), Refusal> {
        let end = until.position.min(after + ENTRIES);
        let (mut versions, mut bytes, mut last) = (Vec::new(), 0, end);
        let ledger = &self.discloser.ledger;
        ledger.scan(after, end, |entry| {
            let position = entry.header.number;
            let Some(version) = ledger.version_for_watchers(entry)? else { return Ok(ControlFlow::Continue(())) };
            if prefix.covers(&version.moid) || version.previous != 0 {
                bytes += version.description.encoded_len() + version.service.as_ref().map_or(0, Message::encoded_len);
                versions.push((position, version));
            }
            if versions.len() < CHANGES && bytes < STREAM_BYTES {
                return Ok(ControlFlow::Continue(()));
            }
            last = position;
            Ok(ControlFlow::Break(()))
        })?;
        let changes = versions
            .into_iter()
            .filter_map(|(position, it)| self.change(caller, prefix, Bookmark { position, ..until }, it).transpose());
        Ok((changes.collect::<Result<_, _>>()?, last))
    }

    fn change(
        &self,
        caller: &Caller,
        prefix: &Prefix,
        Bookmark { epoch, position }: Bookmark,
        version: Version,
    ) -> Result<Option<Change>, Refusal> {
        let state = self.discloser.ledger.state();
        let Some(arc) = state.find(&version.moid) else { return Ok(None) };
        let CurrentVersion { entry: current, access } = CurrentVersion::of(&state, caller, arc);
        let has_begun = |it: &Served<'_>| it.period.first <= it.revoked_ms.map_or_else(|| state.today(), Day::at);
        let mut terms = version.service.iter().flat_map(|service| &service.terms);
        let has_applied = terms.any(|terms| caller.belongs_to(&terms.applicant));
        let is_user = state.served(arc).is_some_and(|it| caller.belongs_to(it.user) && (has_applied || has_begun(&it)));
        let is_listed = prefix.covers(&version.moid)
            && (state.is_listed_for(caller, arc) || is_user && access.visibility > Visibility::Nothing);
        let own_rule = if is_user {
            access.entitlement.visibility(version.description.level(), version.draft)
        } else {
            listed_visibility(access.entitlement, &version)
        };
        let visibility = access.visibility.min(own_rule);
        let stub = (is_listed && visibility == Visibility::Stub && position == current)
            .then(|| view::stub(&state, arc, access));
        drop(state);

        let view = if is_listed && visibility >= Visibility::Redacted {
            let today = (position != current).then(|| self.discloser.ledger.version(current)).transpose()?;
            let today = today.filter(|today| today.version != version.version);
            if today.as_ref().is_some_and(|today| is_of_earlier_use(caller, &version, today, visibility)) {
                return Ok(None);
            }
            let (access, extras) = (Access { visibility, ..access }, Extras { source: false, actor: true });
            self.discloser.note_read_of(caller, &version, today.as_ref());
            Some(view::disclose(&self.discloser.ledger, caller, version, today.as_ref(), access, extras)?.into_view())
        } else if !was_listed(caller, access.entitlement, &version) {
            // Only the version that ends a run retracts it, so a watch walks each run once.
            let retracts = self.listed_before(caller, access.entitlement, &version)?;
            return Ok((!retracts.is_empty()).then_some(Change { position, epoch, view: None, retracts }));
        } else {
            stub
        };
        Ok(view.map(|view| Change { position, epoch, view: Some(view), retracts: Vec::new() }))
    }

    /// The positions of the unbroken run of listable versions just before this one.
    fn listed_before(&self, caller: &Caller, entitlement: Entitlement, version: &Version) -> Result<Vec<u64>, Refusal> {
        let (mut positions, mut entry) = (Vec::new(), version.previous);
        while entry != 0 {
            let earlier = self.discloser.walk_to(entry)?;
            if !was_listed(caller, entitlement, &earlier) {
                break;
            }
            positions.push(std::mem::replace(&mut entry, earlier.previous));
        }
        Ok(positions)
    }
}

/// Whether the caller could have met a version in a list: as it stands today, or as the owner at that time.
fn was_listed(caller: &Caller, entitlement: Entitlement, version: &Version) -> bool {
    listed_visibility(entitlement, version) > Visibility::Nothing || caller.belongs_to(&version.owner)
}

/// How much of a version a list would have shown, by its own rule.
fn listed_visibility(entitlement: Entitlement, version: &Version) -> Visibility {
    let visibility = entitlement.visibility(version.description.level(), version.draft);
    if visibility < Visibility::Party && version.moid.class().is_service() { Visibility::Nothing } else { visibility }
}
