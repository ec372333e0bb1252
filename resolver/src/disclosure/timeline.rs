//! What was done to an application and its service, when and by whom. A customer learns which organisation decided,
//! and never the person or the closed note.

use moid_ledger::{Caller, CaseFilter, Concern, Ledger, Version, VisibleCase};
use moid_metadata::mask_text;
use moid_proto::log::ServiceTerms;
use moid_proto::v1::{ServiceAction, ServiceEvent, ServiceStatus, State, Timeline};
use moid_proto::{Day, Kind, OrganisationCode, Refusal, notice};

use super::Discloser;

/// The newest versions of a service that are read.
const VERSIONS: usize = 2_000;

struct Reader<'a> {
    ledger: &'a Ledger,
    caller: &'a Caller,
    case: VisibleCase,
}

/// Reads the store, so it blocks.
pub(crate) fn timeline(discloser: &Discloser, caller: &Caller, application: u64) -> Result<Timeline, Refusal> {
    caller.authenticated()?;
    let ledger: &Ledger = &discloser.ledger;
    let case = ledger.state().case(caller, application, &CaseFilter::default());
    let case = case.ok_or_else(|| Kind::NotFound.because(notice!(APPLICATION_NOT_FOUND, application)))?;
    let reader = Reader { ledger, caller, case };
    let mut events = match case.status {
        ServiceStatus::Waiting => Vec::new(),
        ServiceStatus::Rejected => vec![reader.ending(ServiceAction::Rejected)?],
        ServiceStatus::TakenBack => vec![reader.ending(ServiceAction::TakenBack)?],
        _ => reader.changes()?,
    };
    if !ledger.state().served_by_number(application).is_some_and(|service| service.is_imported) {
        let last_day = Day(ledger.service_application(application)?.last_day).to_string();
        events.push(ServiceEvent { last_day, ..reader.event(ServiceAction::Applied, application)? });
    }
    events.reverse();
    Ok(Timeline { events })
}

impl Reader<'_> {
    fn ending(&self, action: ServiceAction) -> Result<ServiceEvent, Refusal> {
        let entry = self.case.entry;
        Ok(ServiceEvent { reason: self.ledger.service_rejection(entry)?, ..self.event(action, entry)? })
    }

    /// Those of the service's record, newest first.
    fn changes(&self) -> Result<Vec<ServiceEvent>, Refusal> {
        let (mut events, mut entry) = (Vec::new(), self.case.entry);
        let mut version = self.ledger.version(entry)?;
        for _ in 0..VERSIONS {
            let before = (version.previous != 0).then(|| self.ledger.version(version.previous)).transpose()?;
            let before =
                before.filter(|it| it.service.as_ref().is_some_and(|it| it.application == self.case.application));
            let first = if entry == self.case.application { ServiceAction::Imported } else { ServiceAction::Approved };
            if let Some(action) = before.as_ref().map_or(Some(first), |before| self.action(before, &version)) {
                events.push(self.change(action, entry, &version, events.is_empty())?);
            }
            let Some(before) = before else { break };
            (entry, version) = (version.previous, before);
        }
        Ok(events)
    }

    /// Nothing for a version that changes nothing that this caller sees here.
    fn action(&self, old: &Version, new: &Version) -> Option<ServiceAction> {
        let last_day = |version| terms(version).map(|terms| terms.last_day);
        let user = |version| terms(version).map(|terms| &terms.user);
        let is_corrected = terms(old) != terms(new) || old.reason != new.reason || self.note(old) != self.note(new);
        Some(match last_day(new).cmp(&last_day(old)) {
            _ if new.state == State::Withdrawn && old.state != new.state => ServiceAction::Revoked,
            _ if new.owner != old.owner || user(new) != user(old) => ServiceAction::Transferred,
            std::cmp::Ordering::Greater => ServiceAction::Renewed,
            std::cmp::Ordering::Less => ServiceAction::Shortened,
            _ if is_corrected => ServiceAction::Corrected,
            _ => return None,
        })
    }

    /// A reason that was corrected since is for the provider alone.
    fn change(
        &self,
        action: ServiceAction,
        entry: u64,
        version: &Version,
        is_latest: bool,
    ) -> Result<ServiceEvent, Refusal> {
        use ServiceAction::{Approved, Imported, Renewed, Shortened};
        let dated = terms(version).filter(|_| matches!(action, Approved | Imported | Renewed | Shortened));
        let reason = match self.case.concern {
            Concern::Decider => version.reason.clone(),
            _ if is_latest => mask_text(&version.reason).into_owned(),
            _ => String::new(),
        };
        let last_day = dated.map(|terms| Day(terms.last_day).to_string()).unwrap_or_default();
        Ok(ServiceEvent { last_day, reason, note: self.note(version).to_owned(), ..self.event(action, entry)? })
    }

    fn note<'v>(&self, version: &'v Version) -> &'v str {
        version.service.as_ref().filter(|_| self.case.concern == Concern::Decider).map_or("", |service| &service.note)
    }

    fn event(&self, action: ServiceAction, entry: u64) -> Result<ServiceEvent, Refusal> {
        let entry = self.ledger.entry(entry)?;
        let (closed, state) = (entry.closed.unwrap_or_default(), self.ledger.state());
        let is_named = self.caller.belongs_to(&closed.actor)
            || self.caller.member()?.administers(state.node())
            || action == ServiceAction::Applied && self.case.concern == Concern::Decider;
        Ok(ServiceEvent {
            action: action.into(),
            time_ms: entry.header.time_ms,
            organisation: OrganisationCode::shorten(&closed.actor, state.node()).to_owned(),
            by: if is_named { state.author_name(&closed).to_owned() } else { String::new() },
            ..ServiceEvent::default()
        })
    }
}

fn terms(version: &Version) -> Option<&ServiceTerms> {
    version.service.as_ref()?.terms.as_ref()
}
