//! Requests by pages of other origins (the Fetch standard's CORS), by one rule for every route. Any origin may read
//! what is public. Only those that the settings name may send a token or a client certificate, or write. No cookie
//! counts across origins, and nobody may read the console or the metrics.

use axum::response::{IntoResponse, Response};
use http::header::{
    ACCESS_CONTROL_ALLOW_CREDENTIALS, ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS,
    ACCESS_CONTROL_ALLOW_ORIGIN, ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE, ACCESS_CONTROL_REQUEST_HEADERS,
    ACCESS_CONTROL_REQUEST_METHOD, AUTHORIZATION, COOKIE, ORIGIN, VARY,
};
use http::{HeaderMap, HeaderValue, Method, Request, StatusCode};
use moid_ledger::Handshake;
use moid_proto::{Kind, notice};

use crate::context::Context;
use crate::problem::{self, Problem};
use crate::purpose::{Purpose, below};

/// Those of our headers that a script cannot read unless it is told so.
const EXPOSED: &str =
    "Content-Disposition, ETag, Link, Location, Moid-As-Of, Moid-Ignored-Parameters, Retry-After, WWW-Authenticate";
const PREFLIGHT_SECONDS: &str = "600";
const PREFLIGHT_VARY: &str = "Access-Control-Request-Method, Access-Control-Request-Headers";

/// Which other origin's page may read an answer.
pub(crate) enum Sharing {
    None,
    Public,
    Named(HeaderValue),
}

impl Sharing {
    /// Decides on a request, and takes from it the credentials that a browser adds unasked and that may not cross.
    pub(crate) fn admit<B>(context: &Context, request: &mut Request<B>) -> Self {
        let (headers, uri) = (request.headers(), request.uri());
        let Some(origin) = headers.get(ORIGIN).filter(|it| !context.is_own_origin(it, headers, uri)) else {
            return Self::None;
        };
        // The console has a check of its own, which tells a person what went wrong.
        let paths = [Some(uri.path()), below(context.base(), uri.path())];
        if paths.into_iter().flatten().any(|path| below("/console", path).is_some()) {
            return Self::None;
        }
        let preflighted = preflighted_method(request);
        let has_token = headers.contains_key(AUTHORIZATION) || (preflighted.is_some() && asks_for_token(headers));
        let purpose = Purpose::of_method(preflighted.as_ref().unwrap_or(request.method()), uri, context.base());
        let sharing = match (Self::of_origin(context, origin), purpose) {
            (_, Purpose::Probe) | (Self::Public, Purpose::Write) => Self::None,
            (Self::Public, _) if has_token => Self::None,
            (sharing, _) => sharing,
        };
        request.headers_mut().remove(COOKIE);
        if !matches!(sharing, Self::Named(_)) {
            request.extensions_mut().remove::<Handshake>();
        }
        sharing
    }

    /// For a refusal that was made before the request was looked at, and so holds nothing private.
    pub(crate) fn of_refusal(context: &Context, headers: &HeaderMap) -> Self {
        headers.get(ORIGIN).map_or(Self::None, |origin| Self::of_origin(context, origin))
    }

    fn of_origin(context: &Context, origin: &HeaderValue) -> Self {
        if context.cors_origins.iter().any(|named| origin == named) {
            Self::Named(origin.clone())
        } else {
            Self::Public
        }
    }

    /// The answer to a request that is a preflight.
    pub(crate) fn preflight<B>(&self, context: &Context, request: &Request<B>) -> Option<Response> {
        let (_, asked) = (preflighted_method(request)?, request.headers());
        if matches!(self, Self::None) {
            let origin = String::from_utf8_lossy(asked.get(ORIGIN)?.as_bytes()).into_owned();
            let problem = Problem::from(Kind::Denied.because(notice!(ORIGIN_NOT_ALLOWED, origin)));
            return Some(problem.respond(context.base(), problem::audience(asked)));
        }
        let fixed = [(ACCESS_CONTROL_MAX_AGE, PREFLIGHT_SECONDS), (VARY, PREFLIGHT_VARY)];
        let mut response = (StatusCode::NO_CONTENT, fixed).into_response();
        for (wish, grant) in [
            (ACCESS_CONTROL_REQUEST_METHOD, ACCESS_CONTROL_ALLOW_METHODS),
            (ACCESS_CONTROL_REQUEST_HEADERS, ACCESS_CONTROL_ALLOW_HEADERS),
        ] {
            response.headers_mut().extend(asked.get(wish).map(|value| (grant, value.clone())));
        }
        Some(response)
    }

    /// Every answer varies by `Origin`, so that no cache gives a script one that was made for a request without it.
    pub(crate) fn label(self, headers: &mut HeaderMap) {
        let vary = match headers.get(VARY).map(HeaderValue::as_bytes) {
            Some(vary) if vary.ends_with(b"Origin") => None,
            Some(vary) => HeaderValue::from_bytes(&[vary, b", Origin"].concat()).ok(),
            None => Some(HeaderValue::from_static("Origin")),
        };
        if let Some(vary) = vary {
            headers.insert(VARY, vary);
        }
        let origin = match self {
            Self::None => return,
            Self::Public => HeaderValue::from_static("*"),
            Self::Named(origin) => {
                headers.insert(ACCESS_CONTROL_ALLOW_CREDENTIALS, HeaderValue::from_static("true"));
                origin
            }
        };
        headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        headers.insert(ACCESS_CONTROL_EXPOSE_HEADERS, HeaderValue::from_static(EXPOSED));
    }
}

fn preflighted_method<B>(request: &Request<B>) -> Option<Method> {
    if request.method() != Method::OPTIONS {
        return None;
    }
    Method::from_bytes(request.headers().get(ACCESS_CONTROL_REQUEST_METHOD)?.as_bytes()).ok()
}

fn asks_for_token(preflight: &HeaderMap) -> bool {
    let lines = preflight.get_all(ACCESS_CONTROL_REQUEST_HEADERS).into_iter();
    let mut names = lines.flat_map(|line| line.as_bytes().split(|byte| *byte == b','));
    names.any(|name| name.trim_ascii().eq_ignore_ascii_case(b"authorization"))
}
