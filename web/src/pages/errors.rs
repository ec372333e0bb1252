//! The catalogue of codes as pages. The `type` of every problem leads to one of them.

use askama::Template;
use axum::response::Response;
use http::StatusCode;
use moid_proto::notice::{Argument, Entry};
use moid_proto::{Audience, Face, Kind, Notice, notice};

use super::Named;
use crate::html::Visit;

#[derive(Template)]
#[template(path = "pages/errors.html")]
struct List<'a> {
    visit: &'a Visit,
    /// Each code with its text.
    codes: Vec<(&'static str, String)>,
}

#[derive(Template)]
#[template(path = "pages/error.html")]
struct Page<'a> {
    visit: &'a Visit,
    entry: &'static Entry,
    text: String,
    /// What a program is told, where that is something else.
    api_text: Option<String>,
}

pub(super) async fn list(visit: Visit) -> Response {
    let entries = Entry::all().iter().filter(|entry| !entry.is_frame());
    let codes = entries.map(|entry| (entry.code, visit.say(&specimen(entry)))).collect();
    visit.render(StatusCode::OK, &List { visit: &visit, codes })
}

pub(super) async fn show(visit: Visit, named: Named) -> Response {
    let code = named.map(|named| named.0).unwrap_or_default();
    let Some(entry) = Entry::find(&code).filter(|entry| !entry.is_frame()) else {
        return visit.refuse(Kind::NotFound.because(notice!(NO_SUCH_CODE, code)));
    };
    let notice = specimen(entry);
    let (text, for_programs) = (visit.say(&notice), Audience { face: Face::Api, ..visit.audience() }.text(&notice));
    let api_text = Some(for_programs).filter(|api_text| *api_text != text);
    visit.render(StatusCode::OK, &Page { visit: &visit, entry, text, api_text })
}

/// A notice with each argument's name in the place of its value.
fn specimen(entry: &Entry) -> Notice {
    let argument = |name: &&str| Argument { name: (*name).into(), value: format!("{{{name}}}"), ..Argument::default() };
    Notice { code: entry.code.into(), arguments: entry.arguments.iter().map(argument).collect(), ..Notice::default() }
}
