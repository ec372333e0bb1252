//! The JSON API for reading records.

use axum::body::Body;
use axum::extract::State;
use axum::response::IntoResponse;
use http::HeaderMap;
use moid_ledger::ReadFace;
use moid_metadata::json;
use moid_resolver::{Bookmark, View};
use serde::Deserialize;
use serde_json::{Value, json};

use super::request::{Authenticated, MoidPath, Parameters, name, parse};
use super::{Answer, record_or_tombstone, respond};
use crate::context::Context;
use crate::problem::{self, Problem};

pub(super) async fn read(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    asked: Parameters,
    headers: HeaderMap,
) -> Answer {
    let (version, source) = (asked.number("version")?, asked.flag("source")?);
    let query = moid_resolver::Query { identifier: name(moid)?.parse()?, version, with_source: source };
    let view = context.outcomes().count(context.resolver.resolve(&caller, query).await)?;
    context.resolver.count(ReadFace::Http, &caller, [&view]);
    Ok(record_or_tombstone(&context, &view, &headers))
}

pub(super) async fn list(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    asked: Parameters,
) -> Answer {
    let (prefix, page_token) = (asked.text("prefix")?, asked.text("page_token")?);
    let (page_size, source) = (asked.number("page_size")?, asked.flag("source")?);
    let page = context.resolver.list(&caller, &prefix, &page_token, page_size, source).await?;
    let mut body = json!({"records": records(&page.views), "next_page_token": page.next});
    if let Some(Bookmark { epoch, position }) = page.current_to {
        (body["positions"], body["position"], body["epoch"]) = (page.positions.into(), position.into(), epoch.into());
    }
    Ok(respond(&body))
}

/// `version` is the newest version wanted, and `next_version` continues from there.
pub(super) async fn history(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    asked: Parameters,
) -> Answer {
    let newest = Some(asked.number("version")?).filter(|version| *version != 0).unwrap_or(u32::MAX);
    let (views, next) = context.resolver.history(&caller, name(moid)?.parse()?, newest).await?;
    Ok(respond(&json!({"records": records(&views), "next_version": next})))
}

pub(super) async fn resolve(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Batch {
        moids: Vec<String>,
    }
    let Batch { moids } = parse(body).await?;
    let views = moid_resolver::Batch::new(&context.resolver).resolve(&caller, &moids).await?;
    context.resolver.count(ReadFace::Http, &caller, views.iter().flatten());
    let audience = problem::audience(&headers);
    let language = views.iter().any(Result::is_err).then(|| problem::language_headers(audience));
    let results = views.into_iter().map(|view| match context.outcomes().count(view) {
        Ok(view) => json!({"record": json::record(&view.record())}),
        Err(refusal) => json!({"problem": Problem::from(refusal).to_json(context.base(), audience)}),
    });
    Ok((language, respond(&json!({"results": results.collect::<Value>()}))).into_response())
}

fn records(views: &[View]) -> Value {
    views.iter().map(|view| json::record(&view.record())).collect()
}
