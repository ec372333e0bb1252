//! The security log: sign-ins, refusals, exports, backups and reads of secret records, for a stated time.

use axum::response::Response;
use moid_ledger::blocking;
use moid_proto::Refusal;
use moid_proto::log::SecurityEvent;
use moid_proto::log::security_event::Kind;

use super::{Body, filter, first_cells, with_filters};
use crate::console::form::Choices;
use crate::console::frame::{FormResult, Page};
use crate::console::list::{Cell, Column, List, Row, Rows, Window, chosen};
use crate::console::staff::Staff;

/// Each kind's word in a query, its names and its tone.
const KINDS: [(Kind, &str, &str, &str, &str); 9] = [
    (Kind::SignedIn, "signed-in", "登录", "Signed in", "good"),
    (Kind::SignInFailed, "failed", "登录失败", "Failed to sign in", "bad"),
    (Kind::SignedOut, "signed-out", "退出登录", "Signed out", ""),
    (Kind::Refused, "refused", "被拒绝", "Refused", "bad"),
    (Kind::Exported, "exported", "导出或列出", "Exported or listed", ""),
    (Kind::BackedUp, "backed-up", "备份", "Took a backup", "warn"),
    (Kind::SecretRead, "secret-read", "查阅涉密记录", "Read a secret record", "warn"),
    (Kind::ErasurePlanned, "erasure-planned", "查找要删除的内容", "Searched for something to erase", "warn"),
    (Kind::Omitted, "omitted", "事件过多，当天不再记录", "Too many events; no more are kept that day", "bad"),
];

pub(in crate::console) async fn show(staff: Staff) -> Response {
    let (staff, title) = (&staff, staff.t("安全日志", "Security log"));
    let list = List::new(staff, "/console/security", title, "time")
        .search(staff.t("标识符、前缀或网络地址", "MOID, prefix or network address"));
    let list = with_filters(staff, list, choices(staff))
        .column(Column::new(staff.t("事件", "Event")))
        .column(Column::new(staff.t("内容", "Details")).only_on_page())
        .column(Column::new(staff.t("对象", "Subject")).only_in_export())
        .column(Column::new(staff.t("原因", "Cause")).only_in_export())
        .column(Column::new(staff.t("错误代码", "Code")).only_in_export())
        .column(Column::new(staff.t("网络地址", "Address")).only_in_export());
    // The whole window is searched for once, as each search reads every day.
    let found = events(staff, &list).await;
    let listed = list.of_source(|window| {
        let rows = found.as_ref().map_err(Refusal::clone).map(|(whole, total, events)| Rows {
            total: *total,
            rows: window.within(*whole, events).iter().map(|event| row(staff, event)).collect(),
        });
        std::future::ready(rows)
    });
    let (listed, days) = (listed.await, staff.context.sign_in.security_log().kept_days());
    let about = staff.t(
        format!("登录、被拒绝的操作、导出、备份和对涉密记录的查阅，在这里保存 {days} 天。一分钟内重复的拒绝、导出或查阅只记一次。"),
        format!(
            "Sign-ins, refusals, exports, backups and reads of secret records are kept here for {days} days. A refusal, \
             an export or a read that repeats within a minute is noted once."
        ),
    );
    listed.respond(FormResult::None, |table| Page::new("/security", title, &Body { about: &about, table }))
}

/// The window of this request, the total, and the events in that window.
async fn events(staff: &Staff, list: &List<'_>) -> Result<(Window, usize, Vec<SecurityEvent>), Refusal> {
    let trail = staff.registrar().trail(&staff.caller)?;
    let (word, whole @ Window { offset, limit }) = (chosen(staff, "kind", &choices(staff))?, list.window()?);
    let filter = filter(staff, list, KINDS.iter().filter(|kind| kind.1 == word).map(|kind| kind.0).collect())?;
    let found = blocking(move || trail.events(&filter, offset..offset.saturating_add(limit))).await?;
    Ok((whole, found.total, found.rows))
}

fn choices(staff: &Staff) -> Choices {
    KINDS.map(|(_, word, chinese, english, _)| (word.into(), staff.t(chinese, english).into())).into()
}

fn row(staff: &Staff, event: &SecurityEvent) -> Row {
    let actor = [&event.organisation, &event.token_id, &event.person].map(String::as_str);
    let mut cells = first_cells(staff, event.time_ms, actor, staff.t("身份不明", "A stranger"));
    let named = KINDS.iter().find(|kind| kind.0 == event.kind());
    let (name, tone) = named.map_or((staff.t("其他", "Something else"), ""), |it| (staff.t(it.2, it.3), it.4));
    // The advice in a cause was for whoever was refused.
    let audience = moid_proto::Audience { face: moid_proto::Face::Api, ..staff.audience() };
    let (cause, code) = event.cause.as_ref().map(|it| (audience.text(it), it.code.as_str())).unwrap_or_default();
    cells.extend([
        Cell::default().badge(name, tone),
        Cell::lead().text(&cause).code(&event.subject).code(&event.address),
        Cell::of(&event.subject),
        Cell::of(cause),
        Cell::of(code),
        Cell::of(&event.address),
    ]);
    Row::new(cells)
}
