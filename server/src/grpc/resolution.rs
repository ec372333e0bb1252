//! The `Resolver` service. Views go out as they are cached, without being encoded again.

use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt};
use moid_ledger::{Caller, ReadFace, RestrictedLedger};
use moid_proto::Refusal;
use moid_proto::encoded::{
    Change, ListChangesResponse, ListResponse, Record, Resolution, ResolveBatchResponse, SearchResponse,
    resolver_server,
};
use moid_proto::v1::{self, HistoryRequest, ListRequest, ResolveBatchRequest, ResolveRequest, WatchRequest};
use moid_resolver::{Batch, Finder, Found, Outcomes, Query, Resolver, Services, Tracer, View, Watcher};
use tonic::{Request, Streaming};

use super::call::{Messages, Reply, answer, answer_with_stream};
use super::status::CallError;

/// Requests of one stream that are resolved at the same time.
const STREAM_AHEAD: usize = 16;

#[derive(Clone)]
pub(crate) struct ResolverService {
    ledger: RestrictedLedger,
    resolver: Resolver,
    outcomes: Arc<Outcomes>,
}

#[tonic::async_trait]
impl resolver_server::Resolver for ResolverService {
    type ResolveStreamStream = Messages<Resolution>;
    type WatchStream = Messages<Change>;
    type HistoryStream = Messages<Record>;

    async fn resolve(&self, request: Request<ResolveRequest>) -> Reply<Record> {
        answer(&self.ledger, request, |caller, request| self.resolve_request(caller, request)).await
    }

    async fn resolve_batch(&self, request: Request<ResolveBatchRequest>) -> Reply<ResolveBatchResponse> {
        answer(&self.ledger, request, async |caller, request| {
            let views = Batch::new(&self.resolver).resolve(&caller, &request.moids).await?;
            self.resolver.count(ReadFace::Grpc, &caller, views.iter().flatten());
            Ok(views.into_iter().map(|view| self.outcomes.count(view)).collect::<Vec<_>>())
        })
        .await
    }

    async fn resolve_stream(&self, request: Request<Streaming<ResolveRequest>>) -> Reply<Self::ResolveStreamStream> {
        answer_with_stream(&self.ledger, request, async |credential, requests| {
            let service = self.clone();
            let answers = requests.map(move |request| {
                let (service, caller) = (service.clone(), service.ledger.authenticate(&credential));
                async move { Ok::<_, CallError>(service.resolve_request(caller?, request?).await) }
            });
            Ok(answers.buffered(STREAM_AHEAD))
        })
        .await
    }

    async fn links(&self, request: Request<v1::LinksRequest>) -> Reply<v1::LinksResponse> {
        answer(&self.ledger, request, async |caller, request| Tracer::new(&self.resolver).links(&caller, request).await)
            .await
    }

    async fn trace(&self, request: Request<v1::TraceRequest>) -> Reply<v1::TraceResponse> {
        answer(&self.ledger, request, async |caller, request| Tracer::new(&self.resolver).trace(&caller, request).await)
            .await
    }

    async fn get_certificate(&self, request: Request<v1::GetCertificateRequest>) -> Reply<v1::SignedCertificate> {
        answer(&self.ledger, request, async |caller, request| {
            let der = Services::new(&self.resolver).certificate(&caller, request.moid.parse()?).await?;
            Ok(v1::SignedCertificate { der })
        })
        .await
    }

    async fn list(&self, request: Request<ListRequest>) -> Reply<ListResponse> {
        answer(&self.ledger, request, async |caller, request| {
            let ListRequest { prefix, page_size, page_token, with_source } = request;
            let page = self.resolver.list(&caller, &prefix, &page_token, page_size, with_source).await?;
            let records = page.views.into_iter().map(Record::from).collect();
            let (position, epoch) = (page.current_to.map(|it| it.position), page.current_to.map_or(0, |it| it.epoch));
            Ok(ListResponse { records, next_page_token: page.next, positions: page.positions, position, epoch })
        })
        .await
    }

    async fn search(&self, request: Request<v1::SearchRequest>) -> Reply<SearchResponse> {
        answer(&self.ledger, request, async |caller, request| {
            let Found { views, next, total, facets, incomplete, matches, applied } =
                self.resolver.search().find(&caller, request).await?;
            let records = views.into_iter().map(Record::from).collect();
            Ok(SearchResponse {
                records,
                next_page_token: next,
                total,
                facets: Some(facets),
                incomplete,
                matches,
                applied,
            })
        })
        .await
    }

    async fn find(&self, request: Request<v1::FindRequest>) -> Reply<v1::FindResponse> {
        answer(&self.ledger, request, async |caller, request| Finder::new(&self.resolver).find(&caller, request).await)
            .await
    }

    async fn rebuild_search(&self, request: Request<v1::RebuildSearchRequest>) -> Reply<v1::RebuildSearchResponse> {
        answer(&self.ledger, request, async |caller, _| {
            self.resolver.search().rebuild(&caller)?;
            Ok(v1::RebuildSearchResponse {})
        })
        .await
    }

    async fn history(&self, request: Request<HistoryRequest>) -> Reply<Self::HistoryStream> {
        answer_with_stream(&self.ledger, request, async |credential, request| {
            let identifier = request.moid.parse().map_err(Refusal::from)?;
            let newest = if request.newest == 0 { u32::MAX } else { request.newest };
            Ok(self.resolver.versions(credential, identifier, newest))
        })
        .await
    }

    async fn watch(&self, request: Request<WatchRequest>) -> Reply<Self::WatchStream> {
        answer_with_stream(&self.ledger, request, async |credential, request| {
            let changes = Watcher::new(&self.resolver).watch(credential, request).await?;
            Ok(changes.map_ok(change))
        })
        .await
    }

    async fn list_changes(&self, request: Request<v1::ListChangesRequest>) -> Reply<ListChangesResponse> {
        answer(&self.ledger, request, async |caller, request| {
            let page = Watcher::new(&self.resolver).page(&caller, request).await?;
            let changes = page.changes.into_iter().map(change).collect();
            Ok(ListChangesResponse {
                changes,
                position: page.next.position,
                epoch: page.next.epoch,
                more: page.has_more,
            })
        })
        .await
    }
}

fn change(moid_resolver::Change { position, epoch, view, retracts }: moid_resolver::Change) -> Change {
    Change { position, epoch, record: view.map(Record::from), retracts }
}

impl ResolverService {
    pub(crate) fn new(ledger: RestrictedLedger, resolver: Resolver) -> Self {
        Self { ledger, resolver, outcomes: Arc::new(Outcomes::of("grpc")) }
    }

    async fn resolve_request(&self, caller: Caller, request: ResolveRequest) -> Result<View, Refusal> {
        let ResolveRequest { moid, version, with_source } = request;
        let view = match moid.parse() {
            Ok(identifier) => self.resolver.resolve(&caller, Query { identifier, version, with_source }).await,
            Err(error) => Err(Refusal::from(error)),
        };
        self.resolver.count(ReadFace::Grpc, &caller, &view);
        self.outcomes.count(view)
    }
}
