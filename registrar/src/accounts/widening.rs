//! What a merger opens to third parties. An owner's grants, gateways and services cover only that owner's records, so
//! once two owners are one, those of each also cover the other's.

use std::collections::{BTreeMap, BTreeSet};

use moid_ledger::{ArcId, Ledger, State};
use moid_proto::{Notice, OrganisationCode, notice};

/// Arcs visited before the index is let go.
const STRIDE: usize = 4_096;
/// Openings that are named one by one.
const NAMED: usize = 20;

/// Something that one of the two organisations has given at an arc.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Gift {
    /// To this organisation, both.
    Grant(String),
    Gateway(String),
    /// Services, and whether they cover parts too.
    Services(bool),
}

/// How many records of the other organisation are at an arc, and at or under it; and how many become its parts.
#[derive(Default)]
struct Reach {
    gifts: BTreeSet<Gift>,
    at: u64,
    within: u64,
    parts: u64,
}

/// `pair` are the two organisations, as `NODE/CODE`. It goes through the index, so it blocks.
pub(super) fn openings(ledger: &Ledger, pair: [&str; 2]) -> Vec<Notice> {
    let mut found = Vec::new();
    for [giver, other] in [pair, [pair[1], pair[0]]] {
        if ledger.state().index().owned(other, |_| true) == 0 {
            continue;
        }
        let mut reaches = gifts(ledger, giver, other);
        count(ledger, [giver, other], &mut reaches);
        let state = ledger.state();
        found.extend(reaches.into_iter().flat_map(|(arc, reach)| told(&state, [giver, other], arc, reach)));
    }
    if found.len() > NAMED {
        let count = found.split_off(NAMED).len();
        found.push(notice!(MERGE_WIDENS_MORE, count));
    }
    found
}

/// What `giver` has given to anyone but the two themselves.
fn gifts(ledger: &Ledger, giver: &str, other: &str) -> BTreeMap<ArcId, Reach> {
    let mut reaches = BTreeMap::<ArcId, Reach>::new();
    let mut add = |to: &str, arc: Option<ArcId>, gift| {
        if let Some(arc) = arc.filter(|_| to != giver && to != other) {
            reaches.entry(arc).or_default().gifts.insert(gift);
        }
    };
    let state = ledger.state();
    let find = |arc: &str| state.find(&arc.parse().ok()?);
    for (grantee, arcs) in state.directory().grants() {
        for (arc, _) in arcs.iter().filter(|(_, grantors)| grantors.iter().any(|grantor| grantor.code == giver)) {
            add(grantee, find(arc), Gift::Grant(grantee.clone()));
        }
    }
    for gateway in state.gateways().all().filter(|gateway| gateway.provider == giver) {
        add(&gateway.organisation, find(&gateway.arc), Gift::Gateway(gateway.organisation.clone()));
    }
    let has_provided = state.services().has_provided(giver);
    let users: Vec<String> = state.services().users().filter(|_| has_provided).map(str::to_owned).collect();
    drop(state);
    for user in users {
        let state = ledger.state();
        for (arc, service) in state.services().open_to(state.index(), &user, state.today()) {
            if service.provider == giver && !service.by_administrator && arc != service.record {
                add(service.user, Some(arc), Gift::Services(service.with_parts));
            }
        }
    }
    reaches
}

fn count(ledger: &Ledger, [giver, other]: [&str; 2], reaches: &mut BTreeMap<ArcId, Reach>) {
    let covers_parts = reaches.values().any(|reach| reach.gifts.contains(&Gift::Services(true)));
    let mut arcs = ledger.state().index().arcs().peekable();
    while !reaches.is_empty() && arcs.peek().is_some() {
        let state = ledger.state();
        let (index, services) = (state.index(), state.services());
        for arc in arcs.by_ref().take(STRIDE) {
            let owner = index.record(arc).map_or("", |record| index.owner(record));
            for above in index.ancestry(arc).chain([ArcId::NODE]).take_while(|_| owner == other) {
                reaches.entry(above).and_modify(|reach| {
                    reach.at += u64::from(above == arc);
                    reach.within += 1;
                });
            }
            if covers_parts && [giver, other].contains(&owner) {
                let open = if owner == giver { services.wholes_among(index, arc, &[giver]) } else { Vec::new() };
                let wholes = BTreeSet::from_iter(services.wholes_among(index, arc, &[giver, other]));
                for whole in wholes.into_iter().filter(|whole| !open.contains(whole)) {
                    reaches.entry(whole).and_modify(|reach| reach.parts += 1);
                }
            }
        }
    }
}

fn told(state: &State, pair: [&str; 2], arc: ArcId, Reach { gifts, at, within, parts }: Reach) -> Vec<Notice> {
    let short = |code: &str| OrganisationCode::shorten(code, state.node()).to_owned();
    let ([giver, other], arc) = (pair.map(short), state.index().name(arc));
    let notices = gifts.into_iter().filter_map(|gift| {
        let count = match gift {
            Gift::Services(false) => at,
            Gift::Services(true) => parts,
            Gift::Grant(_) | Gift::Gateway(_) => within,
        };
        (count > 0).then(|| match gift {
            Gift::Grant(to) => notice!(MERGE_WIDENS_GRANT, arc, grantee = short(&to), grantor = giver, other, count),
            Gift::Gateway(to) => {
                notice!(MERGE_WIDENS_GATEWAY, arc, gateway = short(&to), provider = giver, other, count)
            }
            Gift::Services(_) => notice!(MERGE_WIDENS_SERVICES, arc, provider = giver, other, count),
        })
    });
    notices.collect()
}
