//! Look-ups, for the records of this node or any other. Answers in memory are given at once; whatever reads the store
//! runs off the async workers.

use std::sync::{Arc, OnceLock};

use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use moid_ledger::{ArcId, Caller, Credential, Entitlement, Ledger, ReadFace, Usage, UsageTally};
use moid_metadata::Profile;
use moid_proto::delegation::Delegation;
use moid_proto::log::security_event::Kind as EventKind;
use moid_proto::v1::ListRequest;
use moid_proto::{Identifier, Kind, Moid, OrganisationCode, Prefix, Refusal, limits, notice};

use crate::disclosure::history::{History, HistoryCursor, HistoryPage};
use crate::disclosure::listing::{ListCursor, Listing, Page, split_token};
use crate::disclosure::preview::Preview;
use crate::disclosure::public::PublicTree;
use crate::disclosure::tree::{BranchPage, Branches, Child, Tree};
use crate::disclosure::{Discloser, STREAM_BYTES, View};
use crate::links::Links;
use crate::query::Query;
use crate::routing::{Cosigning, Peers, Router, Transport};
use crate::search::Search;

/// A page of a history ends once it is this large.
const HISTORY_BYTES: usize = 1 << 20;

/// A node's read side. Clones share it.
#[derive(Clone)]
pub struct Resolver(Arc<Inner>);

struct Inner {
    router: Arc<Router>,
    search: Search,
    links: Links,
    cosigning: Cosigning,
    usage: OnceLock<Arc<Usage>>,
}

impl Resolver {
    pub fn new(ledger: Arc<Ledger>, cache_bytes: usize) -> Self {
        let node = ledger.state().node().to_owned();
        let router = Arc::new(Router::new(node, Discloser::new(ledger, cache_bytes)));
        Self(Arc::new(Inner {
            search: Search::new(Arc::clone(&router)),
            links: Links::new(Arc::clone(&router)),
            cosigning: Cosigning::default(),
            usage: OnceLock::new(),
            router,
        }))
    }

    /// This node's code.
    pub fn node(&self) -> &str {
        self.router().node()
    }

    pub fn search(&self) -> &Search {
        &self.0.search
    }

    pub fn links(&self) -> &Links {
        &self.0.links
    }

    /// The caller that a credential proves.
    pub fn authenticate(&self, credential: &Credential) -> Result<Caller, Refusal> {
        self.discloser().authenticate(credential)
    }

    pub async fn resolve(&self, caller: &Caller, query: Query) -> Result<View, Refusal> {
        // The slow paths are boxed, so that the usual one does not carry their state.
        if let Some(owner) = self.router().owner_of(caller, &query.identifier) {
            return Box::pin(owner.resolve(caller, &query)).await;
        }
        let view = self.resolve_here(caller, &query).await?;
        if view.has_all_references() {
            return Ok(view);
        }
        match Box::pin(self.router().check_references(caller, std::slice::from_ref(&view))).await {
            Some(caller) => Box::pin(self.resolve_here(&caller, &query)).await,
            None => Ok(view),
        }
    }

    /// The URL that a redirect leads to, or `None` where the caller is to get the record's page. A URL counts as
    /// a resolution by HTTP.
    pub async fn target(&self, caller: &Caller, identifier: &Identifier) -> Result<Option<String>, Refusal> {
        if let Some(owner) = self.router().owner_of(caller, identifier) {
            let url = Box::pin(owner.target(caller, identifier)).await?;
            return Ok(url.inspect(|_| self.count_identifier(ReadFace::Http, caller, identifier)));
        }
        let Some((url, arc)) = self.discloser().target(caller, identifier)? else { return Ok(None) };
        if let Some(mut tally) = self.tally(ReadFace::Http, caller) {
            tally.add(arc);
        }
        Ok(Some(url))
    }

