//! Setting up a second factor. The pages need no session, as a node may require it before the first: the ticket in
//! the form shows that the password was given a moment ago.

use askama::Template;
use axum::response::Response;
use http::StatusCode;
use http::request::Parts;
use moid_proto::Refusal;
use moid_registrar::{Enrolment, OwnAccount};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use qrcode::QrCode;
use qrcode::render::svg;

use crate::console::csrf::Csrf;
use crate::console::form::{Form, Input};
use crate::console::kept::Kept;
use crate::console::sign_in::{Entering, back_of, with_cookies};
use crate::html::Visit;
use crate::problem;

#[derive(Template)]
#[template(path = "console/people/enrol.html")]
struct Page<'a> {
    visit: &'a Visit,
    csrf: &'a str,
    enrolment: &'a Enrolment,
    /// The path to go on to, and what was being sent there.
    back: &'a str,
    kept: Kept,
    refusal: Option<&'a Refusal>,
}

#[derive(Template)]
#[template(path = "console/people/recovery.html")]
struct Recovery<'a> {
    visit: &'a Visit,
    codes: &'a [String],
    csrf: &'a str,
    next: &'a str,
    kept: Kept,
}

/// `before` is the form that led here.
pub(in crate::console) fn page(
    visit: &Visit,
    head: &Parts,
    enrolment: &Enrolment,
    before: &Form,
    refusal: Option<&Refusal>,
) -> Response {
    let csrf = Csrf::of(&visit.context, head, None);
    let page = Page { visit, csrf: &csrf.value, enrolment, back: back_of(before), kept: Kept::beside(before), refusal };
    with_cookies(visit.render(refusal.map_or(StatusCode::OK, problem::status), &page), csrf.cookie.clone())
}

pub(super) async fn confirm(entering: Entering) -> Response {
    let Entering { visit, head, form, origin } = &entering;
    let (own, ticket) = (OwnAccount(&visit.context.sign_in), form.get("ticket"));
    let finished = async {
        entering.check()?;
        own.finish_enrolment(ticket, form.get("code"), origin).await
    };
    match finished.await {
        Ok((opened, codes)) => {
            let visit = &entering.signed_in(&opened).await;
            let (csrf, next) =
                (Csrf::of(&visit.context, head, Some(&opened.session)), visit.context.within_site(back_of(form)));
            let page = Recovery { visit, codes: &codes, csrf: &csrf.value, next: &next, kept: Kept::beside(form) };
            entering.with_session(visit.render(StatusCode::OK, &page), &opened).await
        }
        Err(refusal) => match entering.check().and_then(|()| own.enrolment(ticket)) {
            Ok(enrolment) => page(visit, head, &enrolment, form, Some(&refusal)),
            Err(_) => visit.refuse(refusal),
        },
    }
}

impl Page<'_> {
    /// An `svg` element. It is in the page, so that the secret is in no address.
    fn picture(&self) -> String {
        let issuer = format!("MOID-{}", self.visit.context.resolver.node());
        let name = utf8_percent_encode(&self.enrolment.name, NON_ALPHANUMERIC);
        let uri = format!("otpauth://totp/{issuer}:{name}?secret={}&issuer={issuer}", self.enrolment.key);
        let picture = QrCode::new(uri).map(|code| code.render::<svg::Color<'_>>().build()).unwrap_or_default();
        picture.find("<svg").map_or_else(String::new, |start| picture[start..].to_owned())
    }

    /// In groups of four, for typing.
    fn key(&self) -> String {
        let groups = self.enrolment.key.as_bytes().chunks(4).map(String::from_utf8_lossy);
        groups.collect::<Vec<_>>().join(" ")
    }

    fn code(&self) -> Input {
        let label = self.visit.t("验证器上显示的 6 位数字", "The six digits that it shows");
        Input::new("code", label, "").required().completing("one-time-code")
    }
}
