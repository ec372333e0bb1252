//! The node's organisations.

use askama::Template;
use axum::response::Response;
use moid_proto::Refusal;
use moid_proto::v1::Organisation;

use super::form::Form;
use super::frame::{FormResult, Page, Pager};
use super::staff::{Posted, Staff};

const ORGANISATIONS: &str = "/console/organisations";

#[derive(Template)]
#[template(path = "console/organisations.html")]
struct Organisations<'a> {
    staff: &'a Staff,
    form: &'a Form,
    organisations: Vec<Organisation>,
    pager: Pager<'a>,
}

pub(super) async fn show(staff: Staff) -> Response {
    staff.show(organisations_page(&staff, &Form::default()), FormResult::None)
}

pub(super) async fn change(Posted(staff, form): Posted) -> Response {
    let organisation = Organisation { code: form.text("code"), name: form.text("name"), foreign: form.has("foreign") };
    match staff.registrar().accounts.add_organisation(staff.caller.clone(), organisation).await {
        Ok(_) => staff.done(&staff.url(ORGANISATIONS)),
        Err(refusal) => staff.show(organisations_page(&staff, &form), FormResult::Refused(refusal)),
    }
}

fn organisations_page(staff: &Staff, form: &Form) -> Result<Page, Refusal> {
    let (organisations, pager) =
        staff.window(ORGANISATIONS, staff.registrar().accounts.organisations(&staff.caller)?)?;
    let body = Organisations { staff, form, organisations, pager };
    Ok(Page::new("/organisations", staff.t("机构", "Organisations"), &body))
}
