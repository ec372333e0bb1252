//! Asking the node that issued a record, or reading its mirror.

use std::collections::BTreeSet;
use std::sync::Arc;

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryFutureExt};
use moid_ledger::Caller;
use moid_proto::delegation::{self, Delegation};
use moid_proto::peer::KnowsRequest;
use moid_proto::peer::peer_client::PeerClient;
use moid_proto::v1::deliveries_client::DeliveriesClient;
use moid_proto::v1::proofs_client::ProofsClient;
use moid_proto::v1::resolver_client::ResolverClient;
use moid_proto::v1::{HistoryRequest, ListChangesRequest, ListRequest, ResolveRequest, WatchRequest};
use moid_proto::{Identifier, Kind, Moid, Oid, Refusal, limits, notice};
use tonic::transport::Channel;
use tonic::{Code, Request, Response, Status};

use super::failure::forwarded_refusal;
use super::peers::{INNER_TIMEOUT, Peers, in_force};
use super::source::Source;
use crate::disclosure::changes::{Bookmark, Change, ChangePage};
use crate::disclosure::history::{HistoryCursor, HistoryPage};
use crate::disclosure::listing::{ListCursor, Page};
use crate::disclosure::{Discloser, View};
use crate::query::Query;

/// A node other than this one, and the way to it.
pub(crate) struct Owner<'a> {
    pub(crate) delegation: Arc<Delegation>,
    pub(super) peers: &'a Peers,
}

impl<'a> Owner<'a> {
    /// `None` for this node, and for one that is not in the federation.
    pub(crate) fn of_node(peers: &'a Peers, node: &str) -> Option<Self> {
        let state = peers.ledger.state();
        let delegation = state.nodes().delegation(node).filter(|_| node != state.node())?;
        Some(Self { delegation: Arc::clone(delegation), peers })
    }

    pub(crate) fn all(peers: &'a Peers) -> Vec<Self> {
        let state = peers.ledger.state();
        let others = state
            .nodes()
            .delegations()
            .filter(|it| it.node != state.node() && it.status != delegation::Status::Revoked);
        others.map(|delegation| Self { delegation: Arc::clone(delegation), peers }).collect()
    }

    pub(crate) fn of_oid(peers: &'a Peers, oid: &Oid) -> Option<Self> {
        let node = Arc::clone(peers.ledger.state().nodes().numbered(*oid.below_root().first()?)?);
        Self::of_node(peers, &node.node)
    }

    /// Calls a method of the owner's `Resolver` service for the caller.
    pub(crate) async fn forward<M, T, F: Future<Output = Result<Response<T>, Status>>>(
        &self,
        caller: &Caller,
        message: M,
        call: impl FnOnce(ResolverClient<Channel>, Request<M>) -> F,
    ) -> Result<T, Refusal> {
        let client = |channel| ResolverClient::new(channel).max_decoding_message_size(limits::ANSWER_BYTES);
        self.peers.call(caller, &self.delegation, message, |channel, request| call(client(channel), request)).await
    }

    /// The same for its `Proofs` service, which an older release lacks.
    pub(crate) async fn proofs<M, T, F: Future<Output = Result<Response<T>, Status>>>(
        &self,
        caller: &Caller,
        message: M,
        call: impl FnOnce(ProofsClient<Channel>, Request<M>) -> F,
    ) -> Result<T, Refusal> {
        let too_old = |status: Status| match status.code() {
            Code::Unimplemented => {
                Kind::WrongState.because(notice!(NODE_TOO_OLD_FOR_PROOFS, node = self.delegation.node)).into()
            }
            _ => status,
        };
        let client = |channel| ProofsClient::new(channel).max_decoding_message_size(limits::ANSWER_BYTES);
        let call = |channel, request| call(client(channel), request).map_err(too_old);
        self.peers.call(caller, &self.delegation, message, call).await
    }

    /// The same for its `Deliveries` service, which an older release lacks.
    pub(crate) async fn deliveries<M, T, F: Future<Output = Result<Response<T>, Status>>>(
        &self,
        caller: &Caller,
        message: M,
        call: impl FnOnce(DeliveriesClient<Channel>, Request<M>) -> F,
    ) -> Result<T, Refusal> {
        let too_old = |status: Status| match status.code() {
            Code::Unimplemented => {
                Kind::WrongState.because(notice!(NODE_TOO_OLD_FOR_DELIVERIES, node = self.delegation.node)).into()
            }
            _ => status,
        };
        let client = |channel| DeliveriesClient::new(channel).max_decoding_message_size(limits::ANSWER_BYTES);
        let call = |channel, request| call(client(channel), request).map_err(too_old);
        self.peers.call(caller, &self.delegation, message, call).await
    }

    pub(crate) async fn resolve(&self, caller: &Caller, query: &Query) -> Result<View, Refusal> {
        // A mirror may lack earlier versions, and a miss there may be a record that is in no list.
        if let Some(mirror) = self.live_mirror(caller).filter(|_| query.version == 0)
            && let Ok(view) = mirror.resolve(caller, &query.identifier, query.with_source).await
            && view.is_complete()
        {
            return Ok(view);
        }
        let Query { identifier, version, with_source } = query;
        let request = ResolveRequest { moid: identifier.to_string(), version: *version, with_source: *with_source };
        match self.forward(caller, request, async |mut owner, request| owner.resolve(request).await).await {
            Ok(record) => View::of_peer(record, &self.delegation.node),
            Err(down) if down.kind == Kind::Unavailable && *version == 0 => {
                self.resolve_in_any_mirror(identifier).await.ok_or(down)
            }
            Err(refusal) => Err(refusal),
        }
    }

