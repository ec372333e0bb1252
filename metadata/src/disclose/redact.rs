//! The walk that decides, element by element, what a reader sees. It trusts nothing about the metadata's shape.
//!
//! A closed element closes all under it. An override speaks for its own element only, so opening a group
//! opens none of its closed children.

use std::borrow::Cow;
use std::collections::HashSet;

use moid_proto::v1::{Disclosure, Element, Override, Value};

use super::mask_text;
use crate::path::Place;
use crate::profile::Siblings;
use crate::spelling::is_language_tag;
use crate::spelling::narrow;
use crate::{Definition, Kind, Mask, Profile};

/// What a reader may see of some metadata.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Redacted {
    pub elements: Vec<Element>,
    /// The dotted path of each element that was dropped or masked. A name that looks like a contact is given as `*`.
    pub paths: Vec<String>,
}

/// Keeps what a reader with this clearance may see under every one of the rules.
pub fn redact(metadata: &[Element], rules: &[(&Profile, &[Override])], clearance: Disclosure) -> Redacted {
    if clearance == Disclosure::Owner {
        return Redacted { elements: metadata.to_vec(), paths: Vec::new() };
    }
    let mut scopes = Vec::with_capacity(4 * rules.len());
    scopes.extend(rules.iter().map(|(profile, overrides)| Scope {
        known: Some(&profile.top),
        overrides,
        opened: false,
    }));
    if scopes.is_empty() {
        scopes.push(Scope { known: None, overrides: &[], opened: false });
    }
    let mut walk = Walk { rules: scopes.len(), scopes, clearance: clearance.max(Disclosure::Open), paths: Vec::new() };
    let elements = walk.elements(metadata, None);
    Redacted { elements, paths: unique(walk.paths) }
}

/// One rule's view of the elements under one parent.
#[derive(Clone, Copy)]
struct Scope<'a> {
    known: Option<&'a Siblings>,
    overrides: &'a [Override],
    /// The parent is unknown to the profile and was opened by the record, with all that it holds.
    opened: bool,
}

/// What becomes of an element's own text.
#[derive(Clone, Copy, PartialEq)]
enum Text {
    Whole,
    /// Shown, without the contacts that it mentions.
    Searched,
    Masked(Mask),
    Dropped,
}

impl Text {
    fn stricter(self, other: Self) -> Self {
        match (self, other) {
            (Self::Whole, text) | (text, Self::Whole) | (Self::Searched, text) | (text, Self::Searched) => text,
            (one, other) if one == other => one,
            _ => Self::Dropped,
        }
    }
}

struct Walk<'a> {
    /// A stack with one scope for each rule at each depth.
    scopes: Vec<Scope<'a>>,
    rules: usize,
    clearance: Disclosure,
    paths: Vec<String>,
}

impl<'a> Walk<'a> {
    fn elements(&mut self, elements: &[Element], above: Option<&Place<'_>>) -> Vec<Element> {
        let depth = self.scopes.len();
        let mut kept = Vec::with_capacity(elements.len());
        for element in elements {
            let place = Place::new(above, &element.name);
            let (mut text, mut open) = (Text::Whole, true);
            for rule in depth - self.rules..depth {
                let (verdict, below) = self.judge(self.scopes[rule], &place);
                text = text.stricter(verdict);
                open &= below.is_some();
                self.scopes.extend(below);
            }
            kept.extend(self.element(element, text, open, &place));
            self.scopes.truncate(depth);
        }
        kept
    }

