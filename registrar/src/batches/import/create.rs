//! A row that finds no record: it makes one, unless it is held back or turns out to have one after all.

use bytes::Bytes;
use moid_ledger::{Keys, Version, Visibility};
use moid_metadata::merge::{self, Cells, Feature, FeatureKind};
use moid_metadata::read::content_key;
use moid_proto::log::Given;
use moid_proto::v1::{BatchLine, Outcome, Standing, State};
use moid_proto::{Day, Kind, Moid, Notice, OrganisationCode, Refusal, notice};

use super::bases::Sources;
use super::duplicates::Like;
use super::{Import, Row};
use crate::batches::run::Step;
use crate::batches::undo::both_languages;
use crate::input::{REASON, bytes, known_organisation, scoped_key};
use crate::records::{self, Current, Newcomer, Target, Unknown, latest_profile};

impl Import {
    pub(super) fn create(&self, step: &mut Step<'_>, mut row: Row, line: &mut BatchLine) -> Result<(), Refusal> {
        let target =
            row.named.clone().map_or_else(|| Target::under(self.under.clone()), |moid| Ok(Target::Named(moid)))?;
        let is_tombstone = row.standing.state() == State::Withdrawn;
        line.title.clear();
        step.entitle(line, &row.description);
        if is_tombstone && step.caller.administers().is_err() {
            return Err(Kind::Denied.because(notice!(TOMBSTONE_NEEDS_ADMINISTRATOR, moid = target.arc())));
        } else if row.named.is_none() {
            self.duplicates.prepare(step.plan.position)?;
        }
        let (digest, profile) = (row.digest(), latest_profile(step.writer, &row.description)?);
        let may_be_like = row.named.is_none() && !self.duplicates.is_empty();
        let is_needed_again = may_be_like || profile.parent_link().is_some();
        let description = if is_needed_again { row.description.clone() } else { std::mem::take(&mut row.description) };
        let mut newcomer = Newcomer::check(step.writer, step.caller, target, description, Unknown::Warn)?;
        line.notices = std::mem::take(&mut newcomer.checked.warnings);

        let description = &newcomer.checked.description;
        step.entitle(line, description);
        // Whoever names a record in full means it, while a MOID in a table may be mistyped.
        let is_meant = row.named.is_some() && (!row.columns.is_table || row.standing.version != 0 || is_tombstone);
        if line.title.is_empty() && description.urls.is_empty() && !self.options.allow_untitled && !is_meant {
            return Err(Kind::Invalid.because(notice!(ROW_UNTITLED)));
        } else if may_be_like {
            let mut likes = self.duplicates.like(&profile.features(description), row.source.id_column);
            likes.retain(|like| {
                let is_mistyped = |(_, title): (Moid, String)| merge::is_typing_error(&title, &line.title);
                like.feature != FeatureKind::Abstract
                    || self.named(step, like).is_ok_and(|it| it.is_some_and(is_mistyped))
            });
            if let Some(current) = self.own_record(step, &row, &likes)? {
                line.moid = current.version.moid.to_string();
                return self.update(step, current, row, true, line);
            }
            line.notices.extend(self.not_held_back(step, &likes)?);
        }

        let mut given = row.source.clone();
        if newcomer.checked.parent.is_some() {
            // What the record has inherited did not come from the row.
            let _ = profile.check(&mut row.description);
            given = Given { listed: true, cells: Cells::of(&row.description).prints(), ..given };
        }
        let moid = newcomer.name(step.writer)?;
        let earlier = self.undone_use(step, &moid)?;
        match &earlier {
            None => records::check_free(step.writer, step.caller, &moid, step.plan.options.dry_run)?,
            // A sheet that only mends records does not describe one.
            Some(_) if line.title.is_empty() => {
                (line.moid, line.notices) = (moid.to_string(), vec![notice!(UPLOAD_ROW_WITHDRAWN)]);
                line.set_outcome(Outcome::Skipped);
                return Ok(());
            }
            Some(earlier) => {
                let from = step.writer.version(earlier.version.previous)?.description.level();
                let to = newcomer.checked.description.level();
                if to < from && !step.plan.options.allow_lower {
                    return Err(Kind::WrongState.because(notice!(LEVEL_WOULD_FALL, from, to)));
                }
                line.notices.push(notice!(NAME_USED_AGAIN, moid));
            }
        }
        let Kept { owner, created_ms, tombstone } = kept(step, &row.standing, &mut line.notices)?;
        let is_key_free = match row.scoped_key {
            Some(key) if row.named.is_some() => records::imported_as(step.writer, key)?.is_none(),
            _ => true,
        };
        step.open()?;
        line.moid = moid.to_string();
        if let Some(rehearsal) = step.writer.rehearsal.as_mut().filter(|_| row.named.is_none()) {
            rehearsal.put_minted(&moid);
        }
        let (first, profile) = newcomer.into_version(step.writer, moid, owner, row.standing.state() == State::Reserved);
        let created_ms = created_ms.unwrap_or(first.created_ms);
        let mut version = Version { created_ms, given: vec![given], import_digest: bytes(digest), ..first };
        if let Some((reason, successor)) = tombstone {
            (version.state, version.reason, version.successor) = (State::Withdrawn, reason, successor);
            version.draft = row.standing.unpublished;
        }
        if let Some(Current { version: earlier, entry }) = earlier {
            (version.version, version.history_from) = (earlier.version + 1, earlier.version + 1);
            (version.previous, version.listed_since) = (entry, earlier.listed_since);
        }
        let keys = Keys { request: Bytes::new(), import: bytes(row.scoped_key.filter(|_| is_key_free)) };
        line.notices.extend(records::append(step.writer, step.caller, version, &profile, keys).notices);
        line.set_outcome(Outcome::Created);
        Ok(())
    }

