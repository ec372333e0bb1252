//! The JSON API under `/api/v1`, and how its routes read requests and write answers.

pub(crate) mod openapi;
mod reads;
mod search;
mod services;
mod writes;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::rejection::PathRejection;
use axum::extract::{FromRequestParts, Path};
use axum::response::{IntoResponse, Response};
use http::header::{CONTENT_TYPE, ETAG, IF_NONE_MATCH};
use http::request::Parts;
use http::{HeaderMap, StatusCode};
use moid_metadata::json;
use moid_proto::signing::{hex, sha256};
use moid_proto::{limits, v1};
use moid_registrar::{Caller, Kind, Refusal};
use moid_resolver::View;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::context::Context;
use crate::problem::{self, Problem};

/// JSON spends up to six bytes on a character that is three in a record.
const BODY_BYTES: usize = 4 * limits::RECORD_BYTES;

pub(crate) type Answer = Result<Response, Problem>;
type MoidPath = Result<Path<String>, PathRejection>;

/// The authenticated caller, as a handler's argument.
pub(crate) struct Authenticated(pub(crate) Caller);

impl FromRequestParts<Context> for Authenticated {
    type Rejection = Problem;

    async fn from_request_parts(head: &mut Parts, context: &Context) -> Result<Self, Problem> {
        Ok(Self(context.caller(head)?))
    }
}

pub(crate) fn routes() -> Router<Context> {
    reads::routes()
        .merge(writes::routes())
        .merge(search::routes())
        .merge(services::routes())
        .fallback(async || Problem(Kind::NotFound.because("the API has no such route")))
}

pub(crate) fn record_or_tombstone(view: &View, headers: &HeaderMap) -> Response {
    match view.record() {
        gone if gone.state() == v1::State::Withdrawn => problem::tombstone(&gone),
        _ => record(view, headers),
    }
}

pub(crate) fn record(view: &View, headers: &HeaderMap) -> Response {
    let record = view.record();
    let tag = entity_tag(view, record.version);
    let known = headers.get(IF_NONE_MATCH).and_then(|tags| tags.to_str().ok());
    if known.is_some_and(|tags| tags.contains(&tag)) {
        return (StatusCode::NOT_MODIFIED, [(ETAG, tag)]).into_response();
    }
    ([(ETAG, tag)], respond(&json::record(&record))).into_response()
}

/// The version, for `If-Match`, and a hash, because one version has a view for each relationship.
fn entity_tag(view: &View, version: u32) -> String {
    format!("\"{version}-{}\"", hex(&sha256(view.as_bytes())[..6]))
}

fn request_key(headers: &HeaderMap) -> String {
    let key = headers.get("idempotency-key").map(|key| String::from_utf8_lossy(key.as_bytes()));
    key.unwrap_or_default().trim_matches('"').to_owned()
}

async fn parse<T: DeserializeOwned>(body: Body) -> Result<T, Refusal> {
    serde_json::from_slice(&bytes(body).await?).map_err(malformed)
}

async fn bytes(body: Body) -> Result<Bytes, Refusal> {
    let too_large = |_| Kind::TooLarge.because("the body is cut short, or larger than 4 MiB; a record may have 1 MiB");
    axum::body::to_bytes(body, BODY_BYTES).await.map_err(too_large)
}

fn name(path: MoidPath) -> Result<String, Refusal> {
    Ok(path.map_err(malformed)?.0)
}

fn malformed(error: impl ToString) -> Refusal {
    Kind::Malformed.because(error.to_string())
}

pub(crate) fn respond(body: &Value) -> Response {
    ([(CONTENT_TYPE, "application/json")], format!("{body}\n")).into_response()
}
