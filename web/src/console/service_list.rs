//! The list of the applications and services that concern the visitor.

use askama::Template;
use axum::response::Response;
use moid_proto::v1::{ListServicesRequest, Service, ServiceStatus};
use moid_resolver::Services;

use super::frame::{FormResult, Page, Pager, ROWS};
use super::staff::Staff;

const LIST: &str = "/console/services";

#[derive(Template)]
#[template(path = "console/services.html")]
struct List<'a> {
    staff: &'a Staff,
    status: ServiceStatus,
    services: Vec<Service>,
    pager: Pager<'a>,
}

pub(super) async fn show(staff: Staff) -> Response {
    let page = async {
        let (status, before) = (staff.query.parsed::<ServiceStatus>("status")?, staff.query.parsed("from")?);
        let request =
            ListServicesRequest { status: status.into(), page_size: ROWS as u32, before, ..Default::default() };
        let found = Services::new(staff.resolver()).list(&staff.caller, request).await?;
        let pager = staff.pager(LIST, (found.next_before != 0).then(|| found.next_before.to_string()));
        let body = List { staff: &staff, status, services: found.services, pager };
        Ok(Page::new("/services", staff.t("数据服务", "Data services"), &body))
    };
    staff.show(page.await, FormResult::None)
}

impl List<'_> {
    /// Each filter's link and name, and whether it is the one in use.
    fn filters(&self) -> Vec<(String, String, bool)> {
        use ServiceStatus::*;
        let filter = |status: ServiceStatus| {
            let name = if status == Unspecified {
                self.staff.t("全部", "All").into()
            } else {
                self.staff.service_status(status)
            };
            (self.staff.url_with(LIST, &[("status", status.word())]), name, status == self.status)
        };
        [Unspecified, Waiting, InForce, Upcoming, Expired, Rejected, Revoked].map(filter).into()
    }
}
