//! Gateways, and the deliveries of a service with their receipts.

use askama::Template;
use axum::response::{IntoResponse, Response};
use http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use moid_proto::Refusal;
use moid_proto::v1::{Delivery, Gateway, GatewayRequest, GetDeliveryReceiptRequest, ListDeliveriesRequest};
use moid_resolver::Deliveries;

use super::form::{Form, wrong_field};
use super::frame::{FormResult, Page, Pager, ROWS};
use super::staff::{Posted, Staff};

const GATEWAYS: &str = "/console/gateways";
const DELIVERIES: &str = "/console/deliveries";
const RECEIPT: &str = "/console/receipt";

#[derive(Template)]
#[template(path = "console/gateways.html")]
struct Gateways<'a> {
    staff: &'a Staff,
    form: &'a Form,
    gateways: Vec<Gateway>,
    pager: Pager<'a>,
}

#[derive(Template)]
#[template(path = "console/deliveries.html")]
struct DeliveryList<'a> {
    staff: &'a Staff,
    service: String,
    deliveries: Vec<Delivery>,
    pager: Pager<'a>,
}

pub(super) async fn gateways(staff: Staff) -> Response {
    staff.show(gateways_page(&staff, &Form::of(&[("arc", &staff.sole_prefix())])), FormResult::None)
}

pub(super) async fn change(Posted(staff, form): Posted) -> Response {
    let (services, caller) = (&staff.registrar().services, staff.caller.clone());
    let request = GatewayRequest { organisation: form.text("organisation"), arc: form.text("arc") };
    let changed = match form.get("do") {
        "add" => services.add_gateway(caller, request).await,
        "remove" => services.remove_gateway(caller, request).await,
        _ => Err(wrong_field("do")),
    };
    match changed {
        Ok(_) => staff.done(&staff.url(GATEWAYS)),
        Err(refusal) => staff.show(gateways_page(&staff, &form), FormResult::Refused(refusal)),
    }
}

fn gateways_page(staff: &Staff, form: &Form) -> Result<Page, Refusal> {
    let (gateways, pager) = staff.window(GATEWAYS, staff.registrar().services.gateways(&staff.caller)?)?;
    Ok(Page::new("/services", staff.t("下载网关", "Download gateways"), &Gateways { staff, form, gateways, pager }))
}

pub(super) async fn deliveries(staff: Staff) -> Response {
    let page = async {
        let (service, page_token) = (staff.query.text("service"), staff.query.text("from"));
        let request =
            ListDeliveriesRequest { moid: service.clone(), page_size: ROWS as u32, page_token, sha256: Vec::new() };
        let found = Deliveries::new(staff.resolver()).list(&staff.caller, request).await?;
        let pager = staff.pager(DELIVERIES, Some(found.next_page_token).filter(|next| !next.is_empty()));
        let body = DeliveryList { staff: &staff, service, deliveries: found.deliveries, pager };
        Ok(Page::new("/services", staff.t("交付记录", "Deliveries"), &body))
    };
    staff.show(page.await, FormResult::None)
}

pub(super) async fn receipt(staff: Staff) -> Response {
    let file = async {
        let number = staff.query.parsed("delivery")?;
        let request = GetDeliveryReceiptRequest { moid: staff.query.text("service"), number };
        let der = Deliveries::new(staff.resolver()).receipt(&staff.caller, request).await?;
        let name = format!("attachment; filename=\"receipt-{number}.der\"");
        Ok(([(CONTENT_TYPE, "application/octet-stream".to_owned()), (CONTENT_DISPOSITION, name)], der).into_response())
    };
    file.await.map_or_else(|refusal| staff.refuse(refusal), |file| staff.finish(file))
}

impl DeliveryList<'_> {
    fn receipt(&self, delivery: &Delivery) -> String {
        self.staff.url_with(RECEIPT, &[("service", &delivery.moid), ("delivery", &delivery.number.to_string())])
    }
}
