//! Elements that some files keep in another place than the profile does, and the entity names
//! that some put between an element and its children. Both are mended before anything is judged.

use moid_proto::v1::{Element, Value};

use crate::Definition;
use crate::path::has_content;
use crate::spelling::{key, trimmed};

/// Takes away the wrappers around the children of these values.
pub(super) fn unwrap(values: &mut Vec<Value>, definition: &Definition) {
    let is_wrapper = |element: &Element| {
        definition.child(&element.name).is_none() && definition.wrappers.contains(&key(&element.name))
    };
    let is_wrapped = |value: &Value| {
        let mut children = value.elements.iter().filter(|child| has_content(child)).peekable();
        children.peek().is_some() && children.all(is_wrapper) && trimmed(&value.text).is_empty()
    };
    while !definition.wrappers.is_empty() && values.iter().any(is_wrapped) {
        for value in std::mem::take(values) {
            if is_wrapped(&value) {
                values.extend(value.elements.into_iter().flat_map(|wrapper| wrapper.values));
            } else {
                values.push(value);
            }
        }
    }
}

/// Carries out a group's moves, in order, among the elements of one of its values.
pub(super) fn apply(elements: &mut Vec<Element>, group: &Definition) {
    for step in &group.moves {
        let mut values = Vec::new();
        take(elements, Some(group), &step.from, &mut values);
        if !values.is_empty() {
            put(elements, group, &step.to, values);
        }
    }
}

fn is_called(element: &Element, name: &str, parent: Option<&Definition>) -> bool {
    parent
        .and_then(|parent| parent.child(&element.name))
        .map_or_else(|| key(&element.name) == key(name), |known| known.id() == name)
}

fn take(elements: &mut [Element], parent: Option<&Definition>, path: &str, taken: &mut Vec<Value>) {
    let (name, rest) = path.split_once('.').unwrap_or((path, ""));
    for element in elements.iter_mut().filter(|element| is_called(element, name, parent)) {
        if rest.is_empty() {
            taken.append(&mut element.values);
        }
        for value in &mut element.values {
            take(&mut value.elements, parent.and_then(|parent| parent.child(name)), rest, taken);
        }
    }
}

/// A step that repeats gets a new value, and one that does not shares the value that it has.
fn put(elements: &mut Vec<Element>, parent: &Definition, path: &str, values: Vec<Value>) {
    let Some((step, rest)) = path.split_once('.').and_then(|(name, rest)| Some((parent.child(name)?, rest))) else {
        return elements.push(Element::new(path, values));
    };
    let present = elements.iter_mut().filter(|element| !step.repeats() && is_called(element, step.id(), Some(parent)));
    if let Some(value) = present.flat_map(|element| &mut element.values).next() {
        return put(&mut value.elements, step, rest, values);
    }
    let mut children = Vec::new();
    put(&mut children, step, rest, values);
    elements.push(Element::new(step.id(), vec![Value::nested(children)]));
}
