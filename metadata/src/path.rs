//! Dotted paths: following one into metadata, and keeping one while walking metadata, without allocating.

use moid_proto::v1::{Element, Value};

use crate::spelling::trimmed;

/// The values of the first element of this name.
pub(crate) fn values<'a>(elements: &'a [Element], name: &str) -> &'a [Value] {
    elements.iter().find(|element| element.name == name).map_or(&[], |element| &element.values)
}

/// Every value at a dotted path, under every value of its parents.
pub(crate) fn values_at<'a>(elements: &'a [Element], path: &str) -> Vec<&'a Value> {
    match path.split_once('.') {
        None => values(elements, path).iter().collect(),
        Some((name, rest)) => {
            values(elements, name).iter().flat_map(|value| values_at(&value.elements, rest)).collect()
        }
    }
}

/// The first text at a dotted path.
pub(crate) fn text_at<'a>(elements: &'a [Element], path: &str) -> Option<&'a str> {
    match path.split_once('.') {
        None => values(elements, path).iter().map(|value| value.text.as_str()).find(|text| !text.is_empty()),
        Some((name, rest)) => values(elements, name).iter().find_map(|value| text_at(&value.elements, rest)),
    }
}

/// Whether anything is left of an element once its blank values are dropped.
pub(crate) fn has_content(element: &Element) -> bool {
    element.values.iter().any(|value| !trimmed(&value.text).is_empty() || value.elements.iter().any(has_content))
}

/// Where a walk stands. Each step lives on the stack and points at the one above.
#[derive(Clone, Copy)]
pub(crate) struct Place<'a> {
    pub(crate) above: Option<&'a Place<'a>>,
    pub(crate) name: &'a str,
    /// Which of several values, counted from 1.
    pub(crate) position: Option<usize>,
}

impl<'a> Place<'a> {
    pub(crate) fn new(above: Option<&'a Place<'a>>, name: &'a str) -> Self {
        Self { above, name, position: None }
    }

    /// Whether this is the place that a dotted path names.
    pub(crate) fn is(&self, path: &str) -> bool {
        path.strip_suffix(self.name).is_some_and(|start| match self.above {
            None => start.is_empty(),
            Some(above) => start.strip_suffix('.').is_some_and(|start| above.is(start)),
        })
    }

    /// The dotted path.
    pub(crate) fn path(&self) -> String {
        self.spell(&|place, path| path.push_str(place.name))
    }

    /// The dotted path, with each step written by `step`.
    pub(crate) fn spell(&self, step: &impl Fn(&Place<'_>, &mut String)) -> String {
        let mut path = self.above.map_or_else(|| String::with_capacity(24), |above| above.spell(step) + ".");
        step(self, &mut path);
        path
    }
}
