//! Publishing, withdrawing and transferring a record. Its owner cannot take any of them back, so the forms of the
//! record's page lead to one that says what will happen, and what others have changed meanwhile.

use askama::Template;
use axum::response::Response;
use moid_ledger::Entitlement;
use moid_metadata::mask_text;
use moid_proto::v1::{Description, Outcome, PublishRequest, Receipt, Record, State, TransferRequest, WithdrawRequest};
use moid_proto::{Kind, Refusal};

use super::form::{Form, wrong_field};
use super::frame::{FormResult, Page};
use super::records::{self, changeable, earlier, written};
use super::seen::{Seen, cautions};
use super::staff::{Posted, Staff};
use crate::pages::versions::Differences;

#[derive(Clone, Copy, PartialEq)]
enum Step {
    Publish,
    Withdraw,
    Transfer,
}

#[derive(Template)]
#[template(path = "console/life_cycle.html")]
struct Confirmation<'a> {
    staff: &'a Staff,
    form: &'a Form,
    record: &'a Record,
    step: Step,
    /// Since the version that the form was made from.
    changes: Differences<'a>,
    warnings: Vec<String>,
    public: Seen<'a>,
}

/// The name of the button says whether to `check` a step, to `do` it, or to go `back` to its form.
pub(super) async fn send(Posted(staff, form): Posted) -> Response {
    if form.has("back") {
        return staff.show(records::page(&staff, &form).await, FormResult::None);
    }
    let refusal = match Step::of(&form) {
        Err(refusal) => refusal,
        Ok(step) if form.has("check") => match confirmation(&staff, &form, step).await {
            Ok(page) => return staff.show(Ok(page), FormResult::None),
            Err(refusal) => refusal,
        },
        Ok(step) => match take(&staff, &form, step).await {
            Ok(response) => return response,
            Err(refusal) => match confirmation(&staff, &form, step).await {
                Ok(page) if refusal.kind == Kind::Stale => return staff.show(Ok(page), FormResult::Refused(refusal)),
                _ => refusal,
            },
        },
    };
    staff.show(records::page(&staff, &form).await, FormResult::Refused(refusal))
}

async fn take(staff: &Staff, form: &Form, step: Step) -> Result<Response, Refusal> {
    let was_withdrawn = changeable(staff).await?.state() == State::Withdrawn;
    let receipt = request(staff, form, step).await?;
    let what = match step {
        Step::Publish if receipt.awaits_review => staff.t("已提交复核：", "Submitted for review: "),
        _ if receipt.outcome() == Outcome::Unchanged => {
            staff.t("原本就是如此，未作改动：", "It was so already, and nothing was changed: ")
        }
        Step::Publish => staff.t("已发布：", "Published: "),
        Step::Withdraw if was_withdrawn => staff.t("已更正撤销信息：", "Corrected the withdrawal: "),
        Step::Withdraw => staff.t("已撤销：", "Withdrawn: "),
        Step::Transfer => staff.t("已移交给接收机构：", "Transferred to its new owner: "),
    };
    Ok(written(staff, &receipt, what).await)
}

async fn request(staff: &Staff, form: &Form, step: Step) -> Result<Receipt, Refusal> {
    let (caller, moid, if_version) = (staff.caller.clone(), staff.named.clone(), form.version()?);
    let records = &staff.registrar().records;
    match step {
        Step::Publish => records.publish(caller, PublishRequest { moid, if_version }).await,
        Step::Withdraw => {
            let (reason, successor) = (form.text("reason"), form.text("successor"));
            records.withdraw(caller, WithdrawRequest { moid, if_version, reason, successor }).await
        }
        Step::Transfer => {
            let (organisation, with_services) = (form.text("organisation"), form.has("with_services"));
            records.transfer(caller, TransferRequest { moid, if_version, organisation, with_services }).await
        }
    }
}

/// Its form names the present version, so it is refused only if the record changes yet again.
async fn confirmation(staff: &Staff, form: &Form, step: Step) -> Result<Page, Refusal> {
    let record = &changeable(staff).await?;
    let changes = Differences::between(staff, &earlier(staff, record, form.version()?).await?, record);
    let (title, warnings) = match step {
        Step::Publish => (staff.t("确认发布", "Confirm: publish"), warnings(staff, record)),
        Step::Withdraw => (staff.t("确认撤销", "Confirm: withdraw"), Vec::new()),
        Step::Transfer => (staff.t("确认移交", "Confirm: transfer"), Vec::new()),
    };
    let public = Seen::by(staff, record, Entitlement::Public).await?;
    Ok(Page::new("/records", title, &Confirmation { staff, form, record, step, changes, warnings, public }))
}

/// Those that registering the record gave, and would give today.
fn warnings(staff: &Staff, record: &Record) -> Vec<String> {
    let Record { level, urls, metadata, overrides, .. } = record.clone();
    let mut description = Description { level, urls, metadata, overrides, ..Description::default() };
    let found = staff.profile(&record.profile).map(|profile| profile.check(&mut description).warnings);
    let found = found.into_iter().flatten().map(|fault| staff.say(&fault.into()));
    cautions(staff, record).into_iter().chain(found).collect()
}

impl Step {
    fn of(form: &Form) -> Result<Self, Refusal> {
        match form.get(if form.has("check") { "check" } else { "do" }) {
            "publish" => Ok(Self::Publish),
            "withdraw" => Ok(Self::Withdraw),
            "transfer" => Ok(Self::Transfer),
            _ => Err(wrong_field("do")),
        }
    }
}

impl Confirmation<'_> {
    /// As the public will read it.
    fn public_reason(&self) -> String {
        mask_text(self.form.get("reason")).into_owned()
    }
}
