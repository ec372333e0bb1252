//! The `Erasures` service.

use moid_ledger::RestrictedLedger;
use moid_proto::v1;
use moid_resolver::Resolver;
use tonic::Request;

use super::call::{Reply, answer};
use super::render::{Reader, Render};

pub(crate) struct ErasuresService {
    pub(crate) ledger: RestrictedLedger,
    pub(crate) resolver: Resolver,
    pub(crate) erasures: moid_registrar::Erasures,
}

#[tonic::async_trait]
impl v1::erasures_server::Erasures for ErasuresService {
    async fn erase(&self, request: Request<v1::EraseRequest>) -> Reply<v1::ErasureReport> {
        answer(&self.ledger, request, |caller, request| self.erasures.erase(caller, request)).await
    }

    async fn list(&self, request: Request<v1::ListErasuresRequest>) -> Reply<v1::ListErasuresResponse> {
        let erasures = moid_resolver::Erasures::new(&self.resolver);
        answer(&self.ledger, request, async |caller, _| erasures.list(&caller).await).await
    }
}

impl Render for v1::ErasureReport {
    type Message = Self;

    fn render(mut self, reader: &Reader) -> Self {
        let places = self.places.iter_mut().filter_map(|place| place.notice.as_mut());
        places.chain(&mut self.effects).chain(&mut self.notices).for_each(|it| drop(reader.audience().render(it)));
        self
    }
}

impl Render for v1::ListErasuresResponse {
    type Message = Self;

    fn render(mut self, reader: &Reader) -> Self {
        let notices = self.holders.iter_mut().filter_map(|holder| holder.notice.as_mut());
        notices.for_each(|notice| drop(reader.audience().render(notice)));
        self
    }
}
