//! From named cells to a record, for tables and flat JSON alike: which profile the names belong to, what each
//! means, and where its values go.

use std::collections::HashSet;
use std::sync::Arc;

use moid_proto::Notice;
use moid_proto::v1::{Element, State, Value};

use super::draft::{Draft, REDACTED};
use super::heading::{Field, Slot, Target};
use super::places::{SEARCHED, values_among_few};
use super::{Column, Setting};
use crate::check::levels::level_named;
use crate::json::{self, Tree};
use crate::spelling::{key, trimmed};
use crate::{Obligation, Profile};

impl Setting {
    /// What the user mapped a heading to.
    pub(super) fn mapped(&self, heading: &str) -> Option<&str> {
        let map = &self.options.map;
        position(map.iter().map(|(column, _)| column.as_str()), heading).map(|index| map[index].1.as_str())
    }

    pub(super) fn target(&self, heading: &str, profile: &Profile) -> Target {
        Target::of(self.mapped(heading).unwrap_or(heading), profile)
    }

    /// The profile that these headings fit best, and how many things they then name.
    ///
    /// Common words such as "title" belong to several profiles, so they count half for a profile that lacks over a
    /// third of its mandatory elements, and `dc` wins a tie. Where `dc` finds a title, one more heading is not
    /// enough to beat it: a stray "code" or "version" must not change the profile, and with it what is closed.
    pub(super) fn fit(&self, headings: &[&str]) -> (Arc<Profile>, usize) {
        let short = || headings.iter().filter(|heading| !heading.is_empty() && heading.len() < 300).take(2000);
        let candidates = self.chosen.as_ref().map_or(&self.profiles[..], std::slice::from_ref);
        let scored = candidates.iter().rev().map(|profile| {
            let known = short().map(|heading| self.target(heading, profile)).filter(Target::is_known);
            let paths: HashSet<_> = known.map(|target| target.path()).collect();
            let tops: HashSet<_> = paths.iter().filter_map(|path| path.split('.').next()).collect();
            let mandatory = || profile.elements().iter().filter(|e| e.obligation() == Obligation::Mandatory);
            let found = mandatory().filter(|element| tops.contains(element.id())).count();
            let is_dc = profile.name() == "dc";
            let complete = found * 3 >= mandatory().count() * 2;
            let points = paths.len() + usize::from(is_dc && tops.contains("title"));
            ((points * if complete || is_dc { 2 } else { 1 }, is_dc), paths.len(), profile)
        });
        let (_, count, profile) = scored.max_by_key(|(score, ..)| *score).expect("dc is always there");
        (profile.clone(), count)
    }

    /// Refuses a `--map` or `--id-column` that names none of these headings.
    pub(super) fn check_named(&self, headings: &[&str]) -> Result<(), Notice> {
        let Self { options, .. } = self;
        for (index, (column, target)) in options.map.iter().enumerate() {
            if trimmed(target).is_empty() || options.map[..index].iter().any(|(earlier, _)| earlier == column) {
                return Err(Notice::from(format!("--map must give the column {column:?} exactly one element")));
            }
        }
        let mapped = options.map.iter().map(|(column, _)| ("--map", column));
        let mut named = mapped.chain(options.id_column.iter().map(|column| ("--id-column", column)));
        match named.find(|(_, column)| position(headings.iter().copied(), column).is_none()) {
            Some((option, column)) => {
                Err(Notice::from(format!("{option} names {column:?}, but the columns are {}", listed(headings))))
            }
            None => Ok(()),
        }
    }

    pub(super) fn columns(&self, headings: &[&str], profile: &Profile) -> Vec<Column> {
        let column = |heading: &&str| {
            let target = self.target(heading, profile);
            Column { heading: (*heading).to_owned(), target: target.path(), known: target.is_known() }
        };
        headings.iter().filter(|heading| !heading.is_empty()).map(column).collect()
    }

