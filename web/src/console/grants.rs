//! The grants that make organisations parties.

use askama::Template;
use axum::response::Response;
use moid_proto::Refusal;
use moid_proto::v1::{Grant, GrantRequest};

use super::form::{Form, wrong_field};
use super::frame::{FormResult, Page, Pager};
use super::staff::{Posted, Staff};

const GRANTS: &str = "/console/grants";

#[derive(Template)]
#[template(path = "console/grants.html")]
struct Grants<'a> {
    staff: &'a Staff,
    form: &'a Form,
    grants: Vec<Grant>,
    pager: Pager<'a>,
}

pub(super) async fn show(staff: Staff) -> Response {
    staff.show(grants_page(&staff, &Form::of(&[("arc", staff.query.get("arc"))])), FormResult::None)
}

pub(super) async fn change(Posted(staff, form): Posted) -> Response {
    let request = GrantRequest { arc: form.text("arc"), organisation: form.text("organisation") };
    let changed = match form.get("do") {
        "grant" => staff.registrar().accounts.add_grant(staff.caller.clone(), request).await,
        "revoke" => staff.registrar().accounts.revoke_grant(staff.caller.clone(), request).await,
        _ => Err(wrong_field("do")),
    };
    match changed {
        Ok(_) => staff.done(&staff.url(GRANTS)),
        Err(refusal) => staff.show(grants_page(&staff, &form), FormResult::Refused(refusal)),
    }
}

fn grants_page(staff: &Staff, form: &Form) -> Result<Page, Refusal> {
    let (grants, pager) = staff.window(GRANTS, staff.registrar().accounts.grants(&staff.caller)?)?;
    Ok(Page::new("/grants", staff.t("授权", "Grants"), &Grants { staff, form, grants, pager }))
}
