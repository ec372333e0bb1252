//! The JSON API for data services, their certificates, and tracing.

use axum::Router;
use axum::body::Body;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use http::header::{CONTENT_TYPE, LOCATION};
use http::{HeaderMap, StatusCode};
use moid_metadata::json;
use moid_proto::v1::{self, FileDigest, ServiceReceipt, ServiceStatus};
use moid_registrar::{Kind, Refusal};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Answer, Authenticated, MoidPath, bytes, malformed, name, parse, request_key, respond};
use crate::context::Context;

pub(super) fn routes() -> Router<Context> {
    Router::new()
        .route("/services", get(list).post(apply))
        .route("/services/{id}", get(show))
        .route("/services/{id}/approve", post(approve))
        .route("/services/{id}/reject", post(reject))
        .route("/records/{moid}/renew", post(renew))
        .route("/records/{moid}/deliver", post(deliver))
        .route("/records/{moid}/revoke", post(revoke))
        .route("/records/{moid}/certificate", get(certificate))
        .route("/records/{moid}/trace", get(trace))
        .route("/anchor", get(anchor))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Parameters {
    status: Option<String>,
    product: String,
    user: String,
    page_size: u32,
    before: u64,
    depth: u32,
}

type Asked = Result<Query<Parameters>, QueryRejection>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Application {
    products: Vec<String>,
    user: String,
    purpose: String,
    from: String,
    until: String,
    #[serde(default)]
    kind: String,
    #[serde(default)]
    rights: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Reason {
    reason: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Renewal {
    until: String,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Delivery {
    files: Vec<File>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    name: String,
    size: serde_json::Number,
    sha256: String,
}

async fn list(State(context): State<Context>, Authenticated(caller): Authenticated, asked: Asked) -> Answer {
    let Parameters { status, product, user, page_size, before, .. } = asked.map_err(malformed)?.0;
    let status: Option<ServiceStatus> = status.map(|word| word.parse()).transpose().map_err(malformed)?;
    let status = status.unwrap_or_default().into();
    let request = v1::ListServicesRequest { status, product, user, page_size, before, application: 0 };
    let page = context.resolver.services(&caller, request).await?;
    let services: Value = page.services.iter().map(json::service).collect();
    Ok(respond(&json!({"services": services, "next_before": Some(page.next_before).filter(|next| *next != 0)})))
}

async fn show(State(context): State<Context>, Authenticated(caller): Authenticated, id: MoidPath) -> Answer {
    let application = number(id)?;
    let request = v1::ListServicesRequest { application, ..Default::default() };
    let found = context.resolver.services(&caller, request).await?.services.pop();
    Ok(respond(&json::service(&found.ok_or_else(|| Refusal::not_found(&format!("application {application}"), None))?)))
}

async fn apply(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let Application { products, user, purpose, from: first_day, until: last_day, kind, rights } = parse(body).await?;
    let request_key = request_key(&headers);
    let request =
        v1::ApplyForServiceRequest { products, user, purpose, first_day, last_day, kind, rights, request_key };
    let receipt = context.resolver.apply_for_service(&context.registrar, caller, request).await?;
    let location = format!("{}/api/v1/services/{}", context.public_url, receipt.application);
    Ok((StatusCode::CREATED, [(LOCATION, location)], decided(receipt)).into_response())
}

async fn approve(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    id: MoidPath,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let request = v1::ApproveServiceRequest { application: number(id)?, files: files(body).await? };
    Ok(decided(context.registrar.services.approve_service(caller, request).await?))
}

async fn reject(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    id: MoidPath,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let request = v1::RejectServiceRequest { application: number(id)?, reason: parse::<Reason>(body).await?.reason };
    Ok(decided(context.registrar.services.reject_service(caller, request).await?))
}

async fn renew(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let request = v1::RenewServiceRequest { moid: name(moid)?, last_day: parse::<Renewal>(body).await?.until };
    Ok(decided(context.registrar.services.renew_service(caller, request).await?))
}

async fn deliver(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let request = v1::DeliverServiceRequest { moid: name(moid)?, files: files(body).await? };
    Ok(decided(context.registrar.services.deliver_service(caller, request).await?))
}

async fn revoke(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let request = v1::RevokeServiceRequest { moid: name(moid)?, reason: parse::<Reason>(body).await?.reason };
    Ok(decided(context.registrar.services.revoke_service(caller, request).await?))
}

async fn certificate(State(context): State<Context>, Authenticated(caller): Authenticated, moid: MoidPath) -> Answer {
    Ok(der(context.resolver.certificate(&caller, name(moid)?.parse()?).await?))
}

async fn anchor(State(context): State<Context>) -> Response {
    der(context.registrar.membership.anchor())
}

async fn trace(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    asked: Asked,
) -> Answer {
    let request = v1::TraceRequest { moid: name(moid)?, depth: asked.map_err(malformed)?.depth };
    Ok(respond(&json::trace(&context.resolver.trace(&caller, request).await?)))
}

/// An empty body has no files.
async fn files(body: Body) -> Result<Vec<FileDigest>, Refusal> {
    let body = bytes(body).await?;
    let delivery =
        if body.is_empty() { Delivery::default() } else { serde_json::from_slice(&body).map_err(malformed)? };
    let digest = |File { name, size, sha256 }| {
        // JSON has one kind of number, and some writers spell a whole one as 389.0.
        let whole = size.as_f64().filter(|size| size.fract() == 0.0 && (0.0..u64::MAX as f64).contains(size));
        let size = size.as_u64().or(whole.map(|size| size as u64));
        let size = size.ok_or_else(|| Kind::Malformed.because("a file's size is a whole number of bytes"))?;
        let digits: Option<Vec<u32>> = sha256.chars().map(|digit| digit.to_digit(16)).collect();
        let digits = digits.filter(|digits| digits.len() == 64);
        let digits = digits.ok_or_else(|| Kind::Malformed.because("a file's sha256 has 64 hexadecimal digits"))?;
        Ok(FileDigest { name, size, sha256: digits.chunks(2).map(|pair| (pair[0] << 4 | pair[1]) as u8).collect() })
    };
    delivery.files.into_iter().map(digest).collect()
}

fn number(path: MoidPath) -> Result<u64, Refusal> {
    let number = name(path)?.parse().ok().filter(|number| *number != 0);
    number.ok_or_else(|| Kind::Malformed.because("give an application's number; a service's MOID is under /records"))
}

fn decided(receipt: ServiceReceipt) -> Response {
    let (moid, status) = (Some(&receipt.moid).filter(|moid| !moid.is_empty()), receipt.status().word());
    respond(&json!({"application": receipt.application, "moid": moid, "status": status, "warnings": receipt.warnings}))
}

fn der(bytes: Vec<u8>) -> Response {
    ([(CONTENT_TYPE, "application/octet-stream")], bytes).into_response()
}