    pub(crate) async fn target(&self, caller: &Caller, identifier: &Identifier) -> Result<Option<String>, Refusal> {
        if let Some(Ok(url)) = self.live_mirror(caller).map(|mirror| mirror.target(caller, identifier)) {
            return Ok(url.map(|(url, _)| url));
        }
        Ok(self.resolve(caller, &identifier.clone().into()).await?.record().urls.into_iter().next())
    }

    pub(crate) async fn list(&self, caller: &Caller, from: ListCursor, request: ListRequest) -> Result<Page, Refusal> {
        match self.forward(caller, request.clone(), async |mut owner, request| owner.list(request).await).await {
            Ok(page) => Page::of_peer(page, |record| View::of_peer(record, &self.delegation.node)),
            Err(down) if down.kind == Kind::Unavailable => self.list_in_any_mirror(from, request).await.ok_or(down),
            Err(refusal) => Err(refusal),
        }
    }

    /// A page of the versions up to `newest`. The owner's stream is dropped after it: left unread, it would fill
    /// the connection that all forwarded requests share.
    pub(crate) async fn history(
        &self,
        caller: &Caller,
        of: &Identifier,
        newest: u32,
        most_bytes: usize,
    ) -> Result<HistoryPage, Refusal> {
        let request = HistoryRequest { moid: of.to_string(), newest };
        let read = async |mut owner: ResolverClient<Channel>, request| {
            let (mut versions, mut page) = (owner.history(request).await?.into_inner(), HistoryPage::default());
            while let Some(record) = versions.message().await? {
                let older = record.version.saturating_sub(1);
                page.views.push(View::of_peer(record, &self.delegation.node)?);
                if page.is_full(most_bytes) {
                    page.next = (1..newest).contains(&older).then(|| HistoryCursor::at(older));
                    break;
                }
            }
            Ok(Response::new(page))
        };
        self.forward(caller, request, read).await
    }

    pub(crate) async fn watch(
        &self,
        caller: &Caller,
        request: WatchRequest,
    ) -> Result<BoxStream<'static, Result<Change, Refusal>>, Refusal> {
        let changes = self.forward(caller, request, async |mut owner, request| owner.watch(request).await).await?;
        let (node, ledger) = (self.delegation.node.clone(), Arc::clone(&self.peers.ledger));
        let passed_on = changes.map(move |change| {
            if let Some(owner) = ledger.state().nodes().delegation(&node) {
                in_force(owner, ledger.now_ms())?;
            }
            Change::of_peer(change.map_err(|status| forwarded_refusal(&node, &status))?, &node)
        });
        Ok(passed_on.boxed())
    }

    pub(crate) async fn changes(&self, caller: &Caller, request: ListChangesRequest) -> Result<ChangePage, Refusal> {
        let node = &self.delegation.node;
        let too_old = |status: Status| match status.code() {
            Code::Unimplemented => Kind::WrongState.because(notice!(NODE_TOO_OLD_FOR_CHANGES, node)).into(),
            _ => status,
        };
        let call =
            async |mut owner: ResolverClient<Channel>, request| owner.list_changes(request).await.map_err(too_old);
        let page = self.forward(caller, request, call).await?;
        let changes = page.changes.into_iter().map(|change| Change::of_peer(change, node)).collect::<Result<_, _>>()?;
        Ok(ChangePage { changes, next: Bookmark { epoch: page.epoch, position: page.position }, has_more: page.more })
    }

    /// The mirror, whatever its age, for searching and harvesting.
    pub(crate) fn source(&self) -> Option<Source> {
        let (node, followed) = (self.delegation.node.clone(), self.peers.followed.read());
        let followed = followed.get(&node)?;
        let stale_since_ms = (!followed.is_live()).then_some(followed.as_of_ms);
        Some(Source { node, copy: followed.copy.clone(), discloser: followed.mirror.clone()?, stale_since_ms })
    }

    /// Whether there is to be a mirror, which is not open.
    pub(crate) fn lacks_mirror(&self) -> bool {
        self.peers.lacks_mirror(&self.delegation.node)
    }

    /// The mirror, whatever its age.
    fn mirror(&self) -> Option<Arc<Discloser>> {
        self.peers.followed.read().get(&self.delegation.node)?.mirror.clone()
    }

    /// Those of its records that the caller may list. For a forwarded caller, those that anyone may.
    pub(super) async fn listed_for(self, caller: &Caller, mut records: Vec<Moid>) -> Vec<Moid> {
        let request = KnowsRequest { moids: records.iter().map(Moid::to_string).collect() };
        let ask = async |channel, request| PeerClient::new(channel).knows(request).await;
        match self.peers.call_within(INNER_TIMEOUT, caller, &self.delegation, request, ask).await {
            Ok(known) => {
                let known: BTreeSet<String> = known.moids.into_iter().collect();
                records.retain(|record| known.contains(record.as_str()));
            }
            Err(_) => {
                let mirror = self.mirror();
                records.retain(|record| mirror.as_ref().is_some_and(|it| it.is_listed_for(&Caller::ANONYMOUS, record)));
            }
        }
        records
    }

    /// A mirror of open parts knows no grants, so it serves the anonymous only. So does any mirror at a foreign node,
    /// whose callers only the owner knows to be foreign.
    pub(crate) fn live_mirror(&self, caller: &Caller) -> Option<Arc<Discloser>> {
        let is_domestic = self.peers.ledger.state().delegation().is_some_and(|own| !own.foreign);
        let followed = self.peers.followed.read();
        let live = followed
            .get(&self.delegation.node)
            .filter(|it| it.is_live() && ((it.full && is_domestic) || caller.is_anonymous()));
        live?.mirror.clone()
    }
}
