//! What an auditor reads: the trail of changes, and the security log. Both are searched by subject, person, kind and day.

mod actions;
pub(super) mod changes;
pub(super) mod events;

use askama::Template;
use moid_ledger::TrailFilter;
use moid_proto::Refusal;

use super::list::{Cell, Column, List};
use super::staff::Staff;

#[derive(Template)]
#[template(path = "console/audit.html")]
struct Body<'a> {
    about: &'a str,
    table: &'a str,
}

/// Adds the filters and the first columns that both lists have.
fn with_filters<'a>(staff: &Staff, list: List<'a>, kinds: Vec<(String, String)>) -> List<'a> {
    list.filter("person", staff.t("人员、令牌或机构", "Person, token or organisation"), |input| input)
        .choice("kind", staff.t("类型", "Kind"), kinds)
        .date("first_day", staff.t("起始日期", "From"))
        .date("last_day", staff.t("截止日期", "Until"))
        .column(Column::new(staff.t("时间", "When")).descending("time"))
        .column(Column::new(staff.t("操作者", "Who")).only_on_page())
        .column(Column::new(staff.t("人员", "Person")).only_in_export())
        .column(Column::new(staff.t("账户或令牌的编号", "ID of the account or token")).only_in_export())
        .column(Column::new(staff.t("机构", "Organisation")).only_in_export())
}

/// The cells of those columns. `nobody` stands for an actor that has no organisation.
fn first_cells(staff: &Staff, time_ms: i64, [organisation, token_id, person]: [&str; 3], nobody: &str) -> Vec<Cell> {
    let unit = if organisation.is_empty() { nobody.to_owned() } else { staff.unit(organisation) };
    let who = match (person, token_id) {
        ("", "") => Cell::of(&unit),
        ("", _) => Cell::of(format!("{} #{token_id}", staff.t("令牌", "Token"))).unbroken().note(&unit),
        _ => Cell::of(person).note(&unit),
    };
    vec![Cell::of(staff.second(time_ms)).unbroken(), who, Cell::of(person), Cell::of(token_id), Cell::of(unit)]
}

fn filter<K>(staff: &Staff, list: &List<'_>, kinds: Vec<K>) -> Result<TrailFilter<K>, Refusal> {
    let without_mark = |name| staff.query.get(name).trim_start_matches('#').to_owned();
    Ok(TrailFilter {
        subject: without_mark("q"),
        actor: without_mark("person"),
        kinds,
        first_day: list.day("first_day")?,
        last_day: list.day("last_day")?,
        oldest_first: !list.order().descending,
    })
}
