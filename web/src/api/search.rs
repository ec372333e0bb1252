//! The JSON API for search, and for the counts of what is public.

use axum::Router;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::routing::get;
use moid_metadata::json;
use moid_proto::v1::{Count, Facets, SearchRequest};
use moid_resolver::{Counts, Found, NodeCounts};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Answer, Authenticated, malformed, respond};
use crate::context::Context;

pub(super) fn routes() -> Router<Context> {
    Router::new().route("/search", get(search)).route("/counts", get(counts))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Parameters {
    q: String,
    node: String,
    class: String,
    profile: String,
    owner: String,
    from: String,
    until: String,
    page_size: u32,
    page_token: String,
    offset: u32,
}

async fn search(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    asked: Result<Query<Parameters>, QueryRejection>,
) -> Answer {
    let Parameters { q: query, node, class, profile, owner, from, until, page_size, page_token, offset } =
        asked.map_err(malformed)?.0;
    let request = SearchRequest { query, node, class, profile, owner, from, until, page_size, page_token, offset };
    let Found { views, next, total, facets, incomplete } = context.resolver.search(&caller, request).await?;
    let Facets { nodes, classes, profiles, owners, years } = facets;
    Ok(respond(&json!({
        "total": total,
        "records": views.iter().map(|view| json::record(&view.record())).collect::<Value>(),
        "next_page_token": next,
        "facets": {
            "node": list(&nodes), "class": list(&classes), "profile": list(&profiles), "owner": list(&owners),
            "year": list(&years),
        },
        "incomplete": incomplete,
    })))
}

async fn counts(State(context): State<Context>, _: Authenticated) -> Answer {
    let Counts { total, nodes, classes, months } = context.resolver.public_counts();
    let node = |it: &NodeCounts| json!({"value": it.node, "count": it.total, "classes": list(&it.classes)});
    let nodes: Value = nodes.iter().map(node).collect();
    Ok(respond(&json!({"total": total, "nodes": nodes, "classes": list(&classes), "months": list(&months)})))
}

fn list(counts: &[Count]) -> Value {
    counts.iter().map(|it| json!({"value": it.value, "count": it.count})).collect()
}
