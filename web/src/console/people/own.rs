//! A person's own account: its password and its second factor. Each change asks for the present password.

use askama::Template;
use axum::response::Response;
use http::request::Parts;
use moid_proto::Refusal;
use moid_proto::v1::Account;
use moid_registrar::OwnAccount;

use super::invitation::{new_password, password_inputs};
use super::second_factor;
use crate::console::form::{Form, Input, wrong_field};
use crate::console::frame::{FormResult, Page};
use crate::console::sign_in::with_cookies;
use crate::console::staff::{Posted, Staff};
use crate::session;

#[derive(Template)]
#[template(path = "console/people/own.html")]
struct Body<'a> {
    staff: &'a Staff,
    account: Account,
}

pub(super) async fn show(staff: Staff) -> Response {
    staff.show(page(&staff), FormResult::None)
}

pub(super) async fn change(head: Parts, Posted(staff, form): Posted) -> Response {
    act(&staff, &head, &form).await.unwrap_or_else(|refusal| staff.show(page(&staff), FormResult::Refused(refusal)))
}

async fn act(staff: &Staff, head: &Parts, form: &Form) -> Result<Response, Refusal> {
    let (own, caller, origin) =
        (OwnAccount(&staff.context.sign_in), &staff.caller, &session::origin(&staff.context, head));
    let (opened, what) = match form.get("do") {
        "password" => (
            own.change_password(caller, form.get("password"), new_password(form)?, origin).await?,
            staff.t(
                "密码已更改，您在其他地方的登录都已结束。",
                "Your password is changed, and your other sessions have ended.",
            ),
        ),
        "enrol" => {
            let enrolment = own.begin_enrolment(caller, form.get("own_password"), origin).await?;
            return Ok(second_factor::page(staff, head, &enrolment, &Form::default(), None));
        }
        "remove" => (
            own.remove_second_factor(caller, form.get("own_password"), origin).await?,
            staff.t(
                "动态验证码已关闭，今后只凭密码登录。",
                "Your second factor is off, and the password alone signs you in.",
            ),
        ),
        _ => return Err(wrong_field("do")),
    };
    Ok(with_cookies(
        staff.succeeded(&staff.url("/console/account"), what, &[]),
        session::set_cookies(&staff.context, &opened),
    ))
}

fn page(staff: &Staff) -> Result<Page, Refusal> {
    let account = staff.registrar().people.own(&staff.caller)?;
    Ok(Page::new("/account", staff.t("我的账户", "Your account"), &Body { staff, account }))
}

impl Body<'_> {
    fn present(&self, name: &str) -> Input {
        Input::password(name, self.staff.t("当前密码", "Present password")).completing("current-password")
    }

    fn new_password(&self) -> [Input; 2] {
        password_inputs(self.staff)
    }

    fn may_remove(&self) -> bool {
        self.account.has_second_factor && !self.staff.context.sign_in.sessions.policy().requires_second_factor
    }
}
