//! The page of dead links: the visitor's own records under a prefix, and the way from there into a bulk change.

use askama::Template;
use axum::response::Response;
use moid_proto::Refusal;
use moid_proto::v1::{CheckedLink, LinkFix, LinkStatus, LinkSummary, ListCheckedLinksRequest, SummarizeLinksRequest};

use super::form::Form;
use super::frame::{FormResult, Page, Pager, ROWS};
use super::staff::{Posted, Staff};

const PATH: &str = "/console/links";
/// The page reloads itself only while the end of a check is near.
const WATCHED: u64 = 100;

#[derive(Template)]
#[template(path = "console/links.html")]
struct Links<'a> {
    staff: &'a Staff,
    /// Why there is nothing to show, on a node that checks no links.
    off: Option<Refusal>,
    filters: Form,
    /// None if the filters are wrong.
    found: Option<Found<'a>>,
}

struct Found<'a> {
    summary: LinkSummary,
    links: Vec<CheckedLink>,
    pager: Pager<'a>,
}

pub(super) async fn show(staff: Staff) -> Response {
    answer(&staff, staff.query.get("prefix"), None).await
}

pub(super) async fn check(Posted(staff, form): Posted) -> Response {
    let prefix = form.get("prefix");
    match staff.resolver().links().check(&staff.caller, prefix).await {
        Ok(started) => {
            let count = staff.count(started.waiting);
            let what =
                staff.t(format!("已安排检查 {count} 个链接。"), format!("Links that will now be checked: {count}."));
            staff.succeeded(&staff.url_with(PATH, &[("prefix", prefix)]), &what, &[])
        }
        Err(refusal) => answer(&staff, prefix, Some(refusal)).await,
    }
}

async fn answer(staff: &Staff, prefix: &str, mut refusal: Option<Refusal>) -> Response {
    let prefix = if prefix.is_empty() { staff.node_arc() } else { prefix.to_owned() };
    let filters = Form::of(&[("prefix", &prefix), ("status", staff.query.get("status"))]);
    let mut body = Links { staff, off: staff.resolver().links().require_on().err(), filters, found: None };
    if body.off.is_none() {
        match find(staff, &body.filters).await {
            Ok(found) => body.found = Some(found),
            Err(wrong) => refusal = refusal.or(Some(wrong)),
        }
    }
    let mut page = Page::new("/links", staff.t("链接检查", "Dead links"), &body);
    page.refreshes = refusal.is_none() && body.found.is_some_and(|it| (1..=WATCHED).contains(&it.summary.waiting));
    staff.show(Ok(page), refusal.map_or(FormResult::None, FormResult::Refused))
}

async fn find<'a>(staff: &'a Staff, filters: &Form) -> Result<Found<'a>, Refusal> {
    let (links, prefix) = (staff.resolver().links(), filters.text("prefix"));
    let status: LinkStatus = filters.parsed("status")?;
    let statuses = if status == LinkStatus::Unspecified { Vec::new() } else { vec![status.into()] };
    let summary = links.summarize(&staff.caller, SummarizeLinksRequest { prefix: prefix.clone(), with_fixes: true });
    let summary = summary.await?;
    let request =
        ListCheckedLinksRequest { prefix, statuses, page_size: ROWS as u32, page_token: staff.query.text("from") };
    let page = links.list(&staff.caller, request).await?;
    let pager = staff.pager(PATH, Some(page.next_page_token).filter(|token| !token.is_empty()));
    Ok(Found { summary, links: page.links, pager })
}

impl Links<'_> {
    /// The link to this page with another status, or with none.
    fn filtered(&self, status: &str) -> String {
        self.staff.url_with(PATH, &[("prefix", self.filters.get("prefix")), ("status", status)])
    }

    fn status(&self, status: LinkStatus) -> String {
        self.staff.word(status, status.word())
    }

    fn tone(&self, status: LinkStatus) -> &'static str {
        match status {
            LinkStatus::Dead => "bad",
            LinkStatus::Failing | LinkStatus::Moved => "warn",
            LinkStatus::Alive => "good",
            _ => "",
        }
    }

    /// The link to the selection of its records, with the form for rewriting URLs filled in.
    fn selection(&self, fix: &LinkFix) -> String {
        let query = [("prefix", &fix.prefix), ("url_from", &fix.url_from), ("url_to", &fix.url_to)];
        self.staff.url_with("/console/selection", &query.map(|(name, value)| (name, value.as_str())))
    }
}
