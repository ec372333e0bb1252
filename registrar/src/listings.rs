//! The directory as callers may read it, in the API's types.

use moid_proto::OrganisationCode;
use moid_proto::log::{Grant, Organisation, Rule, Token};
use moid_proto::v1;

use crate::caller::Member;
use crate::{Caller, Refusal, Registrar, State};

impl Registrar {
    pub fn organisations(&self, caller: &Caller) -> Result<Vec<v1::Organisation>, Refusal> {
        caller.member()?;
        let state = self.ledger().state();
        Ok(state.directory.organisations.values().map(|it| organisation(it, state.node())).collect())
    }

    pub fn tokens(&self, caller: &Caller) -> Result<Vec<v1::Token>, Refusal> {
        Ok(tokens(&self.ledger().state(), caller.member()?))
    }

    /// The grants that the caller made, and all for an administrator. A grantee is not told of its own:
    /// their arcs could name drafts.
    pub fn grants(&self, caller: &Caller) -> Result<Vec<v1::Grant>, Refusal> {
        let member = caller.member()?;
        let state = self.ledger().state();
        let mut shown = Vec::new();
        for (organisation, arcs) in &state.directory.grants {
            for (arc, grantors) in arcs {
                for grantor in grantors.iter().filter(|by| member.administrator || **by == member.organisation) {
                    let held = Grant { arc: arc.clone(), organisation: organisation.clone(), grantor: grantor.clone() };
                    shown.push(grant(&held, state.node()));
                }
            }
        }
        shown.sort_by(|a, b| (&a.arc, &a.organisation).cmp(&(&b.arc, &b.organisation)));
        Ok(shown)
    }

    pub fn rules(&self) -> v1::ListRulesResponse {
        let directory = &self.ledger().state().directory;
        let profiles = directory.profiles.values().filter_map(|versions| versions.last());
        v1::ListRulesResponse {
            profiles: profiles.map(|latest| rule(&latest.rule)).collect(),
            naming_rules: directory.naming_rules.values().map(|(latest, _)| rule(latest)).collect(),
        }
    }
}

/// Every token for an administrator; for anyone else, the one in use.
pub(crate) fn tokens(state: &State, member: &Member) -> Vec<v1::Token> {
    let credentials =
        state.directory.tokens.values().filter(|it| member.administrator || it.token.id == member.token_id);
    let mut shown: Vec<v1::Token> = credentials.map(|it| token(&it.token, it.revoked, state.node())).collect();
    shown.sort_by(|a, b| (&a.organisation, a.expires_ms, &a.id).cmp(&(&b.organisation, b.expires_ms, &b.id)));
    shown
}

pub(crate) fn organisation(organisation: &Organisation, node: &str) -> v1::Organisation {
    let Organisation { code, name, foreign } = organisation;
    v1::Organisation { code: short(code, node), name: name.clone(), foreign: *foreign }
}

pub(crate) fn token(token: &Token, revoked: bool, node: &str) -> v1::Token {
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

pub(crate) fn grant(grant: &Grant, node: &str) -> v1::Grant {
    let Grant { arc, organisation, grantor } = grant;
    v1::Grant { arc: arc.clone(), organisation: short(organisation, node), grantor: short(grantor, node) }
}

pub(crate) fn rule(rule: &Rule) -> v1::RuleText {
    v1::RuleText { name: rule.name.clone(), version: rule.version, text: rule.text.clone() }
}

fn short(code: &str, node: &str) -> String {
    OrganisationCode::shorten(code, node).to_owned()
}
