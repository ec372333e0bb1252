//! The JSON API for search, and for the counts of what is public.

use axum::Extension;
use axum::extract::State;
use moid_metadata::json;
use moid_proto::v1::{Count, Excerpt, ExcerptPiece, Facets, Match, SearchRequest};
use moid_resolver::{Counts, Found, NodeCounts};
use serde_json::{Value, json};

use super::ignored::Ignored;
use super::request::{Authenticated, Parameters};
use super::{Answer, respond};
use crate::context::Context;

pub(super) async fn search(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    Extension(Ignored(ignored)): Extension<Ignored>,
    asked: Parameters,
) -> Answer {
    let request = SearchRequest {
        query: asked.text("q")?,
        node: asked.text("node")?,
        class: asked.text("class")?,
        profile: asked.text("profile")?,
        owner: asked.text("owner")?,
        from: asked.text("from")?,
        until: asked.text("until")?,
        prefix: asked.text("prefix")?,
        bbox: asked.text("bbox")?,
        datetime: asked.text("datetime")?,
        page_token: asked.text("page_token")?,
        page_size: asked.number("page_size")?,
        offset: asked.number("offset")?,
    };
    let Found { views, next, total, facets, incomplete, matches, .. } =
        context.resolver.search().find(&caller, request).await?;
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
        "matches": matches.iter().map(matched).collect::<Value>(),
        "ignored": ignored,
    })))
}

pub(super) async fn counts(State(context): State<Context>, _: Authenticated) -> Answer {
    let Counts { total, nodes, classes, months } = Counts::of(&context.resolver);
    let node = |it: &NodeCounts| json!({"value": it.node, "count": it.total, "classes": list(&it.classes)});
    let nodes: Value = nodes.iter().map(node).collect();
    Ok(respond(&json!({"total": total, "nodes": nodes, "classes": list(&classes), "months": list(&months)})))
}

fn list(counts: &[Count]) -> Value {
    counts.iter().map(|it| json!({"value": it.value, "count": it.count})).collect()
}

fn matched(Match { moid, excerpts }: &Match) -> Value {
    let piece = |ExcerptPiece { text, matched }: &ExcerptPiece| json!({"text": text, "matched": matched});
    let excerpt =
        |it: &Excerpt| json!({"element": it.element, "pieces": it.pieces.iter().map(piece).collect::<Value>()});
    json!({"moid": moid, "excerpts": excerpts.iter().map(excerpt).collect::<Value>()})
}
