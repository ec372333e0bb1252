//! The stream of changes under a prefix. Its credential is checked before each read, so a revocation ends it.

use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use moid_ledger::Credential;
use moid_proto::v1::WatchRequest;
use moid_proto::{Kind, Prefix, Refusal, notice};

use crate::disclosure::changes::{Change, Changes};
use crate::resolver::Resolver;

/// Opens streams of changes.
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
        if prefix.node() != self.resolver.node() {
            return Err(Kind::NotFound.because(notice!(NODE_NOT_IN_FEDERATION, node = prefix.node())));
        }
        let commits = self.resolver.discloser().commits();
        let end = *commits.borrow();
        let start = request.after.unwrap_or(end);
        if start > end {
            return Err(Kind::WrongState.because(notice!(WATCH_BEYOND_LOG, end, start)));
        }
        let reads = stream::try_unfold((start, commits), move |(after, mut commits)| {
            let (resolver, credential, prefix) = (resolver.clone(), credential.clone(), prefix.clone());
            async move {
                if commits.wait_for(|end| *end > after).await.is_err() {
                    return Ok(None);
                }
                let caller = resolver.authenticate(&credential)?;
                let (changes, last) = resolver
                    .blocking(&caller, move |it, caller| Changes::new(it).after(caller, &prefix, after))
                    .await?;
                Ok::<_, Refusal>(Some((stream::iter(changes).map(Ok), (last, commits))))
            }
        });
        let first = Change { position: start, view: None, retracts: Vec::new() };
        Ok(stream::iter([Ok(first)]).chain(reads.try_flatten()).boxed())
    }
}
