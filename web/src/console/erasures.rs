//! Erasing a person's details: the form, its plan, and who has carried the erasures out. A value travels only in the
//! bodies of posts, never in an address.

use askama::Template;
use axum::response::Response;
use moid_proto::v1::erasure_holder::Progress;
use moid_proto::v1::{EraseRequest, ErasureHolder, ListErasuresResponse, Role};
use moid_proto::{Kind, Refusal, notice};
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
    let (values, dry_run, planned_at) = (form.lines("values"), !is_confirmed(form), form.parsed("planned_at")?);
    let request = EraseRequest { values, moid, element, reason, dry_run, planned_at };
    let send = |request| staff.registrar().erasures.erase(staff.caller.clone(), request);
    let (report, outdated) = match send(request.clone()).await {
        Err(refusal) if refusal.kind == Kind::Stale => {
            (send(EraseRequest { dry_run: true, ..request }).await?, Some(refusal.notice))
        }
        report => (report?, None),
    };
    if report.entries == 0 {
        let kept = report.places.iter().filter_map(|place| place.notice.as_ref());
        let found = report.effects.iter().chain(&report.notices).chain(kept).map(|it| staff.say(it)).collect();
        return Ok(staff.show(page(staff, form, found).await, FormResult::None));
    } else if report.number != 0 {
        let what = staff.say(&notice!(ERASURE_HAS_CHANGED, number = report.number, entries = report.entries));
        return Ok(staff.succeeded(&staff.url(PATH), &what, &staff.warnings(&report.notices, &[])));
    }
    let places = |kept| report.places.iter().filter(move |it| it.kept == kept).filter_map(|it| it.notice.as_ref());
    let warnings = outdated.iter().chain(report.effects.first()).chain(&report.notices).chain(places(true));
    let others: Vec<String> = report.effects.iter().skip(1).map(|effect| staff.say(effect)).collect();
    let mut confirmation = Confirmation {
        form: Form::of(&FIELDS.map(|name| (name, form.get(name)))),
        facts: vec![
            (staff.t("要删除的内容", "Values"), form.lines("values").join(staff.t("；", "; "))),
            (staff.t("记录", "Record"), form.text("moid")),
            (staff.t("元素", "Element"), form.text("element")),
            (staff.t("原因", "Reason"), form.text("reason")),
            (staff.t("查找结果", "Found"), others.join(" ")),
        ],
        effects: places(false).map(|place| staff.say(place)).collect(),
        warnings: warnings.map(|warning| staff.say(warning)).collect(),
        ..Confirmation::new(staff, PATH, staff.t("确认永久删除", "Erase for good"))
    };
    confirmation.form.set("planned_at", &report.position.to_string());
    Ok(confirmation.ask(staff.t("永久删除这些内容？", "Erase this for good?")))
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
