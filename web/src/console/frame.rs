//! What surrounds every page of the console: its sections, and the word on what was just done or refused.

use askama::Template;
use axum::response::Response;
use http::StatusCode;
use http::header::SET_COOKIE;
use moid_proto::Refusal;

use super::sections::{self, Tab};
use super::staff::Staff;
use super::success::Success;
use crate::html::Visit;
use crate::problem;

/// Rows in a page of a list.
pub(super) const ROWS: usize = 50;

pub(super) struct Page {
    /// The path of its section, below `/console`.
    section: &'static str,
    title: String,
    body: String,
    /// The browser loads it again every other second.
    pub(super) refreshes: bool,
}

/// What became of the form that led to a page.
pub(super) enum FormResult {
    None,
    Refused(Refusal),
}

/// Links to the first page of a list and to the next, where there are such.
#[derive(Template)]
#[template(path = "console/pager.html")]
pub(super) struct Pager<'a> {
    visit: &'a Visit,
    first: Option<String>,
    next: Option<String>,
}

#[derive(Template)]
#[template(path = "console/frame.html")]
struct Frame<'a> {
    visit: &'a Visit,
    staff: &'a Staff,
    page: Page,
    success: Option<Success>,
    refusal: Option<Refusal>,
}

impl Page {
    pub(super) fn new(section: &'static str, title: &str, body: &impl Template) -> Self {
        Self { section, title: title.to_owned(), body: body.to_string(), refreshes: false }
    }
}

impl Staff {
    /// A refused form gets the status that the API would give.
    pub(super) fn show(&self, page: Result<Page, Refusal>, result: FormResult) -> Response {
        let page = match page {
            Ok(page) => page,
            Err(refusal) => {
                return self.refuse(match result {
                    FormResult::Refused(of_form) if of_form.in_doubt => of_form,
                    _ => refusal,
                });
            }
        };
        let (status, success, refusal) = match result {
            FormResult::None => (StatusCode::OK, self.success.clone(), None),
            FormResult::Refused(refusal) => (problem::status(&refusal), None, Some(refusal)),
        };
        let is_in_doubt = refusal.as_ref().inspect(|refusal| self.note_refusal(refusal)).is_some_and(|it| it.in_doubt);
        let mut response = self.render(status, &Frame { visit: self, staff: self, page, success, refusal });
        response.headers_mut().extend(self.csrf.cookie.clone().map(|cookie| (SET_COOKIE, cookie)));
        if is_in_doubt {
            response.extensions_mut().insert(problem::InDoubt);
        }
        response
    }

    /// Leads on to a link of this visit, so that reloading does not send the form again. That page says `what` was
    /// done, and the warnings.
    pub(super) fn succeeded(&self, link: &str, what: &str, warnings: &[String]) -> Response {
        let mark = match link.split_once('?') {
            Some((_, query)) if query.ends_with("done=1") => "",
            Some(_) => "&done=1",
            None => "?done=1",
        };
        let mut response = self.redirect(&format!("{link}{mark}"));
        let success = Success { what: what.to_owned(), warnings: warnings.to_vec() };
        response.headers_mut().extend(success.cookie(self).map(|cookie| (SET_COOKIE, cookie)));
        response
    }

    /// `from` is where the next page starts, if there is one. The query's other parameters are kept.
    pub(super) fn pager(&self, path: &str, from: Option<String>) -> Pager<'_> {
        let kept = self.query.0.iter().filter(|(name, _)| name != "from" && name != "done");
        let link = |from: &str| {
            let query = kept.clone().map(|(name, value)| (name.as_str(), value.as_str())).chain([("from", from)]);
            self.url_with(path, &query.collect::<Vec<_>>())
        };
        Pager { visit: self, first: self.query.has("from").then(|| link("")), next: from.as_deref().map(link) }
    }

    /// One page of a list that is held whole.
    pub(super) fn window<T>(&self, path: &str, all: Vec<T>) -> Result<(Vec<T>, Pager<'_>), Refusal> {
        let start: usize = self.query.parsed("from")?;
        let next = Some(start.saturating_add(ROWS)).filter(|next| *next < all.len());
        Ok((all.into_iter().skip(start).take(ROWS).collect(), self.pager(path, next.map(|next| next.to_string()))))
    }
}

impl Frame<'_> {
    fn groups(&self) -> Vec<Tab> {
        sections::groups(self.staff, self.page.section)
    }

    fn pages(&self) -> Vec<Tab> {
        sections::pages(self.staff, self.page.section)
    }
}
