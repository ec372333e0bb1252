//! The list of the organisations that the visitor may know of.

use askama::Template;
use axum::response::Response;
use moid_proto::notice;
use moid_proto::v1::Organisation;

use super::form::{Choices, Form};
use super::frame::{FormResult, Page};
use super::list::{Cell, Column, List, Row, SortKey, chosen};
use super::organisation_changes;
use super::staff::Staff;

pub(super) const PATH: &str = "/console/organisations";
/// Each status's word in a query, and its names.
const STATUSES: [(&str, &str, &str); 3] =
    [("active", "正常", "Active"), ("merged", "已合并", "Merged"), ("retired", "已停用", "Retired")];
const KINDS: [(&str, &str, &str); 2] = [("domestic", "境内", "Domestic"), ("foreign", "境外", "Foreign")];

#[derive(Template)]
#[template(path = "console/organisations.html")]
struct Body<'a> {
    staff: &'a Staff,
    form: &'a Form,
    table: &'a str,
    /// Says how many records still show an organisation that has been merged.
    moving: Option<String>,
}

pub(super) async fn show(staff: Staff) -> Response {
    if staff.query.has("code") {
        return organisation_changes::page(&staff, staff.query.get("code"), &Form::default(), FormResult::None);
    }
    page(&staff, &Form::default(), FormResult::None).await
}

pub(super) async fn page(staff: &Staff, form: &Form, result: FormResult) -> Response {
    let title = staff.t("机构", "Organisations");
    let choices = |all: &[(&str, &str, &str)]| -> Choices {
        all.iter().map(|&(word, chinese, english)| (word.into(), staff.t(chinese, english).into())).collect()
    };
    let (statuses, kinds) = (choices(&STATUSES), choices(&KINDS));
    let list = List::new(staff, PATH, title, "added")
        .search(staff.t("名称或代码", "A name or a code"))
        .choice("status", staff.t("状态", "Status"), statuses.clone())
        .choice("kind", staff.t("境内外", "From"), kinds.clone())
        .column(Column::new(staff.t("名称", "Name")))
        .column(Column::new(staff.t("代码", "Code")).ascending("code"))
        .column(Column::new(staff.t("境内外", "From")))
        .column(Column::new(staff.t("状态", "Status")).ascending("status"))
        .column(Column::new(staff.t("添加时间", "Added")).descending("added"))
        .column(Column::actions(staff));
    let organisations = || {
        let (wanted, kind) = (chosen(staff, "status", &statuses)?, chosen(staff, "kind", &kinds)?);
        let (matches, mut all) = (list.matcher(), staff.registrar().accounts.organisations_ever(&staff.caller)?);
        all.retain(|it| {
            ["", STATUSES[status(it)].0].contains(&wanted)
                && ["", KINDS[usize::from(it.foreign)].0].contains(&kind)
                && matches(&[&it.code, &it.name])
        });
        Ok(all)
    };
    let listed = list.of_whole(organisations(), sort_key, |it| row(staff, it)).await;
    let count = staff.registrar().accounts.records_being_merged(&staff.caller);
    let moving = (count > 0).then(|| staff.say(&notice!(MERGE_GOES_ON, count)));
    listed.respond(result, |table| Page::new("/organisations", title, &Body { staff, form, table, moving }))
}

/// A place in [`STATUSES`].
fn status(organisation: &Organisation) -> usize {
    if organisation.retired { 2 } else { usize::from(!organisation.merged_into.is_empty()) }
}

fn sort_key<'a>(organisation: &'a Organisation, key: &str) -> SortKey<'a> {
    match key {
        "code" => SortKey::Text(&organisation.code),
        "status" => SortKey::Number(status(organisation) as i64),
        _ => SortKey::Number(organisation.added_ms),
    }
}

fn row(staff: &Staff, organisation: &Organisation) -> Row {
    let Organisation { code, name, foreign, merged_into, .. } = organisation;
    let [kind, standing] = [KINDS[usize::from(*foreign)], STATUSES[status(organisation)]].map(|it| staff.t(it.1, it.2));
    let is_active = status(organisation) == 0;
    let mut standing = Cell::default().badge(standing, if is_active { "good" } else { "bad" });
    if !merged_into.is_empty() {
        standing = standing.note(format!("{}{}", staff.t("并入", "into "), staff.unit(merged_into)));
    }
    let mut actions = Cell::default();
    if is_active && staff.administers() {
        actions = actions.button(staff.t("管理", "Manage"), staff.url_with(PATH, &[("code", code)]));
    }
    let cells = [
        Cell::lead().text(name),
        Cell::of(code).unbroken(),
        if *foreign { Cell::default().badge(kind, "warn") } else { Cell::of(kind).unbroken() },
        standing,
        Cell::of(staff.time(&organisation.added_ms)).unbroken(),
        actions,
    ];
    Row::new(cells).with_id(format!("organisation-{code}"))
}