    /// One rule's verdict on an element's text, and the scope of its children unless they are closed with it.
    fn judge(&self, scope: Scope<'a>, place: &Place<'_>) -> (Text, Option<Scope<'a>>) {
        let definition = scope.known.and_then(|known| known.by_id(place.name));
        let exceptions = scope.overrides.iter().filter(|exception| place.is(&exception.element));
        let exceptions =
            exceptions.map(|exception| Disclosure::try_from(exception.disclosure).unwrap_or(Disclosure::Owner));
        let exception = exceptions.max().filter(|disclosure| *disclosure != Disclosure::Unspecified);
        let usual = match definition {
            Some(definition) => definition.disclosure(),
            None if scope.opened => Disclosure::Open,
            None => Disclosure::Party,
        };
        let stranger = self.clearance == Disclosure::Open;
        if exception.unwrap_or(usual) > self.clearance {
            // A record that closes an element itself wants no part of it shown.
            let mask = definition.and_then(|definition| definition.mask()).filter(|_| exception.is_none());
            return (mask.map_or(Text::Dropped, Text::Masked), None);
        }
        let text = match definition {
            None if stranger && is_personal(place.name) => return (Text::Dropped, None),
            // Stray text in a group could belong to any of its children.
            Some(group)
                if group.kind() == Kind::Group && (stranger || has_owner_only(&group.children, scope, place)) =>
            {
                Text::Dropped
            }
            _ if stranger && is_free_text(definition) => Text::Searched,
            _ => Text::Whole,
        };
        let known = definition.map(|definition| &definition.children);
        (text, Some(Scope { known, opened: definition.is_none(), ..scope }))
    }

    fn element(&mut self, element: &Element, text: Text, open: bool, place: &Place<'_>) -> Option<Element> {
        if !open && text == Text::Dropped {
            self.list(place);
            return None;
        }
        let mut touched = false;
        let mut values = Vec::with_capacity(element.values.len());
        for value in &element.values {
            let shown = match text {
                _ if value.text.is_empty() => Cow::Borrowed(""),
                Text::Whole => Cow::Borrowed(&*value.text),
                Text::Searched => mask_text(&value.text),
                Text::Masked(mask) => Cow::Owned(mask.apply(&value.text)),
                Text::Dropped => Cow::Owned(String::new()),
            };
            let keeps_language = open && !shown.is_empty() && is_language_tag(&value.language);
            let language = if keeps_language { value.language.clone() } else { String::new() };
            let has_children = !value.elements.is_empty();
            touched |= matches!(shown, Cow::Owned(_)) || language != value.language || has_children && !open;
            let elements = if has_children && open { self.elements(&value.elements, Some(place)) } else { Vec::new() };
            if !shown.is_empty() || !elements.is_empty() || *value == Value::default() {
                values.push(Value { text: shown.into_owned(), language, elements });
            }
        }
        if touched {
            self.list(place);
        }
        (!values.is_empty() || element.values.is_empty()).then(|| Element::new(&element.name, values))
    }

    fn list(&mut self, place: &Place<'_>) {
        self.paths.push(place.spell(&|step, path| path.push_str(if is_personal(step.name) { "*" } else { step.name })));
    }
}

/// Whether an open element is searched for contacts. Opening a telephone number or an address would be pointless if
/// it were then masked as free text.
pub(super) fn is_free_text(definition: Option<&Definition>) -> bool {
    definition.is_none_or(|it| !matches!(it.mask(), Some(Mask::Phone | Mask::Email)) && it.kind() != Kind::Moid)
}

/// Whether the profile or the record keeps something under a group for the owner.
fn has_owner_only(children: &Siblings, scope: Scope<'_>, group: &Place<'_>) -> bool {
    fn in_profile(children: &Siblings) -> bool {
        children.all.iter().any(|child| child.disclosure() == Disclosure::Owner || in_profile(&child.children))
    }
    let is_under = |path: &str| path.match_indices('.').any(|(dot, _)| group.is(&path[..dot]));
    in_profile(children)
        || scope
            .overrides
            .iter()
            .any(|exception| exception.disclosure > Disclosure::Party as i32 && is_under(&exception.element))
}

/// A sheet without a header turns its first row into element names.
fn is_personal(name: &str) -> bool {
    let narrow = || name.chars().map(narrow);
    narrow().filter(char::is_ascii_digit).count() >= 7 || narrow().any(|character| character == '@')
}

fn unique(mut paths: Vec<String>) -> Vec<String> {
    let few_and_distinct = paths.len() <= 16 && (1..paths.len()).all(|n| !paths[..n].contains(&paths[n]));
    if !few_and_distinct {
        let mut seen = HashSet::new();
        paths.retain(|path| seen.insert(path.clone()));
    }
    paths
}
