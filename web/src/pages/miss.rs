//! The page for an identifier that leads nowhere: what is wrong with it, or the nearest record above it.

use askama::Template;
use axum::response::Response;
use http::StatusCode;
use moid_proto::{Identifier, ParseError, Prefix};
use moid_registrar::{Kind, Refusal};

use crate::html::Visit;

#[derive(Template)]
#[template(path = "pages/miss.html")]
struct Miss<'a> {
    visit: &'a Visit,
    text: String,
    fault: Option<Fault>,
    /// Such as a check character that does not fit.
    warnings: Vec<String>,
    nearest: Option<String>,
    /// The text is a node's or a class's arc, which can be browsed.
    is_arc: bool,
}

/// The text, cut around the wrong character.
struct Fault {
    before: String,
    wrong: char,
    after: String,
    cause: String,
}

/// The page for a refusal of a request about `text`.
pub(crate) fn explain(visit: &Visit, text: &str, refusal: Refusal) -> Response {
    match (refusal.kind, text.parse::<Identifier>()) {
        (Kind::Malformed, Err(error)) => malformed(visit, &error),
        (Kind::NotFound, Ok(identifier)) if refusal.to_string().starts_with(&identifier.to_string()) => {
            let (text, warnings, nearest) =
                (identifier.to_string(), identifier.warnings(), refusal.nearest().map(str::to_owned));
            visit.render(StatusCode::NOT_FOUND, &Miss { visit, text, fault: None, warnings, nearest, is_arc: false })
        }
        _ => visit.refuse(refusal),
    }
}

pub(super) fn malformed(visit: &Visit, error: &ParseError) -> Response {
    let (text, mut characters) = (error.text().to_owned(), error.text().chars());
    let fault = Some(Fault {
        before: characters.by_ref().take(error.offset()).collect(),
        wrong: characters.next().unwrap_or('…'),
        after: characters.collect(),
        cause: visit.t(error.cause_zh(), error.cause()),
    });
    let is_arc = text.parse::<Prefix>().is_ok();
    visit.render(StatusCode::BAD_REQUEST, &Miss { visit, text, fault, warnings: Vec::new(), nearest: None, is_arc })
}
