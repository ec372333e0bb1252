//! Makes every form safe to send twice, as a reload, the Back button and a double click do. Each form of a page carries
//! a random value. One that arrives again with the same fields leads where it led before, and is not carried out.

use std::sync::Arc;

use axum::extract::Request;
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use http::header::LOCATION;
use http::request::Parts;
use http::{Method, StatusCode};
use moid_proto::signing::Hash;
use moid_proto::{Kind, Refusal, notice};
use moid_registrar::{Sending, SentForms};
use parking_lot::Mutex;

use super::form::Form;
use super::staff::Staff;
use crate::problem::{InDoubt, Problem};

pub(super) const FIELD: &str = "once";

/// In the extensions of a page whose form was carried out: the link that a repeat is to lead to.
#[derive(Clone)]
struct Done(String);

/// The form that a request is carrying out.
#[derive(Clone, Default)]
struct Begun(Arc<Mutex<Option<(SentForms, Hash)>>>);

/// The answer to a form that is not to be carried out, as it has been before.
pub(super) async fn begin(staff: &Staff, head: &Parts, form: &Form) -> Option<Response> {
    let (forms, begun) = (&staff.context.sign_in.forms, head.extensions.get::<Begun>().filter(|_| form.has(FIELD))?);
    // The value against forgery changes with the session, and the form stays the same.
    let fields = form.0.iter().filter(|(name, _)| name != "csrf");
    let content = form_urlencoded::Serializer::new(format!("{}?", head.uri.path())).extend_pairs(fields).finish();
    match forms.begin(content.as_bytes()).await {
        Ok(Sending::First(key)) => {
            *begun.0.lock() = Some((forms.clone(), key));
            None
        }
        Ok(Sending::Again(link)) => {
            let what = staff.t(
                "此表单已经提交过，没有重复执行。",
                "This form had been sent already, so it was not carried out again.",
            );
            Some(staff.succeeded(&link, what, &[]))
        }
        Err(refusal) => Some(staff.refuse(refusal)),
    }
}

/// Lies around the console's routes, and notes what came of each form.
pub(super) async fn settle(mut request: Request, next: Next) -> Response {
    if request.method() != Method::POST {
        return next.run(request).await;
    }
    let begun = Begun::default();
    request.extensions_mut().insert(begun.clone());
    // A second click closes the connection of the first, whose work must still be seen to its end.
    let answered = tokio::spawn(async move {
        let response = next.run(request).await;
        let Some((forms, key)) = begun.0.lock().take() else { return response };
        let redirect = response.headers().get(LOCATION).filter(|_| response.status() == StatusCode::SEE_OTHER);
        let redirect = redirect.and_then(|link| link.to_str().ok()).map(str::to_owned);
        let link = response.extensions().get().map(|Done(link)| link.clone()).or(redirect);
        if response.extensions().get::<InDoubt>().is_some() {
            return response;
        }
        if let Err(refusal) = forms.settle(key, link).await {
            tracing::warn!(%refusal, "cannot note what came of a form; if it is sent again, that is said to be unknown");
        }
        response
    });
    let failed = || Refusal { in_doubt: true, ..Kind::Unavailable.because(notice!(REQUEST_FAILED)) };
    answered.await.unwrap_or_else(|_| Problem::from(failed()).into_response())
}

/// For a form that succeeds with a page and no redirect, as any other page means that it changed nothing.
pub(super) fn done(mut page: Response, link: String) -> Response {
    page.extensions_mut().insert(Done(link));
    page
}
