//! The gateway's question, answered from the index alone. Its reasons come in an order in which none tells more than
//! the caller may know: the status is open to whoever holds the code, and the user is compared last.

use moid_ledger::{Caller, Served, State, Visibility};
use moid_proto::v1::{CheckServiceRequest, CheckServiceResponse, Level, ServiceStatus, State as RecordState};
use moid_proto::{Identifier, Moid, Notice, OrganisationCode, Refusal, notice};

use super::Discloser;
use super::access::locate;

pub(crate) fn check(
    discloser: &Discloser,
    caller: &Caller,
    code: &Identifier,
    request: &CheckServiceRequest,
) -> CheckServiceResponse {
    let state = discloser.ledger.state();
    let service = match find(&state, caller, code) {
        Ok(service) => service,
        Err(refusal) => return CheckServiceResponse::no(refusal.notice),
    };
    let status = service.status(state.today());
    let reason = match status {
        ServiceStatus::InForce => allow(&state, caller, &service, request).err(),
        ServiceStatus::Upcoming => Some(notice!(SERVICE_NOT_BEGUN, day = service.period.first)),
        ServiceStatus::Expired => Some(notice!(SERVICE_EXPIRED, day = service.period.last)),
        _ => Some(notice!(SERVICE_REVOKED, moid = state.index().name(service.record))),
    };
    let last_day = service.period.last.to_string();
    CheckServiceResponse { allowed: reason.is_none(), reason, status: status.into(), last_day }
}

/// The service that a code names, if the caller may know of it.
pub(super) fn find<'a>(state: &'a State, caller: &Caller, code: &Identifier) -> Result<Served<'a>, Refusal> {
    let arc = locate(state, caller, code)?;
    match state.served(arc) {
        Some(service) => Ok(service),
        None => Err(Refusal::no_service(&state.index().name(arc).parse()?)),
    }
}

fn allow(state: &State, caller: &Caller, service: &Served<'_>, request: &CheckServiceRequest) -> Result<(), Notice> {
    let product: Moid = request.product.parse().map_err(Notice::from)?;
    let asker = caller.organisation().unwrap_or_default();
    if !state.gateways().serves_product(asker, service.provider, &product)
        && asker != service.user
        && state.visibility(caller, service.record) < Visibility::All
    {
        return Err(notice!(NOT_A_GATEWAY, provider = OrganisationCode::shorten(service.provider, state.node())));
    }
    let uncovered = || notice!(PRODUCT_NOT_COVERED, product);
    let is_named = || state.services().names(service, product.as_str());
    let arc = state.known_product(caller, &product, service.with_parts).ok_or_else(uncovered)?;
    // A bare arc is like one with a record that the caller may not know of, and that must not be handed out.
    let Some(record) = state.index().record(arc).filter(|_| state.is_listed_for(caller, arc)) else {
        return Err(if is_named() { notice!(CHECK_NEEDS_RECORD, product) } else { uncovered() });
    };
    if !state.covers(service, arc) {
        return Err(if is_named() { notice!(PRODUCT_CHANGED_HANDS, product) } else { uncovered() });
    } else if record.state() != RecordState::Active {
        return Err(notice!(PRODUCT_NOT_ACTIVE, product, state = record.state()));
    } else if record.level() >= Level::Secret && !state.is_named_party(service.user, arc) {
        return Err(notice!(PRODUCT_CLASSIFIED, product, level = record.level()));
    }
    if let Some(user) = &request.user {
        let user = OrganisationCode::parse(user, state.node()).map_err(Notice::from)?;
        if state.directory().survivor(user.as_str()) != service.user {
            return Err(notice!(SERVICE_OF_OTHER_USER, user = user.as_str()));
        }
    }
    Ok(())
}
