//! The three-way merge of two people's edits of one record. Unlike a row, an edit can add and remove the values of a
//! group, so values are matched by position only while neither side has changed their number or moved one.

use std::collections::BTreeSet;

use moid_proto::notice::{Argument, ToArgument};
use moid_proto::v1::{Description, Element, Value};

use super::cells::{Cells, Part, group_key};
use super::changes::change;
use crate::{Profile, path};

/// One of the two edits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The edit that is being saved.
    Mine,
    /// What was saved since that edit began.
    Theirs,
}

/// A field that both edits changed, to different values.
#[derive(Clone, Debug, PartialEq)]
pub struct Conflict {
    /// The same whenever the same three descriptions are merged.
    pub key: String,
    pub label: Argument,
    pub mine: Vec<Argument>,
    pub theirs: Vec<Argument>,
}

/// Applies what `mine` changed of `base` to `theirs`. Where both changed a field, `choose` is asked with its key.
/// The result has not been checked, and holds my value of each field that is still in conflict.
pub fn merge_edits(
    profile: &Profile,
    [base, mine, theirs]: [&Description; 3],
    choose: &dyn Fn(&str) -> Option<Side>,
) -> (Description, Vec<Conflict>) {
    let mut merge = Merge { profile, choose, conflicts: Vec::new() };
    let [was, my, their] = [base, mine, theirs].map(|it| in_order(&it.metadata));
    let mut merged = Description { metadata: merge.elements([&was, &my, &their], "", ""), ..theirs.clone() };

    let [was, my, their] =
        [base, mine, theirs].map(|it| Cells::of(&Description { metadata: Vec::new(), ..it.clone() }));
    let parts: BTreeSet<&String> = was.0.keys().chain(my.0.keys()).collect();
    for key in parts.into_iter().filter(|key| ![was.texts(key), their.texts(key)].contains(&my.texts(key))) {
        let side = if their.texts(key) == was.texts(key) { Some(Side::Mine) } else { choose(key) };
        if let (None, Some(both)) = (side, change(profile, key, &their, &my)) {
            let label = both.element.unwrap_or_default();
            merge.conflicts.push(Conflict { key: key.clone(), label, mine: both.new, theirs: both.old });
        }
        let part: Option<&Part> = my.0.get(key).or(was.0.get(key)).map(|cell| &cell.part);
        if let Some(part) = part.filter(|_| side != Some(Side::Theirs)) {
            part.set(&mut merged, my.texts(key));
        }
    }
    (merged, merge.conflicts)
}

/// The elements by name at every depth, so that two that say the same are equal.
pub fn in_order(elements: &[Element]) -> Vec<Element> {
    let value = |value: &Value| Value { elements: in_order(&value.elements), ..value.clone() };
    let element = |element: &Element| Element::new(&element.name, element.values.iter().map(value).collect());
    let mut sorted: Vec<Element> = elements.iter().filter(|it| !it.values.is_empty()).map(element).collect();
    sorted.sort_by(|one, other| one.name.cmp(&other.name));
    sorted
}

struct Merge<'a> {
    profile: &'a Profile,
    choose: &'a dyn Fn(&str) -> Option<Side>,
    conflicts: Vec<Conflict>,
}

