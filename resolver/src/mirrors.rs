//! What the root tells a node that cannot reach a third one: the public view in its mirror. It never asks that node itself.

use moid_ledger::Caller;
use moid_proto::peer::FindInMirrorRequest;
use moid_proto::v1::{FindResponse, ListRequest, ListResponse, Record, ResolveRequest};
use moid_proto::{Identifier, Kind, Refusal, limits, notice};

use crate::disclosure::View;
use crate::disclosure::listing::ListCursor;
use crate::find::Finder;
use crate::resolver::Resolver;

/// Answers other nodes from this node's mirrors.
#[derive(Clone, Copy)]
pub struct Mirrors<'a> {
    resolver: &'a Resolver,
}

impl<'a> Mirrors<'a> {
    pub fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    pub async fn resolve(self, request: ResolveRequest) -> Result<Record, Refusal> {
        let identifier: Identifier = request.moid.parse()?;
        let owner = self.resolver.router().owner_of(&Caller::ANONYMOUS, &identifier).ok_or_else(lacking)?;
        Ok(owner.resolve_in_mirror(&identifier).await.ok_or_else(lacking)?.record())
    }

    pub async fn list(self, request: ListRequest) -> Result<ListResponse, Refusal> {
        let from = ListCursor::parse(&request.prefix, &request.page_token)?;
        let owner = self.resolver.router().owner(&Caller::ANONYMOUS, from.prefix.node()).ok_or_else(lacking)?;
        let page = owner.list_in_mirror(from, limits::page_size(request.page_size)).await.ok_or_else(lacking)?;
        Ok(ListResponse {
            records: page.views.iter().map(View::record).collect(),
            next_page_token: page.next,
            positions: page.positions,
            position: page.current_to.map(|it| it.position),
            epoch: page.current_to.map_or(0, |it| it.epoch),
        })
    }

    pub async fn find(self, request: FindInMirrorRequest) -> Result<FindResponse, Refusal> {
        let owner = self.resolver.router().owner(&Caller::ANONYMOUS, &request.node).ok_or_else(lacking)?;
        Finder::new(self.resolver).in_mirror(&owner, &request.request.unwrap_or_default()).await.ok_or_else(lacking)
    }
}

/// The asking node tells its caller that the record's own node is unavailable.
fn lacking() -> Refusal {
    Kind::NotFound.because(notice!(NOT_IN_MIRROR))
}
