//! A row that has found its record.

use bytes::Bytes;
use moid_ledger::{Facts, Keys, Version};
use moid_metadata::Profile;
use moid_metadata::merge::{self, Bases, Cells, Merged};
use moid_proto::log::{Given, ImportMatch, closed_part};
use moid_proto::notice::{Argument, list, words};
use moid_proto::v1::{BatchLine, Description, OnConflict, Outcome, Standing, State, ValueChange};
use moid_proto::{Kind, Notice, OrganisationCode, Refusal, notice};

use super::bases::{self, Sources};
use super::create::tombstone;
use super::{Import, Row};
use crate::batches::run::Step;
use crate::input::bytes;
use crate::records::{self, Current, DEFAULT_PROFILE, latest_profile};
use crate::writer::Claim;

impl Import {
    /// `takes_key` if the row's key is to stand for this record from now on.
    pub(super) fn update(
        &self,
        step: &mut Step<'_>,
        current: Current,
        row: Row,
        takes_key: bool,
        line: &mut BatchLine,
    ) -> Result<(), Refusal> {
        let (digest, record) = (row.digest(), &current.version);
        let is_withdrawn = row.standing.state() == State::Withdrawn;
        let is_as_replaced = record.given.is_empty() && digest.is_some_and(|digest| record.import_digest == digest[..]);
        if record.state == State::Withdrawn || is_withdrawn && step.caller.administers().is_err() {
            let is_gone = record.state == State::Withdrawn;
            line.notices = vec![if is_gone { notice!(UPLOAD_ROW_WITHDRAWN) } else { notice!(ROW_WITHDRAWN_IN_FILE) }];
            line.set_outcome(Outcome::Skipped);
            return Ok(());
        } else if is_as_replaced && !takes_key && !self.options.replace {
            line.set_outcome(Outcome::Unchanged);
            return Ok(());
        }

        // The line may show what the record holds.
        step.writer.ledger.note_read(step.caller, record);
        let profile = self.profile(step, record, &row)?;
        let gaps = if row.named.is_some() { &row.gaps[..] } else { &[] };
        let fitted = merge::Row::fit(row.description, (*row.columns).clone(), gaps, (&profile, &record.description))?;
        let exported = exported(step, &current, row.named.as_ref().map(|_| &row.standing))?;
        let now = Cells::of(&record.description);
        let sources = Sources { writer: step.writer, current: &current, now: &now, row: &fitted, own: &row.source };
        let (given, is_same_source) = sources.given(exported.is_some())?.unzip();
        let bases = Bases { exported: exported.as_ref().map(|it| bases::complete(&Cells::of(&it.description))), given };
        let merged = match self.options.replace {
            true => Merged { description: fitted.description.clone(), conflicts: Vec::new(), overwritten: Vec::new() },
            false => {
                let on_conflict = self.options.on_conflict();
                fitted.merge((&profile, &record.description), &now, &bases, on_conflict, || sources.history())?
            }
        };
        if let Some(id) = row.key.strip_prefix("id:").filter(|_| row.named.is_none()) {
            self.not_other_object(
                &profile,
                record,
                &merged.description,
                &fitted.description,
                (id, &row.columns.id_column),
            )?;
        }
        if !merged.conflicts.is_empty() {
            let conflicts: Vec<Notice> = merged.conflicts.iter().map(conflict).collect();
            line.changes = merged.conflicts;
            return Err(Kind::Stale.because(notice!(ROW_CONFLICTS, moid = record.moid, conflicts)));
        }
        let revise = if self.options.replace { records::replaced } else { records::merged };
        let (mut next, warnings) = revise(step.writer, step.caller, &current, merged.description)?;
        if !step.plan.options.allow_lower {
            current.not_lowered(step.writer, &next)?;
        }
        line.notices = warnings;
        line.notices.extend(merged.overwritten.iter().map(overwritten));
        if exported.is_some() || bases.given.is_none() {
            line.notices.extend(other_standing(&row.standing, exported.as_ref().unwrap_or(record), record));
        }
        if is_withdrawn && exported.as_ref().is_none_or(|it| it.state != State::Withdrawn) {
            (next.state, (next.reason, next.successor)) = (State::Withdrawn, tombstone(&row.standing)?);
        }
        step.entitle(line, &next.description);

        let key = bytes(row.scoped_key.filter(|_| takes_key));
        let given = || bases::with_given(&record.given, &row.source, fitted.cells());
        if !current.is_like(&next) {
            next.given = given();
            if digest.is_some() {
                next.import_digest = bytes(digest);
            }
            return step.save(current, next, Keys { request: Bytes::new(), import: key }, line);
        }
        line.set_outcome(Outcome::Unchanged);
        let known = bases.given.as_ref().filter(|_| is_same_source == Some(true)).or(bases.exported.as_ref());
        if takes_key || !known.is_some_and(|base| fitted.repeats(&now, base)) {
            remember(step, &current, key, given())?;
        }
        Ok(())
    }

