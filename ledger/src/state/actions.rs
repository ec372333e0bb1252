//! What kind of act an entry is, for the audit trail.

use borsh::{BorshDeserialize, BorshSerialize};
use moid_proto::delegation::Delegation;
use moid_proto::log::closed_part::Fact as Closed;
use moid_proto::log::open_part::Fact as Open;
use moid_proto::log::{Organisation, OrganisationEnd, account, loan, review};
use moid_proto::v1::State as RecordState;
use moid_proto::{BatchId, OrganisationCode};

use super::State;
use crate::log::Entry;

#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum Action {
    Registered,
    Reserved,
    Updated,
    Published,
    Transferred,
    Withdrawn,
    SubmittedForReview,
    ReviewApproved,
    SentBack,
    BatchStarted,
    RowMatched,
    ServiceAppliedFor,
    ServiceApproved,
    ServiceRejected,
    ServiceTakenBack,
    ServiceChanged,
    ServiceRevoked,
    ServiceBegunOrEnded,
    Delivered,
    GatewayAdded,
    GatewayRemoved,
    LoanAppliedFor,
    Lent,
    LoanRejected,
    Returned,
    AccountAdded,
    AccountRightsSet,
    AccountDisabled,
    AccountEnabled,
    AccountReset,
    PasswordSet,
    SecondFactorSet,
    SecondFactorRemoved,
    RecoveryCodeUsed,
    SecondFactorSealedAgain,
    OrganisationAdded,
    OrganisationChanged,
    OrganisationMerged,
    OrganisationRetired,
    TokenCreated,
    TokenRevoked,
    Granted,
    GrantRevoked,
    ReviewRequired,
    ReviewLifted,
    ProfileAdded,
    NamingRuleAdded,
    IdentitySet,
    Delegated,
    NodeApplied,
    NodeRejected,
    RootAppliedTo,
    NameServersSet,
    CustodyBegun,
    Trusted,
    Distrusted,
    Followed,
    Unfollowed,
    EpochStarted,
    NamesRetired,
    Erased,
    Other,
}

impl Action {
    /// What an entry does to a state that does not have it yet.
    pub(super) fn of(entry: &Entry, state: &State) -> Self {
        let Some(fact) = entry.closed_fact() else {
            return match entry.open_fact() {
                Some(Open::Node(_)) => Self::IdentitySet,
                Some(Open::Profile(_)) => Self::ProfileAdded,
                Some(Open::NamingRule(_)) => Self::NamingRuleAdded,
                Some(Open::Delegation(_)) => Self::Delegated,
                _ => Self::Other,
            };
        };
        let pick = |is_first, first, second| if is_first { first } else { second };
        match fact {
            Closed::Record(_) => Self::of_version(entry, state).unwrap_or(Self::Other),
            Closed::Batch(_) => Self::BatchStarted,
            Closed::Erasure(_) => Self::Erased,
            Closed::ImportMatch(_) => Self::RowMatched,
            Closed::ServiceApplication(_) => Self::ServiceAppliedFor,
            Closed::ServiceRejection(it) => pick(it.taken_back(), Self::ServiceTakenBack, Self::ServiceRejected),
            Closed::ReviewRule(it) => pick(it.lifted, Self::ReviewLifted, Self::ReviewRequired),
            Closed::StatusChange(_) => Self::ServiceBegunOrEnded,
            Closed::Deliveries(_) => Self::Delivered,
            Closed::Gateway(it) => pick(it.ended, Self::GatewayRemoved, Self::GatewayAdded),
            Closed::Loan(it) => match it.step() {
                loan::Step::Unspecified | loan::Step::Applied => Self::LoanAppliedFor,
                loan::Step::Lent => Self::Lent,
                loan::Step::Rejected => Self::LoanRejected,
                loan::Step::Returned => Self::Returned,
            },
            Closed::Account(it) => Self::of_account(it.change()),
            Closed::Organisation(it) => pick(
                state.directory.organisations().contains_key(&it.code),
                Self::OrganisationChanged,
                Self::OrganisationAdded,
            ),
            Closed::OrganisationEnd(it) => {
                pick(it.merged_into.is_empty(), Self::OrganisationRetired, Self::OrganisationMerged)
            }
            Closed::Token(_) => Self::TokenCreated,
            Closed::TokenRevoked(_) => Self::TokenRevoked,
            Closed::Grant(_) => Self::Granted,
            Closed::GrantRevoked(_) => Self::GrantRevoked,
            Closed::Application(it) => pick(it.rejection.is_empty(), Self::NodeApplied, Self::NodeRejected),
            Closed::Joining(_) => Self::RootAppliedTo,
            Closed::NameService(_) => Self::NameServersSet,
            Closed::Custody(_) => Self::CustodyBegun,
            Closed::Retirement(it) => pick(it.moids.is_empty(), Self::EpochStarted, Self::NamesRetired),
            Closed::Trust(it) => pick(it.full, Self::Trusted, Self::Distrusted),
            Closed::Follow(it) => pick(it.ended, Self::Unfollowed, Self::Followed),
        }
    }

