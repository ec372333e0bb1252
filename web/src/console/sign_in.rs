//! Signing in and out. A password or a token travels only in a form's body, and no page repeats it.

use askama::Template;
use axum::extract::{FromRequest, Request, State};
use axum::response::Response;
use http::header::{CACHE_CONTROL, SET_COOKIE};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, StatusCode};
use moid_ledger::Caller;
use moid_proto::{Kind, Refusal};
use moid_registrar::{Admission, Opened, Origin};

use super::csrf::Csrf;
use super::form::{Form, Input};
use super::kept::Kept;
use super::people::second_factor;
use super::staff::{FORM_BYTES, Posted};
use crate::context::{Context, Wire};
use crate::html::Visit;
use crate::{problem, session};

const HOME: &str = "/console";

/// A form that needs no session. Its handler calls [`Self::check`] before it acts.
pub(super) struct Entering {
    pub(super) visit: Visit,
    pub(super) head: Parts,
    pub(super) form: Form,
    pub(super) origin: Origin,
}

#[derive(Template)]
#[template(path = "console/sign_in.html")]
struct Page<'a> {
    visit: &'a Visit,
    csrf: &'a str,
    /// The path to go on to.
    back: &'a str,
    name: &'a str,
    kept: Kept,
    refusal: Option<&'a Refusal>,
    /// The refusal is of a session, not of this form.
    has_ended: bool,
    is_by_token: bool,
}

impl FromRequest<Context> for Entering {
    type Rejection = Response;

    async fn from_request(request: Request, context: &Context) -> Result<Self, Response> {
        let (head, body) = request.into_parts();
        let visit = Visit::anonymous(context, &head);
        // A kept form's names are a little longer.
        let form = Form::read(body, FORM_BYTES + (1 << 20)).await.map_err(|refusal| visit.refuse(refusal))?;
        Ok(Self { origin: session::origin(context, &head), visit, head, form })
    }
}

impl Entering {
    /// Refuses a form that came in clear text, or from another site.
    pub(super) fn check(&self) -> Result<(), Refusal> {
        if self.visit.context.wire == Wire::Clear {
            return Err(Wire::refusal());
        }
        Csrf::of(&self.visit.context, &self.head, None).check(self.form.get("csrf"))
    }

    /// Takes a person who has been admitted on to `back`, or to the second factor that the node requires first.
    pub(super) async fn admit(&self, admission: Admission, back: &str) -> Response {
        let opened = match admission {
            Admission::Session(opened) => opened,
            Admission::Enrol(enrolment) => {
                return second_factor::page(&self.visit, &self.head, &enrolment, &self.form, None);
            }
        };
        let (context, kept) = (&self.visit.context, Kept::beside(&self.form));
        let (link, csrf) = (context.within_site(back), Csrf::of(context, &self.head, Some(&opened.session)));
        let response = if kept.is_empty() {
            self.visit.redirect(&link)
        } else {
            kept.offer(&self.signed_in(&opened).await, &csrf, &link)
        };
        self.with_session(response, &opened).await
    }

    /// The visit for a page that answers this form. It only changes what the page's head shows.
    pub(super) async fn signed_in(&self, opened: &Opened) -> Visit {
        self.visit.in_session(&opened.session).await.unwrap_or_else(|_| self.visit.clone())
    }

    /// Gives the browser its new session, and ends the one that it had.
    pub(super) async fn with_session(&self, response: Response, opened: &Opened) -> Response {
        let context = &self.visit.context;
        if let Some(earlier) = session::secret(context, &self.head.headers) {
            context.sign_in.sessions.end(earlier, &Caller::ANONYMOUS).await.ok();
        }
        with_cookies(response, session::set_cookies(context, opened))
    }
}

pub(super) async fn show(State(context): State<Context>, head: Parts) -> Response {
    let (visit, query) =
        (Visit::anonymous(&context, &head), Form::parse(head.uri.query().unwrap_or_default().as_bytes()));
    Page::new(&visit, back_of(&query)).answer(&head, StatusCode::OK)
}

