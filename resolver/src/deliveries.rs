//! The calls of gateways, at the service's own node or through this one. They are never answered from a mirror, which
//! may have missed a revocation.

use moid_ledger::Caller;
use moid_proto::v1::{
    CheckServiceRequest, CheckServiceResponse, GetDeliveryReceiptRequest, ListDeliveriesRequest,
    ListDeliveriesResponse, RecordDeliveriesRequest, RecordDeliveriesResponse,
};
use moid_proto::{Identifier, Kind, OrganisationCode, Refusal, limits, notice};

use crate::disclosure::check::check;
use crate::disclosure::deliveries::DeliveryLists;
use crate::resolver::Resolver;
use crate::routing::Owner;

/// Checks services and reads their deliveries.
#[derive(Clone, Copy)]
pub struct Deliveries<'a> {
    resolver: &'a Resolver,
}

impl<'a> Deliveries<'a> {
    pub fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    /// The code and the product come from a gateway's own customer, so a mistake in them is a "no" like any other.
    pub async fn check(self, caller: &Caller, request: CheckServiceRequest) -> Result<CheckServiceResponse, Refusal> {
        caller.authenticated()?;
        let code: Identifier = match request.moid.parse() {
            Ok(code) => code,
            Err(error) => return Ok(CheckServiceResponse::no(Refusal::from(error).notice)),
        };
        match self.resolver.router().owner_of(caller, &code) {
            None => Ok(check(self.resolver.discloser(), caller, &code, &request)),
            Some(owner) => Box::pin(self.check_at(owner, caller, request)).await,
        }
    }

    pub async fn list(
        self,
        caller: &Caller,
        request: ListDeliveriesRequest,
    ) -> Result<ListDeliveriesResponse, Refusal> {
        caller.authenticated()?;
        let code: Option<Identifier> = (!request.moid.is_empty()).then(|| request.moid.parse()).transpose()?;
        if let Some(owner) = code.as_ref().and_then(|code| self.resolver.router().owner_of(caller, code)) {
            return owner.deliveries(caller, request, async |mut owner, request| owner.list(request).await).await;
        }
        let ListDeliveriesRequest { sha256, page_size, page_token, .. } = request;
        let size = limits::page_size(page_size);
        self.resolver
            .blocking(caller, move |it, caller| match (sha256.len(), code) {
                (0, Some(code)) => DeliveryLists::new(it, caller).of_service(&code, &page_token, size),
                (0, None) => Err(Kind::Malformed.because(notice!(DELIVERIES_NEED_SUBJECT))),
                (32, code) => DeliveryLists::new(it, caller).of_file(&sha256, code.as_ref(), &page_token, size),
                _ => Err(Kind::Malformed.because(notice!(WRONG_FILE_DIGEST, file = "sha256"))),
            })
            .await
    }

    /// A delivery's receipt in DER. It is signed now, with the node's present key and delegation.
    pub async fn receipt(self, caller: &Caller, request: GetDeliveryReceiptRequest) -> Result<Vec<u8>, Refusal> {
        caller.authenticated()?;
        let (code, number) = (request.moid.parse::<Identifier>()?, request.number);
        if let Some(owner) = self.resolver.router().owner_of(caller, &code) {
            let signed = owner.deliveries(caller, request, async |mut owner, request| owner.get_receipt(request).await);
            return Ok(signed.await?.der);
        }
        self.resolver.blocking(caller, move |it, caller| DeliveryLists::new(it, caller).receipt(&code, number)).await
    }

    /// Takes deliveries to the node of their services, which decides on them.
    pub async fn forward(
        self,
        caller: &Caller,
        node: String,
        request: RecordDeliveriesRequest,
    ) -> Result<RecordDeliveriesResponse, Refusal> {
        let owner = self.resolver.router().owner(caller, &node);
        let owner = owner.ok_or_else(|| Kind::NotFound.because(notice!(NODE_NOT_IN_FEDERATION, node)))?;
        owner.deliveries(caller, request, async |mut owner, request| owner.record(request).await).await
    }

    /// A bare code could mean an organisation of either node, and the wrong one must never get a "yes".
    async fn check_at(
        self,
        owner: Owner<'_>,
        caller: &Caller,
        request: CheckServiceRequest,
    ) -> Result<CheckServiceResponse, Refusal> {
        let spelt = |node: &str| OrganisationCode::parse(request.user(), node).map(|code| code.to_string());
        if let (Ok(here), Ok(there)) = (spelt(self.resolver.node()), spelt(&owner.delegation.node))
            && here != there
        {
            return Err(Kind::Malformed.because(notice!(USER_CODE_AMBIGUOUS, here, there)));
        }
        owner.deliveries(caller, request, async |mut owner, request| owner.check(request).await).await
    }
}
