//! Undoing a batch, by new versions: what it changed is restored, and what it made is withdrawn.

use std::ops::ControlFlow;

use foldhash::HashMap;
use moid_ledger::{BatchSummary, Keys, Ledger, Version, blocking};
use moid_proto::log::BatchStart;
use moid_proto::v1::{BatchKind, BatchLine, Level, State, UndoRequest};
use moid_proto::{Audience, BatchId, Kind, Language, Notice, Refusal, notice};

use super::run::{Driver, Step, Work, ended};
use super::{listing, services};
use crate::input::known_organisation;
use crate::records::{self, Current, pointing_to};
use crate::services::may_change;

struct Undo {
    batch: BatchId,
    kind: BatchKind,
    /// The batch that undid it before, perhaps in part. Its versions are no edits.
    undone_by: u64,
}

/// What a batch did to one record: the entry of its last version, and that of the version before its first, or zero.
struct Deed {
    last: u64,
    before: u64,
}

pub(super) async fn run(driver: Driver, request: UndoRequest) -> Result<(), Refusal> {
    let (caller, ledger) = (driver.caller()?, driver.ledger().clone());
    let summary = listing::find(&ledger, &caller, &request.id)?;
    let (batch, prefix, undone_by) = (BatchId(summary.id), summary.prefix.clone(), summary.undone_by);
    let (kind, deeds) =
        blocking(move || Ok((listing::start(&ledger, &summary)?.0.kind(), deeds(&ledger, &summary)?))).await?;
    let source = Some(notice!(BATCH_OF_UNDO, batch));
    let start = BatchStart { kind: BatchKind::Undo.into(), prefix, source, undoes: batch.0, ..BatchStart::default() };
    driver.begin(start, request.batch.unwrap_or_default(), Undo { batch, kind, undone_by })?.decide_list(deeds).await
}

/// An heir is withdrawn before its parent, whose new level would change it, and is restored after it.
fn deeds(ledger: &Ledger, batch: &BatchSummary) -> Result<Vec<Deed>, Refusal> {
    let mut befores = HashMap::default();
    ledger.versions(batch.first, batch.last, |entry, version| {
        if version.batch == batch.id {
            let before = befores.remove(&version.previous).unwrap_or(version.previous);
            befores.insert(entry, before);
        }
        ControlFlow::Continue(())
    })?;
    let mut deeds: Vec<Deed> = befores.into_iter().map(|(last, before)| Deed { last, before }).collect();
    deeds.sort_unstable_by_key(|deed| if deed.before == 0 { (0, u64::MAX - deed.last) } else { (1, deed.last) });
    Ok(deeds)
}

impl Work for Undo {
    type Item = Deed;

    fn decide(&mut self, step: &mut Step<'_>, deed: Deed) -> Result<Option<BatchLine>, Refusal> {
        let (mut made, mut line) = (step.writer.version(deed.last)?, BatchLine::default());
        // A merger is no edit.
        records::rename_merged(step.writer, &mut made);
        line.moid = made.moid.to_string();
        let decided =
            Current::load_record_or_service(step.writer, step.caller, made.moid.clone()).and_then(|current| {
                step.writer.ledger.note_read(step.caller, &current.version);
                step.entitle(&mut line, &current.version.description);
                if let Some(terms) = current.version.service.as_ref().and_then(|service| service.terms.as_ref()) {
                    may_change(step.caller, &made.moid, terms)?;
                }
                let next = match deed.before {
                    0 => Ok((self.withdrawn(&current), Vec::new())),
                    before => self.restored(step, &current, &made, before),
                };
                let is_done = next.as_ref().is_ok_and(|(next, _)| current.is_like(next));
                let is_partly_done = self.undone_by != 0 && current.version.batch == self.undone_by;
                if !is_done && !is_partly_done && !current.is_like(&made) {
                    return Err(Kind::Stale.because(notice!(EDITED_SINCE_BATCH, moid = made.moid)));
                }
                let (next, warnings) = next?;
                if next.service.is_none() {
                    services::may_cease(step, &current.version)?;
                }
                line.notices = warnings;
                step.save(current, next, Keys::default(), &mut line)
            });
        Ok(Some(ended(line, decided)))
    }
}

impl Undo {
    /// Of an internal record the public sees no text, in any version. A service ceases to be one.
    fn withdrawn(&self, current: &Current) -> Version {
        let mut next = current.version.clone();
        next.description.set_level(next.description.level().max(Level::Internal));
        let reason = both_languages(&notice!(BATCH_UNDONE_REASON, batch = self.batch));
        Version { state: State::Withdrawn, reason, successor: String::new(), undone: true, service: None, ..next }
    }

    fn restored(
        &self,
        step: &mut Step<'_>,
        current: &Current,
        made: &Version,
        before: u64,
    ) -> Result<(Version, Vec<Notice>), Refusal> {
        let mut earlier = step.writer.version(before)?;
        records::rename_merged(step.writer, &mut earlier);
        let service = services::restored(step, &current.version, &earlier)?;
        // A level that a file raised may be right, though the rest of the file was wrong.
        let may_lower = step.plan.options.allow_lower || self.kind == BatchKind::Bulk || made.undone;
        // What the batch has withdrawn may get its URLs back.
        let version = Version { state: State::Active, ..current.version.clone() };
        let live = Current { version, entry: current.entry };
        let (next, mut warnings) = records::restored(step.writer, step.caller, &live, earlier.description, may_lower)?;
        let (from, to) = (current.version.description.level(), next.description.level());
        warnings.extend((to < from).then(|| notice!(LEVEL_LOWERED, from, to)));
        if earlier.owner != next.owner {
            known_organisation(&step.writer.ledger.state(), &earlier.owner)?;
            records::may_change_hands(step.writer, step.caller, &next.moid)?;
        }
        let Version { state, draft, owner, reason, successor, undone, import_digest, given, review, .. } = earlier;
        // A draft waits again if it waited then, and what the batch asked to lower waits no more.
        let review = if draft || made.review != review { review } else { next.review.clone() };
        let given = if self.kind == BatchKind::Bulk { next.given.clone() } else { pointing_to(before, given) };
        Ok((
            Version { state, draft, owner, reason, successor, undone, import_digest, given, service, review, ..next },
            warnings,
        ))
    }
}

/// For a text that is stored, and so has no one reader.
pub(super) fn both_languages(notice: &Notice) -> String {
    [Language::Zh, Language::En].map(|language| Audience { language, ..Audience::default() }.text(notice)).join(" / ")
}
