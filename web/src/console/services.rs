//! Data services: applying for one, and deciding on it.

use askama::Template;
use axum::response::Response;
use moid_proto::v1::{self, ListServicesRequest, Record, Relationship, Service, ServiceReceipt, ServiceStatus};
use moid_proto::{Day, Kind, Refusal, notice};
use moid_resolver::{Batch, Services};

use super::csrf::random_name;
use super::form::{Form, wrong_field};
use super::frame::{FormResult, Page};
use super::staff::{Posted, Staff};

const LIST: &str = "/console/services";

#[derive(Template)]
#[template(path = "console/apply.html")]
struct Application<'a> {
    staff: &'a Staff,
    form: &'a Form,
}

#[derive(Template)]
#[template(path = "console/service.html")]
struct Detail<'a> {
    staff: &'a Staff,
    form: &'a Form,
    service: Service,
    /// Those of its products that the visitor can resolve.
    products: Vec<Record>,
}

pub(super) async fn blank(staff: Staff) -> Response {
    let form = Form::of(&[
        ("user", staff.own_organisation()),
        ("first_day", &Day::at(staff.resolver().now_ms()).to_string()),
        ("key", &random_name()),
    ]);
    application(&staff, &form, FormResult::None)
}

pub(super) async fn apply(Posted(staff, mut form): Posted) -> Response {
    let request = v1::ApplyForServiceRequest {
        products: form.lines("products"),
        user: form.text("user"),
        purpose: form.text("purpose"),
        first_day: form.text("first_day"),
        last_day: form.text("last_day"),
        kind: form.text("kind"),
        rights: form.text("rights"),
        request_key: form.text("key"),
        with_parts: form.has("with_parts"),
    };
    let look_up = |product| Services::new(staff.resolver()).is_active_elsewhere(&staff.caller, product);
    match staff.registrar().services.apply_for_service(&staff.caller, request, look_up).await {
        Ok(receipt) => decided(&staff, receipt).await,
        Err(refusal) => {
            if refusal.kind == Kind::Invalid {
                form.set("key", &random_name());
            }
            application(&staff, &form, FormResult::Refused(refusal))
        }
    }
}

pub(super) async fn show(staff: Staff) -> Response {
    staff.show(detail(&staff, &staff.named, &Form::default()).await, FormResult::None)
}

pub(super) async fn decide(Posted(staff, form): Posted) -> Response {
    match act(&staff, &form).await {
        Ok(receipt) => decided(&staff, receipt).await,
        Err(refusal) => staff.show(detail(&staff, &staff.named, &form).await, FormResult::Refused(refusal)),
    }
}

async fn act(staff: &Staff, form: &Form) -> Result<ServiceReceipt, Refusal> {
    let Service { application, moid, .. } = find(staff, &staff.named).await?;
    let (registrar, caller) = (staff.registrar(), staff.caller.clone());
    let (reason, last_day) = (form.text("reason"), form.text("last_day"));
    match form.get("do") {
        "approve" => {
            registrar.services.approve_service(caller, v1::ApproveServiceRequest { application, files: vec![] }).await
        }
        "reject" => registrar.services.reject_service(caller, v1::RejectServiceRequest { application, reason }).await,
        "renew" => registrar.services.renew_service(caller, v1::RenewServiceRequest { moid, last_day }).await,
        "revoke" => registrar.services.revoke_service(caller, v1::RevokeServiceRequest { moid, reason }).await,
        _ => Err(wrong_field("do")),
    }
}

async fn decided(staff: &Staff, receipt: ServiceReceipt) -> Response {
    let number = receipt.application.to_string();
    let warnings = staff.warnings(&receipt.notices, &receipt.warnings);
    if warnings.is_empty() {
        return staff.done(&staff.url(&format!("{LIST}/{number}")));
    }
    staff.show(detail(staff, &number, &Form::default()).await, FormResult::Done(warnings))
}

fn application(staff: &Staff, form: &Form, result: FormResult) -> Response {
    let title = staff.t("申请数据服务", "Apply for a data service");
    staff.show(Ok(Page::new("/services", title, &Application { staff, form })), result)
}

async fn find(staff: &Staff, number: &str) -> Result<Service, Refusal> {
    let missing = || Kind::NotFound.because(notice!(APPLICATION_NOT_FOUND, application = number));
    let application = number.parse().ok().filter(|number| *number != 0).ok_or_else(missing)?;
    let found =
        Services::new(staff.resolver()).list(&staff.caller, ListServicesRequest { application, ..Default::default() });
    found.await?.services.pop().ok_or_else(missing)
}

async fn detail(staff: &Staff, number: &str, form: &Form) -> Result<Page, Refusal> {
    let service = find(staff, number).await?;
    let views = Batch::new(staff.resolver()).resolve(&staff.caller, &service.products).await?;
    let products = views.into_iter().flatten().map(|view| view.record()).collect();
    let title = format!("{} {}", staff.t("服务申请", "Application"), service.application);
    Ok(Page::new("/services", &title, &Detail { staff, form, service, products }))
}

impl Detail<'_> {
    fn title_of(&self, product: &str) -> &str {
        let record = self.products.iter().find(|record| record.moid == product);
        record.and_then(|record| self.staff.text_of(record, "title")).unwrap_or_default()
    }

    /// Only for leaving out buttons that would be refused.
    fn provides(&self) -> bool {
        let owns = |product: &Record| product.relationship() == Relationship::Owner;
        let is_provider = match self.service.provider.as_str() {
            "" => !self.products.is_empty() && self.products.iter().all(owns),
            provider => provider == self.staff.own_organisation(),
        };
        is_provider || self.staff.administers()
    }

    fn deliveries_link(&self) -> String {
        self.staff.url_with("/console/deliveries", &[("service", &self.service.moid)])
    }

    fn has_applied(&self) -> bool {
        self.service.applicant == self.staff.own_organisation()
    }

    fn is_approved(&self) -> bool {
        !self.service.moid.is_empty() && self.service.status() != ServiceStatus::Revoked
    }

    /// The terms that are text, by name, without those that are empty.
    fn terms(&self) -> Vec<(&'static str, String)> {
        let (staff, it) = (self.staff, &self.service);
        let unit = |code: &str| if code.is_empty() { String::new() } else { staff.unit(code) };
        let terms = [
            (staff.t("申请机构", "Applicant"), unit(&it.applicant)),
            (staff.t("使用方", "User"), unit(&it.user)),
            (staff.t("提供方", "Provider"), unit(&it.provider)),
            (staff.t("服务期限", "Period"), format!("{} {} {}", it.first_day, staff.t("至", "to"), it.last_day)),
            (staff.t("用途", "Purpose"), it.purpose.clone()),
            (staff.t("服务类型", "Kind"), it.kind.clone()),
            (staff.t("使用权限", "Rights"), it.rights.clone()),
            (staff.t("原因", "Reason"), it.reason.clone()),
        ];
        terms.into_iter().filter(|(_, text)| !text.is_empty()).collect()
    }
}
