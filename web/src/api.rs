//! The JSON API under `/api/v1`.

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, State};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use http::header::{CONTENT_TYPE, ETAG, IF_MATCH, IF_NONE_MATCH, LOCATION};
use http::{HeaderMap, StatusCode};
use moid_metadata::json::{self, Submission};
use moid_proto::signing::{hex, sha256};
use moid_proto::v1::register_request::Name;
use moid_proto::v1::{self, Receipt, RegisterRequest, UpdateRequest, Urls};
use moid_proto::{Moid, limits};
use moid_registrar::{Caller, Kind, Refusal};
use moid_resolver::View;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::problem::{self, Problem};
use crate::site::{Asker, Context};

/// JSON spends up to six bytes on a character that is three in a record.
const BODY_BYTES: usize = 4 * limits::RECORD_BYTES;

pub(crate) type Answer = Result<Response, Problem>;
pub(crate) type MoidPath = Result<Path<String>, PathRejection>;

pub(crate) fn routes() -> Router<Context> {
    Router::new()
        .route("/records", get(list).post(register))
        .route("/records/{moid}", get(read).put(replace).patch(patch))
        .route("/records/{moid}/history", get(history))
        .route("/records/{moid}/publish", post(publish))
        .route("/records/{moid}/withdraw", post(withdraw))
        .route("/records/{moid}/transfer", post(transfer))
        .route("/resolve", post(resolve))
        .merge(crate::api_search::routes())
        .merge(crate::api_services::routes())
        .fallback(async || Problem(Kind::NotFound.because("the API has no such route")))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Parameters {
    version: u32,
    source: bool,
    prefix: String,
    page_size: u32,
    page_token: String,
}

type Asked = Result<Query<Parameters>, QueryRejection>;

async fn read(
    State(context): State<Context>,
    Asker(caller): Asker,
    moid: MoidPath,
    asked: Asked,
    headers: HeaderMap,
) -> Answer {
    let Parameters { version, source, .. } = asked.map_err(malformed)?.0;
    let query = moid_resolver::Query { identifier: name(moid)?.parse()?, version, with_source: source };
    let view = context.outcomes().count(context.resolver.resolve(&caller, query).await)?;
    Ok(record_or_tombstone(&view, &headers))
}

async fn list(State(context): State<Context>, Asker(caller): Asker, asked: Asked) -> Answer {
    let Parameters { prefix, page_token, page_size, source, .. } = asked.map_err(malformed)?.0;
    let page = context.resolver.list(&caller, &prefix, &page_token, page_size, source).await?;
    Ok(respond(&json!({"records": records(&page.views), "next_page_token": page.next})))
}

/// `version` is the newest version wanted, and `next_version` continues from there.
async fn history(State(context): State<Context>, Asker(caller): Asker, moid: MoidPath, asked: Asked) -> Answer {
    let newest = Some(asked.map_err(malformed)?.version).filter(|version| *version != 0).unwrap_or(u32::MAX);
    let (views, next) = context.resolver.history(&caller, name(moid)?.parse()?, newest).await?;
    Ok(respond(&json!({"records": records(&views), "next_version": next})))
}

async fn resolve(State(context): State<Context>, Asker(caller): Asker, body: Body) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Batch {
        moids: Vec<String>,
    }
    let Batch { moids } = parse(body).await?;
    let results = context.resolver.resolve_many(&caller, &moids).await?.into_iter().map(|view| {
        match context.outcomes().count(view) {
            Ok(view) => json!({"record": json::record(&view.record())}),
            Err(refusal) => json!({"problem": Problem(refusal).to_json()}),
        }
    });
    Ok(respond(&json!({"results": results.collect::<Value>()})))
}

