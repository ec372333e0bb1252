//! The ways in for services.

use moid_proto::Moid;
use moid_proto::v1::{self, ServiceReceipt};

use crate::{Caller, Refusal, Registrar, decide};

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
