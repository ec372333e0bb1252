//! Applying for a data service. Its products come from a record's page, from a search by name, or as pasted MOIDs.

use askama::Template;
use axum::response::Response;
use moid_proto::v1::{self, Record, Role, SearchRequest, State};
use moid_proto::{Day, Kind, Moid, Refusal, limits};
use moid_resolver::{Batch, Services, View};

use super::csrf::random_name;
use super::form::{Choices, Form};
use super::frame::{FormResult, Page};
use super::question::{self, Question};
use super::staff::{Posted, Staff};

/// Hits of a search that are offered.
const HITS: u32 = 20;

#[derive(Template)]
#[template(path = "console/apply.html")]
struct Application<'a> {
    staff: &'a Staff,
    form: &'a Form,
    /// Each product's MOID, and its title if the visitor may read one.
    chosen: Choices,
    found: Option<Found>,
    question: Option<Question<'a>>,
}

struct Found {
    products: Choices,
    has_more: bool,
}

pub(super) async fn blank(staff: Staff) -> Response {
    let form = Form::of(&[
        ("product", staff.query.get("product")),
        ("user", staff.own_organisation()),
        ("first_day", &Day::at(staff.resolver().now_ms()).to_string()),
        ("key", &random_name()),
    ]);
    staff.show(page(&staff, &form, None, None).await, FormResult::None)
}

pub(super) async fn apply(Posted(staff, mut form): Posted) -> Response {
    if form.get("do") == "find" {
        let (found, result) = match search(&staff, &form).await {
            Ok(found) => (found, FormResult::None),
            Err(refusal) => (None, FormResult::Refused(refusal)),
        };
        return staff.show(page(&staff, &form, found, None).await, result);
    }
    match question::send(&form, |refuse_doubts| send(&staff, &form, refuse_doubts)).await {
        Ok(receipt) => {
            let number = receipt.application;
            let what = staff.t(
                format!("已提交申请 {number}，请等待提供方审批。"),
                format!("Application {number} was made, and waits for the provider."),
            );
            let warnings = staff.warnings(&receipt.notices, &receipt.warnings);
            staff.succeeded(&staff.url(&format!("/console/services/{number}")), &what, &warnings)
        }
        Err(refusal) => {
            if refusal.kind == Kind::Invalid {
                form.set("key", &random_name());
            }
            let (question, result) = Question::or_refused(&staff, refusal);
            staff.show(page(&staff, &form, None, question).await, result)
        }
    }
}

async fn send(staff: &Staff, form: &Form, refuse_doubts: bool) -> Result<v1::ServiceReceipt, Refusal> {
    let request = v1::ApplyForServiceRequest {
        products: [ticked(form), form.lines("products")].concat(),
        user: form.text("user"),
        purpose: form.text("purpose"),
        first_day: form.text("first_day"),
        last_day: form.text("last_day"),
        kind: form.text("kind"),
        rights: form.text("rights"),
        request_key: form.text("key"),
        with_parts: form.has("with_parts"),
        refuse_doubts,
    };
    let look_up = |product| Services::new(staff.resolver()).is_active_elsewhere(&staff.caller, product);
    staff.registrar().services.apply_for_service(&staff.caller, request, look_up).await
}

fn ticked(form: &Form) -> Vec<String> {
    let ticked = form.0.iter().filter(|(name, value)| name == "product" && value.parse::<Moid>().is_ok());
    ticked.map(|(_, moid)| moid.clone()).take(limits::PRODUCTS + 1).collect()
}

/// The visitor's own search, without what cannot be a product or is chosen already.
async fn search(staff: &Staff, form: &Form) -> Result<Option<Found>, Refusal> {
    if !form.has("q") {
        return Ok(None);
    }
    let request = SearchRequest { query: form.text("q"), page_size: HITS + 1, ..SearchRequest::default() };
    let (views, chosen) = (staff.resolver().search().find(&staff.caller, request).await?.views, ticked(form));
    let is_offered = |record: &Record| {
        record.state() == State::Active
            && record.moid.parse().is_ok_and(|moid: Moid| !moid.class().is_service())
            && !chosen.contains(&record.moid)
    };
    let records = views.iter().take(HITS as usize).map(View::record).filter(is_offered);
    let products = records.map(|record| (record.moid.clone(), title(staff, &record))).collect();
    Ok(Some(Found { products, has_more: views.len() > HITS as usize }))
}

fn title(staff: &Staff, record: &Record) -> String {
    staff.text_of(record, "title").unwrap_or_default().to_owned()
}

async fn page(
    staff: &Staff,
    form: &Form,
    found: Option<Found>,
    question: Option<Question<'_>>,
) -> Result<Page, Refusal> {
    staff.caller.in_role(Role::Reader)?;
    let moids = ticked(form);
    // A title is a courtesy, and the form does without it.
    let mut views = Batch::new(staff.resolver()).resolve(&staff.caller, &moids).await.unwrap_or_default().into_iter();
    let mut next_title = || views.next().and_then(Result::ok).map(|view| title(staff, &view.record()));
    let chosen = moids.into_iter().map(|moid| (moid, next_title().unwrap_or_default())).collect();
    let body = Application { staff, form, chosen, found, question };
    Ok(Page::new("/services", staff.t("申请数据服务", "Apply for a data service"), &body))
}
