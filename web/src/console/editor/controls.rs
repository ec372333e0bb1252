//! The controls for a profile's elements, and for any others that the record has. Each value gets one that can hold
//! it unchanged, and each fault stands beside the value that it is about.

use std::mem::take;

use askama::Template;
use moid_metadata::{Definition, Kind, Obligation, Profile};
use moid_proto::notice;
use moid_proto::v1::{Disclosure, Element, Value};

use super::problems::Problems;
use super::tree::is_blank;
use crate::console::form::{Choices, Input};
use crate::html::Visit;

/// Longer text gets several lines.
const LINE_CHARACTERS: usize = 80;
/// With at least so many optional elements unused, a group folds them away.
const FOLDED: usize = 3;

pub(super) struct Controls<'a> {
    pub(super) visit: &'a Visit,
    pub(super) problems: &'a Problems,
    /// The element that is to get one more value, as the form names it.
    pub(super) added: &'a str,
    /// Elements that cannot be shown whole, and so cannot be edited.
    pub(super) locked: &'a [String],
    /// What the record's parent gives for elements that are left empty.
    pub(super) inherited: &'a [Element],
}

/// The controls of one element.
pub(super) struct Rendered {
    pub(super) html: String,
    /// It has a value, a fault or the focus, and so must not be folded away.
    pub(super) is_in_use: bool,
}

/// The start of a path, in each way of writing one.
#[derive(Default)]
struct Above {
    /// As the form names it.
    field: String,
    /// As a fault does, where blank values do not count.
    place: String,
    /// Without positions.
    path: String,
    /// It has just been added, so its first control takes the focus.
    is_new: bool,
    /// It is required and wholly missing. That is one fault, which stands beside all that would mend it.
    is_missing: bool,
}

#[derive(Template)]
#[template(path = "console/element.html")]
struct Shown<'a> {
    visit: &'a Visit,
    /// As the form names it.
    field: String,
    label: &'a str,
    hint: String,
    is_required: bool,
    is_group: bool,
    is_locked: bool,
    /// Those that no control shows.
    errors: Vec<String>,
    values: Vec<Slot>,
    may_add: bool,
}

struct Slot {
    /// The name of its text in the form. A group sends it empty, so that one with no control yet is not lost.
    field: String,
    text: Option<Input>,
    language: Option<Input>,
    nested: String,
    /// Those of this value of a group.
    errors: Vec<String>,
}

#[derive(Template)]
#[template(path = "console/elements.html")]
struct Nested<'a> {
    visit: &'a Visit,
    shown: Vec<String>,
    folded: Vec<String>,
}

type Siblings<'d> = Vec<(Option<&'d Definition>, Rendered)>;

