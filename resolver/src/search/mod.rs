//! Search, over the node's own log and its mirrors:
//!
//! ```text
//! terms -> index (which entries have them) -> live state (current? may the caller see that?) -> rank -> Views
//! ```
//!
//! The index is derived and may lag. It decides nothing about disclosure; see [`crate::disclosure::hits`].

mod exact;
mod excerpts;
mod extents;
mod files;
mod handle;
mod index;
mod indexer;
mod listing;
mod phrase;
mod progress;
mod ranking;
mod request;
mod snapshot;
mod words;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::Instant;

use metrics::histogram;
use moid_ledger::{ArcId, Caller};
use moid_proto::v1::{Facets, Match, SearchRequest};
use moid_proto::{Kind, Prefix, Refusal, notice};
use prost::Message;
use tokio::sync::Semaphore;

pub(crate) use self::exact::{Matched, Sought};
use self::handle::{IndexHandle, ends};
use self::indexer::Indexer;
pub use self::listing::{RecordFilter, RecordOrder};
use self::ranking::Ranking;
use self::request::CheckedRequest;
use crate::disclosure::hits::{Hit, Hits, Matches, Tally};
use crate::disclosure::{Discloser, PAGE_BYTES, View};
use crate::routing::{Router, Source};

/// Searches that run at once. They share the threads that read the store, and must leave most to resolution.
const AT_ONCE: usize = 4;

/// One page of a search.
pub struct Found {
    /// Best first.
    pub views: Vec<View>,
    /// The token of the next page; empty on the last.
    pub next: String,
    /// The hits of all pages.
    pub total: u64,
    pub facets: Facets,
    /// The index is catching up, so hits may be missing.
    pub incomplete: bool,
    /// Where the words stand, for each hit whose metadata has any.
    pub matches: Vec<Match>,
    /// See [`moid_proto::later_filters`].
    pub applied: Vec<String>,
}

/// A node's search. Clones share it.
#[derive(Clone)]
pub struct Search {
    router: Arc<Router>,
    index: Arc<IndexHandle>,
    running: Arc<Semaphore>,
}

impl Search {
    pub(crate) fn new(router: Arc<Router>) -> Self {
        Self { router, index: Arc::new(IndexHandle::new()), running: Arc::new(Semaphore::new(AT_ONCE)) }
    }

    /// Starts to keep the search index in `folder`. It returns at once, however far behind that is.
    pub fn start_indexing(&self, folder: PathBuf) -> std::io::Result<()> {
        let indexer = Indexer::new(&self.router, Arc::clone(&self.index), folder);
        let indexer = thread::Builder::new().name("search-indexer".into()).spawn(|| indexer.run())?;
        self.index.indexer.get_or_init(|| indexer.thread().clone());
        Ok(())
    }

    /// The last entry of an erasure in this log that is gone from the index's files.
    pub(crate) fn erased(&self, log: &Discloser) -> u64 {
        self.index.snapshot.borrow().as_ref().and_then(|it| it.logs.get(&log.id())).map_or(0, |it| it.erased)
    }

    /// The records that match, of those that the caller may list here and that anyone may list in the mirrors.
    pub async fn find(&self, caller: &Caller, request: SearchRequest) -> Result<Found, Refusal> {
        self.answer(caller, CheckedRequest::parse(request, self.router.node())?).await
    }

    /// The same for a catalogue of what is active and public. A comma in the query sets off another phrase that will do.
    pub async fn find_public(&self, request: SearchRequest) -> Result<Found, Refusal> {
        self.answer(&Caller::ANONYMOUS, CheckedRequest::parse(request, self.router.node())?.for_catalogue()).await
    }

    async fn answer(&self, caller: &Caller, search: CheckedRequest) -> Result<Found, Refusal> {
        let (started, mut sources) = (Instant::now(), self.router.sources());
        sources.retain(|source| search.node.as_ref().is_none_or(|node| *node == source.node));
        let incomplete = !search.terms.is_empty() && !self.index.reach(&ends(&sources)).await;
        let (this, permit) = (self.clone(), Arc::clone(&self.running).acquire_owned().await);
        let find = move |_: &_, caller: &Caller| {
            let _permit = permit;
            this.page(caller, &search, &sources)
        };
        let found = self.router.discloser().blocking(caller, find).await?;
        histogram!("moid_search_seconds").record(started.elapsed());
        Ok(Found { incomplete, ..found })
    }

