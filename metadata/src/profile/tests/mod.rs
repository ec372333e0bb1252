//! What holds for every built-in profile. The standards' own cases are in the files beside this one.

mod archives;
mod datasets;
mod files;

use moid_proto::v1::{Disclosure, Element, Value};

use super::*;
use crate::trial::{Trial, built_in};

fn profiles() -> impl Iterator<Item = Arc<Profile>> {
    Profile::built_in_texts().iter().map(|(name, _)| built_in(name))
}

/// Removes the element at a path from under the first parent that has it.
fn remove(elements: &mut Vec<Element>, path: &str) -> bool {
    let Some((name, rest)) = path.split_once('.') else {
        return elements.extract_if(.., |element| element.name == path).count() > 0;
    };
    let mut values = elements.iter_mut().filter(|element| element.name == name).flat_map(|element| &mut element.values);
    values.any(|value| {
        // Or else a parent with no other child would vanish, and need nothing.
        value.elements.push(Element::text("other", "x"));
        remove(&mut value.elements, rest)
    })
}

/// A record of just one element, whose text is a marker.
fn only(path: &str, text: &str) -> Element {
    match path.split_once('.') {
        None => Element::text(path, text),
        Some((name, rest)) => Element::new(name, vec![Value::nested(vec![only(rest, text)])]),
    }
}

#[test]
fn each_is_named_as_its_file_and_gives_a_title() {
    for ((name, _), profile) in Profile::built_in_texts().iter().zip(profiles()) {
        assert_eq!(profile.name(), *name);
        assert!(profile.source_of("title").is_some(), "{name}");
        assert!(
            profile.all_elements().all(|it| it.definition() != it.definition_zh() && it.clause().is_some()),
            "{name}"
        );
    }
}

#[test]
fn removing_any_mandatory_element_is_reported() {
    let mut counts = Vec::new();
    for profile in profiles() {
        let full = profile.example(514);
        let mandatory: Vec<_> = profile.all_elements().filter(|it| it.obligation() == Obligation::Mandatory).collect();
        for definition in &mandatory {
            let mut description = full.clone();
            assert!(remove(&mut description.metadata, definition.path()));
            let trial = Trial::whole(&profile, description);
            assert_eq!(trial.faulty(), [definition.path()]);
            assert_eq!(trial.findings.errors[0].clause(), definition.clause());
        }
        counts.push(mandatory.len());
    }
    assert_eq!(counts, [0, 1, 7, 22, 9, 33, 158]);
}

#[test]
fn no_closed_value_reaches_a_stranger_or_the_crosswalk() {
    for profile in profiles() {
        let closed: Vec<_> = profile.all_elements().filter(|it| it.disclosure() != Disclosure::Open).collect();
        assert_eq!(closed.is_empty(), profile.name() == "archive-category");
        for definition in closed {
            let metadata = [only(definition.path(), "a MARK")];
            let seen = crate::redact(&metadata, &[(&profile, &[])], Disclosure::Open);
            assert!(!format!("{seen:?}").contains("MARK") && seen.paths.len() == 1, "{}", definition.path());
            assert_eq!((profile.dublin_core(&metadata), definition.dublin_core()), (Vec::new(), None));
        }
    }
}

#[test]
fn all_of_a_contact_but_its_organisation_is_closed() {
    let contacts = ["contact", "provider", "experts", "mdContact", "idPoC", "citRespParty", "distorCont", "maintCont"];
    let mut met = std::collections::HashSet::new();
    for profile in profiles() {
        for leaf in profile.all_elements().filter(|it| it.children().is_empty()) {
            let Some(contact) = contacts.iter().find(|contact| leaf.path().contains(&format!("{contact}."))) else {
                continue;
            };
            let is_harmless = ["organization", "orgName", "rpOrgName", "role"].contains(&leaf.id());
            assert!(is_harmless || leaf.disclosure() == Disclosure::Party, "{}", leaf.path());
            met.insert(contact);
        }
    }
    assert_eq!(met.len(), contacts.len());
}
