//! Taking a record back to an earlier version, after seeing what that changes.

use askama::Template;
use axum::response::Response;
use moid_proto::Refusal;
use moid_proto::v1::{Receipt, Record, RevertRequest};

use super::form::{Form, wrong_field};
use super::frame::{FormResult, Page};
use super::records::{changeable, earlier, written};
use super::staff::{Posted, Staff};
use crate::pages::versions::Differences;

#[derive(Template)]
#[template(path = "console/revert.html")]
struct Revert<'a> {
    staff: &'a Staff,
    form: &'a Form,
    record: &'a Record,
    earlier: &'a Record,
    differences: Differences<'a>,
}

pub(super) async fn show(staff: Staff) -> Response {
    staff.show(page(&staff, &Form::default()).await, FormResult::None)
}

pub(super) async fn confirm(Posted(staff, form): Posted) -> Response {
    match revert(&staff, &form).await {
        Ok(receipt) => written(&staff, &receipt, staff.t("已还原：", "Reverted: ")).await,
        Err(refusal) => staff.show(page(&staff, &form).await, FormResult::Refused(refusal)),
    }
}

async fn revert(staff: &Staff, form: &Form) -> Result<Receipt, Refusal> {
    let request = RevertRequest {
        moid: staff.named.clone(),
        if_version: form.version()?,
        to_version: wanted(staff)?,
        allow_lower: form.has("allow_lower"),
    };
    staff.registrar().records.revert(staff.caller.clone(), request).await
}

fn wanted(staff: &Staff) -> Result<u32, Refusal> {
    match staff.query.parsed("to")? {
        0 => Err(wrong_field("to")),
        version => Ok(version),
    }
}

/// It always compares with the present version, so after another's edit it shows what would be lost of that too.
async fn page(staff: &Staff, form: &Form) -> Result<Page, Refusal> {
    let record = &changeable(staff).await?;
    let earlier = &earlier(staff, record, wanted(staff)?).await?;
    let Record { profile, level, urls, metadata, overrides, relations, files, passthrough, .. } = earlier.clone();
    let reverted =
        Record { profile, level, urls, metadata, overrides, relations, files, passthrough, ..record.clone() };
    let body = Revert { staff, form, record, earlier, differences: Differences::between(staff, record, &reverted) };
    Ok(Page::new("/records", staff.t("还原记录", "Revert a record"), &body))
}
