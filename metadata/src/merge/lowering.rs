//! Whether a new description shows more, or to more readers, than the old one did.

use std::collections::BTreeSet;

use moid_proto::v1::{Description, Disclosure, Override};
use moid_proto::{Notice, notice};

use super::cells::{Cells, Part};
use crate::{Profile, merge_overrides, path};

/// A checked description with its profile.
pub type Described<'a> = (&'a Profile, &'a Description);

/// What going from `old` to `new` would lower, if anything.
pub fn lowering(old: Described<'_>, new: Described<'_>) -> Option<Notice> {
    let (from, to) = (old.1.level(), new.1.level());
    if to < from {
        return Some(notice!(LEVEL_WOULD_FALL, from, to));
    }
    let path = loosened(old, new).into_iter().next()?;
    Some(notice!(ELEMENT_WOULD_OPEN, element = new.0.label(&path), from = rule(old, &path).0, to = rule(new, &path).0))
}

/// Raises the level and the disclosure of `new` to those of `old`, where they are lower.
pub fn keep_strict(old: Described<'_>, profile: &Profile, new: &mut Description) {
    new.set_level(new.level().max(old.1.level()));
    let loosened: Vec<_> =
        loosened(old, (profile, new)).into_iter().filter(|path| can_hold((profile, new), path)).collect();
    let kept = loosened.into_iter().map(|path| Override { disclosure: rule(old, &path).0.into(), element: path });
    merge_overrides(&mut new.overrides, kept.collect());
}

fn loosened(old: Described<'_>, new: Described<'_>) -> Vec<String> {
    let mut paths: BTreeSet<String> =
        old.1.overrides.iter().chain(&new.1.overrides).map(|exception| exception.element.clone()).collect();
    if old.0.name() != new.0.name() {
        for cell in Cells::of(old.1).0.into_values() {
            if let Part::Element { groups, name, .. } = cell.part {
                paths.insert(groups.iter().map(|(group, _)| format!("{group}.")).chain([name]).collect());
            }
        }
    }
    // An element outside the profile loses its override with its last value, and its next value is a party's to read.
    let matters = |path: &str| can_hold(new, path) || rule(old, path).0 > Disclosure::Party;
    paths.into_iter().filter(|path| rule(new, path) < rule(old, path) && matters(path)).collect()
}

fn can_hold((profile, description): Described<'_>, path: &str) -> bool {
    profile.element(path).is_some() || !path::values_at(&description.metadata, path).is_empty()
}

/// Who may read an element, and whether others get not even its mask.
pub(super) fn rule((profile, description): Described<'_>, path: &str) -> (Disclosure, bool) {
    let exception = description.overrides.iter().find(|exception| exception.element == path);
    let (disclosure, has_mask) = match (exception, profile.element(path)) {
        (Some(exception), _) => (exception.disclosure(), false),
        (None, Some(element)) => (element.disclosure(), element.mask().is_some()),
        (None, None) => (Disclosure::Party, false),
    };
    (disclosure, disclosure > Disclosure::Open && !has_mask)
}
