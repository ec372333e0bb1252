//! The calls for counts of resolutions, and for reports. Both need a token.

use moid_proto::limits;
use moid_proto::v1::reports_client::ReportsClient;
use moid_proto::v1::{Report, ReportRequest, UsageRequest, UsageResponse};
use tonic::Response;

use crate::calls::{call, read};
use crate::{Client, Error};

impl Client {
    /// One page of the counts of resolutions of the caller's own records.
    pub async fn usage(&self, request: UsageRequest) -> Result<UsageResponse, Error> {
        read!(self, ReportsClient.get_usage, request)
    }

    /// Registrations, services, deliveries and resolutions in a period.
    pub async fn report(&self, request: ReportRequest) -> Result<Report, Error> {
        read!(self, ReportsClient.get_report, request)
    }
}
