//! Organisations, their tokens, and the grants that make them parties.

use askama::Template;
use axum::response::Response;
use jiff::civil::Date;
use jiff::tz::Offset;
use moid_proto::Refusal;
use moid_proto::v1::{CreateTokenRequest, Grant, GrantRequest, Organisation, RevokeTokenRequest, Token};

use super::form::{Form, wrong_field};
use super::frame::{FormResult, Page, Pager};
use super::staff::{Posted, Staff};

const ORGANISATIONS: &str = "/console/organisations";
const TOKENS: &str = "/console/tokens";
const GRANTS: &str = "/console/grants";

#[derive(Template)]
#[template(path = "console/organisations.html")]
struct Organisations<'a> {
    staff: &'a Staff,
    form: &'a Form,
    organisations: Vec<Organisation>,
    pager: Pager<'a>,
}

#[derive(Template)]
#[template(path = "console/tokens.html")]
struct Tokens<'a> {
    staff: &'a Staff,
    form: &'a Form,
    tokens: Vec<Token>,
    pager: Pager<'a>,
    /// Of the token that was just made.
    secret: &'a str,
}

#[derive(Template)]
#[template(path = "console/grants.html")]
struct Grants<'a> {
    staff: &'a Staff,
    form: &'a Form,
    grants: Vec<Grant>,
    pager: Pager<'a>,
}

pub(super) async fn organisations(staff: Staff) -> Response {
    staff.show(organisations_page(&staff, &Form::default()), FormResult::None)
}

pub(super) async fn add_organisation(Posted(staff, form): Posted) -> Response {
    let organisation = Organisation { code: form.text("code"), name: form.text("name"), foreign: form.has("foreign") };
    match staff.registrar().accounts.add_organisation(staff.caller.clone(), organisation).await {
        Ok(_) => staff.done(&staff.url(ORGANISATIONS)),
        Err(refusal) => staff.show(organisations_page(&staff, &form), FormResult::Refused(refusal)),
    }
}

pub(super) async fn tokens(staff: Staff) -> Response {
    staff.show(tokens_page(&staff, &Form::default(), ""), FormResult::None)
}

/// A secret is shown in the answer itself, as a redirect would have to keep it somewhere.
pub(super) async fn change_token(Posted(staff, form): Posted) -> Response {
    let (registrar, caller) = (staff.registrar(), staff.caller.clone());
    let secret = match (form.get("do"), expiry(&form)) {
        ("revoke", _) => {
            registrar.accounts.revoke_token(caller, RevokeTokenRequest { id: form.text("id") }).await.map(|_| None)
        }
        ("create", Ok(expires_ms)) => {
            let request = CreateTokenRequest {
                organisation: form.text("organisation"),
                write: form.lines("write"),
                administrator: form.has("administrator"),
                expires_ms,
                label: form.text("label"),
                ..CreateTokenRequest::default()
            };
            registrar.accounts.create_token(caller, request).await.map(|created| Some(created.secret))
        }
        ("create", Err(refusal)) => Err(refusal),
        _ => Err(wrong_field("do")),
    };
    match secret {
        Ok(Some(secret)) => staff.show(tokens_page(&staff, &Form::default(), &secret), FormResult::None),
        Ok(None) => staff.done(&staff.url(TOKENS)),
        Err(refusal) => staff.show(tokens_page(&staff, &form, ""), FormResult::Refused(refusal)),
    }
}

pub(super) async fn grants(staff: Staff) -> Response {
    staff.show(grants_page(&staff, &Form::of(&[("arc", staff.query.get("arc"))])), FormResult::None)
}

pub(super) async fn change_grant(Posted(staff, form): Posted) -> Response {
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

fn organisations_page(staff: &Staff, form: &Form) -> Result<Page, Refusal> {
    let (organisations, pager) =
        staff.window(ORGANISATIONS, staff.registrar().accounts.organisations(&staff.caller)?)?;
    let body = Organisations { staff, form, organisations, pager };
    Ok(Page::new("/organisations", staff.t("机构", "Organisations"), &body))
}

fn tokens_page(staff: &Staff, form: &Form, secret: &str) -> Result<Page, Refusal> {
    let mut all = staff.registrar().accounts.tokens(&staff.caller)?;
    all.sort_by_key(|token| token.revoked);
    let (tokens, pager) = staff.window(TOKENS, all)?;
    Ok(Page::new("/tokens", staff.t("令牌", "Tokens"), &Tokens { staff, form, tokens, pager, secret }))
}

fn grants_page(staff: &Staff, form: &Form) -> Result<Page, Refusal> {
    let (grants, pager) = staff.window(GRANTS, staff.registrar().accounts.grants(&staff.caller)?)?;
    Ok(Page::new("/grants", staff.t("授权", "Grants"), &Grants { staff, form, grants, pager }))
}

/// The end of the chosen day in Beijing, or zero for the registrar's default.
fn expiry(form: &Form) -> Result<i64, Refusal> {
    if !form.has("last_day") {
        return Ok(0);
    }
    let end = Offset::constant(8).to_timestamp(form.parsed::<Date>("last_day")?.at(23, 59, 59, 0));
    Ok(end.map_err(|_| wrong_field("last_day"))?.as_millisecond())
}

impl Tokens<'_> {
    fn is_own(&self, token: &Token) -> bool {
        self.staff.caller.token_id() == Some(&token.id)
    }

    fn has_expired(&self, token: &Token) -> bool {
        (1..=self.staff.resolver().now_ms()).contains(&token.expires_ms)
    }
}
