//! The forms that browsers have sent, so that one which arrives again, at any process, is not carried out twice.

use std::sync::Arc;
use std::time::Duration;

use moid_ledger::{Clock, Security, blocking};
use moid_proto::signing::{Hash, hash};
use moid_proto::{Refusal, notice};
use tokio::time::sleep;

/// How long a form is remembered.
const KEPT_MS: i64 = 24 * 3_600_000;
/// How a second sending waits for the first.
const LOOKS: usize = 100;
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);
/// Of a link that is kept. A longer one loses its query.
const LINK_BYTES: usize = 4 << 10;

#[derive(Clone)]
pub struct SentForms {
    pub(super) security: Arc<Security>,
    pub(super) clock: Clock,
}

pub enum Sending {
    /// The caller is to carry it out, and then [`SentForms::settle`] this key.
    First(Hash),
    /// It has been carried out, and led to this link.
    Again(String),
}

impl SentForms {
    /// `content` tells the form from every other: its address, its fields, and a random value of its page.
    pub async fn begin(&self, content: &[u8]) -> Result<Sending, Refusal> {
        let key = hash(&[b"form\n", content].concat());
        for _ in 0..LOOKS {
            let (security, expires_ms) = (Arc::clone(&self.security), self.clock.now_ms() + KEPT_MS);
            // A form that is being carried out has an empty value.
            let found = blocking(move || {
                if security.sessions.claim(&key, b"", expires_ms)? {
                    return Ok(Some(Sending::First(key)));
                }
                let link = security.sessions.get(&key)?.and_then(|link| String::from_utf8(link).ok());
                Ok(link.filter(|link| !link.is_empty()).map(Sending::Again))
            });
            match found.await? {
                Some(sending) => return Ok(sending),
                None => sleep(BETWEEN_LOOKS).await,
            }
        }
        Err(Refusal::in_doubt(notice!(FORM_MAY_HAVE_BEEN_SENT)))
    }

    /// Says where a form has led, or with `None` that it changed nothing and may be sent again. One that is never
    /// settled stays in doubt.
    pub async fn settle(&self, key: Hash, link: Option<String>) -> Result<(), Refusal> {
        let (security, expires_ms) = (Arc::clone(&self.security), self.clock.now_ms() + KEPT_MS);
        blocking(move || {
            let Some(link) = link else { return Ok(security.sessions.remove(&key)?) };
            let kept = if link.len() > LINK_BYTES { link.split('?').next().unwrap_or_default() } else { &link };
            Ok(security.sessions.renew(&key, kept.as_bytes(), expires_ms)?)
        })
        .await
    }
}
