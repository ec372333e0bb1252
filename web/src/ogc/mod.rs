//! OGC API Records: one catalogue of the records that are active and public, which is the same for every caller.
//! This file has the documents that lead to it.

mod items;

use axum::Router;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use http::header::CONTENT_TYPE;
use moid_proto::{Kind, Refusal, notice};
use serde_json::{Value, json};

use crate::api::{Answer, Parameters};
use crate::context::Context;
use crate::html::Visit;
use crate::problem::Problem;

const JSON: &str = "application/json";
const GEOJSON: &str = "application/geo+json";
const OPENAPI: &str = "application/vnd.oai.openapi+json;version=3.0";
const COLLECTION: &str = "/collections/records";
const ITEMS: &str = "/collections/records/items";
/// Below `http://www.opengis.net/spec/`.
const CONFORMANCE: [&str; 7] = [
    "ogcapi-common-1/1.0/conf/core",
    "ogcapi-features-1/1.0/conf/core",
    "ogcapi-features-1/1.0/conf/geojson",
    "ogcapi-features-1/1.0/conf/oas30",
    "ogcapi-records-1/1.0/conf/record-core",
    "ogcapi-records-1/1.0/conf/record-collection",
    "ogcapi-records-1/1.0/conf/json",
];

pub(crate) fn routes() -> Router<Context> {
    Router::new()
        .route("/ogc", get(landing))
        .route("/ogc/", get(landing))
        .route("/ogc/api", get(description))
        .route("/ogc/conformance", get(conformance))
        .route("/ogc/collections", get(collections))
        .route("/ogc/collections/records", get(collection))
        .route("/ogc/collections/records/items", get(items::list))
        .route("/ogc/collections/records/items/{*id}", get(items::one))
        .route("/ogc/{*rest}", get(async || Problem::from(Kind::NotFound.because(notice!(NO_SUCH_ROUTE)))))
}

async fn landing(State(context): State<Context>, asked: Parameters) -> Answer {
    let links = [
        link(&context, "self", "", JSON),
        link(&context, "service-desc", "/api", OPENAPI),
        link(&context, "conformance", "/conformance", JSON),
        link(&context, "data", "/collections", JSON),
        link(&context, "http://www.opengis.net/def/rel/ogc/1.0/ogc-catalog", COLLECTION, JSON),
    ];
    document(&asked, JSON, &json!({"title": title(&context), "links": links}))
}

async fn description(State(context): State<Context>, asked: Parameters) -> Answer {
    let mut api: Value = serde_json::from_str(include_str!("openapi.json")).expect("a scenario reads this file");
    api["info"]["version"] = env!("CARGO_PKG_VERSION").into();
    api["servers"] = json!([{"url": url(&context, "")}]);
    document(&asked, OPENAPI, &api)
}

async fn conformance(asked: Parameters) -> Answer {
    document(&asked, JSON, &json!({"conformsTo": CONFORMANCE.map(|it| format!("http://www.opengis.net/spec/{it}"))}))
}

async fn collections(State(context): State<Context>, asked: Parameters) -> Answer {
    let links = [link(&context, "self", "/collections", JSON)];
    document(&asked, JSON, &json!({"collections": [catalogue(&context)], "links": links}))
}

async fn collection(State(context): State<Context>, asked: Parameters) -> Answer {
    document(&asked, JSON, &catalogue(&context))
}

fn catalogue(context: &Context) -> Value {
    json!({
        "id": "records",
        "type": "Collection",
        "itemType": "record",
        "title": title(context),
        "description": "公开且有效的气象数字对象 (the meteorological digital objects that are public and active)",
        "links": [link(context, "self", COLLECTION, JSON), link(context, "items", ITEMS, GEOJSON)],
    })
}

fn title(context: &Context) -> String {
    format!("{} MOID", Visit::of_headers(context, &Default::default()).node_name(context.resolver.node()))
}

fn document(asked: &Parameters, media_type: &'static str, body: &Value) -> Answer {
    check(asked, &[])?;
    Ok(respond(media_type, body))
}

/// The standard has a parameter refused that the API does not describe. Every address takes `f=json`.
fn check(asked: &Parameters, known: &[&str]) -> Result<(), Refusal> {
    if let Some(name) = asked.names().find(|name| *name != "f" && !known.contains(name)) {
        let choices = notice::list(known.iter().chain(&["f"]));
        return Err(Kind::Malformed.because(notice!(PARAMETER_UNKNOWN, name, choices)));
    }
    match asked.get("f")? {
        None | Some("json") => Ok(()),
        Some(_) => Err(Kind::Malformed.because(notice!(PARAMETER_NOT_A_CHOICE, name = "f", choices = "json"))),
    }
}

fn respond(media_type: &'static str, body: &Value) -> Response {
    ([(CONTENT_TYPE, media_type)], format!("{body}\n")).into_response()
}

fn url(context: &Context, path: &str) -> String {
    format!("{}/ogc{path}", context.public_url)
}

fn link(context: &Context, relation: &str, path: &str, media_type: &str) -> Value {
    json!({"rel": relation, "href": url(context, path), "type": media_type})
}
