//! The owner's page of a record: how others see it, its items, and the ways to change it.

use askama::Template;
use axum::response::Response;
use moid_ledger::Entitlement;
use moid_proto::v1::{Outcome, Receipt, Record, Review, State};
use moid_proto::{Identifier, Kind, Moid, Refusal, notice};
use moid_resolver::{Archive, Query};

use super::form::Form;
use super::frame::{FormResult, Page, Pager};
use super::seen::Seen;
use super::staff::Staff;
use crate::html::Visit;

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
    seen: Seen<'a>,
    /// Only for a record that others can inherit from.
    items: Option<Items<'a>>,
    /// If it waits for a second person, or was sent back.
    review: Option<Review>,
}

/// A page of the records that name one as their parent.
struct Items<'a> {
    total: usize,
    records: Vec<Record>,
    pager: Pager<'a>,
}

pub(super) async fn show(staff: Staff) -> Response {
    staff.show(page(&staff, &Form::default()).await, FormResult::None)
}

/// The answer to a write. `what` is the start of the sentence, which the record's MOID ends.
pub(super) async fn written(staff: &Staff, receipt: &Receipt, what: &str) -> Response {
    let (moid, warnings) = (&receipt.moid, staff.warnings(&receipt.notices, &receipt.warnings));
    // A record that has gone to another organisation has no page here any more.
    let link = if owned(staff, moid).await.is_ok() {
        staff.url_of("console/records", moid)
    } else {
        staff.url("/console/records")
    };
    let version = match receipt.outcome() {
        Outcome::Updated => {
            staff.t(format!("，现为第 {} 版", receipt.version), format!(", now at version {}", receipt.version))
        }
        _ => String::new(),
    };
    staff.succeeded(&link, &format!("{what}{moid}{version}{}", staff.t("。", ".")), &warnings)
}

/// A record of this node as its owner sees it. The resolver refuses anyone else.
pub(super) async fn owned(staff: &Staff, moid: &str) -> Result<Record, Refusal> {
    let view = staff.resolver().preview(&staff.caller, moid.parse()?, Entitlement::Owner).await?;
    Ok(view.ok_or_else(|| Refusal::not_found(&moid, None))?.record())
}

/// The record that the path names, for a visitor who may change it.
pub(super) async fn changeable(staff: &Staff) -> Result<Record, Refusal> {
    let record = owned(staff, &staff.named).await?;
    staff.caller.writes_at(&record.moid.parse()?)?;
    if record.service.is_some() {
        return Err(Kind::WrongState.because(notice!(RECORD_IS_SERVICE, moid = record.moid)));
    }
    Ok(record)
}

/// Whether publishing the record only submits it to a second person.
pub(super) fn needs_review(staff: &Staff, record: &Record) -> bool {
    record.moid.parse().is_ok_and(|arc| staff.registrar().reviews.is_required_at(&arc))
}

/// The version of `record` with this number.
pub(super) async fn earlier(staff: &Staff, record: &Record, version: u32) -> Result<Record, Refusal> {
    if version == record.version {
        return Ok(record.clone());
    }
    let query = Query { version, ..record.moid.parse::<Identifier>()?.into() };
    Ok(staff.resolver().resolve(&staff.caller, query).await?.record())
}

/// `sent` is a form of the page that is to be shown again, if it has any field.
pub(super) async fn page(staff: &Staff, sent: &Form) -> Result<Page, Refusal> {
    let record = &owned(staff, &staff.named).await?;
    let asked = ENTITLEMENTS.iter().find(|(_, word, ..)| *word == staff.query.get("as"));
    let entitlement = asked.map_or(Entitlement::Owner, |(entitlement, ..)| *entitlement);
    let mut form = sent.clone();
    form.0.extend(Form::of(&[("reason", &record.reason), ("successor", &record.successor)]).0);
    let (seen, items) = (Seen::by(staff, record, entitlement).await?, items(staff, record).await?);
    let review = staff.registrar().reviews.of_record(staff.caller.clone(), record.moid.parse()?).await?;
    let body = Owned { visit: staff, staff, form: &form, record, entitlement, seen, items, review };
    Ok(Page::new("/records", staff.title(record), &body))
}

async fn items<'a>(staff: &'a Staff, record: &Record) -> Result<Option<Items<'a>>, Refusal> {
    if staff.item_profile(record).is_none() {
        return Ok(None);
    }
    let all = Archive::new(staff.resolver()).items(&staff.caller, record.moid.parse()?).await?;
    let (total, path) = (all.len(), format!("/console/records/{}", record.moid.parse::<Moid>()?.to_path()));
    let (arcs, pager) = staff.window(&path, all)?;
    let (views, _) = staff.resolver().selected(&staff.caller, &arcs, false).await?;
    Ok(Some(Items { total, records: views.iter().map(|view| view.record()).collect(), pager }))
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

    /// Whether the form for this step was sent, and is shown again.
    fn is_doing(&self, step: &str) -> bool {
        ["do", "check", "back"].iter().any(|button| self.form.get(button) == step)
    }

    fn may_publish(&self) -> bool {
        let waits = self.review.as_ref().is_some_and(|review| review.reason.is_empty());
        self.record.state() == State::Reserved && !(waits && needs_review(self.staff, self.record))
    }

    fn action(&self) -> String {
        self.visit.url_of("console/records", &self.record.moid)
    }
}
