//! The calls of download gateways, and of the providers who authorise them.

use moid_proto::limits;
use moid_proto::v1::deliveries_client::DeliveriesClient;
use moid_proto::v1::services_client::ServicesClient;
use moid_proto::v1::*;
use tonic::Response;

use crate::calls::{call, read};
use crate::{Client, Error};

/// Gateways and deliveries. The service may be any node's.
impl Client {
    /// Whether a user may get a product now, under a service. Only an answer that is `allowed` is a yes.
    pub async fn check_service(&self, request: CheckServiceRequest) -> Result<CheckServiceResponse, Error> {
        read!(self, DeliveriesClient.check, request)
    }

    /// Records up to 1,000 deliveries, and gives the number of each or why it was refused. A delivery that is sent
    /// again gets the number that it has, so after any failure the same ones can be sent.
    pub async fn record_deliveries(&self, deliveries: Vec<Delivery>) -> Result<Vec<Result<u64, Error>>, Error> {
        let number = |result: DeliveryResult| match result.refusal {
            Some(refusal) => Err(Error::refused(refusal.code.into(), refusal)),
            None => Ok(result.number),
        };
        Ok(self.delivery_results(deliveries).await?.into_iter().map(number).collect())
    }

    #[doc(hidden)]
    pub async fn delivery_results(&self, deliveries: Vec<Delivery>) -> Result<Vec<DeliveryResult>, Error> {
        let request = RecordDeliveriesRequest { deliveries, all_or_none: false };
        Ok(read!(self, DeliveriesClient.record, request)?.results)
    }

    /// One page of the deliveries of a service, or of a file.
    pub async fn deliveries(&self, request: ListDeliveriesRequest) -> Result<ListDeliveriesResponse, Error> {
        read!(self, DeliveriesClient.list, request)
    }

    /// The receipt for a delivery, in DER. [`crate::certificate`] checks one.
    pub async fn delivery_receipt(&self, service: &str, number: u64) -> Result<Vec<u8>, Error> {
        let request = GetDeliveryReceiptRequest { moid: service.to_owned(), number };
        Ok(read!(self, DeliveriesClient.get_receipt, request)?.der)
    }

    #[doc(hidden)]
    pub async fn add_gateway(&self, request: GatewayRequest) -> Result<Gateway, Error> {
        call!(self, ServicesClient.add_gateway, request)
    }

    #[doc(hidden)]
    pub async fn remove_gateway(&self, request: GatewayRequest) -> Result<Gateway, Error> {
        call!(self, ServicesClient.remove_gateway, request)
    }

    #[doc(hidden)]
    pub async fn gateways(&self) -> Result<Vec<Gateway>, Error> {
        Ok(read!(self, ServicesClient.list_gateways, ListGatewaysRequest {})?.gateways)
    }
}
