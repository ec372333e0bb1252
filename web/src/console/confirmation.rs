//! The page that asks before a form is acted on. Its button sends the same form again, with `confirmed`.

use askama::Template;
use axum::response::Response;

use super::form::Form;
use super::frame::{FormResult, Page};
use super::staff::Staff;

#[derive(Template)]
#[template(path = "console/confirmation.html")]
pub(super) struct Confirmation<'a> {
    pub(super) staff: &'a Staff,
    /// Where the form is sent, and where cancelling leads.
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

impl Confirmation<'_> {
    pub(super) fn ask(&self, question: &str) -> Response {
        let section = self.path.trim_start_matches("/console");
        self.staff.show(Ok(Page::new(section, question, self)), FormResult::None)
    }
}
