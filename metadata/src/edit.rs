//! Replacing some elements or overrides of a record and keeping the rest. An edit runs on the writer, so it passes
//! over the record once, however many names it has.

use std::cell::LazyCell;
use std::collections::{BTreeMap, HashMap, HashSet};

use moid_proto::limits::NESTING;
use moid_proto::notice;
use moid_proto::v1::{Disclosure, Element, Override, Value};

use crate::path::has_content;
use crate::profile::Siblings;
use crate::spelling::trimmed;
use crate::{Definition, Fault, Profile};

/// New values for the element at a path. None clears it.
struct Change<'a> {
    steps: Vec<&'a str>,
    values: Vec<Value>,
}

/// Changes in the order of their paths, which share their first `depth` steps.
#[derive(Clone, Copy)]
struct Changes<'a> {
    all: &'a [Change<'a>],
    depth: usize,
    /// They all clear. Only such changes can apply to many values, so each of those need not look through them.
    only_clear: bool,
}

/// A nested element that cannot be set by itself, because its parent has several values or holds text.
struct Blocked {
    path: String,
    parent: String,
    values: usize,
}

impl Blocked {
    fn fault(self, profile: &Profile) -> Fault {
        let parent = profile.label(&self.parent);
        let message = match self.values {
            1 => notice!(CANNOT_SET_UNDER_TEXT, parent),
            count => notice!(CANNOT_SET_UNDER_SEVERAL, parent, count),
        };
        profile.fault(&self.path, message)
    }
}

/// Replaces the named elements, or changes nothing and says why.
///
/// A name may be a dotted path, which keeps its siblings, and each step may be any of the profile's names for it.
/// A Dublin Core name that the profile lacks, such as `title`, means the element that the crosswalk takes it from.
/// An element named twice gets the values of both; one with only empty values is cleared.
pub fn set_elements(profile: &Profile, metadata: &mut Vec<Element>, set: Vec<Element>) -> Result<(), Fault> {
    let present = LazyCell::new(|| metadata.iter().map(|element| element.name.as_str()).collect::<HashSet<_>>());
    let paths: Vec<String> =
        set.iter().map(|element| profile.path_for(&element.name, |name| present.contains(name))).collect();
    drop(present);
    let mut changes = Vec::with_capacity(set.len());
    for (Element { name, values }, path) in set.into_iter().zip(&paths) {
        let steps: Vec<&str> = path.split('.').take(NESTING + 1).collect();
        if steps.contains(&"") || steps.len() > NESTING {
            return Err(Fault::new("", notice!(NOT_AN_ELEMENT_PATH, name)));
        }
        changes.push(Change { steps, values });
    }
    // Parents come before their children, whatever order they were given in.
    changes.sort_by(|one, other| one.steps.cmp(&other.steps));
    changes.dedup_by(|later, first| {
        if later.steps != first.steps {
            return false;
        }
        first.values.append(&mut later.values);
        true
    });
    for change in &mut changes {
        let element = Element::new("", std::mem::take(&mut change.values));
        if has_content(&element) {
            change.values = element.values;
        }
    }
    let mut edited = metadata.clone();
    replace(&mut edited, Some(&profile.top), Changes { all: &changes, depth: 0, only_clear: false })
        .map_err(|blocked| blocked.fault(profile))?;
    *metadata = edited;
    Ok(())
}

/// The changes by which [`merge_overrides`] makes `new` of `old`.
pub fn override_changes(old: &[Override], new: &[Override]) -> Vec<Override> {
    let gone = old.iter().filter(|it| new.iter().all(|kept| kept.element != it.element));
    let gone = gone.map(|it| Override { element: it.element.clone(), ..Override::default() });
    new.iter().filter(|it| !old.contains(it)).cloned().chain(gone).collect()
}

/// Puts each change in place of the override of its element. One with no disclosure removes that override.
pub fn merge_overrides(overrides: &mut Vec<Override>, changes: Vec<Override>) {
    if changes.is_empty() {
        return;
    }
    let mut places: HashMap<String, usize> = overrides.iter().map(|old| old.element.clone()).zip(0..).collect();
    for change in changes {
        match places.get(&change.element) {
            Some(place) => overrides[*place] = change,
            None => {
                places.insert(change.element.clone(), overrides.len());
                overrides.push(change);
            }
        }
    }
    overrides.retain(|exception| exception.disclosure != i32::from(Disclosure::Unspecified));
}

impl<'a> Changes<'a> {
    /// Those whose next step is `name`.
    fn of(self, name: &str) -> Self {
        let rest = &self.all[self.all.partition_point(|change| change.steps[self.depth] < name)..];
        Self { all: &rest[..rest.partition_point(|change| change.steps[self.depth] == name)], ..self }
    }

