//! The controls for a profile's elements, and for any others that the record has. Each value gets one that can hold
//! it unchanged, and each fault stands beside the value that it is about.

use askama::Template;
use moid_metadata::{Definition, Fault, Kind, Obligation, Profile};
use moid_proto::v1::{Disclosure, Element, Value};

use super::tree::is_blank;
use crate::console::form::{Choices, Input};
use crate::html::Visit;

/// Longer text gets several lines.
const LINE_CHARACTERS: usize = 80;

pub(super) struct Controls<'a> {
    pub(super) visit: &'a Visit,
    pub(super) faults: Vec<Fault>,
    /// The element that is to get one more value, as the form names it.
    pub(super) added: &'a str,
    /// Elements that cannot be shown whole, and so cannot be edited.
    pub(super) locked: &'a [String],
}

/// The start of a path, in each way of writing one.
#[derive(Default)]
struct Above {
    /// As the form names it.
    field: String,
    /// As a fault does, where blank values do not count.
    place: String,
    /// It has just been added, so its first control takes the focus.
    is_new: bool,
}

#[derive(Template)]
#[template(path = "console/element.html")]
struct Shown<'a> {
    visit: &'a Visit,
    label: &'a str,
    hint: String,
    is_required: bool,
    is_group: bool,
    is_locked: bool,
    /// Those that no control shows.
    errors: Vec<String>,
    values: Vec<Slot>,
    /// What the button that adds a value sends.
    add: Option<String>,
}

struct Slot {
    /// The name of its text in the form. A group sends it empty, so that one with no control yet is not lost.
    field: String,
    text: Option<Input>,
    language: Option<Input>,
    nested: String,
}

impl Controls<'_> {
    pub(super) fn of(&self, elements: &[Element], profile: &Profile) -> String {
        self.siblings(elements, profile.elements(), &Above::default())
    }

    fn siblings(&self, elements: &[Element], definitions: &[Definition], above: &Above) -> String {
        let known = definitions.iter().map(|definition| {
            let element = elements.iter().find(|element| element.name == definition.id());
            (definition.id(), Some(definition), element.map_or(&[][..], |element| &element.values))
        });
        let others = elements.iter().filter(|element| definitions.iter().all(|it| it.id() != element.name));
        let all = known.chain(others.map(|element| (element.name.as_str(), None, &element.values[..])));
        let shown = all.enumerate().map(|(rank, (name, definition, values))| {
            self.element(name, definition, values, above, above.is_new && rank == 0).to_string()
        });
        shown.collect()
    }

    fn element<'s>(
        &'s self,
        name: &'s str,
        definition: Option<&'s Definition>,
        values: &[Value],
        above: &Above,
        has_focus: bool,
    ) -> Shown<'s> {
        let (field, place) = (format!("{}{name}", above.field), format!("{}{name}", above.place));
        let mut shown = Shown {
            visit: self.visit,
            label: definition.map_or(name, |definition| self.visit.label(definition)),
            hint: self.hint(definition),
            is_required: definition.is_some_and(|it| it.obligation() == Obligation::Mandatory),
            is_group: definition.is_some_and(|it| it.kind() == Kind::Group),
            is_locked: self.locked.contains(&field),
            errors: self.errors(&place),
            values: Vec::new(),
            add: None,
        };
        if shown.is_locked {
            return shown;
        }
        // An optional group waits to be asked for, or a large profile would open with hundreds of fields.
        let (is_added, blank) = (self.added == field, Value::default());
        let has_room = is_added || values.is_empty() && (shown.is_required || !shown.is_group);
        let (filled, mut counted) = (values.iter().filter(|value| !is_blank(value)).count(), 0);
        for (position, value) in values.iter().chain(has_room.then_some(&blank)).enumerate() {
            counted += usize::from(!is_blank(value));
            // A fault numbers a value only among several. Zero is the number of none.
            let number = if is_blank(value) { 0 } else { counted };
            let is_numbered = filled > 1 || filled == 1 && number == 0;
            let place = if is_numbered { format!("{place}[{number}]") } else { place.clone() };
            let is_new = is_added && position == values.len() || has_focus && position == 0;
            let below = Above { field: format!("{field}.{position}."), place: format!("{place}."), is_new };
            let nested = self.siblings(&value.elements, definition.map_or(&[], Definition::children), &below);
            let mut slot = Slot { field: format!("text.{field}.{position}"), text: None, language: None, nested };
            if !shown.is_group || !value.text.is_empty() {
                let mut errors = if is_numbered { self.errors(&place) } else { Vec::new() };
                let label =
                    if position == 0 { shown.label.into() } else { format!("{} {}", shown.label, position + 1) };
                let mut input = Input::new(&slot.field, &label, &value.text);
                if position == 0 {
                    errors.append(&mut shown.errors);
                    input = if shown.is_required { input.required() } else { input }.hint(&shown.hint);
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
        shown.add = (shown.values.is_empty() || definition.is_some_and(Definition::repeats)).then_some(field);
        shown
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

    fn hint(&self, definition: Option<&Definition>) -> String {
        let t = |chinese, english| self.visit.t(chinese, english);
        let Some(definition) = definition else {
            return t("元数据方案之外的元素，默认不公开", "Not in the profile, so closed unless overridden").to_owned();
        };
        let parts = [
            self.visit.t(definition.definition_zh(), definition.definition()),
            match definition.kind() {
                Kind::Date | Kind::DateTime => t("形如 2030-06-30", "such as 2030-06-30"),
                Kind::Text if !definition.children().is_empty() => t("或分项填写", "or give its parts"),
                _ => "",
            },
            if definition.obligation() == Obligation::Conditional {
                t("条件必填", "sometimes required")
            } else {
                ""
            },
            match definition.disclosure() {
                Disclosure::Party => t("默认仅相关方可见全文", "in full for parties only, by default"),
                Disclosure::Owner => t("默认仅所有者可见", "for the owner only, by default"),
                _ => "",
            },
        ];
        let parts = parts.map(|part| part.trim_end_matches(['。', '.']));
        parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(t("；", "; "))
    }

    fn errors(&self, place: &str) -> Vec<String> {
        let is_here = |rest: &str| rest.is_empty() || rest.starts_with(" (");
        let faults = self.faults.iter().filter(|fault| fault.place().strip_prefix(place).is_some_and(is_here));
        faults.map(|fault| self.visit.say(&fault.message())).collect()
    }
}

/// Whether people often give the element in more than one language.
fn is_translated(definition: &Definition) -> bool {
    definition.repeats() && matches!(definition.dublin_core(), Some("title" | "description"))
}

fn languages() -> Choices {
    [("zh-CN", "中文"), ("en", "English")].map(|(tag, name)| (tag.to_owned(), name.to_owned())).into()
}
