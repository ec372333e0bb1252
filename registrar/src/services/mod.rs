//! Data services: applying for one, deciding the application, and changing the service afterwards.

mod applications;
mod changes;
mod terms;

use moid_proto::Moid;
use moid_proto::v1::{self, ServiceReceipt};

use crate::writer::Queue;
use crate::{Caller, Refusal};

type Decided = Result<ServiceReceipt, Refusal>;

/// The writes of data services.
#[derive(Clone)]
pub struct Services {
    pub(crate) queue: Queue,
}

impl Services {
    /// `elsewhere` are the products of other nodes that this caller may know of. Faces apply through the resolver,
    /// which finds them.
    pub async fn apply_for_service(
        &self,
        caller: Caller,
        it: v1::ApplyForServiceRequest,
        elsewhere: Vec<Moid>,
    ) -> Decided {
        self.queue.decide(caller, (it, elsewhere), applications::apply_for_service).await
    }

    pub async fn approve_service(&self, caller: Caller, request: v1::ApproveServiceRequest) -> Decided {
        self.queue.decide(caller, request, applications::approve_service).await
    }

    pub async fn reject_service(&self, caller: Caller, request: v1::RejectServiceRequest) -> Decided {
        self.queue.decide(caller, request, applications::reject_service).await
    }

    pub async fn renew_service(&self, caller: Caller, request: v1::RenewServiceRequest) -> Decided {
        self.queue.decide(caller, request, changes::renew_service).await
    }

    pub async fn deliver_service(&self, caller: Caller, request: v1::DeliverServiceRequest) -> Decided {
        self.queue.decide(caller, request, changes::deliver_service).await
    }

    pub async fn revoke_service(&self, caller: Caller, request: v1::RevokeServiceRequest) -> Decided {
        self.queue.decide(caller, request, changes::revoke_service).await
    }
}
