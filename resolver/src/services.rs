//! The calls about services that need the read side, and the `Services` gRPC service.

use std::collections::HashMap;

use moid_ledger::{Caller, Concern, Credential};
use moid_proto::v1::{self, ListServicesRequest, ListServicesResponse, Relationship, ServiceReceipt, services_server};
use moid_proto::{Identifier, Moid, Refusal, limits};
use moid_registrar::Registrar;
use tonic::{Request, Response, Status};

use crate::Resolver;
use crate::disclosure::not_a_party;

const DEFAULT_PAGE: usize = 100;

/// The gRPC service.
pub struct Services(pub Resolver, pub Registrar);

type Reply<T> = Result<Response<T>, Status>;

impl Resolver {
    /// Looks up the products of other nodes first, as a decision cannot wait for the network.
    pub async fn apply_for_service(
        &self,
        registrar: &Registrar,
        caller: Caller,
        request: v1::ApplyForServiceRequest,
    ) -> Result<ServiceReceipt, Refusal> {
        caller.authenticated()?;
        let mut elsewhere = Vec::new();
        for product in request.products.iter().take(limits::PRODUCTS) {
            let product: Moid = product.parse()?;
            if self.is_elsewhere(&product) {
                let found = self.acquaintance(&caller, &product).await?;
                elsewhere.extend(found.filter(|record| record.state() == v1::State::Active).map(|_| product));
            }
        }
        registrar.services.apply_for_service(caller, request, elsewhere).await
    }

    /// A page of the applications and services that concern the caller, newest first.
    pub async fn services(
        &self,
        caller: &Caller,
        request: ListServicesRequest,
    ) -> Result<ListServicesResponse, Refusal> {
        let size = if request.page_size == 0 { DEFAULT_PAGE } else { limits::PAGE.min(request.page_size as usize) };
        let (mut page, has_more) = self.blocking(caller, move |it, caller| it.services(caller, &request, size)).await?;
        let mut verdicts = HashMap::new();
        // The applicant named the products, and whoever decides must see what it decides on.
        for (service, _) in page.iter_mut().filter(|(_, it)| matches!(it, Concern::User | Concern::ProductOwner)) {
            for product in &service.products {
                if !verdicts.contains_key(product) {
                    let is_shown = self.may_name_elsewhere(caller, product).await.unwrap_or(false);
                    verdicts.insert(product.clone(), is_shown);
                }
            }
            service.products.retain(|product| verdicts[product]);
        }
        let next_before = page.last().filter(|_| has_more).map_or(0, |(last, _)| last.application);
        Ok(ListServicesResponse { services: page.into_iter().map(|(service, _)| service).collect(), next_before })
    }

    /// A service's certificate in DER. It is signed now, with the node's present key and delegation.
    pub async fn certificate(&self, caller: &Caller, of: Identifier) -> Result<Vec<u8>, Refusal> {
        caller.authenticated()?;
        if let Some(owner) = self.owner_of(caller, &of) {
            // A peer's denial would read as its refusing this node.
            let seen = self.resolve(caller, of.clone().into()).await?.record();
            if seen.service.is_some() && seen.state() == v1::State::Active && seen.relationship() < Relationship::Party
            {
                return Err(not_a_party(&of));
            }
            let request = v1::GetCertificateRequest { moid: of.to_string() };
            let fetched =
                owner.forward(caller, request, async |mut owner, request| owner.get_certificate(request).await);
            return Ok(fetched.await?.der);
        }
        let (mut certificate, is_provider) =
            self.blocking(caller, move |it, caller| it.certificate(caller, &of)).await?;
        for product in std::mem::take(&mut certificate.products) {
            if is_provider || self.may_name_elsewhere(caller, &product).await? {
                certificate.products.push(product);
            } else {
                certificate.complete = false;
            }
        }
        self.discloser().certify(certificate)
    }
}

impl Services {
    fn open<T>(&self, request: Request<T>) -> Result<(Caller, T), Refusal> {
        Ok((self.0.authenticate(&Credential::of_grpc(&request))?, request.into_inner()))
    }
}

#[tonic::async_trait]
impl services_server::Services for Services {
    async fn apply(&self, request: Request<v1::ApplyForServiceRequest>) -> Reply<ServiceReceipt> {
        let (caller, request) = self.open(request)?;
        Ok(Response::new(self.0.apply_for_service(&self.1, caller, request).await?))
    }

    async fn approve(&self, request: Request<v1::ApproveServiceRequest>) -> Reply<ServiceReceipt> {
        self.1.serve(request, |it, caller, request| it.services.approve_service(caller, request)).await
    }

    async fn reject(&self, request: Request<v1::RejectServiceRequest>) -> Reply<ServiceReceipt> {
        self.1.serve(request, |it, caller, request| it.services.reject_service(caller, request)).await
    }

    async fn renew(&self, request: Request<v1::RenewServiceRequest>) -> Reply<ServiceReceipt> {
        self.1.serve(request, |it, caller, request| it.services.renew_service(caller, request)).await
    }

    async fn deliver(&self, request: Request<v1::DeliverServiceRequest>) -> Reply<ServiceReceipt> {
        self.1.serve(request, |it, caller, request| it.services.deliver_service(caller, request)).await
    }

    async fn revoke(&self, request: Request<v1::RevokeServiceRequest>) -> Reply<ServiceReceipt> {
        self.1.serve(request, |it, caller, request| it.services.revoke_service(caller, request)).await
    }

    async fn list(&self, request: Request<ListServicesRequest>) -> Reply<ListServicesResponse> {
        let (caller, request) = self.open(request)?;
        Ok(Response::new(self.0.services(&caller, request).await?))
    }
}
