//! The audit trail: who did what and when, read from the log. A [`TrailEntry`] holds only names, so no secret, no hash
//! of one and no metadata can reach it.

use std::ops::ControlFlow;
use std::sync::Arc;

use moid_proto::delegation::Delegation;
use moid_proto::log::closed_part::Fact as Closed;
use moid_proto::log::open_part::Fact as Open;
use moid_proto::log::{Grant, loan};
use moid_proto::v1::State as RecordState;
use moid_proto::{BatchId, OrganisationCode, Refusal};

use crate::access::Caller;
use crate::live::{Ledger, blocking};
use crate::log::{Entry, Version};

const PAGE: usize = 50;
/// The log is read forwards, so it is searched backwards in stretches of this many entries.
const STRETCH: u64 = 64;
/// Entries that one page may pass over.
const SEARCHED: u64 = 100_000;

/// A page of the trail, newest first.
pub struct Trail {
    pub entries: Vec<TrailEntry>,
    /// The `before` of the next page; zero on the last.
    pub next_before: u64,
}

/// One entry of the log.
pub struct TrailEntry {
    pub entry: u64,
    pub time_ms: i64,
    /// An organisation; empty when the node itself acted.
    pub actor: String,
    pub token_id: String,
    pub action: Action,
    /// What it was done to: a MOID or an arc, or a code, an ID or a number.
    pub subject: String,
    /// The organisation, level or status that it led to.
    pub detail: String,
    /// Of a record or a rule; otherwise zero.
    pub version: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Registered,
    Reserved,
    Updated,
    Published,
    Transferred,
    Withdrawn,
    ServiceAppliedFor,
    ServiceApproved,
    ServiceRejected,
    ServiceChanged,
    ServiceRevoked,
    ServiceBegunOrEnded,
    Delivered,
    GatewayAdded,
    GatewayRemoved,
    ServiceTakenBack,
    ReviewRequired,
    ReviewLifted,
    LoanAppliedFor,
    Lent,
    LoanRejected,
    Returned,
    OrganisationSet,
    OrganisationMerged,
    OrganisationRetired,
    TokenCreated,
    TokenRevoked,
    Granted,
    GrantRevoked,
    ProfileAdded,
    NamingRuleAdded,
    IdentitySet,
    Delegated,
    NodeApplied,
    NodeRejected,
    RootAppliedTo,
    Trusted,
    Distrusted,
    Followed,
    Unfollowed,
    EpochStarted,
    NamesRetired,
    BatchStarted,
    RowMatched,
    Other,
}

/// The entries below the entry `before`, or with zero the newest. For administrators.
/// Records and deliveries are most of a log, so `with_records` can leave them out.
pub async fn read_trail(
    ledger: Arc<Ledger>,
    caller: &Caller,
    before: u64,
    with_records: bool,
) -> Result<Trail, Refusal> {
    caller.administers()?;
    blocking(move || page(&ledger, before, with_records)).await
}

fn page(ledger: &Ledger, before: u64, with_records: bool) -> Result<Trail, Refusal> {
    let newest = ledger.state().position().min(before.wrapping_sub(1));
    let (mut entries, mut unread) = (Vec::new(), newest);
    while unread > 0 && entries.len() < PAGE && newest - unread < SEARCHED {
        // An entry may be large, so only the numbers are kept, and those that are wanted are read again.
        let (after, mut numbers) = (unread.saturating_sub(STRETCH), Vec::new());
        ledger.scan(after, unread, |entry| {
            let is_routine = matches!(
                entry.closed_fact(),
                Some(Closed::ImportMatch(_) | Closed::Deliveries(_) | Closed::StatusChange(_))
            );
            if with_records || !(entry.is_record() || is_routine) {
                numbers.push(entry.header.number);
            }
            Ok(ControlFlow::Continue(()))
        })?;
        for number in numbers.into_iter().rev().take(PAGE - entries.len()) {
            entries.push(trail_entry(ledger, Entry::decode(number, ledger.store().read(number)?)?)?);
        }
        unread = entries.get(PAGE - 1).map_or(after, |last: &TrailEntry| last.entry - 1);
    }
    Ok(Trail { entries, next_before: if unread == 0 { 0 } else { unread + 1 } })
}

fn trail_entry(ledger: &Ledger, entry: Entry) -> Result<TrailEntry, Refusal> {
    let (number, time_ms, node) = (entry.header.number, entry.header.time_ms, entry.header.node.clone());
    let short = |code: &str| OrganisationCode::shorten(code, &node).to_owned();
    let (actor, token_id) = entry.closed.as_ref().map(|it| (short(&it.actor), it.token_id.clone())).unwrap_or_default();
    let (mut version, mut detail) = (0, String::new());
    let (action, subject) = if entry.is_record() {
        let record = Version::from_entry(entry)?;
        let action = change(ledger, &record)?;
        version = record.version;
        detail = match (action, record.service.as_ref().and_then(|service| service.terms.as_ref())) {
            (Action::Transferred, _) => short(&record.owner),
            (_, Some(terms)) => short(&terms.user),
            _ => record.description.level().to_string(),
        };
        (action, record.moid.to_string())
    } else if let Some(fact) = entry.closed_fact() {
        let (action, subject, organisation) = closed(fact, number);
        detail = short(organisation);
        (
            action,
            if matches!(fact, Closed::Organisation(_) | Closed::OrganisationEnd(_)) {
                short(&subject)
            } else {
                subject
            },
        )
    } else {
        match entry.open_fact() {
            Some(Open::Node(_)) => (Action::IdentitySet, node.clone()),
            Some(fact @ (Open::Profile(rule) | Open::NamingRule(rule))) => {
                version = rule.version;
                (
                    if matches!(fact, Open::Profile(_)) { Action::ProfileAdded } else { Action::NamingRuleAdded },
                    rule.name.clone(),
                )
            }
            Some(Open::Delegation(der)) => {
                let delegation = Delegation::from_der(der);
                detail = delegation.as_ref().map_or("", |it| it.status_at(time_ms)).to_owned();
                (Action::Delegated, delegation.map(|it| it.node.clone()).unwrap_or_default())
            }
            _ => (Action::Other, String::new()),
        }
    };
    Ok(TrailEntry { entry: number, time_ms, actor, token_id, action, subject, detail, version })
}

