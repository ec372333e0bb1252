//! A provider authorises gateways for the products under an arc. As with a grant, that holds only for its own services,
//! unless an administrator did it.

use moid_ledger::{Caller, Facts, State};
use moid_proto::log::{Gateway, closed_part};
use moid_proto::notice::list as listed;
use moid_proto::v1::{self, GatewayRequest};
use moid_proto::{Audience, Kind, Notice, OrganisationCode, Prefix, Refusal, notice};

use super::doubts;
use crate::input::{known_organisation, own_arc};
use crate::writer::Writer;

/// Those that one provider may have.
const GATEWAYS: usize = 1_000;
/// Arcs that the question before a removal names.
const NAMED: usize = 20;

pub(super) fn add_gateway(
    writer: &mut Writer,
    caller: &Caller,
    request: GatewayRequest,
) -> Result<v1::Gateway, Refusal> {
    let state = writer.ledger.state();
    let gateway = parse(&state, caller, &request)?;
    let mut notices = doubts::allowed(doubts_about(&state, caller, &gateway)?, request.refuse_doubts)?;
    Audience::default().render_all(&mut notices);
    let answer = v1::Gateway { notices, ..shown(&gateway, state.node()) };
    let own: Vec<Gateway> = state.gateways().all().filter(|other| other.provider == gateway.provider).collect();
    drop(state);
    if own.contains(&gateway) {
        return Ok(answer);
    } else if own.len() >= GATEWAYS {
        return Err(Kind::WrongState.because(notice!(TOO_MANY_GATEWAYS, limit = GATEWAYS)));
    }
    writer.append_now(Facts::bookkeeping(closed_part::Fact::Gateway(gateway)), caller.as_member()).map(|()| answer)
}

/// It ends the authorisations at and under the arc: everyone's for an administrator, and otherwise the caller's own.
pub(super) fn remove_gateway(
    writer: &mut Writer,
    caller: &Caller,
    request: GatewayRequest,
) -> Result<v1::Gateway, Refusal> {
    let state = writer.ledger.state();
    let named = parse(&state, caller, &request)?;
    let (answer, arc) = (shown(&named, state.node()), named.arc.parse::<Prefix>()?);
    let is_meant = |it: &Gateway| {
        it.organisation == named.organisation
            && (named.provider.is_empty() || it.provider == named.provider)
            && it.arc.parse().is_ok_and(|under| arc.covers(&under))
    };
    let ended: Vec<Gateway> = state.gateways().all().filter(is_meant).collect();
    drop(state);
    if ended.is_empty() {
        return Err(Kind::NotFound.because(notice!(GATEWAY_NOT_FOUND, organisation = answer.organisation, arc)));
    }
    let arcs = listed(ended.iter().take(NAMED).map(|gateway| &gateway.arc));
    let ends = notice!(GATEWAY_WOULD_END, organisation = answer.organisation, arcs, count = ended.len());
    doubts::allowed(vec![ends], request.refuse_doubts)?;
    for gateway in ended {
        let fact = closed_part::Fact::Gateway(Gateway { ended: true, ..gateway });
        writer.append(Facts::bookkeeping(fact), caller.as_member(), []);
    }
    writer.commit().map(|()| answer)
}

/// A provider is also shown what an administrator has authorised, as that holds for its services too.
pub(super) fn list(state: &State, caller: &Caller) -> Result<Vec<v1::Gateway>, Refusal> {
    let member = caller.member()?;
    let writes_near = |arc: &str| {
        arc.parse::<Prefix>().is_ok_and(|arc| member.write.iter().any(|scope| scope.covers(&arc) || arc.covers(scope)))
    };
    let concerns = |it: &Gateway| {
        member.administrator
            || [&it.provider, &it.organisation].contains(&&member.organisation)
            || it.provider.is_empty() && writes_near(&it.arc)
    };
    Ok(state.gateways().all().filter(concerns).map(|gateway| shown(&gateway, state.node())).collect())
}

/// Without an arc it is the token's one scope, if it has only one, and otherwise the whole node.
fn parse(state: &State, caller: &Caller, request: &GatewayRequest) -> Result<Gateway, Refusal> {
    let member = caller.member()?;
    let arc: Prefix = match &member.write[..] {
        _ if !request.arc.is_empty() => request.arc.parse()?,
        [only] if !member.administrator => only.clone(),
        _ => Prefix::of_node(state.node())?,
    };
    own_arc(state, &arc)?;
    caller.writes_at(&arc)?;
    let mut organisation = OrganisationCode::parse(&request.organisation, state.node())?;
    if organisation.is_of(state.node()) {
        organisation = known_organisation(state, organisation.as_str())?;
    }
    let provider = if member.administrator { String::new() } else { member.organisation.clone() };
    Ok(Gateway { arc: arc.to_string(), organisation: organisation.to_string(), provider, ended: false })
}

/// An organisation of this node has been checked already.
fn doubts_about(state: &State, caller: &Caller, gateway: &Gateway) -> Result<Vec<Notice>, Refusal> {
    let (arc, organisation) = (gateway.arc.parse::<Prefix>()?, &gateway.organisation);
    let is_empty = arc.class().is_some() && !state.shows_any_at(caller, &arc);
    let node = organisation.split('/').next().filter(|node| *node != state.node());
    let elsewhere = node.map(|node| match state.nodes().delegation(node) {
        Some(_) => notice!(GATEWAY_OF_OTHER_NODE, organisation),
        None => notice!(GATEWAY_NODE_UNKNOWN, organisation, node),
    });
    Ok(is_empty.then(|| notice!(NOTHING_SEEN_UNDER_ARC, arc)).into_iter().chain(elsewhere).collect())
}

fn shown(gateway: &Gateway, node: &str) -> v1::Gateway {
    let short = |code| OrganisationCode::shorten(code, node).to_owned();
    v1::Gateway {
        organisation: short(&gateway.organisation),
        arc: gateway.arc.clone(),
        provider: short(&gateway.provider),
        notices: Vec::new(),
    }
}
