//! All that is wrong with a form at once, each with the control that it stands beside and that the summary links to.

use std::collections::HashSet;
use std::sync::OnceLock;

use moid_metadata::Fault;
use moid_proto::{Kind, Notice, Refusal};

use super::sections::Section;
use crate::console::form::Input;
use crate::html::Visit;

/// The place of a problem with the new record's prefix or identifier. No element's name starts with a dot.
pub(super) const NAME: &str = ".name";

#[derive(Default)]
pub(super) struct Problems {
    /// It gives the answer its status and its code.
    pub(super) refusal: Option<Refusal>,
    all: Vec<Problem>,
}

pub(super) struct Problem {
    /// The dotted path.
    element: String,
    /// The same with positions, as in `contact[2].phone`.
    place: String,
    /// As it stands beside its control.
    message: String,
    /// With the element's name, for the summary.
    pub(super) text: String,
    /// The ID of its control.
    beside: OnceLock<String>,
    /// The ID of its element's first control, for a fault that does not say which value it is about.
    near: OnceLock<String>,
}

impl Problems {
    /// Whether a field can mend this refusal.
    pub(super) fn can_explain(refusal: &Refusal) -> bool {
        refusal.kind == Kind::Invalid && !refusal.faults().is_empty()
    }

    /// Whether the refusal came before the metadata was checked, and so may not tell of every fault.
    pub(super) fn came_early(refusal: &Refusal) -> bool {
        let is_early = |fault: Fault| fault.element().starts_with("relations") || fault.element() == "parent";
        refusal.faults().iter().cloned().map(Fault::from).all(is_early)
    }

    /// The faults of a refusal and `more`, after what is wrong with the name.
    pub(super) fn new(visit: &Visit, refusal: Refusal, name: Option<Notice>, more: Vec<Fault>) -> Self {
        let of_name = name.map(|notice| {
            let message = visit.say(&notice);
            Problem::new(NAME, NAME, format!("{}{message}", visit.t("前缀：", "Prefix: ")), message)
        });
        let of_fault = |fault: Fault| {
            let place = fault.place().split(" (").next().unwrap_or_default();
            Problem::new(fault.element(), place, visit.say(&fault.clone().into()), visit.say(&fault.message()))
        };
        let (faults, mut seen) = (refusal.faults().iter().cloned().map(Fault::from).chain(more), HashSet::new());
        let all = of_name.into_iter().chain(faults.map(of_fault)).filter(|it| seen.insert(it.text.clone())).collect();
        Self { refusal: Some(refusal), all }
    }

    /// The messages about a part of the record that is not metadata.
    pub(super) fn of(&self, part: &str) -> Vec<String> {
        self.all.iter().filter(|it| it.element == part).map(|it| it.message.clone()).collect()
    }

    /// The messages about a place in the metadata, which will stand at the ID `id`.
    pub(super) fn beside(&self, place: &str, id: &str) -> Vec<String> {
        let here = self.all.iter().filter(|it| it.place == place);
        here.clone().for_each(|it| drop(it.beside.set(id.to_owned())));
        here.map(|it| it.message.clone()).collect()
    }

    /// In the order in which their controls stand among `sections`, after those that stand elsewhere.
    pub(super) fn in_order(&self, sections: &[Section]) -> Vec<&Problem> {
        let position = |problem: &&Problem| {
            let id = format!(" id=\"{}\"", problem.anchor()?);
            sections.iter().enumerate().find_map(|(rank, section)| Some((rank, section.controls.find(&id)?)))
        };
        let mut all = Vec::from_iter(&self.all);
        all.sort_by_cached_key(position);
        all
    }

    pub(super) fn near(&self, path: &str, id: &str) {
        self.all.iter().filter(|it| it.element == path).for_each(|it| drop(it.near.set(id.to_owned())));
    }
}

impl Problem {
    fn new(element: &str, place: &str, text: String, message: String) -> Self {
        let (element, place) = (element.to_owned(), place.to_owned());
        Self { element, place, message, text, beside: OnceLock::new(), near: OnceLock::new() }
    }

    /// The ID that the summary links to. It is known once the controls have been made.
    pub(super) fn anchor(&self) -> Option<String> {
        let of_part = match self.element.as_str() {
            NAME => Some(Input::id_of("name")),
            "overrides" => Some("part-disclosure".to_owned()),
            part if ["urls", "level", "files"].contains(&part) || part.starts_with("relations.") => {
                Some(Input::id_of(part))
            }
            _ => None,
        };
        self.beside.get().or(self.near.get()).cloned().or(of_part)
    }
}
