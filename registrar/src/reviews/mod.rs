//! Reviews by a second person: the rules, the list of what waits, and the decisions. What holds a version back is in
//! `records/review`.

mod decisions;
mod listing;
mod reviewer;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use moid_ledger::{Caller, Facts, State, blocking};
use moid_proto::log::{ReviewRule, closed_part};
use moid_proto::v1::{self, Receipt, ReviewRules};
use moid_proto::{Kind, Prefix, Refusal, notice};

use crate::input::own_arc;
use crate::writer::{Queue, Writer};

/// Every write is compared with each of them.
const RULES: usize = 200;
/// Records that are approved at a time, while other requests wait.
const STEP: usize = 250;

/// The calls about reviews.
#[derive(Clone)]
pub struct Reviews {
    pub(crate) queue: Queue,
}

impl Reviews {
    pub async fn set_rule(&self, caller: Caller, request: v1::SetReviewRuleRequest) -> Result<ReviewRules, Refusal> {
        self.queue.decide(caller, request, set_rule).await
    }

    pub fn rules(&self, caller: &Caller) -> Result<ReviewRules, Refusal> {
        caller.authenticated().map(|()| rules(&self.queue.ledger().state()))
    }

    /// Whether a record at this arc is published only after a review.
    pub fn is_required_at(&self, arc: &Prefix) -> bool {
        self.queue.ledger().state().reviews().is_required_at(arc)
    }

    /// How many records wait for a review that the caller may give. It reads only the index of what was submitted.
    pub fn waiting_for(&self, caller: &Caller) -> usize {
        listing::decidable(&self.queue.ledger().state(), caller, None).count()
    }

    /// How many records that the caller wrote have been sent back.
    pub fn sent_back_to(&self, caller: &Caller) -> usize {
        listing::sent_back_to(&self.queue.ledger().state(), caller)
    }

    pub async fn list(
        &self,
        caller: Caller,
        request: v1::ListReviewsRequest,
    ) -> Result<v1::ListReviewsResponse, Refusal> {
        let ledger = Arc::clone(self.queue.ledger());
        blocking(move || listing::page(&ledger, &caller, &request)).await
    }

    /// The review of one of the caller's records, if it waits or was sent back.
    pub async fn of_record(&self, caller: Caller, moid: Prefix) -> Result<Option<v1::Review>, Refusal> {
        let ledger = Arc::clone(self.queue.ledger());
        blocking(move || listing::of_record(&ledger, &caller, &moid)).await
    }

    pub async fn approve(&self, caller: Caller, request: v1::ApproveReviewRequest) -> Result<Receipt, Refusal> {
        self.queue.decide(caller, request, decisions::approve).await
    }

    pub async fn send_back(&self, caller: Caller, request: v1::SendBackRequest) -> Result<Receipt, Refusal> {
        self.queue.decide(caller, request, decisions::send_back).await
    }

    /// Other writers have their turn in between. If it is cut off, sending it again does the rest.
    pub async fn approve_all(
        &self,
        caller: Caller,
        request: v1::ApproveAllReviewsRequest,
    ) -> Result<v1::ApproveAllReviewsResponse, Refusal> {
        let chosen = listing::as_listed(&self.queue.ledger().state(), &caller, &request)?;
        let mut approved = 0;
        for step in chosen.chunks(STEP) {
            let decided = self.queue.decide(caller.clone(), step.to_vec(), decisions::approve_entries).await;
            approved += decided.map_err(|refusal| if approved > 0 { refusal.midway() } else { refusal })?;
        }
        let rest = v1::ListReviewsRequest { prefix: request.prefix, page_size: 1, ..Default::default() };
        Ok(v1::ApproveAllReviewsResponse { approved, left: self.list(caller, rest).await?.total })
    }
}

fn set_rule(writer: &mut Writer, caller: &Caller, request: v1::SetReviewRuleRequest) -> Result<ReviewRules, Refusal> {
    let (administrator, prefix) = (caller.administrator()?, request.prefix.parse::<Prefix>()?);
    let state = writer.ledger.state();
    own_arc(&state, &prefix)?;
    let present = state.reviews().prefixes();
    match (present.contains(&prefix), request.lift) {
        (true, false) => return Ok(rules(&state)),
        (false, true) => return Err(Kind::NotFound.because(notice!(REVIEW_RULE_NOT_FOUND, prefix))),
        (false, false) if present.len() >= RULES => {
            return Err(Kind::WrongState.because(notice!(TOO_MANY_REVIEW_RULES, limit = RULES)));
        }
        _ => drop(state),
    }
    let rule = closed_part::Fact::ReviewRule(ReviewRule { prefix: prefix.to_string(), lifted: request.lift });
    writer.append_now(Facts::bookkeeping(rule), Some(administrator))?;
    let state = writer.ledger.state();
    let is_empty = !request.lift && prefix.own_segments().next().is_some() && !state.shows_any_at(caller, &prefix);
    let notices = is_empty.then(|| notice!(NOTHING_SEEN_UNDER_ARC, arc = prefix)).into_iter().collect();
    Ok(ReviewRules { notices, ..rules(&state) })
}

fn rules(state: &State) -> ReviewRules {
    ReviewRules { prefixes: state.reviews().prefixes().iter().map(Prefix::to_string).collect(), notices: Vec::new() }
}