/// What a version did to the one before it.
fn change(ledger: &Ledger, record: &Version) -> Result<Action, Refusal> {
    let before = (record.previous != 0).then(|| ledger.version(record.previous)).transpose()?;
    let is_service = record.service.is_some();
    Ok(match (before, record.state) {
        (None, _) if is_service => Action::ServiceApproved,
        (None, RecordState::Reserved) => Action::Reserved,
        (None, _) => Action::Registered,
        (Some(before), _) if before.owner != record.owner => Action::Transferred,
        (Some(_), RecordState::Withdrawn) if is_service => Action::ServiceRevoked,
        (Some(_), _) if is_service => Action::ServiceChanged,
        (Some(before), state) if before.state == state => Action::Updated,
        (Some(_), RecordState::Withdrawn) => Action::Withdrawn,
        (Some(_), _) => Action::Published,
    })
}

/// The action, its subject, and the organisation that it concerns.
fn closed(fact: &Closed, entry: u64) -> (Action, String, &str) {
    match fact {
        Closed::Record(_) => (Action::Other, String::new(), ""),
        Closed::Batch(it) => (Action::BatchStarted, BatchId(it.id).to_string(), &it.prefix),
        Closed::ImportMatch(it) => (Action::RowMatched, it.moid.clone(), ""),
        Closed::Organisation(it) => (Action::OrganisationSet, it.code.clone(), ""),
        Closed::OrganisationEnd(it) if it.merged_into.is_empty() => (Action::OrganisationRetired, it.code.clone(), ""),
        Closed::OrganisationEnd(it) => (Action::OrganisationMerged, it.code.clone(), &it.merged_into),
        Closed::Token(it) => (Action::TokenCreated, it.id.clone(), &it.organisation),
        Closed::TokenRevoked(id) => (Action::TokenRevoked, id.clone(), ""),
        Closed::Grant(Grant { arc, organisation, .. }) => (Action::Granted, arc.clone(), organisation),
        Closed::GrantRevoked(Grant { arc, organisation, .. }) => (Action::GrantRevoked, arc.clone(), organisation),
        Closed::ServiceApplication(it) => {
            (Action::ServiceAppliedFor, entry.to_string(), it.terms.as_ref().map_or("", |terms| &terms.user))
        }
        Closed::ReviewRule(it) if it.lifted => (Action::ReviewLifted, it.prefix.clone(), ""),
        Closed::ReviewRule(it) => (Action::ReviewRequired, it.prefix.clone(), ""),
        Closed::ServiceRejection(it) if it.taken_back() => (Action::ServiceTakenBack, it.application.to_string(), ""),
        Closed::ServiceRejection(it) => (Action::ServiceRejected, it.application.to_string(), ""),
        Closed::StatusChange(application) => (Action::ServiceBegunOrEnded, application.to_string(), ""),
        Closed::Deliveries(it) => (Action::Delivered, it.deliveries.len().to_string(), ""),
        Closed::Gateway(it) => {
            (if it.ended { Action::GatewayRemoved } else { Action::GatewayAdded }, it.arc.clone(), &it.organisation)
        }
        Closed::Loan(it) => {
            let action = match it.step() {
                loan::Step::Unspecified | loan::Step::Applied => Action::LoanAppliedFor,
                loan::Step::Lent => Action::Lent,
                loan::Step::Rejected => Action::LoanRejected,
                loan::Step::Returned => Action::Returned,
            };
            (action, it.moid.clone(), &it.applicant)
        }
        Closed::Application(it) if it.rejection.is_empty() => (Action::NodeApplied, it.node.clone(), ""),
        Closed::Application(it) => (Action::NodeRejected, it.node.clone(), ""),
        Closed::Joining(it) => (Action::RootAppliedTo, it.root.clone(), ""),
        Closed::Retirement(it) if it.moids.is_empty() => (Action::EpochStarted, it.reason.clone(), ""),
        Closed::Retirement(it) => (Action::NamesRetired, it.moids.len().to_string(), ""),
        Closed::Trust(it) => (if it.full { Action::Trusted } else { Action::Distrusted }, it.node.clone(), ""),
        Closed::Follow(it) => (if it.ended { Action::Unfollowed } else { Action::Followed }, it.prefix.clone(), ""),
    }
}
