//! Replacing some elements of a record and keeping the rest.

use moid_proto::limits::NESTING;
use moid_proto::v1::{Element, Value};

use crate::check::has_content;
use crate::fault::quoted;
use crate::profile::Siblings;
use crate::spelling::trimmed;
use crate::{Definition, Fault, Profile};

/// Replaces the named elements, or changes nothing and says why.
///
/// A name may be a dotted path, which keeps its siblings, and each step may be any of the profile's names for it.
/// A Dublin Core name that the profile lacks, such as `title`, means the element that the crosswalk takes it from.
/// An element named twice gets the values of both; one with only empty values is cleared.
pub fn set_elements(profile: &Profile, metadata: &mut Vec<Element>, set: Vec<Element>) -> Result<(), Fault> {
    let mut changes = Vec::with_capacity(set.len());
    for Element { name, values } in set {
        let path = profile.path_for(&name, metadata);
        if path.split('.').any(str::is_empty) || path.split('.').count() > NESTING {
            return Err(Fault::new("", format!("{} is not an element's name or dotted path", quoted(&name))));
        }
        changes.push(Element::new(path, values));
    }
    // Parents come before their children, whatever order they were given in.
    changes.sort_by(|one, other| one.name.cmp(&other.name));
    changes.dedup_by(|later, first| {
        later.name == first.name && {
            first.values.append(&mut later.values);
            true
        }
    });
    let mut edited = metadata.clone();
    for change in changes {
        let values = if has_content(&change) { change.values } else { Vec::new() };
        replace(&mut edited, Some(&profile.top), &change.name, 0, values)?;
    }
    *metadata = edited;
    Ok(())
}

/// Follows `path` from the byte `start` on.
fn replace(
    elements: &mut Vec<Element>,
    known: Option<&Siblings>,
    path: &str,
    start: usize,
    values: Vec<Value>,
) -> Result<(), Fault> {
    let end = path[start..].find('.').map_or(path.len(), |dot| start + dot);
    let name = &path[start..end];
    let is_it = |element: &Element| {
        known.and_then(|known| known.named(&element.name)).map_or(trimmed(&element.name), Definition::id) == name
    };
    let position = elements.iter().position(is_it).unwrap_or(elements.len());
    let mut old: Vec<Value> =
        elements.extract_if(.., |element| is_it(element)).flat_map(|element| element.values).collect();
    let new = if end == path.len() {
        values
    } else {
        let parent = &path[..end];
        if !values.is_empty() && (old.len() > 1 || old.iter().any(|value| !value.text.is_empty())) {
            let state = if old.len() > 1 { format!("has {} values", old.len()) } else { "holds text".to_owned() };
            let advice = format!("give the whole of {parent}, in a file or as nested elements, or clear it first");
            return Err(Fault::new(path, format!("cannot be set alone, because {parent} {state}; {advice}")));
        }
        if old.is_empty() {
            old.push(Value::default());
        }
        let below = known.and_then(|known| known.by_id(name)).map(|definition| &definition.children);
        for value in &mut old {
            replace(&mut value.elements, below, path, end + 1, values.clone())?;
        }
        old.retain(|value| !value.text.is_empty() || !value.elements.is_empty());
        old
    };
    if !new.is_empty() {
        elements.insert(position, Element::new(name, new));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::{Value as Json, json};

    use super::*;
    use crate::trial::{built_in, elements};

    fn edited(profile: &str, before: Json, set: &[(&str, &str)]) -> Result<Json, String> {
        let mut metadata = elements(before.clone());
        let set = set.iter().map(|(name, text)| Element::text(*name, *text)).collect();
        let outcome = set_elements(&built_in(profile), &mut metadata, set);
        assert!(outcome.is_ok() || metadata == elements(before));
        outcome.map(|()| crate::json::elements(&metadata)).map_err(|fault| fault.to_string())
    }

    #[test]
    fn named_elements_are_replaced_and_the_rest_kept() {
        let before = json!({"title": "a", "subject": "b", "rights": "c", "contact": {"name": "d", "phone": "e"}});
        let set = [("关键词", "x"), ("subject", "y"), ("rights", " "), ("联系方式.电话", "z"), ("new.inner", "w")];
        let after = json!({"title": ["a"], "subject": ["x", "y"], "contact": [{"name": ["d"], "phone": ["z"]}],
                           "new": [{"inner": ["w"]}]});
        assert_eq!(edited("dc", before, &set), Ok(after));
    }

    #[test]
    fn one_of_several_contacts_is_not_guessed_but_all_can_be_cleared() {
        let two = json!({"contact": [{"name": "a", "phone": "1"}, {"phone": "2"}]});
        assert!(edited("dc", two.clone(), &[("a", "b"), ("contact.phone", "3")]).unwrap_err().contains("has 2 values"));
        assert!(edited("dc", two.clone(), &[("contact.", "3")]).unwrap_err().contains("dotted path"));
        assert_eq!(edited("dc", two, &[("contact.phone", "")]), Ok(json!({"contact": [{"name": ["a"]}]})));
    }

    #[test]
    fn a_dublin_core_name_reaches_the_element_behind_it() {
        assert_eq!(edited("archive-file", json!({"B3": "a"}), &[("title", "b")]), Ok(json!({"B3": ["b"]})));
        let nested = json!({"datasetID": [{"Chtitle": ["b"]}]});
        assert_eq!(edited("agriculture", json!({}), &[("title", "b")]), Ok(nested));
    }
}
