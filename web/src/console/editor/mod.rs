//! Registering and editing in a form that is made from a profile.
//!
//! The form is the only state. Whatever answers it shows all that it held again: with one more value, by another
//! profile, or with what stands in the way of saving it.

mod controls;
mod description;
mod parent;
mod problems;
pub(super) mod register;
mod sections;
mod switch;
mod tree;
pub(super) mod update;

use askama::Template;
use axum::response::Response;
use http::StatusCode;
use moid_metadata::Profile;
use moid_metadata::merge::Conflict;
use moid_proto::Refusal;
use moid_proto::notice::Argument;
use moid_proto::v1::{Disclosure, Element, Level, Record, RelationKind, State};

use self::controls::Controls;
use self::parent::Parent;
use self::problems::Problems;
use self::sections::Section;
use self::switch::Aside;
use super::form::{Choices, Form, Input, wrong_field};
use super::frame::{FormResult, Page};
use super::staff::Staff;
use crate::problem;

pub(super) const LEVELS: [Level; 6] =
    [Level::Public, Level::Domestic, Level::Internal, Level::Secret, Level::Confidential, Level::TopSecret];

/// Why the form is shown again.
#[derive(Default)]
enum Obstacle {
    #[default]
    None,
    /// Faults of what was entered.
    Problems(Problems),
    /// A refusal that no field would mend.
    Refused(Refusal),
    /// The edit shows more than before, and its author has not said that it may.
    Lowers(Refusal),
    /// A colleague has changed the same fields.
    Conflicts(Vec<Conflict>),
    /// This very form has registered a record before.
    Registered(String),
}

#[derive(Template)]
#[template(path = "console/editor.html")]
struct Editor<'a> {
    staff: &'a Staff,
    form: &'a Form,
    profile: &'a Profile,
    /// Absent when registering.
    record: Option<&'a Record>,
    parent: Option<&'a Parent>,
    obstacle: &'a Obstacle,
    problems: &'a Problems,
    sections: Vec<Section>,
    /// The choice of readers for each element that has a value or an override.
    disclosures: Vec<Input>,
    asides: Vec<Aside>,
}

/// The form as it stands, with room for the value that the visitor asked to add.
async fn answer(staff: &Staff, form: &Form, record: Option<&Record>, obstacle: Obstacle) -> Response {
    let (status, result) = match &obstacle {
        Obstacle::None => (None, FormResult::None),
        Obstacle::Problems(problems) => (problems.refusal.as_ref().map(problem::status), FormResult::None),
        Obstacle::Refused(refusal) | Obstacle::Lowers(refusal) => (None, FormResult::Refused(refusal.clone())),
        Obstacle::Conflicts(_) | Obstacle::Registered(_) => (Some(StatusCode::CONFLICT), FormResult::None),
    };
    let page = match page(staff, form, record, &obstacle).await {
        Ok(page) => page,
        Err(refusal) => return staff.refuse(refusal),
    };
    let mut response = staff.show(Ok(page), result);
    if let Some(status) = status {
        *response.status_mut() = status;
    }
    response
}

async fn page(staff: &Staff, form: &Form, record: Option<&Record>, obstacle: &Obstacle) -> Result<Page, Refusal> {
    let profile = staff.profile(record.map_or(form.get("profile"), |record| &record.profile));
    let (profile, metadata) = (&*profile.ok_or_else(|| wrong_field("profile"))?, tree::of(form)?);
    let parent = if record.is_none() { Parent::of_form(staff, form, profile, &metadata).await } else { None };
    let no_problems = Problems::default();
    let problems = if let Obstacle::Problems(problems) = obstacle { problems } else { &no_problems };
    let controls = Controls {
        visit: staff,
        problems,
        added: form.get("add"),
        locked: record.map_or(&[], |record| &record.redacted),
        inherited: parent.as_ref().map_or(&[], |parent| &parent.inherited),
    };
    let body = Editor {
        sections: sections::of(&controls, &metadata, profile),
        disclosures: disclosures(staff, form, profile, metadata),
        asides: Aside::all(staff, form),
        parent: parent.as_ref(),
        staff,
        form,
        profile,
        record,
        obstacle,
        problems,
    };
    Ok(match record {
        Some(_) => Page::new("/records", staff.t("编辑记录", "Edit a record"), &body),
        None => Page::new("/register", staff.t("注册记录", "Register a record"), &body),
    })
}

