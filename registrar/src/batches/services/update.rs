//! A row whose service is here already. It can renew or revoke it, and correct what an import gave. It never undoes
//! what was done on this node.

use moid_ledger::{Keys, Version};
use moid_proto::log::{Service, ServiceTerms};
use moid_proto::v1::{BatchLine, Outcome, State};
use moid_proto::{Day, Kind, OrganisationCode, Refusal, notice};

use super::row::{Row, Term};
use super::{ServiceImport, skip};
use crate::batches::run::Step;
use crate::records::Current;
use crate::services::{may_approve, may_change};

/// How many versions are searched for a renewal. A service with more has surely been worked on here.
const SEARCHED: usize = 32;

impl ServiceImport {
    pub(super) fn update(
        &self,
        step: &mut Step<'_>,
        row: Row,
        current: Current,
        line: &mut BatchLine,
    ) -> Result<(), Refusal> {
        let (mut next, moid) = (current.version.clone(), &row.moid);
        let service = next.service.get_or_insert_default();
        let terms = service.terms.get_or_insert_default();
        may_change(step.caller, moid, terms)?;
        if let Some(term) = other_fixed_term(&row, terms) {
            return Err(Kind::WrongState.because(notice!(SERVICE_TERM_FIXED, moid, field = term.name())));
        }
        OrganisationCode::shorten(&terms.user, moid.node()).clone_into(&mut line.title);
        if row.provider.as_ref().is_some_and(|named| named.as_str() != next.owner) {
            let provider = OrganisationCode::shorten(&next.owner, moid.node());
            line.notices.push(notice!(SERVICE_PROVIDER_KEPT, moid, provider));
        }
        let is_revived = next.state == State::Withdrawn && !row.is_revoked();
        match next.state {
            State::Withdrawn => {}
            // No doubt about its other terms keeps a service open.
            _ if row.is_revoked() => {
                line.notices.extend(row.doubt_of_reason());
                (next.state, next.reason) = (State::Withdrawn, row.reason.clone());
            }
            _ => self.revise(step, &row, &current, service, line)?,
        }
        next.description.set_level(next.description.level().max(row.level));
        step.save(current, next, Keys::default(), line)?;
        if is_revived && line.outcome() == Outcome::Unchanged {
            return skip(line, notice!(SERVICE_STAYS_REVOKED, moid));
        }
        line.notices.extend(is_revived.then(|| notice!(SERVICE_STAYS_REVOKED, moid)));
        Ok(())
    }

    /// Takes the row's period and words into a service that is not revoked.
    fn revise(
        &self,
        step: &mut Step<'_>,
        row: &Row,
        current: &Current,
        service: &mut Service,
        line: &mut BatchLine,
    ) -> Result<(), Refusal> {
        let (old, moid) = (service.terms.take().unwrap_or_default(), &row.moid);
        row.check_period(&old, step.writer.ledger.clock().today())?;
        let text = |given: &String, old: &String| if given.is_empty() { old } else { given }.clone();
        let mut new = ServiceTerms {
            first_day: row.first.map_or(old.first_day, |day| day.0),
            last_day: row.last.map_or(old.last_day, |day| day.0),
            purpose: text(&row.purpose, &old.purpose),
            kind: text(&row.kind, &old.kind),
            rights: text(&row.rights, &old.rights),
            ..old.clone()
        };
        if new.last_day < old.last_day && was_renewed_here(step, &current.version, new.last_day)? {
            line.notices.push(notice!(SERVICE_RENEWAL_KEPT, moid, day = Day(old.last_day)));
            new.last_day = old.last_day;
        }
        if new != old {
            let kept = keep_later_values(&earlier_terms(step, &current.version)?, &old, &mut new);
            line.notices
                .extend(kept.into_iter().map(|term| notice!(SERVICE_LATER_VALUE_KEPT, moid, field = term.name())));
        }
        let is_more_than_renewal =
            new.last_day < old.last_day || new != ServiceTerms { last_day: new.last_day, ..old.clone() };
        let was_approved_here =
            step.writer.ledger.state().served_by_number(service.application).is_some_and(|it| !it.is_imported);
        if is_more_than_renewal && was_approved_here {
            return Err(Kind::WrongState.because(notice!(SERVICE_APPROVED_HERE, moid)));
        } else if (new.first_day > old.first_day || new.last_day < old.last_day) && !self.allow_shorter {
            let (first, last) = (Day(old.first_day), Day(old.last_day));
            return Err(Kind::WrongState.because(notice!(SERVICE_WOULD_SHORTEN, first, last)));
        } else if new.first_day < old.first_day || new.last_day > old.last_day {
            // A row never opens a product that has changed hands, as an administrator's renewal would.
            service.by_administrator &= may_approve(step.writer, step.caller, &new)?;
        }
        service.terms = Some(new);
        Ok(())
    }
}