/// What a stranger gets in place of any page of the console. `ended` is why a session did not count.
pub(super) fn demand(visit: &Visit, head: &Parts, ended: Option<&Refusal>, kept: Kept) -> Response {
    let status = match ended {
        Some(refusal) if refusal.kind != Kind::Unauthenticated && kept.is_empty() => {
            return visit.refuse(refusal.clone());
        }
        Some(refusal) => problem::status(refusal),
        None if head.uri.path() == HOME => StatusCode::OK,
        None => StatusCode::UNAUTHORIZED,
    };
    let back = head.uri.path_and_query().filter(|_| head.uri.path() != "/console/sign-out");
    let page = Page::new(visit, back.map_or(HOME, |back| back.as_str()));
    let has_ended = ended.is_some_and(|refusal| refusal.kind == Kind::Unauthenticated);
    let response = Page { kept, refusal: ended, has_ended, ..page }.answer(head, status);
    with_cookies(response, session::clear_cookie(&visit.context).filter(|_| has_ended))
}

pub(super) async fn enter(entering: Entering) -> Response {
    let Entering { visit, head, form, origin } = &entering;
    let (sign_in, is_by_token) = (&visit.context.sign_in, form.0.iter().any(|(name, _)| name == "token"));
    let admission = match entering.check() {
        Err(refusal) => Err(refusal),
        Ok(()) if is_by_token => sign_in.with_token(form.get("token"), origin).await.map(Admission::Session),
        Ok(()) => sign_in.with_password(form.get("name"), form.get("password"), form.get("code"), origin).await,
    };
    let refusal = match admission {
        Ok(admission) => return entering.admit(admission, back_of(form)).await,
        Err(refusal) => refusal,
    };
    let kept = if entering.check().is_ok() { Kept::beside(form) } else { Kept::default() };
    let page =
        Page { name: form.get("name"), kept, refusal: Some(&refusal), is_by_token, ..Page::new(visit, back_of(form)) };
    page.answer(head, problem::status(&refusal))
}

pub(super) async fn leave(headers: HeaderMap, Posted(staff, _): Posted) -> Response {
    if let Some(secret) = session::secret(&staff.context, &headers)
        && let Err(refusal) = staff.context.sign_in.sessions.end(secret, &staff.caller).await
    {
        return staff.refuse(refusal);
    }
    with_cookies(staff.redirect(&staff.url(HOME)), session::clear_cookie(&staff.context))
}

/// For any answer on the way in, which no cache may keep.
pub(super) fn with_cookies(mut response: Response, cookies: impl IntoIterator<Item = HeaderValue>) -> Response {
    response.headers_mut().extend(cookies.into_iter().map(|cookie| (SET_COOKIE, cookie)));
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("private, no-store"));
    response
}

pub(super) fn back_of(form: &Form) -> &str {
    Some(form.get("back")).filter(|back| !back.is_empty()).unwrap_or(HOME)
}

impl<'a> Page<'a> {
    fn new(visit: &'a Visit, back: &'a str) -> Self {
        Self {
            visit,
            csrf: "",
            back,
            name: "",
            kept: Kept::default(),
            refusal: None,
            has_ended: false,
            is_by_token: false,
        }
    }

    fn answer(self, head: &Parts, status: StatusCode) -> Response {
        let (visit, csrf) = (self.visit, Csrf::of(&self.visit.context, head, None));
        let mut response = visit.render(status, &Page { csrf: &csrf.value, ..self });
        if status == StatusCode::UNAUTHORIZED {
            response.headers_mut().extend(visit.caller.authenticated().err().and_then(|it| problem::hint(&it)));
        }
        with_cookies(response, csrf.cookie)
    }

    fn is_encrypted(&self) -> bool {
        self.visit.context.wire != Wire::Clear
    }

    fn takes_tokens(&self) -> bool {
        self.visit.context.sign_in.sessions.policy().takes_tokens
    }

    fn inputs(&self) -> [Input; 3] {
        let visit = self.visit;
        let name = Input::new("name", visit.t("账户名", "Name"), self.name).required().completing("username");
        let password = Input::password("password", visit.t("密码", "Password")).completing("current-password");
        let code = Input::new("code", visit.t("动态验证码", "Code"), "").completing("one-time-code").hint(visit.t(
            "验证器上的 6 位数字，或者一个恢复码。没有启用的请留空。",
            "The six digits from your authenticator, or a recovery code. Leave it empty if you have neither.",
        ));
        match (self.is_by_token, self.name) {
            (true, _) => [name, password, code],
            (false, "") => [name.focused(), password, code],
            (false, _) => [name, password.focused(), code],
        }
    }

    fn token(&self) -> Input {
        let token = Input::password("token", self.visit.t("令牌", "Token")).completing("off");
        if self.is_by_token { token.focused() } else { token }
    }
}