impl Controls<'_> {
    /// The profile's elements in its order, and then the others.
    pub(super) fn top<'d>(&self, elements: &[Element], profile: &'d Profile) -> Siblings<'d> {
        self.siblings(elements, profile.elements(), &Above::default())
    }

    fn siblings<'d>(&self, elements: &[Element], definitions: &'d [Definition], above: &Above) -> Siblings<'d> {
        let known = definitions.iter().map(|definition| {
            let element = elements.iter().find(|element| element.name == definition.id());
            (definition.id(), Some(definition), element.map_or(&[][..], |element| &element.values))
        });
        let others = elements.iter().filter(|element| definitions.iter().all(|it| it.id() != element.name));
        let all = known.chain(others.map(|element| (element.name.as_str(), None, &element.values[..])));
        let rendered = all.enumerate().map(|(rank, (name, definition, values))| {
            (definition, self.element(name, definition, values, above, above.is_new && rank == 0))
        });
        rendered.collect()
    }

    fn nested(&self, elements: &[Element], definitions: &[Definition], above: &Above) -> String {
        let all = self.siblings(elements, definitions, above);
        let is_spare = |(definition, rendered): &(Option<&Definition>, Rendered)| {
            !rendered.is_in_use && definition.is_some_and(|it| it.obligation() == Obligation::Optional)
        };
        let spare = all.iter().filter(|it| is_spare(it)).count();
        let folds = spare >= FOLDED && definitions.iter().any(|it| it.obligation() != Obligation::Optional);
        let (folded, shown): (Vec<_>, Vec<_>) = all.into_iter().partition(|it| folds && is_spare(it));
        let [shown, folded] = [shown, folded].map(|some| Vec::from_iter(some.into_iter().map(|(_, it)| it.html)));
        if shown.is_empty() { String::new() } else { Nested { visit: self.visit, shown, folded }.to_string() }
    }

    fn element(
        &self,
        name: &str,
        definition: Option<&Definition>,
        values: &[Value],
        above: &Above,
        has_focus: bool,
    ) -> Rendered {
        let [field, place, path] = [&above.field, &above.place, &above.path].map(|start| format!("{start}{name}"));
        let inherited = self.inherited.iter().find(|element| element.name == path);
        let mut shown = Shown {
            visit: self.visit,
            field: field.clone(),
            label: definition.map_or(name, |definition| self.visit.label(definition)),
            hint: self.hint(definition, inherited),
            is_required: inherited.is_none() && definition.is_some_and(|it| it.obligation() == Obligation::Mandatory),
            is_group: definition.is_some_and(|it| it.kind() == Kind::Group),
            is_locked: self.locked.contains(&field),
            errors: Vec::new(),
            values: Vec::new(),
            may_add: false,
        };
        if shown.is_locked {
            return Rendered { html: shown.to_string(), is_in_use: true };
        }
        // Of one value after blank ones, a fault names only the element.
        let first_filled = values.iter().position(|value| !is_blank(value)).unwrap_or(0);
        let first = if shown.is_group { shown.id() } else { Input::id_of(&format!("text.{field}.{first_filled}")) };
        self.problems.near(&path, &first);
        shown.errors = self.problems.beside(&place, &first);
        let (filled, mut counted) = (values.iter().filter(|value| !is_blank(value)).count(), 0);
        let is_missing = shown.is_required && filled == 0 && (above.is_missing || !shown.errors.is_empty());
        if is_missing && !shown.is_group && shown.errors.is_empty() {
            shown.errors.push(self.visit.say(&notice!(ELEMENT_MISSING)));
        } else if let Some(condition) =
            definition.filter(|it| above.is_missing && it.is_in_choice()).and_then(Definition::condition)
        {
            shown.errors.push(self.visit.say(&notice!(ELEMENT_MISSING_UNDER_CONDITION, condition)));
        }
        let (is_added, blank) = (self.added == field, Value::default());
        let is_in_use = filled > 0
            || shown.is_group && !values.is_empty()
            || !shown.errors.is_empty()
            || has_focus
            || self.added.strip_prefix(&field).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));

        // An optional group waits to be asked for, or a large profile would open with hundreds of fields.
        let has_room = is_added || values.is_empty() && (shown.is_required || !shown.is_group);
        for (position, value) in values.iter().chain(has_room.then_some(&blank)).enumerate() {
            counted += usize::from(!is_blank(value));
            // A fault numbers a value only among several. Zero is the number of none.
            let number = if is_blank(value) { 0 } else { counted };
            let is_numbered = filled > 1 || filled == 1 && number == 0;
            let place = if is_numbered { format!("{place}[{number}]") } else { place.clone() };
            let is_new = is_added && position == values.len() || has_focus && position == 0;
            let below = Above {
                field: format!("{field}.{position}."),
                place: format!("{place}."),
                path: format!("{path}."),
                is_new: is_new && shown.is_group,
                is_missing: is_missing && shown.is_group && position == 0,
            };
            let nested = self.nested(&value.elements, definition.map_or(&[], Definition::children), &below);
            let name = format!("text.{field}.{position}");
            let errors = if is_numbered { self.problems.beside(&place, &Input::id_of(&name)) } else { Vec::new() };
            let mut slot = Slot { field: name, text: None, language: None, nested, errors };
            if !shown.is_group || !value.text.is_empty() {
                let label =
                    if position == 0 { shown.label.into() } else { format!("{} {}", shown.label, position + 1) };
                let (mut input, mut errors) = (Input::new(&slot.field, &label, &value.text), take(&mut slot.errors));
                if position == 0 {
                    input = if shown.is_required { input.required() } else { input }.hint(&shown.hint);
                }
                if position == first_filled {
                    errors.append(&mut shown.errors);
                }
                input = self.fitted(input, definition, &value.text).errors(errors);
                slot.text = Some(if is_new { input.focused() } else { input });
                slot.language = (!value.language.is_empty() || definition.is_some_and(is_translated)).then(|| {
                    let name = format!("language.{field}.{position}");
                    Input::new(&name, self.visit.t("语种", "Language"), &value.language).suggest(languages())
                });
            }
            shown.values.push(slot);
        }
        shown.may_add = shown.values.is_empty() || definition.is_some_and(Definition::repeats);
        Rendered { html: shown.to_string(), is_in_use }
    }

    /// The control for an element's type.
    fn fitted(&self, input: Input, definition: Option<&Definition>, text: &str) -> Input {
        let is_prose = definition.is_some_and(|it| it.dublin_core() == Some("description"));
        match definition.and_then(|definition| Some((definition.codes()?, definition.is_lenient()))) {
            _ if text.contains('\n') => input.kind("textarea"),
            Some((list, is_lenient)) => {
                let codes = list.codes().iter().map(|code| {
                    let (name, code) = (self.visit.t(code.zh(), code.en()), code.code());
                    (code.to_owned(), if name == code { code.to_owned() } else { self.visit.named(name, code) })
                });
                match is_lenient {
                    true => input.suggest(codes.collect()),
                    false => input.select([Default::default()].into_iter().chain(codes).collect()),
                }
            }
            None if is_prose || text.chars().count() > LINE_CHARACTERS => input.kind("textarea"),
            None => input,
        }
    }

    fn hint(&self, definition: Option<&Definition>, inherited: Option<&Element>) -> String {
        let t = |chinese, english| self.visit.t(chinese, english);
        let Some(definition) = definition else {
            return t("元数据方案之外的元素，默认不公开", "Not in the profile, so closed unless overridden").to_owned();
        };
        let case = match (inherited, definition.condition()) {
            (Some(element), _) => {
                let texts: Vec<_> = element.values.iter().map(|value| value.text.as_str()).collect();
                format!("{}{}", t("留空则沿用：", "left empty, it is inherited: "), texts.join(t("、", ", ")))
            }
            (None, Some(condition)) => self.visit.audience().argument(condition),
            (None, None) if definition.obligation() == Obligation::Conditional => {
                t("适用时必填", "required where it applies").to_owned()
            }
            (None, None) => String::new(),
        };
        let parts = [
            self.visit.t(definition.definition_zh(), definition.definition()),
            match definition.kind() {
                Kind::Date | Kind::DateTime => t("形如 2030-06-30", "such as 2030-06-30"),
                Kind::Text if !definition.children().is_empty() => t("或分项填写", "or give its parts"),
                _ => "",
            },
            &case,
            match definition.disclosure() {
                Disclosure::Party => t("默认仅相关方可见全文", "in full for parties only, by default"),
                Disclosure::Owner => t("默认仅所有者可见", "for the owner only, by default"),
                _ => "",
            },
        ];
        let parts = parts.map(|part| part.trim_end_matches(['。', '.']));
        parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(t("；", "; "))
    }
}

impl Shown<'_> {
    fn id(&self) -> String {
        Input::id_of(&format!("element.{}", self.field))
    }
}

/// Whether people often give the element in more than one language.
fn is_translated(definition: &Definition) -> bool {
    definition.repeats() && matches!(definition.dublin_core(), Some("title" | "description"))
}

fn languages() -> Choices {
    [("zh-CN", "中文"), ("en", "English")].map(|(tag, name)| (tag.to_owned(), name.to_owned())).into()
}