    /// The record that this very row made: under its content before it had an ID, under another ID column, or in the
    /// hands of another organisation.
    fn own_record(&self, step: &mut Step<'_>, row: &Row, likes: &[Like]) -> Result<Option<Current>, Refusal> {
        if likes.iter().all(|like| like.is_namesake) {
            return Ok(None);
        }
        let profile = latest_profile(step.writer, &row.description)?;
        let content = row.key.starts_with("id:").then(|| content_key(&row.description, &profile));
        let mut organisations: Vec<String> =
            step.writer.ledger.state().directory().organisations().keys().cloned().collect();
        organisations.sort_by_key(|organisation| !step.caller.belongs_to(organisation));
        for (organisation, key) in
            organisations.iter().flat_map(|it| [&row.key].into_iter().chain(&content).map(move |key| (it, key)))
        {
            let is_content = key.starts_with("content:");
            let Some(key) = scoped_key("import", organisation, self.under.as_str(), key)? else { continue };
            let moid = records::imported_as(step.writer, key)?;
            // Two offices may number their rows alike, so the record must resemble the row too.
            if let Some(current) =
                moid.map(|moid| owned(step, moid)).transpose()?.flatten().filter(|it| !it.version.undone)
            {
                let theirs =
                    latest_profile(step.writer, &current.version.description)?.features(&current.version.description);
                let names_it =
                    |it: &Feature| is_content || matches!(it.kind, FeatureKind::Identifier | FeatureKind::Title);
                let mut checked = row.description.clone();
                let _ = profile.check(&mut checked);
                if profile.features(&checked).iter().any(|it| names_it(it) && theirs.contains(it)) {
                    return Ok(Some(current));
                }
            }
        }
        for like in likes.iter().filter(|like| !like.is_namesake && !self.options.allow_duplicates).take(8) {
            let moid = step.writer.version(like.entry)?.moid;
            let Some(current) = owned(step, moid)?.filter(|it| it.version.description.profile == profile.name()) else {
                continue;
            };
            let record = &current.version.description;
            let fitted = merge::Row::fit(row.description.clone(), (*row.columns).clone(), &[], (&profile, record))?;
            let now = Cells::of(record);
            let sources = Sources { writer: step.writer, current: &current, now: &now, row: &fitted, own: &row.source };
            if sources.given(false)?.is_some_and(|(base, is_same)| is_same && fitted.repeats(&now, &base)) {
                return Ok(Some(current));
            }
        }
        Ok(None)
    }

