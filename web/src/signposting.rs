//! FAIR Signposting: a record's typed links in the `Link` header of its page (RFC 8288), and all of them in a linkset
//! (RFC 9264). They are made from the caller's view.

use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::response::{IntoResponse, Response};
use http::header::{CONTENT_TYPE, LINK};
use http::{HeaderMap, HeaderName, HeaderValue};
use moid_metadata::write::{Format, Signpost, signposts};
use moid_proto::v1::Record;
use moid_proto::{Identifier, Moid, Refusal};
use serde_json::{Map, Value, json};

use crate::accept;

use crate::context::Context;
use crate::html::Visit;
use crate::problem::Problem;

const TEXT: &str = "application/linkset";
const JSON: &str = "application/linkset+json";
/// Proxies commonly have 4 KiB for all the headers of a response. What does not fit is in the linkset alone.
const HEADER_BYTES: usize = 2_500;

/// Adds the links to the response with a record's page. An earlier version's page has only `cite-as`, as all the others
/// lead to the current version.
pub(crate) fn add_to_page(response: &mut Response, visit: &Visit, record: &Record, is_pinned: bool) {
    let mut posts = signposts(record, &visit.writing(Format::JsonLd));
    if is_pinned {
        posts.truncate(1);
    } else if let Some(path) = path_of(record).filter(|_| !posts.is_empty()) {
        let target = format!("{}/linkset/{path}", visit.context.public_url);
        let linkset = |kind| Signpost { relation: "linkset", target: target.clone(), media_type: Some(kind) };
        posts.splice(1..1, [JSON, TEXT].map(linkset));
    }
    let mut links = Vec::new();
    let mut room = HEADER_BYTES;
    for link in posts.iter().map(|post| link(post, None)) {
        if let Some(left) = room.checked_sub(link.len() + 2) {
            room = left;
            links.push(link);
        }
    }
    if let Some(value) = HeaderValue::try_from(links.join(", ")).ok().filter(|value| !value.is_empty()) {
        response.headers_mut().append(LINK, value);
    }
}

/// The header that leads from a description of a record back to its page.
pub(crate) fn way_back(context: &Context, record: &Record) -> Option<[(HeaderName, HeaderValue); 1]> {
    let post = Signpost { relation: "describes", target: page_of(context, record)?, media_type: Some("text/html") };
    Some([(LINK, link(&post, None).try_into().ok()?)])
}

/// `GET /linkset/{moid}`, in JSON unless `Accept` prefers the text.
pub(crate) async fn linkset(
    visit: Visit,
    headers: HeaderMap,
    named: Result<Path<String>, PathRejection>,
) -> Result<Response, Problem> {
    let identifier: Identifier = named.map(|named| named.0).unwrap_or_default().parse().map_err(Refusal::from)?;
    let record = visit.context.resolver.resolve(&visit.caller, identifier.into()).await?.record();
    let page = page_of(&visit.context, &record).unwrap_or_default();
    let posts = signposts(&record, &visit.writing(Format::JsonLd));
    // Each link with its anchor: the page's own, and then those that lead back to the page.
    let mut links: Vec<_> = posts.iter().map(|post| (page.as_str(), post.clone())).collect();
    for post in &posts {
        let relation = match post.relation {
            "describedby" => "describes",
            "item" => "collection",
            _ => continue,
        };
        links.push((&post.target, Signpost { relation, target: page.clone(), media_type: Some("text/html") }));
    }
    let kind = accept::choose(&headers, [JSON, TEXT].map(|kind| (kind, kind)).into_iter()).unwrap_or(JSON);
    let body = if kind == JSON {
        in_json(&links).to_string()
    } else {
        links.iter().map(|(anchor, post)| link(post, Some(*anchor))).collect::<Vec<_>>().join(",\n")
    };
    Ok(visit.finish(([(CONTENT_TYPE, kind)], body + "\n").into_response()))
}

fn in_json(links: &[(&str, Signpost)]) -> Value {
    let mut contexts = Map::new();
    for (anchor, Signpost { relation, target, media_type }) in links {
        let mut link = json!({"href": target});
        if let Some(media_type) = media_type {
            link["type"] = json!(media_type);
        }
        let context = contexts.entry(*anchor).or_insert_with(|| json!({"anchor": anchor}));
        match &mut context[*relation] {
            Value::Array(targets) => targets.push(link),
            none => *none = json!([link]),
        }
    }
    json!({"linkset": contexts.into_iter().map(|(_, context)| context).collect::<Value>()})
}

fn link(Signpost { relation, target, media_type }: &Signpost, anchor: Option<&str>) -> String {
    let parameters = [("rel", Some(*relation)), ("type", *media_type), ("anchor", anchor)];
    let given = parameters.into_iter().filter_map(|(name, value)| Some(format!("; {name}=\"{}\"", value?)));
    format!("<{target}>{}", given.collect::<String>())
}

fn page_of(context: &Context, record: &Record) -> Option<String> {
    Some(format!("{}/{}?info", context.public_url, path_of(record)?))
}

fn path_of(record: &Record) -> Option<String> {
    Some(record.moid.parse::<Moid>().ok()?.to_path())
}
