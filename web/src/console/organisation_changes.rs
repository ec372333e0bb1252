//! Adding an organisation, and the page that renames, merges or retires one. A merger and a retirement are first shown
//! as a plan to confirm.

use askama::Template;
use axum::response::Response;
use moid_proto::v1::{MergeOrganisationsRequest, Organisation, OrganisationPlan, RetireOrganisationRequest};
use moid_proto::{Kind, Notice, Refusal, notice};

use super::confirmation::{Confirmation, is_confirmed};
use super::form::{Choices, Form, wrong_field};
use super::frame::{FormResult, Page};
use super::organisations::{self, PATH};
use super::staff::{Posted, Staff};

#[derive(Template)]
#[template(path = "console/organisation.html")]
struct Body<'a> {
    staff: &'a Staff,
    form: &'a Form,
    organisation: Organisation,
}

pub(super) async fn change(Posted(staff, form): Posted) -> Response {
    let answer = match form.get("do") {
        "" => add(&staff, &form).await,
        "rename" => rename(&staff, &form).await,
        "merge" => merge(&staff, &form).await,
        "retire" => retire(&staff, &form).await,
        _ => Err(wrong_field("do")),
    };
    match answer {
        Ok(answer) => answer,
        Err(refusal) if form.has("do") => page(&staff, form.get("code"), &form, FormResult::Refused(refusal)),
        Err(refusal) => organisations::page(&staff, &form, FormResult::Refused(refusal)).await,
    }
}

pub(super) fn page(staff: &Staff, code: &str, form: &Form, result: FormResult) -> Response {
    let organisation = match (find(staff, code), &result) {
        (Ok(organisation), _) => organisation,
        (Err(_), FormResult::Refused(refusal)) => return staff.refuse(refusal.clone()),
        (Err(refusal), _) => return staff.refuse(refusal),
    };
    let mut form = form.clone();
    if form.get("do") != "rename" {
        form.set("name", &organisation.name);
    }
    let title = staff.named(&organisation.name, &organisation.code);
    staff.show(Ok(Page::new("/organisations", &title, &Body { staff, form: &form, organisation })), result)
}

/// An organisation that the visitor may change.
fn find(staff: &Staff, code: &str) -> Result<Organisation, Refusal> {
    staff.caller.administers()?;
    let found = staff
        .registrar()
        .accounts
        .organisations(&staff.caller)?
        .into_iter()
        .find(|it| it.code.eq_ignore_ascii_case(code));
    let organisation: String = code.chars().take(40).collect();
    found.ok_or_else(|| Kind::NotFound.because(notice!(UNKNOWN_ORGANISATION, organisation)))
}

fn typed(form: &Form) -> Organisation {
    Organisation {
        code: form.text("code"),
        name: form.text("name"),
        foreign: form.has("foreign"),
        ..Default::default()
    }
}

async fn add(staff: &Staff, form: &Form) -> Result<Response, Refusal> {
    let added = staff.registrar().accounts.add_new_organisation(staff.caller.clone(), typed(form)).await?;
    let added = staff.named(&added.name, &added.code);
    let what = staff.t(format!("已添加机构：{added}。"), format!("Added the organisation {added}."));
    Ok(staff.succeeded(&staff.url(PATH), &what, &[]))
}

async fn rename(staff: &Staff, form: &Form) -> Result<Response, Refusal> {
    let before = find(staff, form.get("code")).map(|it| it.name).unwrap_or_default();
    let renamed = staff.registrar().accounts.rename_organisation(staff.caller.clone(), typed(form)).await?;
    let Organisation { code, name, .. } = renamed;
    let what = staff.t(
        format!("机构 {code} 已由“{before}”更名为“{name}”。"),
        format!("Renamed {code} from “{before}” to “{name}”."),
    );
    Ok(staff.succeeded(&staff.url(PATH), &what, &[]))
}

async fn merge(staff: &Staff, form: &Form) -> Result<Response, Refusal> {
    let (code, into, dry_run) = (form.text("code"), form.text("into"), !is_confirmed(form));
    let [old, survivor] = [&code, &into].map(|code| staff.unit(code));
    let request = MergeOrganisationsRequest { organisation: code, into, dry_run, allow_wider: form.has("wider") };
    let plan = staff.registrar().accounts.merge_organisations(staff.caller.clone(), request).await?;
    if !dry_run {
        let what = staff.t(format!("{old}已并入{survivor}。"), format!("Merged {old} into {survivor}."));
        return Ok(staff.succeeded(&staff.url(PATH), &what, &[]));
    }
    let mut confirmation = confirmation(staff, form, &plan, staff.t("确认合并", "Merge for good"));
    confirmation.form.set("into", form.get("into"));
    if !plan.openings.is_empty() {
        confirmation.form.set("wider", "yes");
    }
    confirmation.facts = vec![(staff.t("不再保留", "Ends"), old), (staff.t("并入", "Merged into"), survivor)];
    Ok(confirmation.ask_or_return(staff.t("合并这两个机构？", "Merge these organisations?"), &link(staff, form)))
}

async fn retire(staff: &Staff, form: &Form) -> Result<Response, Refusal> {
    let (old, dry_run) = (staff.unit(form.get("code")), !is_confirmed(form));
    let request = RetireOrganisationRequest { organisation: form.text("code"), dry_run };
    let plan = staff.registrar().accounts.retire_organisation(staff.caller.clone(), request).await?;
    if !dry_run {
        let what = staff.t(format!("已停用机构：{old}。"), format!("Retired {old}."));
        return Ok(staff.succeeded(&staff.url(PATH), &what, &[]));
    }
    let mut confirmation = confirmation(staff, form, &plan, staff.t("确认停用", "Retire for good"));
    confirmation.facts = vec![(staff.t("机构", "Organisation"), old)];
    Ok(confirmation.ask_or_return(staff.t("停用此机构？", "Retire this organisation?"), &link(staff, form)))
}

fn confirmation<'a>(staff: &'a Staff, form: &Form, plan: &OrganisationPlan, button: &'static str) -> Confirmation<'a> {
    let said = |notices: &[Notice]| staff.warnings(notices, &[]);
    Confirmation {
        form: Form::of(&["do", "code"].map(|name| (name, form.get(name)))),
        effects: said(&plan.effects),
        warnings: said(&plan.openings),
        ..Confirmation::new(staff, PATH, button)
    }
}

/// To the page of the organisation that a form is about.
fn link(staff: &Staff, form: &Form) -> String {
    staff.url_with(PATH, &[("code", form.get("code"))])
}

impl Body<'_> {
    /// The node's own organisation can be neither merged away nor retired.
    fn may_end(&self) -> bool {
        self.organisation.code != self.staff.resolver().node()
    }

    fn others(&self) -> Choices {
        self.staff.organisations().into_iter().filter(|(code, _)| *code != self.organisation.code).collect()
    }
}
