//! The crosswalk from a profile to Dublin Core. It never carries an element that the profile closes,
//! nor a reference to another record, whatever metadata it is given.

use std::collections::{BTreeMap, HashSet};

use moid_proto::notice::list;
use moid_proto::v1::{Disclosure, Element, Record, Value};
use moid_proto::{Notice, notice};

use super::{Definition, Kind, Profile, Siblings};
use crate::{dates, path};

const TERMS: [&str; 15] = [
    "title",
    "creator",
    "subject",
    "description",
    "publisher",
    "contributor",
    "date",
    "type",
    "format",
    "identifier",
    "source",
    "language",
    "relation",
    "coverage",
    "rights",
];

/// Where values of one Dublin Core element come from.
#[derive(Debug)]
pub(super) struct Source {
    term: &'static str,
    /// An element's path; with a template, the path of a group, or nothing for the record.
    path: String,
    template: Option<String>,
}

/// The pieces of a template: literal text, and the name in the braces after it.
pub(super) fn pieces(template: &str) -> impl Iterator<Item = (&str, Option<&str>)> {
    template.split_inclusive('}').map(|piece| match piece.strip_suffix('}').and_then(|piece| piece.split_once('{')) {
        Some((literal, name)) => (literal, Some(name)),
        None => (piece, None),
    })
}

/// Reads the `dublin_core` table, whose entries are `path` or `path: template`, and marks the elements that it names.
pub(super) fn link(table: &BTreeMap<String, Vec<String>>, top: &mut Siblings) -> Result<Vec<Source>, Notice> {
    if let Some(other) = table.keys().find(|term| !TERMS.contains(&term.as_str())) {
        return Err(notice!(
            AT_KEY,
            key = "dublin_core",
            message = notice!(PROFILE_UNKNOWN_TERM, term = other, choices = list(TERMS))
        ));
    }
    let mut sources = Vec::new();
    for (term, entry) in
        TERMS.iter().flat_map(|term| table.get(*term).into_iter().flatten().map(|entry| (*term, entry)))
    {
        let (path, template) = entry.split_once(':').map_or((&**entry, None), |(path, rest)| (path, Some(rest.trim())));
        let source = Source { term, path: path.to_owned(), template: template.map(str::to_owned) };
        let named: Vec<String> = match template {
            Some(template) => pieces(template).filter_map(|(_, name)| Some(source.path_of(name?))).collect(),
            None => vec![source.path.clone()],
        };
        let mut open = true;
        for path in named {
            let Some(definition) = leaf(top, &path) else {
                let cause = notice!(PROFILE_WRONG_CROSSWALK, path);
                return Err(notice!(AT_KEY, key = format!("dublin_core.{term}"), message = cause));
            };
            if definition.disclosure == Disclosure::Open {
                definition.dublin_core.get_or_insert(term);
            } else {
                open = false;
            }
        }
        if open {
            sources.push(source);
        }
    }
    Ok(sources)
}

/// The paths that the table takes identifiers from as they stand.
pub(super) fn identifiers(table: &BTreeMap<String, Vec<String>>) -> Vec<String> {
    table.get("identifier").into_iter().flatten().filter(|entry| !entry.contains(':')).cloned().collect()
}

fn leaf<'a>(siblings: &'a mut Siblings, path: &str) -> Option<&'a mut Definition> {
    let (id, rest) = path.split_once('.').map_or((path, None), |(id, rest)| (id, Some(rest)));
    let definition = siblings.all.iter_mut().find(|definition| definition.id() == id)?;
    match rest {
        Some(rest) => leaf(&mut definition.children, rest),
        None => (!matches!(definition.kind, Kind::Group | Kind::Moid)).then_some(definition),
    }
}

impl Source {
    fn path_of(&self, name: &str) -> String {
        if self.path.is_empty() { name.to_owned() } else { format!("{}.{name}", self.path) }
    }
}

impl Profile {
    /// The metadata, which should be redacted already, as Dublin Core. Empty for `dc` itself.
    pub fn dublin_core(&self, metadata: &[Element]) -> Vec<Element> {
        if self.name == "dc" {
            return Vec::new();
        }
        let term = |sources: &[Source]| {
            let mut values: Vec<Value> = sources.iter().flat_map(|source| self.carry(source, metadata)).collect();
            if values.len() > 1 {
                let mut seen = HashSet::new();
                values.retain(|value| seen.insert((value.text.clone(), value.language.clone())));
            }
            (!values.is_empty()).then(|| Element::new(sources[0].term, values))
        };
        self.crosswalk.chunk_by(|one, other| one.term == other.term).filter_map(term).collect()
    }

