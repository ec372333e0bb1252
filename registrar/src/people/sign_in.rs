//! Signing in. A wrong password, an unknown name and a disabled account get one answer, after the same work.

use std::sync::Arc;

use moid_ledger::{Credential, Member, Person, SecurityLog};
use moid_proto::log::account::Change;
use moid_proto::log::security_event::Kind as EventKind;
use moid_proto::log::{Account, SecurityEvent};
use moid_proto::signing::hash;
use moid_proto::{Kind, Refusal, notice};

use super::attempts::{Attempts, Counts, Origin};
use super::forms::SentForms;
use super::second_factor::{self, Enrolment, STEP_MS};
use super::sessions::{Opened, Session, SessionPolicy, Sessions};
use super::tickets::{Purpose, Ticket, Tickets};
use super::{People, accounts, passwords};
use crate::writer::Queue;

/// The accounts that one browser can be known to.
const KNOWN_ACCOUNTS: usize = 8;
/// Of a name or a code. No right one is longer.
const TYPED_BYTES: usize = 512;

/// The way into one process's console. Clones share it.
#[derive(Clone)]
pub struct SignIn {
    pub sessions: Sessions,
    pub forms: SentForms,
    pub(super) queue: Queue,
    pub(super) attempts: Attempts,
    pub(super) tickets: Tickets,
}

/// What a person gets who has proved who they are.
pub enum Admission {
    Session(Opened),
    /// The node requires a second factor, and the account has none.
    Enrol(Enrolment),
}

/// What stood beside a right password.
enum Factor {
    Proved,
    /// A recovery code, which must yet be struck off.
    Recovery,
}

impl SignIn {
    pub fn new(people: &People, policy: SessionPolicy) -> Self {
        let (ledger, security) = (people.queue.ledger(), &people.security);
        Self {
            sessions: Sessions { ledger: Arc::clone(ledger), security: Arc::clone(security), policy },
            forms: SentForms { security: Arc::clone(security), clock: ledger.clock().clone() },
            queue: people.queue.clone(),
            attempts: Attempts::new(Arc::clone(security), ledger.clock().clone(), policy.lock.as_millis() as i64),
            tickets: people.tickets(),
        }
    }

    pub fn security_log(&self) -> &SecurityLog {
        &self.sessions.security.log
    }

    /// `code` is that of the authenticator or a recovery code, for an account that has a second factor.
    pub async fn with_password(
        &self,
        name: &str,
        password: &str,
        code: &str,
        origin: &Origin,
    ) -> Result<Admission, Refusal> {
        self.queue.ledger().check_current()?;
        let [name, code] = [name, code].map(|typed| &typed[..typed.floor_char_boundary(TYPED_BYTES)]);
        let account = self.queue.ledger().state().accounts().named(name).cloned();
        let admission = self.prove(account.clone(), name, password, code, origin).await;
        admission.inspect_err(|refusal| self.note_failure(account.as_ref(), refusal, origin))
    }

    /// A token is too long to guess, so failures lock nothing.
    pub async fn with_token(&self, secret: &str, origin: &Origin) -> Result<Opened, Refusal> {
        let session = self.sessions.open(Session::of_token(secret), origin).await;
        Ok(Opened { session: session.inspect_err(|refusal| self.note_failure(None, refusal, origin))?, browser: None })
    }

    /// For a person who has proved all that the account asks for.
    pub(super) async fn admit(&self, account: &Account, origin: &Origin) -> Result<Admission, Refusal> {
        if self.sessions.policy.requires_second_factor && account.second_factor.is_none() {
            return self.enrolment(account).map(Admission::Enrol);
        }
        self.open(account, origin).await.map(Admission::Session)
    }

    pub(super) async fn open(&self, account: &Account, origin: &Origin) -> Result<Opened, Refusal> {
        let session = self.sessions.open(Session::of_account(account), origin).await?;
        let (id, generation) = (account.id.clone(), account.generation);
        let secret = self.known_browser(account, origin).unwrap_or_else(|| rand::random::<[u8; 16]>().to_vec());
        let own = self.tickets.issue(Purpose::KnownBrowser, Ticket { account: id, generation, secret, expires_ms: 0 });
        let others = self.tickets_of(origin).filter(|(_, ticket)| ticket.account != account.id).map(|(text, _)| text);
        let browser =
            own.ok().map(|own| others.take(KNOWN_ACCOUNTS - 1).fold(own, |all, other| format!("{all}.{other}")));
        Ok(Opened { session, browser })
    }

    pub(super) fn enrolment(&self, account: &Account) -> Result<Enrolment, Refusal> {
        let (id, secret) = (account.id.clone(), rand::random::<[u8; 20]>());
        let ticket = Ticket { account: id, generation: account.generation, secret: secret.to_vec(), expires_ms: 0 };
        Ok(Enrolment::new(account, &secret, self.tickets.issue(Purpose::Enrolment, ticket)?))
    }

    /// Marks the code of one step of time as used, and gives whether it was not yet. This blocks.
    pub(super) fn use_step(&self, secret: &[u8], step: u64) -> Result<bool, Refusal> {
        let key = hash(&[&b"step\n"[..], &step.to_be_bytes(), secret].concat());
        Ok(self.sessions.security.sessions.claim(&key, b"", (step as i64 + 3) * STEP_MS)?)
    }

