//! Organisations, tokens and grants in the API's types.

use moid_ledger::{Member, State};
use moid_proto::log::{Grant, Organisation, Token};
use moid_proto::{OrganisationCode, v1};

/// Every token for an administrator; for anyone else, the one in use.
pub(super) fn tokens(state: &State, member: &Member) -> Vec<v1::Token> {
    let credentials =
        state.directory().tokens().values().filter(|it| member.administrator || it.token.id == member.token_id);
    let mut shown: Vec<v1::Token> = credentials.map(|it| token(&it.token, it.revoked, state.node())).collect();
    shown.sort_by(|a, b| (&a.organisation, a.expires_ms, &a.id).cmp(&(&b.organisation, b.expires_ms, &b.id)));
    shown
}

pub(super) fn organisation(organisation: &Organisation, node: &str) -> v1::Organisation {
    let Organisation { code, name, foreign } = organisation;
    v1::Organisation { code: short(code, node), name: name.clone(), foreign: *foreign }
}

pub(super) fn token(token: &Token, revoked: bool, node: &str) -> v1::Token {
    v1::Token {
        id: token.id.clone(),
        organisation: short(&token.organisation, node),
        write: token.write.clone(),
        administrator: token.administrator,
        expires_ms: token.expires_ms,
        label: token.label.clone(),
        revoked,
        certificate: token.certificate,
    }
}

pub(super) fn grant(grant: &Grant, node: &str) -> v1::Grant {
    let Grant { arc, organisation, grantor } = grant;
    v1::Grant { arc: arc.clone(), organisation: short(organisation, node), grantor: short(grantor, node) }
}

fn short(code: &str, node: &str) -> String {
    OrganisationCode::shorten(code, node).to_owned()
}
