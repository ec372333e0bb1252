//! The service in two versions of a record: how they differ, and what going back to the earlier one gives.

use moid_ledger::Version;
use moid_proto::log::{Service, ServiceTerms};
use moid_proto::notice::ToArgument;
use moid_proto::v1::{State, ValueChange};
use moid_proto::{Day, Kind, OrganisationCode, Refusal, notice};

use super::row::Term;
use crate::batches::run::Step;
use crate::services::may_approve;
use crate::writer::Claim;

const SHOWN: [Term; 7] = [Term::User, Term::Products, Term::From, Term::Until, Term::Purpose, Term::Kind, Term::Rights];
/// Characters of a value that a change shows.
const CHARACTERS: usize = 200;

pub(in crate::batches) fn changes(old: &Version, new: &Version) -> Vec<ValueChange> {
    let shown = |text: String| {
        let cut: String = text.chars().take(CHARACTERS).collect();
        (!cut.is_empty()).then(|| cut.to_argument()).into_iter().collect()
    };
    let pairs = SHOWN.into_iter().zip(texts(old).into_iter().zip(texts(new))).filter(|(_, (old, new))| old != new);
    pairs
        .map(|(term, (old, new))| ValueChange { element: Some(term.name()), old: shown(old), new: shown(new) })
        .collect()
}

/// The values of [`SHOWN`].
fn texts(version: &Version) -> [String; 7] {
    let Some(terms) = version.service.as_ref().and_then(|service| service.terms.clone()) else {
        return Default::default();
    };
    let ServiceTerms { user, products, first_day, last_day, purpose, kind, rights, .. } = terms;
    let user = OrganisationCode::shorten(&user, version.moid.node()).to_owned();
    [user, products.join(" "), Day(first_day).to_string(), Day(last_day).to_string(), purpose, kind, rights]
}

/// Refuses to let a record cease to be a service if anything was delivered under it, as that could not be traced then.
pub(in crate::batches) fn may_cease(step: &mut Step<'_>, current: &Version) -> Result<(), Refusal> {
    let Some(service) = &current.service else { return Ok(()) };
    step.writer.claim(Claim::Case(service.application))?;
    if step.writer.ledger.state().deliveries().of(service.application).count > 0 {
        return Err(Kind::WrongState.because(notice!(SERVICE_HAS_DELIVERIES, moid = current.moid)));
    }
    Ok(())
}

/// The service that a record has once it is taken back to `earlier`. A revocation is never taken back, and whatever
/// opens products again needs the right to approve.
pub(in crate::batches) fn restored(
    step: &mut Step<'_>,
    current: &Version,
    earlier: &Version,
) -> Result<Option<Box<Service>>, Refusal> {
    let Some(mut service) = earlier.service.clone() else { return Ok(None) };
    let terms = service.terms.get_or_insert_default();
    let Some(present) = current.service.as_deref() else {
        (service.by_administrator, service.application) = (may_approve(step.writer, step.caller, terms)?, 0);
        return Ok(Some(service));
    };
    if current.state == State::Withdrawn && earlier.state != State::Withdrawn {
        return Err(Kind::WrongState.because(notice!(SERVICE_STAYS_REVOKED, moid = current.moid)));
    }
    let is_longer =
        present.terms.as_ref().is_none_or(|now| terms.first_day < now.first_day || terms.last_day > now.last_day);
    if is_longer {
        service.by_administrator &= may_approve(step.writer, step.caller, terms)?;
    } else if step.caller.administers().is_err() {
        service.by_administrator &= present.by_administrator;
    }
    service.application = present.application;
    Ok(Some(service))
}
