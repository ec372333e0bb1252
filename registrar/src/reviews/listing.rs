//! What waits for a review or was sent back. Only a record's owner and administrators learn of either.

use moid_ledger::{ArcId, Caller, Entitlement, Ledger, State, Submitted};
use moid_metadata::override_changes;
use moid_proto::v1::{ApproveAllReviewsRequest, ListReviewsRequest, ListReviewsResponse, Review};
use moid_proto::{Kind, OrganisationCode, Prefix, Refusal, limits, notice};

use super::reviewer::Reviewer;

/// Characters of a title.
const TITLE: usize = 200;

/// Reads the store, so it blocks.
pub(super) fn page(
    ledger: &Ledger,
    caller: &Caller,
    request: &ListReviewsRequest,
) -> Result<ListReviewsResponse, Refusal> {
    caller.authenticated()?;
    let size = limits::page_size(request.page_size);
    let (prefix, state) = (parsed(&request.prefix)?, ledger.state());
    let reviewer = Reviewer::of(&state, caller).ok().filter(|_| !request.sent_back);
    let mut page = ListReviewsResponse { position: state.position(), ..ListReviewsResponse::default() };
    let mut rows = Vec::new();
    for (arc, submitted) in own(&state, caller, prefix.as_ref()).filter(|(_, it)| it.is_sent_back == request.sent_back)
    {
        let may_decide = reviewer.as_ref().is_some_and(|reviewer| reviewer.may_decide(arc, &submitted.authors));
        page.total += 1;
        page.decidable += u64::from(may_decide);
        if page.total > request.offset.into() && rows.len() < size {
            rows.push((submitted.entry, may_decide));
        }
    }
    drop(state);
    page.reviews = rows
        .into_iter()
        .map(|(entry, may_decide)| shown(ledger, caller, entry, may_decide))
        .collect::<Result<_, _>>()?;
    Ok(page)
}

/// Reads the store, so it blocks.
pub(super) fn of_record(ledger: &Ledger, caller: &Caller, moid: &Prefix) -> Result<Option<Review>, Refusal> {
    let state = ledger.state();
    let arc = state.find(moid).filter(|arc| owns(&state, caller, *arc));
    let Some((arc, submitted)) = arc.and_then(|arc| Some((arc, state.reviews().of(arc)?))) else { return Ok(None) };
    let may_decide = Reviewer::of(&state, caller).is_ok_and(|reviewer| reviewer.may_decide(arc, &submitted.authors));
    let (entry, may_decide) = (submitted.entry, may_decide && !submitted.is_sent_back);
    drop(state);
    shown(ledger, caller, entry, may_decide).map(Some)
}

/// The entries of the versions that wait and that the caller may decide.
pub(super) fn decidable<'a>(
    state: &'a State,
    caller: &'a Caller,
    prefix: Option<&Prefix>,
) -> impl Iterator<Item = u64> + use<'a> {
    let waiting = Reviewer::of(state, caller).ok().map(|reviewer| {
        own(state, caller, prefix).filter(move |(arc, it)| !it.is_sent_back && reviewer.may_decide(*arc, &it.authors))
    });
    waiting.into_iter().flatten().map(|(_, submitted)| submitted.entry)
}

pub(super) fn sent_back_to(state: &State, caller: &Caller) -> usize {
    let wrote = |it: &Submitted| it.authors.iter().any(|author| Some(author.as_str()) == caller.token_id());
    own(state, caller, None).filter(|(_, submitted)| submitted.is_sent_back && wrote(submitted)).count()
}

/// The entries that the caller may decide of a list that was made at a position. The oldest come first, so that a
/// record is published before those that refer to it or follow its level.
pub(super) fn as_listed(
    state: &State,
    caller: &Caller,
    request: &ApproveAllReviewsRequest,
) -> Result<Vec<u64>, Refusal> {
    Reviewer::of(state, caller)?;
    if !(1..=state.position()).contains(&request.position) {
        return Err(Kind::Invalid.because(notice!(REVIEW_POSITION_WRONG)));
    }
    let listed = decidable(state, caller, parsed(&request.prefix)?.as_ref()).filter(|entry| *entry <= request.position);
    let mut entries: Vec<u64> = listed.collect();
    entries.reverse();
    Ok(entries)
}

fn parsed(prefix: &str) -> Result<Option<Prefix>, Refusal> {
    Ok((!prefix.trim().is_empty()).then(|| prefix.parse::<Prefix>()).transpose()?)
}

fn own<'a>(
    state: &'a State,
    caller: &'a Caller,
    prefix: Option<&Prefix>,
) -> impl Iterator<Item = (ArcId, &'a Submitted)> + use<'a> {
    let top = prefix.map_or(Some(ArcId::NODE), |prefix| state.find(prefix));
    let is_under = move |arc| top == Some(ArcId::NODE) || state.index().ancestry(arc).any(|above| Some(above) == top);
    state.reviews().submitted().filter(move |(arc, _)| owns(state, caller, *arc) && is_under(*arc))
}

fn owns(state: &State, caller: &Caller, arc: ArcId) -> bool {
    let owner = state.index().record(arc).map(|record| state.index().owner(record));
    owner.is_some_and(|owner| state.entitlement_towards(caller, owner) == Entitlement::Owner)
}

fn shown(ledger: &Ledger, caller: &Caller, entry: u64, may_decide: bool) -> Result<Review, Refusal> {
    let (version, closed) = (ledger.version(entry)?, ledger.entry(entry)?.closed.unwrap_or_default());
    ledger.note_read(caller, &version);
    let (state, description, review) = (ledger.state(), &version.description, version.review.unwrap_or_default());
    let short = |code| OrganisationCode::shorten(code, state.node());
    let title = state.directory().profile(&description.profile, None)?.0.title(&description.metadata);
    let mut shown = Review {
        moid: version.moid.to_string(),
        version: version.version,
        title: title.unwrap_or_default().chars().take(TITLE).collect(),
        owner: short(&version.owner).to_owned(),
        level: description.level,
        time_ms: version.updated_ms,
        by: Some(state.author_name(&closed)).filter(|name| !name.is_empty()).unwrap_or(short(&closed.actor)).to_owned(),
        reason: review.reason,
        may_decide,
        profile: description.profile.clone(),
        ..Review::default()
    };
    if let Some(asked) = review.lowering {
        (shown.published_level, shown.level) = (description.level, asked.level);
        shown.overrides = override_changes(&description.overrides, &asked.overrides);
    }
    Ok(shown)
}
