//! The catalogue's records: a page of a search, and one by its `id`.

use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use http::HeaderMap;
use moid_ledger::blocking;
use moid_metadata::write::{self, Format, wcmp2};
use moid_proto::v1::SearchRequest;
use moid_proto::{Kind, Moid, Refusal, notice};
use moid_resolver::View;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};

use super::{COLLECTION, GEOJSON, ITEMS, JSON, check, link, respond};
use crate::api::{Answer, Parameters};
use crate::context::Context;
use crate::html::Visit;

/// The links to other pages carry the first five along.
const PARAMETERS: [&str; 7] = ["q", "bbox", "datetime", "prefix", "limit", "offset", "page_token"];
const DEFAULT_LIMIT: u32 = 10;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_').remove(b':');

pub(super) async fn list(State(context): State<Context>, asked: Parameters) -> Answer {
    check(&asked, &PARAMETERS)?;
    let (offset, page_token) = (asked.number("offset")?, asked.text("page_token")?);
    let page_size = if asked.get("limit")?.is_some() { asked.number("limit")? } else { DEFAULT_LIMIT };
    if page_size == 0 {
        return Err(Kind::Malformed.because(notice!(CATALOGUE_LIMIT_ZERO)).into());
    }
    let request = SearchRequest {
        query: asked.text("q")?,
        bbox: asked.text("bbox")?,
        datetime: asked.text("datetime")?,
        prefix: asked.text("prefix")?,
        page_token: page_token.clone(),
        page_size,
        offset,
        ..SearchRequest::default()
    };
    let found = context.resolver.search().find_public(request).await?;
    let page = |relation, (name, value): (&str, &str)| {
        let carried = PARAMETERS[..5].iter().filter_map(|name| Some((*name, asked.get(name).ok()??)));
        let pairs = carried.chain([(name, value)]).filter(|(_, value)| !value.is_empty());
        let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
        link(&context, relation, format!("{ITEMS}?{query}").trim_end_matches('?'), GEOJSON)
    };
    let mut links = vec![link(&context, "collection", COLLECTION, JSON)];
    if page_token.is_empty() {
        links.push(page("self", ("offset", &asked.text("offset")?)));
        links.extend((offset > 0).then(|| page("prev", ("offset", &offset.saturating_sub(page_size).to_string()))));
    } else {
        links.push(page("self", ("page_token", &page_token)));
    }
    links.extend((!found.next.is_empty()).then(|| page("next", ("page_token", &found.next))));

    let features = features(&context, found.views).await?;
    let mut body = json!({
        "type": "FeatureCollection",
        "numberMatched": found.total,
        "numberReturned": features.len(),
        "links": links,
    });
    body["features"] = features.into_iter().map(|(_, feature)| feature).collect();
    if found.incomplete {
        body["moid:incomplete"] = true.into();
    }
    Ok(respond(GEOJSON, &body))
}

/// The `id` is a MOID, or the identifier of WMO's form that a record has or is given.
pub(super) async fn one(
    State(context): State<Context>,
    id: Result<Path<String>, PathRejection>,
    asked: Parameters,
) -> Answer {
    check(&asked, &[])?;
    let Path(id) = id.map_err(|_| Kind::Malformed.because(notice!(PATH_NOT_UTF8)))?;
    let made = context.centre_id.as_ref().and_then(|centre| id.strip_prefix(&format!("urn:wmo:md:{centre}:")));
    let moid =
        made.map_or(id.as_str().into(), |path| percent_decode_str(path).decode_utf8_lossy()).parse::<Moid>().ok();
    let query = moid.as_ref().map_or_else(|| id.clone(), Moid::to_string);
    let missing = Kind::NotFound.because(notice!(CATALOGUE_RECORD_NOT_FOUND, id = &id));
    let found = match context.resolver.search().find_public(SearchRequest { query, ..Default::default() }).await {
        Err(refusal) if refusal.kind == Kind::Malformed => return Err(missing.into()),
        found => found?,
    };
    let is_meant = |(own, feature): &(String, Value)| feature["id"] == id || moid.is_some() && own.parse().ok() == moid;
    // Where several records claim an identifier of WMO's, it names the oldest of these hits.
    match features(&context, found.views).await?.into_iter().rfind(is_meant) {
        Some((_, feature)) => Ok(respond(GEOJSON, &feature)),
        None if found.incomplete => Err(Kind::Unavailable.because(notice!(SEARCH_MAY_MISS_MATCHES)).into()),
        None => Err(missing.into()),
    }
}

/// Each record's MOID and feature.
async fn features(context: &Context, views: Vec<View>) -> Result<Vec<(String, Value)>, Refusal> {
    let (context, setting) = (context.clone(), Visit::of_headers(context, &HeaderMap::new()).writing(Format::Wcmp2));
    blocking(move || Ok(views.iter().map(|view| feature(&context, &setting, view)).collect())).await
}

fn feature(context: &Context, setting: &write::Context, view: &View) -> (String, Value) {
    let record = view.record();
    let mut feature = wcmp2::feature(&record, setting);
    if let Some(links) = feature["links"].as_array_mut() {
        links.push(link(context, "self", &format!("{ITEMS}/{}", utf8_percent_encode(&record.moid, ESCAPED)), GEOJSON));
        links.push(link(context, "collection", COLLECTION, JSON));
    }
    (record.moid, feature)
}