    /// This node's records at and under a prefix that match, of those that the caller may list, oldest arc first.
    pub async fn select(&self, caller: &Caller, prefix: Prefix, filter: SearchRequest) -> Result<Vec<ArcId>, Refusal> {
        let search = CheckedRequest::parse(filter, self.router.node())?;
        let mut sources = self.router.sources();
        sources.retain(|source| {
            source.node == self.router.node() && search.node.as_ref().is_none_or(|it| *it == source.node)
        });
        if !search.terms.is_empty() && !self.index.reach(&ends(&sources)).await {
            return Err(Kind::Unavailable.because(notice!(BULK_INDEX_BEHIND)));
        }
        let (this, permit) = (self.clone(), Arc::clone(&self.running).acquire_owned().await);
        let select = move |discloser: &Discloser, caller: &Caller| {
            let (_permit, mut arcs) = (permit, Vec::new());
            this.scan(caller, &search, &sources, |_, _, hit| arcs.push(hit.arc))?;
            arcs.sort_unstable();
            arcs.dedup();
            Ok(Hits::new(discloser).under(&prefix, &arcs))
        };
        self.router.discloser().blocking(caller, select).await
    }

    /// Throws the search index away, to be built again from the logs.
    pub fn rebuild(&self, caller: &Caller) -> Result<(), Refusal> {
        caller.administers()?;
        self.index.ask(&self.index.rebuild);
        Ok(())
    }

    /// Visits each hit with its source's place and key, and gives each source's node with its tallies.
    fn scan<'a>(
        &self,
        caller: &Caller,
        search: &CheckedRequest,
        sources: &'a [Source],
        mut visit: impl FnMut(usize, u32, Hit),
    ) -> Result<Vec<(&'a str, Vec<Tally>)>, Refusal> {
        let snapshot = self.index.snapshot.borrow().clone();
        let marks = match snapshot.as_ref().filter(|_| !search.terms.is_empty()) {
            Some(snapshot) => self.index.read(|| snapshot.marks(&search.terms, !caller.is_anonymous()))?,
            None => BTreeMap::new(),
        };
        let mut counted = Vec::new();
        for (place, source) in sources.iter().enumerate() {
            let log = snapshot.as_ref().and_then(|snapshot| snapshot.logs.get(&source.discloser.id()));
            let marks = log.and_then(|log| Some((marks.get(&log.slot)?.as_slice(), &log.versions)));
            if marks.is_none() && !search.terms.is_empty() {
                continue;
            }
            let matches = Matches { name: search.name.as_ref(), marks };
            let (reader, key) = (source.reader(caller), ranking::node_key(&source.node));
            let tallies =
                Hits::new(&source.discloser).scan(&reader, &matches, &search.filter, |hit| visit(place, key, hit));
            counted.push((source.node.as_str(), tallies));
        }
        Ok(counted)
    }

    fn page(&self, caller: &Caller, search: &CheckedRequest, sources: &[Source]) -> Result<Found, Refusal> {
        let mut ranking = Ranking::new(search.offset + search.size + 1, search.after);
        for (node, tallies) in self.scan(caller, search, sources, |place, key, hit| ranking.add(place, key, &hit))? {
            ranking.count(node, tallies);
        }

        let (total, facets) = (ranking.total(), ranking.facets(self.router.node()));
        let (views, next, incomplete, matches) = Default::default();
        let mut found = Found { views, next, total, facets, incomplete, matches, applied: search.applied() };
        let (mut bytes, mut last) = (0, search.after);
        for (taken, (rank, place, arc)) in ranking.into_best().into_iter().skip(search.offset).enumerate() {
            if taken == search.size || bytes >= PAGE_BYTES {
                found.next = search.token(last);
                break;
            }
            last = rank;
            let Some(view) = sources[place].view(caller, arc)? else { continue };
            let matched =
                if let [phrase] = &search.terms.phrases[..] { excerpts::of(phrase, &view.record()) } else { None };
            bytes += view.as_bytes().len() + matched.as_ref().map_or(0, Message::encoded_len);
            found.matches.extend(matched);
            found.views.push(view);
        }
        Ok(found)
    }
}
