//! What people do to their own accounts. Each change starts a new generation, which ends every session of the account,
//! and so gives the browser that made it a new one.

use moid_ledger::{Caller, State, blocking};
use moid_proto::log::Account;
use moid_proto::log::account::Change;
use moid_proto::signing::{SigningKey, hash};
use moid_proto::v1::Role;
use moid_proto::{Kind, ROOT, Refusal, notice};

use super::accounts::has_holder;
use super::attempts::{Counts, Origin};
use super::second_factor::{self, Enrolment};
use super::sessions::Opened;
use super::sign_in::{Admission, SignIn, holder};
use super::tickets::{Purpose, Ticket};
use super::{accounts, passwords};

pub struct OwnAccount<'a>(pub &'a SignIn);

/// Whom an invitation is for.
pub struct Invitee {
    /// Empty for the first administrator, who chooses it.
    pub name: String,
    pub organisation: String,
    pub roles: Vec<Role>,
}

impl OwnAccount<'_> {
    /// This uses nothing up, so a program that previews a link does no harm.
    pub fn invitee(&self, code: &str) -> Result<Invitee, Refusal> {
        let first = self.0.tickets.read(Purpose::FirstAdministrator, code);
        let account = invited(&self.0.queue.ledger().state(), code, first.as_ref())?;
        Ok(Invitee { roles: account.roles().collect(), name: account.name, organisation: account.organisation })
    }

    /// `name` counts only for the first administrator.
    pub async fn accept(&self, code: &str, name: &str, password: &str, origin: &Origin) -> Result<Admission, Refusal> {
        let invitee = self.invitee(code)?;
        let password = self.hashed(password, if invitee.name.is_empty() { name } else { &invitee.name }).await?;
        let (first, code, name) =
            (self.0.tickets.read(Purpose::FirstAdministrator, code), code.to_owned(), name.to_owned());
        let accepted = self.0.queue.submit(move |writer| {
            let state = writer.ledger.state();
            let mut account = invited(&state, &code, first.as_ref())?;
            if first.is_some() {
                account.name = accounts::free_name(&state, &name)?;
            }
            drop(state);
            let account = Account { password, invitation: None, generation: account.generation + 1, ..account };
            let change = if first.is_some() { Change::Added } else { Change::PasswordSet };
            accounts::put(writer, account.clone(), change, &holder(&account)).map(|_| account)
        });
        self.0.admit(&accepted.await?, origin).await
    }

    pub async fn change_password(
        &self,
        caller: &Caller,
        present: &str,
        new: &str,
        origin: &Origin,
    ) -> Result<Opened, Refusal> {
        let account = self.confirmed(caller, present, origin).await?;
        let password = self.hashed(new, &account.name).await?;
        let changed = self.change(&account, Change::PasswordSet, move |account, _| account.password = password);
        self.0.open(&changed.await?.0, origin).await
    }

    /// A present second factor stays until the new one is confirmed.
    pub async fn begin_enrolment(
        &self,
        caller: &Caller,
        password: &str,
        origin: &Origin,
    ) -> Result<Enrolment, Refusal> {
        self.0.enrolment(&self.confirmed(caller, password, origin).await?)
    }

    /// The enrolment that has this ticket, while it can be finished.
    pub fn enrolment(&self, ticket: &str) -> Result<Enrolment, Refusal> {
        let (account, secret) = self.enrolling(ticket)?;
        Ok(Enrolment::new(&account, &secret, ticket.to_owned()))
    }

    /// Gives the recovery codes too, this once.
    pub async fn finish_enrolment(
        &self,
        ticket: &str,
        code: &str,
        origin: &Origin,
    ) -> Result<(Opened, Vec<String>), Refusal> {
        let (account, secret) = self.enrolling(ticket)?;
        let step = second_factor::step_of(code, &secret, self.0.queue.ledger().now_ms());
        let step = step.ok_or_else(|| Kind::Invalid.because(notice!(SECOND_FACTOR_CODE_WRONG)))?;
        let sign_in = self.0.clone();
        let secret = blocking(move || sign_in.use_step(&secret, step).map(|_| secret)).await?;
        let changed = self.change(&account, Change::SecondFactorSet, move |account, key| {
            let (factor, codes) = second_factor::make(key, account, &secret);
            account.second_factor = Some(factor);
            codes
        });
        let (account, codes) = changed.await?;
        Ok((self.0.open(&account, origin).await?, codes))
    }

    pub async fn remove_second_factor(
        &self,
        caller: &Caller,
        password: &str,
        origin: &Origin,
    ) -> Result<Opened, Refusal> {
        if self.0.sessions.policy.requires_second_factor {
            return Err(Kind::Denied.because(notice!(SECOND_FACTOR_REQUIRED)));
        }
        let account = self.confirmed(caller, password, origin).await?;
        let changed = self.change(&account, Change::SecondFactorRemoved, |account, _| account.second_factor = None);
        self.0.open(&changed.await?.0, origin).await
    }

    /// The caller's account, once its password has been given again: a browser may have been left open.
    async fn confirmed(&self, caller: &Caller, password: &str, origin: &Origin) -> Result<Account, Refusal> {
        let name = caller.person().ok_or_else(|| Kind::WrongState.because(notice!(PERSON_NEEDED)))?;
        let account = accounts::named(&self.0.queue.ledger().state(), name)?;
        let (typed, hash) = (password.to_owned(), account.password.clone());
        let counts = Counts::of_known(&account.id, b"sessions");
        let proved = self.0.attempts.try_once(counts, move |_| Ok(passwords::matches(&typed, &hash).then_some(())));
        let proved = proved.await.and_then(|it| it.ok_or_else(|| Kind::Invalid.because(notice!(PASSWORD_WRONG))));
        proved.inspect_err(|refusal| self.0.note_failure(Some(&account), refusal, origin)).map(|()| account)
    }

    async fn hashed(&self, password: &str, name: &str) -> Result<String, Refusal> {
        passwords::check(password, name)?;
        let password = password.to_owned();
        self.0.attempts.hash(move || passwords::hashed(&password)).await
    }

    fn enrolling(&self, ticket: &str) -> Result<(Account, Vec<u8>), Refusal> {
        let ended = || Kind::WrongState.because(notice!(SECOND_FACTOR_SETUP_ENDED));
        let ticket = self.0.tickets.read(Purpose::Enrolment, ticket).ok_or_else(ended)?;
        let account = self.0.queue.ledger().state().accounts().with_id(&ticket.account).cloned();
        Ok((account.filter(|account| account.generation == ticket.generation).ok_or_else(ended)?, ticket.secret))
    }

    /// Changes the account as it is now, unless it has been disabled, reset or changed since it was `seen`.
    async fn change<T: Send + 'static>(
        &self,
        seen: &Account,
        change: Change,
        edit: impl FnOnce(&mut Account, &SigningKey) -> T + Send + 'static,
    ) -> Result<(Account, T), Refusal> {
        let (id, generation) = (seen.id.clone(), seen.generation);
        let changed = self.0.queue.submit(move |writer| {
            let account = writer.ledger.state().accounts().with_id(&id).cloned();
            let account = account.filter(|account| account.generation == generation);
            let mut account =
                account.ok_or_else(|| Kind::Unauthenticated.because(notice!(SESSION_OF_CHANGED_ACCOUNT)))?;
            let made = edit(&mut account, &writer.key);
            account.generation += 1;
            accounts::put(writer, account.clone(), change, &holder(&account)).map(|_| (account, made))
        });
        changed.await
    }
}

/// The account that a link's code is for. That of the first administrator does not exist yet.
fn invited(state: &State, code: &str, first: Option<&Ticket>) -> Result<Account, Refusal> {
    // Its link is in no list and cannot be revoked, so it ends once a person can give out roles.
    let is_first = |ticket: &Ticket| {
        state.accounts().with_id(&ticket.account).is_none()
            && !has_holder(state, Role::SecurityAdministrator, |_| false)
    };
    let account = match first {
        Some(ticket) => is_first(ticket).then(|| Account {
            id: ticket.account.clone(),
            organisation: format!("{0}/{0}", state.node()),
            roles: Role::ALL.map(i32::from).into(),
            prefixes: vec![format!("{ROOT}.{}", state.node())],
            ..Account::default()
        }),
        None => {
            let code_hash = hash(code.as_bytes());
            let has_it = |account: &&Account| {
                account
                    .invitation
                    .as_ref()
                    .is_some_and(|it| it.code_hash == code_hash[..] && state.now_ms() < it.expires_ms)
            };
            state.accounts().all().iter().map(|(account, _)| account).find(has_it).cloned()
        }
    };
    account.ok_or_else(|| Kind::NotFound.because(notice!(INVITATION_NOT_VALID)))
}
