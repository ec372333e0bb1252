//! The calls for data services and for tracing.

use moid_proto::limits;
use moid_proto::v1::resolver_client::ResolverClient;
use moid_proto::v1::services_client::ServicesClient;
use moid_proto::v1::*;
use tonic::Response;

use crate::calls::{call, read};
use crate::{Client, Error};

/// Data services. [`Client::resolve`] gives the status of one.
impl Client {
    pub async fn apply_for_service(&self, request: ApplyForServiceRequest) -> Result<ServiceReceipt, Error> {
        call!(self, ServicesClient.apply, request)
    }

    pub async fn approve_service(&self, request: ApproveServiceRequest) -> Result<ServiceReceipt, Error> {
        call!(self, ServicesClient.approve, request)
    }

    pub async fn reject_service(&self, request: RejectServiceRequest) -> Result<ServiceReceipt, Error> {
        call!(self, ServicesClient.reject, request)
    }

    /// Ends the caller's own application. The reason may be empty.
    pub async fn take_back_application(&self, request: RejectServiceRequest) -> Result<ServiceReceipt, Error> {
        call!(self, ServicesClient.take_back, request)
    }

    pub async fn shorten_service(&self, request: ShortenServiceRequest) -> Result<ServiceReceipt, Error> {
        call!(self, ServicesClient.shorten, request)
    }

    /// What was done to an application and its service, oldest first.
    pub async fn service_timeline(&self, application: u64) -> Result<Vec<ServiceEvent>, Error> {
        Ok(call!(self, ServicesClient.get_timeline, GetTimelineRequest { application })?.events)
    }

    pub async fn renew_service(&self, request: RenewServiceRequest) -> Result<ServiceReceipt, Error> {
        call!(self, ServicesClient.renew, request)
    }

    pub async fn deliver_service(&self, request: DeliverServiceRequest) -> Result<ServiceReceipt, Error> {
        call!(self, ServicesClient.deliver, request)
    }

    pub async fn revoke_service(&self, request: RevokeServiceRequest) -> Result<ServiceReceipt, Error> {
        call!(self, ServicesClient.revoke, request)
    }

    /// One page of the applications and services that concern the caller, newest first.
    pub async fn services(&self, request: ListServicesRequest) -> Result<ListServicesResponse, Error> {
        read!(self, ServicesClient.list, request)
    }

    /// The certificate of a service, in DER. [`crate::certificate`] checks one.
    pub async fn certificate(&self, moid: &str) -> Result<Vec<u8>, Error> {
        Ok(call!(self, ResolverClient.get_certificate, GetCertificateRequest { moid: moid.to_owned() })?.der)
    }

    /// A record's sources, what was derived from it, and the services that delivered them.
    pub async fn trace(&self, request: TraceRequest) -> Result<TraceResponse, Error> {
        read!(self, ResolverClient.trace, request)
    }
}
