//! The query parameters that an operation does not know. Released programs may send any, so they are not refused; the
//! answer names them, since a filter that is ignored gives more than was asked for.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use http::{HeaderValue, Uri};

pub(crate) const HEADER: &str = "moid-ignored-parameters";
/// The names that an answer gives, and the characters of each.
const NAMES: usize = 20;
const NAME_CHARACTERS: usize = 40;

/// In a request's extensions.
#[derive(Clone)]
pub(super) struct Ignored(pub(super) Vec<String>);

pub(crate) fn unknown_parameters(uri: &Uri, is_known: impl Fn(&str) -> bool) -> Vec<String> {
    let mut names = Vec::new();
    for (name, _) in form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes()) {
        let shown: String = name.chars().take(NAME_CHARACTERS).collect();
        if !name.is_empty() && !is_known(&name) && names.len() < NAMES && !names.contains(&shown) {
            names.push(shown);
        }
    }
    names
}

pub(super) async fn name(State(known): State<Arc<[String]>>, mut request: Request, next: Next) -> Response {
    let names = unknown_parameters(request.uri(), |name| known.iter().any(|known| known == name));
    let encoded: Vec<String> =
        names.iter().map(|it| form_urlencoded::byte_serialize(it.as_bytes()).collect()).collect();
    request.extensions_mut().insert(Ignored(names));
    let mut response = next.run(request).await;
    if let Some(value) = HeaderValue::try_from(encoded.join(", ")).ok().filter(|value| !value.is_empty()) {
        response.headers_mut().insert(HEADER, value);
    }
    response
}
