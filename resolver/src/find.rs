//! Exact look-ups across the federation. The caller's node asks every other for the caller, and each answers for its
//! own records only.

use futures_util::future::{join, join_all};
use moid_ledger::Caller;
use moid_metadata::LookupKey;
use moid_proto::signing::Hash;
use moid_proto::v1::find_request::Key;
use moid_proto::v1::{FindRequest, FindResponse, ListDeliveriesRequest, ListDeliveriesResponse, State};
use moid_proto::{Kind, Moid, Refusal, limits, notice};
use prost::Message;

use crate::deliveries::Deliveries;
use crate::disclosure::{PAGE_BYTES, View};
use crate::resolver::Resolver;
use crate::routing::{Owner, Source};
use crate::search::{Matched, Sought};

/// As long as a record's URL may be.
const KEY_BYTES: usize = 4_096;

/// Answers exact look-ups.
pub struct Finder<'a> {
    resolver: &'a Resolver,
}

impl<'a> Finder<'a> {
    pub fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    /// The answer of all nodes or, for a caller that another node forwarded, of this one.
    pub async fn find(&self, caller: &Caller, request: FindRequest) -> Result<FindResponse, Refusal> {
        let sought = sought(&request)?;
        let others = if caller.is_forwarded() { Vec::new() } else { self.resolver.router().other_nodes() };
        let asked = join_all(others.iter().map(|other| self.there(caller, other, &request)));
        let (own, theirs) = join(self.here(caller, &request, &sought), asked).await;
        Ok(merge([own?].into_iter().chain(theirs)))
    }

    /// This node's own answer.
    async fn here(&self, caller: &Caller, request: &FindRequest, sought: &Sought) -> Result<FindResponse, Refusal> {
        let source = self.resolver.router().own_source();
        let Matched { records, truncated, incomplete } =
            self.resolver.search().exact(caller, source, sought.clone()).await?;
        let (page, is_behind) = match self.deliveries(caller, request).await {
            Err(refusal) if refusal.invites_retry() => (ListDeliveriesResponse::default(), true),
            page => (page?, false),
        };
        let incomplete = (incomplete || is_behind).then(|| self.resolver.node().to_owned()).into_iter().collect();
        let (deliveries, more_deliveries) = (page.deliveries, !page.next_page_token.is_empty());
        Ok(FindResponse { records, truncated, incomplete, deliveries, more_deliveries, unreachable: Vec::new() })
    }

    /// The first deliveries of a file, under this node's services that the caller provides.
    async fn deliveries(&self, caller: &Caller, request: &FindRequest) -> Result<ListDeliveriesResponse, Refusal> {
        let (Some(Key::Sha256(sha256)), false) = (request.key.clone(), caller.is_anonymous()) else {
            return Ok(ListDeliveriesResponse::default());
        };
        let request = ListDeliveriesRequest { sha256, page_size: limits::PAGE as u32, ..Default::default() };
        Deliveries::new(self.resolver).list(caller, request).await
    }

    /// Another node's answer. If it gives none, this node's mirror or the root's says what the public would find.
    async fn there(&self, caller: &Caller, other: &Owner<'_>, request: &FindRequest) -> FindResponse {
        let node = &other.delegation.node;
        let answer = other.forward(caller, request.clone(), async |mut other, request| other.find(request).await).await;
        if let Ok(answer) = answer.and_then(|answer| believed(answer, node)) {
            return answer;
        }
        let mirrored = match self.in_mirror(other, request).await {
            Some(found) if !found.records.is_empty() => found,
            _ => other.find_at_root(request).await.unwrap_or_default(),
        };
        FindResponse { unreachable: vec![node.clone()], ..mirrored }
    }

    /// What the public would find in this node's mirror of another.
    pub(crate) async fn in_mirror(&self, other: &Owner<'_>, request: &FindRequest) -> Option<FindResponse> {
        let mirror = Source { stale_since_ms: Some(other.dated_mirror()?.1), ..other.source()? };
        let found = self.resolver.search().exact(&Caller::ANONYMOUS, mirror, sought(request).ok()?).await.ok()?;
        Some(FindResponse { records: found.records, truncated: found.truncated, ..FindResponse::default() })
    }
}

fn sought(request: &FindRequest) -> Result<Sought, Refusal> {
    let key = match &request.key {
        Some(Key::Identifier(text) | Key::Url(text)) if text.len() > KEY_BYTES => {
            Err(notice!(FIND_KEY_TOO_LONG, limit = KEY_BYTES))
        }
        Some(Key::Identifier(text)) => LookupKey::identifier(text).ok_or_else(|| notice!(FIND_NEEDS_ONE_KEY)),
        Some(Key::Url(text)) => LookupKey::url(text).ok_or_else(|| notice!(FIND_NOT_A_URL)),
        Some(Key::Sha256(digest)) if digest.len() == size_of::<Hash>() => Ok(LookupKey::sha256(digest)),
        Some(Key::Sha256(_)) => Err(notice!(NOT_A_SHA256)),
        None => Err(notice!(FIND_NEEDS_ONE_KEY)),
    };
    let name = if let Some(Key::Identifier(text)) = &request.key { text.parse().ok() } else { None };
    Ok(Sought { key: key.map_err(|cause| Kind::Malformed.because(cause))?, name })
}

/// A node is believed about itself and its own records only.
fn believed(mut answer: FindResponse, node: &str) -> Result<FindResponse, Refusal> {
    let records = answer.records.into_iter().map(|record| View::of_peer(record, node).map(|view| view.record()));
    answer.records = records.collect::<Result<_, _>>()?;
    answer.deliveries.retain(|delivery| delivery.moid.parse().is_ok_and(|moid: Moid| moid.node() == node));
    answer.incomplete.retain(|named| named == node);
    answer.unreachable.clear();
    Ok(answer)
}

/// The nodes' answers as one, no larger than a single node's may be.
fn merge(answers: impl Iterator<Item = FindResponse>) -> FindResponse {
    let mut merged = FindResponse::default();
    for FindResponse { records, truncated, unreachable, incomplete, deliveries, more_deliveries } in answers {
        merged.deliveries.extend(deliveries);
        merged.more_deliveries |= more_deliveries || merged.deliveries.len() > limits::PAGE;
        merged.deliveries.truncate(limits::PAGE);
        merged.records.extend(records);
        merged.truncated |= truncated;
        merged.unreachable.extend(unreachable);
        merged.incomplete.extend(incomplete);
    }
    merged.records.sort_by_key(|record| record.state() == State::Withdrawn);
    let mut bytes = 0;
    let fitting = merged.records.iter().take(limits::PAGE).take_while(|record| {
        let has_room = bytes < PAGE_BYTES;
        bytes += record.encoded_len();
        has_room
    });
    let kept = fitting.count();
    merged.truncated |= kept < merged.records.len();
    merged.records.truncate(kept);
    merged
}
