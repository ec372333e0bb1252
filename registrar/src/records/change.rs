//! The life cycle after registration. Nothing is ever deleted (QX/T 617, 7.4): every change is a new version.

use moid_metadata::{merge_overrides, set_elements};
use moid_proto::v1::{
    Description, Outcome, PublishRequest, Receipt, Relation, RelationKind, RevertRequest, State, TransferRequest,
    UpdateRequest, WithdrawRequest,
};
use moid_proto::{Kind, Moid, Notice, Refusal, notice};

use super::current::Current;
use super::naming::find;
use super::relations::{self, Unknown};
use super::{describe, files, holdings};
use crate::input::{REASON, known_organisation};
use crate::writer::Writer;
use moid_ledger::{Caller, Keys, Version, Visibility};

pub(crate) fn update(writer: &mut Writer, caller: &Caller, request: UpdateRequest) -> Result<Receipt, Refusal> {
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
    let displaced = files::change(&mut description.files, request.replace_files, &request.drop_files, request.files)?;
    description.passthrough = request.passthrough.or(description.passthrough);
    description.level = request.level;
    description.source = request.source.or(description.source);
    merge_overrides(&mut description.overrides, request.overrides);
    let (mut next, warnings) = current.revised(writer, caller, description, request.replace_metadata)?;
    // Naming a level decides it anew, also where it is the present one.
    if request.level != 0 && super::review::waiting_lowering(&next).is_some() {
        next.review = None;
    }
    Ok(describe::warned(current.save(writer, caller, next, Keys::default())?, [warnings, displaced].concat()))
}

/// The record with a file's description in place of its own. A file says nothing of what was closed by hand, so that
/// stays closed.
pub(crate) fn replaced(
    writer: &mut Writer,
    caller: &Caller,
    current: &Current,
    mut description: Description,
) -> Result<(Version, Vec<Notice>), Refusal> {
    let (old, own) = (&current.version.description, Some(&current.version.moid));
    let named = std::mem::replace(&mut description.relations, old.relations.clone());
    let doubts = relations::change(writer, caller, own, &mut description.relations, named, Unknown::Warn)?;
    let new_overrides = std::mem::replace(&mut description.overrides, old.overrides.clone());
    merge_overrides(&mut description.overrides, new_overrides);
    description.source = description.source.or_else(|| old.source.clone());
    description.passthrough = description.passthrough.or(old.passthrough);
    if description.files.is_empty() {
        description.files.clone_from(&old.files);
    }
    holdings::keep_over_import(writer, &current.version, &mut description)?;
    let (next, warnings) = current.revised(writer, caller, description, true)?;
    Ok((next, [warnings, doubts].concat()))
}

/// The record with a description that was made from its own, or was once its own.
pub(crate) fn edited(
    writer: &mut Writer,
    caller: &Caller,
    current: &Current,
    mut description: Description,
) -> Result<(Version, Vec<Notice>), Refusal> {
    let (old, own, mut doubts) = (&current.version.description, Some(&current.version.moid), Vec::new());
    if description.relations != old.relations {
        let mut named = std::mem::replace(&mut description.relations, old.relations.clone());
        named.extend(RelationKind::OF_RECORDS.map(|kind| Relation::new(kind, "")));
        doubts = relations::change(writer, caller, own, &mut description.relations, named, Unknown::Warn)?;
    }
    let (next, warnings) = current.revised(writer, caller, description, false)?;
    Ok((next, [warnings, doubts].concat()))
}

/// The record with a file's row merged into it.
pub(crate) fn merged(
    writer: &mut Writer,
    caller: &Caller,
    current: &Current,
    mut description: Description,
) -> Result<(Version, Vec<Notice>), Refusal> {
    holdings::keep_on_loan(writer, &current.version, &mut description)?;
    edited(writer, caller, current, description)
}

/// The record as an earlier version described it. Unless it `may_lower`, it stays as strict as it is.
pub(crate) fn restored(
    writer: &mut Writer,
    caller: &Caller,
    current: &Current,
    earlier: Description,
    may_lower: bool,
) -> Result<(Version, Vec<Notice>), Refusal> {
    let mut description = earlier.clone();
    if !may_lower {
        current.keep_strict(writer, &mut description)?;
    }
    let kept = (description != earlier).then(|| notice!(STRICTNESS_KEPT));
    let (next, mut warnings) = edited(writer, caller, current, description)?;
    warnings.extend(kept);
    Ok((next, warnings))
}

pub(super) fn revert(writer: &mut Writer, caller: &Caller, request: RevertRequest) -> Result<Receipt, Refusal> {
    let current = Current::load(writer, caller, request.moid.parse()?, request.if_version)?;
    let (version, name) = (request.to_version, &current.version.moid);
    let earlier = current.earlier(writer, version)?;
    let earlier = earlier.ok_or_else(|| Kind::NotFound.because(notice!(VERSION_NOT_FOUND, version, name)))?;
    let (next, warnings) = restored(writer, caller, &current, earlier.description, request.allow_lower)?;
    Ok(describe::warned(current.save(writer, caller, next, Keys::default())?, warnings))
}

pub(super) fn publish(writer: &mut Writer, caller: &Caller, request: PublishRequest) -> Result<Receipt, Refusal> {
    let mut current = Current::load(writer, caller, request.moid.parse()?, request.if_version)?;
    current.not_withdrawn()?;
    let unchanged = describe::receipt(&current.version, Outcome::Unchanged);
    let is_submitted = unchanged.awaits_review && writer.ledger.state().reviews().is_required_at(&current.version.moid);
    if current.version.state == State::Active || is_submitted {
        return Ok(unchanged);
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
        let is_known = find(writer, caller, successor)?.is_some_and(|found| found.visibility > Visibility::Nothing);
        if *successor == current.version.moid {
            return Err(Kind::Invalid.because(notice!(OWN_SUCCESSOR)));
        } else if successor.node() == writer.ledger.state().node() && !is_known {
            return Err(Kind::Invalid.because(notice!(SUCCESSOR_NOT_FOUND, successor)));
        }
    }
    let version = &mut current.version;
    // The caller was not shown such a successor, so leaving it out is no request to remove it.
    let unseen = version.successor.parse().ok().filter(|present: &Moid| {
        let state = writer.ledger.state();
        state.find(present).is_some_and(|arc| !state.is_listed_for(caller, arc))
    });
    let successor = successor.or(unseen).map(|moid| moid.to_string()).unwrap_or_default();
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
