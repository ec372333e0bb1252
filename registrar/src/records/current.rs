//! The current version of a record that the caller may change, and the making of its next.

use std::sync::Arc;

use bytes::Bytes;
use moid_ledger::{ArcId, Caller, Keys, Ledger, Member, Person, Version, Visibility};
use moid_metadata::{Profile, merge, written_back};
use moid_proto::log::{Given, closed_part};
use moid_proto::v1::{Description, Level, Outcome, Receipt, State};
use moid_proto::{Kind, Moid, Notice, OrganisationCode, Refusal, notice};

use super::describe::{self, Lineage, cited_profile};
use super::holdings;
use super::naming::{Found, find};
use super::review;
use crate::input::own_arc;
use crate::writer::{Rehearsal, Writer};

/// The versions of heirs that are written at a time, while other requests wait.
const OWED_VERSIONS: usize = 500;

pub(crate) struct Current {
    /// Each of its `given` names the entry that has the values.
    pub(crate) version: Version,
    pub(crate) entry: u64,
}

impl Current {
    pub(crate) fn load(writer: &mut Writer, caller: &Caller, moid: Moid, if_version: u32) -> Result<Self, Refusal> {
        let current = Self::load_record_or_service(writer, caller, moid)?;
        let moid = &current.version.moid;
        match current.version.version {
            _ if current.version.service.is_some() => Err(Kind::WrongState.because(notice!(RECORD_IS_SERVICE, moid))),
            actual if if_version == 0 || if_version == actual => Ok(current),
            actual => Err(Kind::Stale.because(notice!(STALE_VERSION, moid, actual, expected = if_version))),
        }
    }

    /// For the few changes that know what to do with a service.
    pub(crate) fn load_record_or_service(writer: &mut Writer, caller: &Caller, moid: Moid) -> Result<Self, Refusal> {
        own_arc(&writer.ledger.state(), &moid)?;
        caller.writer_at(&moid)?;
        Self::owned(writer, caller, moid)
    }

    /// For deciding on the loans of an archive, which takes an approver and no registrant.
    pub(crate) fn load_for_loan(writer: &mut Writer, caller: &Caller, moid: Moid) -> Result<Self, Refusal> {
        own_arc(&writer.ledger.state(), &moid)?;
        caller.approver_at(&moid)?;
        Self::owned(writer, caller, moid)
    }

    fn owned(writer: &mut Writer, caller: &Caller, moid: Moid) -> Result<Self, Refusal> {
        match find(writer, caller, &moid)? {
            None | Some(Found { visibility: Visibility::Nothing, .. }) => Err(Refusal::not_found(&moid, None)),
            Some(found @ Found { visibility: Visibility::All, .. }) => Self::at(writer, found),
            Some(Found { entry, .. }) => {
                let owner = writer.version(entry)?.owner;
                let owner = OrganisationCode::shorten(&owner, moid.node());
                Err(Kind::Denied.because(notice!(NOT_OWNER, moid, owner)))
            }
        }
    }

    pub(crate) fn at(writer: &Writer, Found { entry, level, .. }: Found) -> Result<Self, Refusal> {
        Self::of(writer, entry, level, writer.version(entry)?)
    }

    /// `version` is what the entry holds, and `level` what the index has for it.
    pub(crate) fn of(writer: &Writer, entry: u64, level: Level, version: Version) -> Result<Self, Refusal> {
        let mut version = Version { request_digest: Bytes::new(), ..version };
        // The index has a higher level than the version while the record is owed one.
        version.description.set_level(level);
        let state = writer.ledger.state();
        let matched = state.find(&version.moid).and_then(|arc| state.batches().last_match(arc));
        drop(state);
        version.given = match matched.filter(|_| !Rehearsal::has(entry)) {
            Some(matched) => pointing_to(matched, given_in_match(&writer.ledger, matched)?.unwrap_or_default()),
            None => pointing_to(entry, version.given),
        };
        Ok(Self { version, entry })
    }

    /// The version with this number, if there has been one.
    pub(crate) fn earlier(&self, writer: &Writer, number: u32) -> Result<Option<Version>, Refusal> {
        let state = writer.ledger.state();
        let near = state.find(&self.version.moid).and_then(|arc| state.entry_towards(arc, number));
        drop(state);
        let mut entry = near.unwrap_or(self.entry);
        while entry != 0 && (1..=self.version.version).contains(&number) {
            let version = writer.version(entry)?;
            if version.version == number {
                return Ok(Some(version));
            }
            entry = version.previous;
        }
        Ok(None)
    }

    pub(crate) fn not_withdrawn(&self) -> Result<(), Refusal> {
        if self.version.state != State::Withdrawn {
            return Ok(());
        }
        let moid = &self.version.moid;
        Err(Kind::WrongState.because(notice!(RECORD_WITHDRAWN, moid)))
    }

    /// This version with another description, and warnings. An unspecified level keeps the present one. `is_whole` if
    /// the description replaces all of the metadata.
    pub(super) fn revised(
        &self,
        writer: &mut Writer,
        caller: &Caller,
        description: Description,
        is_whole: bool,
    ) -> Result<(Version, Vec<Notice>), Refusal> {
        let asked = description.level();
        let settled = self.version.parent.as_str();
        let implied = if settled.is_empty() { describe::arc_above(&self.version.moid) } else { settled };
        let lineage = Lineage { settled, implied: is_whole.then_some(implied) };
        let mut checked = describe::check(writer, caller, description, lineage, Some(&self.version.description))?;
        describe::not_a_lookalike(&self.version.moid, &checked.description)?;
        let old = &self.version.description;
        checked.settle_level(asked, old.level())?;
        let new = &checked.description;
        if new == old {
            return Ok((self.version.clone(), Vec::new()));
        } else if (&new.urls, &new.relations) != (&old.urls, &old.relations) {
            // A tombstone's text can be corrected, but it leads nowhere.
            self.not_withdrawn()?;
        }
        if new.metadata != old.metadata {
            holdings::agrees_with_loan(writer, &self.version.moid, &checked.profile, new)?;
        }
        let old_profile = cited_profile(writer, &self.version)?;
        if let Some(path) = written_back(&old.metadata, &new.metadata, &[(&*old_profile, &old.overrides)]) {
            let message = notice!(MASKED_VALUE_WRITTEN_BACK);
            return Err(old_profile.fault(&path, message).into());
        }
        let (parent, profile_version) = (checked.parent_name(), checked.profile_version);
        let next = Version { parent, profile_version, description: checked.description, ..self.version.clone() };
        Ok((next, checked.warnings))
    }

