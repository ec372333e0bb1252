//! The JSON API for importing data services. One request is one batch.

use axum::body::Body;
use axum::extract::{Request, State};
use axum::response::IntoResponse;
use futures_util::stream;
use moid_ledger::Credential;
use moid_proto::notice::Argument;
use moid_proto::v1::{
    BatchLine, BatchOptions, ImportServicesRequest, ImportedService, ServiceImportOptions, ServiceRow, ValueChange,
    service_row,
};
use moid_proto::{Audience, Kind, Notice, limits, notice};
use serde::Deserialize;
use serde_json::{Value, json};

use super::request::{Authenticated, parse};
use super::{Answer, respond};
use crate::context::Context;
use crate::problem::{self, notice_json};

/// Rows that are decided together. Other writers have their turn in between.
const CHUNK: usize = 250;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Import {
    services: Vec<Service>,
    #[serde(default)]
    dry_run: bool,
    #[serde(default)]
    add_organisations: bool,
    #[serde(default)]
    allow_shorter: bool,
    #[serde(default)]
    allow_lower: bool,
    #[serde(default)]
    source: String,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Service {
    moid: String,
    user: String,
    user_name: String,
    products: Vec<String>,
    with_parts: Option<bool>,
    from: String,
    until: String,
    approved: String,
    purpose: String,
    kind: String,
    rights: String,
    status: Option<String>,
    reason: String,
    provider: String,
    applicant: String,
    level: Option<String>,
}

pub(super) async fn import(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    request: Request<Body>,
) -> Answer {
    caller.authenticated()?;
    let (head, body) = request.into_parts();
    let Import { services, dry_run, add_organisations, allow_shorter, allow_lower, source } = parse(body).await?;
    if services.len() > limits::BATCH {
        let excess = notice!(REGISTER_BATCH_TOO_LARGE, count = services.len(), limit = limits::BATCH);
        return Err(Kind::TooLarge.because(excess).into());
    }
    let first = ImportServicesRequest {
        options: Some(ServiceImportOptions { add_organisations, allow_shorter, source }),
        batch: Some(BatchOptions { dry_run, allow_lower, ..BatchOptions::default() }),
        ..ImportServicesRequest::default()
    };
    let mut rows = services.into_iter().map(row);
    let rest = std::iter::from_fn(move || {
        let rows: Vec<_> = rows.by_ref().take(CHUNK).collect();
        (!rows.is_empty()).then(|| ImportServicesRequest { rows, ..ImportServicesRequest::default() })
    });
    let (credential, audience) =
        (Credential::of_http(&head.headers, &head.extensions), problem::audience(&head.headers));
    let mut progress =
        context.registrar.batches.import_services(credential, stream::iter([first].into_iter().chain(rest).map(Ok)));
    let (mut batch, mut lines, mut notes) = (String::new(), Vec::new(), Vec::new());
    while let Some(answer) = progress.recv().await.transpose()? {
        batch = answer.batch;
        lines.extend(answer.lines);
        notes.extend(answer.notes);
    }
    let count = |word| lines.iter().filter(|line| line.word() == word).count();
    let [created, updated, unchanged, skipped, failed] =
        ["created", "updated", "unchanged", "skipped", "failed"].map(count);
    let answer = json!({
        "batch": (!dry_run && created + updated > 0).then_some(batch),
        "totals": {"created": created, "updated": updated, "unchanged": unchanged, "skipped": skipped, "failed": failed},
        "lines": lines.iter().map(|line| line_json(line, audience)).collect::<Value>(),
        "notes": notices_json(&notes, audience),
    });
    Ok((problem::language_headers(audience), respond(&answer)).into_response())
}

fn row(service: Service) -> ServiceRow {
    let content =
        imported(service).map(Box::new).map_or_else(service_row::Content::Fault, service_row::Content::Service);
    ServiceRow { place: None, content: Some(content) }
}

fn imported(service: Service) -> Result<ImportedService, Notice> {
    let mut imported = ImportedService {
        moid: service.moid,
        user: service.user,
        user_name: service.user_name,
        products: service.products,
        with_parts: service.with_parts,
        first_day: service.from,
        last_day: service.until,
        approved_day: service.approved,
        purpose: service.purpose,
        kind: service.kind,
        rights: service.rights,
        reason: service.reason,
        provider: service.provider,
        applicant: service.applicant,
        ..ImportedService::default()
    };
    imported.set_status(service.status.as_deref().map(str::parse).transpose()?.unwrap_or_default());
    imported.set_level(service.level.as_deref().map(str::parse).transpose()?.unwrap_or_default());
    Ok(imported)
}

fn line_json(line: &BatchLine, audience: Audience) -> Value {
    let mut shown = json!({"outcome": line.word()});
    if !line.moid.is_empty() {
        shown["moid"] = line.moid.as_str().into();
    }
    if let Some(fault) = &line.fault {
        shown["error"] = notice_json(fault, audience);
    }
    if !line.notices.is_empty() {
        shown["notices"] = notices_json(&line.notices, audience);
    }
    if !line.changes.is_empty() {
        shown["changes"] = line.changes.iter().map(change_json).collect();
    }
    shown
}

fn notices_json(notices: &[Notice], audience: Audience) -> Value {
    notices.iter().map(|notice| notice_json(notice, audience)).collect()
}

fn change_json(ValueChange { element, old, new }: &ValueChange) -> Value {
    let values = |values: &[Argument]| values.iter().map(|it| it.value.as_str()).collect::<Value>();
    json!({"element": element.as_ref().map_or("", |it| &it.value), "old": values(old), "new": values(new)})
}
