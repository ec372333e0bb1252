//! The three-way merge of a row into its record: between what the row's source gave last time, what it gives now, and
//! the record as it is.

pub(crate) mod cells;
mod changes;
mod edits;
mod likeness;
mod lowering;
mod row;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};

use moid_proto::v1::{Description, Disclosure, Level, OnConflict, ValueChange};

pub use self::cells::{Cells, short_hash};
use self::cells::{LEVEL, Part};
pub use self::changes::changes;
pub use self::edits::{Conflict, Side, in_order, merge_edits};
pub use self::likeness::{Feature, FeatureKind, is_serial, is_typing_error};
pub use self::lowering::{Described, keep_strict, lowering};
pub use self::row::Row;
use crate::spelling::ERASED;
use crate::{Profile, path};

/// What a source gave, as [`Cells::prints`] has it.
#[derive(Clone, Debug, PartialEq)]
pub struct Base {
    pub prints: Vec<u64>,
    /// An empty cell clears a value that is here.
    pub may_clear: bool,
    /// A cell that it lacks was empty. Otherwise nothing is known of such a cell.
    pub is_complete: bool,
    /// A kindred source gave them, of which the row may be an older copy.
    pub is_borrowed: bool,
}

/// What a row is compared with. Either may be unknown.
#[derive(Default)]
pub struct Bases {
    /// The version that the row was exported from.
    pub exported: Option<Base>,
    pub given: Option<Base>,
}

pub struct Merged {
    /// It has not been checked. Its level is unspecified unless the row changes it.
    pub description: Description,
    /// Cells that both sides changed, with the record's values as the old ones.
    pub conflicts: Vec<ValueChange>,
    /// Edits that the row replaces without having seen them, as its source has never given these cells.
    pub overwritten: Vec<ValueChange>,
}

#[derive(Clone, Copy)]
enum Verdict {
    Keep,
    Take,
    Overwrite,
    Conflict,
}

impl Base {
    /// The hash of a cell's texts, or zero for an empty one.
    fn get(&self, key: &str) -> u32 {
        let wanted = u64::from(short_hash([key]));
        let found = self.prints.binary_search_by_key(&wanted, |print| print >> 32);
        found.map_or(0, |place| self.prints[place] as u32)
    }
}

fn print(texts: &[String]) -> u32 {
    if texts.is_empty() { 0 } else { short_hash(texts.iter().map(String::as_str)) }
}

impl Row {
    /// Of the cells that another source gave, how many this row has a place for, and how many there are.
    pub fn overlap(&self, record: &Cells, prints: &[u64]) -> (usize, usize) {
        let keys = self.keys(record).into_iter().chain(&self.columns.cells);
        let own: HashSet<u32> = keys.map(|key| short_hash([key.as_str()])).collect();
        let level = short_hash([LEVEL]);
        let theirs = || prints.iter().map(|print| (print >> 32) as u32).filter(|key| *key != level);
        (theirs().filter(|key| own.contains(key)).count(), theirs().count())
    }

    /// Whether the row says nothing that these prints do not.
    pub fn repeats(&self, record: &Cells, base: &Base) -> bool {
        let mut keys = self.keys(record).into_iter().filter(|key| *key != LEVEL || !self.cells.texts(key).is_empty());
        keys.all(|key| base.get(key) == print(self.cells.texts(key)))
    }

