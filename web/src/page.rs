//! A record's page, and the page of a refusal.

use askama::Template;
use axum::response::{Html, IntoResponse, Response};
use http::StatusCode;
use http::header::CONTENT_SECURITY_POLICY;
use moid_proto::Moid;
use moid_proto::v1::{Element, Record, State};

use crate::problem::Problem;
use crate::site::Context;

#[derive(Template)]
#[template(path = "page.html")]
struct Page<'a> {
    heading: &'a str,
    rows: Vec<Row>,
}

struct Row {
    label: String,
    text: String,
    link: Option<String>,
}

pub(crate) fn record(context: &Context, record: &Record) -> Response {
    let mut rows = vec![
        row("标识符 MOID", &record.moid),
        row("数字形式 OID", &record.oid),
        row("状态 State", record.state().word()),
        row("级别 Level", record.level().word()),
        row("所有者 Owner", &record.owner),
        row("撤销原因 Reason", &record.reason),
        reference(context, "后继 Successor", &record.successor),
    ];
    // Registration allows only http, https, ftp and s3, so no link here can run a script.
    rows.extend(record.urls.iter().map(|url| Row { link: Some(url.clone()), ..row("网址 URL", url) }));
    if let Some(service) = &record.service {
        rows.push(row("服务状态 Service status", service.status().word()));
        rows.push(row("服务期限 Period", &format!("{} – {}", service.first_day, service.last_day)));
        rows.extend(service.products.iter().map(|product| reference(context, "产品 Product", product)));
    }
    flatten("", &record.metadata, &mut rows);
    rows.extend(record.relations.iter().map(|it| reference(context, it.kind().word(), &it.target)));
    rows.push(row("未显示 Withheld", &record.redacted.join(", ")));
    rows.retain(|row| !row.text.is_empty());
    let status = if record.state() == State::Withdrawn { StatusCode::GONE } else { StatusCode::OK };
    render(status, &Page { heading: &record.moid, rows })
}

pub(crate) fn refusal(context: &Context, problem: Problem) -> Response {
    let status = problem.status();
    let nearest =
        problem.0.nearest.as_deref().map(|nearest| reference(context, "最近的上级 Nearest ancestor", nearest));
    let rows = [row("原因 Cause", &problem.0.message)].into_iter().chain(nearest).collect();
    render(status, &Page { heading: status.canonical_reason().unwrap_or_default(), rows })
}

fn flatten(above: &str, elements: &[Element], rows: &mut Vec<Row>) {
    for element in elements {
        for value in &element.values {
            rows.push(row(&format!("{above}{}", element.name), &value.text));
            flatten(&format!("{above}{}.", element.name), &value.elements, rows);
        }
    }
}

fn row(label: &str, text: &str) -> Row {
    Row { label: label.to_owned(), text: text.to_owned(), link: None }
}

fn reference(context: &Context, label: &str, moid: &str) -> Row {
    let link = moid.parse::<Moid>().ok().map(|moid| format!("{}/{}?info", context.public_url, moid.to_path()));
    Row { link, ..row(label, moid) }
}

fn render(status: StatusCode, page: &Page<'_>) -> Response {
    (status, [(CONTENT_SECURITY_POLICY, "default-src 'none'")], Html(page.to_string())).into_response()
}
