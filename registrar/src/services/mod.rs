//! Data services: applying for one, deciding the application, changing the service afterwards, and its gateways and
//! deliveries.

mod applications;
mod changes;
mod deliveries;
mod doubts;
mod gateways;
mod naming;
mod periods;
mod recording;
mod rights;
mod terms;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use moid_proto::v1::{self, ServiceReceipt};
use moid_proto::{Moid, Refusal, limits};

pub(crate) use self::naming::service_description;
pub use self::recording::Recording;
pub use self::rights::ServiceRights;
pub(crate) use self::rights::{may_approve, may_change};
pub(crate) use self::terms::{KIND, RIGHTS};
use crate::writer::{Chore, Queue};
use moid_ledger::Caller;

type Decided = Result<ServiceReceipt, Refusal>;

/// The writes of data services.
#[derive(Clone)]
pub struct Services {
    queue: Queue,
    _status_changes: Arc<Chore>,
}

impl Services {
    pub(crate) fn start(queue: Queue) -> Self {
        let chore = Chore::start(queue.clone(), periods::is_any_due, periods::write_status_changes);
        Self { _status_changes: Arc::new(chore), queue }
    }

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

    pub async fn take_back(&self, caller: Caller, request: v1::RejectServiceRequest) -> Decided {
        self.queue.decide(caller, request, applications::take_back).await
    }

    /// `service` is as a list gave it to the caller.
    pub fn rights(&self, caller: &Caller, service: &v1::Service) -> ServiceRights {
        ServiceRights::of(&self.queue.ledger().state(), caller, service)
    }

    pub async fn renew_service(&self, caller: Caller, request: v1::RenewServiceRequest) -> Decided {
        self.queue.decide(caller, request, changes::renew_service).await
    }

    pub async fn shorten_service(&self, caller: Caller, request: v1::ShortenServiceRequest) -> Decided {
        self.queue.decide(caller, request, changes::shorten_service).await
    }

    pub async fn revoke_service(&self, caller: Caller, request: v1::RevokeServiceRequest) -> Decided {
        self.queue.decide(caller, request, changes::revoke_service).await
    }

    /// For recording deliveries. `forward` takes those of one other node there, for the caller.
    pub fn recording<'a, F, A>(&'a self, caller: &'a Caller, forward: F) -> Recording<'a, F>
    where
        F: Fn(String, v1::RecordDeliveriesRequest) -> A,
    {
        Recording { queue: &self.queue, caller, forward }
    }

    pub async fn add_gateway(&self, caller: Caller, request: v1::GatewayRequest) -> Result<v1::Gateway, Refusal> {
        self.queue.decide(caller, request, gateways::add_gateway).await
    }

    pub async fn remove_gateway(&self, caller: Caller, request: v1::GatewayRequest) -> Result<v1::Gateway, Refusal> {
        self.queue.decide(caller, request, gateways::remove_gateway).await
    }

    pub fn gateways(&self, caller: &Caller) -> Result<Vec<v1::Gateway>, Refusal> {
        gateways::list(&self.queue.ledger().state(), caller)
    }
}
