//! The owner's page of a record: how others see it, publishing and withdrawing.

use askama::Template;
use axum::response::Response;
use moid_ledger::Entitlement;
use moid_proto::v1::{PublishRequest, Receipt, Record, State, WithdrawRequest};
use moid_proto::{Identifier, Refusal};

use super::form::{Form, wrong_field};
use super::frame::{FormResult, Page};
use super::staff::{Posted, Staff};
use crate::html::{Fields, Visit};

/// Each entitlement's word in a query, and its names.
const ENTITLEMENTS: [(Entitlement, &str, &str, &str); 6] = [
    (Entitlement::Owner, "owner", "所有者", "Owner"),
    (Entitlement::NamedParty, "named-party", "获本记录授权者", "Party to this record"),
    (Entitlement::Party, "party", "其他相关方", "Other party"),
    (Entitlement::Member, "member", "国内成员", "Member"),
    (Entitlement::ForeignMember, "foreign-member", "境外成员", "Foreign member"),
    (Entitlement::Public, "public", "公众", "Public"),
];

#[derive(Template)]
#[template(path = "console/record.html")]
struct Owned<'a> {
    visit: &'a Visit,
    staff: &'a Staff,
    form: &'a Form,
    record: &'a Record,
    entitlement: Entitlement,
    /// What a caller of that entitlement gets.
    seen: Option<Record>,
}

pub(super) async fn show(staff: Staff) -> Response {
    staff.show(page(&staff, &staff.named, &Form::default()).await, FormResult::None)
}

pub(super) async fn change(Posted(staff, form): Posted) -> Response {
    match act(&staff, &form).await {
        Ok(receipt) => written(&staff, receipt).await,
        Err(refusal) => staff.show(page(&staff, &staff.named, &form).await, FormResult::Refused(refusal)),
    }
}

/// The answer to a write. Warnings would not survive a redirect.
pub(super) async fn written(staff: &Staff, receipt: Receipt) -> Response {
    let warnings = staff.warnings(&receipt.notices, &receipt.warnings);
    if warnings.is_empty() {
        return staff.done(&staff.url_of("console/records", &receipt.moid));
    }
    staff.show(page(staff, &receipt.moid, &Form::default()).await, FormResult::Done(warnings))
}

/// A record of this node as its owner sees it. The resolver refuses anyone else.
pub(super) async fn owned(staff: &Staff, moid: &str) -> Result<Record, Refusal> {
    let view = staff.resolver().preview(&staff.caller, moid.parse()?, Entitlement::Owner).await?;
    Ok(view.ok_or_else(|| Refusal::not_found(&moid, None))?.record())
}

async fn act(staff: &Staff, form: &Form) -> Result<Receipt, Refusal> {
    let (caller, moid, if_version) = (staff.caller.clone(), staff.named.clone(), form.version()?);
    match form.get("do") {
        "publish" => staff.registrar().records.publish(caller, PublishRequest { moid, if_version }).await,
        "withdraw" => {
            let (reason, successor) = (form.text("reason"), form.text("successor"));
            staff.registrar().records.withdraw(caller, WithdrawRequest { moid, if_version, reason, successor }).await
        }
        _ => Err(wrong_field("do")),
    }
}

async fn page(staff: &Staff, moid: &str, form: &Form) -> Result<Page, Refusal> {
    let record = &owned(staff, moid).await?;
    let asked = ENTITLEMENTS.iter().find(|(_, word, ..)| *word == staff.query.get("as"));
    let entitlement = asked.map_or(Entitlement::Owner, |(entitlement, ..)| *entitlement);
    let seen = staff.resolver().preview(&staff.caller, moid.parse::<Identifier>()?, entitlement).await?;
    let body = Owned { visit: staff, staff, form, record, entitlement, seen: seen.map(|view| view.record()) };
    Ok(Page::new("", staff.title(record), &body))
}

impl Owned<'_> {
    /// Each entitlement's link and name, and whether it is the one shown.
    fn entitlements(&self) -> Vec<(String, &'static str, bool)> {
        let page = self.visit.url_of("console/records", &self.record.moid);
        let tab = |(entitlement, word, chinese, english)| {
            (format!("{page}?as={word}"), self.visit.t(chinese, english), entitlement == self.entitlement)
        };
        ENTITLEMENTS.map(tab).into()
    }

    fn withheld(&self, seen: &Record) -> String {
        let profile = self.visit.profile(&seen.profile);
        let names: Vec<_> = seen.redacted.iter().map(|path| self.visit.path(profile.as_deref(), path)).collect();
        names.join(self.visit.t("、", ", "))
    }
}