impl Merge<'_> {
    /// `above` is the start of each element's path, and `above_key` the same with positions.
    fn elements(&mut self, sides: [&[Element]; 3], above: &str, above_key: &str) -> Vec<Element> {
        let names: BTreeSet<&str> = sides.iter().copied().flatten().map(|element| element.name.as_str()).collect();
        let merged = names.into_iter().map(|name| {
            let values = sides.map(|elements| path::values(elements, name));
            Element::new(name, self.values(values, &format!("{above}{name}"), &format!("{above_key}{name}")))
        });
        merged.filter(|element| !element.values.is_empty()).collect()
    }

    fn values(&mut self, [base, mine, theirs]: [&[Value]; 3], path: &str, key: &str) -> Vec<Value> {
        let is_group = |values: &[Value]| matches!(values, [only] if only.text.is_empty());
        let stays_in_place = |side: &[Value]| {
            side.len() == base.len() && side.iter().zip(base).all(|(new, old)| new == old || !base.contains(new))
        };
        if mine == base || mine == theirs {
            return theirs.to_vec();
        } else if theirs == base {
            return mine.to_vec();
        } else if base.len() > 1 && stays_in_place(mine) && stays_in_place(theirs) {
            let one = |at: usize| [&base[at..=at], &mine[at..=at], &theirs[at..=at]];
            return (0..base.len()).flat_map(|at| self.values(one(at), path, &group_key(key, at))).collect();
        } else if [base, mine, theirs].into_iter().all(is_group) {
            let sides = [base, mine, theirs].map(|values| &values[0].elements[..]);
            let elements = self.elements(sides, &format!("{path}."), &format!("{key}."));
            return if elements.is_empty() { Vec::new() } else { vec![Value::nested(elements)] };
        }
        let side = (self.choose)(key);
        if side.is_none() {
            let (label, mine, theirs) = (self.profile.label(path), texts(mine), texts(theirs));
            self.conflicts.push(Conflict { key: key.to_owned(), label, mine, theirs });
        }
        if side == Some(Side::Theirs) { theirs } else { mine }.to_vec()
    }
}

/// A line for each value. That of a group has all the texts in it.
fn texts(values: &[Value]) -> Vec<Argument> {
    fn text(value: &Value) -> String {
        let nested = value.elements.iter().flat_map(|element| &element.values).map(text);
        let own = match value.language.as_str() {
            "" => value.text.clone(),
            language => format!("{} [{language}]", value.text),
        };
        [own].into_iter().chain(nested).filter(|text| !text.is_empty()).collect::<Vec<_>>().join(" · ")
    }
    values.iter().map(|value| text(value).to_argument()).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::{Value as Json, json};

    use super::*;
    use crate::trial::{built_in, elements};

    fn merged(sides: [Json; 3], side: Option<Side>) -> (Json, Vec<String>) {
        let sides = sides.map(|it| Description { metadata: elements(it), ..Description::default() });
        let (merged, conflicts) = merge_edits(&built_in("dc"), sides.each_ref(), &|_| side);
        (crate::json::elements(&merged.metadata), conflicts.into_iter().map(|it| it.key).collect())
    }

    #[test]
    fn different_fields_merge_and_the_same_field_is_chosen() {
        let contacts = |first, second| json!([{"name": "a", "phone": first}, {"name": "b", "phone": second}]);
        let sides = || {
            [
                json!({"title": "t", "rights": "r", "contact": contacts("1", "2")}),
                json!({"title": "mine", "contact": contacts("1", "4")}),
                json!({"title": "theirs", "rights": "r", "subject": "s", "contact": contacts("3", "2")}),
            ]
        };
        let contact = json!([{"name": ["a"], "phone": ["3"]}, {"name": ["b"], "phone": ["4"]}]);
        let with = |title| json!({"contact": contact, "subject": ["s"], "title": [title]});
        assert_eq!(merged(sides(), None), (with("mine"), vec!["title".to_owned()]));
        assert_eq!(merged(sides(), Some(Side::Theirs)), (with("theirs"), Vec::new()));
    }

    #[test]
    fn one_contacts_phone_never_goes_to_another() {
        let base = json!({"contact": [{"name": "a"}, {"name": "b"}]});
        let mine = json!({"contact": [{"name": "a", "phone": "1"}, {"name": "b"}]});
        assert_eq!(merged([base, mine, json!({"contact": [{"name": "b"}]})], None).1, ["contact"]);
        let moved = [["a", "b"], ["b", "c"]].map(|names| json!({"contact": names.map(|name| json!({"name": name}))}));
        let ([base, mine], theirs) = (moved, json!({"contact": [{"name": "a"}, {"name": "b", "phone": "2"}]}));
        assert_eq!(merged([base, mine, theirs], None).1, ["contact"]);
        let added = [json!({}), json!({"contact": {"phone": "1"}}), json!({"contact": {"name": "b"}})];
        assert_eq!(merged(added, None).1, ["contact"]);
    }
}
