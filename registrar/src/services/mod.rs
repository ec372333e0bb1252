//! Data services: applying for one, deciding the application, and changing the service afterwards.

mod applications;
mod changes;
mod terms;
#[cfg(test)]
mod tests;

use moid_proto::v1::{self, ServiceReceipt};
use moid_proto::{Moid, Refusal, limits};

use crate::writer::Queue;
use moid_ledger::Caller;

type Decided = Result<ServiceReceipt, Refusal>;

/// The writes of data services.
#[derive(Clone)]
pub struct Services {
    pub(crate) queue: Queue,
}

impl Services {
    /// `is_active_elsewhere` says whether a product of another node is active, and the caller may know of it. It is
    /// asked first, as a decision cannot wait for the network.
    pub async fn apply_for_service<F: Future<Output = Result<bool, Refusal>>>(
        &self,
        caller: &Caller,
        request: v1::ApplyForServiceRequest,
        is_active_elsewhere: impl Fn(Moid) -> F,
    ) -> Decided {
        caller.authenticated()?;
        let node = self.queue.ledger().state().node().to_owned();
        let mut elsewhere = Vec::new();
        for product in request.products.iter().take(limits::PRODUCTS) {
            let product: Moid = product.parse()?;
            if product.node() != node && is_active_elsewhere(product.clone()).await? {
                elsewhere.push(product);
            }
        }
        self.queue.decide(caller.clone(), (request, elsewhere), applications::apply_for_service).await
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
