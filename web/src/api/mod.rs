//! The JSON API under `/api/v1`. Its routes and its description are both made from the table in `routes`.

mod changes;
mod conditional;
mod deliveries;
mod find;
pub(crate) mod ignored;
mod links;
pub(crate) mod openapi;
mod operation;
pub(crate) mod proofs;
mod reads;
mod reports;
mod request;
mod reviews;
mod routes;
mod search;
mod service_import;
mod services;
mod writes;

use axum::Router;
use axum::middleware::from_fn_with_state;
use axum::response::{IntoResponse, Response};
use http::HeaderMap;
use http::header::{CONTENT_TYPE, ETAG};
use moid_metadata::json;
use moid_proto::signing::{hash, hex};
use moid_proto::{Kind, Notice, notice, v1};
use moid_resolver::View;
use serde_json::Value;

pub(crate) use self::request::{Authenticated, Parameters};
use crate::context::Context;
use crate::problem::{self, Problem};

pub(crate) const ROOT: &str = "/api/v1";

pub(crate) type Answer = Result<Response, Problem>;

pub(crate) fn routes() -> Router<Context> {
    let router = Router::new().fallback(async || Problem::from(Kind::NotFound.because(notice!(NO_SUCH_ROUTE))));
    routes::all().into_iter().fold(router, |router, operation| {
        let naming = from_fn_with_state(openapi::query_parameters(&operation.description), ignored::name);
        router.route(operation.path, operation.handler.route_layer(naming))
    })
}

pub(crate) fn record_or_tombstone(context: &Context, view: &View, headers: &HeaderMap) -> Response {
    match view.record() {
        gone if gone.state() == v1::State::Withdrawn => problem::tombstone(context, headers, &gone),
        _ => record(view),
    }
}

pub(crate) fn record(view: &View) -> Response {
    let record = view.record();
    ([(ETAG, entity_tag(view, record.version))], respond(&json::record(&record))).into_response()
}

/// The version, for `If-Match`, and a hash, because one version has a view for each relationship.
fn entity_tag(view: &View, version: u32) -> String {
    format!("\"{version}-{}\"", hex(&hash(view.as_bytes())[..6]))
}

/// The answer to a write. Its warnings are there twice: as texts, and as `notices` with their codes.
fn with_warnings(mut body: Value, headers: &HeaderMap, notices: &[Notice], plain: &[String]) -> Response {
    if notices.is_empty() {
        if !plain.is_empty() {
            body["warnings"] = plain.into();
        }
        return respond(&body);
    }
    let audience = problem::audience(headers);
    body["warnings"] = notices.iter().map(|notice| audience.text(notice)).collect();
    body["notices"] = notices.iter().map(|notice| problem::notice_json(notice, audience)).collect();
    (problem::language_headers(audience), respond(&body)).into_response()
}

pub(crate) fn respond(body: &Value) -> Response {
    ([(CONTENT_TYPE, "application/json")], format!("{body}\n")).into_response()
}
