//! Changes to a record under `If-Match` and `If-None-Match`. The tags are compared here, and the registrar then makes the
//! change only if the record still has the version that they were compared with.

use http::HeaderMap;
use moid_ledger::Caller;
use moid_proto::notice::codes;
use moid_proto::v1::Receipt;
use moid_proto::{Identifier, Kind, Moid, Refusal, notice};
use moid_resolver::Query;

use super::entity_tag;
use crate::conditions::Conditions;
use crate::context::Context;

/// As `if_version`, these stand for every version and for none.
const ANY_VERSION: u32 = 0;
const NO_VERSION: u32 = u32::MAX;

/// `write` makes the change, given its `if_version`.
pub(super) async fn change<F: Future<Output = Result<Receipt, Refusal>>>(
    context: &Context,
    caller: &Caller,
    moid: &str,
    headers: &HeaderMap,
    write: impl Fn(u32) -> F,
) -> Result<Receipt, Refusal> {
    let Some(conditions) = Conditions::of(headers) else { return write(ANY_VERSION).await };
    let moid: Moid = moid.parse()?;
    if let Ok(if_version) = evaluate(context, caller, &moid, &conditions).await {
        return write(if_version).await;
    }
    // Any other refusal comes first (RFC 9110, 13.2.1), so the registrar is asked for a change that it cannot make.
    match write(NO_VERSION).await {
        Err(refusal) if codes::STALE_VERSION.is(&refusal.notice) => {}
        other => return other,
    }
    // That has also brought this process up to date with any others on its database, which may have given the tag.
    write(evaluate(context, caller, &moid, &conditions).await?).await
}

/// The `if_version` under which the conditions hold.
async fn evaluate(context: &Context, caller: &Caller, moid: &Moid, conditions: &Conditions) -> Result<u32, Refusal> {
    let (resolver, stranger) = (&context.resolver, Caller::ANONYMOUS);
    let query = |version, with_source| Query { identifier: Identifier::Named(moid.clone()), version, with_source };
    let mut views = vec![resolver.resolve(caller, query(0, false)).await?];
    let actual = views[0].record().version;
    // The caller may have read the record with its source, by its version's number, or without its token.
    for (reader, version, with_source) in [
        (caller, 0, true),
        (caller, actual, false),
        (caller, actual, true),
        (&stranger, 0, false),
        (&stranger, actual, false),
    ] {
        views.extend(resolver.resolve(reader, query(version, with_source)).await);
    }
    let views = views.iter().filter(|view| view.record().version == actual);
    let tags: Vec<String> = views.map(|view| entity_tag(view, actual)).collect();
    let tags: Vec<&str> = tags.iter().map(String::as_str).collect();

    conditions.check_match(&tags).map_err(|refusal| match conditions.versions().max() {
        Some(expected) if expected != actual => Kind::Stale.because(notice!(STALE_VERSION, moid, actual, expected)),
        _ => refusal,
    })?;
    if conditions.is_known(&tags) {
        return Err(Kind::Stale.because(notice!(IF_NONE_MATCH_FAILED)));
    }
    Ok(if conditions.needs_version() { actual } else { ANY_VERSION })
}
