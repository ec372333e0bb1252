//! Moving values from one profile's elements to another's, for someone who chose the wrong profile. A value moves
//! only to an empty element that means the same and is no more open.

use moid_proto::v1::{Description, Element, Value};

use crate::{Definition, Profile, path, set_elements};

impl Profile {
    /// Moves into `own` those values of `theirs`, a description by the profile `other`, that this profile has a place
    /// for. An element with an override stays, as the override would not follow it.
    pub fn take_over(&self, own: &mut Vec<Element>, other: &Self, theirs: &mut Description) {
        for source in other.all_elements() {
            let is_related = |path: &str| path.split('.').zip(source.path().split('.')).all(|(one, two)| one == two);
            let values = sole_values(&theirs.metadata, source.path()).to_vec();
            let Some(target) = self.counterpart(source).filter(|_| !values.is_empty()) else { continue };
            if theirs.overrides.iter().any(|it| is_related(&it.element))
                || values.len() > 1 && !target.repeats()
                || !path::values_at(own, target.path()).is_empty()
            {
                continue;
            }
            let mut rest = theirs.metadata.clone();
            if set_elements(other, &mut rest, vec![Element::new(source.path(), Vec::new())]).is_ok()
                && set_elements(self, own, vec![Element::new(target.path(), values)]).is_ok()
            {
                theirs.metadata = rest;
            }
        }
    }

    /// The element of the same name, or else the one behind the same Dublin Core element.
    fn counterpart(&self, source: &Definition) -> Option<&Definition> {
        let is_top = !source.path().contains('.');
        let named = [source.id(), source.zh()].into_iter().filter(|_| is_top).filter_map(|name| self.element(name));
        let term = source.dublin_core().filter(|_| source.codes().is_none());
        let mut candidates = named.chain(term.and_then(|term| self.element(self.source_of(term)?)));
        candidates.find(|target| holds(target, source))
    }
}

fn holds(target: &Definition, source: &Definition) -> bool {
    let holds_child = |child: &Definition| target.children.by_id(child.id()).is_some_and(|own| holds(own, child));
    target.disclosure() >= source.disclosure()
        && target.children().is_empty() == source.children().is_empty()
        && source.children().iter().all(holds_child)
}

/// The values at a dotted path, if each group on the way has just one.
fn sole_values<'a>(elements: &'a [Element], path: &str) -> &'a [Value] {
    match path.split_once('.') {
        None => path::values(elements, path),
        Some((group, rest)) => match path::values(elements, group) {
            [only] => sole_values(&only.elements, rest),
            _ => &[],
        },
    }
}

#[cfg(test)]
mod tests {
    use moid_proto::v1::{Disclosure, Override};
    use serde_json::json;

    use super::*;
    use crate::trial::{built_in, elements};

    #[test]
    fn values_move_by_their_meaning_unless_they_were_closed() {
        let metadata = elements(json!({"title": "t", "creator": "c", "contact": {"phone": "1"}}));
        let overrides = vec![Override { element: "creator".into(), disclosure: Disclosure::Owner.into() }];
        let (mut theirs, mut own) = (Description { metadata, overrides, ..Description::default() }, Vec::new());
        built_in("archive-item").take_over(&mut own, &built_in("dc"), &mut theirs);
        assert_eq!(crate::json::elements(&own), json!({"C5": ["t"]}));
        assert_eq!(crate::json::elements(&theirs.metadata), json!({"creator": ["c"], "contact": [{"phone": ["1"]}]}));
    }
}
