//! The page that asks before a form is acted on. Its button sends the same form again, with `confirmed`.

use askama::Template;
use axum::response::Response;

use super::form::Form;
use super::frame::{FormResult, Page};
use super::staff::Staff;

pub(super) struct Confirmation<'a> {
    pub(super) staff: &'a Staff,
    /// Where the form is sent.
    pub(super) path: &'static str,
    /// The fields that are sent again.
    pub(super) form: Form,
    /// What is acted on, each after its name.
    pub(super) facts: Vec<(&'static str, String)>,
    /// What will happen, a sentence each.
    pub(super) effects: Vec<String>,
    /// What the visitor may not expect.
    pub(super) warnings: Vec<String>,
    pub(super) button: &'static str,
}

#[derive(Template)]
#[template(path = "console/confirmation.html")]
struct Body<'a> {
    staff: &'a Staff,
    asked: &'a Confirmation<'a>,
    back: &'a str,
}

impl<'a> Confirmation<'a> {
    /// One that says nothing yet.
    pub(super) fn new(staff: &'a Staff, path: &'static str, button: &'static str) -> Self {
        let (form, facts, effects, warnings) = Default::default();
        Self { staff, path, form, facts, effects, warnings, button }
    }

    /// Cancelling leads to the form's own path.
    pub(super) fn ask(&self, question: &str) -> Response {
        self.ask_or_return(question, &self.staff.url(self.path))
    }

    /// Cancelling follows the link `back`.
    pub(super) fn ask_or_return(&self, question: &str, back: &str) -> Response {
        let (staff, section) = (self.staff, self.path.trim_start_matches("/console"));
        staff.show(Ok(Page::new(section, question, &Body { staff, asked: self, back })), FormResult::None)
    }
}

/// Whether a form was sent by the button of a [`Confirmation`].
pub(super) fn is_confirmed(form: &Form) -> bool {
    form.get("confirmed") == "yes"
}
