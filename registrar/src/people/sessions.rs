//! A browser's session. Its cookie is random and says nothing; the node keeps a hash of it, with whose it is. Rights
//! are looked up on every request, so a session never outlasts its account's generation or its token.

use std::sync::Arc;
use std::time::Duration;

use moid_ledger::{Caller, Credential, Ledger, Security, SecurityLog, blocking};
use moid_proto::log::security_event::Kind as EventKind;
use moid_proto::log::{Account, SecurityEvent};
use moid_proto::signing::{Hash, hash, hex};
use moid_proto::{Kind, Refusal, notice};
use prost::Message;
use tokio::time::timeout;

use super::attempts::Origin;

/// A session's use is written down no more often than this, or than a tenth of its idle limit.
const NOTE_USE_MS: i64 = 60_000;
/// How long a request waits for the log to reach its session.
const CATCHING_UP: Duration = Duration::from_secs(5);

/// What a node asks of those who sign in.
#[derive(Clone, Copy, Debug)]
pub struct SessionPolicy {
    pub idle: Duration,
    pub longest: Duration,
    /// How long repeated failures lock.
    pub lock: Duration,
    pub requires_second_factor: bool,
    pub takes_tokens: bool,
}

#[derive(Clone)]
pub struct Sessions {
    pub(super) ledger: Arc<Ledger>,
    pub(super) security: Arc<Security>,
    pub(super) policy: SessionPolicy,
}

/// What a browser is to keep after signing in.
pub struct Opened {
    pub session: String,
    /// For [`Origin::browser`]. Only a person gets it.
    pub browser: Option<String>,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Session {
    /// Empty for a person.
    #[prost(bytes = "vec", tag = "1")]
    token_hash: Vec<u8>,
    #[prost(string, tag = "2")]
    account: String,
    #[prost(uint32, tag = "3")]
    generation: u32,
    #[prost(int64, tag = "4")]
    opened_ms: i64,
    #[prost(int64, tag = "5")]
    used_ms: i64,
}

impl Default for SessionPolicy {
    fn default() -> Self {
        let (idle, longest, lock) = (Duration::from_mins(30), Duration::from_hours(12), Duration::from_mins(15));
        Self { idle, longest, lock, requires_second_factor: false, takes_tokens: true }
    }
}

impl Session {
    pub(super) fn of_token(secret: &str) -> Self {
        Self { token_hash: Credential::token_hash(secret).to_vec(), ..Self::default() }
    }

    pub(super) fn of_account(account: &Account) -> Self {
        Self { account: account.id.clone(), generation: account.generation, ..Self::default() }
    }

    fn credential(&self) -> Credential {
        match Hash::try_from(&self.token_hash[..]) {
            Ok(token_hash) => Credential::of_token_session(token_hash),
            Err(_) => Credential::of_account_session(&self.account, self.generation),
        }
    }
}

impl Sessions {
    pub fn policy(&self) -> &SessionPolicy {
        &self.policy
    }

    /// What the session with this cookie proves. It counts as a use.
    pub async fn resume(&self, cookie: &str) -> Result<Credential, Refusal> {
        self.ledger.check_current()?;
        let (sessions, key) = (self.clone(), key(cookie));
        let session = blocking(move || {
            let (store, now_ms) = (&sessions.security.sessions, sessions.ledger.now_ms());
            let session = store.get(&key)?.and_then(|value| Session::decode(&value[..]).ok());
            let session = session.filter(|session| now_ms < sessions.end_ms(session));
            let session = session.ok_or_else(|| Kind::Unauthenticated.because(notice!(SESSION_ENDED)))?;
            if now_ms - session.used_ms >= NOTE_USE_MS.min(sessions.policy.idle.as_millis() as i64 / 10) {
                let session = Session { used_ms: now_ms, ..session.clone() };
                store.renew(&key, &session.encode_to_vec(), sessions.end_ms(&session))?;
            }
            Ok(session)
        });
        let session = session.await?;
        timeout(CATCHING_UP, self.catch_up_with(&session)).await.ok();
        self.check_policy(&session).map(|()| session.credential())
    }

    /// Another process may have opened the session a moment ago, right after it changed the account.
    async fn catch_up_with(&self, session: &Session) {
        let is_behind = || {
            let known = self.ledger.state().accounts().with_id(&session.account).map(|account| account.generation);
            !session.account.is_empty() && known < Some(session.generation)
        };
        let mut commits = self.ledger.commits();
        while self.ledger.shared().is_some() && is_behind() && commits.changed().await.is_ok() {}
    }

    /// Ends the session with this cookie, on every process. The security log is told, unless `caller` is nobody.
    pub async fn end(&self, cookie: &str, caller: &Caller) -> Result<(), Refusal> {
        let (security, key) = (Arc::clone(&self.security), key(cookie));
        blocking(move || Ok(security.sessions.remove(&key)?)).await?;
        if !caller.is_anonymous() {
            self.security.log.note(EventKind::SignedOut, caller, "");
        }
        Ok(())
    }

    /// Gives the new session's cookie.
    pub(super) async fn open(&self, session: Session, origin: &Origin) -> Result<String, Refusal> {
        self.check_policy(&session)?;
        let caller = self.ledger.authenticate(&session.credential())?;
        let (cookie, now_ms) = (hex(&rand::random::<[u8; 32]>()), self.ledger.now_ms());
        let session = Session { opened_ms: now_ms, used_ms: now_ms, ..session };
        let (security, key, end_ms) = (Arc::clone(&self.security), key(&cookie), self.end_ms(&session));
        blocking(move || Ok(security.sessions.put(&key, &session.encode_to_vec(), end_ms)?)).await?;
        let address = origin.address.map(|address| address.to_string()).unwrap_or_default();
        self.security.log.record(SecurityEvent { address, ..SecurityLog::event(EventKind::SignedIn, &caller) }, true);
        Ok(cookie)
    }

    /// The policy may have become stricter since the session was opened.
    fn check_policy(&self, session: &Session) -> Result<(), Refusal> {
        let lacks_second_factor = || {
            let state = self.ledger.state();
            let account = state.accounts().with_id(&session.account);
            account.is_some_and(|account| account.generation == session.generation && account.second_factor.is_none())
        };
        if session.account.is_empty() && !self.policy.takes_tokens {
            Err(Kind::Unauthenticated.because(notice!(SIGN_IN_BY_TOKEN_OFF)))
        } else if self.policy.requires_second_factor && lacks_second_factor() {
            Err(Kind::Unauthenticated.because(notice!(SECOND_FACTOR_REQUIRED)))
        } else {
            Ok(())
        }
    }

    fn end_ms(&self, session: &Session) -> i64 {
        let SessionPolicy { idle, longest, .. } = self.policy;
        (session.used_ms + idle.as_millis() as i64).min(session.opened_ms + longest.as_millis() as i64)
    }
}

fn key(cookie: &str) -> Hash {
    hash(format!("session\n{cookie}").as_bytes())
}
