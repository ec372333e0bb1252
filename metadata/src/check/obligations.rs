//! The rules between siblings: which must be there, and which must not be below which.

use moid_proto::notice::words;
use moid_proto::v1::Element;
use moid_proto::{Notice, notice};

use super::Checker;
use crate::path::{self, Place};
use crate::profile::Siblings;
use crate::profile::file::{Otherwise, Test};
use crate::{Definition, Kind, Obligation, dates};

impl Checker<'_> {
    pub(super) fn obligations(&mut self, elements: &[Element], known: &Siblings, above: Option<&Place<'_>>) {
        for definition in &known.all {
            let place = Place::new(above, definition.id());
            if let Some(message) = missing(definition, known, elements) {
                self.error(self.profile.fault_at(&place, Some(definition), message));
            }
            if let Some(other) = definition.row.not_below.as_ref().filter(|other| is_below(definition, other, elements))
            {
                let other = words(other, known.by_id(other).map_or("", Definition::zh), "");
                let message = match definition.kind() {
                    Kind::Integer | Kind::Number => notice!(LESS_THAN_OTHER, other),
                    _ => notice!(EARLIER_THAN_OTHER, other),
                };
                let fault = self.profile.fault_at(&place, Some(definition), message);
                if definition.row.otherwise == Otherwise::Refuse { self.error(fault) } else { self.warn(fault) }
            }
        }
    }
}

/// What to say if the element is needed and absent.
fn missing(definition: &Definition, known: &Siblings, elements: &[Element]) -> Option<Notice> {
    let is_given = |definition: &Definition| {
        let values = path::values(elements, definition.id());
        values.iter().any(|value| !value.text.is_empty() || !definition.children().is_empty())
    };
    let row = &definition.row;
    if row.obligation == Obligation::Optional || is_given(definition) {
        return None;
    }
    let needed = if row.obligation == Obligation::Mandatory {
        return Some(notice!(ELEMENT_MISSING));
    } else if row.choice.is_some() {
        // An unmade choice is one fault, reported at its first option.
        let mut options = known.all.iter().filter(|option| option.row.choice == row.choice);
        options.next().is_some_and(|first| first.id() == row.id) && !options.any(is_given)
    } else {
        // A condition that is only words cannot be told from the record.
        !(row.when.is_empty() && row.unless.is_empty())
            && row.when.iter().all(|test| holds(test, elements))
            && !row.unless.iter().any(|test| holds(test, elements))
    };
    let condition = definition.condition().filter(|_| needed)?;
    Some(notice!(ELEMENT_MISSING_UNDER_CONDITION, condition))
}

fn holds(test: &Test, elements: &[Element]) -> bool {
    test.elements.iter().flat_map(|id| path::values(elements, id)).any(|value| {
        test.asks_presence()
            || test.is.contains(&value.text)
            || test.starts_with.iter().any(|start| value.text.starts_with(start))
            || test.contains.iter().any(|part| value.text.contains(part))
    })
}

fn is_below(definition: &Definition, other: &str, elements: &[Element]) -> bool {
    let (Some(own), Some(other)) = (path::text_at(elements, definition.id()), path::text_at(elements, other)) else {
        return false;
    };
    if matches!(definition.kind(), Kind::Integer | Kind::Number) {
        matches!((own.parse::<f64>(), other.parse::<f64>()), (Ok(own), Ok(other)) if own < other)
    } else {
        let read = |text| dates::read(text, definition.row.unknown);
        matches!((read(own), read(other)), (Ok(own), Ok(other)) if own.is_before(&other))
    }
}
