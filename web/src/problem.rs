//! Refusals as RFC 9457 problems, and notices as JSON. Only `detail` changes with the reader's language.

use axum::Extension;
use axum::response::{IntoResponse, Response};
use http::header::{CONTENT_LANGUAGE, CONTENT_TYPE, RETRY_AFTER, VARY, WWW_AUTHENTICATE};
use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode};
use moid_metadata::{Fault, json};
use moid_proto::notice::Argument;
use moid_proto::v1::Record;
use moid_proto::{Audience, Face, Kind, Notice, Refusal, notice};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Map, Value, json};

use crate::accept;
use crate::context::Context;

/// Bytes of one argument. A longer one is someone's input, which an answer need not repeat in full.
const VALUE_BYTES: usize = 1_024;

/// A refusal with its status. A handler returns it as it is, and the router then words it for whoever asked.
#[derive(Clone)]
pub(crate) struct Problem {
    pub(crate) status: StatusCode,
    pub(crate) refusal: Refusal,
}

/// In the extensions of a page that cannot say whether its form was carried out.
#[derive(Clone, Copy)]
pub(crate) struct InDoubt;

impl<E: Into<Refusal>> From<E> for Problem {
    fn from(error: E) -> Self {
        let refusal = error.into();
        Self { status: status(&refusal), refusal }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        (self.status, Extension(self)).into_response()
    }
}

impl Problem {
    /// `base` is the path of the public URL.
    pub(crate) fn respond(&self, base: &str, audience: Audience) -> Response {
        self.carrying(&self.to_json(base, audience), audience)
    }

    pub(crate) fn to_json(&self, base: &str, audience: Audience) -> Value {
        let notice = &self.refusal.notice;
        let mut problem = json!({
            "type": type_url(base, &notice.code),
            "title": self.status.canonical_reason(),
            "status": self.status.as_u16(),
            "code": notice.code,
            "detail": audience.text(notice),
            "arguments": {},
        });
        if let Some(nearest) = self.refusal.nearest() {
            problem["nearest"] = nearest.into();
        }
        let error = |fault: &Notice| {
            let mut error = notice_json(fault, audience);
            error["element"] = Fault::from(fault.clone()).element().into();
            error
        };
        match self.refusal.faults() {
            [] => problem["arguments"] = arguments(notice),
            faults => problem["errors"] = faults.iter().map(error).collect(),
        }
        problem
    }

    fn carrying(&self, document: &Value, audience: Audience) -> Response {
        let media_type = [(CONTENT_TYPE, "application/problem+json")];
        let mut response =
            (self.status, media_type, language_headers(audience), format!("{document}\n")).into_response();
        response.headers_mut().extend(hint(&self.refusal));
        response
    }
}

/// The page that explains a code. Another node may have sent any text in the place of one.
pub(crate) fn type_url(base: &str, code: &str) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_');
    format!("{base}/errors/{}", utf8_percent_encode(code, ESCAPED))
}

/// A program, which reads English unless it asks for Chinese.
pub(crate) fn audience(headers: &HeaderMap) -> Audience {
    Audience { language: accept::language(headers).unwrap_or_default(), face: Face::Api }
}

/// For any answer that holds the text of a notice.
pub(crate) fn language_headers(audience: Audience) -> [(HeaderName, &'static str); 2] {
    [(CONTENT_LANGUAGE, audience.language.pick("zh-CN", "en")), (VARY, "Accept, Accept-Language, Authorization")]
}

pub(crate) fn status(refusal: &Refusal) -> StatusCode {
    match refusal.kind {
        Kind::Malformed => StatusCode::BAD_REQUEST,
        Kind::Invalid => StatusCode::UNPROCESSABLE_ENTITY,
        Kind::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
        Kind::Unauthenticated => StatusCode::UNAUTHORIZED,
        Kind::Denied => StatusCode::FORBIDDEN,
        Kind::NotFound => StatusCode::NOT_FOUND,
        Kind::Exists | Kind::WrongState => StatusCode::CONFLICT,
        Kind::Stale => StatusCode::PRECONDITION_FAILED,
        Kind::Busy => StatusCode::TOO_MANY_REQUESTS,
        Kind::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
    }
}

/// The header that says what to do about a refusal.
pub(crate) fn hint(refusal: &Refusal) -> Option<(HeaderName, HeaderValue)> {
    match refusal.kind {
        Kind::Unauthenticated => Some((WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))),
        _ => refusal.invites_retry().then(|| (RETRY_AFTER, HeaderValue::from_static("1"))),
    }
}

/// A withdrawn record: a problem whose further members are the record's.
pub(crate) fn tombstone(context: &Context, headers: &HeaderMap, record: &Record) -> Response {
    let refusal = Kind::WrongState.because(notice!(TOMBSTONE, moid = record.moid));
    let (problem, audience) = (Problem { status: StatusCode::GONE, refusal }, audience(headers));
    let mut document = problem.to_json(context.base(), audience);
    if let (Value::Object(document), Value::Object(record)) = (&mut document, json::record(record)) {
        document.extend(record);
    }
    problem.carrying(&document, audience)
}

pub(crate) async fn method_not_allowed(method: Method) -> Problem {
    let refusal = Kind::Malformed.because(notice!(METHOD_NOT_ALLOWED, method = method.as_str()));
    Problem { status: StatusCode::METHOD_NOT_ALLOWED, refusal }
}

/// A fault or a warning.
pub(crate) fn notice_json(notice: &Notice, audience: Audience) -> Value {
    json!({"code": notice.code, "detail": audience.text(notice), "arguments": arguments(notice)})
}

/// Those of the notice and of its frames. Of two with one name, the inner one counts.
fn arguments(notice: &Notice) -> Value {
    let mut values = Map::new();
    for argument in notice.arguments.iter().chain(notice.frames.iter().flat_map(|frame| &frame.arguments)) {
        values.entry(&argument.name).or_insert_with(|| value(argument));
    }
    values.into()
}

fn value(argument: &Argument) -> Value {
    if !argument.notices.is_empty() {
        argument.notices.iter().map(|cause| json!({"code": cause.code, "arguments": arguments(cause)})).collect()
    } else if !argument.items.is_empty() {
        argument.items.iter().map(value).collect()
    } else {
        argument.value[..argument.value.floor_char_boundary(VALUE_BYTES)].into()
    }
}
