//! The walk over a record's elements: their names, their order, and the form of each value.

use moid_proto::notice;
use moid_proto::v1::{Element, Value};

use super::characters::{self, Flaw};
use super::{Checker, moves};

use crate::path::{Place, has_content};
use crate::profile::Siblings;
use crate::spelling::{ERASED, key, trim};
use crate::{CodeList, Definition, Kind};

const NAME_BYTES: usize = 255;

impl<'a> Checker<'a> {
    /// `known` is `None` under an element that the profile does not know.
    pub(super) fn elements(
        &mut self,
        elements: &mut Vec<Element>,
        known: Option<&'a Siblings>,
        above: Option<&Place<'_>>,
    ) {
        elements.retain(has_content);
        arrange(elements, known);
        for Element { name, values } in elements {
            let definition = known.and_then(|known| known.by_id(name));
            let place = Place::new(above, name);
            match definition {
                Some(definition) => moves::unwrap(values, definition),
                None if self.accepts_name(&place) => self.unknown_class(values, &place),
                None => continue,
            }
            values.retain_mut(|value| {
                trim(&mut value.text);
                !value.text.is_empty() || value.elements.iter().any(has_content)
            });
            let several = values.len() > 1;
            if several && definition.is_some_and(|definition| !definition.repeats()) {
                self.error(self.profile.fault_at(&place, definition, notice!(TOO_MANY_VALUES, count = values.len())));
            }
            for (value, position) in values.iter_mut().zip(1..) {
                self.value(value, definition, &Place { position: several.then_some(position), ..place });
            }
        }
    }

    /// Checks the name of an element that the profile does not know.
    fn accepts_name(&mut self, place: &Place<'_>) -> bool {
        let name = place.name;
        let cause = if name.is_empty() || name.len() > NAME_BYTES {
            notice!(ELEMENT_NAME_WRONG_LENGTH, name, limit = NAME_BYTES)
        } else if name.contains('.') {
            notice!(ELEMENT_NAME_HAS_DOT, name)
        } else if name
            .contains(|character: char| character.is_control() || matches!(character, '\u{FFFE}' | '\u{FFFF}'))
        {
            notice!(ELEMENT_NAME_HAS_CONTROL, name)
        } else if let Some(path) = self.misplaced_class(name) {
            notice!(SECURITY_CLASS_MISPLACED, name, path = self.profile.label(path))
        } else {
            return true;
        };
        let above = place.above.map(Place::path).unwrap_or_default();
        self.error(self.profile.fault(&above, cause));
        false
    }

    fn misplaced_class(&self, name: &str) -> Option<&'a String> {
        let classes = &self.profile.classes;
        if classes.is_empty() { None } else { classes.get(&key(name)) }
    }

    fn value(&mut self, value: &mut Value, definition: Option<&'a Definition>, place: &Place<'_>) {
        if !value.elements.is_empty() {
            if let Some(group) = definition {
                moves::apply(&mut value.elements, group);
            }
            self.elements(&mut value.elements, definition.map(|definition| &definition.children), Some(place));
        }
        if value.text.is_empty() {
            value.language.clear();
            return self.nested(value, definition, place);
        }
        if !value.elements.is_empty() {
            self.error(self.profile.fault_at(place, None, notice!(TEXT_AND_ELEMENTS)));
        }
        if !value.language.is_empty() && !characters::tidy_language(&mut value.language) {
            self.error(self.profile.fault_at(place, None, notice!(NOT_A_LANGUAGE_TAG)));
        }
        match characters::tidy_text(&mut value.text) {
            Some(Flaw::Forbidden(code)) => {
                return self.error(self.profile.fault_at(
                    place,
                    None,
                    notice!(CHARACTER_FORBIDDEN, character = format!("U+{code:04X}")),
                ));
            }
            Some(Flaw::Doubtful(code)) => {
                self.warn(self.profile.fault_at(
                    place,
                    None,
                    notice!(CHARACTER_DOUBTFUL, character = format!("U+{code:04X}")),
                ));
            }
            None => {}
        }
        match definition {
            Some(group) if group.kind() == Kind::Group => {
                let example = self.profile.label(group.children()[0].path());
                self.warn(self.profile.fault_at(place, None, notice!(TEXT_IN_GROUP, example)));
                self.obligations(&value.elements, &group.children, Some(place));
            }
            Some(definition) if may_be_erased(&value.text, definition) => {}
            Some(definition) => self.typed(&mut value.text, definition, place),
            None => {}
        }
    }

    fn nested(&mut self, value: &Value, definition: Option<&Definition>, place: &Place<'_>) {
        match definition {
            Some(parent) if !parent.children().is_empty() => {
                self.obligations(&value.elements, &parent.children, Some(place))
            }
            Some(text) if text.kind() == Kind::Text => {
                self.warn(self.profile.fault_at(place, None, notice!(ELEMENTS_IN_TEXT)));
            }
            Some(typed) => {
                self.error(self.profile.fault_at(place, definition, notice!(ELEMENTS_IN_VALUE, kind = typed.kind())))
            }
            None => {}
        }
    }
}

/// An erasure must not keep a record from being edited. Only a security class has to be stated again, as doubt closes.
fn may_be_erased(text: &str, definition: &Definition) -> bool {
    let is_free = definition.kind() == Kind::Text && definition.codes().is_none();
    (text == ERASED || is_free && text.contains(ERASED)) && !definition.codes().is_some_and(CodeList::sets_level)
}

/// Gives known elements their identifiers, sorts, and merges elements of one name.
fn arrange(elements: &mut Vec<Element>, known: Option<&Siblings>) {
    let mut ranked: Vec<(usize, Element)> = Vec::with_capacity(elements.len());
    for mut element in elements.drain(..) {
        let found = known.and_then(|known| known.position(&element.name).map(|rank| (rank, known.all[rank].id())));
        match found {
            Some((_, id)) if id != element.name => id.clone_into(&mut element.name),
            Some(_) => {}
            None => trim(&mut element.name),
        }
        ranked.push((found.map_or(usize::MAX, |(rank, _)| rank), element));
    }
    ranked.sort_by(|(rank, element), (other_rank, other)| {
        rank.cmp(other_rank).then_with(|| element.name.cmp(&other.name))
    });
    for (_, element) in ranked {
        match elements.last_mut() {
            Some(last) if last.name == element.name => last.values.extend(element.values),
            _ => elements.push(element),
        }
    }
}
