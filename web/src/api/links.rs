//! The JSON API of the link checker.

use axum::body::Body;
use axum::extract::State;
use axum::response::IntoResponse;
use http::{HeaderMap, Method, StatusCode};
use moid_proto::v1::{CheckedLink, LinkFix, LinkStatus, ListCheckedLinksRequest, SummarizeLinksRequest};
use moid_proto::{Audience, Kind};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::operation::Operation;
use super::request::{self, Authenticated, Parameters};
use super::{Answer, respond};
use crate::context::Context;
use crate::problem;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Check {
    prefix: String,
}

pub(super) fn operations() -> Vec<Operation> {
    let operations = [
        Operation::new(
            Method::GET,
            "/links",
            list,
            "listLinks",
            "A page of the caller's links, as they were last found",
        )
        .taking(&["links_prefix", "links_status", "page_size", "links_page_token"])
        .giving(200, "CheckedLinks"),
        Operation::new(Method::GET, "/links/summary", summary, "summarizeLinks", "Their counts, and how to mend them")
            .taking(&["links_prefix", "fixes"])
            .giving(200, "LinkSummary"),
        Operation::new(Method::POST, "/links/check", check, "checkLinks", "Have the caller's links visited soon")
            .with_body("LinkCheck")
            .giving(202, "LinksWaiting")
            .failing(&[413]),
    ];
    operations.map(|operation| operation.needing_token().failing(&[409])).into()
}

async fn check(State(context): State<Context>, Authenticated(caller): Authenticated, body: Body) -> Answer {
    caller.authenticated()?;
    let Check { prefix } = request::parse(body).await?;
    let waiting = context.resolver.links().check(&caller, &prefix).await?.waiting;
    Ok((StatusCode::ACCEPTED, respond(&json!({"waiting": waiting}))).into_response())
}

async fn list(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    headers: HeaderMap,
    asked: Parameters,
) -> Answer {
    let words = asked.text("status")?;
    let statuses = words.split_terminator(',').map(|word| word.parse::<LinkStatus>().map(i32::from));
    let request = ListCheckedLinksRequest {
        prefix: asked.text("prefix")?,
        statuses: statuses.collect::<Result<_, _>>().map_err(|unknown| Kind::Malformed.because(unknown))?,
        page_size: asked.number("page_size")?,
        page_token: asked.text("page_token")?,
    };
    let (page, audience) = (context.resolver.links().list(&caller, request).await?, problem::audience(&headers));
    let links: Value = page.links.iter().map(|it| link(it, audience)).collect();
    let body = json!({"links": links, "next_page_token": page.next_page_token});
    Ok((problem::language_headers(audience), respond(&body)).into_response())
}

async fn summary(State(context): State<Context>, Authenticated(caller): Authenticated, asked: Parameters) -> Answer {
    let request = SummarizeLinksRequest { prefix: asked.text("prefix")?, with_fixes: asked.flag("fixes")? };
    let summary = context.resolver.links().summarize(&caller, request).await?;
    let counts: Map<_, _> = summary.counts.iter().map(|it| (it.status().word().into(), it.count.into())).collect();
    let fix = |fix: &LinkFix| {
        let url_to = Some(&fix.url_to).filter(|url| !url.is_empty());
        json!({"prefix": fix.prefix, "url_from": fix.url_from, "url_to": url_to, "links": fix.links})
    };
    let fixes: Value = summary.fixes.iter().map(fix).collect();
    Ok(respond(&json!({"counts": counts, "waiting": summary.waiting, "fixes": fixes})))
}

fn link(link: &CheckedLink, audience: Audience) -> Value {
    let time = |ms: i64| jiff::Timestamp::from_millisecond(ms).ok().filter(|_| ms != 0).map(|time| time.to_string());
    json!({
        "moid": link.moid, "owner": link.owner, "url": link.url, "status": link.status().word(),
        "reason": link.reason.as_ref().map(|reason| problem::notice_json(reason, audience)),
        "checked": time(link.checked_ms), "failures": link.failures, "failing_since": time(link.failing_since_ms),
        "moved_to": Some(&link.moved_to).filter(|url| !url.is_empty()),
    })
}
