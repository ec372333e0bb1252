//! An application or a data service: its terms, its timeline, and deciding on it.

use askama::Template;
use axum::response::Response;
use moid_proto::v1::{
    self, ListServicesRequest, Record, Service, ServiceAction, ServiceEvent, ServiceReceipt, ServiceStatus,
};
use moid_proto::{Kind, Refusal, notice};
use moid_registrar::ServiceRights;
use moid_resolver::{Batch, Services};

use super::form::{Form, Input, wrong_field};
use super::frame::{FormResult, Page};
use super::question::{self, Question};
use super::staff::{Posted, Staff};

#[derive(Template)]
#[template(path = "console/service.html")]
struct Detail<'a> {
    staff: &'a Staff,
    form: &'a Form,
    service: Service,
    /// Those of its products that the visitor can resolve.
    products: Vec<Record>,
    events: Vec<ServiceEvent>,
    rights: ServiceRights,
    question: Option<Question<'a>>,
}

pub(super) async fn show(staff: Staff) -> Response {
    staff.show(page(&staff, &Form::default(), None).await, FormResult::None)
}

pub(super) async fn decide(Posted(staff, form): Posted) -> Response {
    match question::send(&form, |refuse_doubts| act(&staff, &form, refuse_doubts)).await {
        Ok(receipt) => {
            let warnings = staff.warnings(&receipt.notices, &receipt.warnings);
            staff.succeeded(&link(&staff, receipt.application), &what_was_done(&staff, &form, &receipt), &warnings)
        }
        Err(refusal) => {
            let (question, result) = Question::or_refused(&staff, refusal);
            staff.show(page(&staff, &form, question).await, result)
        }
    }
}

async fn act(staff: &Staff, form: &Form, refuse_doubts: bool) -> Result<ServiceReceipt, Refusal> {
    let Service { application, moid, .. } = find(staff).await?;
    let (services, caller) = (&staff.registrar().services, staff.caller.clone());
    let (reason, last_day, note) = (form.text("reason"), form.text("last_day"), Some(form.text("note")));
    match form.get("do") {
        "approve" => {
            services
                .approve_service(caller, v1::ApproveServiceRequest { application, files: vec![], refuse_doubts })
                .await
        }
        "reject" => services.reject_service(caller, v1::RejectServiceRequest { application, reason }).await,
        "take-back" => services.take_back(caller, v1::RejectServiceRequest { application, reason }).await,
        "renew" => services.renew_service(caller, v1::RenewServiceRequest { moid, last_day, refuse_doubts }).await,
        "shorten" => {
            services.shorten_service(caller, v1::ShortenServiceRequest { moid, last_day, refuse_doubts }).await
        }
        "revoke" => {
            services.revoke_service(caller, v1::RevokeServiceRequest { moid, reason, note, refuse_doubts }).await
        }
        _ => Err(wrong_field("do")),
    }
}

fn what_was_done(staff: &Staff, form: &Form, ServiceReceipt { application, moid, .. }: &ServiceReceipt) -> String {
    let day = form.get("last_day");
    let (chinese, english) = match form.get("do") {
        "approve" => (
            format!("已批准申请 {application}，服务标识码为 {moid}。"),
            format!("Application {application} was approved. Its service code is {moid}."),
        ),
        "reject" => (format!("已驳回申请 {application}。"), format!("Application {application} was rejected.")),
        "take-back" => (format!("已撤回申请 {application}。"), format!("Application {application} was taken back.")),
        "renew" => (format!("已将服务 {moid} 续期至 {day}。"), format!("{moid} was renewed until {day}.")),
        "shorten" => {
            (format!("已将服务 {moid} 的截止日期提前到 {day}。"), format!("{moid} was shortened to end on {day}."))
        }
        _ => (
            format!("服务 {moid} 已撤销，原因和备注已保存。"),
            format!("{moid} is revoked, and the reason and note are saved."),
        ),
    };
    staff.t(chinese, english)
}

fn link(staff: &Staff, application: u64) -> String {
    staff.url(&format!("/console/services/{application}"))
}

