//! What surrounds every page of the console: its sections, and the word on what was just done or refused.

use askama::Template;
use axum::response::Response;
use http::StatusCode;
use http::header::SET_COOKIE;
use moid_proto::Refusal;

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
    /// With these warnings.
    Done(Vec<String>),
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
            Err(refusal) => return self.refuse(refusal),
        };
        let (status, success, refusal) = match result {
            FormResult::None => (StatusCode::OK, self.success.clone(), None),
            FormResult::Done(warnings) => (StatusCode::OK, Some(Success { what: String::new(), warnings }), None),
            FormResult::Refused(refusal) => (problem::status(&refusal), None, Some(refusal)),
        };
        let mut response = self.render(status, &Frame { visit: self, staff: self, page, success, refusal });
        response.headers_mut().extend(self.csrf.cookie.clone().map(|cookie| (SET_COOKIE, cookie)));
        response
    }

    /// Leads on to a link of this visit, so that reloading does not send the form again.
    pub(super) fn done(&self, link: &str) -> Response {
        self.redirect(&format!("{link}?done=1"))
    }

    /// Leads on to a link of this visit, so that reloading does not send the form again. That page says `what` was
    /// done, and the warnings.
    pub(super) fn succeeded(&self, link: &str, what: &str, warnings: &[String]) -> Response {
        let mut response = self.redirect(&format!("{link}{}done=1", if link.contains('?') { '&' } else { '?' }));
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
    /// Each section's link and name, and whether the page is in it.
    fn sections(&self) -> Vec<(String, &'static str, bool)> {
        let for_all = [
            ("", "记录", "Records"),
            ("/find", "查找", "Find"),
            ("/register", "注册", "Register"),
            ("/uploads", "批量上传", "Upload"),
            ("/selection", "导出与批量修改", "Export and bulk change"),
            ("/batches", "批次", "Batches"),
            ("/links", "链接检查", "Dead links"),
            ("/services", "数据服务", "Services"),
            ("/reports", "统计报表", "Reports"),
            ("/grants", "授权", "Grants"),
            ("/organisations", "机构", "Organisations"),
            ("/tokens", "令牌", "Tokens"),
        ];
        let for_administrators = [("/nodes", "节点", "Nodes"), ("/audit", "审计日志", "Audit")];
        let shown = for_all.into_iter().chain(for_administrators.into_iter().filter(|_| self.staff.administers()));
        let section = |(path, chinese, english)| {
            (self.visit.url(&format!("/console{path}")), self.visit.t(chinese, english), path == self.page.section)
        };
        shown.map(section).collect()
    }
}
