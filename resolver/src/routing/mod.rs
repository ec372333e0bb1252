//! Answers for other nodes' records. A mirror answers where it is live and holds all that the caller may see.
//! Otherwise the owner is asked, in one hop. If the owner is down, the mirror gives its public view and says so.
//! Without an answer the result is "unavailable", never "not found".

mod followed;
mod peers;
mod transport;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use futures_util::StreamExt;
use futures_util::future::join_all;
use futures_util::stream::BoxStream;
use moid_ledger::Caller;
use moid_proto::delegation::{self, Delegation};
use moid_proto::peer::KnowsRequest;
use moid_proto::peer::peer_client::PeerClient;
use moid_proto::v1::resolver_client::ResolverClient;
use moid_proto::v1::{HistoryRequest, ListRequest, ResolveRequest, WatchRequest};
use moid_proto::{Identifier, Kind, Moid, Oid, Refusal, limits};
use tonic::transport::Channel;
use tonic::{Request, Response, Status};

pub use self::followed::{Failure, Followed, LIVE};
use self::peers::in_force;
pub use self::peers::{Peers, Plan, refusal};
pub use self::transport::{Transport, channel_as};
use crate::disclosure::{Bookmark, Discloser, Position, Stretch};
use crate::sources::Source;
use crate::{Change, Page, Query, View};

/// A node other than this one, and the way to it.
pub(crate) struct Owner<'a> {
    pub(crate) delegation: Arc<Delegation>,
    peers: &'a Peers,
}

impl Peers {
    /// `None` for this node, and for one that is not in the federation.
    pub(crate) fn owner(&self, node: &str) -> Option<Owner<'_>> {
        let state = self.ledger.state();
        let delegation = state.nodes().delegation(node).filter(|_| node != state.node())?;
        Some(Owner { delegation: Arc::clone(delegation), peers: self })
    }

    pub(crate) fn all(&self) -> Vec<Owner<'_>> {
        let state = self.ledger.state();
        let others = state
            .nodes()
            .delegations()
            .filter(|it| it.node != state.node() && it.status != delegation::Status::Revoked);
        others.map(|delegation| Owner { delegation: Arc::clone(delegation), peers: self }).collect()
    }

    pub(crate) fn owner_of(&self, oid: &Oid) -> Option<Owner<'_>> {
        let node = Arc::clone(self.ledger.state().nodes().numbered(*oid.below_root().first()?)?);
        self.owner(&node.node)
    }

    /// Those of other nodes' records that the caller may list. For a forwarded caller, those that anyone may.
    pub(crate) async fn known(&self, caller: &Caller, records: Vec<Moid>) -> Vec<Moid> {
        let mut by_node: BTreeMap<String, Vec<Moid>> = BTreeMap::new();
        for record in records.into_iter().take(limits::BATCH) {
            by_node.entry(record.node().to_owned()).or_default().push(record);
        }
        let owners = by_node.into_iter().filter_map(|(node, records)| Some((self.owner(&node)?, records)));
        let asked: Vec<_> = owners.map(|(owner, records)| owner.known(caller, records)).collect();
        join_all(asked).await.concat()
    }
}

impl Owner<'_> {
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

    pub(crate) async fn resolve(&self, caller: &Caller, query: &Query) -> Result<View, Refusal> {
        // A mirror may lack earlier versions, and a miss there may be a record that is in no list.
        if let Some(mirror) = self.live_mirror(caller).filter(|_| query.version == 0)
            && let Ok(view) = mirror.resolve(caller, query).await
            && view.is_settled()
        {
            return Ok(view);
        }
        let Query { identifier, version, with_source } = query;
        let request = ResolveRequest { moid: identifier.to_string(), version: *version, with_source: *with_source };
        match self.forward(caller, request, async |mut owner, request| owner.resolve(request).await).await {
            Ok(record) => View::of_peer(record, &self.delegation.node),
            Err(down) => {
                let (mirror, as_of_ms) =
                    self.stand_in(&down).filter(|_| query.version == 0).ok_or_else(|| down.clone())?;
                Ok(mirror.resolve(&Caller::ANONYMOUS, query).await.map_err(|_| down)?.partial(as_of_ms))
            }
        }
    }

    pub(crate) async fn target(&self, caller: &Caller, identifier: &Identifier) -> Result<Option<String>, Refusal> {
        if let Some(Ok(url)) = self.live_mirror(caller).map(|mirror| mirror.target(caller, identifier)) {
            return Ok(url);
        }
        Ok(self.resolve(caller, &identifier.clone().into()).await?.record().urls.into_iter().next())
    }

    pub(crate) async fn list(&self, caller: &Caller, from: Position, request: ListRequest) -> Result<Page, Refusal> {
        let size = request.page_size as usize;
        match self.forward(caller, request, async |mut owner, request| owner.list(request).await).await {
            Ok(page) => {
                let views = page.records.into_iter().map(|record| View::of_peer(record, &self.delegation.node));
                Ok(Page { views: views.collect::<Result<_, _>>()?, next: page.next_page_token })
            }
            Err(down) => {
                let (mirror, as_of_ms) = self.stand_in(&down).ok_or_else(|| down.clone())?;
                let page =
                    mirror.blocking(&Caller::ANONYMOUS, move |it, caller| it.list(caller, &from, size, false)).await;
                let page = page.ok().filter(|page| !page.views.is_empty()).ok_or(down)?;
                Ok(Page { views: page.views.into_iter().map(|view| view.partial(as_of_ms)).collect(), ..page })
            }
        }
    }

    /// A stretch of the versions up to `newest`. The owner's stream is dropped after it: left unread, it would fill
    /// the connection that all forwarded requests share.
    pub(crate) async fn history(
        &self,
        caller: &Caller,
        of: &Identifier,
        newest: u32,
        most_bytes: usize,
    ) -> Result<Stretch, Refusal> {
        let request = HistoryRequest { moid: of.to_string(), newest };
        let read = async |mut owner: ResolverClient<Channel>, request| {
            let (mut versions, mut stretch) = (owner.history(request).await?.into_inner(), Stretch::default());
            while let Some(record) = versions.message().await? {
                let older = record.version.saturating_sub(1);
                stretch.views.push(View::of_peer(record, &self.delegation.node)?);
                if stretch.is_full(most_bytes) {
                    stretch.next = (1..newest).contains(&older).then(|| Bookmark::at(older));
                    break;
                }
            }
            Ok(Response::new(stretch))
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
            ledger.state().nodes().delegation(&node).map_or(Ok(()), |owner| in_force(owner))?;
            let change = change.map_err(|status| refusal(&node, &status))?;
            let view = change.record.map(|record| View::of_peer(record, &node)).transpose()?;
            Ok(Change { position: change.position, view, retracts: change.retracts })
        });
        Ok(passed_on.boxed())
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

    async fn known(self, caller: &Caller, mut records: Vec<Moid>) -> Vec<Moid> {
        let request = KnowsRequest { moids: records.iter().map(Moid::to_string).collect() };
        let ask = async |channel, request| PeerClient::new(channel).knows(request).await;
        match self.peers.call(caller, &self.delegation, request, ask).await {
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

    /// The mirror and its age, if the owner is down. It may have missed a revocation, so it shows the public view only.
    fn stand_in(&self, refusal: &Refusal) -> Option<(Arc<Discloser>, i64)> {
        let followed = self.peers.followed.read();
        let followed = followed.get(&self.delegation.node).filter(|_| refusal.kind == Kind::Unavailable)?;
        Some((followed.mirror.clone()?, followed.as_of_ms))
    }
}
