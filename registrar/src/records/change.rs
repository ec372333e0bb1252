//! The life cycle after registration. Nothing is ever deleted (QX/T 617, 7.4): every change is a new version.

use std::sync::Arc;

use bytes::Bytes;
use moid_metadata::{merge_overrides, set_elements, written_back};
use moid_proto::v1::{
    Description, Outcome, PublishRequest, Receipt, State, TransferRequest, UpdateRequest, WithdrawRequest,
};
use moid_proto::{Kind, Moid, OrganisationCode, Refusal, notice};

use super::describe::{self, Lineage, cited_profile};
use super::holdings;
use super::relations::{self, Unknown};
use crate::input::{REASON, known_organisation, own_arc};
use crate::writer::{Claim, Writer};
use moid_ledger::{ArcId, Caller, Keys, Member, Version, Visibility};

/// The versions of heirs that are written at a time, while other requests wait.
const OWED_VERSIONS: usize = 500;

/// The current version of a record that the caller may change.
pub(crate) struct Current {
    pub(crate) version: Version,
    entry: u64,
}

pub(super) fn update(writer: &mut Writer, caller: &Caller, request: UpdateRequest) -> Result<Receipt, Refusal> {
    let current = Current::load(writer, caller, request.moid.parse()?, request.if_version)?;
    let mut description = current.version.description.clone();
    if !request.profile.is_empty() {
        description.profile = request.profile;
    }
    if request.replace_metadata {
        description.metadata.clear();
    }
    let (profile, _) = writer.ledger.state().directory().profile(&description.profile, None)?;
    set_elements(&profile, &mut description.metadata, request.set)?;
    if let Some(urls) = request.urls {
        description.urls = urls.urls;
    }
    let own = Some(&current.version.moid);
    relations::change(writer, caller, own, &mut description.relations, request.relations, Unknown::Refuse)?;
    description.level = request.level;
    description.source = request.source.or(description.source);
    merge_overrides(&mut description.overrides, request.overrides);
    current.redescribe(writer, caller, description, request.replace_metadata, Keys::default(), false)
}

/// Replaces a description with a file's. A file says nothing of what was closed by hand, so that stays closed.
pub(super) fn import_over(
    writer: &mut Writer,
    caller: &Caller,
    current: Current,
    mut description: Description,
    keys: Keys,
    dry_run: bool,
) -> Result<Receipt, Refusal> {
    let (old, own) = (&current.version.description, Some(&current.version.moid));
    let named = std::mem::replace(&mut description.relations, old.relations.clone());
    let doubts = relations::change(writer, caller, own, &mut description.relations, named, Unknown::Warn)?;
    let new_overrides = std::mem::replace(&mut description.overrides, old.overrides.clone());
    merge_overrides(&mut description.overrides, new_overrides);
    description.source = description.source.or_else(|| old.source.clone());
    holdings::keep_over_import(writer, &current.version, &mut description)?;
    Ok(describe::warned(current.redescribe(writer, caller, description, true, keys, dry_run)?, doubts))
}

pub(super) fn publish(writer: &mut Writer, caller: &Caller, request: PublishRequest) -> Result<Receipt, Refusal> {
    let mut current = Current::load(writer, caller, request.moid.parse()?, request.if_version)?;
    current.not_withdrawn()?;
    if current.version.state == State::Active {
        return Ok(describe::receipt(&current.version, Outcome::Unchanged));
    }
    (current.version.state, current.version.draft) = (State::Active, false);
    current.append(writer, caller, Keys::default())
}

/// Withdrawing again corrects the reason or the successor.
pub(super) fn withdraw(writer: &mut Writer, caller: &Caller, request: WithdrawRequest) -> Result<Receipt, Refusal> {
    let reason = REASON.required(&request.reason)?;
    let successor: Option<Moid> = (!request.successor.is_empty()).then(|| request.successor.parse()).transpose()?;
    let mut current = Current::load(writer, caller, request.moid.parse()?, request.if_version)?;
    if let Some(successor) = &successor {
        writer.claim(Claim::Record(successor.clone()))?;
        let state = writer.ledger.state();
        let is_known = state.find(successor).is_some_and(|arc| state.visibility(caller, arc) > Visibility::Nothing);
        if *successor == current.version.moid {
            return Err(Kind::Invalid.because(notice!(OWN_SUCCESSOR)));
        } else if successor.node() == state.node() && !is_known {
            return Err(Kind::Invalid.because(notice!(SUCCESSOR_NOT_FOUND, successor)));
        }
    }
    let successor = successor.map(|moid| moid.to_string()).unwrap_or_default();
    let version = &mut current.version;
    if (version.state, &version.reason, &version.successor) == (State::Withdrawn, &reason, &successor) {
        return Ok(describe::receipt(version, Outcome::Unchanged));
    }
    (version.state, version.reason, version.successor) = (State::Withdrawn, reason, successor);
    current.append(writer, caller, Keys::default())
}

