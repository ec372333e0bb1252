//! What a request is for, as far as its head tells, so that a listener can choose what to turn away.

use http::{Method, Request};

#[derive(Clone, Copy)]
pub enum Purpose {
    /// Reads one record.
    Lookup,
    /// Any other read.
    Query,
    /// May change something.
    Write,
    /// Asks how the node is.
    Probe,
}

impl Purpose {
    pub fn of<B>(request: &Request<B>) -> Self {
        let path = request.uri().path();
        if !matches!(*request.method(), Method::GET | Method::HEAD) {
            if matches!(path, "/api/v1/resolve" | "/oai") { Self::Query } else { Self::Write }
        } else if path.starts_with("/1.") || path.rsplit('/').next().is_some_and(|last| last.starts_with("1.")) {
            Self::Lookup
        } else if matches!(path, "/healthz" | "/readyz" | "/metrics") {
            Self::Probe
        } else {
            Self::Query
        }
    }
}