/// A term that never changes, and that the row gives otherwise. The order of the products does not count.
fn other_fixed_term(row: &Row, terms: &ServiceTerms) -> Option<Term> {
    let differs = |given: &Option<OrganisationCode>, held: &str| given.as_ref().is_some_and(|it| it.as_str() != held);
    let has_products = row.products.len() == terms.products.len()
        && row.products.iter().all(|product| terms.products.iter().any(|held| held == product.as_str()));
    let others = [
        (Term::User, differs(&row.user, &terms.user)),
        (Term::Products, !row.products.is_empty() && !has_products),
        (Term::Parts, row.with_parts.is_some_and(|given| given != terms.with_parts)),
        (Term::Applicant, differs(&row.applicant, &terms.applicant)),
    ];
    others.into_iter().find(|(_, differs)| *differs).map(|(term, _)| term)
}

/// Whether going back to this last day would undo a renewal that was no part of a batch.
fn was_renewed_here(step: &Step<'_>, current: &Version, wanted: u32) -> Result<bool, Refusal> {
    let last_day = |version: &Version| Some(version.service.as_ref()?.terms.as_ref()?.last_day);
    let (mut day, mut batch, mut previous) = (last_day(current), current.batch, current.previous);
    for _ in 0..SEARCHED {
        if previous == 0 || day <= Some(wanted) {
            return Ok(false);
        }
        let earlier = step.writer.version(previous)?;
        if batch == 0 && last_day(&earlier) < day {
            return Ok(true);
        }
        (day, batch, previous) = (last_day(&earlier), earlier.batch, earlier.previous);
    }
    Ok(true)
}

/// The terms that the service has had, oldest first and the present ones last.
fn earlier_terms(step: &Step<'_>, current: &Version) -> Result<Vec<ServiceTerms>, Refusal> {
    let terms = |version: &Version| version.service.as_ref()?.terms.clone();
    let (mut all, mut previous) = (Vec::from_iter(terms(current)), current.previous);
    while previous != 0 && all.len() < SEARCHED {
        let earlier = step.writer.version(previous)?;
        let Some(theirs) = terms(&earlier) else { break };
        all.push(theirs);
        previous = earlier.previous;
    }
    all.reverse();
    Ok(all)
}

/// A value that the service had before it first had its present one is from an old file. Leaves such terms as they are,
/// and names them. A shorter period is let through, as that needs an option of its own.
fn keep_later_values(history: &[ServiceTerms], old: &ServiceTerms, new: &mut ServiceTerms) -> Vec<Term> {
    fn keep<T: PartialEq + Clone>(history: &[ServiceTerms], of: fn(&ServiceTerms) -> &T, old: &T, new: &mut T) -> bool {
        let is_stale = history.iter().map(of).take_while(|value| *value != old).any(|value| value == new);
        if is_stale {
            new.clone_from(old);
        }
        is_stale
    }
    let (is_sooner, is_later) = (new.first_day < old.first_day, new.last_day > old.last_day);
    let kept = [
        (Term::From, is_sooner && keep(history, |it| &it.first_day, &old.first_day, &mut new.first_day)),
        (Term::Until, is_later && keep(history, |it| &it.last_day, &old.last_day, &mut new.last_day)),
        (Term::Purpose, keep(history, |it| &it.purpose, &old.purpose, &mut new.purpose)),
        (Term::Kind, keep(history, |it| &it.kind, &old.kind, &mut new.kind)),
        (Term::Rights, keep(history, |it| &it.rights, &old.rights, &mut new.rights)),
    ];
    kept.into_iter().filter(|(_, is_kept)| *is_kept).map(|(term, _)| term).collect()
}
