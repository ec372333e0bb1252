//! The list of records.

use askama::Template;
use axum::response::Response;
use moid_proto::v1::Record;

use super::frame::{FormResult, Page, Pager, ROWS};
use super::staff::Staff;
use crate::html::Visit;

#[derive(Template)]
#[template(path = "console/records.html")]
struct List<'a> {
    visit: &'a Visit,
    prefix: &'a str,
    records: Vec<Record>,
    pager: Pager<'a>,
}

pub(super) async fn show(staff: Staff) -> Response {
    let prefix = if staff.query.has("prefix") { staff.query.text("prefix") } else { staff.node_arc() };
    let listed = staff.resolver().list(&staff.caller, &prefix, staff.query.get("from"), ROWS as u32, false).await;
    let (records, next, result) = match listed {
        Ok(page) => (page.views.iter().map(|view| view.record()).collect(), page.next, FormResult::None),
        Err(refusal) => (Vec::new(), String::new(), FormResult::Refused(refusal)),
    };
    let pager = staff.pager("/console", Some(next).filter(|next| !next.is_empty()));
    let body = List { visit: &staff, prefix: &prefix, records, pager };
    staff.show(Ok(Page::new("", staff.t("记录", "Records"), &body)), result)
}