fn disclosures(staff: &Staff, form: &Form, profile: &Profile, metadata: Vec<Element>) -> Vec<Input> {
    let mut paths = tree::paths(&tree::pruned(metadata));
    for (path, _) in description::override_fields(form).filter(|(_, value)| !value.is_empty()) {
        if !paths.iter().any(|known| known == path) {
            paths.push(path.to_owned());
        }
    }
    let readers = |disclosure| match disclosure {
        Disclosure::Owner => staff.t("仅所有者", "The owner only"),
        Disclosure::Party => staff.t("所有者和相关方", "The owner and parties"),
        Disclosure::Open | Disclosure::Unspecified => staff.t("所有能看到此记录的人", "All who see the record"),
    };
    let input = |path: &String| {
        let usual = readers(profile.element(path).map_or(Disclosure::Party, |element| element.disclosure()));
        let usual = (String::new(), format!("{}{usual}", staff.t("默认：", "As usual: ")));
        let others = [Disclosure::Open, Disclosure::Party, Disclosure::Owner];
        let others = others.map(|it| (it.word().to_owned(), readers(it).to_owned()));
        let input = form.input(&format!("disclosure.{path}"), &staff.path(Some(profile), path));
        input.select([usual].into_iter().chain(others).collect())
    };
    paths.iter().map(input).collect()
}

impl Editor<'_> {
    /// The form's own comes first.
    fn profiles(&self) -> Choices {
        let mut profiles = self.staff.profiles();
        profiles.sort_by_key(|(name, _)| name != self.profile.name());
        profiles
    }

    fn levels(&self) -> Choices {
        let unsaid = self.staff.t("按元数据中的密级，否则公开", "By its security class, or else public");
        let unsaid = self.record.is_none().then(|| (String::new(), unsaid.to_owned()));
        unsaid.into_iter().chain(LEVELS.map(|it| (it.word().to_owned(), self.staff.level(it)))).collect()
    }

    fn off_or_on(&self) -> Choices {
        let choices = [(false, self.staff.t("关闭", "Off")), (true, self.staff.t("开启", "On"))];
        choices.map(|(value, words)| (value.to_string(), words.to_owned())).to_vec()
    }

    fn is_withdrawn(&self) -> bool {
        self.record.is_some_and(|record| record.state() == State::Withdrawn)
    }

    /// A relation to a record that the owner may not see would be lost with the others of its kind.
    fn has_hidden_relations(&self) -> bool {
        self.record.is_some_and(|record| record.redacted.iter().any(|path| path == "relations"))
    }

    fn relations(&self) -> Vec<Input> {
        let input = |kind| {
            let name = description::relation_field(kind);
            self.form.input(&name, &self.staff.relation(kind)).kind("textarea").errors(self.problems.of(&name))
        };
        RelationKind::OF_RECORDS.map(input).into()
    }

    /// Whether any field whose name starts so is filled in.
    fn holds(&self, start: &str) -> bool {
        self.form.0.iter().any(|(name, value)| name.starts_with(start) && !value.is_empty())
    }

    fn words(&self, argument: &Argument) -> String {
        self.staff.audience().argument(argument)
    }

    /// A choice holds only against the version whose values were shown.
    fn has_chosen(&self, conflict: &Conflict, side: &str) -> bool {
        let was_shown = self.record.is_some_and(|record| self.form.get("compared") == record.version.to_string());
        was_shown && self.form.get(&format!("keep.{}", conflict.key)) == side
    }

    fn asks_to_lower(&self) -> bool {
        matches!(self.obstacle, Obstacle::Lowers(_))
    }
}
