//! The `Deliveries` service. The peer port has it too, for the gateways of other nodes.

use moid_ledger::RestrictedLedger;
use moid_proto::v1::{self, deliveries_server};
use moid_registrar::Services;
use moid_resolver::{Deliveries, Resolver};
use tonic::Request;

use super::call::{Reply, answer};

pub(crate) struct DeliveriesService {
    pub(crate) ledger: RestrictedLedger,
    pub(crate) resolver: Resolver,
    pub(crate) services: Services,
}

#[tonic::async_trait]
impl deliveries_server::Deliveries for DeliveriesService {
    async fn check(&self, request: Request<v1::CheckServiceRequest>) -> Reply<v1::CheckServiceResponse> {
        answer(&self.ledger, request, async |caller, request| {
            Deliveries::new(&self.resolver).check(&caller, request).await
        })
        .await
    }

    async fn record(&self, request: Request<v1::RecordDeliveriesRequest>) -> Reply<v1::RecordDeliveriesResponse> {
        answer(&self.ledger, request, async |caller, request| {
            let forward = |node, request| Deliveries::new(&self.resolver).forward(&caller, node, request);
            self.services.recording(&caller, forward).record(request).await
        })
        .await
    }

    async fn list(&self, request: Request<v1::ListDeliveriesRequest>) -> Reply<v1::ListDeliveriesResponse> {
        answer(&self.ledger, request, async |caller, request| {
            Deliveries::new(&self.resolver).list(&caller, request).await
        })
        .await
    }

    async fn get_receipt(&self, request: Request<v1::GetDeliveryReceiptRequest>) -> Reply<v1::SignedDeliveryReceipt> {
        answer(&self.ledger, request, async |caller, request| {
            Ok(v1::SignedDeliveryReceipt { der: Deliveries::new(&self.resolver).receipt(&caller, request).await? })
        })
        .await
    }
}
