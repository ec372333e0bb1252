//! The one place that renders errors, as RFC 9457 problems.

use axum::response::{IntoResponse, Response};
use http::header::{CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use http::{HeaderName, HeaderValue, Method, StatusCode};
use moid_metadata::json;
use moid_proto::v1::Record;
use moid_registrar::{Kind, Refusal};
use serde_json::{Value, json};

pub(crate) struct Problem(pub(crate) Refusal);

impl<E: Into<Refusal>> From<E> for Problem {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl Problem {
    pub(crate) fn status(&self) -> StatusCode {
        match self.0.kind {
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

    /// The header that says what to do about it.
    pub(crate) fn hint(&self) -> Option<(HeaderName, HeaderValue)> {
        match self.0.kind {
            Kind::Unauthenticated => Some((WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))),
            _ => self.0.invites_retry().then(|| (RETRY_AFTER, HeaderValue::from_static("1"))),
        }
    }

    pub(crate) fn to_json(&self) -> Value {
        let mut problem = document(self.status(), &self.0.to_string());
        if let Some(nearest) = self.0.nearest() {
            problem["nearest"] = nearest.into();
        }
        if !self.0.faults().is_empty() {
            let faults = self.0.faults().iter().map(
                |fault| json!({"element": fault.argument("element").unwrap_or_default(), "detail": fault.to_string()}),
            );
            problem["errors"] = faults.collect();
        }
        problem
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut response = respond(self.status(), &self.to_json());
        response.headers_mut().extend(self.hint());
        response
    }
}

/// A withdrawn record: a problem whose further members are the record's.
pub(crate) fn tombstone(record: &Record) -> Response {
    let mut problem = document(StatusCode::GONE, &format!("{} was withdrawn", record.moid));
    if let (Value::Object(problem), Value::Object(record)) = (&mut problem, json::record(record)) {
        problem.extend(record);
    }
    respond(StatusCode::GONE, &problem)
}

pub(crate) async fn method_not_allowed(method: Method) -> Response {
    let status = StatusCode::METHOD_NOT_ALLOWED;
    respond(status, &document(status, &format!("this route does not take {method}")))
}

fn document(status: StatusCode, detail: &str) -> Value {
    json!({"type": "about:blank", "title": status.canonical_reason(), "status": status.as_u16(), "detail": detail})
}

fn respond(status: StatusCode, problem: &Value) -> Response {
    (status, [(CONTENT_TYPE, "application/problem+json")], format!("{problem}\n")).into_response()
}
