//! The JSON API for data services, their certificates, and tracing.

use axum::body::Body;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use http::header::{CONTENT_TYPE, LOCATION};
use http::{HeaderMap, StatusCode};
use moid_metadata::json::{self, FileInput};
use moid_proto::v1::{self, FileDigest, ServiceReceipt, ServiceStatus};
use moid_proto::{Kind, Refusal, notice};
use moid_resolver::{Deliveries, Services, Tracer};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::request::{Authenticated, MoidPath, Parameters, bytes, from_json, name, parse, request_key};
use super::{Answer, respond, with_warnings};
use crate::context::Context;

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
    #[serde(default)]
    with_parts: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Reason {
    reason: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Revocation {
    reason: String,
    note: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct TakingBack {
    reason: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Renewal {
    until: String,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Approval {
    files: Vec<FileInput>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Delivery {
    files: Vec<FileInput>,
    product: String,
    time: String,
}

pub(super) async fn list(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    asked: Parameters,
) -> Answer {
    let status = asked.get("status")?.map(str::parse::<ServiceStatus>).transpose();
    let request = v1::ListServicesRequest {
        status: status.map_err(|error| Kind::Malformed.because(error))?.unwrap_or_default().into(),
        product: asked.text("product")?,
        user: asked.text("user")?,
        page_size: asked.number("page_size")?,
        before: asked.up_to("before", u64::MAX)?,
        application: 0,
    };
    let page = Services::new(&context.resolver).list(&caller, request).await?;
    let services: Value = page.services.iter().map(json::service).collect();
    Ok(respond(&json!({"services": services, "next_before": Some(page.next_before).filter(|next| *next != 0)})))
}

pub(super) async fn show(State(context): State<Context>, Authenticated(caller): Authenticated, id: MoidPath) -> Answer {
    let application = number(id)?;
    let request = v1::ListServicesRequest { application, ..Default::default() };
    let found = Services::new(&context.resolver).list(&caller, request).await?.services.pop();
    let service = found.ok_or_else(|| Kind::NotFound.because(notice!(APPLICATION_NOT_FOUND, application)))?;
    Ok(respond(&json::service(&service)))
}

pub(super) async fn apply(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let Application { products, user, purpose, from: first_day, until: last_day, kind, rights, with_parts } =
        parse(body).await?;
    let request_key = request_key(&headers);
    let request = v1::ApplyForServiceRequest {
        products,
        user,
        purpose,
        first_day,
        last_day,
        kind,
        rights,
        request_key,
        with_parts,
        refuse_doubts: false,
    };
    let look_up = |product| Services::new(&context.resolver).is_active_elsewhere(&caller, product);
    let receipt = context.registrar.services.apply_for_service(&caller, request, look_up).await?;
    let location = format!("{}/api/v1/services/{}", context.public_url, receipt.application);
    Ok((StatusCode::CREATED, [(LOCATION, location)], decided(&headers, receipt)).into_response())
}

pub(super) async fn approve(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    id: MoidPath,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let request = v1::ApproveServiceRequest {
        application: number(id)?,
        files: read(optional::<Approval>(body).await?.files)?,
        refuse_doubts: false,
    };
    Ok(decided(&headers, context.registrar.services.approve_service(caller, request).await?))
}

pub(super) async fn reject(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    id: MoidPath,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let request = v1::RejectServiceRequest { application: number(id)?, reason: parse::<Reason>(body).await?.reason };
    Ok(decided(&headers, context.registrar.services.reject_service(caller, request).await?))
}

pub(super) async fn take_back(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    id: MoidPath,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let request =
        v1::RejectServiceRequest { application: number(id)?, reason: optional::<TakingBack>(body).await?.reason };
    Ok(decided(&headers, context.registrar.services.take_back(caller, request).await?))
}

pub(super) async fn timeline(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    id: MoidPath,
) -> Answer {
    let timeline = Services::new(&context.resolver).timeline(&caller, number(id)?).await?;
    Ok(respond(&json!({"events": timeline.events.iter().map(json::service_event).collect::<Value>()})))
}

pub(super) async fn renew(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let request = v1::RenewServiceRequest {
        moid: name(moid)?,
        last_day: parse::<Renewal>(body).await?.until,
        refuse_doubts: false,
    };
    Ok(decided(&headers, context.registrar.services.renew_service(caller, request).await?))
}

pub(super) async fn shorten(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let request = v1::ShortenServiceRequest {
        moid: name(moid)?,
        last_day: parse::<Renewal>(body).await?.until,
        refuse_doubts: false,
    };
    Ok(decided(&headers, context.registrar.services.shorten_service(caller, request).await?))
}

pub(super) async fn deliver(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let Delivery { files, product, time } = optional(body).await?;
    let time_ms = json::delivery_time(&time).map_err(|fault| Kind::Invalid.because(fault))?;
    let request =
        v1::DeliverServiceRequest { moid: name(moid)?, files: read(files)?, product, time_ms, only_in_period: false };
    let forward = |node, request| Deliveries::new(&context.resolver).forward(&caller, node, request);
    Ok(decided(&headers, context.registrar.services.recording(&caller, forward).deliver(request).await?))
}

pub(super) async fn revoke(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let (moid, Revocation { reason, note }) = (name(moid)?, parse(body).await?);
    let request = v1::RevokeServiceRequest { moid, reason, note, refuse_doubts: false };
    Ok(decided(&headers, context.registrar.services.revoke_service(caller, request).await?))
}

pub(super) async fn certificate(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
) -> Answer {
    Ok(der(Services::new(&context.resolver).certificate(&caller, name(moid)?.parse()?).await?))
}

pub(super) async fn anchor(State(context): State<Context>) -> Response {
    der(context.registrar.membership.anchor())
}

pub(super) async fn trace(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    asked: Parameters,
) -> Answer {
    let request = v1::TraceRequest { moid: name(moid)?, depth: asked.number("depth")? };
    Ok(respond(&json::trace(&Tracer::new(&context.resolver).trace(&caller, request).await?)))
}

/// An empty body has no members.
async fn optional<T: Default + DeserializeOwned>(body: Body) -> Result<T, Refusal> {
    let body = bytes(body).await?;
    if body.is_empty() { Ok(T::default()) } else { from_json(&body) }
}

fn read(files: Vec<FileInput>) -> Result<Vec<FileDigest>, Refusal> {
    files.into_iter().map(|file| file.read().map_err(|fault| Kind::Malformed.because(fault))).collect()
}

fn number(path: MoidPath) -> Result<u64, Refusal> {
    let number = name(path)?.parse().ok().filter(|number| *number != 0);
    number.ok_or_else(|| Kind::Malformed.because(notice!(NOT_AN_APPLICATION_NUMBER)))
}

fn decided(headers: &HeaderMap, receipt: ServiceReceipt) -> Response {
    let (moid, status) = (Some(&receipt.moid).filter(|moid| !moid.is_empty()), receipt.status().word());
    let mut decision = json!({"application": receipt.application, "moid": moid, "status": status, "warnings": []});
    if !receipt.deliveries.is_empty() {
        decision["deliveries"] = receipt.deliveries.into();
    }
    with_warnings(decision, headers, &receipt.notices, &receipt.warnings)
}

pub(super) fn der(bytes: Vec<u8>) -> Response {
    ([(CONTENT_TYPE, "application/octet-stream")], bytes).into_response()
}
