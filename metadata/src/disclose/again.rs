//! Metadata that earlier rules redacted, and whose original is not at hand, as in a mirror.

use std::borrow::Cow;
use std::collections::HashSet;

use moid_proto::v1::Element;

use super::mask_text;
use super::redact::is_free_text;
use crate::Profile;
use crate::path::Place;
use crate::profile::Siblings;

/// Masks the contacts that are left in the open text of redacted metadata, and gives the paths that this changed.
pub fn mask_again(redacted: &mut [Element], profile: &Profile) -> Vec<String> {
    fn walk(elements: &mut [Element], known: Option<&Siblings>, above: Option<&Place<'_>>, paths: &mut Vec<String>) {
        for Element { name, values } in elements {
            let (definition, place) = (known.and_then(|known| known.by_id(name)), Place::new(above, name));
            for value in values {
                if is_free_text(definition)
                    && let Cow::Owned(masked) = mask_text(&value.text)
                {
                    value.text = masked;
                    paths.push(place.path());
                }
                walk(&mut value.elements, definition.map(|it| &it.children), Some(&place), paths);
            }
        }
    }
    let (mut paths, mut seen) = (Vec::new(), HashSet::new());
    walk(redacted, Some(&profile.top), None, &mut paths);
    paths.retain(|path| seen.insert(path.clone()));
    paths
}

/// Whether the open text of redacted metadata holds a mask, which may stand where today's rules see only data.
pub fn may_be_overmasked(redacted: &[Element], profile: &Profile) -> bool {
    fn walk(elements: &[Element], known: Option<&Siblings>) -> bool {
        elements.iter().any(|Element { name, values }| {
            let definition = known.and_then(|known| known.by_id(name));
            let is_searched = is_free_text(definition) && definition.is_none_or(|it| it.mask().is_none());
            values.iter().any(|value| {
                // The stars of a number stand apart if its digits did.
                is_searched && value.text.matches('*').count() >= 3
                    || walk(&value.elements, definition.map(|it| &it.children))
            })
        })
    }
    walk(redacted, Some(&profile.top))
}
