//! Merging an organisation into another, and retiring one. Each is planned off the writer's thread, and is then one
//! entry of the log.

use moid_ledger::{Caller, Facts, Ledger, State};
use moid_proto::log::loan::Step;
use moid_proto::log::{Organisation, OrganisationEnd, closed_part};
use moid_proto::v1::{OrganisationHoldings, OrganisationPlan};
use moid_proto::{Kind, Notice, OrganisationCode, Refusal, notice};

use super::{listings, widening};
use crate::input::live_organisation;
use crate::people::role_without_holder;
use crate::writer::Writer;

/// What merging `old` into `into` would do. It goes through the index, so it blocks.
pub(super) fn plan_merger(
    ledger: &Ledger,
    caller: &Caller,
    old: &str,
    into: &str,
) -> Result<OrganisationPlan, Refusal> {
    let state = ledger.state();
    let [old, survivor] = mergeable(&state, caller, old, into)?;
    let (held, shown) = (holdings(&state, &old.code), listings::organisation(&state, &old));
    let (organisation, into) = (shown.code.as_str(), OrganisationCode::shorten(&survivor.code, state.node()));
    let OrganisationHoldings { records, tokens, loans, .. } = held;
    let (grants, gateways) = (held.grants_held, held.gateways_held);
    let theirs = state.index().owned(&survivor.code, |group| !group.class.is_service());
    let mut effects = vec![
        notice!(MERGE_MOVES_RECORDS, organisation, into, records, services = held.services_provided),
        notice!(MERGE_MOVES_ACCESS, organisation, into, grants, services = held.services_used, gateways, loans),
        notice!(MERGE_MOVES_CALLERS, organisation, into, tokens, records = theirs),
    ];
    effects.extend((!state.is_alone()).then(|| notice!(MERGE_STAYS_ON_NODE, organisation, into)));
    effects.extend(of_followers(&state));
    effects.push(notice!(MERGE_IS_FINAL, organisation));
    drop(state);
    let openings = widening::openings(ledger, [&old.code, &survivor.code]);
    Ok(OrganisationPlan { organisation: Some(shown), holdings: Some(held), effects, openings, ..Default::default() })
}

pub(super) fn merge(writer: &mut Writer, caller: &Caller, (old, into): (String, String)) -> Result<(), Refusal> {
    writer.commit()?;
    let [old, into] = mergeable(&writer.ledger.state(), caller, &old, &into)?;
    end(writer, caller, OrganisationEnd { code: old.code, merged_into: into.code })
}

/// What retiring would do. It refuses an organisation that others still depend on.
pub(super) fn plan_retirement(state: &State, caller: &Caller, code: &str) -> Result<OrganisationPlan, Refusal> {
    let old = may_end(state, caller, code)?;
    let (held, shown) = (holdings(state, &old.code), listings::organisation(state, old));
    let organisation = shown.code.as_str();
    if caller.belongs_to(&old.code) {
        return Err(Kind::WrongState.because(notice!(CALLERS_ORGANISATION_STAYS, organisation)));
    }
    let lacking = role_without_holder(state, |account| state.directory().survivor(&account.organisation) == old.code);
    if caller.person().is_some() && lacking != role_without_holder(state, |_| false) {
        return Err(Kind::WrongState.because(notice!(ORGANISATION_HAS_LAST_ADMINISTRATOR, organisation)));
    }
    let (provided, running) = provided(state, &old.code);
    let records = state.index().owned(&old.code, |_| true) - provided;
    let (services, loans) = (running + held.services_used, loans(state, &old.code, &[Step::Lent]));
    if records + services + loans > 0 {
        return Err(Kind::WrongState.because(notice!(RETIREMENT_BLOCKED, organisation, records, services, loans)));
    }
    let (grants, gateways) = (held.grants_held + held.grants_given, held.gateways_held + held.gateways_given);
    let mut effects = vec![notice!(RETIREMENT_ENDS_ACCESS, organisation, tokens = held.tokens, grants, gateways)];
    effects.extend(of_followers(state).into_iter().chain([notice!(RETIREMENT_IS_FINAL, organisation)]));
    Ok(OrganisationPlan { organisation: Some(shown), holdings: Some(held), effects, ..Default::default() })
}