    /// Refuses a row that may describe an object that is registered. Gives a warning for one that only might.
    fn not_held_back(&self, step: &Step<'_>, likes: &[Like]) -> Result<Option<Notice>, Refusal> {
        let live = || likes.iter().filter(|like| !like.is_withdrawn && !self.options.allow_duplicates);
        let held = live().find(|like| !like.is_namesake);
        let Some(like) = held.or_else(|| live().find(|like| like.feature == FeatureKind::Identifier)) else {
            return Ok(None);
        };
        let (Some((moid, title)), feature) = (self.named(step, like)?, like.feature) else { return Ok(None) };
        if like.is_namesake {
            return Ok(Some(notice!(ROW_SHARES_IDENTIFIER, moid, feature)));
        }
        Err(Kind::Exists.because(notice!(ROW_LIKE_RECORD, moid, title, feature)))
    }

    /// A record's MOID and title, as the importer may read them.
    fn named(&self, step: &Step<'_>, like: &Like) -> Result<Option<(Moid, String)>, Refusal> {
        let seen = self.duplicates.seen(step.writer.version(like.entry)?)?;
        Ok(seen
            .map(|(version, profile)| (version.moid, profile.title(&version.description.metadata).unwrap_or_default())))
    }

    /// The caller's record of this name, if the batch that made it was undone. Its name can then be used again.
    fn undone_use(&self, step: &mut Step<'_>, moid: &Moid) -> Result<Option<Current>, Refusal> {
        Ok(owned(step, moid.clone())?.filter(|current| current.version.undone))
    }
}

fn owned(step: &mut Step<'_>, moid: Moid) -> Result<Option<Current>, Refusal> {
    let is_owned = records::find(step.writer, step.caller, &moid)?.is_some_and(|it| it.visibility == Visibility::All);
    Ok(is_owned.then(|| Current::load(step.writer, step.caller, moid, 0).ok()).flatten())
}

/// What a new record keeps of its past.
struct Kept {
    owner: String,
    created_ms: Option<i64>,
    tombstone: Option<(String, String)>,
}

fn kept(step: &Step<'_>, standing: &Standing, warnings: &mut Vec<Notice>) -> Result<Kept, Refusal> {
    let (state, own) = (step.writer.ledger.state(), &step.caller.member()?.organisation);
    let mut kept = Kept { owner: own.clone(), created_ms: None, tombstone: None };
    if step.caller.administers().is_err() {
        let is_own = standing.owner.is_empty()
            || OrganisationCode::parse(&standing.owner, state.node()).is_ok_and(|it| it.as_str() == own);
        warnings.extend((!is_own || standing.created_ms != 0).then(|| notice!(STANDING_NEEDS_ADMINISTRATOR)));
        return Ok(kept);
    } else if standing.created_ms > state.now_ms() {
        return Err(Kind::Invalid.because(notice!(CREATED_IN_FUTURE, day = Day::at(standing.created_ms))));
    } else if !standing.owner.is_empty() {
        kept.owner = known_organisation(&state, &standing.owner)?.to_string();
    }
    kept.created_ms = Some(standing.created_ms).filter(|ms| *ms != 0);
    kept.tombstone = (standing.state() == State::Withdrawn).then(|| tombstone(standing)).transpose()?;
    Ok(kept)
}

/// A withdrawn row's reason and successor. The successor may come later in the file, so it is not looked for.
pub(super) fn tombstone(standing: &Standing) -> Result<(String, String), Refusal> {
    let reason = Some(REASON.optional(&standing.reason)?).filter(|reason| !reason.is_empty());
    let successor = (!standing.successor.is_empty()).then(|| standing.successor.parse::<Moid>()).transpose()?;
    let reason = reason.unwrap_or_else(|| both_languages(&notice!(TOMBSTONE_WITHOUT_REASON)));
    Ok((reason, successor.map(|moid| moid.to_string()).unwrap_or_default()))
}
