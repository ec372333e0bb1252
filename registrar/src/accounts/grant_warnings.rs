//! What the author of a grant should be told: what is doubtful about a new one, and what access remains without an old
//! one. Both go through the index, so they block, and are worked out off the writer's thread.

use foldhash::HashSet;
use moid_ledger::{ArcId, Caller, CaseFilter, Ledger, State, Visibility};
use moid_proto::log::Grant;
use moid_proto::v1::{Role, ServiceStatus};
use moid_proto::{Notice, OrganisationCode, Prefix, notice};

/// Arcs visited before the index is let go.
const STRIDE: usize = 4_096;
/// Remaining grants that are named one by one.
const NAMED: usize = 8;

/// `asked` is the organisation as the request has it.
pub(super) fn doubts(ledger: &Ledger, caller: &Caller, grant: &Grant, asked: &str) -> Vec<Notice> {
    let mut doubts = Vec::new();
    if !covers_any(ledger, caller, &grant.arc, &grant.grantor) {
        doubts.push(notice!(GRANT_COVERS_NOTHING, arc = grant.arc));
    }
    let state = ledger.state();
    let Ok(asked) = OrganisationCode::parse(asked, state.node()) else { return doubts };
    let node = grant.organisation.split('/').next().unwrap_or_default();
    let [organisation, into] =
        [asked.as_str(), &grant.organisation].map(|it| OrganisationCode::shorten(it, state.node()));
    if node != state.node() {
        doubts.push(match state.nodes().delegation(node) {
            Some(_) => notice!(GRANT_TO_OTHER_NODE, organisation, node),
            None => notice!(GRANT_TO_UNKNOWN_NODE, organisation, node),
        });
    } else if organisation != into {
        doubts.push(notice!(GRANT_TO_MERGED_ORGANISATION, organisation, into));
    }
    doubts
}

/// What keeps the grantee a party at the grant's arc, beside the grants there of the grantors in `gone`.
pub(super) fn remaining(ledger: &Ledger, caller: &Caller, grant: &Grant, gone: &[String]) -> Vec<Notice> {
    let Ok(top) = grant.arc.parse::<Prefix>() else { return Vec::new() };
    let (own, sees_all) = (caller.organisation().unwrap_or_default(), caller.has(Role::SecurityAdministrator));
    let state = ledger.state();
    let (node, count) = (state.node().to_owned(), services(&state, caller, &grant.organisation, &top));
    let held = state.directory().grants().get(&grant.organisation).into_iter().flatten();
    let held = held.filter(|(arc, _)| arc.parse::<Prefix>().is_ok_and(|arc| arc.covers(&top) || top.covers(&arc)));
    let others = held.flat_map(|(arc, grantors)| grantors.iter().map(move |it| (arc.clone(), it.code.clone())));
    let others: Vec<_> = others.filter(|(arc, grantor)| *arc != grant.arc || !gone.contains(grantor)).collect();
    drop(state);

    // An owner learns of a node-wide grant only where that opens its own records.
    let is_told = |(arc, grantor): &(String, String)| {
        let narrower = if arc.len() > grant.arc.len() { arc } else { &grant.arc };
        sees_all || grantor == own || grantor.is_empty() && covers_any(ledger, caller, narrower, own)
    };
    let (mut others, organisation) =
        (others.into_iter().filter(is_told), OrganisationCode::shorten(&grant.organisation, &node));
    let named = others.by_ref().take(NAMED).map(|(arc, grantor)| match OrganisationCode::shorten(&grantor, &node) {
        "" => notice!(NODE_WIDE_GRANT_REMAINS, organisation, arc),
        grantor => notice!(GRANT_REMAINS, organisation, arc, grantor),
    });
    let mut told: Vec<Notice> = named.collect();
    told.extend(others.next().map(|_| notice!(MORE_GRANTS_REMAIN, organisation)));
    told.extend((count > 0).then(|| notice!(SERVICES_STILL_OPEN, organisation, count)));
    told
}

/// How many services in force open records at or under `top` to `user`, of those that the caller may know of.
fn services(state: &State, caller: &Caller, user: &str, top: &Prefix) -> usize {
    let (index, today) = (state.index(), state.today());
    let Some(top) = state.find(top) else { return 0 };
    let is_under_top = |arc| top == ArcId::NODE || index.ancestry(arc).any(|above| above == top);
    let mut found = HashSet::default();
    for (named, service) in state.services().open_to(index, user, today) {
        let opened = match index.record(named) {
            _ if named == service.record || service.status(today) != ServiceStatus::InForce => continue,
            Some(_) if is_under_top(named) && state.covers(&service, named) => named,
            None if is_under_top(named) => named,
            _ if !service.with_parts => continue,
            _ if index.record(top).is_some() && state.covers(&service, top) => top,
            _ if index.record(top).is_none() && index.ancestry(top).any(|above| above == named) => top,
            _ => continue,
        };
        if state.visibility(caller, opened) == Visibility::All
            || state.case(caller, service.application, &CaseFilter::default()).is_some()
        {
            found.insert(service.application);
        }
    }
    found.len()
}

/// Whether the caller may list a record of this owner at or under the arc; of any owner, if it is empty.
fn covers_any(ledger: &Ledger, caller: &Caller, arc: &str, owner: &str) -> bool {
    let Some(top) = arc.parse().ok().and_then(|arc| ledger.state().find(&arc)) else { return false };
    let mut next = top;
    loop {
        let state = ledger.state();
        let index = state.index();
        for _ in 0..STRIDE {
            let is_owned = index.record(next).is_some_and(|record| owner.is_empty() || index.owner(record) == owner);
            if is_owned && state.is_listed_for(caller, next) {
                return true;
            }
            let Some(after) = index.next_under(top, next, true) else { return false };
            next = after;
        }
    }
}