    /// Tells of a profile that was recognised, and of the columns that it does not know.
    pub(super) fn note_columns(&self, columns: &[Column], profile: &Profile) {
        if self.chosen.is_none() && profile.name() != "dc" {
            let note = || format!("the headings are those of the profile {}; give --profile if not", profile.name());
            self.notes.once("recognised", note);
        }
        let unknown = columns.iter().filter(|column| !column.known).map(|column| match self.mapped(&column.heading) {
            Some(target) => format!("{}={target}", column.heading),
            None => column.heading.clone(),
        });
        let unknown = listed(&unknown.collect::<Vec<_>>());
        if !unknown.is_empty() {
            self.notes.once(&unknown, || {
                format!("kept closed, as {} has no such elements (see --map): {unknown}", profile.name())
            });
        }
    }
}

/// Where a name stands among others: as written if it does, or else in any case and spacing.
pub(super) fn position<'a>(mut names: impl Iterator<Item = &'a str> + Clone, name: &str) -> Option<usize> {
    names.clone().position(|other| other == name).or_else(|| names.position(|other| key(other) == key(name)))
}

pub(super) fn listed(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 60;
    let names: Vec<_> = names.iter().map(AsRef::as_ref).filter(|name| !name.is_empty()).collect();
    let shown = names.iter().take(SHOWN).map(|name| format!("{:?}", &name[..name.floor_char_boundary(90)]));
    let more = names.len().checked_sub(SHOWN + 1).map(|more| format!("and {} more", more + 1));
    shown.chain(more).collect::<Vec<_>>().join(", ")
}

impl Draft {
    /// Puts a value in its slot, or after the others if that is taken. Call [`Self::close_gaps`] at the end.
    pub(super) fn place(&mut self, slot: &Slot, mut value: Value) {
        if value.language.is_empty() {
            value.language.clone_from(&slot.language);
        }
        let mut elements = &mut self.description.metadata;
        for (depth, (name, position)) in (1..).zip(&slot.steps) {
            let values = if elements.len() <= SEARCHED {
                values_among_few(elements, name)
            } else if depth == 1 {
                self.places.values_of(elements, name)
            } else {
                self.places_below.entry(slot.steps[..depth - 1].to_vec()).or_default().values_of(elements, name)
            };
            let last = depth == slot.steps.len();
            let taken = |present: &Value| !present.text.is_empty() || last && !present.elements.is_empty();
            let position = if values.get(*position).is_some_and(taken) { values.len() } else { *position };
            if values.len() <= position {
                values.reserve_exact(usize::from(values.is_empty()));
                values.resize_with(position + 1, Value::default);
            }
            if last {
                return values[position] = value;
            }
            elements = &mut values[position].elements;
        }
    }

    pub(super) fn close_gaps(&mut self) {
        fn close(elements: &mut Vec<Element>) {
            elements.retain_mut(|element| {
                element.values.retain_mut(|value| {
                    close(&mut value.elements);
                    !value.text.is_empty() || !value.elements.is_empty()
                });
                !element.values.is_empty()
            });
        }
        close(&mut self.description.metadata);
        self.reset_places();
    }

    pub(super) fn set(&mut self, field: Field, text: &str) -> Result<(), String> {
        let from_json = |key: &str| {
            let tree = Tree::parse(text).map_err(|error| format!("not valid JSON: {error}"))?;
            json::from_tree(Tree::Object(vec![(key.to_owned(), tree)])).map(|submission| submission.description)
        };
        match field {
            Field::Moid if self.moid.as_ref().is_some_and(|moid| moid != text) => {
                return Err("the record has two MOIDs".to_owned());
            }
            Field::Moid => self.moid = Some(text.to_owned()),
            Field::Url => self.description.urls.push(text.to_owned()),
            Field::Level => {
                self.raise(level_named(text).map_err(|cause| cause + ", or --map the column to an element")?)
            }
            Field::Profile => self.description.profile = text.to_ascii_lowercase(),
            Field::State => {
                let state = text.parse::<State>().map_err(|error| error.to_string())?;
                (self.reserve, self.deleted) = (state == State::Reserved, state == State::Withdrawn);
            }
            Field::Redacted if self.deleted => {}
            Field::Redacted => return Err(REDACTED.to_owned()),
            Field::Disclosure => self.description.overrides.extend(from_json("disclosure")?.overrides),
            Field::Relations => self.description.relations.extend(from_json("relations")?.relations),
            Field::Metadata => self.description.metadata.extend(from_json("metadata")?.metadata),
        }
        Ok(())
    }
}
