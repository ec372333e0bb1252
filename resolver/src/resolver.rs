//! What the faces call, for the records of this node or any other. Answers in memory are given at once; whatever
//! reads the store runs off the async workers.

use std::sync::{Arc, OnceLock, Weak};

use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use moid_ledger::{Caller, Credential, Ledger};
use moid_metadata::Profile;
use moid_proto::delegation::Delegation;
use moid_proto::v1::ListRequest;
use moid_proto::{Identifier, Kind, Moid, Prefix, Refusal, limits};

use crate::disclosure::{Bookmark, Discloser, Position, PublicTree, STREAM_BYTES, Stretch};
use crate::routing::{Owner, Peers};
use crate::search::Engine;
use crate::{Branches, Child, Page, View};

const DEFAULT_PAGE: usize = 100;
/// A page of a history ends once it is this large.
const HISTORY_BYTES: usize = 1 << 20;

/// A node's read side. Clones share it.
#[derive(Clone)]
pub struct Resolver(Arc<Inner>);

/// For a thread that must not keep the node alive.
pub(crate) struct WeakResolver(Weak<Inner>);

struct Inner {
    node: String,
    discloser: Arc<Discloser>,
    peers: OnceLock<Arc<Peers>>,
    search: Engine,
}

/// Which record, and what of it.
#[derive(Clone, Debug)]
pub struct Query {
    pub identifier: Identifier,
    /// Zero for the current version.
    pub version: u32,
    pub with_source: bool,
}

impl From<Identifier> for Query {
    fn from(identifier: Identifier) -> Self {
        Self { identifier, version: 0, with_source: false }
    }
}

impl Resolver {
    pub fn new(ledger: Arc<Ledger>, cache_bytes: usize) -> Self {
        let node = ledger.state().node().to_owned();
        let discloser = Arc::new(Discloser::new(ledger, cache_bytes));
        Self(Arc::new(Inner { node, discloser, peers: OnceLock::new(), search: Engine::new() }))
    }

    /// This node's code.
    pub fn node(&self) -> &str {
        &self.0.node
    }

    /// The caller that a credential proves.
    pub fn authenticate(&self, credential: &Credential) -> Result<Caller, Refusal> {
        self.0.discloser.authenticate(credential)
    }

    pub async fn resolve(&self, caller: &Caller, query: Query) -> Result<View, Refusal> {
        // The slow paths are boxed, so that the usual one does not carry their state.
        if let Some(owner) = self.owner_of(caller, &query.identifier) {
            return Box::pin(owner.resolve(caller, &query)).await;
        }
        match self.0.discloser.resolve(caller, &query).await? {
            view if view.is_settled() => Ok(view),
            view => match Box::pin(self.informed(caller, std::slice::from_ref(&view))).await {
                Some(caller) => Box::pin(self.0.discloser.resolve(&caller, &query)).await,
                None => Ok(view),
            },
        }
    }

    /// The URL that a redirect leads to, or `None` where the caller is to get the record's page.
    pub async fn target(&self, caller: &Caller, identifier: &Identifier) -> Result<Option<String>, Refusal> {
        match self.owner_of(caller, identifier) {
            Some(owner) => Box::pin(owner.target(caller, identifier)).await,
            None => self.0.discloser.target(caller, identifier),
        }
    }

    /// A page of the records at and under `prefix`. A size of zero is the default.
    pub async fn list(
        &self,
        caller: &Caller,
        prefix: &str,
        token: &str,
        size: u32,
        with_source: bool,
    ) -> Result<Page, Refusal> {
        let from = Position::parse(prefix, token)?;
        let size = if size == 0 { DEFAULT_PAGE } else { limits::PAGE.min(size as usize) };
        if let Some(owner) = self.owner(caller, from.prefix.node()) {
            let (prefix, page_token) = (prefix.to_owned(), token.to_owned());
            return owner
                .list(caller, from, ListRequest { prefix, page_size: size as u32, page_token, with_source })
                .await;
        }
        self.settled(caller, move |it, caller| it.list(caller, &from, size, with_source), |page| &page.views).await
    }

    /// A page of the versions up to `newest`, newest first, and the `newest` of the next page, if there may be one.
    /// A page is empty where the caller may see none of the versions that it covers.
    pub async fn history(
        &self,
        caller: &Caller,
        of: Identifier,
        newest: u32,
    ) -> Result<(Vec<View>, Option<u32>), Refusal> {
        let Stretch { views, next } = self.stretch(caller, of, Bookmark::at(newest), HISTORY_BYTES).await?;
        Ok((views, next.map(|next| next.version)))
    }

    /// The versions up to `newest`, newest first. The credential is checked for each stretch of them.
    pub fn versions(
        &self,
        credential: Credential,
        of: Identifier,
        newest: u32,
    ) -> impl Stream<Item = Result<View, Refusal>> + use<> {
        let resolver = self.clone();
        let stretches = stream::try_unfold(Some(Bookmark::at(newest)), move |from| {
            let (resolver, of) = (resolver.clone(), of.clone());
            let caller = resolver.authenticate(&credential);
            async move {
                let Some(from) = from else { return Ok::<_, Refusal>(None) };
                let Stretch { views, next } = resolver.stretch(&caller?, of, from, STREAM_BYTES).await?;
                Ok(Some((stream::iter(views).map(Ok), next)))
            }
        });
        stretches.try_flatten()
    }

    /// Another node's versions come a page at a time whatever `most_bytes` is, as each stretch costs a call.
    async fn stretch(
        &self,
        caller: &Caller,
        of: Identifier,
        from: Bookmark,
        most_bytes: usize,
    ) -> Result<Stretch, Refusal> {
        if let Some(owner) = self.owner_of(caller, &of) {
            return owner.history(caller, &of, from.version, HISTORY_BYTES).await;
        }
        self.settled(caller, move |it, caller| it.history(caller, &of, from, most_bytes), |it| &it.views).await
    }