    /// The next step of each one that gives values.
    fn names_to_set(self) -> impl Iterator<Item = &'a str> {
        let all = if self.only_clear { &[] } else { self.all };
        all.iter().filter(|change| !change.values.is_empty()).map(move |change| change.steps[self.depth])
    }
}

/// Applies changes among siblings. A changed element keeps its place, and new ones follow the others.
fn replace(elements: &mut Vec<Element>, known: Option<&Siblings>, changes: Changes<'_>) -> Result<(), Blocked> {
    let mut places: BTreeMap<&str, usize> = BTreeMap::new();
    for element in std::mem::take(elements) {
        let id = known.and_then(|known| known.named(&element.name)).map_or(trimmed(&element.name), Definition::id);
        match changes.of(id).all.first() {
            Some(change) => {
                let name = change.steps[changes.depth];
                let place = *places.entry(name).or_insert_with(|| add_empty(elements, name));
                elements[place].values.extend(element.values);
            }
            None => elements.push(element),
        }
    }
    for name in changes.names_to_set() {
        places.entry(name).or_insert_with(|| add_empty(elements, name));
    }
    for (name, place) in places {
        let below = known.and_then(|known| known.by_id(name)).map(|definition| &definition.children);
        replace_values(&mut elements[place].values, below, changes.of(name))?;
    }
    elements.retain(|element| !element.values.is_empty());
    Ok(())
}

fn add_empty(elements: &mut Vec<Element>, name: &str) -> usize {
    elements.push(Element::new(name, Vec::new()));
    elements.len() - 1
}

/// Applies the changes to one element, and then those under it.
fn replace_values(values: &mut Vec<Value>, known: Option<&Siblings>, changes: Changes<'_>) -> Result<(), Blocked> {
    let (mut all, depth) = (changes.all, changes.depth + 1);
    if let Some((whole, under)) = all.split_first().filter(|(first, _)| first.steps.len() == depth) {
        values.clone_from(&whole.values);
        all = under;
    }
    // What is cleared first may leave one value of several, in which the rest can then be set.
    let first_set = if changes.only_clear { None } else { all.iter().position(|change| !change.values.is_empty()) };
    let (clears, rest) = all.split_at(first_set.unwrap_or(all.len()));
    if !clears.is_empty() {
        for value in values.iter_mut() {
            replace(&mut value.elements, known, Changes { all: clears, depth, only_clear: true })?;
        }
        values.retain(|value| !value.text.is_empty() || !value.elements.is_empty());
    }
    let Some(Change { steps, .. }) = rest.first() else { return Ok(()) };
    if values.len() > 1 || values.iter().any(|value| !value.text.is_empty()) {
        return Err(Blocked { path: steps.join("."), parent: steps[..depth].join("."), values: values.len() });
    }
    values.resize_with(1, Value::default);
    replace(&mut values[0].elements, known, Changes { all: rest, depth, only_clear: false })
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
    fn a_parent_is_set_before_its_children_whatever_names_lie_between() {
        let set = [("a.y", "1"), ("a-b", "2"), ("a", ""), ("a.z.deep", "3"), ("a.w", "")];
        let after = json!({"a": [{"y": ["1"], "z": [{"deep": ["3"]}]}], "a-b": ["2"]});
        assert_eq!(edited("dc", json!({"a": ["one", "two"]}), &set), Ok(after));
    }

    #[test]
    fn overrides_are_replaced_removed_and_added() {
        use Disclosure::{Open, Owner, Party, Unspecified};
        let list = |all: &[(&str, Disclosure)]| -> Vec<Override> {
            all.iter().map(|(name, to)| Override { element: (*name).into(), disclosure: (*to).into() }).collect()
        };
        let mut overrides = list(&[("a", Party), ("b", Party), ("c", Party)]);
        let changes = [("d", Open), ("b", Unspecified), ("a", Owner), ("e", Unspecified), ("d", Owner)];
        merge_overrides(&mut overrides, list(&changes));
        assert_eq!(overrides, list(&[("a", Owner), ("c", Party), ("d", Owner)]));
    }

    #[test]
    fn a_dublin_core_name_reaches_the_element_behind_it() {
        assert_eq!(edited("archive-file", json!({"B3": "a"}), &[("title", "b")]), Ok(json!({"B3": ["b"]})));
        let nested = json!({"datasetID": [{"Chtitle": ["b"]}]});
        assert_eq!(edited("agriculture", json!({}), &[("title", "b")]), Ok(nested));
    }
}
