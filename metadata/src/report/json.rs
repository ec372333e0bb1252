//! The JSON form of reports and of counts of resolutions, shared by the HTTP API and the commands.

use moid_proto::Audience;
use moid_proto::v1::{Breakdown, Figures, Report, ReportRow, UsageRow};
use serde_json::{Value, json};

/// `audience` is the reader of the reasons why nodes are missing.
pub fn report(report: &Report, audience: Audience) -> Value {
    let organisation = Some(&report.organisation).filter(|code| !code.is_empty());
    let mut json = json!({
        "node": report.node, "from": report.from, "until": report.until, "organisation": organisation,
        "national": report.national, "total": figures(report.total),
    });
    for (id, part) in super::breakdowns(report) {
        if let Some(Breakdown { rows, others, unattributed }) = part {
            let rows: Value = rows.iter().map(row).collect();
            json[id] = json!({"rows": rows, "others": figures(*others), "unattributed": figures(*unattributed)});
        }
    }
    let missing = report.missing.iter().map(|missing| {
        let notice = missing.notice.clone().unwrap_or_default();
        json!({"node": missing.node, "code": notice.code, "detail": audience.text(&notice)})
    });
    json["missing"] = missing.collect();
    json["incomplete_days"] = json!(report.incomplete_days);
    json
}

/// It has the members that `by` asked for. The public's `organisation` is null.
pub fn usage(row: &UsageRow, by: &[String]) -> Value {
    let mut json = json!({});
    let parts = [
        ("day", "day", &row.day),
        ("record", "moid", &row.moid),
        ("face", "face", &row.face),
        ("organisation", "organisation", &row.organisation),
    ];
    for (_, member, value) in parts.into_iter().filter(|(grouping, ..)| by.iter().any(|by| by == grouping)) {
        json[member] = json!(Some(value).filter(|value| !value.is_empty()));
    }
    json["resolutions"] = row.resolutions.into();
    json
}

fn row(row: &ReportRow) -> Value {
    let mut json = json!({"key": row.key, "name": row.name});
    for (member, number) in members(row.figures) {
        json[member] = number.into();
    }
    json
}

fn figures(figures: Option<Figures>) -> Value {
    members(figures).collect()
}

fn members(figures: Option<Figures>) -> impl Iterator<Item = (&'static str, u64)> {
    let names = ["registrations", "services", "deliveries", "delivered_bytes", "resolutions"];
    names.into_iter().zip(figures.unwrap_or_default().columns())
}
