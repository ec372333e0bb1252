//! The records that were under a prefix before a batch, by what their objects are known by. It has only what the
//! importer may read, so a row that is held back tells nothing new.

use std::hash::BuildHasher;
use std::sync::{Arc, OnceLock};

use foldhash::fast::RandomState;
use moid_ledger::{ArcId, Caller, Ledger, Version, Visibility};
use moid_metadata::merge::{Feature, FeatureKind};
use moid_metadata::{Profile, redact};
use moid_proto::v1::{Disclosure, State};
use moid_proto::{Prefix, Refusal};

use crate::batches::run::version_at;
use crate::input::scoped_key;

/// Arcs visited before the index is let go, so that a long walk never holds up a commit.
const STRIDE: usize = 4_096;
/// In place of an ID column's hash, for a record that has its key from a client that does not name the column.
const SOME_ID_COLUMN: u32 = u32::MAX;

pub(super) struct Duplicates {
    ledger: Arc<Ledger>,
    caller: Caller,
    under: Prefix,
    hasher: RandomState,
    /// In order, with one record for each feature, ID column and state.
    known: OnceLock<Vec<Known>>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Known {
    feature: u64,
    id_column: u32,
    is_withdrawn: bool,
    entry: u64,
    is_shared: bool,
}

/// A record that has something in common with a row.
pub(super) struct Like {
    pub(super) entry: u64,
    pub(super) feature: FeatureKind,
    pub(super) is_withdrawn: bool,
    /// It has another ID from the row's own ID column, and so is another object.
    pub(super) is_namesake: bool,
}

impl Duplicates {
    pub(super) fn new(ledger: Arc<Ledger>, caller: Caller, under: Prefix) -> Self {
        Self { ledger, caller, under, hasher: RandomState::default(), known: OnceLock::new() }
    }

    pub(super) fn is_ready(&self) -> bool {
        self.known.get().is_some()
    }

    /// Reads every record under the prefix as it was at `position`, unless that has been done.
    pub(super) fn prepare(&self, position: u64) -> Result<(), Refusal> {
        if self.is_ready() {
            return Ok(());
        }
        let (mut known, top) = (Vec::new(), self.ledger.state().find(&self.under));
        let mut next = top;
        while let Some(top) = top.filter(|_| next.is_some()) {
            let (state, mut stride) = (self.ledger.state(), Vec::new());
            for _ in 0..STRIDE {
                let Some(arc) = next else { break };
                let record = state.index().record(arc).filter(|_| state.is_listed_for(&self.caller, arc));
                stride.extend(record.map(|record| (arc, record.entry())));
                next = state.index().next_under(top, arc, true);
            }
            drop(state);
            for (arc, entry) in stride {
                if let Some((entry, version)) = version_at(&self.ledger, entry, position)? {
                    self.add(arc, entry, version, &mut known)?;
                }
            }
        }
        known.sort_unstable();
        for alike in known.chunk_by_mut(|one, other| one.feature == other.feature).filter(|alike| alike.len() > 1) {
            alike.iter_mut().for_each(|one| one.is_shared = true);
        }
        known.dedup_by_key(|one| (one.feature, one.id_column, one.is_withdrawn));
        self.known.set(known).ok();
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.known.get().is_some_and(Vec::is_empty)
    }

    /// The surest first. `id_column` is the hash of the row's, or zero.
    pub(super) fn like(&self, features: &[Feature], id_column: u32) -> Vec<Like> {
        let known = self.known.get().map_or(&[][..], Vec::as_slice);
        let sharing = |feature: &Feature| {
            let (hash, kind) = (self.hasher.hash_one(feature), feature.kind);
            let same = known[known.partition_point(|one| one.feature < hash)..]
                .iter()
                .take_while(move |it| it.feature == hash);
            same.filter(move |one| !(one.is_shared && matches!(kind, FeatureKind::Code | FeatureKind::Abstract))).map(
                move |one| Like {
                    entry: one.entry,
                    feature: kind,
                    is_withdrawn: one.is_withdrawn,
                    is_namesake: id_column != 0 && [id_column, SOME_ID_COLUMN].contains(&one.id_column),
                },
            )
        };
        features.iter().flat_map(sharing).collect()
    }

    /// A version with only what the importer may read, if that is more than a stub.
    pub(super) fn seen(&self, mut version: Version) -> Result<Option<(Version, Arc<Profile>)>, Refusal> {
        let state = self.ledger.state();
        let Some(arc) = state.find(&version.moid) else { return Ok(None) };
        let then = state.entitlement(&self.caller, arc).visibility(version.description.level(), version.draft);
        let description = &mut version.description;
        let profile = state.directory().profile(&description.profile, None)?.0;
        let clearance = match then.min(state.visibility(&self.caller, arc)) {
            Visibility::Nothing | Visibility::Stub => return Ok(None),
            Visibility::Redacted => Disclosure::Open,
            Visibility::Party => Disclosure::Party,
            Visibility::All => return Ok(Some((version, profile))),
        };
        let cited = state.directory().profile(&description.profile, Some(version.profile_version))?.0;
        drop(state);
        let rules = [(&*profile, &description.overrides[..]), (&*cited, &description.overrides[..])];
        description.metadata = redact(&description.metadata, &rules, clearance).elements;
        Ok((version.state != State::Withdrawn).then_some((version, profile)))
    }

    fn add(&self, arc: ArcId, entry: u64, version: Version, known: &mut Vec<Known>) -> Result<(), Refusal> {
        let Some((version, profile)) = self.seen(version)?.filter(|(version, _)| !version.undone) else {
            return Ok(());
        };
        let (id_column, is_withdrawn) = (self.id_column(arc, &version)?, version.state == State::Withdrawn);
        let mut features: Vec<u64> =
            profile.features(&version.description).iter().map(|it| self.hasher.hash_one(it)).collect();
        features.dedup();
        known.extend(features.into_iter().map(|feature| Known {
            feature,
            id_column,
            is_withdrawn,
            entry,
            is_shared: false,
        }));
        Ok(())
    }

    fn id_column(&self, arc: ArcId, version: &Version) -> Result<u32, Refusal> {
        let matched = self.ledger.state().batches().last_match(arc);
        let matched = matched.map(|entry| crate::records::given_in_match(&self.ledger, entry)).transpose()?.flatten();
        let given = matched.as_ref().unwrap_or(&version.given);
        if let Some(found) = given.iter().find(|given| given.id_column != 0) {
            return Ok(found.id_column);
        } else if version.import_digest.is_empty() || given.iter().any(|given| given.keyed) {
            return Ok(0);
        }
        // The ID is then one of the record's values, which the key shows.
        let state = self.ledger.state();
        let organisation = self.caller.as_member().map_or("", |member| state.directory().key_scope(member));
        let is_id = |text: &str| {
            let key = scoped_key("import", organisation, self.under.as_str(), &format!("id:{text}"));
            key.is_ok_and(|key| key.is_some_and(|key| state.imported(&key) == Some(arc)))
        };
        let cells = moid_metadata::merge::Cells::of(&version.description);
        Ok(if cells.all_texts().filter(|text| text.len() < 200).take(200).any(is_id) { SOME_ID_COLUMN } else { 0 })
    }
}