async fn register(State(context): State<Context>, Asker(caller): Asker, headers: HeaderMap, body: Body) -> Answer {
    let submission = submission(&caller, body).await?;
    let name = match (submission.moid, submission.under) {
        (Some(_), Some(_)) => return Err(Kind::Malformed.because("give \"moid\" or \"under\", not both").into()),
        (moid, under) => moid.map(Name::Moid).or(under.map(Name::Under)),
    };
    let request = RegisterRequest {
        name,
        description: Some(submission.description),
        reserve: submission.reserve,
        request_key: request_key(&headers),
        ..RegisterRequest::default()
    };
    let receipt = context.registrar.register(caller.clone(), request).await?;
    let location = format!("{}/api/v1/records/{}", context.public_url, receipt.moid.parse::<Moid>()?.to_path());
    Ok((StatusCode::CREATED, [(LOCATION, location)], written(&context, &caller, receipt).await).into_response())
}

async fn replace(
    State(context): State<Context>,
    Asker(caller): Asker,
    moid: MoidPath,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    update(&context, caller, name(moid)?, &headers, body, true).await
}

async fn patch(
    State(context): State<Context>,
    Asker(caller): Asker,
    moid: MoidPath,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    update(&context, caller, name(moid)?, &headers, body, false).await
}

async fn update(
    context: &Context,
    caller: Caller,
    moid: String,
    headers: &HeaderMap,
    body: Body,
    whole: bool,
) -> Answer {
    let submission = submission(&caller, body).await?;
    if let Some(named) = &submission.moid
        && named.parse::<Moid>()? != moid.parse()?
    {
        return Err(Kind::Invalid.because("the body names another MOID than the path; a MOID never changes").into());
    } else if submission.under.is_some() {
        return Err(Kind::Invalid.because("\"under\" is for a registration; a MOID never changes").into());
    }
    let mut description = submission.description;
    if whole && submission.has_relations {
        description.relations.extend(v1::RelationKind::OF_RECORDS.map(|kind| v1::Relation::new(kind, "")));
    }
    let request = UpdateRequest {
        moid,
        if_version: if_version(headers)?,
        set: description.metadata,
        replace_metadata: whole && submission.has_metadata,
        urls: submission.has_urls.then_some(Urls { urls: description.urls }),
        level: description.level,
        overrides: description.overrides,
        profile: description.profile,
        relations: description.relations,
        source: description.source,
    };
    Ok(written(context, &caller, context.registrar.update(caller.clone(), request).await?).await)
}

async fn publish(State(context): State<Context>, Asker(caller): Asker, moid: MoidPath, headers: HeaderMap) -> Answer {
    caller.authenticated()?;
    let request = v1::PublishRequest { moid: name(moid)?, if_version: if_version(&headers)? };
    Ok(written(&context, &caller, context.registrar.publish(caller.clone(), request).await?).await)
}

async fn withdraw(
    State(context): State<Context>,
    Asker(caller): Asker,
    moid: MoidPath,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Withdrawal {
        reason: String,
        #[serde(default)]
        successor: String,
    }
    let Withdrawal { reason, successor } = parse(body).await?;
    let request = v1::WithdrawRequest { moid: name(moid)?, if_version: if_version(&headers)?, reason, successor };
    Ok(written(&context, &caller, context.registrar.withdraw(caller.clone(), request).await?).await)
}

async fn transfer(
    State(context): State<Context>,
    Asker(caller): Asker,
    moid: MoidPath,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Transfer {
        organisation: String,
    }
    let Transfer { organisation } = parse(body).await?;
    let request = v1::TransferRequest { moid: name(moid)?, if_version: if_version(&headers)?, organisation };
    Ok(written(&context, &caller, context.registrar.transfer(caller.clone(), request).await?).await)
}

