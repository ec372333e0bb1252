//! The ways in for services: the registrar's decisions, and what the resolver needs of the ledger.

use moid_proto::Moid;
use moid_proto::certificate::Certificate;
use moid_proto::log::ServiceTerms;
use moid_proto::log::closed_part::Fact;
use moid_proto::v1::{self, ServiceReceipt};

use crate::store::StoreError;
use crate::{Caller, Kind, Ledger, Refusal, Registrar, decide};

type Decided = Result<ServiceReceipt, Refusal>;

impl Registrar {
    /// `elsewhere` are the products of other nodes that this caller may know of. Faces apply through the resolver,
    /// which finds them.
    pub async fn apply_for_service(
        &self,
        caller: Caller,
        it: v1::ApplyForServiceRequest,
        elsewhere: Vec<Moid>,
    ) -> Decided {
        self.decide(caller, (it, elsewhere), decide::apply_for_service).await
    }

    pub async fn approve_service(&self, caller: Caller, request: v1::ApproveServiceRequest) -> Decided {
        self.decide(caller, request, decide::approve_service).await
    }

    pub async fn reject_service(&self, caller: Caller, request: v1::RejectServiceRequest) -> Decided {
        self.decide(caller, request, decide::reject_service).await
    }

    pub async fn renew_service(&self, caller: Caller, request: v1::RenewServiceRequest) -> Decided {
        self.decide(caller, request, decide::renew_service).await
    }

    pub async fn deliver_service(&self, caller: Caller, request: v1::DeliverServiceRequest) -> Decided {
        self.decide(caller, request, decide::deliver_service).await
    }

    pub async fn revoke_service(&self, caller: Caller, request: v1::RevokeServiceRequest) -> Decided {
        self.decide(caller, request, decide::revoke_service).await
    }

    /// The root's own delegation in DER, which certificates are checked against.
    pub fn anchor(&self) -> Vec<u8> {
        self.ledger().state().anchor().map(|anchor| anchor.as_der().to_vec()).unwrap_or_default()
    }
}

impl Ledger {
    /// The terms that the application with this number asked for. This reads the store, so it blocks.
    pub fn service_application(&self, number: u64) -> Result<ServiceTerms, Refusal> {
        match self.closed_fact(number)? {
            Some(Fact::ServiceApplication(application)) => Ok(application.terms.unwrap_or_default()),
            _ => Err(StoreError::in_entry(number, "is no application for a service").into()),
        }
    }

    /// The reason in the rejection that this entry holds. This reads the store, so it blocks.
    pub fn service_rejection(&self, number: u64) -> Result<String, Refusal> {
        match self.closed_fact(number)? {
            Some(Fact::ServiceRejection(rejection)) => Ok(rejection.reason),
            _ => Err(StoreError::in_entry(number, "is no rejection of a service").into()),
        }
    }

    /// Signs with the key that the node's delegation names today.
    pub fn certify(&self, certificate: Certificate) -> Result<Vec<u8>, Refusal> {
        let delegation = self.state().delegation().filter(|it| it.is_in_force(certificate.issued_ms)).cloned();
        let delegation =
            delegation.ok_or_else(|| Kind::WrongState.because("this node's delegation is not in force"))?;
        let key = delegation.key().and_then(|public| self.keyring.get()?.signing_key(public));
        let key = key.ok_or_else(|| Kind::Unavailable.because("this node lacks the key that its delegation names"))?;
        Ok(certificate.sign(&key, &delegation))
    }
}
