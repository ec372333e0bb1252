//! The page for an identifier that leads nowhere: what is wrong with it, or the nearest record above it.

use askama::Template;
use axum::response::Response;
use http::StatusCode;
use moid_proto::notice::codes;
use moid_proto::{Identifier, Kind, Notice, ParseError, Prefix, Refusal, moid_warnings};

use crate::html::Visit;

#[derive(Template)]
#[template(path = "pages/miss.html")]
struct Miss<'a> {
    visit: &'a Visit,
    text: String,
    fault: Option<Fault>,
    /// Such as a check character that does not fit.
    warnings: Vec<Notice>,
    nearest: Option<String>,
    /// The text is a node's or a class's arc, which can be browsed.
    is_arc: bool,
}

/// The text, cut around the wrong character.
struct Fault {
    before: String,
    wrong: char,
    after: String,
    cause: Notice,
}

/// The page for a refusal of a request about `text`.
pub(crate) fn explain(visit: &Visit, text: &str, refusal: Refusal) -> Response {
    match (refusal.kind, text.parse::<Identifier>()) {
        (Kind::Malformed, Err(error)) if !codes::SUFFIX_REFUSED.is(&refusal.notice) => malformed(visit, &error),
        (Kind::NotFound, Ok(identifier)) if is_miss_of(&refusal, &identifier) => {
            let warnings = match &identifier {
                Identifier::Named(moid) => moid_warnings(moid),
                Identifier::Numeric(_) => Vec::new(),
            };
            let (text, nearest) = (identifier.to_string(), refusal.nearest().map(str::to_owned));
            visit.render(StatusCode::NOT_FOUND, &Miss { visit, text, fault: None, warnings, nearest, is_arc: false })
        }
        _ => visit.refuse(refusal),
    }
}

/// Whether the record itself is missing, and not something of it, such as a version.
fn is_miss_of(refusal: &Refusal, identifier: &Identifier) -> bool {
    codes::NOT_FOUND.is(&refusal.notice) && refusal.notice.argument("name") == Some(&identifier.to_string())
}

pub(super) fn malformed(visit: &Visit, error: &ParseError) -> Response {
    let (text, mut characters) = (error.text().to_owned(), error.text().chars());
    let fault = Some(Fault {
        before: characters.by_ref().take(error.offset()).collect(),
        wrong: characters.next().unwrap_or('…'),
        after: characters.collect(),
        // The page marks the place, which the frame would say in words.
        cause: Notice { frames: Vec::new(), ..error.clone().into() },
    });
    let is_arc = text.parse::<Prefix>().is_ok();
    visit.render(StatusCode::BAD_REQUEST, &Miss { visit, text, fault, warnings: Vec::new(), nearest: None, is_arc })
}
