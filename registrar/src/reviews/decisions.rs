//! Approving exactly one version of a record, or sending it back. Either is a new version, by the reviewer.

use moid_ledger::{Caller, Keys, Version, Visibility};
use moid_proto::log::Review;
use moid_proto::log::review::Stage;
use moid_proto::v1::{ApproveReviewRequest, Receipt, SendBackRequest, State};
use moid_proto::{Kind, Moid, Refusal, notice};

use super::reviewer::Reviewer;
use crate::input::{REASON, own_arc};
use crate::records::{self, Current, cited_profile};
use crate::writer::Writer;

pub(super) fn approve(writer: &mut Writer, caller: &Caller, request: ApproveReviewRequest) -> Result<Receipt, Refusal> {
    let (current, review) = waiting(writer, caller, &request.moid.parse()?, request.version)?;
    let mut next = current.version.clone();
    if let Some(lowering) = review.lowering {
        (next.description.level, next.description.overrides) = (lowering.level, lowering.overrides);
        next = records::edited(writer, caller, &current, next.description)?.0;
    } else if next.state == State::Reserved {
        next.state = State::Active;
    }
    append(writer, caller, &current, Version { draft: false, review: None, ..next })
}

/// Approves the versions in these entries, and gives how many of them it could. One that was edited since still waits.
pub(super) fn approve_entries(writer: &mut Writer, caller: &Caller, entries: Vec<u64>) -> Result<u64, Refusal> {
    let mut approved = 0;
    for entry in entries {
        writer.commit_if_full()?;
        let Version { moid, version, .. } = writer.version(entry)?;
        approved +=
            u64::from(approve(writer, caller, ApproveReviewRequest { moid: moid.to_string(), version }).is_ok());
    }
    Ok(approved)
}

pub(super) fn send_back(writer: &mut Writer, caller: &Caller, request: SendBackRequest) -> Result<Receipt, Refusal> {
    let (current, review) = waiting(writer, caller, &request.moid.parse()?, request.version)?;
    let review = Review { stage: Stage::SentBack.into(), reason: REASON.required(&request.reason)?, ..review };
    append(writer, caller, &current, Version { review: Some(Box::new(review)), ..current.version.clone() })
}

/// The record, if the version `seen` waits and the caller may decide it.
fn waiting(writer: &mut Writer, caller: &Caller, moid: &Moid, seen: u32) -> Result<(Current, Review), Refusal> {
    Reviewer::of(&writer.ledger.state(), caller).map(drop)?;
    own_arc(&writer.ledger.state(), moid)?;
    let found = records::find(writer, caller, moid)?.filter(|found| found.visibility > Visibility::Nothing);
    let current = Current::at(writer, found.ok_or_else(|| Refusal::not_found(moid, None))?)?;
    let state = writer.ledger.state();
    let reviewer = Reviewer::of(&state, caller)?;
    if !state.find(moid).is_some_and(|arc| reviewer.covers(arc)) {
        caller.approver_at(moid)?;
        return Err(Kind::Denied.because(notice!(REVIEWER_NEEDED)));
    }
    let review = current.version.review.as_deref().filter(|review| review.stage() == Stage::Waiting).cloned();
    let review = review.ok_or_else(|| Kind::WrongState.because(notice!(NOT_AWAITING_REVIEW, moid)))?;
    let actual = current.version.version;
    if reviewer.is_among(&review.authors) {
        return Err(Kind::Denied.because(notice!(REVIEW_OF_OWN_WORK, moid)));
    } else if actual != seen {
        return Err(Kind::Stale.because(notice!(STALE_VERSION, moid, actual, expected = seen)));
    }
    Ok((current, review))
}

fn append(writer: &mut Writer, caller: &Caller, current: &Current, next: Version) -> Result<Receipt, Refusal> {
    let next = Version { version: current.version.version + 1, previous: current.entry, ..next };
    let profile = cited_profile(writer, &next)?;
    Ok(records::append_reviewed(writer, caller, next, &profile, Keys::default()))
}
