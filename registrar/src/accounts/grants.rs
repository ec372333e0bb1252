//! Grants make an organisation a party. Several organisations can own records under one arc, so a grant covers only
//! its grantor's records there, unless an administrator made it.

use moid_proto::log::{Grant, closed_part};
use moid_proto::v1::{self, GrantRequest};
use moid_proto::{Kind, OrganisationCode, Prefix, Refusal, notice};

use super::listings;
use crate::input::{known_organisation, own_arc};
use crate::writer::Writer;
use moid_ledger::{Caller, Facts, State, Visibility};

pub(super) fn add_grant(writer: &mut Writer, caller: &Caller, request: GrantRequest) -> Result<v1::Grant, Refusal> {
    let state = writer.ledger.state();
    let grant = parse(&state, caller, &request)?;
    let shown = listings::grant(&grant, state.node());
    let is_new = !state.directory().grantors(&grant.organisation, &grant.arc).contains(&grant.grantor);
    let visibility =
        state.find(&grant.arc.parse()?).map(|arc| (state.visibility(caller, arc), state.index().children(arc).next()));
    drop(state);
    if let Some((Visibility::Stub | Visibility::Redacted | Visibility::Party, None)) = visibility {
        return Err(Kind::Denied.because(notice!(GRANT_OF_OTHER_OWNER, arc = grant.arc)));
    } else if is_new {
        writer.append_now(Facts::closed(closed_part::Fact::Grant(grant)), caller.as_member())?;
    }
    Ok(shown)
}

/// An administrator revokes everyone's grants of the arc to the organisation; anyone else, their own.
pub(super) fn revoke_grant(writer: &mut Writer, caller: &Caller, request: GrantRequest) -> Result<v1::Grant, Refusal> {
    let state = writer.ledger.state();
    let grant = parse(&state, caller, &request)?;
    let shown = listings::grant(&grant, state.node());
    let mut grantors = state.directory().grantors(&grant.organisation, &grant.arc).to_vec();
    drop(state);
    grantors.retain(|grantor| grant.grantor.is_empty() || *grantor == grant.grantor);
    if grantors.is_empty() {
        let v1::Grant { arc, organisation, .. } = shown;
        let message = notice!(GRANT_NOT_FOUND, arc, organisation);
        return Err(Kind::NotFound.because(message));
    }
    for grantor in grantors {
        let revoked = closed_part::Fact::GrantRevoked(Grant { grantor, ..grant.clone() });
        writer.append(Facts::closed(revoked), caller.as_member(), []);
    }
    writer.commit().map(|()| shown)
}

fn parse(state: &State, caller: &Caller, request: &GrantRequest) -> Result<Grant, Refusal> {
    let arc: Prefix = request.arc.parse()?;
    own_arc(state, &arc)?;
    let member = caller.writer_at(&arc)?;
    let organisation = OrganisationCode::parse(&request.organisation, state.node())?;
    if organisation.is_of(state.node()) {
        known_organisation(state, organisation.as_str())?;
    }
    let grantor = if member.administrator { String::new() } else { member.organisation.clone() };
    Ok(Grant { arc: arc.to_string(), organisation: organisation.to_string(), grantor })
}