    /// Only the name of an account is recorded, as anything else may be a password in the wrong field.
    pub(super) fn note_failure(&self, account: Option<&Account>, refusal: &Refusal, origin: &Origin) {
        let kind = match refusal.kind {
            Kind::Unauthenticated | Kind::Invalid => EventKind::SignInFailed,
            Kind::Busy => EventKind::Refused,
            _ => return,
        };
        let Account { organisation, id: token_id, name: person, .. } = account.cloned().unwrap_or_default();
        let address = origin.address.map(|address| address.to_string()).unwrap_or_default();
        let (kind, cause) = (kind.into(), Some(refusal.notice.clone()));
        let event = SecurityEvent { kind, organisation, token_id, person, address, cause, ..SecurityEvent::default() };
        self.security_log().record(event, false);
    }

    async fn prove(
        &self,
        account: Option<Account>,
        name: &str,
        password: &str,
        code: &str,
        origin: &Origin,
    ) -> Result<Admission, Refusal> {
        let may_enter = |it: &Account| {
            self.queue.ledger().authenticate(&Credential::of_account_session(&it.id, it.generation)).is_ok()
        };
        let account = account.filter(may_enter).unwrap_or_default();
        let counts = match self.known_browser(&account, origin) {
            Some(browser) => Counts::of_known(&account.id, &browser),
            None => Counts::of_stranger(name, origin.address),
        };
        let (sign_in, tried, typed) = (self.clone(), account.clone(), (password.to_owned(), code.to_owned()));
        let factor = self.attempts.try_once(counts, move |needs_both| {
            let is_right = passwords::matches(&typed.0, &tried.password);
            match (is_right, needs_both) {
                (true, false) => sign_in.factor(&tried, &typed.1),
                // Any answer but the one for a failure would say that the password was right.
                (true, true) if tried.second_factor.is_some() => Ok(sign_in.factor(&tried, &typed.1).unwrap_or(None)),
                _ => Ok(None),
            }
        });
        match factor.await? {
            None => return Err(failed()),
            Some(Factor::Recovery) => self.strike_off(&account, code).await?,
            Some(Factor::Proved) => {}
        }
        self.admit(&account, origin).await
    }

    /// This blocks.
    fn factor(&self, account: &Account, code: &str) -> Result<Option<Factor>, Refusal> {
        let Some(factor) = &account.second_factor else { return Ok(Some(Factor::Proved)) };
        if code.is_empty() {
            return Err(Kind::Unauthenticated.because(notice!(SECOND_FACTOR_CODE_NEEDED)));
        } else if factor.recovery_hashes.contains(&second_factor::recovery_hash(account, code)) {
            return Ok(Some(Factor::Recovery));
        }
        let secret = second_factor::secret(&self.tickets.key()?, account);
        let secret = secret.ok_or_else(|| Kind::Unauthenticated.because(notice!(SECOND_FACTOR_UNREADABLE)))?;
        let Some(step) = second_factor::step_of(code, &secret, self.queue.ledger().now_ms()) else { return Ok(None) };
        if !self.use_step(&secret, step)? {
            return Err(Kind::Unauthenticated.because(notice!(SECOND_FACTOR_CODE_USED)));
        }
        Ok(Some(Factor::Proved))
    }

    /// Of two that bring one recovery code at once, one succeeds.
    async fn strike_off(&self, account: &Account, code: &str) -> Result<(), Refusal> {
        let (id, used) = (account.id.clone(), second_factor::recovery_hash(account, code));
        let struck = self.queue.submit(move |writer| {
            let mut account = writer.ledger.state().accounts().with_id(&id).cloned().ok_or_else(failed)?;
            let left = &mut account.second_factor.as_mut().ok_or_else(failed)?.recovery_hashes;
            left.remove(left.iter().position(|it| *it == used).ok_or_else(failed)?);
            let holder = holder(&account);
            accounts::put(writer, account, Change::RecoveryCodeUsed, &holder).map(drop)
        });
        struck.await
    }

    /// What tells the browser from others, if it has signed in to this generation of the account. Whoever knew an
    /// earlier password is a stranger again.
    fn known_browser(&self, account: &Account, origin: &Origin) -> Option<Vec<u8>> {
        let mut tickets = self.tickets_of(origin).map(|(_, ticket)| ticket);
        tickets.find(|it| it.account == account.id && it.generation == account.generation).map(|ticket| ticket.secret)
    }

    fn tickets_of<'a>(&self, origin: &'a Origin) -> impl Iterator<Item = (&'a str, Ticket)> {
        let texts = origin.browser.iter().flat_map(|all| all.split('.')).take(KNOWN_ACCOUNTS);
        texts.filter_map(|text| Some((text, self.tickets.read(Purpose::KnownBrowser, text)?)))
    }
}

/// The holder of an account as the author of an entry, without any rights.
pub(super) fn holder(account: &Account) -> Member {
    let person = Some(Person { name: account.name.clone(), ..Person::default() });
    Member { organisation: account.organisation.clone(), token_id: account.id.clone(), person, ..Member::default() }
}

fn failed() -> Refusal {
    Kind::Unauthenticated.because(notice!(SIGN_IN_FAILED))
}
