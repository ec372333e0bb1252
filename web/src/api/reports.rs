//! The JSON API for counts of resolutions, and for reports.

use axum::extract::State;
use axum::response::IntoResponse;
use http::{HeaderMap, Method};
use moid_metadata::report::json::{report as report_json, usage as usage_json};
use moid_metadata::write::Format;
use moid_proto::log::security_event::Kind as EventKind;
use moid_proto::v1::{ReportRequest, UsageRequest};
use moid_proto::{Kind, limits, notice};
use moid_resolver::Reports;
use serde_json::{Value, json};

use super::operation::Operation;
use super::request::{Authenticated, Parameters};
use super::{Answer, respond};
use crate::context::Context;
use crate::{formats, problem};

pub(super) fn operations() -> Vec<Operation> {
    let content = json!({
        "application/json": {"schema": {"$ref": "#/components/schemas/Report"}},
        Format::Xlsx.media_type(): {},
    });
    vec![
        Operation::new(
            Method::GET,
            "/usage",
            usage,
            "usage",
            "A page of the counts of resolutions of the caller's records",
        )
        .taking(&["period_from", "period_until", "optional_prefix", "by", "usage_page_size", "usage_page_token"])
        .needing_token()
        .giving(200, "Usage")
        .failing(&[409, 422]),
        Operation::new(Method::GET, "/report", report, "report", "Registrations, services, deliveries and resolutions")
            .taking(&["period_from", "period_until", "national", "report_limit", "report_format"])
            .needing_token()
            .answering(200, json!({"description": "OK", "content": content}))
            .failing(&[403, 409, 422]),
    ]
}

async fn usage(State(context): State<Context>, Authenticated(caller): Authenticated, asked: Parameters) -> Answer {
    let by: Vec<String> = asked.text("by")?.split(',').filter(|by| !by.is_empty()).map(str::to_owned).collect();
    let request = UsageRequest {
        from: asked.text("from")?,
        until: asked.text("until")?,
        prefix: asked.text("prefix")?,
        by: by.clone(),
        page_size: asked.number("page_size")?,
        page_token: asked.text("page_token")?,
    };
    let page = Reports::new(&context.resolver).usage(&caller, request).await?;
    Ok(respond(&json!({
        "from": page.from, "until": page.until, "rows": page.rows.iter().map(|row| usage_json(row, &by)).collect::<Value>(),
        "next_page_token": page.next_page_token, "incomplete_days": page.incomplete_days,
    })))
}

async fn report(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    asked: Parameters,
    headers: HeaderMap,
) -> Answer {
    let is_workbook = match asked.get("format")? {
        None | Some("json") => false,
        Some("xlsx") => true,
        Some(_) => {
            let choices = notice::list(["json", "xlsx"]);
            return Err(Kind::Malformed.because(notice!(PARAMETER_NOT_A_CHOICE, name = "format", choices)).into());
        }
    };
    let limit = match asked.number("limit")? {
        0 if is_workbook => limits::REPORT_ROWS as u32,
        limit => limit,
    };
    let request = ReportRequest {
        from: asked.text("from")?,
        until: asked.text("until")?,
        national: asked.flag("national")?,
        limit,
    };
    let (report, audience) =
        (Reports::new(&context.resolver).report(&caller, &request).await?, problem::audience(&headers));
    if is_workbook {
        let subject = format!("/api/v1/report?from={}&until={}", request.from, request.until);
        context.sign_in.security_log().note(EventKind::Exported, &caller, &subject);
    }
    let response =
        if is_workbook { formats::report(report, audience).await? } else { respond(&report_json(&report, audience)) };
    Ok((problem::language_headers(audience), response).into_response())
}
