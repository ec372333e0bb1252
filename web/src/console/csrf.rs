//! Keeps other sites from posting in a visitor's name. A form must come from this origin, and must carry a value
//! that follows from a cookie, which another site cannot read.

use http::HeaderValue;
use http::header::ORIGIN;
use http::request::Parts;
use moid_proto::signing::{hash, hex};
use moid_proto::{Kind, Refusal, notice};

use crate::context::Context;
use crate::session;

/// Stands in for the session's cookie before signing in, and for callers with a client certificate.
const COOKIE: &str = "moid_form";

pub(super) struct Csrf {
    /// What a form carries in its field `csrf`.
    pub(super) value: String,
    /// The `Set-Cookie` that a page with a form needs, if the browser has no cookie yet.
    pub(super) cookie: Option<HeaderValue>,
    is_from_here: bool,
    /// The browser has shown that a page of this site sent the request, whatever the form carries.
    pub(super) is_surely_from_here: bool,
}

impl Csrf {
    pub(super) fn of(context: &Context, head: &Parts, session: Option<&str>) -> Self {
        let known = session.or_else(|| session::cookie(&head.headers, COOKIE));
        let secret = known.map_or_else(random_name, str::to_owned);
        let cookie = known.is_none().then(|| session::private_cookie(context, COOKIE, Some(&secret)).ok());
        let is_from_here = is_from_here(context, head);
        // Browsers send no cookie of ours with another site's form.
        let has_evidence = head.headers.contains_key(ORIGIN) || session::secret(context, &head.headers).is_some();
        Self {
            value: hex(&hash(format!("form\n{secret}").as_bytes())),
            cookie: cookie.flatten(),
            is_from_here,
            is_surely_from_here: is_from_here && has_evidence,
        }
    }

    pub(super) fn check(&self, sent: &str) -> Result<(), Refusal> {
        if !self.is_from_here {
            Err(Kind::Denied.because(notice!(FORM_FROM_ANOTHER_ORIGIN)))
        // Comparing hashes keeps the time that it takes from saying how much was right.
        } else if hash(sent.as_bytes()) != hash(self.value.as_bytes()) {
            Err(Kind::Denied.because(notice!(FORM_OUT_OF_DATE)))
        } else {
            Ok(())
        }
    }
}

/// 128 random bits, in hex.
pub(super) fn random_name() -> String {
    hex(&rand::random::<[u8; 16]>())
}

/// A request that says nothing of its origin is left to the token.
fn is_from_here(context: &Context, head: &Parts) -> bool {
    let Some(origin) = head.headers.get(ORIGIN) else {
        return head.headers.get("sec-fetch-site").is_none_or(|site| site == "same-origin");
    };
    context.is_own_origin(origin, &head.headers, &head.uri)
}
