//! The calls about services that need the read side.

use std::collections::HashMap;

use moid_ledger::{Caller, Concern};
use moid_proto::certificate::Certificate;
use moid_proto::notice::codes;
use moid_proto::v1::{self, ListServicesRequest, ListServicesResponse, Relationship};
use moid_proto::{Identifier, Moid, Refusal, limits};

use crate::disclosure::services::{ServiceCases, not_a_party};
use crate::disclosure::timeline::timeline;
use crate::references::References;
use crate::resolver::Resolver;

/// Reads services, with the products of other nodes checked.
#[derive(Clone, Copy)]
pub struct Services<'a> {
    resolver: &'a Resolver,
}

impl<'a> Services<'a> {
    pub fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    /// Whether another node's record is active, and the caller may know of it.
    pub async fn is_active_elsewhere(self, caller: &Caller, product: Moid) -> Result<bool, Refusal> {
        let found = References::new(self.resolver).record(caller, &product).await?;
        Ok(found.is_some_and(|record| record.state() == v1::State::Active))
    }

    /// A page of the applications and services that concern the caller, newest first.
    pub async fn list(self, caller: &Caller, request: ListServicesRequest) -> Result<ListServicesResponse, Refusal> {
        let size = limits::page_size(request.page_size);
        let (mut page, has_more) = self
            .resolver
            .blocking(caller, move |it, caller| ServiceCases::new(it).list(caller, &request, size))
            .await?;
        self.drop_hidden_products(caller, &mut page).await;
        let next_before = page.last().filter(|_| has_more).map_or(0, |(last, _)| last.application);
        Ok(ListServicesResponse { services: page.into_iter().map(|(service, _)| service).collect(), next_before })
    }

    /// Removes the products of other nodes that the caller may not know of.
    pub(crate) async fn drop_hidden_products(self, caller: &Caller, page: &mut [(v1::Service, Concern)]) {
        let mut may_name = HashMap::new();
        // The applicant named the products, and whoever decides must see what it decides on.
        for (service, _) in page.iter_mut().filter(|(_, it)| matches!(it, Concern::User | Concern::ProductOwner)) {
            for product in &service.products {
                if !may_name.contains_key(product) {
                    let is_shown =
                        References::new(self.resolver).may_name_elsewhere(caller, product).await.unwrap_or(false);
                    may_name.insert(product.clone(), is_shown);
                }
            }
            service.products.retain(|product| may_name[product]);
        }
    }

    /// What was done to an application and its service, oldest first.
    pub async fn timeline(self, caller: &Caller, application: u64) -> Result<v1::Timeline, Refusal> {
        self.resolver.blocking(caller, move |it, caller| timeline(it, caller, application)).await
    }

    /// Whether to offer the caller the certificate of a service of this node.
    pub fn has_certificate(self, caller: &Caller, moid: &str) -> bool {
        moid.parse().is_ok_and(|moid| ServiceCases::new(self.resolver.discloser()).has_certificate(caller, &moid))
    }

    /// A service's certificate in DER. It is signed now, with the node's present key and delegation.
    pub async fn certificate(self, caller: &Caller, of: Identifier) -> Result<Vec<u8>, Refusal> {
        caller.authenticated()?;
        if let Some(owner) = self.resolver.router().owner_of(caller, &of) {
            let request = v1::GetCertificateRequest { moid: of.to_string() };
            let fetched =
                owner.forward(caller, request, async |mut owner, request| owner.get_certificate(request).await);
            return match fetched.await {
                Ok(certificate) => Ok(certificate.der),
                // From a peer that sends no codes, a denial of the caller reads like one of this node.
                Err(refusal)
                    if codes::PEER_REFUSES_THIS_NODE.is(&refusal.notice) && self.is_no_party(caller, &of).await =>
                {
                    Err(not_a_party(&of))
                }
                Err(refusal) => Err(refusal),
            };
        }
        let terms = self.terms(caller, of).await?;
        ServiceCases::new(self.resolver.discloser()).certify(terms)
    }

    /// What the certificate of a service of this node says to the caller.
    pub(crate) async fn terms(self, caller: &Caller, of: Identifier) -> Result<Certificate, Refusal> {
        let (mut certificate, is_provider) =
            self.resolver.blocking(caller, move |it, caller| ServiceCases::new(it).certificate(caller, &of)).await?;
        for product in std::mem::take(&mut certificate.products) {
            if is_provider || References::new(self.resolver).may_name_elsewhere(caller, &product).await? {
                certificate.products.push(product);
            } else {
                certificate.complete = false;
            }
        }
        Ok(certificate)
    }

    /// Whether the caller's view shows an active service to which it is no party.
    async fn is_no_party(self, caller: &Caller, of: &Identifier) -> bool {
        let Ok(view) = self.resolver.resolve(caller, of.clone().into()).await else { return false };
        let seen = view.record();
        seen.service.is_some() && seen.state() == v1::State::Active && seen.relationship() < Relationship::Party
    }
}
