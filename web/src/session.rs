//! The cookies of a browser that is signed in.
//!
//! Only pages and downloads read them. The JSON API never does, so another site cannot make a browser write there.

use http::header::{AUTHORIZATION, COOKIE};
use http::request::Parts;
use http::{HeaderMap, HeaderValue};
use moid_proto::{Kind, Refusal, notice};
use moid_registrar::{Opened, Origin};

use crate::context::{Context, Sender, Wire};

/// As long as the node honours what it gave a browser to be known by.
const KNOWN_SECONDS: u32 = 366 * 86_400;

/// The secret of the request's session, unless a header offers a token. Nothing has been checked yet.
pub(crate) fn secret<'a>(context: &Context, headers: &'a HeaderMap) -> Option<&'a str> {
    let may_have = headers.contains_key(COOKIE) && !headers.contains_key(AUTHORIZATION);
    may_have.then(|| cookie(headers, &name(context, "session")))?
}

/// Where an attempt to sign in comes from.
pub(crate) fn origin(context: &Context, head: &Parts) -> Origin {
    let browser = cookie(&head.headers, &name(context, "browser")).map(str::to_owned);
    Origin { address: head.extensions.get().map(|Sender(address)| *address), browser }
}

/// The `Set-Cookie` values of a new session. It is kept until the browser closes.
pub(crate) fn set_cookies(context: &Context, opened: &Opened) -> impl Iterator<Item = HeaderValue> + use<> {
    let session = private_cookie(context, &name(context, "session"), Some(&opened.session)).ok();
    let browser =
        opened.browser.as_deref().and_then(|it| lasting_cookie(context, &name(context, "browser"), it, KNOWN_SECONDS));
    session.into_iter().chain(browser)
}

/// The `Set-Cookie` value that forgets the session.
pub(crate) fn clear_cookie(context: &Context) -> Option<HeaderValue> {
    private_cookie(context, &name(context, "session"), None).ok()
}

/// The `Set-Cookie` value that keeps a secret for so many seconds.
pub(crate) fn lasting_cookie(context: &Context, name: &str, secret: &str, seconds: u32) -> Option<HeaderValue> {
    let cookie = private_cookie(context, name, Some(secret)).ok()?;
    format!("{}; Max-Age={seconds}", cookie.to_str().ok()?).try_into().ok()
}

/// The same until the browser closes, or with `None` to forget it. Scripts cannot read it, and other sites' forms do
/// not send it.
pub(crate) fn private_cookie(context: &Context, name: &str, secret: Option<&str>) -> Result<HeaderValue, Refusal> {
    let (value, expiry) = secret.map_or(("", "; Max-Age=0"), |secret| (secret.trim(), ""));
    let is_secure = context.wire == Wire::Encrypted || context.public_url.starts_with("https:");
    let secure = if is_secure { "; Secure" } else { "" };
    // Lax, because people arrive by links and QR codes from elsewhere. No GET changes anything.
    let cookie = format!("{name}={value}; Path={}; HttpOnly; SameSite=Lax{secure}{expiry}", context.cookie_path());
    let cookie = cookie.try_into().ok().filter(|_| !value.contains(';'));
    cookie.ok_or_else(|| Kind::Malformed.because(notice!(COOKIE_NOT_A_TOKEN)))
}

/// The value of a cookie, unless it is absent or empty.
pub(crate) fn cookie<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    // Bytes, because another application's cookie on the same host may hold anything.
    let pairs = headers.get_all(COOKIE).iter().flat_map(|header| header.as_bytes().split(|byte| *byte == b';'));
    let mut values = pairs.filter_map(|pair| str::from_utf8(pair).ok()?.trim().strip_prefix(name)?.strip_prefix('='));
    values.find(|value| !value.is_empty())
}

/// Cookies do not tell ports apart, so nodes that share a host need names of their own.
fn name(context: &Context, kind: &str) -> String {
    format!("moid_{kind}_{}", context.resolver.node())
}