pub(super) fn transfer(writer: &mut Writer, caller: &Caller, request: TransferRequest) -> Result<Receipt, Refusal> {
    let mut current = Current::load(writer, caller, request.moid.parse()?, request.if_version)?;
    let owner = known_organisation(&writer.ledger.state(), &request.organisation)?.to_string();
    if current.version.owner == owner {
        return Ok(describe::receipt(&current.version, Outcome::Unchanged));
    }
    holdings::may_change_hands(writer, caller, &current.version.moid)?;
    current.version.owner = owner;
    current.append(writer, caller, Keys::default())
}

impl Current {
    pub(crate) fn load(writer: &mut Writer, caller: &Caller, moid: Moid, if_version: u32) -> Result<Self, Refusal> {
        own_arc(&writer.ledger.state(), &moid)?;
        caller.writer_at(&moid)?;
        writer.claim(Claim::Record(moid.clone()))?;
        let state = writer.ledger.state();
        let entry =
            match state.find(&moid).and_then(|arc| Some((state.index().record(arc)?, state.visibility(caller, arc)))) {
                None | Some((_, Visibility::Nothing)) => return Err(Refusal::not_found(&moid, None)),
                Some((record, Visibility::All)) => record.entry(),
                Some((record, _)) => {
                    let owner = OrganisationCode::shorten(state.index().owner(record), state.node());
                    return Err(Kind::Denied.because(notice!(NOT_OWNER, moid, owner)));
                }
            };
        drop(state);
        let current = Self::at(writer, entry)?;
        match current.version.version {
            _ if current.version.service.is_some() => Err(Kind::WrongState.because(notice!(RECORD_IS_SERVICE, moid))),
            actual if if_version == 0 || if_version == actual => Ok(current),
            actual => Err(Kind::Stale.because(notice!(STALE_VERSION, moid, actual, expected = if_version))),
        }
    }

    fn at(writer: &Writer, entry: u64) -> Result<Self, Refusal> {
        let mut version = Version { request_digest: Bytes::new(), ..writer.ledger.version(entry)? };
        // The index has a higher level than the version while the record is owed one.
        let state = writer.ledger.state();
        if let Some(record) = state.find(&version.moid).and_then(|arc| state.index().record(arc)) {
            version.description.set_level(record.level());
        }
        Ok(Self { version, entry })
    }

    fn not_withdrawn(&self) -> Result<(), Refusal> {
        if self.version.state != State::Withdrawn {
            return Ok(());
        }
        let moid = &self.version.moid;
        Err(Kind::WrongState.because(notice!(RECORD_WITHDRAWN, moid)))
    }

    /// An unspecified level in `description` keeps the present one. `is_whole` if it replaces all of the metadata.
    fn redescribe(
        mut self,
        writer: &mut Writer,
        caller: &Caller,
        description: Description,
        is_whole: bool,
        keys: Keys,
        dry_run: bool,
    ) -> Result<Receipt, Refusal> {
        let asked = description.level();
        let settled = self.version.parent.as_str();
        let implied = if settled.is_empty() { describe::arc_above(&self.version.moid) } else { settled };
        let lineage = Lineage { settled, implied: is_whole.then_some(implied) };
        let mut checked = describe::check(writer, caller, description, lineage)?;
        describe::not_a_lookalike(&self.version.moid, &checked.description)?;
        let (old, old_level) = (&self.version.description, self.version.description.level());
        checked.settle_level(asked, old_level)?;
        let new = &checked.description;
        if new == old {
            return Ok(describe::receipt(&self.version, Outcome::Unchanged));
        } else if (&new.metadata, &new.urls, &new.relations, &new.source)
            != (&old.metadata, &old.urls, &old.relations, &old.source)
        {
            self.not_withdrawn()?;
            holdings::agrees_with_loan(writer, &self.version.moid, &checked.profile, new)?;
        }
        let old_profile = cited_profile(writer, &self.version)?;
        if let Some(path) = written_back(&old.metadata, &new.metadata, &[(&*old_profile, &old.overrides)]) {
            let message = notice!(MASKED_VALUE_WRITTEN_BACK);
            return Err(old_profile.fault(&path, message).into());
        } else if dry_run {
            return Ok(describe::warned(describe::receipt(&self.version, Outcome::Updated), checked.warnings));
        }
        let is_raised = new.level() > old_level;
        self.version.parent = checked.parent_name();
        (self.version.description, self.version.profile_version) = (checked.description, checked.profile_version);
        let receipt = describe::warned(self.append(writer, caller, keys)?, checked.warnings);
        if is_raised {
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

/// Writes some of the versions that [heirs](crate::heirs) are owed, and gives whether it wrote any. An heir whose entry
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
        if Current::at(writer, entry).and_then(|heir| heir.append(writer, &raiser.1, Keys::default())).is_ok() {
            written += 1;
        }
    }
    Ok(written > 0)
}

/// Who wrote an entry, without any rights. If it cannot be read, that is nobody.
fn author_of(writer: &Writer, entry: u64) -> Caller {
    let closed = writer.ledger.entry(entry).ok().and_then(|entry| entry.closed).unwrap_or_default();
    let (organisation, token_id) = (closed.actor, closed.token_id);
    Caller::new(Arc::new(Member { organisation, token_id, foreign: false, administrator: false, write: Vec::new() }))
}