    /// `earlier` gives the record's earlier versions. It is called only for a cell that the bases leave in doubt.
    pub fn merge<E>(
        &self,
        (profile, record): Described<'_>,
        now: &Cells,
        bases: &Bases,
        on_conflict: OnConflict,
        earlier: impl Fn() -> Result<Vec<Cells>, E>,
    ) -> Result<Merged, E> {
        let description = Description { level: Level::Unspecified.into(), ..record.clone() };
        let mut merged = Merged { description, conflicts: Vec::new(), overwritten: Vec::new() };
        let (mut taken, mut history) = (Vec::new(), None);
        let is_borrowed = bases.given.as_ref().is_some_and(|given| given.is_borrowed);
        for key in self.keys(now).into_iter().filter(|key| self.cells.texts(key) != now.texts(key)) {
            let (theirs, ours) = (self.cells.texts(key), now.texts(key));
            let Some(cell) = self.cells.0.get(key).or(now.0.get(key)) else { continue };
            let verdict = match by_base(key, theirs, ours, bases) {
                _ if cell.part == Part::Level && theirs.is_empty() => Verdict::Keep,
                // The file may still have what was erased.
                None | Some(Verdict::Take) if !theirs.is_empty() && ours.iter().any(|it| it.contains(ERASED)) => {
                    Verdict::Conflict
                }
                Some(Verdict::Conflict) if is_stricter(&cell.part, theirs, ours) => Verdict::Take,
                None if theirs.is_empty() => Verdict::Keep,
                // Whether these may be lowered is asked of the whole record afterwards.
                None | Some(Verdict::Take) if matches!(cell.part, Part::Level | Part::Disclosure(_)) => Verdict::Take,
                unsure @ (None | Some(Verdict::Take)) if unsure.is_none() || is_borrowed => {
                    if history.is_none() {
                        history = Some(earlier()?);
                    }
                    match by_history(key, theirs, ours, history.as_deref().unwrap_or_default()) {
                        Verdict::Conflict => Verdict::Conflict,
                        verdict => unsure.unwrap_or(verdict),
                    }
                }
                verdict => verdict.unwrap_or(Verdict::Keep),
            };
            let change = || changes::change(profile, key, now, &self.cells);
            match (verdict, on_conflict) {
                (Verdict::Keep, _) | (Verdict::Conflict, OnConflict::Record) => continue,
                (Verdict::Conflict, OnConflict::Unspecified) => merged.conflicts.extend(change()),
                (Verdict::Overwrite, _) => merged.overwritten.extend(change()),
                (Verdict::Take | Verdict::Conflict, _) => {}
            }
            taken.push((&cell.part, theirs));
        }
        taken.sort_by_key(|(part, _)| Reverse(part.depth()));
        taken.into_iter().for_each(|(part, texts)| part.set(&mut merged.description, texts));
        let Description { overrides, metadata, .. } = &mut merged.description;
        overrides.retain(|exception| {
            let values = || path::values_at(metadata, &exception.element);
            profile.element(&exception.element).is_some()
                || values().iter().any(|value| !value.text.is_empty() || value.elements.iter().any(path::has_content))
        });
        Ok(merged)
    }

    /// The cells that the row fills, and those of the record that it has an empty place for.
    fn keys<'a>(&'a self, record: &'a Cells) -> BTreeSet<&'a String> {
        let emptied =
            record.0.keys().filter(|key| !self.cells.0.contains_key(*key) && cells::covers(&self.columns, key));
        self.cells.0.keys().chain(emptied).collect()
    }
}

fn by_base(key: &str, theirs: &[String], ours: &[String], bases: &Bases) -> Option<Verdict> {
    // A cell that still stands as it was exported asks for nothing, whatever a copy of the export has done since.
    if bases.exported.as_ref().is_some_and(|exported| exported.get(key) == print(theirs)) {
        return Some(Verdict::Keep);
    }
    let base = bases.given.as_ref().or(bases.exported.as_ref())?;
    let last = Some(base.get(key)).filter(|last| *last != 0 || base.is_complete)?;
    Some(match last {
        _ if last == print(theirs) || theirs.is_empty() && !base.may_clear => Verdict::Keep,
        _ if last == print(ours) => Verdict::Take,
        _ => Verdict::Conflict,
    })
}

/// A value that the record once had, and was changed from, comes from a file that is out of date.
fn by_history(key: &str, theirs: &[String], ours: &[String], earlier: &[Cells]) -> Verdict {
    let may_be_theirs = |texts: &[String]| texts == theirs || texts.iter().any(|text| text.contains(ERASED));
    if earlier.iter().any(|version| may_be_theirs(version.texts(key))) {
        Verdict::Conflict
    } else if !ours.is_empty() && earlier.iter().any(|version| version.texts(key) != ours) {
        Verdict::Overwrite
    } else {
        Verdict::Take
    }
}

fn is_stricter(part: &Part, theirs: &[String], ours: &[String]) -> bool {
    let ([theirs], [ours]) = (theirs, ours) else { return false };
    match part {
        Part::Level => theirs.parse::<Level>().ok() > ours.parse().ok(),
        Part::Disclosure(_) => theirs.parse::<Disclosure>().ok() > ours.parse().ok(),
        _ => false,
    }
}

impl Profile {
    /// Closes an element to all but parties, unless the profile or the description closes it more.
    pub fn close(&self, description: &mut Description, path: &str) {
        let disclosure = lowering::rule((self, description), path).0.max(Disclosure::Party);
        let usual = self.element(path).map_or(Disclosure::Party, |element| element.disclosure());
        Part::Disclosure(path.to_owned()).set(description, &[disclosure.max(usual).word().to_owned()]);
    }
}
