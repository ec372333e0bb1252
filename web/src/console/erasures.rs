//! Erasing a person's details: the form, its plan, and who has carried the erasures out. A value travels only in the
//! bodies of posts, never in an address.

use askama::Template;
use axum::response::Response;
use moid_proto::v1::erasure_holder::Progress;
use moid_proto::v1::{EraseRequest, ErasureHolder, ErasureReport, ListErasuresResponse, Role};
use moid_proto::{Refusal, notice};
use moid_resolver::Erasures;

use super::confirmation::{Confirmation, is_confirmed};
use super::form::Form;
use super::frame::{FormResult, Page};
use super::staff::{Posted, Staff};

const PATH: &str = "/console/erasures";
const FIELDS: [&str; 4] = ["values", "moid", "element", "reason"];

#[derive(Template)]
#[template(path = "console/erasures.html")]
struct Body<'a> {
    staff: &'a Staff,
    form: &'a Form,
    listed: ListErasuresResponse,
    /// What a search that has nothing to erase has to say.
    found: Vec<String>,
}

pub(super) async fn show(staff: Staff) -> Response {
    staff.show(page(&staff, &Form::default(), Vec::new()).await, FormResult::None)
}

pub(super) async fn send(Posted(staff, form): Posted) -> Response {
    match erase(&staff, &form).await {
        Ok(answer) => answer,
        Err(refusal) => staff.show(page(&staff, &form, Vec::new()).await, FormResult::Refused(refusal)),
    }
}

async fn erase(staff: &Staff, form: &Form) -> Result<Response, Refusal> {
    let [moid, element, reason] = ["moid", "element", "reason"].map(|name| form.text(name));
    let request = EraseRequest { values: form.lines("values"), moid, element, reason, dry_run: !is_confirmed(form) };
    let report = staff.registrar().erasures.erase(staff.caller.clone(), request).await?;
    if report.entries == 0 {
        let found = [sentences(staff, &report), staff.warnings(&report.notices, &[])].concat();
        return Ok(staff.show(page(staff, form, found).await, FormResult::None));
    } else if report.number != 0 {
        let what = staff.say(&notice!(ERASURE_HAS_CHANGED, number = report.number, entries = report.entries));
        return Ok(staff.succeeded(&staff.url(PATH), &what, &staff.warnings(&report.notices, &[])));
    }
    let confirmation = Confirmation {
        form: Form::of(&FIELDS.map(|name| (name, form.get(name)))),
        facts: vec![
            (staff.t("要删除的内容", "Values"), form.lines("values").join(staff.t("；", "; "))),
            (staff.t("记录", "Record"), form.text("moid")),
            (staff.t("元素", "Element"), form.text("element")),
            (staff.t("原因", "Reason"), form.text("reason")),
        ],
        effects: sentences(staff, &report),
        warnings: staff.warnings(&report.notices, &[]),
        ..Confirmation::new(staff, PATH, staff.t("确认永久删除", "Erase for good"))
    };
    Ok(confirmation.ask(staff.t("永久删除这些内容？", "Erase this for good?")))
}

fn sentences(staff: &Staff, report: &ErasureReport) -> Vec<String> {
    let places = report.places.iter().filter_map(|place| place.notice.as_ref());
    report.effects.iter().chain(places).map(|notice| staff.say(notice)).collect()
}

async fn page(staff: &Staff, form: &Form, found: Vec<String>) -> Result<Page, Refusal> {
    let listed = Erasures::new(staff.resolver()).list(&staff.caller).await?;
    Ok(Page::new("/erasures", staff.t("删除个人信息", "Erase personal details"), &Body { staff, form, listed, found }))
}

impl Body<'_> {
    fn may_erase(&self) -> bool {
        self.staff.caller.has(Role::SecurityAdministrator)
    }

    /// The tone of a holder's badge, and its word.
    fn badge(&self, holder: &ErasureHolder) -> (&'static str, &'static str) {
        match holder.progress() {
            Progress::Done => ("good", self.staff.t("已删除", "Erased")),
            Progress::Working => ("", self.staff.t("进行中", "Under way")),
            Progress::Absent | Progress::Unspecified => ("warn", self.staff.t("未确认", "Not confirmed")),
            Progress::Unable => ("bad", self.staff.t("需处理", "Needs action")),
        }
    }
}
