//! The JSON API for reading records.

use axum::Router;
use axum::body::Body;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::routing::{get, post};
use http::HeaderMap;
use moid_metadata::json;
use moid_resolver::View;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Answer, Authenticated, MoidPath, malformed, name, parse, record_or_tombstone, respond};
use crate::context::Context;
use crate::problem::Problem;

pub(super) fn routes() -> Router<Context> {
    Router::new()
        .route("/records", get(list))
        .route("/records/{moid}", get(read))
        .route("/records/{moid}/history", get(history))
        .route("/resolve", post(resolve))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Parameters {
    version: u32,
    source: bool,
    prefix: String,
    page_size: u32,
    page_token: String,
}

type Asked = Result<Query<Parameters>, QueryRejection>;

async fn read(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    asked: Asked,
    headers: HeaderMap,
) -> Answer {
    let Parameters { version, source, .. } = asked.map_err(malformed)?.0;
    let query = moid_resolver::Query { identifier: name(moid)?.parse()?, version, with_source: source };
    let view = context.outcomes().count(context.resolver.resolve(&caller, query).await)?;
    Ok(record_or_tombstone(&view, &headers))
}

async fn list(State(context): State<Context>, Authenticated(caller): Authenticated, asked: Asked) -> Answer {
    let Parameters { prefix, page_token, page_size, source, .. } = asked.map_err(malformed)?.0;
    let page = context.resolver.list(&caller, &prefix, &page_token, page_size, source).await?;
    Ok(respond(&json!({"records": records(&page.views), "next_page_token": page.next})))
}

/// `version` is the newest version wanted, and `next_version` continues from there.
async fn history(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    asked: Asked,
) -> Answer {
    let newest = Some(asked.map_err(malformed)?.version).filter(|version| *version != 0).unwrap_or(u32::MAX);
    let (views, next) = context.resolver.history(&caller, name(moid)?.parse()?, newest).await?;
    Ok(respond(&json!({"records": records(&views), "next_version": next})))
}

async fn resolve(State(context): State<Context>, Authenticated(caller): Authenticated, body: Body) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Batch {
        moids: Vec<String>,
    }
    let Batch { moids } = parse(body).await?;
    let results = context.resolver.resolve_many(&caller, &moids).await?.into_iter().map(|view| {
        match context.outcomes().count(view) {
            Ok(view) => json!({"record": json::record(&view.record())}),
            Err(refusal) => json!({"problem": Problem(refusal).to_json()}),
        }
    });
    Ok(respond(&json!({"results": results.collect::<Value>()})))
}

fn records(views: &[View]) -> Value {
    views.iter().map(|view| json::record(&view.record())).collect()
}
