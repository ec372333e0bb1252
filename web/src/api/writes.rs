//! The JSON API for registering and changing records.

use axum::body::Body;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use http::header::{ETAG, LOCATION};
use http::{HeaderMap, StatusCode};
use moid_ledger::Caller;
use moid_metadata::json::{self, Submission};
use moid_proto::v1::register_request::Name;
use moid_proto::v1::{self, Receipt, RegisterRequest, UpdateRequest, Urls};
use moid_proto::{Kind, Moid, Refusal, notice};
use serde::Deserialize;
use serde_json::json;

use super::request::{Authenticated, MoidPath, bytes, name, parse, request_key};
use super::{Answer, conditional, entity_tag, with_warnings};
use crate::context::Context;

pub(super) async fn register(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    let submission = submission(&caller, body).await?;
    let name = match (submission.moid, submission.under) {
        (Some(_), Some(_)) => return Err(Kind::Malformed.because(notice!(BODY_HAS_TWO_NAMES)).into()),
        (moid, under) => moid.map(Name::Moid).or(under.map(Name::Under)),
    };
    let request = RegisterRequest {
        name,
        description: Some(submission.description),
        reserve: submission.reserve,
        request_key: request_key(&headers),
        ..RegisterRequest::default()
    };
    let receipt = context.registrar.records.register(caller.clone(), request).await?;
    let location = format!("{}/api/v1/records/{}", context.public_url, receipt.moid.parse::<Moid>()?.to_path());
    Ok((StatusCode::CREATED, [(LOCATION, location)], written(&context, &caller, &headers, receipt).await)
        .into_response())
}

pub(super) async fn replace(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    update(&context, caller, name(moid)?, &headers, body, true).await
}

pub(super) async fn patch(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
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
        return Err(Kind::Invalid.because(notice!(BODY_NAMES_ANOTHER_MOID)).into());
    } else if submission.under.is_some() {
        return Err(Kind::Invalid.because(notice!(BODY_HAS_UNDER)).into());
    }
    let mut description = submission.description;
    if whole && submission.has_relations {
        description.relations.extend(v1::RelationKind::OF_RECORDS.map(|kind| v1::Relation::new(kind, "")));
    }
    let request = UpdateRequest {
        moid,
        if_version: 0,
        set: description.metadata,
        replace_metadata: whole && submission.has_metadata,
        urls: submission.has_urls.then_some(Urls { urls: description.urls }),
        level: description.level,
        overrides: description.overrides,
        profile: description.profile,
        relations: description.relations,
        source: description.source,
        replace_files: submission.has_files && (whole || description.files.is_empty()),
        files: description.files,
        drop_files: Vec::new(),
        passthrough: description.passthrough,
    };
    let write =
        |if_version| context.registrar.records.update(caller.clone(), UpdateRequest { if_version, ..request.clone() });
    let receipt = conditional::change(context, &caller, &request.moid, headers, write).await?;
    Ok(written(context, &caller, headers, receipt).await)
}

pub(super) async fn publish(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    headers: HeaderMap,
) -> Answer {
    caller.authenticated()?;
    let request = v1::PublishRequest { moid: name(moid)?, if_version: 0 };
    let write = |if_version| {
        context.registrar.records.publish(caller.clone(), v1::PublishRequest { if_version, ..request.clone() })
    };
    let receipt = conditional::change(&context, &caller, &request.moid, &headers, write).await?;
    Ok(written(&context, &caller, &headers, receipt).await)
}

pub(super) async fn withdraw(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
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
    let request = v1::WithdrawRequest { moid: name(moid)?, if_version: 0, reason, successor };
    let write = |if_version| {
        context.registrar.records.withdraw(caller.clone(), v1::WithdrawRequest { if_version, ..request.clone() })
    };
    let receipt = conditional::change(&context, &caller, &request.moid, &headers, write).await?;
    Ok(written(&context, &caller, &headers, receipt).await)
}

pub(super) async fn transfer(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    headers: HeaderMap,
    body: Body,
) -> Answer {
    caller.authenticated()?;
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Transfer {
        organisation: String,
        #[serde(default)]
        with_services: bool,
    }
    let Transfer { organisation, with_services } = parse(body).await?;
    let request = v1::TransferRequest { moid: name(moid)?, if_version: 0, organisation, with_services };
    let write = |if_version| {
        context.registrar.records.transfer(caller.clone(), v1::TransferRequest { if_version, ..request.clone() })
    };
    let receipt = conditional::change(&context, &caller, &request.moid, &headers, write).await?;
    Ok(written(&context, &caller, &headers, receipt).await)
}

/// The version that a write made, with its warnings. After a transfer the caller may no longer see it.
async fn written(context: &Context, caller: &Caller, headers: &HeaderMap, receipt: Receipt) -> Response {
    let view = async {
        let query = moid_resolver::Query { identifier: receipt.moid.parse()?, version: 0, with_source: false };
        match context.resolver.resolve(caller, query.clone()).await? {
            current if current.record().version == receipt.version => Ok::<_, Refusal>(current),
            _ => context.resolver.resolve(caller, moid_resolver::Query { version: receipt.version, ..query }).await,
        }
    };
    let view = view.await.ok();
    let shown = view.as_ref().map(|view| json::record(&view.record()));
    let shown = shown.unwrap_or_else(|| json!({"moid": receipt.moid, "version": receipt.version}));
    let answer = with_warnings(shown, headers, &receipt.notices, &receipt.warnings);
    (view.map(|view| [(ETAG, entity_tag(&view, receipt.version))]), answer).into_response()
}

async fn submission(caller: &Caller, body: Body) -> Result<Submission, Refusal> {
    caller.authenticated()?;
    let submission = json::submission(&bytes(body).await?).map_err(|error| Kind::Malformed.because(error))?;
    if submission.redacted {
        return Err(Kind::Invalid.because(notice!(BODY_IS_REDACTED)));
    }
    Ok(submission)
}
