//! schema.org in JSON-LD, as dataset search engines read it.

use moid_proto::v1::Value;
use serde_json::{Map, Value as Json, json};

use super::summary::Summary;
use crate::extent::WrittenBounds;
use crate::json;

/// The JSON, with `<` escaped so that it is safe inside a page's `<script>`.
pub(super) fn text(summary: &Summary) -> String {
    let record = summary.record;
    let mut object = Map::new();
    let mut put = |key: &str, mut values: Vec<Json>| match values.len() {
        0 => {}
        1 => object.extend([(key.to_owned(), values.remove(0))]),
        _ => object.extend([(key.to_owned(), Json::Array(values))]),
    };
    let texts = |name| summary.values(name).into_iter().map(json::value).collect::<Vec<_>>();
    put("@context", vec![json!("https://schema.org/")]);
    put("@type", vec![json!(summary.resource_type().schema_org)]);
    put("@id", summary.link.iter().map(|link| json!(link)).collect());
    let moid = json!({"@type": "PropertyValue", "propertyID": "MOID", "value": record.moid});
    put("identifier", Some(moid).filter(|_| !record.moid.is_empty()).into_iter().chain(texts("identifier")).collect());
    put("name", texts("title").into_iter().take(1).collect());
    put("alternateName", texts("title").into_iter().skip(1).collect());
    put("url", record.urls.iter().map(|url| json!(url)).collect());
    for name in ["creator", "contributor", "publisher"] {
        let agent = |value: &Value| {
            let is_person = name != "publisher" && summary.is_person(&value.text);
            json!({"@type": if is_person { "Person" } else { "Organization" }, "name": json::value(value)})
        };
        put(name, summary.values(name).into_iter().map(agent).collect());
    }
    for (key, name) in [
        ("description", "description"),
        ("keywords", "subject"),
        ("genre", "type"),
        ("encodingFormat", "format"),
        ("inLanguage", "language"),
        ("isBasedOn", "source"),
        ("citation", "relation"),
    ] {
        put(key, texts(name));
    }
    put("datePublished", summary.published().map(Json::from).into_iter().collect());
    let (periods, places) = summary.periods_and_places();
    put("temporalCoverage", periods.into_iter().map(Json::from).collect());
    put("spatialCoverage", places.into_iter().map(place).collect());
    let (licences, notices): (Vec<_>, Vec<_>) =
        summary.values("rights").into_iter().partition(|v| v.text.starts_with("http"));
    put("license", licences.iter().map(|value| json!(value.text)).collect());
    put("copyrightNotice", notices.into_iter().map(json::value).collect());
    let restrictions = summary.restrictions();
    let level = restrictions.contains_key("level").then(|| json!(format!("MOID level: {}", record.level())));
    put("conditionsOfAccess", level.into_iter().collect());
    put("creativeWorkStatus", restrictions.get("state").cloned().into_iter().collect());
    Json::Object(object).to_string().replace('<', "\\u003c")
}

fn place(text: &str) -> Json {
    let mut place = json!({"@type": "Place", "name": text});
    if let Some(WrittenBounds([west, south, east, north])) = WrittenBounds::of(text) {
        place["geo"] = json!({"@type": "GeoShape", "box": format!("{south} {west} {north} {east}")});
    }
    place
}