    /// Counts these answers as resolutions. A face calls this for those that it sends, and for no look-up of its own.
    pub fn count<'v>(&self, face: ReadFace, caller: &Caller, views: impl IntoIterator<Item = &'v View>) {
        if let Some(mut tally) = self.tally(face, caller) {
            views.into_iter().for_each(|view| view.count(&mut tally));
        }
    }

    /// The same for a record that has been found by this identifier.
    pub fn count_identifier(&self, face: ReadFace, caller: &Caller, identifier: &Identifier) {
        match (self.tally(face, caller), identifier) {
            (Some(mut tally), Identifier::Named(moid)) => tally.add_named(moid.as_str()),
            (Some(mut tally), Identifier::Numeric(oid)) => tally.add_named(&oid.to_string()),
            (None, _) => {}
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
        let (earlier, token) = split_token(token);
        let page = self.list_page(caller, prefix, token, size, with_source).await?;
        let earlier = if token.is_empty() { page.current_to } else { earlier };
        // The node that was asked joins the pages.
        Ok(if caller.is_forwarded() { page } else { page.following(earlier) })
    }

    async fn list_page(
        &self,
        caller: &Caller,
        prefix: &str,
        token: &str,
        size: u32,
        with_source: bool,
    ) -> Result<Page, Refusal> {
        let from = ListCursor::parse(prefix, token)?;
        let size = limits::page_size(size);
        // The command line exports by this call.
        if token.is_empty() && !caller.is_anonymous() {
            self.discloser().note(EventKind::Exported, caller, &from.prefix.to_string());
        }
        if let Some(owner) = self.router().owner(caller, from.prefix.node()) {
            let (prefix, page_token) = (prefix.to_owned(), token.to_owned());
            return owner
                .list(caller, from, ListRequest { prefix, page_size: size as u32, page_token, with_source })
                .await;
        }
        self.read_views(
            caller,
            move |it, caller| Listing::new(it).page(caller, &from, size, with_source),
            |page| &page.views,
        )
        .await
    }

    /// The records at the first of `arcs`, which [`Search::select`] gave, and how many arcs that page covers. One that
    /// the caller may no longer list is left out.
    pub async fn selected(
        &self,
        caller: &Caller,
        arcs: &[ArcId],
        with_source: bool,
    ) -> Result<(Vec<View>, usize), Refusal> {
        let arcs = arcs[..arcs.len().min(limits::PAGE)].to_vec();
        self.read_views(caller, move |it, caller| Listing::new(it).chosen(caller, &arcs, with_source), |it| &it.0).await
    }

    /// A page of the versions up to `newest`, newest first, and the `newest` of the next page, if there may be one.
    /// A page is empty where the caller may see none of the versions that it covers.
    pub async fn history(
        &self,
        caller: &Caller,
        of: Identifier,
        newest: u32,
    ) -> Result<(Vec<View>, Option<u32>), Refusal> {
        let HistoryPage { views, next } =
            self.history_page(caller, of, HistoryCursor::at(newest), HISTORY_BYTES).await?;
        Ok((views, next.map(|next| next.version)))
    }

    /// The versions up to `newest`, newest first. The credential is checked for each page of them.
    pub fn versions(
        &self,
        credential: Credential,
        of: Identifier,
        newest: u32,
    ) -> impl Stream<Item = Result<View, Refusal>> + use<> {
        let resolver = self.clone();
        let pages = stream::try_unfold(Some(HistoryCursor::at(newest)), move |from| {
            let (resolver, of) = (resolver.clone(), of.clone());
            let caller = resolver.authenticate(&credential);
            async move {
                let Some(from) = from else { return Ok::<_, Refusal>(None) };
                let HistoryPage { views, next } = resolver.history_page(&caller?, of, from, STREAM_BYTES).await?;
                Ok(Some((stream::iter(views).map(Ok), next)))
            }
        });
        pages.try_flatten()
    }

    /// Another node's versions come a page at a time whatever `most_bytes` is, as each page costs a call.
    async fn history_page(
        &self,
        caller: &Caller,
        of: Identifier,
        from: HistoryCursor,
        most_bytes: usize,
    ) -> Result<HistoryPage, Refusal> {
        if let Some(owner) = self.router().owner_of(caller, &of) {
            return owner.history(caller, &of, from.version, HISTORY_BYTES).await;
        }
        self.read_views(caller, move |it, caller| History::new(it).page(caller, &of, from, most_bytes), |it| &it.views)
            .await
    }

    /// The first `most` children of a record.
    pub async fn children(&self, caller: &Caller, of: Identifier, most: usize) -> Result<Vec<Child>, Refusal> {
        if let Some(owner) = self.router().owner_of(caller, &of) {
            let elsewhere = notice!(CHILDREN_LISTED_ELSEWHERE, moid = of, url = owner.delegation.public_url);
            return Err(Kind::WrongState.because(elsewhere));
        }
        self.blocking(caller, move |discloser, caller| Tree::new(discloser).children(caller, &of, most)).await
    }

    /// An arc and a page of `size` of its children. It is `None` for a node of which there is no live mirror.
    pub async fn branches(
        &self,
        caller: &Caller,
        of: &Prefix,
        page: BranchPage,
        size: usize,
    ) -> Result<Option<Branches>, Refusal> {
        let (Some((discloser, caller)), of) = (self.tree_of(caller, of.node())?, of.clone()) else { return Ok(None) };
        discloser.blocking(&caller, move |it, caller| Tree::new(it).branches(caller, &of, &page, size)).await.map(Some)
    }

    /// Where a node's tree is read, and as whom. Another node's is shown as the public sees it in a live mirror.
    pub(crate) fn tree_of(&self, caller: &Caller, node: &str) -> Result<Option<(Arc<Discloser>, Caller)>, Refusal> {
        match self.router().owner(caller, node) {
            Some(owner) => Ok(owner.live_mirror(&Caller::ANONYMOUS).map(|mirror| (mirror, Caller::ANONYMOUS))),
            None if node == self.node() => Ok(Some((Arc::clone(self.discloser()), caller.clone()))),
            None => Err(Kind::NotFound.because(notice!(NODE_NOT_IN_FEDERATION, node))),
        }
    }

    /// What a caller of that entitlement gets, or `None` for "not found". A draft is shown as it will be once
    /// published. That caller is taken to know of no other record that the public does not.
    pub async fn preview(
        &self,
        owner: &Caller,
        of: Identifier,
        entitlement: Entitlement,
    ) -> Result<Option<View>, Refusal> {
        let read = |reader: Caller| {
            let of = of.clone();
            self.blocking(owner, move |it, owner| Preview::new(it).view(owner, &reader, &of, entitlement))
        };
        let reader = if entitlement == Entitlement::Owner { owner.clone() } else { Caller::ANONYMOUS };
        let first = read(reader.clone()).await?;
        match self.router().check_references(&reader, first.as_slice()).await {
            Some(reader) => read(reader).await,
            None => Ok(first),
        }
    }

    /// The same for a record that `owner` is about to register.
    pub async fn preview_new(
        &self,
        owner: &Caller,
        version: &moid_ledger::Version,
        entitlement: Entitlement,
    ) -> Result<Option<View>, Refusal> {
        let (reader, version) =
            (if entitlement == Entitlement::Owner { owner.clone() } else { Caller::ANONYMOUS }, version.clone());
        let read = move |it: &Discloser, reader: &Caller| {
            Ok(Vec::from_iter(Preview::new(it).unstored(reader, version, entitlement)?))
        };
        Ok(self.read_views(&reader, read, |views| views).await?.pop())
    }

    /// The identifier behind a short path (`-/...`) from a DNS answer.
    pub async fn expand(&self, caller: &Caller, short_path: String) -> Result<Identifier, Refusal> {
        // The root's DNS answers for a node that has closed have short paths into its mirror.
        let closed: Vec<String> = {
            let tree = self.public_tree();
            tree.delegations().filter(|it| tree.is_closed(it)).map(|it| it.node.clone()).collect()
        };
        let mirrors: Vec<_> = closed.iter().filter_map(|node| self.mirror_of(node)).collect();
        self.blocking(caller, move |discloser, caller| {
            let mirrored = || mirrors.iter().find_map(|mirror| mirror.expand(&Caller::ANONYMOUS, &short_path).ok());
            discloser.expand(caller, &short_path).or_else(|missing| mirrored().ok_or(missing))
        })
        .await
    }

    /// Whether this node has the record, and the caller may list it.
    pub fn is_listed_for(&self, caller: &Caller, moid: &Moid) -> bool {
        self.discloser().is_listed_for(caller, moid)
    }

    /// The latest version of each of the node's profiles.
    pub fn profiles(&self) -> Vec<Arc<Profile>> {
        self.discloser().profiles()
    }

    /// The delegations of the federation's nodes, by code.
    pub fn nodes(&self) -> Vec<Arc<Delegation>> {
        self.discloser().nodes()
    }

    /// The name of a view's owner.
    pub fn organisation_name(&self, code: &str) -> Option<String> {
        self.discloser().organisation_name(code)
    }

    /// The name of any organisation, if the caller may know it.
    pub fn organisation_name_for(&self, caller: &Caller, code: &OrganisationCode) -> Option<String> {
        self.discloser().organisation_name_for(caller, code)
    }

    /// Lets the resolver reach other nodes.
    pub fn connect(&self, ledger: Arc<Ledger>, transport: Transport) -> Arc<Peers> {
        self.router().connect(ledger, transport)
    }

    /// Has the resolver count its resolutions, and report from those counts.
    pub fn keep_usage(&self, usage: Arc<Usage>) {
        self.0.usage.get_or_init(|| usage);
    }

    /// The time by the node's clock.
    pub fn now_ms(&self) -> i64 {
        self.discloser().now_ms()
    }

    pub(crate) fn usage(&self) -> Option<&Arc<Usage>> {
        self.0.usage.get()
    }

    #[inline]
    pub(crate) fn tally(&self, face: ReadFace, caller: &Caller) -> Option<UsageTally<'_>> {
        self.usage()?.tally(face, caller)
    }

    pub(crate) fn cosigning(&self) -> &Cosigning {
        &self.0.cosigning
    }

    pub(crate) fn public_tree(&self) -> PublicTree<'_> {
        PublicTree::new(self.discloser())
    }

    /// The mirror of another node, whatever its age.
    pub(crate) fn mirror_of(&self, node: &str) -> Option<Arc<Discloser>> {
        Some(self.router().owner(&Caller::ANONYMOUS, node)?.source()?.discloser)
    }

    pub(crate) fn discloser(&self) -> &Arc<Discloser> {
        self.router().discloser()
    }

    pub(crate) fn router(&self) -> &Router {
        &self.0.router
    }

    async fn resolve_here(&self, caller: &Caller, query: &Query) -> Result<View, Refusal> {
        if query.version == 0 {
            return self.discloser().resolve(caller, &query.identifier, query.with_source).await;
        }
        let query = query.clone();
        Box::pin(self.blocking(caller, move |it, caller| History::new(it).version(caller, &query))).await
    }

    /// Reads views, and reads them again if other nodes allow more of their references to be shown.
    async fn read_views<T: Send + 'static>(
        &self,
        caller: &Caller,
        read: impl FnOnce(&Discloser, &Caller) -> Result<T, Refusal> + Clone + Send + 'static,
        views: fn(&T) -> &Vec<View>,
    ) -> Result<T, Refusal> {
        let first = self.blocking(caller, read.clone()).await?;
        let checked = self.router().check_references(caller, views(&first));
        match checked.await {
            Some(caller) => self.blocking(&caller, read).await,
            None => Ok(first),
        }
    }

    pub(crate) async fn blocking<T: Send + 'static>(
        &self,
        caller: &Caller,
        work: impl FnOnce(&Discloser, &Caller) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        self.discloser().blocking(caller, work).await
    }
}
