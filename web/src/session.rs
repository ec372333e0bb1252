//! The signed-in caller of a browser, whose token is in a cookie.
//!
//! Only pages and downloads read it. The JSON API never does, so another site cannot make a browser write there.

use http::header::COOKIE;
use http::{HeaderMap, HeaderValue};
use moid_ledger::{Caller, Credential};
use moid_proto::{Kind, Refusal, notice};

use crate::context::{Context, Wire};

/// The token in the request's cookie. Nothing has been checked yet.
pub(crate) fn token<'a>(context: &Context, headers: &'a HeaderMap) -> Option<&'a str> {
    headers.contains_key(COOKIE).then(|| cookie(headers, &name(context)))?
}

/// The caller that a cookie's token proves.
pub(crate) fn caller(context: &Context, token: &str) -> Result<Caller, Refusal> {
    if context.wire == Wire::Clear {
        return Err(Wire::refusal());
    }
    context.resolver.authenticate(&Credential::of_token(token))
}

/// The `Set-Cookie` value that keeps a token until the browser closes, or with `None` forgets it.
pub(crate) fn set_cookie(context: &Context, token: Option<&str>) -> Result<HeaderValue, Refusal> {
    private_cookie(context, &name(context), token)
}

/// The same for any secret, which scripts cannot read and other sites' forms do not send.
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
fn name(context: &Context) -> String {
    format!("moid_session_{}", context.resolver.node())
}