    /// The first `most` children of a record.
    pub async fn children(&self, caller: &Caller, of: Identifier, most: usize) -> Result<Vec<Child>, Refusal> {
        if let Some(owner) = self.owner_of(caller, &of) {
            let elsewhere = format!("the children of {of} are listed at {}", owner.delegation.public_url);
            return Err(Kind::WrongState.because(elsewhere));
        }
        self.blocking(caller, move |discloser, caller| discloser.children(caller, &of, most)).await
    }

    /// An arc and up to `most` of its children, after the one whose segment is `after`. Another node's arc is shown as
    /// the public sees it in a live mirror; without one, the answer is `None`.
    pub async fn branches(
        &self,
        caller: &Caller,
        of: &Prefix,
        after: &str,
        most: usize,
    ) -> Result<Option<Branches>, Refusal> {
        let stranger = Caller::ANONYMOUS;
        let (discloser, caller) = match self.owner(caller, of.node()) {
            Some(owner) => (owner.live_mirror(&stranger), &stranger),
            None if of.node() == self.node() => (Some(Arc::clone(&self.0.discloser)), caller),
            None => {
                return Err(Kind::NotFound.because(format!("node {} is not known to node {}", of.node(), self.node())));
            }
        };
        let (Some(discloser), of, after) = (discloser, of.clone(), after.to_owned()) else { return Ok(None) };
        discloser.blocking(caller, move |it, caller| it.branches(caller, &of, &after, most)).await.map(Some)
    }

    /// The identifier behind a short path (`-/...`) from a DNS answer.
    pub async fn expand(&self, caller: &Caller, short_path: String) -> Result<Identifier, Refusal> {
        self.blocking(caller, move |discloser, caller| discloser.expand(caller, &short_path)).await
    }

    /// Whether this node has the record, and the caller may list it.
    pub fn is_listed_for(&self, caller: &Caller, moid: &Moid) -> bool {
        self.0.discloser.is_listed_for(caller, moid)
    }

    /// The latest version of each of the node's profiles.
    pub fn profiles(&self) -> Vec<Arc<Profile>> {
        self.0.discloser.profiles()
    }

    /// The delegations of the federation's nodes, by code.
    pub fn nodes(&self) -> Vec<Arc<Delegation>> {
        self.0.discloser.nodes()
    }

    /// The name of a view's owner.
    pub fn organisation_name(&self, code: &str) -> Option<String> {
        self.0.discloser.organisation_name(code)
    }

    pub(crate) fn public_tree(&self) -> PublicTree<'_> {
        self.0.discloser.public_tree()
    }

    pub(crate) fn discloser(&self) -> &Arc<Discloser> {
        &self.0.discloser
    }

    pub(crate) fn engine(&self) -> &Engine {
        &self.0.search
    }

    pub(crate) fn downgrade(&self) -> WeakResolver {
        WeakResolver(Arc::downgrade(&self.0))
    }

    /// Lets the resolver reach other nodes.
    pub fn connect(&self, peers: Peers) -> Arc<Peers> {
        Arc::clone(self.0.peers.get_or_init(|| Arc::new(peers)))
    }

    /// The other node that a request about `node` has to go to, if any. A request is forwarded at most once.
    pub(crate) fn owner(&self, caller: &Caller, node: &str) -> Option<Owner<'_>> {
        self.0.peers.get().filter(|_| node != self.0.node && !caller.is_forwarded())?.owner(node)
    }

    /// Every other node that is still in the federation.
    pub(crate) fn other_nodes(&self) -> Vec<Owner<'_>> {
        self.0.peers.get().map(|peers| peers.all()).unwrap_or_default()
    }

    pub(crate) fn owner_of(&self, caller: &Caller, identifier: &Identifier) -> Option<Owner<'_>> {
        match identifier {
            Identifier::Named(moid) => self.owner(caller, moid.node()),
            Identifier::Numeric(oid) => self.0.peers.get().filter(|_| !caller.is_forwarded())?.owner_of(oid),
        }
    }

    /// The caller with what other nodes let it know of the records that these views would name, if that is anything.
    pub(crate) async fn informed(&self, caller: &Caller, views: &[View]) -> Option<Caller> {
        let undecided: Vec<_> = views.iter().flat_map(View::undecided).cloned().collect();
        let known = self.0.peers.get().filter(|_| !undecided.is_empty())?.known(caller, undecided).await;
        (!known.is_empty()).then(|| caller.knowing(known))
    }

    /// Reads views, and reads them again if other nodes allow more of their references to be shown.
    async fn settled<T: Send + 'static>(
        &self,
        caller: &Caller,
        read: impl FnOnce(&Discloser, &Caller) -> Result<T, Refusal> + Clone + Send + 'static,
        views: fn(&T) -> &Vec<View>,
    ) -> Result<T, Refusal> {
        let first = self.blocking(caller, read.clone()).await?;
        let informed = self.informed(caller, views(&first));
        match informed.await {
            Some(caller) => self.blocking(&caller, read).await,
            None => Ok(first),
        }
    }

    pub(crate) async fn blocking<T: Send + 'static>(
        &self,
        caller: &Caller,
        work: impl FnOnce(&Discloser, &Caller) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        self.0.discloser.blocking(caller, work).await
    }
}

impl WeakResolver {
    pub(crate) fn upgrade(&self) -> Option<Resolver> {
        self.0.upgrade().map(Resolver)
    }
}
