//! Finding an element by its name while a reader adds to a list of them. A file may give any number of names, so a
//! long list is indexed.

use std::collections::HashMap;

use moid_proto::v1::{Element, Value};

/// So many elements are searched in turn, which is faster for an ordinary record.
pub(super) const SEARCHED: usize = 64;

/// An index of one list. It holds only for as long as nothing is removed from the list, or renamed.
#[derive(Debug, Default)]
pub(super) struct NameIndex {
    by_name: HashMap<String, usize>,
    /// The length of the list when it was last indexed.
    indexed: usize,
}

impl NameIndex {
    /// The values of the first element of that name, which is added if it is missing.
    pub(super) fn values_of<'a>(&mut self, elements: &'a mut Vec<Element>, name: &str) -> &'a mut Vec<Value> {
        if elements.len() <= SEARCHED {
            return values_among_few(elements, name);
        }
        for (place, element) in elements.iter().enumerate().skip(self.indexed) {
            self.by_name.entry(element.name.clone()).or_insert(place);
        }
        self.indexed = elements.len();
        values_at(elements, self.by_name.get(name).copied(), name)
    }
}

/// The same without an index, for a short list.
pub(super) fn values_among_few<'a>(elements: &'a mut Vec<Element>, name: &str) -> &'a mut Vec<Value> {
    let place = elements.iter().position(|element| element.name == name);
    values_at(elements, place, name)
}

fn values_at<'a>(elements: &'a mut Vec<Element>, place: Option<usize>, name: &str) -> &'a mut Vec<Value> {
    let place = place.unwrap_or_else(|| {
        elements.push(Element::new(name, Vec::new()));
        elements.len() - 1
    });
    &mut elements[place].values
}