/// The version that a write made, with its warnings. After a transfer the caller may no longer see it.
async fn written(context: &Context, caller: &Caller, receipt: Receipt) -> Response {
    let view = async {
        let query = moid_resolver::Query { identifier: receipt.moid.parse()?, version: 0, with_source: false };
        match context.resolver.resolve(caller, query.clone()).await? {
            current if current.record().version == receipt.version => Ok::<_, Refusal>(current),
            _ => context.resolver.resolve(caller, moid_resolver::Query { version: receipt.version, ..query }).await,
        }
    };
    let view = view.await.ok();
    let shown = view.as_ref().map(|view| json::record(&view.record()));
    let mut shown = shown.unwrap_or_else(|| json!({"moid": receipt.moid, "version": receipt.version}));
    if !receipt.warnings.is_empty() {
        shown["warnings"] = receipt.warnings.into();
    }
    (view.map(|view| [(ETAG, entity_tag(&view, receipt.version))]), respond(&shown)).into_response()
}

pub(crate) fn record_or_tombstone(view: &View, headers: &HeaderMap) -> Response {
    match view.record() {
        gone if gone.state() == v1::State::Withdrawn => problem::tombstone(&gone),
        _ => record(view, headers),
    }
}

pub(crate) fn record(view: &View, headers: &HeaderMap) -> Response {
    let record = view.record();
    let tag = entity_tag(view, record.version);
    let known = headers.get(IF_NONE_MATCH).and_then(|tags| tags.to_str().ok());
    if known.is_some_and(|tags| tags.contains(&tag)) {
        return (StatusCode::NOT_MODIFIED, [(ETAG, tag)]).into_response();
    }
    ([(ETAG, tag)], respond(&json::record(&record))).into_response()
}

/// The version, for `If-Match`, and a hash, because one version has a view for each relationship.
fn entity_tag(view: &View, version: u32) -> String {
    format!("\"{version}-{}\"", hex(&sha256(view.as_bytes())[..6]))
}

pub(crate) fn request_key(headers: &HeaderMap) -> String {
    let key = headers.get("idempotency-key").map(|key| String::from_utf8_lossy(key.as_bytes()));
    key.unwrap_or_default().trim_matches('"').to_owned()
}

fn if_version(headers: &HeaderMap) -> Result<u32, Refusal> {
    let Some(tag) = headers.get(IF_MATCH).filter(|tag| *tag != "*") else { return Ok(0) };
    let version = tag
        .to_str()
        .ok()
        .and_then(|tag| tag.trim_start_matches("W/").trim_matches('"').split('-').next()?.parse().ok());
    let kind = if tag.as_bytes().ends_with(b"\"") { Kind::Stale } else { Kind::Malformed };
    version.filter(|version| *version > 0).ok_or_else(|| kind.because("If-Match is not an ETag of this record"))
}

async fn submission(caller: &Caller, body: Body) -> Result<Submission, Refusal> {
    caller.authenticated()?;
    let submission = json::submission(&bytes(body).await?).map_err(malformed)?;
    if submission.redacted {
        return Err(Kind::Invalid.because("this is a redacted copy of a record; edit the owner's view instead"));
    }
    Ok(submission)
}

pub(crate) async fn parse<T: DeserializeOwned>(body: Body) -> Result<T, Refusal> {
    serde_json::from_slice(&bytes(body).await?).map_err(malformed)
}

pub(crate) async fn bytes(body: Body) -> Result<Bytes, Refusal> {
    let too_large = |_| Kind::TooLarge.because("the body is cut short, or larger than 4 MiB; a record may have 1 MiB");
    axum::body::to_bytes(body, BODY_BYTES).await.map_err(too_large)
}

pub(crate) fn name(path: MoidPath) -> Result<String, Refusal> {
    Ok(path.map_err(malformed)?.0)
}

pub(crate) fn malformed(error: impl ToString) -> Refusal {
    Kind::Malformed.because(error.to_string())
}

fn records(views: &[View]) -> Value {
    views.iter().map(|view| json::record(&view.record())).collect()
}

pub(crate) fn respond(body: &Value) -> Response {
    ([(CONTENT_TYPE, "application/json")], format!("{body}\n")).into_response()
}
