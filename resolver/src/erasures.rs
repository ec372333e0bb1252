//! Who has carried out the erasures: this process, the node's other processes, and the nodes that mirror it.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use moid_ledger::{Caller, blocking};
use moid_proto::peer::ErasedResponse;
use moid_proto::v1::erasure_holder::Progress;
use moid_proto::v1::{ErasureHolder, ListErasuresResponse};
use moid_proto::{Notice, Refusal, notice};

use crate::Resolver;
use crate::disclosure::Discloser;
use crate::disclosure::erasures::LoggedErasures;
use crate::links::forget_moves;
use crate::routing::erased_by_peers;

const TELL_EVERY: Duration = Duration::from_millis(500);
/// A process that has not erased this long after an erasure is taken to be stopped.
const OVERDUE_MS: i64 = 600_000;

pub struct Erasures(Resolver);

impl Erasures {
    pub fn new(resolver: &Resolver) -> Self {
        Self(resolver.clone())
    }

    /// When the node last erased anything, or zero. Whatever was kept from before then may hold that.
    pub fn last_ms(&self) -> i64 {
        self.own().last_ms()
    }

    pub async fn list(&self, caller: &Caller) -> Result<ListErasuresResponse, Refusal> {
        let (this, caller, last) = (Self::new(&self.0), caller.clone(), self.own().last());
        let (erasures, mut holders) = blocking(move || {
            let erasures = this.own().latest(&caller)?;
            Ok((erasures, if last == 0 { Vec::new() } else { this.processes(last)? }))
        })
        .await?;
        if let Some(peers) = self.0.router().peers().filter(|_| last != 0) {
            holders.extend(erased_by_peers(peers, last).await);
        }
        let holder = |(name, progress, notice): (_, Progress, _)| ErasureHolder {
            name,
            progress: progress.into(),
            notice: Some(notice),
        };
        Ok(ListErasuresResponse { erasures, holders: holders.into_iter().map(holder).collect() })
    }

    /// What the node that asks is told of its mirror here.
    pub async fn of_mirror(&self, node: String) -> Result<ErasedResponse, Refusal> {
        let followed = self.0.router().peers().and_then(|peers| {
            peers.followed.read().get(&node).map(|followed| followed.failure.clone().map(|failure| failure.cause))
        });
        let Some(failure) = followed else { return Ok(ErasedResponse::default()) };
        let this = Self::new(&self.0);
        blocking(move || {
            let source = this.0.router().sources().into_iter().find(|source| source.node == node);
            let failure = failure.or_else(|| LoggedErasures(&source.as_ref()?.discloser).progress().failure());
            let here = source.map_or(0, |source| this.erased(&source.discloser));
            let erased = this.own().progress().told_by_others(&node)?.into_values().fold(here, u64::min);
            Ok(ErasedResponse { has_mirror: true, erased, failure })
        })
        .await
    }

    /// Erases in the link checker's folder and, where processes share a log, keeps the others told of how far this one
    /// has come. It never ends.
    pub async fn keep_up(self, links: PathBuf) {
        let (mut told, mut forgotten) = (BTreeMap::new(), 0);
        let is_shared = self.own().progress().is_shared();
        loop {
            let (last, folder) = (self.own().last(), links.clone());
            if last != forgotten && blocking(move || Ok(forget_moves(&folder, last).is_ok())).await.is_ok_and(|it| it) {
                forgotten = last;
            }
            let sources = if is_shared { self.0.router().sources() } else { Vec::new() };
            let erased: BTreeMap<_, _> = sources.into_iter().map(|it| (it.node, self.erased(&it.discloser))).collect();
            if erased != told {
                let (this, now) = (Self::new(&self.0), erased.clone());
                // A database that is away has been reported by those who need it more.
                if blocking(move || Ok(this.own().progress().tell_others(&now).is_ok())).await.is_ok_and(|it| it) {
                    told = erased;
                }
            }
            tokio::time::sleep(TELL_EVERY).await;
        }
    }

    /// This reads the database, so it blocks.
    fn processes(&self, last: u64) -> Result<Vec<(String, Progress, Notice)>, Refusal> {
        let (own, node, here) = (self.0.discloser(), self.0.node(), self.own().progress());
        let (progress, notice) = match here.failure() {
            _ if self.erased(own) == last => (Progress::Done, notice!(ERASURE_DONE_AT, holder = node)),
            Some(cause) => (Progress::Unable, notice!(ERASURE_FAILING_AT, holder = node, cause)),
            None => (Progress::Working, notice!(ERASURE_WORKING_AT, holder = node)),
        };
        let mut holders = vec![(node.to_owned(), progress, notice)];
        for folder in here.set_aside() {
            holders.push((folder.display().to_string(), Progress::Unable, notice!(ERASURE_FOLDER_SET_ASIDE, folder)));
        }
        for (holder, erased) in here.told_by_others(node)? {
            let (progress, notice) = match erased == last {
                true => (Progress::Done, notice!(ERASURE_DONE_AT, holder)),
                false if own.now_ms() - self.last_ms() < OVERDUE_MS => {
                    (Progress::Working, notice!(ERASURE_WORKING_AT, holder))
                }
                false => (Progress::Absent, notice!(ERASURE_PROCESS_ABSENT, holder)),
            };
            holders.push((holder, progress, notice));
        }
        Ok(holders)
    }

    /// The last entry of an erasure in this log that is gone from all the files of this process.
    fn erased(&self, log: &Discloser) -> u64 {
        LoggedErasures(log).progress().done().min(self.0.search().erased(log))
    }

    fn own(&self) -> LoggedErasures<'_> {
        LoggedErasures(self.0.discloser())
    }
}
