//! The changes under a prefix, as a stream or in pages. A stream's credential is checked before each read, so a
//! revocation ends it.

use std::time::Duration;

use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use moid_ledger::{Caller, Credential};
use moid_proto::v1::{ListChangesRequest, WatchRequest};
use moid_proto::{Kind, Prefix, Refusal, limits, notice};

use crate::disclosure::PAGE_BYTES;
use crate::disclosure::changes::{Bookmark, Change, ChangePage, Changes};
use crate::resolver::Resolver;

/// The entries of the log that one page covers at most.
const PAGE_ENTRIES: u64 = 10_000;
/// A position may come from another process on the same database, which this one is about to catch up with.
const CATCHING_UP: Duration = Duration::from_millis(250);

/// Reads changes.
pub struct Watcher<'a> {
    resolver: &'a Resolver,
}

impl<'a> Watcher<'a> {
    pub fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    /// The first change has only the position that the stream starts after.
    pub async fn watch(
        &self,
        credential: Credential,
        request: WatchRequest,
    ) -> Result<BoxStream<'static, Result<Change, Refusal>>, Refusal> {
        let (caller, resolver) = (self.resolver.authenticate(&credential)?, self.resolver.clone());
        let prefix: Prefix = request.prefix.parse()?;
        if let Some(owner) = self.resolver.router().owner(&caller, prefix.node()) {
            let changes = owner.watch(&caller, request).await?;
            return Ok(changes.map(move |change| resolver.authenticate(&credential).and(change)).boxed());
        }
        let (start, epoch) = (self.start(&prefix, request.after, request.epoch).await?, request.epoch);
        let commits = self.resolver.discloser().commits();
        let reads = stream::try_unfold((start.position, commits), move |(after, mut commits)| {
            let (resolver, credential, prefix) = (resolver.clone(), credential.clone(), prefix.clone());
            async move {
                if commits.wait_for(|end| *end > after).await.is_err() {
                    return Ok(None);
                }
                let (caller, end) =
                    (resolver.authenticate(&credential)?, Changes::new(resolver.discloser()).end(epoch)?);
                let (changes, last) = resolver
                    .blocking(&caller, move |it, caller| Changes::new(it).between(caller, &prefix, after, end))
                    .await?;
                Ok::<_, Refusal>(Some((stream::iter(changes).map(Ok), (last, commits))))
            }
        });
        let first = Change { position: start.position, epoch: start.epoch, view: None, retracts: Vec::new() };
        Ok(stream::iter([Ok(first)]).chain(reads.try_flatten()).boxed())
    }

    /// A page ends at one of its changes, at the end of the log, or a fixed number of entries on. So where it ends says
    /// nothing of the entries that the caller is not shown.
    pub async fn page(&self, caller: &Caller, request: ListChangesRequest) -> Result<ChangePage, Refusal> {
        let prefix: Prefix = request.prefix.parse()?;
        if let Some(owner) = self.resolver.router().owner(caller, prefix.node()) {
            return owner.changes(caller, request).await;
        }
        let start = self.start(&prefix, request.after, request.epoch).await?;
        let end = Changes::new(self.resolver.discloser()).end(start.epoch)?;
        let until = Bookmark { position: end.position.min(start.position + PAGE_ENTRIES), ..end };
        let (mut changes, mut bytes, mut after) = (Vec::<Change>::new(), 0, start.position);
        while after < until.position {
            let prefix = prefix.clone();
            let (read, last) = self
                .resolver
                .blocking(caller, move |it, caller| Changes::new(it).between(caller, &prefix, after, until))
                .await?;
            for change in read {
                bytes += change.bytes();
                let is_full = changes.len() == limits::page_size(request.page_size) || bytes > PAGE_BYTES;
                if is_full && let Some(&Change { position, .. }) = changes.last() {
                    return Ok(ChangePage { changes, next: Bookmark { position, ..end }, has_more: true });
                }
                changes.push(change);
            }
            after = last;
        }
        Ok(ChangePage { changes, next: until, has_more: until < end })
    }

    /// Where to start in this node's own log: after `after`, or else at its end.
    async fn start(&self, prefix: &Prefix, after: Option<u64>, epoch: u32) -> Result<Bookmark, Refusal> {
        if prefix.node() != self.resolver.node() {
            return Err(Kind::NotFound.because(notice!(NODE_NOT_IN_FEDERATION, node = prefix.node())));
        }
        let discloser = self.resolver.discloser();
        if let Some(after) =
            after.filter(|after| (1..PAGE_ENTRIES).contains(&after.saturating_sub(discloser.position())))
        {
            let mut commits = discloser.commits();
            tokio::time::timeout(CATCHING_UP, commits.wait_for(|end| *end >= after)).await.ok();
        }
        let end = Changes::new(discloser).end(epoch)?;
        let start = after.unwrap_or(end.position);
        if start > end.position {
            return Err(Kind::WrongState.because(notice!(WATCH_BEYOND_LOG, end = end.position, start)));
        }
        Ok(Bookmark { position: start, ..end })
    }
}