async fn find(staff: &Staff) -> Result<Service, Refusal> {
    let missing = || Kind::NotFound.because(notice!(APPLICATION_NOT_FOUND, application = staff.named));
    let application = staff.named.parse().ok().filter(|number| *number != 0).ok_or_else(missing)?;
    let found =
        Services::new(staff.resolver()).list(&staff.caller, ListServicesRequest { application, ..Default::default() });
    found.await?.services.pop().ok_or_else(missing)
}

async fn page(staff: &Staff, form: &Form, question: Option<Question<'_>>) -> Result<Page, Refusal> {
    let service = find(staff).await?;
    let views = Batch::new(staff.resolver()).resolve(&staff.caller, &service.products).await?;
    let products = views.into_iter().flatten().map(|view| view.record()).collect();
    let events = Services::new(staff.resolver()).timeline(&staff.caller, service.application).await?.events;
    let rights = staff.registrar().services.rights(&staff.caller, &service);
    let title = format!("{} {}", staff.t("服务申请", "Application"), service.application);
    Ok(Page::new("/services", &title, &Detail { staff, form, service, products, events, rights, question }))
}

impl Detail<'_> {
    fn title_of(&self, product: &str) -> &str {
        let record = self.products.iter().find(|record| record.moid == product);
        record.and_then(|record| self.staff.text_of(record, "title")).unwrap_or_default()
    }

    fn deliveries_link(&self) -> String {
        self.staff.url_with("/console/deliveries", &[("service", &self.service.moid)])
    }

    fn has_certificate(&self) -> bool {
        Services::new(self.staff.resolver()).has_certificate(&self.staff.caller, &self.service.moid)
    }

    fn is_revoked(&self) -> bool {
        self.service.status() == ServiceStatus::Revoked
    }

    fn was_sent(&self, action: &str) -> bool {
        self.form.get("do") == action
    }

    fn question_of(&self, action: &str) -> String {
        self.question.as_ref().filter(|_| self.was_sent(action)).map(Question::to_string).unwrap_or_default()
    }

    /// A field of one of the page's forms: as it was sent, or else with what the service has.
    fn input(&self, action: &str, name: &str, label: &str) -> Input {
        let present = match (action, name) {
            ("revoke", "reason") => &self.service.reason,
            ("revoke", "note") => self.note(),
            _ => "",
        };
        Input::new(name, label, if self.was_sent(action) { self.form.get(name) } else { present }).within(action)
    }

    fn note(&self) -> &str {
        self.events.last().map_or("", |latest| &latest.note)
    }

    fn action(&self, event: &ServiceEvent) -> String {
        let english = match event.action() {
            ServiceAction::Applied => "Applied for",
            ServiceAction::TakenBack => "Taken back",
            ServiceAction::Rejected => "Rejected",
            ServiceAction::Approved => "Approved",
            ServiceAction::Imported => "Moved in",
            ServiceAction::Renewed => "Renewed",
            ServiceAction::Shortened => "Shortened",
            ServiceAction::Transferred => "Transferred",
            ServiceAction::Revoked => "Revoked",
            ServiceAction::Corrected | ServiceAction::Unspecified => "Corrected",
        };
        self.staff.word(event.action(), english)
    }

    /// The terms that are text, by name, without those that are empty.
    fn terms(&self) -> Vec<(&'static str, String)> {
        let (staff, it) = (self.staff, &self.service);
        let unit = |code: &str| if code.is_empty() { String::new() } else { staff.unit(code) };
        let reason = if self.is_revoked() {
            staff.t("原因（公开）", "Reason (public)")
        } else {
            staff.t("原因", "Reason")
        };
        let terms = [
            (staff.t("申请机构", "Applicant"), unit(&it.applicant)),
            (staff.t("使用方", "User"), unit(&it.user)),
            (staff.t("提供方", "Provider"), unit(&it.provider)),
            (staff.t("服务期限", "Period"), format!("{} {} {}", it.first_day, staff.t("至", "to"), it.last_day)),
            (staff.t("用途", "Purpose"), it.purpose.clone()),
            (staff.t("服务类型", "Kind"), it.kind.clone()),
            (staff.t("使用权限", "Rights"), it.rights.clone()),
            (reason, it.reason.clone()),
            (staff.t("备注（不公开）", "Note (closed)"), self.note().to_owned()),
        ];
        terms.into_iter().filter(|(_, text)| !text.is_empty()).collect()
    }
}