pub(super) fn retire(writer: &mut Writer, caller: &Caller, code: String) -> Result<OrganisationPlan, Refusal> {
    caller.administers()?;
    // The open group may give it a record or a service.
    writer.commit()?;
    let state = writer.ledger.state();
    let (plan, code) = (plan_retirement(&state, caller, &code)?, OrganisationCode::parse(&code, state.node())?);
    drop(state);
    end(writer, caller, OrganisationEnd { code: code.to_string(), merged_into: String::new() }).map(|()| plan)
}

/// The entry decides disclosure, so a follower that has closed parts may not pass over it.
fn of_followers(state: &State) -> Option<Notice> {
    let nodes = state.nodes().delegations().map(|it| &it.node).filter(|node| state.nodes().trusts_fully(node));
    let nodes = notice::list(nodes);
    (!nodes.items.is_empty()).then(|| notice!(ENDING_NEEDS_UPGRADED_FOLLOWERS, nodes))
}

fn end(writer: &mut Writer, caller: &Caller, end: OrganisationEnd) -> Result<(), Refusal> {
    writer.append_now(Facts::closed(closed_part::Fact::OrganisationEnd(end)), caller.as_member())
}

fn may_end<'a>(state: &'a State, caller: &Caller, code: &str) -> Result<&'a Organisation, Refusal> {
    caller.administers()?;
    let found = live_organisation(state, code)?;
    let organisation = OrganisationCode::shorten(&found.code, state.node());
    if organisation == state.node() {
        return Err(Kind::WrongState.because(notice!(OWN_ORGANISATION_STAYS, organisation)));
    }
    Ok(found)
}

fn mergeable(state: &State, caller: &Caller, old: &str, into: &str) -> Result<[Organisation; 2], Refusal> {
    let (old, into) = (may_end(state, caller, old)?, live_organisation(state, into)?);
    let short = |it: &Organisation| OrganisationCode::shorten(&it.code, state.node()).to_owned();
    if old.code == into.code {
        return Err(Kind::Invalid.because(notice!(MERGE_INTO_ITSELF, organisation = short(old))));
    } else if old.foreign != into.foreign {
        let [foreign, domestic] = if old.foreign { [old, into] } else { [into, old] }.map(short);
        return Err(Kind::Invalid.because(notice!(MERGE_ACROSS_BORDER, foreign, domestic)));
    }
    Ok([old.clone(), into.clone()])
}

fn holdings(state: &State, code: &str) -> OrganisationHoldings {
    let (directory, index, now_ms) = (state.directory(), state.index(), state.now_ms());
    let grantors = directory.grants().values().flat_map(|arcs| arcs.values().flatten());
    let tokens = directory.tokens().values().filter(|it| it.token.organisation == code && !it.revoked);
    let used = state.services().open_to(index, code, state.today()).filter(|(arc, service)| *arc == service.record);
    OrganisationHoldings {
        records: index.owned(code, |group| !group.class.is_service()),
        services_provided: index.owned(code, |group| group.class.is_service()),
        services_used: used.count() as u64,
        grants_given: grantors.filter(|grantor| grantor.code == code).count() as u64,
        grants_held: directory.grants().get(code).map_or(0, |arcs| arcs.values().flatten().count() as u64),
        gateways_given: state.gateways().all().filter(|it| it.provider == code).count() as u64,
        gateways_held: state.gateways().all().filter(|it| it.organisation == code).count() as u64,
        loans: loans(state, code, &[Step::Applied, Step::Lent]),
        tokens: tokens.filter(|it| !(1..=now_ms).contains(&it.token.expires_ms)).count() as u64,
    }
}

/// How many services the organisation has provided, and how many of those are in force or yet to begin.
fn provided(state: &State, code: &str) -> (u64, u64) {
    let (index, today) = (state.index(), state.today());
    if index.owned(code, |group| group.class.is_service()) == 0 {
        return (0, 0);
    }
    let own = index.arcs().filter(|arc| index.record(*arc).is_some_and(|record| index.owner(record) == code));
    own.filter_map(|arc| state.served(arc)).fold((0, 0), |(all, running), service| {
        (all + 1, running + u64::from(service.revoked_ms.is_none() && service.period.last >= today))
    })
}

fn loans(state: &State, applicant: &str, steps: &[Step]) -> u64 {
    let all = state.loans().numbers(None).into_iter().filter_map(|number| state.loans().get(number));
    all.filter(|loan| loan.applicant == applicant && steps.contains(&loan.step())).count() as u64
}
