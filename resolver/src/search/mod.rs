//! Search, over the node's own log and its mirrors:
//!
//! ```text
//! terms -> index (which entries have them) -> live state (current? may the caller see that?) -> rank -> Views
//! ```
//!
//! The index is derived and may lag. It decides nothing about disclosure; see [`crate::disclosure::Matches`].

mod files;
mod index;
mod indexer;
mod progress;
mod ranking;
mod request;
mod words;

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use metrics::histogram;
use moid_ledger::Caller;
use moid_proto::v1::{Facets, SearchRequest};
use moid_proto::{Kind, Refusal};
use tokio::sync::{Semaphore, watch};
use tokio::time::timeout;

use self::index::Snapshot;
use self::indexer::Indexer;
use self::progress::Indexed;
use self::ranking::Ranking;
use self::request::{Search, Wanted};
use crate::disclosure::{Matches, PAGE_BYTES};
use crate::sources::Source;
use crate::{Resolver, View};

/// A search waits this long for an index that is at most this many entries behind.
const PATIENCE: Duration = Duration::from_secs(2);
const NEAR: u64 = 10_000;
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
}

/// What searches and the indexer share.
pub(crate) struct Engine {
    snapshot: watch::Sender<Option<Arc<Snapshot>>>,
    indexer: OnceLock<Thread>,
    /// Requests to the indexer: a search is waiting; check the files; start from nothing.
    wanted: AtomicBool,
    recheck: AtomicBool,
    rebuild: AtomicBool,
    turns: Arc<Semaphore>,
}

impl Resolver {
    /// Starts to keep the search index in `folder`. It returns at once, however far behind that is.
    pub fn start_indexing(&self, folder: PathBuf) -> std::io::Result<()> {
        let indexer = Indexer::new(self, folder);
        let indexer = thread::Builder::new().name("search-indexer".into()).spawn(|| indexer.run())?;
        self.engine().indexer.get_or_init(|| indexer.thread().clone());
        Ok(())
    }

    /// The records that match, of those that the caller may list here and that anyone may list in the mirrors.
    pub async fn search(&self, caller: &Caller, request: SearchRequest) -> Result<Found, Refusal> {
        let (started, search) = (Instant::now(), Search::parse(request, self.node())?);
        let mut sources = self.sources();
        sources.retain(|source| search.node.as_ref().is_none_or(|node| *node == source.node));
        let incomplete = matches!(search.wanted, Wanted::Terms(_)) && !self.engine().reach(&ends(&sources)).await;
        let (resolver, turn) = (self.clone(), Arc::clone(&self.engine().turns).acquire_owned().await);
        let find = move |_: &_, caller: &Caller| {
            let _turn = turn;
            resolver.find(caller, &search, &sources)
        };
        let found = self.blocking(caller, find).await?;
        histogram!("moid_search_seconds").record(started.elapsed());
        Ok(Found { incomplete, ..found })
    }

    /// Throws the search index away, to be built again from the logs.
    pub fn rebuild_search(&self, caller: &Caller) -> Result<(), Refusal> {
        caller.administers()?;
        self.engine().ask(&self.engine().rebuild);
        Ok(())
    }

    fn find(&self, caller: &Caller, search: &Search, sources: &[Source]) -> Result<Found, Refusal> {
        let snapshot = self.engine().snapshot.borrow().clone();
        let marks = match (&search.wanted, &snapshot) {
            (Wanted::Terms(terms), Some(snapshot)) => self.engine().marks(snapshot, terms, !caller.is_anonymous())?,
            _ => BTreeMap::new(),
        };
        let mut ranking = Ranking::new(search.offset + search.size + 1, search.after);
        for (place, source) in sources.iter().enumerate() {
            let matches = match &search.wanted {
                Wanted::Everything => Matches::Everything,
                Wanted::Name(name) => Matches::Name(name),
                Wanted::Terms(_) => {
                    let log = snapshot.as_ref().and_then(|snapshot| snapshot.logs.get(&source.discloser.id()));
                    let Some((log, marks)) = log.and_then(|log| Some((log, marks.get(&log.slot)?))) else { continue };
                    Matches::Words(marks, &log.versions)
                }
            };
            let (reader, key) = (source.reader(caller), ranking::node_key(&source.node));
            let tallies = source.discloser.hits(&reader, &matches, &search.filter, |hit| ranking.add(place, key, &hit));
            ranking.count(&source.node, tallies);
        }

        let (total, facets) = (ranking.total(), ranking.facets(self.node()));
        let mut found = Found { views: Vec::new(), next: String::new(), total, facets, incomplete: false };
        let (mut bytes, mut last) = (0, search.after);
        for (taken, (rank, place, arc)) in ranking.into_best().into_iter().skip(search.offset).enumerate() {
            if taken == search.size || bytes >= PAGE_BYTES {
                found.next = search.token(last);
                break;
            }
            let view = sources[place].view(caller, arc)?;
            (bytes, last) = (bytes + view.as_ref().map_or(0, |view| view.as_bytes().len()), rank);
            found.views.extend(view);
        }
        Ok(found)
    }
}

impl Engine {
    pub(crate) fn new() -> Self {
        let (indexer, wanted, recheck, rebuild) = Default::default();
        let turns = Arc::new(Semaphore::new(AT_ONCE));
        Self { snapshot: watch::Sender::new(None), indexer, wanted, recheck, rebuild, turns }
    }

    fn ask(&self, request: &AtomicBool) {
        request.store(true, SeqCst);
        self.indexer.get().into_iter().for_each(Thread::unpark);
    }

    fn lag(&self, ends: &[(u32, u64)]) -> u64 {
        lag(self.snapshot.borrow().as_deref(), ends)
    }

    /// Gives whether the index has reached the ends of these logs, after a short wait if it is near them.
    async fn reach(&self, ends: &[(u32, u64)]) -> bool {
        let mut snapshots = self.snapshot.subscribe();
        let is_decided = |snapshot: &Option<Arc<Snapshot>>| {
            let lag = lag(snapshot.as_deref(), ends);
            let is_decided = lag == 0 || lag > NEAR && snapshot.is_some();
            if !is_decided {
                self.ask(&self.wanted);
            }
            is_decided
        };
        timeout(PATIENCE, async { snapshots.wait_for(is_decided).await.map(drop) }).await.ok();
        self.lag(ends) == 0
    }

    fn marks(&self, index: &Snapshot, terms: &[String], closed: bool) -> Result<BTreeMap<u32, Vec<u8>>, Refusal> {
        let marks = panic::catch_unwind(AssertUnwindSafe(|| index.marks(terms, closed)));
        marks.ok().and_then(Result::ok).ok_or_else(|| {
            // The cause is not logged, as it may quote the query.
            tracing::error!("the search index cannot be read, and is checked");
            self.ask(&self.recheck);
            Kind::Unavailable.because("the search index cannot be read; it is being mended")
        })
    }
}

/// Each log by its discloser, and where it ends now.
fn ends(sources: &[Source]) -> Vec<(u32, u64)> {
    sources.iter().map(|source| (source.discloser.id(), source.discloser.position())).collect()
}

fn lag(snapshot: Option<&Snapshot>, ends: &[(u32, u64)]) -> u64 {
    let reached = |log| snapshot.and_then(|snapshot| snapshot.logs.get(log)).map_or(0, Indexed::reached);
    ends.iter().map(|(log, end)| end.saturating_sub(reached(log))).sum()
}
