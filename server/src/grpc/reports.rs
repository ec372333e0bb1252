//! The `Reports` service.

use moid_ledger::RestrictedLedger;
use moid_proto::v1;
use moid_resolver::{Reports, Resolver};
use tonic::Request;

use super::call::{Reply, answer};
use super::render::{Reader, Render};

pub(crate) struct ReportsService {
    pub(crate) ledger: RestrictedLedger,
    pub(crate) resolver: Resolver,
}

#[tonic::async_trait]
impl v1::reports_server::Reports for ReportsService {
    async fn get_usage(&self, request: Request<v1::UsageRequest>) -> Reply<v1::UsageResponse> {
        answer(&self.ledger, request, async |caller, request| {
            Reports::new(&self.resolver).usage(&caller, request).await
        })
        .await
    }

    async fn get_report(&self, request: Request<v1::ReportRequest>) -> Reply<v1::Report> {
        answer(&self.ledger, request, async |caller, request| {
            Reports::new(&self.resolver).report(&caller, &request).await
        })
        .await
    }
}

impl Render for v1::UsageResponse {
    type Message = Self;

    fn render(self, _: &Reader) -> Self {
        self
    }
}

impl Render for v1::Report {
    type Message = Self;

    fn render(mut self, reader: &Reader) -> Self {
        for missing in &mut self.missing {
            missing.reason = missing.notice.as_mut().map(|notice| reader.audience().render(notice)).unwrap_or_default();
        }
        self
    }
}
