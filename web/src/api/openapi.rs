//! The description of the JSON API, in OpenAPI 3.1. Its operations are those of `routes`; the schemas and parameters
//! that they name are in `components.json`.

use std::sync::{Arc, LazyLock};

use axum::extract::State;
use axum::response::Response;
use http::Uri;
use serde_json::{Value, json};

use super::{ROOT, respond, routes};
use crate::context::Context;

static DOCUMENT: LazyLock<Value> = LazyLock::new(|| {
    let mut paths = json!({});
    for operation in routes::all() {
        paths[format!("{ROOT}{}", operation.path)][operation.method.as_str().to_lowercase()] = operation.description;
    }
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": "moid",
            "version": env!("CARGO_PKG_VERSION"),
            "description": "Registers and resolves meteorological digital object identifiers (QX/T 617). What a \
                caller sees of a record follows from its relationship to it. Answers may gain members in later releases.",
        },
        "security": [{}, {"token": []}],
        "paths": paths,
        "components": serde_json::from_str::<Value>(include_str!("components.json")).expect("a test reads this file"),
    })
});

/// The names that an operation takes in its query.
pub(super) fn query_parameters(operation: &Value) -> Arc<[String]> {
    let described = |parameter| {
        let place = Value::get(parameter, "$ref").and_then(|place| place.as_str()?.strip_prefix('#'));
        place.map_or(Some(parameter), |place| DOCUMENT.pointer(place))
    };
    let parameters = operation["parameters"].as_array().into_iter().flatten().filter_map(described);
    parameters.filter(|it| it["in"] == "query").filter_map(|it| Some(it["name"].as_str()?.to_owned())).collect()
}

pub(crate) async fn document(State(context): State<Context>) -> Response {
    let mut document = DOCUMENT.clone();
    // Only the path, so that a client stays with the host that it asked.
    document["servers"] = json!([{"url": context.public_url.parse::<Uri>().unwrap_or_default().path()}]);
    respond(&document)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_reference_leads_somewhere() {
        let text = DOCUMENT.to_string();
        let targets: Vec<_> = text.split("\"$ref\":\"#").skip(1).map(|rest| rest.split('"').next().unwrap()).collect();
        assert!(targets.len() > 100);
        targets.iter().for_each(|target| assert!(DOCUMENT.pointer(target).is_some(), "{target}"));
    }
}
