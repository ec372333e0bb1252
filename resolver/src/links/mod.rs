//! Dead links. The `checker` visits the records' targets, `outcome` says what a visit means, and `results` keeps that
//! in files. `report` and `fixes` tell an owner of its own records. Nothing here is in the log.

mod checker;
mod fixes;
mod outcome;
mod report;
mod results;

use std::io;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use moid_ledger::Caller;
use moid_proto::v1::{
    CheckLinksResponse, LinkSummary, ListCheckedLinksRequest, ListCheckedLinksResponse, SummarizeLinksRequest,
};
use moid_proto::{Kind, Prefix, Refusal, notice};
use tokio::sync::Semaphore;

use self::checker::Checker;
pub use self::checker::LinkSettings;
use self::report::Report;
use self::results::Results;
pub(crate) use self::results::forget_moves;
use crate::disclosure::Discloser;
use crate::routing::Router;

/// Each call goes through all the node's arcs, so only this many run at once.
const CALLS: usize = 2;

/// The link checker, which is off until it is started, and its results.
pub struct Links {
    router: Arc<Router>,
    started: OnceLock<(Arc<Results>, Checker)>,
    calls: Arc<Semaphore>,
}

impl Links {
    pub(crate) fn new(router: Arc<Router>) -> Self {
        Self { router, started: OnceLock::new(), calls: Arc::new(Semaphore::new(CALLS)) }
    }

    /// Starts the checker, which keeps its results in `folder`. It stops when the resolver is dropped.
    pub fn start(&self, folder: &Path, settings: LinkSettings) -> io::Result<()> {
        let results = Arc::new(Results::open(folder)?);
        let checker = Checker::start(Arc::clone(self.router.discloser()), Arc::clone(&results), settings)?;
        self.started.get_or_init(|| (results, checker));
        Ok(())
    }

    /// Refuses unless the checker has been started.
    pub fn require_on(&self) -> Result<(), Refusal> {
        self.started().map(drop)
    }

    /// Has the caller's links under `prefix` visited soon. The wish outlasts a restart.
    pub async fn check(&self, caller: &Caller, prefix: &str) -> Result<CheckLinksResponse, Refusal> {
        caller.may_change()?;
        let waiting = self.report(caller, prefix, |report| report.mark_as_asked()).await?;
        self.started()?.1.wake();
        Ok(CheckLinksResponse { waiting })
    }

    pub async fn list(
        &self,
        caller: &Caller,
        request: ListCheckedLinksRequest,
    ) -> Result<ListCheckedLinksResponse, Refusal> {
        let first = match request.page_token.as_str() {
            "" => 0,
            token => token.parse().map_err(|_| Kind::Malformed.because(notice!(LIST_TOKEN_INVALID)))?,
        };
        let ListCheckedLinksRequest { prefix, statuses, page_size, .. } = request;
        self.report(caller, &prefix, move |report| report.page(first, &statuses, page_size)).await
    }

    pub async fn summarize(&self, caller: &Caller, request: SummarizeLinksRequest) -> Result<LinkSummary, Refusal> {
        self.report(caller, &request.prefix, move |report| report.summary(request.with_fixes)).await
    }

    /// How many dead links the caller could mend. There are none while the checker is off.
    pub async fn dead(&self, caller: &Caller) -> Result<usize, Refusal> {
        if self.started.get().is_none() {
            return Ok(0);
        }
        self.report(caller, Prefix::of_node(self.router.node())?.as_str(), |report| report.dead()).await
    }

    fn started(&self) -> Result<&(Arc<Results>, Checker), Refusal> {
        self.started.get().ok_or_else(|| Kind::WrongState.because(notice!(LINK_CHECKER_OFF)))
    }

    async fn report<T: Send + 'static>(
        &self,
        caller: &Caller,
        prefix: &str,
        work: impl FnOnce(Report<'_>) -> io::Result<T> + Send + 'static,
    ) -> Result<T, Refusal> {
        caller.authenticated()?;
        let results = Arc::clone(&self.started()?.0);
        let (prefix, node) = (prefix.parse::<Prefix>()?, self.router.node());
        if prefix.node() != node {
            return Err(Kind::WrongState.because(notice!(LINKS_OF_OTHER_NODE, prefix, node)));
        }
        let permit = Arc::clone(&self.calls).acquire_owned().await;
        let work = move |discloser: &Discloser, caller: &Caller| {
            let _permit = permit;
            work(Report::new(discloser, &results, caller, &prefix)).map_err(|error| {
                tracing::error!(%error, "cannot use the results of link checks");
                Kind::Unavailable.because(notice!(LINK_RESULTS_UNAVAILABLE))
            })
        };
        self.router.discloser().blocking(caller, work).await
    }
}
