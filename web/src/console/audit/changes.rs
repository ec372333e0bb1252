//! The audit trail: every change to the node, for ever.

use axum::response::Response;
use moid_ledger::{Action, Change, TrailEntry, blocking};
use moid_proto::notice::Argument;
use moid_proto::{Moid, Refusal};

use super::{Body, actions, filter, first_cells, with_filters};
use crate::console::frame::{FormResult, Page};
use crate::console::list::{Cell, Column, List, Row, Rows, Window, chosen};
use crate::console::staff::Staff;

pub(in crate::console) async fn show(staff: Staff) -> Response {
    // The first release had this filter alone.
    if staff.query.get("records") == "no" {
        return staff.redirect(&staff.url_with("/console/audit", &[("kind", actions::BESIDE_RECORDS)]));
    }
    let (staff, title) = (&staff, staff.t("审计日志", "Audit trail"));
    let list = List::new(staff, "/console/audit", title, "time").search(
        staff.t("标识符、前缀、账户名、机构代码或令牌编号", "MOID, prefix, account, organisation's code or token's ID"),
    );
    let list = with_filters(staff, list, actions::choices(staff))
        .column(Column::new(staff.t("操作", "What")).only_on_page())
        .column(Column::new(staff.t("操作", "What")).only_in_export())
        .column(Column::new(staff.t("对象", "Subject")).only_in_export())
        .column(Column::new(staff.t("内容", "Details")))
        .column(Column::new(staff.t("日志序号", "Entry")).only_in_export());
    // An export is read in parts, which new entries must not shift.
    let end = staff.registrar().trail(&staff.caller).map(|trail| trail.end()).unwrap_or_default();
    let listed = list.of_source(|window| rows(staff, &list, end, window)).await;
    let about = staff.t(
        "对本节点的每一次更改都永久记在这里，任何人都不能修改或删除。",
        "Every change to this node is here for ever, and nobody can alter or remove it.",
    );
    listed.respond(FormResult::None, |table| Page::new("/audit", title, &Body { about, table }))
}

async fn rows(staff: &Staff, list: &List<'_>, end: u64, Window { offset, limit }: Window) -> Result<Rows, Refusal> {
    let trail = staff.registrar().trail(&staff.caller)?;
    let filter = filter(staff, list, actions::chosen(chosen(staff, "kind", &actions::choices(staff))?))?;
    let found = blocking(move || trail.changes(&filter, end, offset..offset.saturating_add(limit))).await?;
    Ok(Rows { total: found.total, rows: found.rows.iter().map(|act| row(staff, act)).collect() })
}

fn row(staff: &Staff, act: &TrailEntry) -> Row {
    let actor = [&act.organisation, &act.token_id, &act.person].map(String::as_str);
    let mut cells = first_cells(staff, act.time_ms, actor, staff.t("节点自身", "The node itself"));
    let (name, subject) = (actions::name(staff, act.action), subject(staff, act));
    let what = match link(staff, act) {
        Some(link) => Cell::lead().link(name, link),
        None => Cell::lead().text(name),
    };
    let version =
        (act.version != 0).then(|| staff.t(format!("第 {} 版", act.version), format!("Version {}", act.version)));
    let details = version.into_iter().chain(act.changes.iter().map(|change| told(staff, change)));
    let details = Cell::of(details.collect::<Vec<_>>().join(staff.t("；", "; ")));
    cells.extend([what.code(&subject), Cell::of(name), Cell::of(subject), details, Cell::of(act.entry.to_string())]);
    Row::new(cells).with_id(format!("entry-{}", act.entry))
}

/// Where to see more of an act. An auditor may not be shown the record itself.
fn link(staff: &Staff, act: &TrailEntry) -> Option<String> {
    if let Ok(moid) = act.subject.parse::<Moid>() {
        let is_shown = act.version != 0 && staff.resolver().is_listed_for(&staff.caller, &moid);
        return is_shown.then(|| staff.url_of("versions", moid.as_str()));
    }
    let is_application = matches!(act.action, Action::ServiceAppliedFor | Action::ServiceRejected);
    (is_application && staff.administers()).then(|| staff.url(&format!("/console/services/{}", act.subject)))
}

/// A profile has its label too.
fn subject(staff: &Staff, act: &TrailEntry) -> String {
    match staff.profile(&act.subject).filter(|_| act.action == Action::ProfileAdded) {
        Some(profile) => staff.named(staff.t(profile.zh(), profile.en()), &act.subject),
        None => act.subject.clone(),
    }
}

fn told(staff: &Staff, Change { name, old, new }: &Change) -> String {
    let said = |value: &Argument| match staff.audience().argument(value) {
        text if text.is_empty() => staff.t("无", "none").to_owned(),
        text => text,
    };
    let old = old.as_ref().map(|old| format!("{} → ", said(old))).unwrap_or_default();
    format!("{}{}{old}{}", staff.t(name.0, name.1), staff.t("：", ": "), said(new))
}
