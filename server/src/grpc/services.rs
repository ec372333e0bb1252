//! The `Services` service.

use moid_ledger::RestrictedLedger;
use moid_proto::v1::{self, ListServicesRequest, ListServicesResponse, ServiceReceipt, services_server};
use moid_registrar::Registrar;
use moid_resolver::{Resolver, Services};
use tonic::Request;

use super::call::{Reply, answer};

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

    async fn renew(&self, request: Request<v1::RenewServiceRequest>) -> Reply<ServiceReceipt> {
        answer(&self.ledger, request, |caller, request| self.registrar.services.renew_service(caller, request)).await
    }

    async fn deliver(&self, request: Request<v1::DeliverServiceRequest>) -> Reply<ServiceReceipt> {
        answer(&self.ledger, request, |caller, request| self.registrar.services.deliver_service(caller, request)).await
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
}
