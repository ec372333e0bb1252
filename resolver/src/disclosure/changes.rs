//! The log as a watcher may see it. A version is disclosed as in a history, under the stricter of its own rule and
//! today's. A record that is hidden today is never named: its changes are retracted by their positions.
//! Retractions go to the watchers of every prefix, as they would otherwise tell a hidden name from an unused one.

use std::ops::ControlFlow;

use moid_ledger::{Caller, Entitlement, Version, Visibility};
use moid_proto::{Prefix, Refusal};
use prost::Message;
use tokio::sync::watch;

use super::view::{self, Audience, Extras};
use super::{Discloser, Ticket, View};

/// Entries read at a time, and the changes that may come of them.
const STRETCH: u64 = 4_096;
const CHANGES: usize = 64;
/// A stretch of a stream ends once it is this large. A client that stops reading leaves it in memory.
pub(crate) const STREAM_BYTES: usize = 64 << 10;

/// A change under a watched prefix.
pub struct Change {
    pub position: u64,
    pub view: Option<View>,
    /// The positions of earlier changes to a record that the caller may no longer know of.
    pub retracts: Vec<u64>,
}

impl Discloser {
    pub(crate) fn commits(&self) -> watch::Receiver<u64> {
        self.ledger.commits()
    }

    /// Some of the changes after `after`, and the position to go on from. Reads the store, so it blocks.
    pub(crate) fn changes(&self, caller: &Caller, prefix: &Prefix, after: u64) -> Result<(Vec<Change>, u64), Refusal> {
        let end = self.ledger.state().position().min(after + STRETCH);
        let (mut versions, mut bytes, mut last) = (Vec::new(), 0, end);
        self.ledger.versions(after, end, |position, version| {
            if prefix.covers(&version.moid) || version.previous != 0 {
                bytes += version.description.encoded_len() + version.service.as_ref().map_or(0, Message::encoded_len);
                versions.push((position, version));
            }
            if versions.len() < CHANGES && bytes < STREAM_BYTES {
                return ControlFlow::Continue(());
            }
            last = position;
            ControlFlow::Break(())
        })?;
        let changes =
            versions.into_iter().filter_map(|(position, it)| self.change(caller, prefix, position, it).transpose());
        Ok((changes.collect::<Result<_, _>>()?, last))
    }

    fn change(
        &self,
        caller: &Caller,
        prefix: &Prefix,
        position: u64,
        version: Version,
    ) -> Result<Option<Change>, Refusal> {
        let state = self.ledger.state();
        let Some(arc) = state.find(&version.moid) else { return Ok(None) };
        let Ticket { entry: current, audience } = Ticket::for_arc(&state, caller, arc);
        let is_listed = prefix.covers(&version.moid) && state.is_listed_for(caller, arc);
        let visibility = audience.visibility.min(listed_visibility(audience.entitlement, &version));
        let stub = (is_listed && visibility == Visibility::Stub && position == current)
            .then(|| view::stub(&state, arc, audience));
        drop(state);

        let view = if is_listed && visibility >= Visibility::Redacted {
            let today = (position != current).then(|| self.ledger.version(current)).transpose()?;
            let (audience, extras) = (Audience { visibility, ..audience }, Extras { source: false, actor: true });
            Some(view::disclose(&self.ledger, caller, version, today.as_ref(), audience, extras)?.into_view())
        } else if !was_listed(caller, audience.entitlement, &version) {
            // Only the version that ends a run retracts it, so a watch walks each run once.
            let retracts = self.listed_before(caller, audience.entitlement, &version)?;
            return Ok((!retracts.is_empty()).then_some(Change { position, view: None, retracts }));
        } else {
            stub
        };
        Ok(view.map(|view| Change { position, view: Some(view), retracts: Vec::new() }))
    }

    /// The positions of the unbroken run of listable versions just before this one.
    fn listed_before(&self, caller: &Caller, entitlement: Entitlement, version: &Version) -> Result<Vec<u64>, Refusal> {
        let (mut positions, mut entry) = (Vec::new(), version.previous);
        while entry != 0 {
            let earlier = self.walk_to(entry)?;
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
