//! Organisations, tokens and grants in the API's types.

use moid_ledger::{IssuedToken, Member, State};
use moid_proto::log::{Grant, Organisation, Token};
use moid_proto::{OrganisationCode, v1};

/// Every token for a security administrator; for anyone else, the one in use.
pub(super) fn tokens(state: &State, member: &Member) -> Vec<v1::Token> {
    let credentials = state
        .directory()
        .tokens()
        .values()
        .filter(|it| member.has(v1::Role::SecurityAdministrator) || it.token.id == member.token_id);
    let mut shown: Vec<v1::Token> = credentials.map(|it| issued(state, it)).collect();
    shown.sort_by(|a, b| (&a.organisation, a.expires_ms, &a.id).cmp(&(&b.organisation, b.expires_ms, &b.id)));
    shown
}

pub(super) fn organisation(state: &State, Organisation { code, name, foreign }: &Organisation) -> v1::Organisation {
    let (directory, node) = (state.directory(), state.node());
    let merged_into = directory.merged_into(code).map(|(into, _)| short(into, node));
    v1::Organisation {
        code: short(code, node),
        name: name.clone(),
        foreign: *foreign,
        added_ms: directory.added_ms(code),
        retired: merged_into.is_none() && directory.acts_as(code).is_none(),
        merged_into: merged_into.unwrap_or_default(),
    }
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
        issued_ms: 0,
    }
}

/// The token of a retired organisation is as good as revoked.
fn issued(state: &State, it: &IssuedToken) -> v1::Token {
    let revoked = it.revoked || state.directory().acts_as(&it.token.organisation).is_none();
    v1::Token { issued_ms: it.issued_ms, ..token(&it.token, revoked, state.node()) }
}

pub(super) fn grant(state: &State, Grant { arc, organisation, grantor }: &Grant) -> v1::Grant {
    let made = state.directory().grantors(organisation, arc).iter().find(|it| it.code == *grantor);
    v1::Grant {
        arc: arc.clone(),
        organisation: short(organisation, state.node()),
        grantor: short(grantor, state.node()),
        granted_ms: made.map_or(0, |it| it.granted_ms),
        ..v1::Grant::default()
    }
}

fn short(code: &str, node: &str) -> String {
    OrganisationCode::shorten(code, node).to_owned()
}
