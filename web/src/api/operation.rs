//! One operation of the API: its handler and its OpenAPI description, neither of which exists without the other.

use axum::handler::Handler;
use axum::routing::{MethodFilter, MethodRouter, on};
use http::{Method, StatusCode};
use serde_json::{Value, json};

use crate::context::Context;

/// What any operation can answer: a malformed request, a bad token, too many requests, or a node that is down.
const USUAL_PROBLEMS: [u16; 4] = [400, 401, 429, 503];
const WRITE_PROBLEMS: &[u16] = &[403, 404, 409, 412, 413, 422];

pub(super) struct Operation {
    pub(super) method: Method,
    pub(super) path: &'static str,
    pub(super) handler: MethodRouter<Context>,
    pub(super) description: Value,
}

impl Operation {
    pub(super) fn new<T: 'static>(
        method: Method,
        path: &'static str,
        handler: impl Handler<T, Context>,
        id: &str,
        summary: &str,
    ) -> Self {
        let filter = MethodFilter::try_from(method.clone()).expect("the table has only the usual methods");
        let description = json!({"operationId": id, "summary": summary});
        Self { method, path, handler: on(filter, handler), description }
            .taking(&[])
            .failing(&USUAL_PROBLEMS)
            .answering(414, json!({"description": "The path and query have 64 KiB or more. The answer has no body"}))
    }

    pub(super) fn taking(mut self, parameters: &[&str]) -> Self {
        self.description["parameters"] =
            parameters.iter().chain(&["Accept-Language"]).map(|name| reference("parameters", name)).collect();
        self
    }

    pub(super) fn with_body(mut self, schema: &str) -> Self {
        self.description["requestBody"] = json!({"required": true, "content": content("application/json", schema)});
        self
    }

    pub(super) fn with_optional_body(self, schema: &str) -> Self {
        let mut operation = self.with_body(schema);
        operation.description["requestBody"]["required"] = false.into();
        operation
    }

    pub(super) fn needing_token(mut self) -> Self {
        self.description["security"] = json!([{"token": []}]);
        self
    }

    pub(super) fn writing(self) -> Self {
        self.needing_token().failing(WRITE_PROBLEMS)
    }

    /// A change to the record in the path.
    pub(super) fn changing_record(self) -> Self {
        self.taking(&["moid", "If-Match", "If-None-Match"]).writing().giving(200, "Written")
    }

    /// A decision on the application or service that this parameter names.
    pub(super) fn deciding(self, parameter: &str) -> Self {
        self.taking(&[parameter]).writing().giving(200, "Decision")
    }

    pub(super) fn giving(self, status: u16, schema: &str) -> Self {
        self.answering(status, json!({"description": phrase(status), "content": content("application/json", schema)}))
    }

    pub(super) fn failing(self, statuses: &[u16]) -> Self {
        statuses.iter().fold(self, |operation, &status| {
            let content = content("application/problem+json", if status == 410 { "Tombstone" } else { "Problem" });
            operation.answering(status, json!({"description": phrase(status), "content": content}))
        })
    }

    pub(super) fn answering(mut self, status: u16, response: Value) -> Self {
        self.description["responses"][status.to_string()] = response;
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
