//! The question that a form comes back with when the registrar doubts what it says. The form can be corrected, or sent
//! again with a tick that holds for those very doubts.

use askama::Template;
use moid_proto::notice::codes;
use moid_proto::signing::{hash, hex};
use moid_proto::{Audience, Refusal};

use super::form::Form;
use super::frame::FormResult;
use super::staff::Staff;

#[derive(Template)]
#[template(path = "console/question.html")]
pub(super) struct Question<'a> {
    staff: &'a Staff,
    pub(super) doubts: Vec<String>,
    key: String,
}

impl<'a> Question<'a> {
    pub(super) fn of(staff: &'a Staff, refusal: &Refusal) -> Option<Self> {
        let doubts = refusal.notice.arguments.iter().flat_map(|argument| &argument.notices);
        let doubts = doubts.map(|doubt| staff.say(doubt));
        codes::CONFIRMATION_NEEDED.is(&refusal.notice).then(|| Self {
            staff,
            doubts: doubts.collect(),
            key: key(refusal),
        })
    }

    /// What a page says of a refusal: it asks, or else it refuses.
    pub(super) fn or_refused(staff: &'a Staff, refusal: Refusal) -> (Option<Self>, FormResult) {
        match Self::of(staff, &refusal) {
            Some(question) => (Some(question), FormResult::None),
            None => (None, FormResult::Refused(refusal)),
        }
    }
}

/// Sends a request that refuses doubts, and then one that does not, if the form has confirmed those that came up.
pub(super) async fn send<T, F: Future<Output = Result<T, Refusal>>>(
    form: &Form,
    request: impl Fn(bool) -> F,
) -> Result<T, Refusal> {
    match request(true).await {
        Err(refusal) if form.get("confirmed") == key(&refusal) => {}
        answer => return answer,
    }
    request(false).await
}

fn key(refusal: &Refusal) -> String {
    hex(&hash(Audience::default().text(&refusal.notice).as_bytes())[..8])
}
