//! Who may call, and who may see what: organisations, tokens and grants.

mod callers;
mod grants;
mod listings;
#[cfg(test)]
mod tests;

use moid_ledger::Caller;
use moid_proto::log::Grant;
use moid_proto::{Refusal, v1};

pub(crate) use self::callers::{ORGANISATION_NAME, first_token};
use self::listings::{grant, organisation, tokens};
use crate::writer::Queue;

/// The organisations, tokens and grants of a node.
#[derive(Clone)]
pub struct Accounts {
    pub(crate) queue: Queue,
}

impl Accounts {
    pub async fn add_organisation(&self, caller: Caller, it: v1::Organisation) -> Result<v1::Organisation, Refusal> {
        self.queue.decide(caller, it, callers::add_organisation).await
    }

    pub async fn create_token(
        &self,
        caller: Caller,
        request: v1::CreateTokenRequest,
    ) -> Result<v1::CreateTokenResponse, Refusal> {
        self.queue.decide(caller, request, callers::create_token).await
    }

    pub async fn revoke_token(&self, caller: Caller, request: v1::RevokeTokenRequest) -> Result<v1::Token, Refusal> {
        self.queue.decide(caller, request, callers::revoke_token).await
    }

    pub async fn add_grant(&self, caller: Caller, request: v1::GrantRequest) -> Result<v1::Grant, Refusal> {
        self.queue.decide(caller, request, grants::add_grant).await
    }

    pub async fn revoke_grant(&self, caller: Caller, request: v1::GrantRequest) -> Result<v1::Grant, Refusal> {
        self.queue.decide(caller, request, grants::revoke_grant).await
    }

    pub fn organisations(&self, caller: &Caller) -> Result<Vec<v1::Organisation>, Refusal> {
        caller.member()?;
        let state = self.queue.ledger().state();
        Ok(state.directory().organisations().values().map(|it| organisation(it, state.node())).collect())
    }

    pub fn tokens(&self, caller: &Caller) -> Result<Vec<v1::Token>, Refusal> {
        Ok(tokens(&self.queue.ledger().state(), caller.member()?))
    }

    /// The grants that the caller made, and all for an administrator. A grantee is not told of its own:
    /// their arcs could name drafts.
    pub fn grants(&self, caller: &Caller) -> Result<Vec<v1::Grant>, Refusal> {
        let member = caller.member()?;
        let state = self.queue.ledger().state();
        let mut shown = Vec::new();
        for (organisation, arcs) in state.directory().grants() {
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
}
