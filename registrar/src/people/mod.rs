//! People: their accounts, how they prove who they are, and their sessions.
//!
//! | type | for |
//! |---|---|
//! | [`People`] | A security administrator, who keeps the accounts and never learns a password |
//! | [`OwnAccount`] | The holder of one, who sets its password and its second factor |
//! | [`SignIn`] | Anyone, so it is built to withstand strangers |
//! | [`Sessions`], [`SentForms`] | Each later request of a browser |

mod accounts;
mod attempts;
mod forms;
mod own_account;
mod passwords;
mod second_factor;
mod sessions;
mod sign_in;
#[cfg(test)]
mod tests;
mod tickets;

use std::sync::Arc;

use moid_ledger::{Caller, Keyring, Security};
use moid_proto::v1::{self, Role};
use moid_proto::{Kind, Refusal, notice};

pub(crate) use self::accounts::role_without_holder;
pub use self::accounts::{INVITATION_HOURS, Invited};
pub use self::attempts::Origin;
pub use self::forms::{Sending, SentForms};
pub use self::own_account::{Invitee, OwnAccount};
pub use self::passwords::LEAST_PASSWORD;
pub use self::second_factor::Enrolment;
pub(crate) use self::second_factor::seal_again;
pub use self::sessions::{Opened, SessionPolicy, Sessions};
pub use self::sign_in::{Admission, SignIn};
use self::tickets::{Purpose, Ticket, Tickets};
use crate::writer::Queue;

/// The accounts of a node.
#[derive(Clone)]
pub struct People {
    pub(crate) queue: Queue,
    pub(crate) keyring: Keyring,
    pub(crate) security: Arc<Security>,
}

impl People {
    pub async fn add(&self, caller: Caller, request: v1::AddAccountRequest) -> Result<Invited, Refusal> {
        self.queue.decide(caller, request, accounts::add).await
    }

    pub async fn set_roles(&self, caller: Caller, request: v1::SetRolesRequest) -> Result<v1::Account, Refusal> {
        self.queue.decide(caller, request, accounts::set_roles).await
    }

    pub async fn set_disabled(&self, caller: Caller, request: v1::SetDisabledRequest) -> Result<v1::Account, Refusal> {
        self.queue.decide(caller, request, accounts::set_disabled).await
    }

    pub async fn reset(&self, caller: Caller, request: v1::ResetAccountRequest) -> Result<Invited, Refusal> {
        self.queue.decide(caller, request, accounts::reset).await
    }

    /// Newest first.
    pub fn list(&self, caller: &Caller) -> Result<Vec<v1::Account>, Refusal> {
        if !caller.has(Role::Auditor) {
            caller.in_role(Role::SecurityAdministrator)?;
        }
        let state = self.queue.ledger().state();
        Ok(state.accounts().all().iter().rev().map(|(account, _)| accounts::shown(account, &state)).collect())
    }

    /// The caller's own account.
    pub fn own(&self, caller: &Caller) -> Result<v1::Account, Refusal> {
        let name = caller.person().ok_or_else(|| Kind::WrongState.because(notice!(PERSON_NEEDED)))?;
        let state = self.queue.ledger().state();
        Ok(accounts::shown(&accounts::named(&state, name)?, &state))
    }

    /// A link that makes one account with every role. Nothing of it is stored until it is used.
    pub fn first_administrator_link(&self, public_url: &str) -> Result<String, Refusal> {
        let ticket = Ticket { account: accounts::new_id(), ..Ticket::default() };
        Ok(accounts::link(public_url, &self.tickets().issue(Purpose::FirstAdministrator, ticket)?))
    }

    fn tickets(&self) -> Tickets {
        Tickets::new(Arc::clone(self.queue.ledger()), self.keyring.clone())
    }
}