    /// Refuses a version that has a lower level than this one, or shows an element to more readers.
    pub(crate) fn not_lowered(&self, writer: &Writer, next: &Version) -> Result<(), Refusal> {
        let (old, new) = (&self.version.description, &next.description);
        let lowered = merge::lowering((&*latest_profile(writer, old)?, old), (&*latest_profile(writer, new)?, new));
        lowered.map_or(Ok(()), |lowered| Err(Kind::WrongState.because(lowered)))
    }

    pub(super) fn keep_strict(&self, writer: &Writer, new: &mut Description) -> Result<(), Refusal> {
        let old = &self.version.description;
        merge::keep_strict((&*latest_profile(writer, old)?, old), &*latest_profile(writer, new)?, new);
        Ok(())
    }

    /// Whether another version says all that this one says.
    pub(crate) fn is_like(&self, other: &Version) -> bool {
        let Version { description, state, owner, reason, successor, service, .. } = &self.version;
        (description, state, owner, reason, successor, service)
            == (&other.description, &other.state, &other.owner, &other.reason, &other.successor, &other.service)
            && review::waiting_lowering(&self.version) == review::waiting_lowering(other)
    }

    /// Makes `next` the record's new version, unless it says nothing new.
    pub(crate) fn save(
        self,
        writer: &mut Writer,
        caller: &Caller,
        next: Version,
        keys: Keys,
    ) -> Result<Receipt, Refusal> {
        if self.is_like(&next) {
            return Ok(describe::receipt(&self.version, Outcome::Unchanged));
        }
        let is_raised = next.description.level() > self.version.description.level();
        let raises_heirs = is_raised && writer.has_heirs(&next.moid);
        let receipt = Self { version: next, ..self }.append(writer, caller, keys)?;
        if let Some(rehearsal) = &mut writer.rehearsal {
            rehearsal.has_raised |= is_raised;
        } else if raises_heirs {
            // The next decision may be about an heir at any remove, and must find it raised.
            write_owed_versions(writer).map_err(Refusal::midway)?;
        }
        Ok(receipt)
    }

    pub(crate) fn append(self, writer: &mut Writer, caller: &Caller, keys: Keys) -> Result<Receipt, Refusal> {
        let profile = cited_profile(writer, &self.version)?;
        let next = Version { version: self.version.version + 1, previous: self.entry, ..self.version };
        Ok(describe::append(writer, caller, next, &profile, keys))
    }
}

pub(crate) fn latest_profile(writer: &Writer, description: &Description) -> Result<Arc<Profile>, Refusal> {
    Ok(writer.ledger.state().directory().profile(&description.profile, None)?.0)
}

/// What the sources of the entry with this number gave, for a later entry to hold.
pub(crate) fn pointing_to(entry: u64, mut given: Vec<Given>) -> Vec<Given> {
    for one in given.iter_mut().filter(|one| one.entry == 0) {
        (one.entry, one.cells) = (entry, Vec::new());
    }
    given
}

/// The sources in an entry, if it is an `ImportMatch`.
pub(crate) fn given_in_match(ledger: &Ledger, entry: u64) -> Result<Option<Vec<Given>>, Refusal> {
    Ok(match ledger.entry(entry)?.closed.and_then(|closed| closed.fact) {
        Some(closed_part::Fact::ImportMatch(found)) => Some(found.given),
        _ => None,
    })
}

/// Writes some of the versions that heirs are owed, and gives whether it wrote any. An heir whose entry
/// cannot be read stays owed, and holds up no other.
pub(super) fn write_owed_versions(writer: &mut Writer) -> Result<bool, Refusal> {
    writer.commit()?;
    let (mut last, mut written, mut raiser) = (ArcId::NODE, 0, (0, Caller::ANONYMOUS));
    while written < OWED_VERSIONS {
        let Some((arc, entry, cause)) = writer.ledger.state().next_pending_version(last) else { break };
        last = arc;
        if raiser.0 != cause {
            raiser = (cause, author_of(writer, cause));
        }
        writer.commit_if_full()?;
        let level = writer.ledger.state().index().record(arc).map(|record| record.level()).unwrap_or_default();
        let heir = Current::at(writer, Found { entry, level, visibility: Visibility::All });
        if heir.and_then(|heir| heir.append(writer, &raiser.1, Keys::default())).is_ok() {
            written += 1;
        }
    }
    Ok(written > 0)
}

/// Who wrote an entry, without any rights. If it cannot be read, that is nobody.
pub(super) fn author_of(writer: &Writer, entry: u64) -> Caller {
    let closed = writer.ledger.entry(entry).ok().and_then(|entry| entry.closed).unwrap_or_default();
    let (organisation, token_id) = (closed.actor, closed.token_id);
    let person = (!closed.person.is_empty()).then(|| Person { name: closed.person, ..Person::default() });
    Caller::new(Arc::new(Member { organisation, token_id, person, ..Member::default() }))
}
