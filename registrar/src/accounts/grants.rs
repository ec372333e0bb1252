//! Grants make an organisation a party. Several organisations can own records under one arc, so a grant covers only
//! its grantor's records there. One without a grantor is node-wide: it covers them all, and is the security
//! administrator's to make and to take back.

use moid_ledger::{Caller, Facts, State, Visibility};
use moid_proto::log::{Grant, closed_part};
use moid_proto::v1::{self, GrantRequest, Role};
use moid_proto::{Kind, OrganisationCode, Prefix, Refusal, notice};

use super::listings;
use crate::input::{known_organisation, own_arc};
use crate::writer::Writer;

pub(super) fn add_grant(writer: &mut Writer, caller: &Caller, request: GrantRequest) -> Result<v1::Grant, Refusal> {
    let grant = to_add(&writer.ledger.state(), caller, &request)?;
    let is_new = !has(&writer.ledger.state(), &grant);
    if is_new {
        writer.append_now(Facts::closed(closed_part::Fact::Grant(grant.clone())), caller.as_member())?;
    }
    Ok(listings::grant(&writer.ledger.state(), &grant))
}

pub(super) fn revoke_grant(writer: &mut Writer, caller: &Caller, request: GrantRequest) -> Result<v1::Grant, Refusal> {
    let state = writer.ledger.state();
    let (named, grantors) = to_revoke(&state, caller, &request)?;
    let shown = listings::grant(&state, &named);
    drop(state);
    for grantor in grantors {
        let revoked = closed_part::Fact::GrantRevoked(Grant { grantor, ..named.clone() });
        writer.append(Facts::closed(revoked), caller.as_member(), []);
    }
    writer.commit().map(|()| shown)
}

/// The grant that a request asks for, if the caller may make it.
pub(super) fn to_add(state: &State, caller: &Caller, request: &GrantRequest) -> Result<Grant, Refusal> {
    let grant = parse(state, caller, request)?;
    if !grant.grantor.is_empty() {
        known_organisation(state, &grant.grantor)?;
        let index = state.index();
        let leaf = state.find(&grant.arc.parse()?).filter(|arc| index.children(*arc).next().is_none());
        let seen = leaf.filter(|arc| state.visibility(caller, *arc) > Visibility::Nothing);
        if seen.and_then(|arc| index.record(arc)).is_some_and(|record| index.owner(record) != grant.grantor) {
            return Err(Kind::Denied.because(notice!(GRANT_OF_OTHER_OWNER, arc = grant.arc)));
        }
    }
    Ok(grant)
}

/// The grant that a request names, and the grantors of those that are to go. A security administrator who names no
/// grantor means everyone's.
pub(super) fn to_revoke(
    state: &State,
    caller: &Caller,
    request: &GrantRequest,
) -> Result<(Grant, Vec<String>), Refusal> {
    let grant = parse(state, caller, request)?;
    let means_all = request.grantor.is_none() && grant.grantor.is_empty();
    let held = state.directory().grantors(&grant.organisation, &grant.arc).iter().map(|grantor| &grantor.code);
    let grantors: Vec<String> = held.filter(|grantor| means_all || **grantor == grant.grantor).cloned().collect();
    if grantors.is_empty() {
        let (arc, organisation) = (grant.arc, OrganisationCode::shorten(&grant.organisation, state.node()));
        return Err(Kind::NotFound.because(match request.grantor {
            None => notice!(GRANT_NOT_FOUND, arc, organisation),
            Some(_) => notice!(GRANT_OF_GRANTOR_NOT_FOUND, arc, organisation),
        }));
    }
    Ok((grant, grantors))
}

pub(super) fn parse(state: &State, caller: &Caller, request: &GrantRequest) -> Result<Grant, Refusal> {
    let arc: Prefix = request.arc.parse()?;
    own_arc(state, &arc)?;
    let (own, keeps_grants) = (&caller.member()?.organisation, caller.has(Role::SecurityAdministrator));
    if !keeps_grants {
        caller.writes_at(&arc)?;
    }
    let grantor = match request.grantor.as_deref().map(str::trim) {
        None if !keeps_grants => own.clone(),
        None | Some("") => String::new(),
        Some(code) => state.directory().survivor(OrganisationCode::parse(code, state.node())?.as_str()).to_owned(),
    };
    if grantor != *own {
        caller.in_role(Role::SecurityAdministrator)?;
    }
    let mut organisation = OrganisationCode::parse(&request.organisation, state.node())?;
    if organisation.is_of(state.node()) {
        organisation = known_organisation(state, organisation.as_str())?;
    }
    Ok(Grant { arc: arc.to_string(), organisation: organisation.to_string(), grantor })
}

fn has(state: &State, grant: &Grant) -> bool {
    state.directory().grantors(&grant.organisation, &grant.arc).iter().any(|grantor| grantor.code == grant.grantor)
}
