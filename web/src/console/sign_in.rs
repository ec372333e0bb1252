//! Signing in with a token, and out. The token travels only in a form's body and a cookie, and no page repeats it.

use askama::Template;
use axum::extract::{Request, State};
use axum::response::Response;
use http::header::{CACHE_CONTROL, SET_COOKIE};
use http::request::Parts;
use http::{HeaderValue, StatusCode};
use moid_proto::Refusal;

use super::csrf::Csrf;
use super::form::{Form, Input};
use super::staff::Posted;
use crate::context::{Context, Wire};
use crate::html::Visit;
use crate::{problem, session};

const HOME: &str = "/console";
const FORM_BYTES: usize = 16 << 10;

#[derive(Template)]
#[template(path = "console/sign_in.html")]
struct SignIn<'a> {
    visit: &'a Visit,
    csrf: &'a str,
    /// The path to go on to.
    back: &'a str,
    /// Absent where a token would travel in clear text.
    token: Option<Input>,
    refusal: Option<&'a Refusal>,
}

pub(super) async fn show(State(context): State<Context>, head: Parts) -> Response {
    page(&Visit::anonymous(&context, &head), &head, StatusCode::OK, HOME, None)
}

/// What a stranger gets in place of any page of the console.
pub(super) fn demand(visit: &Visit, head: &Parts) -> Response {
    let status = if head.uri.path() == HOME { StatusCode::OK } else { StatusCode::UNAUTHORIZED };
    let back = head.uri.path_and_query().filter(|_| head.uri.path() != "/console/sign-out");
    page(visit, head, status, back.map_or(HOME, |back| back.as_str()), None)
}

pub(super) async fn enter(State(context): State<Context>, request: Request) -> Response {
    let (head, body) = request.into_parts();
    let visit = Visit::anonymous(&context, &head);
    let form = Form::read(body, FORM_BYTES).await;
    let back = form.as_ref().ok().filter(|form| form.has("back")).map_or(HOME, |form| form.get("back")).to_owned();
    let cookie = form.and_then(|form| {
        if context.wire == Wire::Clear {
            return Err(Wire::refusal());
        }
        Csrf::of(&context, &head, None).check(form.get("csrf"))?;
        session::caller(&context, form.get("token"))?.authenticated()?;
        session::set_cookie(&context, Some(form.get("token")))
    });
    match cookie {
        Ok(cookie) => with_cookie(visit.redirect(&context.within_site(&back)), Some(cookie)),
        Err(refusal) => page(&visit, &head, problem::status(&refusal), &back, Some(&refusal)),
    }
}

pub(super) async fn leave(Posted(staff, _): Posted) -> Response {
    with_cookie(staff.redirect(&staff.url(HOME)), session::set_cookie(&staff.context, None).ok())
}

fn page(visit: &Visit, head: &Parts, status: StatusCode, back: &str, refusal: Option<&Refusal>) -> Response {
    let csrf = Csrf::of(&visit.context, head, None);
    let token = Input::new("token", visit.t("令牌", "Token"), "").kind("password").required().focused();
    let token = Some(token).filter(|_| visit.context.wire != Wire::Clear);
    let mut response = visit.render(status, &SignIn { visit, csrf: &csrf.value, back, token, refusal });
    if status == StatusCode::UNAUTHORIZED {
        response.headers_mut().extend(visit.caller.authenticated().err().and_then(|it| problem::hint(&it)));
    }
    with_cookie(response, csrf.cookie)
}

fn with_cookie(mut response: Response, cookie: Option<HeaderValue>) -> Response {
    response.headers_mut().extend(cookie.map(|cookie| (SET_COOKIE, cookie)));
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("private, no-store"));
    response
}
