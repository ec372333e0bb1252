//! Metadata as the fields of a form. `text.contact.1.phone.0` is the first telephone number of the second contact,
//! and `language.title.0` the language of the first title. No element's name can hold a dot.

use std::collections::HashSet;

use moid_proto::Refusal;
use moid_proto::limits::NESTING;
use moid_proto::v1::{Element, Value};

use crate::console::form::{Form, wrong_field};

/// The elements in a form, with the values that were left blank.
pub(super) fn of(form: &Form) -> Result<Vec<Element>, Refusal> {
    let mut elements = Vec::new();
    for (name, text) in &form.0 {
        let Some((part @ ("text" | "language"), path)) = name.split_once('.') else { continue };
        let value = reach(&mut elements, path, NESTING).ok_or_else(|| wrong_field(name))?;
        text.trim().clone_into(if part == "text" { &mut value.text } else { &mut value.language });
    }
    Ok(elements)
}

/// The fields that give these elements.
pub(super) fn fields(elements: &[Element]) -> Vec<(String, String)> {
    fn add(elements: &[Element], above: &str, fields: &mut Vec<(String, String)>) {
        for Element { name, values } in elements {
            for (position, value) in values.iter().enumerate() {
                let path = format!("{above}{name}.{position}");
                fields.push((format!("text.{path}"), value.text.clone()));
                fields
                    .extend((!value.language.is_empty()).then(|| (format!("language.{path}"), value.language.clone())));
                add(&value.elements, &format!("{path}."), fields);
            }
        }
    }
    let mut fields = Vec::new();
    add(elements, "", &mut fields);
    fields
}

/// The dotted path of each element, once.
pub(super) fn paths(elements: &[Element]) -> Vec<String> {
    let (mut all, mut seen) = (Vec::new(), HashSet::new());
    for Element { name, values } in elements {
        let below = values.iter().flat_map(|value| paths(&value.elements)).map(|path| format!("{name}.{path}"));
        all.extend([name.clone()].into_iter().chain(below).filter(|path| seen.insert(path.clone())));
    }
    all
}

pub(super) fn pruned(mut elements: Vec<Element>) -> Vec<Element> {
    elements.retain_mut(|element| {
        prune(&mut element.values);
        !element.values.is_empty()
    });
    elements
}

/// Drops the blank values.
fn prune(values: &mut Vec<Value>) {
    values.iter_mut().for_each(|value| value.elements = pruned(std::mem::take(&mut value.elements)));
    values.retain(|value| !is_blank(value));
}

pub(super) fn is_blank(value: &Value) -> bool {
    value.text.is_empty() && value.elements.iter().flat_map(|element| &element.values).all(is_blank)
}

/// Browsers send fields in order, so a position is never more than one past the last.
fn reach<'a>(elements: &'a mut Vec<Element>, path: &str, room: usize) -> Option<&'a mut Value> {
    let mut steps = path.splitn(3, '.');
    let (name, position) = (steps.next()?, steps.next()?.parse::<usize>().ok()?);
    let place = elements.iter().rposition(|element| element.name == name).unwrap_or(elements.len());
    if place == elements.len() {
        elements.push(Element::new(name, Vec::new()));
    }
    let values = &mut elements[place].values;
    if position == values.len() {
        values.push(Value::default());
    }
    let (value, room) = (values.get_mut(position)?, room.checked_sub(1)?);
    match steps.next() {
        Some(below) => reach(&mut value.elements, below, room),
        None => Some(value),
    }
}