    /// The profile that the record is to have. A sheet that names none, and fits no other, is read in the record's.
    fn profile(&self, step: &Step<'_>, record: &Version, row: &Row) -> Result<std::sync::Arc<Profile>, Refusal> {
        let (own, theirs) =
            (latest_profile(step.writer, &record.description)?, latest_profile(step.writer, &row.description)?);
        match row.columns.states_profile {
            _ if own.name() == theirs.name() => Ok(own),
            false if theirs.name() == DEFAULT_PROFILE => Ok(own),
            true if self.options.replace => Ok(theirs),
            _ => Err(Kind::WrongState.because(notice!(
                PROFILE_WOULD_CHANGE,
                row = *theirs,
                moid = record.moid,
                record = *own
            ))),
        }
    }

    fn not_other_object(
        &self,
        profile: &Profile,
        record: &Version,
        merged: &Description,
        row: &Description,
        (id, id_column): (&str, &str),
    ) -> Result<(), Refusal> {
        let title = profile.title(&record.description.metadata);
        let is_believed = self.options.on_conflict() == OnConflict::File || title == profile.title(&merged.metadata);
        if is_believed || !profile.is_other_object(&record.description, row, id, id_column) {
            return Ok(());
        }
        Err(Kind::Exists.because(notice!(
            ID_NAMES_OTHER_OBJECT,
            id,
            moid = record.moid,
            title = title.unwrap_or_default()
        )))
    }
}

/// The version that a row says it was exported from, if it was this node's.
fn exported(step: &Step<'_>, current: &Current, standing: Option<&Standing>) -> Result<Option<Version>, Refusal> {
    let Some(standing) = standing.filter(|standing| standing.version != 0) else { return Ok(None) };
    let version = current.earlier(step.writer, standing.version)?;
    Ok(version.filter(|version| [0, version.updated_ms].contains(&standing.updated_ms)))
}

/// Keeps a row's key and values, where its record gets no version to hold them.
fn remember(step: &mut Step<'_>, current: &Current, import_key: Bytes, given: Vec<Given>) -> Result<(), Refusal> {
    if let Some(rehearsal) = &mut step.writer.rehearsal {
        rehearsal.put_key(&import_key, current.entry);
        return Ok(());
    }
    step.open()?;
    let moid = &current.version.moid;
    let claims = [Some(Claim::Record(moid.clone())), import_key[..].try_into().ok().map(Claim::Key)];
    let found = closed_part::Fact::ImportMatch(ImportMatch { moid: moid.to_string(), import_key, given });
    step.writer.append(Facts::bookkeeping(found), step.caller.as_member(), claims.into_iter().flatten());
    Ok(())
}

/// A warning if the row gives another owner or date than the version `seen`.
fn other_standing(standing: &Standing, seen: &Version, record: &Version) -> Option<Notice> {
    let node = record.moid.node();
    let is_other_owner = !standing.owner.is_empty()
        && OrganisationCode::parse(&standing.owner, node).map_or(true, |owner| owner.as_str() != seen.owner);
    (is_other_owner || ![0, seen.created_ms].contains(&standing.created_ms))
        .then(|| notice!(STANDING_NOT_CHANGED, owner = OrganisationCode::shorten(&record.owner, node)))
}

fn conflict(ValueChange { element, old, new }: &ValueChange) -> Notice {
    notice!(VALUE_CONFLICTS, element = element.clone().unwrap_or_default(), file = values(new), record = values(old))
}

fn overwritten(ValueChange { element, old, .. }: &ValueChange) -> Notice {
    notice!(EDIT_OVERWRITTEN, element = element.clone().unwrap_or_default(), record = values(old))
}

fn values(values: &[Argument]) -> Argument {
    if values.is_empty() { words("", "（空）", "(empty)") } else { list(values) }
}