    fn of_version(entry: &Entry, state: &State) -> Option<Self> {
        let Some(Closed::Record(closed)) = entry.closed_fact() else { return None };
        let identity = match entry.open_fact() {
            Some(Open::Record(open)) => closed.identity.as_ref().or(open.identity.as_ref())?,
            _ => closed.identity.as_ref()?,
        };
        let index = &state.index;
        let arc = (closed.previous != 0).then(|| index.find(&identity.moid.parse().ok()?)).flatten();
        let (before, was_submitted) =
            (arc.and_then(|arc| index.record(arc)), arc.and_then(|arc| state.reviews.of(arc)));
        let is_reviewed = || identity.moid.parse().is_ok_and(|moid| state.reviews.is_required_at(&moid));
        match (closed.review.as_ref().map(|it| it.stage()), identity.state()) {
            (Some(review::Stage::Waiting), RecordState::Reserved | RecordState::Active)
                if before.is_none_or(|it| index.owner(it) == identity.owner) =>
            {
                return Some(Self::SubmittedForReview);
            }
            (Some(review::Stage::SentBack), _) if was_submitted.is_some_and(|it| !it.is_sent_back) => {
                return Some(Self::SentBack);
            }
            (None, RecordState::Active) if was_submitted.is_some() && is_reviewed() => {
                return Some(Self::ReviewApproved);
            }
            _ => {}
        }
        let is_service = closed.service.is_some();
        Some(match (before, identity.state()) {
            (None, _) if is_service => Self::ServiceApproved,
            (None, RecordState::Reserved) => Self::Reserved,
            (None, _) => Self::Registered,
            (Some(before), _) if index.owner(before) != identity.owner => Self::Transferred,
            (Some(_), RecordState::Withdrawn) if is_service => Self::ServiceRevoked,
            (Some(_), _) if is_service => Self::ServiceChanged,
            (Some(before), state) if before.state() == state => Self::Updated,
            (Some(_), RecordState::Withdrawn) => Self::Withdrawn,
            (Some(_), _) => Self::Published,
        })
    }

    fn of_account(change: account::Change) -> Self {
        match change {
            account::Change::Unspecified => Self::Other,
            account::Change::Added => Self::AccountAdded,
            account::Change::Rights => Self::AccountRightsSet,
            account::Change::Disabled => Self::AccountDisabled,
            account::Change::Enabled => Self::AccountEnabled,
            account::Change::Reset => Self::AccountReset,
            account::Change::PasswordSet => Self::PasswordSet,
            account::Change::SecondFactorSet => Self::SecondFactorSet,
            account::Change::SecondFactorRemoved => Self::SecondFactorRemoved,
            account::Change::RecoveryCodeUsed => Self::RecoveryCodeUsed,
            account::Change::SealedAgain => Self::SecondFactorSealedAgain,
        }
    }
}

/// What an entry that holds no version was done to: a MOID or an arc, or a code, a name, an ID or a number.
pub(crate) fn subject_of(entry: &Entry) -> String {
    let Some(fact) = entry.closed_fact() else {
        return match entry.open_fact() {
            Some(Open::Node(_)) => entry.header.node.clone(),
            Some(Open::Profile(rule) | Open::NamingRule(rule)) => rule.name.clone(),
            Some(Open::Delegation(der)) => Delegation::from_der(der).map(|it| it.node.clone()).unwrap_or_default(),
            _ => String::new(),
        };
    };
    match fact {
        Closed::Record(_) | Closed::Deliveries(_) | Closed::Retirement(_) => String::new(),
        Closed::Batch(it) => BatchId(it.id).to_string(),
        Closed::Erasure(it) => (if it.first == 0 { entry.header.number } else { it.first }).to_string(),
        Closed::ImportMatch(it) => it.moid.clone(),
        Closed::ServiceApplication(_) => entry.header.number.to_string(),
        Closed::ServiceRejection(it) => it.application.to_string(),
        Closed::StatusChange(application) => application.to_string(),
        Closed::Gateway(it) => it.arc.clone(),
        Closed::Loan(it) => it.moid.clone(),
        Closed::Account(it) => it.name.clone(),
        Closed::Organisation(Organisation { code, .. }) | Closed::OrganisationEnd(OrganisationEnd { code, .. }) => {
            OrganisationCode::shorten(code, &entry.header.node).to_owned()
        }
        Closed::Token(it) => it.id.clone(),
        Closed::TokenRevoked(id) => id.clone(),
        Closed::Grant(it) | Closed::GrantRevoked(it) => it.arc.clone(),
        Closed::Application(it) => it.node.clone(),
        Closed::Joining(it) => it.root.clone(),
        Closed::NameService(it) => it.node.clone(),
        Closed::Custody(_) => entry.header.node.clone(),
        Closed::Trust(it) => it.node.clone(),
        Closed::Follow(it) => it.prefix.clone(),
        Closed::ReviewRule(it) => it.prefix.clone(),
    }
}
