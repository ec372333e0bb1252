//! Gateways, and the deliveries of a service with their receipts.

use askama::Template;
use axum::response::{IntoResponse, Response};
use http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use moid_proto::Refusal;
use moid_proto::v1::{Delivery, Gateway, GatewayRequest, GetDeliveryReceiptRequest, ListDeliveriesRequest};
use moid_resolver::Deliveries;

use super::confirmation::Confirmation;
use super::form::{Form, wrong_field};
use super::frame::{FormResult, Page, Pager, ROWS};
use super::question::{self, Question};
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
    question: Option<Question<'a>>,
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
    staff.show(gateways_page(&staff, &Form::of(&[("arc", &staff.sole_prefix())]), None), FormResult::None)
}

pub(super) async fn change(Posted(staff, form): Posted) -> Response {
    let changed = match form.get("do") {
        "add" => add(&staff, &form).await,
        "remove" => remove(&staff, &form).await,
        _ => Err(wrong_field("do")),
    };
    changed.unwrap_or_else(|refusal| {
        let (question, result) = Question::or_refused(&staff, refusal);
        staff.show(gateways_page(&staff, &form, question), result)
    })
}

async fn add(staff: &Staff, form: &Form) -> Result<Response, Refusal> {
    let services = &staff.registrar().services;
    let added = question::send(form, |asks| services.add_gateway(staff.caller.clone(), request(form, asks))).await?;
    let (unit, arc) = (staff.unit(&added.organisation), &added.arc);
    let what = staff.t(
        format!("已授权 {unit} 作为 {arc} 之下产品的网关。"),
        format!("{unit} is now a gateway for the products under {arc}."),
    );
    Ok(staff.succeeded(&staff.url(GATEWAYS), &what, &staff.warnings(&added.notices, &[])))
}

async fn remove(staff: &Staff, form: &Form) -> Result<Response, Refusal> {
    let removed =
        staff.registrar().services.remove_gateway(staff.caller.clone(), request(form, !form.has("confirmed")));
    let Gateway { organisation, arc, .. } = match removed.await {
        Ok(gateway) => gateway,
        Err(refusal) => {
            let Some(Question { doubts: effects, .. }) = Question::of(staff, &refusal) else { return Err(refusal) };
            let (organisation, arc) = (form.get("organisation"), form.get("arc"));
            let confirmation = Confirmation {
                staff,
                path: GATEWAYS,
                form: Form::of(&[("do", "remove"), ("organisation", organisation), ("arc", arc)]),
                facts: vec![
                    (staff.t("网关机构", "Gateway"), staff.unit(organisation)),
                    (staff.t("产品前缀", "Products under"), arc.to_owned()),
                ],
                effects,
                warnings: Vec::new(),
                button: staff.t("确认取消授权", "Remove it"),
            };
            return Ok(confirmation.ask(staff.t("取消这个网关的授权？", "Remove this gateway?")));
        }
    };
    let unit = staff.unit(&organisation);
    let what = staff.t(
        format!("已取消 {unit} 在 {arc} 及其下的网关授权。"),
        format!("The authorisation of {unit} at and under {arc} was removed."),
    );
    Ok(staff.succeeded(&staff.url(GATEWAYS), &what, &[]))
}

fn request(form: &Form, refuse_doubts: bool) -> GatewayRequest {
    GatewayRequest { organisation: form.text("organisation"), arc: form.text("arc"), refuse_doubts }
}

fn gateways_page(staff: &Staff, form: &Form, question: Option<Question<'_>>) -> Result<Page, Refusal> {
    let (gateways, pager) = staff.window(GATEWAYS, staff.registrar().services.gateways(&staff.caller)?)?;
    let body = Gateways { staff, form, gateways, pager, question };
    Ok(Page::new("/services", staff.t("下载网关", "Download gateways"), &body))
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

impl Gateways<'_> {
    fn may_add(&self) -> bool {
        self.staff.caller.as_member().is_some_and(|member| member.administrator || !member.write.is_empty())
    }

    fn may_remove(&self, gateway: &Gateway) -> bool {
        let is_own = self.staff.caller.administers().is_ok() || gateway.provider == self.staff.own_organisation();
        is_own && gateway.arc.parse().is_ok_and(|arc| self.staff.caller.writes_at(&arc).is_ok())
    }
}

impl DeliveryList<'_> {
    fn receipt(&self, delivery: &Delivery) -> String {
        self.staff.url_with(RECEIPT, &[("service", &delivery.moid), ("delivery", &delivery.number.to_string())])
    }
}
