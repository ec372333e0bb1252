//! What the node gives a browser to bring back: sealed under its key, so that it need keep nothing itself.

use std::sync::Arc;

use data_encoding::BASE64URL_NOPAD;
use moid_ledger::{Keyring, Ledger};
use moid_proto::signing::SigningKey;
use moid_proto::{Kind, Refusal, notice};
use prost::Message;

use super::accounts::INVITATION_HOURS;

const HOUR_MS: i64 = 3_600_000;

#[derive(Clone, Copy)]
pub(super) enum Purpose {
    /// Its bearer may make this account.
    FirstAdministrator,
    /// Its bearer knew the account's password, and may give it this second factor.
    Enrolment,
    /// Its bearer has signed in to this account before.
    KnownBrowser,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Ticket {
    #[prost(string, tag = "1")]
    pub(super) account: String,
    #[prost(uint32, tag = "2")]
    pub(super) generation: u32,
    /// A second factor's secret, or what tells one browser from another.
    #[prost(bytes = "vec", tag = "3")]
    pub(super) secret: Vec<u8>,
    #[prost(int64, tag = "4")]
    pub(super) expires_ms: i64,
}

#[derive(Clone)]
pub(super) struct Tickets {
    ledger: Arc<Ledger>,
    keyring: Keyring,
}

impl Purpose {
    fn name_and_life_ms(self) -> (&'static str, i64) {
        match self {
            Self::FirstAdministrator => ("first administrator", INVITATION_HOURS * HOUR_MS),
            Self::Enrolment => ("enrolment", HOUR_MS / 2),
            Self::KnownBrowser => ("known browser", 366 * 24 * HOUR_MS),
        }
    }
}

impl Tickets {
    pub(super) fn new(ledger: Arc<Ledger>, keyring: Keyring) -> Self {
        Self { ledger, keyring }
    }

    pub(super) fn issue(&self, purpose: Purpose, ticket: Ticket) -> Result<String, Refusal> {
        let (name, life_ms) = purpose.name_and_life_ms();
        let ticket = Ticket { expires_ms: self.ledger.now_ms() + life_ms, ..ticket };
        Ok(BASE64URL_NOPAD.encode(&self.key()?.seal(name, &ticket.encode_to_vec())))
    }

    /// The ticket, if this node issued it for this purpose and it has not expired.
    pub(super) fn read(&self, purpose: Purpose, text: &str) -> Option<Ticket> {
        let sealed = BASE64URL_NOPAD.decode(text.as_bytes()).ok()?;
        let ticket = Ticket::decode(&self.key().ok()?.unseal(purpose.name_and_life_ms().0, &sealed)?[..]).ok()?;
        (self.ledger.now_ms() < ticket.expires_ms).then_some(ticket)
    }

    /// The key that the log names now.
    pub(super) fn key(&self) -> Result<SigningKey, Refusal> {
        let public = self.ledger.state().keys().last().cloned();
        let key = public.and_then(|public| self.keyring.signing_key(&public));
        key.ok_or_else(|| Kind::Unavailable.because(notice!(NODE_LACKS_CURRENT_KEY)))
    }
}
