//! The JSON API for reviews by a second person. Their rules are set like the node's other settings, and not here.

use axum::body::Body;
use axum::extract::State;
use http::Method;
use moid_metadata::json;
use moid_proto::v1::{self, Receipt};
use serde::Deserialize;
use serde_json::{Value, json};

use super::operation::Operation;
use super::request::{Authenticated, MoidPath, Parameters, name, parse};
use super::{Answer, respond};
use crate::context::Context;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Approval {
    #[serde(deserialize_with = "json::whole")]
    version: u32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SendingBack {
    #[serde(deserialize_with = "json::whole")]
    version: u32,
    reason: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ApprovalOfAll {
    #[serde(default)]
    prefix: String,
    #[serde(deserialize_with = "json::whole")]
    position: u64,
}

pub(super) fn operations() -> Vec<Operation> {
    let deciding =
        |operation: Operation, body| operation.taking(&["moid"]).with_body(body).writing().giving(200, "Reviewed");
    vec![
        Operation::new(
            Method::GET,
            "/reviews",
            list,
            "listReviews",
            "The caller's records that wait for a second person",
        )
        .taking(&["optional_prefix", "sent_back", "page_size", "reviews_offset"])
        .needing_token()
        .giving(200, "Reviews"),
        Operation::new(Method::POST, "/reviews/approve", approve_all, "approveReviews", "Approve all that a list had")
            .with_body("ApprovalOfAll")
            .writing()
            .giving(200, "AllApproved"),
        deciding(
            Operation::new(
                Method::POST,
                "/records/{moid}/approve",
                approve,
                "approveReview",
                "Approve the version that waits",
            ),
            "ReviewApproval",
        ),
        deciding(
            Operation::new(
                Method::POST,
                "/records/{moid}/send-back",
                send_back,
                "sendBack",
                "Send it back to its authors",
            ),
            "SendingBack",
        ),
    ]
}

async fn list(State(context): State<Context>, Authenticated(caller): Authenticated, asked: Parameters) -> Answer {
    let request = v1::ListReviewsRequest {
        prefix: asked.text("prefix")?,
        sent_back: asked.flag("sent_back")?,
        page_size: asked.number("page_size")?,
        offset: asked.number("offset")?,
    };
    let page = context.registrar.reviews.list(caller, request).await?;
    let reviews: Value = page.reviews.iter().map(json::review).collect();
    Ok(respond(
        &json!({"reviews": reviews, "total": page.total, "decidable": page.decidable, "position": page.position}),
    ))
}

async fn approve(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let request = v1::ApproveReviewRequest { moid: name(moid)?, version: parse::<Approval>(body).await?.version };
    reviewed(context.registrar.reviews.approve(caller, request).await?)
}

async fn send_back(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    let SendingBack { version, reason } = parse(body).await?;
    reviewed(
        context.registrar.reviews.send_back(caller, v1::SendBackRequest { moid: name(moid)?, version, reason }).await?,
    )
}

async fn approve_all(State(context): State<Context>, Authenticated(caller): Authenticated, body: Body) -> Answer {
    caller.authenticated()?;
    let ApprovalOfAll { prefix, position } = parse(body).await?;
    let done = context.registrar.reviews.approve_all(caller, v1::ApproveAllReviewsRequest { prefix, position }).await?;
    Ok(respond(&json!({"approved": done.approved, "left": done.left})))
}

fn reviewed(receipt: Receipt) -> Answer {
    Ok(respond(&json!({"moid": receipt.moid, "version": receipt.version, "state": receipt.state().word()})))
}
