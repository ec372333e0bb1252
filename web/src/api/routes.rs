//! The table of the API's operations. The router and the OpenAPI description are both made from it.

use http::Method;
use serde_json::json;

use super::operation::Operation;
use super::{deliveries, find, links, proofs, reads, reports, reviews, search, service_import, services, writes};

pub(super) fn all() -> Vec<Operation> {
    let groups = [
        records(),
        data_services(),
        deliveries::operations(),
        links::operations(),
        proofs::operations(),
        reports::operations(),
        reviews::operations(),
    ];
    groups.into_iter().flatten().collect()
}

fn records() -> Vec<Operation> {
    vec![
        Operation::new(
            Method::GET,
            "/records/{moid}",
            reads::read,
            "resolve",
            "A record, as far as the caller may see it",
        )
        .taking(&["moid", "version", "source", "If-Match", "If-None-Match"])
        .giving(200, "Record")
        .answering(304, json!({"description": "The caller's copy is current"}))
        .failing(&[404, 410, 412]),
        Operation::new(
            Method::POST,
            "/resolve",
            reads::resolve,
            "resolveMany",
            "A record or a problem for each identifier, in order",
        )
        .with_body("Batch")
        .giving(200, "Results")
        .failing(&[413]),
        Operation::new(Method::GET, "/records", reads::list, "list", "A page of the records at and under a prefix")
            .taking(&["prefix", "page_size", "page_token", "source"])
            .giving(200, "Page")
            .failing(&[404, 409]),
        Operation::new(
            Method::GET,
            "/changes",
            super::changes::list,
            "changes",
            "A page of the changes under a prefix",
        )
        .taking(&["changes_prefix", "after", "epoch", "page_size"])
        .giving(200, "Changes")
        .failing(&[404, 409]),
        Operation::new(
            Method::GET,
            "/records/{moid}/history",
            reads::history,
            "history",
            "Versions, newest first, from `version` down",
        )
        .taking(&["moid", "version"])
        .giving(200, "History")
        .failing(&[404]),
        Operation::new(
            Method::GET,
            "/records/{moid}/trace",
            services::trace,
            "trace",
            "Sources, derived records and their services",
        )
        .taking(&["moid", "depth"])
        .giving(200, "Trace")
        .failing(&[404]),
        Operation::new(
            Method::GET,
            "/search",
            search::search,
            "search",
            "A page of the records that match, best first",
        )
        .taking(&[
            "q",
            "node",
            "class",
            "profile",
            "owner",
            "from",
            "until",
            "search_prefix",
            "bbox",
            "datetime",
            "page_size",
            "page_token",
            "offset",
        ])
        .giving(200, "Found"),
        Operation::new(Method::GET, "/find", find::find, "find", "The records of any node that have exactly one value")
            .taking(&["identifier", "url", "sha256"])
            .giving(200, "Matches"),
        Operation::new(Method::GET, "/counts", search::counts, "counts", "How many active public records there are")
            .giving(200, "Counts"),
        Operation::new(Method::POST, "/records", writes::register, "register", "Register a record")
            .taking(&["Idempotency-Key"])
            .with_body("Registration")
            .writing()
            .giving(201, "Written"),
        Operation::new(
            Method::PUT,
            "/records/{moid}",
            writes::replace,
            "replace",
            "Replace the members that are given",
        )
        .changing_record()
        .with_body("Submission"),
        Operation::new(
            Method::PATCH,
            "/records/{moid}",
            writes::patch,
            "update",
            "Replace the elements that are named",
        )
        .changing_record()
        .with_body("Submission"),
        Operation::new(
            Method::POST,
            "/records/{moid}/publish",
            writes::publish,
            "publish",
            "Make a reserved record active",
        )
        .changing_record(),
        Operation::new(Method::POST, "/records/{moid}/withdraw", writes::withdraw, "withdraw", "Leave a tombstone")
            .changing_record()
            .with_body("Withdrawal"),
        Operation::new(
            Method::POST,
            "/records/{moid}/transfer",
            writes::transfer,
            "transfer",
            "Hand a record to another owner",
        )
        .changing_record()
        .with_body("Transfer"),
    ]
}

fn data_services() -> Vec<Operation> {
    let der = |what: &str| json!({"description": what, "content": {"application/octet-stream": {}}});
    vec![
        Operation::new(
            Method::GET,
            "/services",
            services::list,
            "listServices",
            "The applications and services that concern the caller",
        )
        .taking(&["status", "product", "user", "page_size", "before"])
        .needing_token()
        .giving(200, "Services")
        .failing(&[404]),
        Operation::new(
            Method::GET,
            "/services/{id}",
            services::show,
            "showService",
            "An application, and what became of it",
        )
        .taking(&["id"])
        .needing_token()
        .giving(200, "Service")
        .failing(&[404]),
        Operation::new(Method::POST, "/services", services::apply, "apply", "Apply for a service")
            .taking(&["Idempotency-Key"])
            .with_body("Application")
            .writing()
            .giving(201, "Decision"),
        Operation::new(
            Method::POST,
            "/services/import",
            service_import::import,
            "importServices",
            "Move in the services of an earlier system",
        )
        .with_body("ServiceImport")
        .writing()
        .giving(200, "ImportedServices"),
        Operation::new(Method::POST, "/services/{id}/approve", services::approve, "approve", "Approve an application")
            .deciding("id")
            .with_optional_body("Approval"),
        Operation::new(Method::POST, "/services/{id}/reject", services::reject, "reject", "Reject an application")
            .deciding("id")
            .with_body("Reason"),
        Operation::new(
            Method::POST,
            "/services/{id}/take-back",
            services::take_back,
            "takeBack",
            "End one's own application",
        )
        .deciding("id")
        .with_optional_body("TakingBack"),
        Operation::new(
            Method::GET,
            "/services/{id}/timeline",
            services::timeline,
            "timeline",
            "What was done, when and by whom",
        )
        .taking(&["id"])
        .needing_token()
        .giving(200, "Timeline")
        .failing(&[404]),
        Operation::new(
            Method::POST,
            "/records/{moid}/shorten",
            services::shorten,
            "shorten",
            "Make a service end sooner",
        )
        .deciding("moid")
        .with_body("Renewal"),
        Operation::new(Method::POST, "/records/{moid}/renew", services::renew, "renew", "Move a service's last day")
            .deciding("moid")
            .with_body("Renewal"),
        Operation::new(
            Method::POST,
            "/records/{moid}/deliver",
            services::deliver,
            "deliver",
            "Record files as deliveries of a service, all or none",
        )
        .deciding("moid")
        .with_body("Delivery"),
        Operation::new(Method::POST, "/records/{moid}/revoke", services::revoke, "revoke", "End a service")
            .deciding("moid")
            .with_body("Revocation"),
        Operation::new(
            Method::GET,
            "/records/{moid}/certificate",
            services::certificate,
            "certificate",
            "A service's certificate, for its parties",
        )
        .taking(&["moid"])
        .answering(200, der("A SignedCertificate in DER"))
        .failing(&[403, 404, 409, 422]),
        Operation::new(Method::GET, "/anchor", services::anchor, "anchor", "What certificates are checked against")
            .answering(200, der("The trust anchor in DER")),
    ]
}
