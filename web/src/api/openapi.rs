//! The description of the JSON API, in OpenAPI 3.1. The operations are listed here; the schemas and parameters that
//! they name are in `components.json`.

use std::sync::LazyLock;

use axum::extract::State;
use axum::response::Response;
use http::{StatusCode, Uri};
use serde_json::{Value, json};

use crate::api::respond;
use crate::context::Context;

/// What any operation can answer: a malformed request, a bad token, too many requests, or a node that is down.
const USUAL_PROBLEMS: [u16; 4] = [400, 401, 429, 503];
const WRITE_PROBLEMS: &[u16] = &[403, 404, 409, 412, 413, 422];

static DOCUMENT: LazyLock<Value> = LazyLock::new(|| {
    let mut paths = json!({});
    for Operation { method, path, value } in records().into_iter().chain(services()) {
        paths[format!("/api/v1{path}")][method] = value;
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

struct Operation {
    method: &'static str,
    path: &'static str,
    value: Value,
}

pub(crate) async fn document(State(context): State<Context>) -> Response {
    let mut document = DOCUMENT.clone();
    // Only the path, so that a client stays with the host that it asked.
    document["servers"] = json!([{"url": context.public_url.parse::<Uri>().unwrap_or_default().path()}]);
    respond(&document)
}

fn records() -> Vec<Operation> {
    let change = |method, path, id, summary| {
        Operation::new(method, path, id, summary).taking(&["moid", "If-Match"]).writing().giving(200, "Written")
    };
    vec![
        Operation::new("get", "/records/{moid}", "resolve", "A record, as far as the caller may see it")
            .taking(&["moid", "version", "source", "If-None-Match"])
            .giving(200, "Record")
            .answering(304, json!({"description": "The caller's copy is current"}))
            .failing(&[404, 410]),
        Operation::new("post", "/resolve", "resolveMany", "A record or a problem for each identifier, in order")
            .with_body("Batch")
            .giving(200, "Results")
            .failing(&[413]),
        Operation::new("get", "/records", "list", "A page of the records at and under a prefix")
            .taking(&["prefix", "page_size", "page_token", "source"])
            .giving(200, "Page")
            .failing(&[404, 409]),
        Operation::new("get", "/records/{moid}/history", "history", "Versions, newest first, from `version` down")
            .taking(&["moid", "version"])
            .giving(200, "History")
            .failing(&[404]),
        Operation::new("get", "/records/{moid}/trace", "trace", "Sources, derived records and their services")
            .taking(&["moid", "depth"])
            .giving(200, "Trace")
            .failing(&[404]),
        Operation::new("get", "/search", "search", "A page of the records that match, best first")
            .taking(&["q", "node", "class", "profile", "owner", "from", "until", "page_size", "page_token", "offset"])
            .giving(200, "Found"),
        Operation::new("get", "/counts", "counts", "How many active public records there are").giving(200, "Counts"),
        Operation::new("post", "/records", "register", "Register a record")
            .taking(&["Idempotency-Key"])
            .with_body("Registration")
            .writing()
            .giving(201, "Written"),
        change("put", "/records/{moid}", "replace", "Replace the members that are given").with_body("Submission"),
        change("patch", "/records/{moid}", "update", "Replace the elements that are named").with_body("Submission"),
        change("post", "/records/{moid}/publish", "publish", "Make a reserved record active"),
        change("post", "/records/{moid}/withdraw", "withdraw", "Leave a tombstone").with_body("Withdrawal"),
        change("post", "/records/{moid}/transfer", "transfer", "Hand a record to another owner").with_body("Transfer"),
    ]
}

fn services() -> Vec<Operation> {
    let decision = |path, parameter, id, summary, body| {
        Operation::new("post", path, id, summary).taking(&[parameter]).with_body(body).writing().giving(200, "Decision")
    };
    let der = |what: &str| json!({"description": what, "content": {"application/octet-stream": {}}});
    let mut approve = decision("/services/{id}/approve", "id", "approve", "Approve an application", "Delivery");
    approve.value["requestBody"]["required"] = false.into();
    vec![
        Operation::new("get", "/services", "listServices", "The applications and services that concern the caller")
            .taking(&["status", "product", "user", "page_size", "before"])
            .needing_token()
            .giving(200, "Services")
            .failing(&[404]),
        Operation::new("get", "/services/{id}", "showService", "An application, and what became of it")
            .taking(&["id"])
            .needing_token()
            .giving(200, "Service")
            .failing(&[404]),
        Operation::new("post", "/services", "apply", "Apply for a service")
            .taking(&["Idempotency-Key"])
            .with_body("Application")
            .writing()
            .giving(201, "Decision"),
        approve,
        decision("/services/{id}/reject", "id", "reject", "Reject an application", "Reason"),
        decision("/records/{moid}/renew", "moid", "renew", "Move a service's last day", "Renewal"),
        decision("/records/{moid}/deliver", "moid", "deliver", "Add delivered files to a service", "Delivery"),
        decision("/records/{moid}/revoke", "moid", "revoke", "End a service", "Reason"),
        Operation::new("get", "/records/{moid}/certificate", "certificate", "A service's certificate, for its parties")
            .taking(&["moid"])
            .answering(200, der("A SignedCertificate in DER"))
            .failing(&[403, 404, 409, 422]),
        Operation::new("get", "/anchor", "anchor", "What certificates are checked against")
            .answering(200, der("The trust anchor in DER")),
    ]
}

impl Operation {
    fn new(method: &'static str, path: &'static str, id: &str, summary: &str) -> Self {
        Self { method, path, value: json!({"operationId": id, "summary": summary}) }.failing(&USUAL_PROBLEMS)
    }

    fn taking(mut self, parameters: &[&str]) -> Self {
        self.value["parameters"] = parameters.iter().map(|name| reference("parameters", name)).collect();
        self
    }

    fn with_body(mut self, schema: &str) -> Self {
        self.value["requestBody"] = json!({"required": true, "content": content("application/json", schema)});
        self
    }

    fn needing_token(mut self) -> Self {
        self.value["security"] = json!([{"token": []}]);
        self
    }

    fn writing(self) -> Self {
        self.needing_token().failing(WRITE_PROBLEMS)
    }

    fn giving(self, status: u16, schema: &str) -> Self {
        self.answering(status, json!({"description": phrase(status), "content": content("application/json", schema)}))
    }

    fn failing(self, statuses: &[u16]) -> Self {
        statuses.iter().fold(self, |operation, &status| {
            let content = content("application/problem+json", if status == 410 { "Tombstone" } else { "Problem" });
            operation.answering(status, json!({"description": phrase(status), "content": content}))
        })
    }

    fn answering(mut self, status: u16, response: Value) -> Self {
        self.value["responses"][status.to_string()] = response;
        self
    }
}

fn phrase(status: u16) -> Option<&'static str> {
    StatusCode::from_u16(status).ok()?.canonical_reason()
}

fn content(media_type: &str, schema: &str) -> Value {
    json!({media_type: {"schema": reference("schemas", schema)}})
}

fn reference(kind: &str, name: &str) -> Value {
    json!({"$ref": format!("#/components/{kind}/{name}")})
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::fs;

    use super::*;

    #[test]
    fn every_reference_leads_somewhere() {
        let text = DOCUMENT.to_string();
        let targets: Vec<_> = text.split("\"$ref\":\"#").skip(1).map(|rest| rest.split('"').next().unwrap()).collect();
        assert!(targets.len() > 100);
        targets.iter().for_each(|target| assert!(DOCUMENT.pointer(target).is_some(), "{target}"));
    }

    /// A router cannot list its routes, so they are read from the source.
    #[test]
    fn every_route_of_the_api_is_described() {
        let mut routes = BTreeSet::new();
        for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src/api")).unwrap().map(Result::unwrap) {
            for route in fs::read_to_string(file.path()).unwrap().split(".route(\"").skip(1) {
                let (path, handlers) = route.lines().next().unwrap().split_once('"').unwrap();
                let methods = ["get", "post", "put", "patch", "delete"].into_iter();
                routes
                    .extend(methods.filter(|it| handlers.contains(&format!("{it}("))).map(|it| (path.to_owned(), it)));
            }
        }
        let described = records().into_iter().chain(services()).map(|it| (it.path.to_owned(), it.method));
        assert_eq!(routes, described.collect());
    }
}
