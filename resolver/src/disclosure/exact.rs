//! Which records an exact look-up finds in one log. The search index only says where to look: a record is found if the
//! caller's own view of it has the key, so no value that the caller may not see finds anything.

use std::ops::RangeInclusive;

use moid_ledger::{ArcId, Caller};
use moid_metadata::LookupKey;
use moid_proto::Identifier;
use moid_proto::v1::{Record, State as RecordState};

use super::Discloser;
use super::access::locate;
use super::hits::{Mark, mark, shows_key};

/// Entries visited before the index is let go.
const STRIDE: usize = 4_096;

pub(crate) struct Exact<'a> {
    discloser: &'a Discloser,
}

impl<'a> Exact<'a> {
    pub(crate) fn new(discloser: &'a Discloser) -> Self {
        Self { discloser }
    }

    /// The records that may match: those whose current versions are among the `marked` entries with a key that the
    /// caller would see, or among the `unindexed` ones. The oldest come first, and the withdrawn last.
    pub(crate) fn candidates(
        &self,
        caller: &Caller,
        marked: &[(u64, Mark)],
        unindexed: RangeInclusive<u64>,
    ) -> Vec<ArcId> {
        let mut records = Vec::new();
        let unindexed: Vec<(u64, Mark)> = unindexed.map(|entry| (entry, mark::OPEN_KEY)).collect();
        // The log's end is looked at last, so a record that gets a new version meanwhile is met there.
        for stride in marked.chunks(STRIDE).chain([&unindexed[..]]) {
            let state = self.discloser.ledger.state();
            let catalogue = state.index().catalogue();
            for (entry, mark) in stride {
                if let Some(row) = catalogue.row(*entry)
                    && state.is_listed_for(caller, row.arc)
                    && shows_key(state.visibility(caller, row.arc), *mark)
                {
                    records.push((catalogue.groups()[row.group as usize].state == RecordState::Withdrawn, row.arc));
                }
            }
        }
        records.sort_unstable();
        records.dedup();
        records.into_iter().map(|(_, arc)| arc).collect()
    }

    /// The record with this identifier, if the caller may know of it.
    pub(crate) fn named(&self, caller: &Caller, identifier: &Identifier) -> Option<ArcId> {
        locate(&self.discloser.ledger.state(), caller, identifier).ok()
    }

    /// Whether a record, as the caller was given it, has the key.
    pub(crate) fn has(&self, seen: &Record, key: &LookupKey) -> bool {
        let profile = self.discloser.ledger.state().directory().profile(&seen.profile, None).ok();
        !seen.stub && LookupKey::of(seen, profile.as_ref().map(|(profile, _)| &**profile)).contains(key)
    }
}
