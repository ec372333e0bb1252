//! The JSON API for the changes under a prefix.

use axum::extract::State;
use moid_metadata::json;
use moid_proto::v1::ListChangesRequest;
use moid_proto::{Kind, ROOT, notice};
use moid_resolver::{Change, Watcher};
use serde_json::{Value, json};

use super::request::{Authenticated, Parameters};
use super::{Answer, respond};
use crate::context::Context;

pub(super) async fn list(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    asked: Parameters,
) -> Answer {
    let example = format!("{ROOT}.{}", context.resolver.node());
    let prefix = asked.get("prefix")?.ok_or_else(|| Kind::Malformed.because(notice!(PREFIX_NEEDED, example)))?;
    let request = ListChangesRequest {
        prefix: prefix.to_owned(),
        after: asked.get("after")?.map(|_| asked.up_to("after", u64::MAX)).transpose()?,
        epoch: asked.number("epoch")?,
        page_size: asked.number("page_size")?,
    };
    let page = Watcher::new(&context.resolver).page(&caller, request).await?;
    let changes: Value = page.changes.iter().map(change).collect();
    Ok(respond(
        &json!({"changes": changes, "position": page.next.position, "epoch": page.next.epoch, "more": page.has_more}),
    ))
}

fn change(Change { position, view, retracts, .. }: &Change) -> Value {
    match view {
        Some(view) => json!({"position": position, "record": json::record(&view.record())}),
        None => json!({"position": position, "retracts": retracts}),
    }
}
