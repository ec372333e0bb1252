//! The JSON API for exact look-ups.

use axum::extract::State;
use moid_metadata::json;
use moid_proto::v1::FindResponse;
use moid_resolver::Finder;
use serde_json::{Value, json};

use super::request::{Authenticated, Parameters};
use super::{Answer, respond};
use crate::context::Context;
use crate::finding;

pub(super) async fn find(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    asked: Parameters,
) -> Answer {
    let request = finding::request(&asked.text("identifier")?, &asked.text("url")?, &asked.text("sha256")?)?;
    let FindResponse { records, truncated, unreachable, incomplete, deliveries, more_deliveries } =
        Finder::new(&context.resolver).find(&caller, request).await?;
    Ok(respond(&json!({
        "records": records.iter().map(json::record).collect::<Value>(),
        "truncated": truncated, "partial": !unreachable.is_empty() || !incomplete.is_empty(),
        "unreachable": unreachable, "incomplete": incomplete,
        "deliveries": deliveries.iter().map(json::delivery).collect::<Value>(), "more_deliveries": more_deliveries,
    })))
}
