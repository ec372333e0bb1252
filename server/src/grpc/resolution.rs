//! The `Resolver` service. Views go out as they are cached, without being encoded again.

use std::sync::Arc;

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use moid_ledger::{Caller, Credential};
use moid_proto::encoded::resolution::Outcome;
use moid_proto::encoded::{
    Change, ListResponse, Record, Resolution, ResolveBatchResponse, SearchResponse, resolver_server,
};
use moid_proto::v1::{self, HistoryRequest, ListRequest, ResolveBatchRequest, ResolveRequest, WatchRequest};
use moid_proto::{Identifier, Refusal};
use moid_resolver::{Batch, Found, Outcomes, Query, Resolver, Services, Tracer, View, Watcher};
use tonic::{Request, Response, Status, Streaming};

use super::Reply;

/// Requests of one stream that are resolved at the same time.
const STREAM_AHEAD: usize = 16;

#[derive(Clone)]
pub(crate) struct ResolverService {
    resolver: Resolver,
    outcomes: Arc<Outcomes>,
}

#[tonic::async_trait]
impl resolver_server::Resolver for ResolverService {
    type ResolveStreamStream = BoxStream<'static, Result<Resolution, Status>>;
    type WatchStream = BoxStream<'static, Result<Change, Status>>;
    type HistoryStream = BoxStream<'static, Result<Record, Status>>;

    async fn resolve(&self, request: Request<ResolveRequest>) -> Reply<Record> {
        let caller = self.caller(&request)?;
        let view = self.resolve_request(&caller, request.into_inner()).await;
        Ok(Response::new(self.outcomes.count(view)?.into()))
    }

    async fn resolve_batch(&self, request: Request<ResolveBatchRequest>) -> Reply<ResolveBatchResponse> {
        let views = Batch::new(&self.resolver).resolve(&self.caller(&request)?, &request.get_ref().moids).await?;
        let resolutions = views.into_iter().map(|view| self.resolution(view)).collect();
        Ok(Response::new(ResolveBatchResponse { resolutions }))
    }

    async fn resolve_stream(&self, request: Request<Streaming<ResolveRequest>>) -> Reply<Self::ResolveStreamStream> {
        let credential = self.credential(&request)?;
        let service = self.clone();
        let answers = request.into_inner().map(move |request| {
            let (service, caller) = (service.clone(), service.resolver.authenticate(&credential));
            async move { Ok(service.resolution(service.resolve_request(&caller?, request?).await)) }
        });
        Ok(Response::new(answers.buffered(STREAM_AHEAD).boxed()))
    }

    async fn links(&self, request: Request<v1::LinksRequest>) -> Reply<v1::LinksResponse> {
        Ok(Response::new(Tracer::new(&self.resolver).links(&self.caller(&request)?, request.into_inner()).await?))
    }

    async fn trace(&self, request: Request<v1::TraceRequest>) -> Reply<v1::TraceResponse> {
        Ok(Response::new(Tracer::new(&self.resolver).trace(&self.caller(&request)?, request.into_inner()).await?))
    }

    async fn get_certificate(&self, request: Request<v1::GetCertificateRequest>) -> Reply<v1::SignedCertificate> {
        let of = request.get_ref().moid.parse().map_err(Refusal::from)?;
        Ok(Response::new(v1::SignedCertificate {
            der: Services::new(&self.resolver).certificate(&self.caller(&request)?, of).await?,
        }))
    }

    async fn list(&self, request: Request<ListRequest>) -> Reply<ListResponse> {
        let ListRequest { prefix, page_size, page_token, with_source } = request.get_ref();
        let page = self.resolver.list(&self.caller(&request)?, prefix, page_token, *page_size, *with_source).await?;
        let records = page.views.into_iter().map(Record::from).collect();
        Ok(Response::new(ListResponse { records, next_page_token: page.next }))
    }

    async fn search(&self, request: Request<v1::SearchRequest>) -> Reply<SearchResponse> {
        let found = self.resolver.search().find(&self.caller(&request)?, request.into_inner()).await?;
        let Found { views, next, total, facets, incomplete } = found;
        let records = views.into_iter().map(Record::from).collect();
        Ok(Response::new(SearchResponse { records, next_page_token: next, total, facets: Some(facets), incomplete }))
    }

    async fn rebuild_search(&self, request: Request<v1::RebuildSearchRequest>) -> Reply<v1::RebuildSearchResponse> {
        self.resolver.search().rebuild(&self.caller(&request)?)?;
        Ok(Response::new(v1::RebuildSearchResponse {}))
    }

    async fn history(&self, request: Request<HistoryRequest>) -> Reply<Self::HistoryStream> {
        let credential = self.credential(&request)?;
        let identifier: Identifier = request.get_ref().moid.parse().map_err(Refusal::from)?;
        let newest = Some(request.get_ref().newest).filter(|newest| *newest != 0).unwrap_or(u32::MAX);
        let versions = self.resolver.versions(credential, identifier, newest);
        Ok(Response::new(versions.map_ok(Record::from).map_err(Status::from).boxed()))
    }

    async fn watch(&self, request: Request<WatchRequest>) -> Reply<Self::WatchStream> {
        let changes = Watcher::new(&self.resolver).watch(Credential::of_grpc(&request), request.into_inner()).await?;
        let encode = |it: moid_resolver::Change| Change {
            position: it.position,
            record: it.view.map(Record::from),
            retracts: it.retracts,
        };
        Ok(Response::new(changes.map_ok(encode).map_err(Status::from).boxed()))
    }
}

impl ResolverService {
    pub(crate) fn new(resolver: Resolver) -> Self {
        Self { resolver, outcomes: Arc::new(Outcomes::of("grpc")) }
    }

    fn caller<T>(&self, request: &Request<T>) -> Result<Caller, Refusal> {
        self.resolver.authenticate(&Credential::of_grpc(request))
    }

    /// A credential that holds for now, for a stream to check again and again.
    fn credential<T>(&self, request: &Request<T>) -> Result<Credential, Refusal> {
        self.caller(request).map(|_| Credential::of_grpc(request))
    }

    async fn resolve_request(&self, caller: &Caller, request: ResolveRequest) -> Result<View, Refusal> {
        let ResolveRequest { moid, version, with_source } = request;
        self.resolver.resolve(caller, Query { identifier: moid.parse()?, version, with_source }).await
    }

    fn resolution(&self, view: Result<View, Refusal>) -> Resolution {
        let outcome = match self.outcomes.count(view) {
            Ok(view) => Outcome::Record(view.into()),
            Err(refusal) => Outcome::Miss(refusal.to_miss(moid_proto::Audience::default())),
        };
        Resolution { outcome: Some(outcome) }
    }
}
