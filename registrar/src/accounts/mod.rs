//! Who may call, and who may see what: organisations, tokens and grants.

mod callers;
mod endings;
mod grant_warnings;
mod granting;
mod grants;
mod listings;
mod organisations;
mod organising;
#[cfg(test)]
mod tests;
mod widening;

use moid_ledger::Caller;
use moid_proto::{Refusal, v1};

pub(crate) use self::callers::first_token;
use self::listings::tokens;
pub(crate) use self::organisations::ORGANISATION_NAME;
use crate::writer::Queue;

/// The organisations, tokens and grants of a node.
#[derive(Clone)]
pub struct Accounts {
    pub(crate) queue: Queue,
}

impl Accounts {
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

    pub fn tokens(&self, caller: &Caller) -> Result<Vec<v1::Token>, Refusal> {
        Ok(tokens(&self.queue.ledger().state(), caller.member()?))
    }
}
