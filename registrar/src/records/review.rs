//! The rule of review, which every version passes on its way into the log. Under it a version that would be published
//! stays a draft, and one that would show more stays as strict as it was, until a second person approves.

use moid_ledger::{Caller, Version};
use moid_metadata::merge;
use moid_proto::log::review::Stage;
use moid_proto::log::{Lowering, Review};
use moid_proto::v1::State;
use moid_proto::{Notice, Refusal, notice};

use super::current::latest_profile;
use crate::writer::Writer;

/// Makes `next` the version that the rule allows. A service is exempt, as it has an approval of its own.
pub(super) fn hold(writer: &Writer, caller: &Caller, next: &mut Version) -> Result<(), Refusal> {
    let is_required = next.service.is_none() && writer.ledger.state().reviews().is_required_at(&next.moid);
    // A draft goes on noting its authors after the rule is lifted, as the rule may come back.
    if !(is_required || next.draft && next.review.is_some()) {
        next.review = None;
        return Ok(());
    }
    let before = (next.previous != 0).then(|| writer.version(next.previous)).transpose()?;
    let mut review = Review { authors: authors(writer, next.previous)?, ..*next.review.take().unwrap_or_default() };
    let author = caller.token_id().unwrap_or_default().to_owned();
    if !review.authors.contains(&author) {
        review.authors.push(author);
    }
    let ends =
        next.undone || next.state == State::Withdrawn && before.as_ref().is_some_and(|it| it.state != next.state);
    match before.filter(|before| !before.draft && (next.undone || !before.undone)) {
        _ if next.draft && ends => review = Review { authors: review.authors, ..Review::default() },
        _ if next.draft => {}
        Some(published) => review = held_lowering(writer, published, next, review, ends)?,
        None => {
            next.draft = true;
            if next.state == State::Active {
                next.state = State::Reserved;
            }
            review = waiting(review.authors, None);
        }
    }
    next.review = Some(Box::new(review));
    Ok(())
}

/// What the writer of a version is told, if it waits.
pub(super) fn notice_of(version: &Version) -> Option<Notice> {
    let review = version.review.as_ref().filter(|review| review.stage() == Stage::Waiting)?;
    Some(if review.lowering.is_some() { notice!(LOWERING_AWAITS_REVIEW) } else { notice!(AWAITS_REVIEW) })
}

pub(super) fn waiting_lowering(version: &Version) -> Option<&Lowering> {
    version.review.as_ref().filter(|review| review.stage() == Stage::Waiting)?.lowering.as_ref()
}

/// Keeps a published record as strict as it was, and notes what was asked for. An earlier request goes on waiting,
/// unless this version ends the record or decides anew who sees what.
fn held_lowering(
    writer: &Writer,
    published: Version,
    next: &mut Version,
    review: Review,
    ends: bool,
) -> Result<Review, Refusal> {
    let (mut old, new) = (published.description, &mut next.description);
    let state = writer.ledger.state();
    // The index has a higher level than the version while the record is owed one.
    let indexed = state.find(&next.moid).and_then(|arc| state.index().record(arc)).map(|record| record.level());
    drop(state);
    let is_as_before = (old.level, &old.overrides, &old.profile) == (new.level, &new.overrides, &new.profile);
    old.set_level(old.level().max(indexed.unwrap_or_default()));
    let (old_profile, profile) = (latest_profile(writer, &old)?, latest_profile(writer, new)?);
    if merge::lowering((&*old_profile, &old), (&*profile, &*new)).is_some() {
        let asked = Lowering { level: new.level, overrides: new.overrides.clone() };
        merge::keep_strict((&*old_profile, &old), &profile, new);
        return Ok(waiting(review.authors, Some(asked)));
    } else if is_as_before && !ends && review.stage() == Stage::Waiting && review.lowering.is_some() {
        return Ok(review);
    }
    Ok(Review { authors: review.authors, ..Review::default() })
}

fn waiting(authors: Vec<String>, lowering: Option<Lowering>) -> Review {
    Review { stage: Stage::Waiting.into(), authors, reason: String::new(), lowering }
}

/// Who has written the record up to this entry, since its last approval. A draft from before the rule has not noted
/// that, so its versions are read.
fn authors(writer: &Writer, mut entry: u64) -> Result<Vec<String>, Refusal> {
    let mut authors = Vec::new();
    while entry != 0 {
        let version = writer.version(entry)?;
        if let Some(review) = version.review {
            authors.extend(review.authors);
            break;
        } else if !version.draft {
            break;
        }
        authors.extend(writer.ledger.entry(entry)?.closed.map(|closed| closed.token_id));
        entry = version.previous;
    }
    authors.sort();
    authors.dedup();
    Ok(authors)
}
