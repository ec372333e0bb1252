//! The page that an invitation's link opens, where a person sets their password.

use askama::Template;
use axum::extract::State;
use axum::response::Response;
use http::StatusCode;
use http::request::Parts;
use moid_proto::{Kind, Refusal, notice};
use moid_registrar::{Invitee, LEAST_PASSWORD, OwnAccount};

use crate::console::csrf::Csrf;
use crate::console::form::{Form, Input};
use crate::console::sign_in::{Entering, with_cookies};
use crate::context::{Context, Wire};
use crate::html::Visit;
use crate::problem;

#[derive(Template)]
#[template(path = "console/people/invitation.html")]
struct Page<'a> {
    visit: &'a Visit,
    csrf: &'a str,
    form: &'a Form,
    /// Absent where the link cannot be used.
    invitee: Option<Invitee>,
    refusal: Option<&'a Refusal>,
}

pub(super) async fn show(State(context): State<Context>, head: Parts) -> Response {
    page(&Visit::anonymous(&context, &head), &head, &Form::parse(head.uri.query().unwrap_or_default().as_bytes()), None)
}

pub(super) async fn accept(entering: Entering) -> Response {
    let Entering { visit, head, form, origin } = &entering;
    let accepted = async {
        entering.check()?;
        OwnAccount(&visit.context.sign_in).accept(form.get("code"), form.get("name"), new_password(form)?, origin).await
    };
    match accepted.await {
        Ok(admission) => entering.admit(admission, "/console/account?welcome=1").await,
        Err(refusal) => page(visit, head, form, Some(refusal)),
    }
}

/// The two fields for a new password.
pub(super) fn password_inputs(visit: &Visit) -> [Input; 2] {
    let hint = visit.t(
        format!("至少 {LEAST_PASSWORD} 个字符。几个不相干的词连在一起，既好记又难猜。"),
        format!("At least {LEAST_PASSWORD} characters. A few unrelated words are easy to remember and hard to guess."),
    );
    [
        Input::password("new_password", visit.t("新密码", "New password")).hint(&hint),
        Input::password("new_password_again", visit.t("再输入一次", "The same again")),
    ]
    .map(|input| input.completing("new-password"))
}

pub(super) fn new_password(form: &Form) -> Result<&str, Refusal> {
    let same = Some(form.get("new_password")).filter(|password| *password == form.get("new_password_again"));
    same.ok_or_else(|| Kind::Invalid.because(notice!(PASSWORDS_DIFFER)))
}

fn page(visit: &Visit, head: &Parts, form: &Form, refusal: Option<Refusal>) -> Response {
    let invitee = match visit.context.wire {
        Wire::Clear => Err(Wire::refusal()),
        _ => OwnAccount(&visit.context.sign_in).invitee(form.get("code")),
    };
    let (csrf, refusal) = (Csrf::of(&visit.context, head, None), refusal.or(invitee.as_ref().err().cloned()));
    let page = Page { visit, csrf: &csrf.value, form, invitee: invitee.ok(), refusal: refusal.as_ref() };
    with_cookies(visit.render(refusal.as_ref().map_or(StatusCode::OK, problem::status), &page), csrf.cookie.clone())
}

impl Page<'_> {
    fn unit(&self, invitee: &Invitee) -> String {
        let node = format!("{}.{}", moid_proto::ROOT, self.visit.context.resolver.node());
        self.visit.organisation(&invitee.organisation, &node)
    }
}
