//! The input of a form that arrived when its session had ended. The node stores none of it: it travels in the page for
//! signing in, and then in one whose button sends it where it was going.

use askama::Template;
use axum::response::Response;
use http::StatusCode;
use moid_proto::Refusal;

use super::csrf::Csrf;
use super::form::Form;
use super::once;
use super::staff::Staff;
use crate::html::Visit;
use crate::problem;

/// Before the name of each such field in the form for signing in.
const MARK: &str = "kept:";

#[derive(Default)]
pub(super) struct Kept(Vec<(String, String)>);

#[derive(Template)]
#[template(path = "console/kept.html")]
struct Offer<'a> {
    visit: &'a Visit,
    csrf: &'a str,
    action: &'a str,
    fields: &'a [(String, String)],
    refusal: Option<&'a Refusal>,
}

impl Kept {
    /// Nothing is kept of a form that another site may have sent, or of one that holds a secret.
    pub(super) fn of_form(form: &Form, csrf: &Csrf) -> Self {
        let has_secret = form.0.iter().any(|(name, _)| name.contains("password") || name == "token");
        let has_input = form.0.iter().any(|(name, _)| name != "csrf" && name != once::FIELD);
        if !csrf.is_surely_from_here || has_secret || !has_input {
            return Self::default();
        }
        Self(form.0.iter().filter(|(name, _)| name != "csrf").cloned().collect())
    }

    /// What the form for signing in has brought along.
    pub(super) fn beside(form: &Form) -> Self {
        Self(form.0.iter().filter_map(|(name, value)| Some((name.strip_prefix(MARK)?.into(), value.clone()))).collect())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn fields(&self) -> &[(String, String)] {
        &self.0
    }

    /// The fields as the form for signing in has them.
    pub(super) fn marked(&self) -> impl Iterator<Item = (String, &str)> {
        self.0.iter().map(|(name, value)| (format!("{MARK}{name}"), value.as_str()))
    }

    /// The page that offers to send it to `action`, in the visitor's new session.
    pub(super) fn offer(&self, visit: &Visit, csrf: &Csrf, action: &str) -> Response {
        visit.render(StatusCode::OK, &Offer { visit, csrf: &csrf.value, action, fields: &self.0, refusal: None })
    }

    /// The same for a form of an earlier session, which has been refused for that.
    pub(super) fn offer_after(&self, staff: &Staff, refusal: Refusal) -> Response {
        if self.is_empty() {
            return staff.refuse(refusal);
        }
        let (csrf, action) = (&staff.csrf.value, &staff.here());
        let offer = Offer { visit: staff, csrf, action, fields: &self.0, refusal: Some(&refusal) };
        staff.render(problem::status(&refusal), &offer)
    }
}
