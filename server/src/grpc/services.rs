//! The `Services` service.

use moid_ledger::RestrictedLedger;
use moid_proto::v1::{self, ListServicesRequest, ListServicesResponse, ServiceReceipt, services_server};
use moid_registrar::Registrar;
use moid_resolver::{Deliveries, Resolver, Services};
use tonic::Request;

use super::call::{Reply, answer};
use super::render::{Reader, Render};

pub(crate) struct ServicesService {
    pub(crate) ledger: RestrictedLedger,
    pub(crate) resolver: Resolver,
    pub(crate) registrar: Registrar,
}

#[tonic::async_trait]
impl services_server::Services for ServicesService {
    async fn apply(&self, request: Request<v1::ApplyForServiceRequest>) -> Reply<ServiceReceipt> {
        answer(&self.ledger, request, async |caller, request| {
            let look_up = |product| Services::new(&self.resolver).is_active_elsewhere(&caller, product);
            self.registrar.services.apply_for_service(&caller, request, look_up).await
        })
        .await
    }

    async fn approve(&self, request: Request<v1::ApproveServiceRequest>) -> Reply<ServiceReceipt> {
        answer(&self.ledger, request, |caller, request| self.registrar.services.approve_service(caller, request)).await
    }

    async fn reject(&self, request: Request<v1::RejectServiceRequest>) -> Reply<ServiceReceipt> {
        answer(&self.ledger, request, |caller, request| self.registrar.services.reject_service(caller, request)).await
    }

    async fn take_back(&self, request: Request<v1::RejectServiceRequest>) -> Reply<ServiceReceipt> {
        answer(&self.ledger, request, |caller, request| self.registrar.services.take_back(caller, request)).await
    }

    async fn shorten(&self, request: Request<v1::ShortenServiceRequest>) -> Reply<ServiceReceipt> {
        answer(&self.ledger, request, |caller, request| self.registrar.services.shorten_service(caller, request)).await
    }

    async fn get_timeline(&self, request: Request<v1::GetTimelineRequest>) -> Reply<v1::Timeline> {
        answer(&self.ledger, request, async |caller, request| {
            Services::new(&self.resolver).timeline(&caller, request.application).await
        })
        .await
    }

    async fn renew(&self, request: Request<v1::RenewServiceRequest>) -> Reply<ServiceReceipt> {
        answer(&self.ledger, request, |caller, request| self.registrar.services.renew_service(caller, request)).await
    }

    async fn deliver(&self, request: Request<v1::DeliverServiceRequest>) -> Reply<ServiceReceipt> {
        answer(&self.ledger, request, async |caller, request| {
            let forward = |node, request| Deliveries::new(&self.resolver).forward(&caller, node, request);
            self.registrar.services.recording(&caller, forward).deliver(request).await
        })
        .await
    }

    async fn revoke(&self, request: Request<v1::RevokeServiceRequest>) -> Reply<ServiceReceipt> {
        answer(&self.ledger, request, |caller, request| self.registrar.services.revoke_service(caller, request)).await
    }

    async fn list(&self, request: Request<ListServicesRequest>) -> Reply<ListServicesResponse> {
        answer(&self.ledger, request, async |caller, request| {
            Services::new(&self.resolver).list(&caller, request).await
        })
        .await
    }

    async fn add_gateway(&self, request: Request<v1::GatewayRequest>) -> Reply<v1::Gateway> {
        answer(&self.ledger, request, |caller, request| self.registrar.services.add_gateway(caller, request)).await
    }

    async fn remove_gateway(&self, request: Request<v1::GatewayRequest>) -> Reply<v1::Gateway> {
        answer(&self.ledger, request, |caller, request| self.registrar.services.remove_gateway(caller, request)).await
    }

    async fn list_gateways(&self, request: Request<v1::ListGatewaysRequest>) -> Reply<v1::ListGatewaysResponse> {
        answer(&self.ledger, request, async |caller, _| {
            Ok(v1::ListGatewaysResponse { gateways: self.registrar.services.gateways(&caller)? })
        })
        .await
    }
}

impl Render for ListServicesResponse {
    type Message = Self;

    /// A released client would read a status that it does not know as none.
    fn render(mut self, _: &Reader) -> Self {
        for service in self.services.iter_mut().filter(|it| it.status() == v1::ServiceStatus::TakenBack) {
            (service.status, service.taken_back) = (v1::ServiceStatus::Rejected.into(), true);
        }
        self
    }
}
