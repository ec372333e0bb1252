//! The `Resolver` service. Views go out as they are cached, without being encoded again.

use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use moid_ledger::{Caller, Credential};
use moid_proto::encoded::resolution::Outcome;
use moid_proto::encoded::{
    Change, ListResponse, Record, Resolution, ResolveBatchResponse, SearchResponse, resolver_server,
};
use moid_proto::v1::{self, HistoryRequest, ListRequest, ResolveBatchRequest, ResolveRequest, WatchRequest};
use moid_proto::{Identifier, Refusal};
use tonic::{Request, Response, Status, Streaming};

use crate::disclosure::{Bookmark, STREAM_BYTES, Stretch};
use crate::{Found, Query, Resolver, View};

/// Requests of one stream that are resolved at the same time.
const STREAM_AHEAD: usize = 16;

type Reply<T> = Result<Response<T>, Status>;

#[tonic::async_trait]
impl resolver_server::Resolver for Resolver {
    type ResolveStreamStream = BoxStream<'static, Result<Resolution, Status>>;
    type WatchStream = BoxStream<'static, Result<Change, Status>>;
    type HistoryStream = BoxStream<'static, Result<Record, Status>>;

    async fn resolve(&self, request: Request<ResolveRequest>) -> Reply<Record> {
        let caller = self.caller(&request)?;
        let view = self.resolve_request(&caller, request.into_inner()).await;
        Ok(Response::new(self.grpc_outcomes().count(view)?.into()))
    }

    async fn resolve_batch(&self, request: Request<ResolveBatchRequest>) -> Reply<ResolveBatchResponse> {
        let views = self.resolve_many(&self.caller(&request)?, &request.get_ref().moids).await?;
        let resolutions = views.into_iter().map(|view| self.resolution(view)).collect();
        Ok(Response::new(ResolveBatchResponse { resolutions }))
    }

    async fn resolve_stream(&self, request: Request<Streaming<ResolveRequest>>) -> Reply<Self::ResolveStreamStream> {
        let credential = self.credential(&request)?;
        let resolver = self.clone();
        let answers = request.into_inner().map(move |request| {
            let (resolver, caller) = (resolver.clone(), resolver.authenticate(&credential));
            async move { Ok(resolver.resolution(resolver.resolve_request(&caller?, request?).await)) }
        });
        Ok(Response::new(answers.buffered(STREAM_AHEAD).boxed()))
    }

    async fn links(&self, request: Request<v1::LinksRequest>) -> Reply<v1::LinksResponse> {
        Ok(Response::new(Self::links(self, &self.caller(&request)?, request.into_inner()).await?))
    }

    async fn trace(&self, request: Request<v1::TraceRequest>) -> Reply<v1::TraceResponse> {
        Ok(Response::new(Self::trace(self, &self.caller(&request)?, request.into_inner()).await?))
    }

    async fn get_certificate(&self, request: Request<v1::GetCertificateRequest>) -> Reply<v1::SignedCertificate> {
        let of = request.get_ref().moid.parse().map_err(Refusal::from)?;
        Ok(Response::new(v1::SignedCertificate { der: self.certificate(&self.caller(&request)?, of).await? }))
    }

    async fn list(&self, request: Request<ListRequest>) -> Reply<ListResponse> {
        let ListRequest { prefix, page_size, page_token, with_source } = request.get_ref();
        let page = Self::list(self, &self.caller(&request)?, prefix, page_token, *page_size, *with_source).await?;
        let records = page.views.into_iter().map(Record::from).collect();
        Ok(Response::new(ListResponse { records, next_page_token: page.next }))
    }

    async fn search(&self, request: Request<v1::SearchRequest>) -> Reply<SearchResponse> {
        let found = Self::search(self, &self.caller(&request)?, request.into_inner()).await?;
        let Found { views, next, total, facets, incomplete } = found;
        let records = views.into_iter().map(Record::from).collect();
        Ok(Response::new(SearchResponse { records, next_page_token: next, total, facets: Some(facets), incomplete }))
    }

    async fn rebuild_search(&self, request: Request<v1::RebuildSearchRequest>) -> Reply<v1::RebuildSearchResponse> {
        Self::rebuild_search(self, &self.caller(&request)?)?;
        Ok(Response::new(v1::RebuildSearchResponse {}))
    }

    async fn history(&self, request: Request<HistoryRequest>) -> Reply<Self::HistoryStream> {
        let credential = self.credential(&request)?;
        let identifier: Identifier = request.get_ref().moid.parse().map_err(Refusal::from)?;
        let newest = Some(request.get_ref().newest).filter(|newest| *newest != 0).unwrap_or(u32::MAX);
        let resolver = self.clone();
        let stretches = stream::try_unfold(Some(Bookmark::at(newest)), move |from| {
            let (resolver, identifier) = (resolver.clone(), identifier.clone());
            let caller = resolver.authenticate(&credential);
            async move {
                let Some(from) = from else { return Ok::<_, Status>(None) };
                let Stretch { views, next } = resolver.stretch(&caller?, identifier, from, STREAM_BYTES).await?;
                Ok(Some((stream::iter(views).map(|view| Ok(view.into())), next)))
            }
        });
        Ok(Response::new(stretches.try_flatten().boxed()))
    }

    async fn watch(&self, request: Request<WatchRequest>) -> Reply<Self::WatchStream> {
        let changes = Self::watch(self, Credential::of_grpc(&request), request.into_inner()).await?;
        let encode = |it: crate::Change| Change {
            position: it.position,
            record: it.view.map(Record::from),
            retracts: it.retracts,
        };
        Ok(Response::new(changes.map_ok(encode).map_err(Status::from).boxed()))
    }
}

impl Resolver {
    pub(crate) fn caller<T>(&self, request: &Request<T>) -> Result<Caller, Refusal> {
        self.authenticate(&Credential::of_grpc(request))
    }

    /// A credential that holds for now, for a stream to check again and again.
    fn credential<T>(&self, request: &Request<T>) -> Result<Credential, Refusal> {
        self.caller(request).map(|_| Credential::of_grpc(request))
    }

    async fn resolve_request(&self, caller: &Caller, request: ResolveRequest) -> Result<View, Refusal> {
        let ResolveRequest { moid, version, with_source } = request;
        self.resolve(caller, Query { identifier: moid.parse()?, version, with_source }).await
    }

    fn resolution(&self, view: Result<View, Refusal>) -> Resolution {
        let outcome = match self.grpc_outcomes().count(view) {
            Ok(view) => Outcome::Record(view.into()),
            Err(refusal) => Outcome::Miss(refusal.to_miss(moid_proto::Audience::default())),
        };
        Resolution { outcome: Some(outcome) }
    }
}
