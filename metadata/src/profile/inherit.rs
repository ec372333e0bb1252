//! Records that take missing elements from a parent record (QX/T 514, clause 4).

use moid_proto::notice::ToArgument;
use moid_proto::v1::{Description, Disclosure, Element, Override};
use moid_proto::{Notice, notice};

use super::file::Parent;
use super::{Definition, Kind, Profile, Siblings};
use crate::phrase::{either, quoted};
use crate::spelling::trimmed;
use crate::{Fault, path};

pub(super) fn check_parent(parent: Option<&Parent>, top: &Siblings) -> Result<(), Notice> {
    let holds_one_moid = |id: &str| top.by_id(id).is_some_and(|found| found.kind == Kind::Moid && !found.repeats());
    match (parent, top.all.iter().find(|definition| definition.row.inherit.is_some())) {
        (Some(parent), _) if !holds_one_moid(&parent.element) || parent.profiles.is_empty() => {
            Err(notice!(AT_KEY, key = "parent", message = notice!(PROFILE_WRONG_PARENT)))
        }
        (None, Some(own)) => {
            Err(notice!(IN_PROFILE_ELEMENT, path = own.id(), message = notice!(PROFILE_INHERITS_WITHOUT_PARENT)))
        }
        _ => Ok(()),
    }
}

impl Profile {
    /// The MOID of the record's parent as it was written, if the profile has parents and the record names one.
    pub fn parent<'a>(&self, metadata: &'a [Element]) -> Option<&'a str> {
        let id = &self.parent.as_ref()?.element;
        self.given(metadata, id)
            .flat_map(|element| &element.values)
            .map(|value| trimmed(&value.text))
            .find(|text| !text.is_empty())
    }

    /// The element that names a record's parent, and the profiles that a parent may have.
    pub fn parent_link(&self) -> Option<(&str, &[String])> {
        self.parent.as_ref().map(|link| (&*link.element, &*link.profiles))
    }

    /// Copies what the record lacks from its parent, which has the profile `parent`.
    /// What the parent holds more closely stays so: the copy comes with an override.
    pub fn inherit(&self, description: &mut Description, parent: &Self, theirs: &Description) -> Result<(), Fault> {
        let Some(link) = &self.parent else {
            return Err(Fault::new("", notice!(PROFILE_HAS_NO_PARENT, profile = self)));
        };
        if !link.profiles.contains(&parent.name) {
            let named = |name: &String| Self::built_in(name).map_or_else(|| quoted(name), |it| it.to_argument());
            let message =
                notice!(PARENT_WRONG_PROFILE, expected = either(link.profiles.iter().map(named)), profile = parent);
            return Err(self
                .fault(&link.element, message)
                .citing(self.element(&link.element).and_then(|found| found.clause())));
        }
        for own in self.elements() {
            let Some(source) = own.row.inherit.as_ref().and_then(|id| parent.top.by_id(id)) else { continue };
            let values = path::values(&theirs.metadata, source.id());
            if values.is_empty() || self.given(&description.metadata, own.id()).any(crate::path::has_content) {
                continue;
            }
            description.metadata.push(Element::new(own.id(), values.to_vec()));
            let strictest = strictest(source, theirs);
            if strictest > own.disclosure {
                description.overrides.push(Override { element: own.id().to_owned(), disclosure: strictest.into() });
            }
        }
        Ok(())
    }

    /// The elements that will be called `id` once the metadata is checked.
    fn given<'a>(&self, metadata: &'a [Element], id: &str) -> impl Iterator<Item = &'a Element> {
        metadata.iter().filter(move |element| self.top.named(&element.name).is_some_and(|found| found.id() == id))
    }
}

/// The strictest disclosure of an element or of anything under it, by the profile or by the record.
fn strictest(source: &Definition, record: &Description) -> Disclosure {
    let overrides = record.overrides.iter().filter(|it| it.element.split('.').next() == Some(source.id()));
    let below = source.children.descendants().map(Definition::disclosure);
    overrides.map(Override::disclosure).chain(below).fold(source.disclosure, Ord::max)
}
