//! Headings that are not a profile's own, but whose meaning is plain: traditional characters, DSpace's qualified
//! names, and the words of government catalogues.
//!
//! They are no aliases of the profiles, since a stored element with such a name is closed, and must stay so. The
//! looser ones count only in a table that would otherwise have no title. Any other table was read well without them,
//! and its rows must keep their import keys.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, LazyLock};

use moid_proto::notice;

use super::setting::{Setting, listed};
use crate::Profile;
use crate::heading::{Field, Target, bare};
use crate::spelling::{is_language_tag, key};

/// By heading.
pub(super) type Guesses = HashMap<String, Target>;

/// Each maps a heading's key to a Dublin Core element, or to `url`.
#[derive(Default)]
struct Meanings {
    always: HashMap<String, &'static str>,
    untitled: HashMap<String, &'static str>,
    dspace: HashMap<String, &'static str>,
}

fn rows(table: &'static str) -> impl Iterator<Item = &'static str> {
    table.lines().filter(|line| !line.starts_with('#'))
}

static MEANINGS: LazyLock<Meanings> = LazyLock::new(|| {
    let (mut meanings, mut things) = (Meanings::default(), vec![""]);
    for row in rows(include_str!("../../tables/headings.tsv")) {
        let [rule, term, words] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("three columns: {row}") };
        let plain = words.split(' ').map(|word| (word.to_owned(), term));
        match rule {
            "thing" => things.extend(words.split(' ')),
            "always" => meanings.always.extend(plain),
            "dspace" => meanings.dspace.extend(plain),
            "untitled" => meanings.untitled.extend(plain),
            _ => {
                let joined = plain.flat_map(|(word, term)| things.iter().map(move |it| (format!("{it}{word}"), term)));
                meanings.untitled.extend(joined);
            }
        }
    }
    // A bare "name" is as often a person's.
    meanings.untitled.remove("name");
    meanings
});

static TRADITIONAL: LazyLock<Vec<(&str, &str)>> = LazyLock::new(|| {
    let pairs = rows(include_str!("../../tables/traditional.tsv")).flat_map(|row| row.split('\t'));
    pairs.filter_map(|pair| pair.split_once('=')).collect()
});

impl Setting {
    /// The setting for the rows under these headings, with their guesses, which are told of.
    pub(super) fn guessing(&self, headings: &[&str], profile: &Profile) -> Self {
        let guesses = self.guesses(headings, profile);
        let told = |heading: &&str| Some(format!("{heading}={}", guesses.get(*heading)?.path()));
        let pairs: Vec<_> = headings.iter().filter_map(told).collect();
        if !pairs.is_empty() {
            self.notes.once("guesses", || notice!(COLUMNS_READ_BY_MEANING, columns = listed(&pairs)));
        }
        Self { guessed: Arc::new(guesses), ..self.clone() }
    }

    pub(super) fn guesses(&self, headings: &[&str], profile: &Profile) -> Guesses {
        let (mut guesses, mut named, mut unknown) = (Guesses::new(), HashSet::new(), Vec::new());
        if is_export(headings) {
            return guesses;
        }
        for heading in headings.iter().filter(|heading| !heading.is_empty() && heading.len() < 300).take(2000) {
            let target = self.target(heading, profile);
            if target.is_known() {
                named.insert(target.path());
            } else if self.mapped(heading).is_none() {
                let simple = simplified(heading);
                let respelt = (simple != *heading).then(|| Target::of(&simple, profile)).filter(Target::is_known);
                match respelt.or_else(|| of_dspace(heading, profile)) {
                    Some(target) => {
                        named.insert(target.path());
                        guesses.insert((*heading).to_owned(), target);
                    }
                    None => unknown.push((*heading, bare(&key(&simple)).trim_end_matches("(必填)").to_owned())),
                }
            }
        }
        let gains_title = !named.contains(profile.title_element())
            && unknown.iter().any(|(_, key)| MEANINGS.untitled.get(key) == Some(&"title"));
        for (heading, key) in unknown {
            let term = MEANINGS.always.get(&key).or_else(|| MEANINGS.untitled.get(&key).filter(|_| gains_title));
            let target = term.and_then(|term| of_term(term, profile)).filter(|target| named.insert(target.path()));
            guesses.extend(target.map(|target| (heading.to_owned(), target)));
        }
        guesses
    }
}

/// An export's headings are exact: one that its profile does not know is a closed element.
pub(super) fn is_export(headings: &[&str]) -> bool {
    headings.contains(&Field::Profile.heading())
}

/// What follows `dc.` in one of DSpace's headings.
pub(super) fn dspace_name(heading: &str) -> Option<&str> {
    let (schema, name) = heading.split_once('.')?;
    ["dc", "dcterms"].iter().any(|known| schema.eq_ignore_ascii_case(known)).then_some(name)
}

fn simplified(heading: &str) -> String {
    let mut text = heading.to_owned();
    for (traditional, simple) in TRADITIONAL.iter().take_while(|_| !heading.is_ascii()) {
        if text.contains(traditional) {
            text = text.replace(traditional, simple);
        }
    }
    text
}

/// Such as `dc.contributor.author` or `dc.title[en_US]`.
fn of_dspace(heading: &str, profile: &Profile) -> Option<Target> {
    let name = dspace_name(heading)?;
    let (name, language) = name.strip_suffix(']').and_then(|name| name.split_once('[')).unwrap_or((name, ""));
    let term = *MEANINGS.dspace.get(&key(name))?;
    let mut target = of_term(term, profile)?;
    let language = language.replace('_', "-");
    // DSpace marks dates and codes with a language too.
    if let Target::Element(slot) = &mut target
        && is_language_tag(&language)
        && ["title", "subject", "description"].contains(&term)
    {
        slot.language = language;
    }
    Some(target)
}

/// The element of that name, or else the only one that feeds this Dublin Core element.
fn of_term(term: &str, profile: &Profile) -> Option<Target> {
    let mut feeding = profile.all_elements().filter(|element| element.dublin_core() == Some(term));
    let path = match (feeding.next(), feeding.next()) {
        _ if term == "url" => "moid:url",
        _ if profile.element(term).is_some() => term,
        (Some(first), second) if second.is_none() || term == "title" => first.path(),
        _ => return None,
    };
    Some(Target::of(path, profile)).filter(Target::is_known)
}
