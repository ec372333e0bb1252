//! The JSON API for gateways: who they are, their question, and deliveries.

use axum::body::Body;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use http::{HeaderMap, Method};
use moid_metadata::json::{self, DeliveryInput};
use moid_proto::v1::{self, DeliveryResult};
use moid_proto::{Audience, Kind, Notice, Refusal, notice};
use moid_resolver::Deliveries;
use serde::Deserialize;
use serde_json::{Value, json};

use super::operation::Operation;
use super::request::{Authenticated, MoidPath, Parameters, name, parse};
use super::services::der;
use super::{Answer, respond};
use crate::context::Context;
use crate::problem;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Sent {
    deliveries: Vec<DeliveryInput>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NewGateway {
    organisation: String,
    #[serde(default)]
    prefix: String,
}

pub(super) fn operations() -> Vec<Operation> {
    let receipt = json!({"description": "A SignedReceipt in DER", "content": {"application/octet-stream": {}}});
    vec![
        Operation::new(Method::GET, "/records/{moid}/check", check, "check", "Whether a service allows a download now")
            .taking(&["moid", "checked_product", "checked_user"])
            .needing_token()
            .giving(200, "Check")
            .failing(&[409]),
        Operation::new(Method::POST, "/deliveries", record, "recordDeliveries", "Record deliveries, of any services")
            .with_body("SentDeliveries")
            .writing()
            .giving(200, "DeliveryResults"),
        Operation::new(Method::GET, "/deliveries", list, "listDeliveries", "The deliveries of a service, or of a file")
            .taking(&["service", "delivered_sha256", "page_size", "page_token"])
            .needing_token()
            .giving(200, "Deliveries")
            .failing(&[403, 404, 409, 422]),
        Operation::new(Method::GET, "/records/{moid}/receipt", self::receipt, "receipt", "A delivery's signed receipt")
            .taking(&["moid", "delivery"])
            .needing_token()
            .answering(200, receipt)
            .failing(&[403, 404, 409, 422]),
        Operation::new(Method::GET, "/gateways", gateways, "listGateways", "The gateways that concern the caller")
            .needing_token()
            .giving(200, "Gateways"),
        Operation::new(Method::POST, "/gateways", add_gateway, "addGateway", "Authorise a gateway")
            .with_body("NewGateway")
            .writing()
            .giving(200, "Gateway"),
        Operation::new(
            Method::POST,
            "/gateways/remove",
            remove_gateway,
            "removeGateway",
            "End a gateway's authorisation",
        )
        .with_body("NewGateway")
        .writing()
        .giving(200, "Gateway"),
    ]
}

async fn check(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    asked: Parameters,
    headers: HeaderMap,
) -> Answer {
    // A misspelt `user` would let any holder of the code through.
    if let Some(name) = asked.names().find(|name| !["product", "user"].contains(name)) {
        return Err(Kind::Malformed.because(notice!(CHECK_PARAMETER_UNKNOWN, name)).into());
    }
    let user = asked.get("user")?.map(str::to_owned);
    let request = v1::CheckServiceRequest { moid: name(moid)?, product: asked.text("product")?, user };
    let answer = Deliveries::new(&context.resolver).check(&caller, request).await?;
    let (mut body, audience) = (json::check(&answer), problem::audience(&headers));
    if let Some(reason) = &answer.reason {
        add_reason(&mut body, reason, audience);
    }
    Ok(in_language(&body, audience))
}

async fn record(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let read: Vec<_> = parse::<Sent>(body).await?.deliveries.into_iter().map(DeliveryInput::read).collect();
    let request =
        v1::RecordDeliveriesRequest { deliveries: read.iter().flatten().cloned().collect(), all_or_none: false };
    let forward = |node, request| Deliveries::new(&context.resolver).forward(&caller, node, request);
    let results = context.registrar.services.recording(&caller, forward).record(request).await?.results;
    let (mut results, audience) = (results.into_iter(), problem::audience(&headers));
    let shown = read.into_iter().map(|read| {
        let result =
            read.map_or_else(|fault| Kind::Malformed.because(fault).into(), |_| results.next().unwrap_or_default());
        result_json(result, audience)
    });
    Ok(in_language(&json!({"results": shown.collect::<Value>()}), audience))
}

async fn list(State(context): State<Context>, Authenticated(caller): Authenticated, asked: Parameters) -> Answer {
    let sha256 = asked.get("sha256")?.map(json::digest).transpose().map_err(|fault| Kind::Malformed.because(fault))?;
    let request = v1::ListDeliveriesRequest {
        moid: asked.text("service")?,
        sha256: sha256.unwrap_or_default(),
        page_size: asked.number("page_size")?,
        page_token: asked.text("page_token")?,
    };
    let page = Deliveries::new(&context.resolver).list(&caller, request).await?;
    let deliveries: Value = page.deliveries.iter().map(json::delivery).collect();
    let next = Some(page.next_page_token).filter(|next| !next.is_empty());
    Ok(respond(&json!({"deliveries": deliveries, "next_page_token": next})))
}

async fn receipt(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    asked: Parameters,
) -> Answer {
    let number =
        asked.text("delivery")?.parse().map_err(|_| Kind::Malformed.because(notice!(NOT_A_DELIVERY_NUMBER)))?;
    let request = v1::GetDeliveryReceiptRequest { moid: name(moid)?, number };
    Ok(der(Deliveries::new(&context.resolver).receipt(&caller, request).await?))
}

async fn gateways(State(context): State<Context>, Authenticated(caller): Authenticated) -> Answer {
    let gateways: Value = context.registrar.services.gateways(&caller)?.iter().map(json::gateway).collect();
    Ok(respond(&json!({"gateways": gateways})))
}

async fn add_gateway(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let added = context.registrar.services.add_gateway(caller, gateway(body).await?).await?;
    Ok(super::with_warnings(json::gateway(&added), &headers, &added.notices, &[]))
}

async fn remove_gateway(State(context): State<Context>, Authenticated(caller): Authenticated, body: Body) -> Answer {
    caller.authenticated()?;
    Ok(respond(&json::gateway(&context.registrar.services.remove_gateway(caller, gateway(body).await?).await?)))
}

async fn gateway(body: Body) -> Result<v1::GatewayRequest, Refusal> {
    let NewGateway { organisation, prefix } = parse(body).await?;
    Ok(v1::GatewayRequest { organisation, arc: prefix, refuse_doubts: false })
}

fn result_json(result: DeliveryResult, audience: Audience) -> Value {
    let mut shown = json::delivery_result(&result);
    if let Some(refusal) = result.refusal {
        add_reason(&mut shown, &Refusal::from(refusal).notice, audience);
    }
    shown
}

/// The members that a problem has for its notice.
fn add_reason(body: &mut Value, reason: &Notice, audience: Audience) {
    if let (Value::Object(body), Value::Object(members)) = (body, problem::notice_json(reason, audience)) {
        body.extend(members);
    }
}

fn in_language(body: &Value, audience: Audience) -> Response {
    (problem::language_headers(audience), respond(body)).into_response()
}
