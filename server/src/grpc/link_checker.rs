//! The `LinkChecker` service.

use moid_ledger::RestrictedLedger;
use moid_proto::v1;
use moid_resolver::Resolver;
use tonic::Request;

use super::call::{Reply, answer};
use super::render::{Reader, Render};

pub(crate) struct LinkCheckerService {
    pub(crate) ledger: RestrictedLedger,
    pub(crate) resolver: Resolver,
}

#[tonic::async_trait]
impl v1::link_checker_server::LinkChecker for LinkCheckerService {
    async fn check(&self, request: Request<v1::CheckLinksRequest>) -> Reply<v1::CheckLinksResponse> {
        let links = self.resolver.links();
        answer(&self.ledger, request, async |caller, request| links.check(&caller, &request.prefix).await).await
    }

    async fn list(&self, request: Request<v1::ListCheckedLinksRequest>) -> Reply<v1::ListCheckedLinksResponse> {
        let links = self.resolver.links();
        answer(&self.ledger, request, async |caller, request| links.list(&caller, request).await).await
    }

    async fn summarize(&self, request: Request<v1::SummarizeLinksRequest>) -> Reply<v1::LinkSummary> {
        let links = self.resolver.links();
        answer(&self.ledger, request, async |caller, request| links.summarize(&caller, request).await).await
    }
}

impl Render for v1::ListCheckedLinksResponse {
    type Message = Self;

    fn render(mut self, reader: &Reader) -> Self {
        for reason in self.links.iter_mut().flat_map(|link| &mut link.reason) {
            reader.audience().render(reason);
        }
        self
    }
}