    /// Unlike the crosswalk, these include elements that the profile closes.
    pub(crate) fn identifier_paths(&self) -> &[String] {
        &self.identifiers
    }

    /// The texts of one Dublin Core element.
    pub(crate) fn texts_of(&self, term: &str, metadata: &[Element]) -> Vec<String> {
        let sources = self.crosswalk.iter().filter(|source| source.term == term);
        sources.flat_map(|source| self.carry(source, metadata)).map(|value| value.text).collect()
    }

    /// The periods of coverage that have only a start or only an end, with `..` for the other. An end is not open if it
    /// is only withheld, or if the record gives its period in words too.
    pub(crate) fn open_periods(&self, record: &Record, is_period: impl Fn(&str) -> bool) -> Vec<String> {
        let (metadata, mut periods) = (&record.metadata[..], Vec::new());
        let closed = record.overrides.iter().filter(|it| it.disclosure() > Disclosure::Open).map(|it| &it.element);
        let withheld: Vec<&String> = record.redacted.iter().chain(closed).collect();
        let has_period = || self.texts_of("coverage", metadata).iter().any(|text| is_period(text));
        for source in self.crosswalk.iter().filter(|source| source.term == "coverage") {
            let template: Vec<_> = source.template.iter().flat_map(|template| pieces(template)).collect();
            let [("", Some(start)), ("/", Some(end))] = template[..] else { continue };
            if [start, end].iter().any(|name| withheld.contains(&&source.path_of(name))) {
                continue;
            }
            let groups = path::values_at(metadata, &source.path).into_iter().map(|value| &value.elements[..]);
            for elements in if source.path.is_empty() { vec![metadata] } else { groups.collect() } {
                match [start, end].map(|name| self.readable(&source.path_of(name), path::text_at(elements, name)?)) {
                    [Some(_), Some(_)] | [None, None] => {}
                    _ if source.path.is_empty() && has_period() => {}
                    ends => periods.push(ends.map(|end| end.unwrap_or_else(|| "..".to_owned())).join("/")),
                }
            }
        }
        periods
    }

    /// The path of the first element that gives a Dublin Core element its values.
    pub(crate) fn source_of(&self, term: &str) -> Option<&str> {
        self.crosswalk
            .iter()
            .find(|source| source.term == term && source.template.is_none())
            .map(|source| &*source.path)
    }

    /// The path that a name means in a record. A Dublin Core name that neither has means the element behind it.
    pub(crate) fn path_for(&self, name: &str, is_in_record: impl Fn(&str) -> bool) -> String {
        let path = self.canonical_path(name);
        let behind = self.source_of(&path).filter(|_| self.element(&path).is_none() && !is_in_record(&path));
        behind.map_or(path, str::to_owned)
    }

    fn carry(&self, source: &Source, metadata: &[Element]) -> Vec<Value> {
        let found = path::values_at(metadata, &source.path).into_iter();
        let Some(template) = &source.template else {
            let carry = |value: &Value| {
                Some(Value {
                    language: value.language.clone(),
                    ..Value::text(self.readable(&source.path, &value.text)?)
                })
            };
            return found.filter_map(carry).collect();
        };
        let fill = |elements: &[Element]| {
            let mut text = String::new();
            for (literal, name) in pieces(template) {
                text += literal;
                if let Some(name) = name {
                    text += &self.readable(&source.path_of(name), path::text_at(elements, name)?)?;
                }
            }
            Some(Value::text(text))
        };
        if source.path.is_empty() {
            fill(metadata).into_iter().collect()
        } else {
            found.filter_map(|value| fill(&value.elements)).collect()
        }
    }

    /// A value as it reads outside its profile: a code by its name, a date as far as it is known.
    fn readable(&self, path: &str, text: &str) -> Option<String> {
        let definition = self.element(path).filter(|_| !text.is_empty())?;
        if definition.row.unknown || definition.row.compact {
            return dates::read(text, true).ok()?.known_part();
        }
        Some(definition.codes().and_then(|list| list.find(text)).map_or(text, |code| code.zh()).to_owned())
    }
}
