//! The `Services` service.

use moid_proto::v1::{self, ListServicesRequest, ListServicesResponse, ServiceReceipt, services_server};
use moid_registrar::Registrar;
use moid_resolver::{Resolver, Services};
use tonic::{Request, Response};

use super::{Reply, caller, serve};

pub(crate) struct ServicesService {
    pub(crate) resolver: Resolver,
    pub(crate) registrar: Registrar,
}

#[tonic::async_trait]
impl services_server::Services for ServicesService {
    async fn apply(&self, request: Request<v1::ApplyForServiceRequest>) -> Reply<ServiceReceipt> {
        let (caller, request) = (caller(&self.registrar, &request)?, request.into_inner());
        let look_up = |product| Services::new(&self.resolver).is_active_elsewhere(&caller, product);
        Ok(Response::new(self.registrar.services.apply_for_service(&caller, request, look_up).await?))
    }

    async fn approve(&self, request: Request<v1::ApproveServiceRequest>) -> Reply<ServiceReceipt> {
        serve(&self.registrar, request, |it, caller, request| it.services.approve_service(caller, request)).await
    }

    async fn reject(&self, request: Request<v1::RejectServiceRequest>) -> Reply<ServiceReceipt> {
        serve(&self.registrar, request, |it, caller, request| it.services.reject_service(caller, request)).await
    }

    async fn renew(&self, request: Request<v1::RenewServiceRequest>) -> Reply<ServiceReceipt> {
        serve(&self.registrar, request, |it, caller, request| it.services.renew_service(caller, request)).await
    }

    async fn deliver(&self, request: Request<v1::DeliverServiceRequest>) -> Reply<ServiceReceipt> {
        serve(&self.registrar, request, |it, caller, request| it.services.deliver_service(caller, request)).await
    }

    async fn revoke(&self, request: Request<v1::RevokeServiceRequest>) -> Reply<ServiceReceipt> {
        serve(&self.registrar, request, |it, caller, request| it.services.revoke_service(caller, request)).await
    }

    async fn list(&self, request: Request<ListServicesRequest>) -> Reply<ListServicesResponse> {
        let (caller, request) = (caller(&self.registrar, &request)?, request.into_inner());
        Ok(Response::new(Services::new(&self.resolver).list(&caller, request).await?))
    }
}
