//! Answers in the place of a node that is down or shut out: from this node's mirror, or else from the root's. A mirror may
//! have missed a revocation, so it gives the public view only, and says how old it is. What it lacks is not called missing.

use std::sync::Arc;

use moid_ledger::Caller;
use moid_proto::peer::FindInMirrorRequest;
use moid_proto::peer::peer_client::PeerClient;
use moid_proto::v1::{FindRequest, FindResponse, ListRequest, Record, ResolveRequest};
use moid_proto::{Identifier, Prefix, limits};
use tonic::transport::Channel;
use tonic::{Request, Response, Status};

use super::owner::Owner;
use crate::disclosure::listing::{ListCursor, Listing, Page};
use crate::disclosure::{Discloser, View};

/// Two mirrors that were both live when their source stopped may differ by this much in when they last heard from it.
const HEARTBEATS_MS: i64 = 1_500;

impl Owner<'_> {
    pub(crate) async fn resolve_in_mirror(&self, identifier: &Identifier) -> Option<View> {
        let (mirror, as_of_ms) = self.dated_mirror()?;
        Some(mirror.resolve(&Caller::ANONYMOUS, identifier, false).await.ok()?.partial(as_of_ms))
    }

    pub(crate) async fn list_in_mirror(&self, from: ListCursor, size: usize) -> Option<Page> {
        let (mirror, as_of_ms) = self.dated_mirror()?;
        let page =
            mirror.blocking(&Caller::ANONYMOUS, move |it, caller| Listing::new(it).page(caller, &from, size, false));
        let page = page.await.ok().filter(|page| !page.views.is_empty())?;
        Some(Page { views: page.views.into_iter().map(|view| view.partial(as_of_ms)).collect(), ..page })
    }

    pub(super) async fn resolve_in_any_mirror(&self, identifier: &Identifier) -> Option<View> {
        if let Some(view) = self.resolve_in_mirror(identifier).await {
            return Some(view);
        }
        let request = ResolveRequest { moid: identifier.to_string(), ..ResolveRequest::default() };
        self.view_of_root(
            self.ask_root(request, async |mut root, request| root.resolve_in_mirror(request).await).await?,
        )
    }

    pub(super) async fn list_in_any_mirror(&self, from: ListCursor, request: ListRequest) -> Option<Page> {
        // A mirror of other prefixes would give a list with gaps, where the root has all of it.
        let size = request.page_size as usize;
        if self.follows_all_of(&from.prefix)
            && let Some(page) = self.list_in_mirror(from.clone(), size).await
        {
            return Some(page);
        }
        match self.ask_root(request, async |mut root, request| root.list_in_mirror(request).await).await {
            Some(page) => Page::of_peer(page, |record| self.view_of_root(record).ok_or(())).ok(),
            None => self.list_in_mirror(from, size).await,
        }
    }

    pub(crate) async fn find_at_root(&self, request: &FindRequest) -> Option<FindResponse> {
        let request = FindInMirrorRequest { node: self.delegation.node.clone(), request: Some(request.clone()) };
        let found = self.ask_root(request, async |mut root, request| root.find_in_mirror(request).await).await?;
        let records = found.records.into_iter().map(|record| Some(self.view_of_root(record)?.record()));
        Some(FindResponse {
            records: records.collect::<Option<_>>()?,
            truncated: found.truncated,
            ..Default::default()
        })
    }

    /// The mirror, and when it was last complete.
    pub(crate) fn dated_mirror(&self) -> Option<(Arc<Discloser>, i64)> {
        let followed = self.peers.followed.read();
        let followed = followed.get(&self.delegation.node)?;
        Some((followed.mirror.clone()?, followed.as_of_ms))
    }

    fn follows_all_of(&self, arc: &Prefix) -> bool {
        let covers = |prefix: &String| prefix.parse::<Prefix>().is_ok_and(|it| it.covers(arc));
        let followed = self.peers.followed.read();
        followed.get(&self.delegation.node).is_some_and(|it| it.full || it.held_prefixes.iter().any(covers))
    }

    /// Nobody is vouched for. `None` at the root, for the root's own records, and if it has no answer.
    async fn ask_root<M, T, F: Future<Output = Result<Response<T>, Status>>>(
        &self,
        message: M,
        call: impl FnOnce(PeerClient<Channel>, Request<M>) -> F,
    ) -> Option<T> {
        let root =
            Self::of_node(self.peers, &self.delegation.root).filter(|it| it.delegation.node != self.delegation.node)?;
        let client = |channel| PeerClient::new(channel).max_decoding_message_size(limits::ANSWER_BYTES);
        let call = |channel, request| call(client(channel), request);
        self.peers.call(&Caller::ANONYMOUS, &root.delegation, message, call).await.ok()
    }

    fn view_of_root(&self, record: Record) -> Option<View> {
        // A later mirror here may lack the record because it has been hidden since.
        let is_outdated = self.dated_mirror().is_some_and(|(_, as_of_ms)| as_of_ms > record.as_of_ms + HEARTBEATS_MS)
            && record.moid.parse().is_ok_and(|moid| self.follows_all_of(&moid));
        View::of_peer(Record { partial: true, ..record }, &self.delegation.node).ok().filter(|_| !is_outdated)
    }
}
