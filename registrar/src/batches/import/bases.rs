//! What a row is compared with: the version that it was exported from, and what its source gave last time.
//!
//! A source is known by its columns, and by whether it finds its records by key, by MOID or as an export. A file's name
//! counts only between copies of one export.

use std::cmp::Reverse;

use moid_ledger::Version;
use moid_metadata::erasure::ERASED;
use moid_metadata::merge::{self, Base, Cells};
use moid_proto::Refusal;
use moid_proto::log::Given;

use crate::records::{Current, given_in_match};
use crate::writer::{Rehearsal, Writer};

/// Sources that a record remembers.
const SOURCES: usize = 6;
/// Earlier versions that are looked through.
const HISTORY: usize = 64;

/// One record's sources, as they bear on one row.
pub(super) struct Sources<'a> {
    pub(super) writer: &'a Writer,
    pub(super) current: &'a Current,
    /// The record's cells.
    pub(super) now: &'a Cells,
    pub(super) row: &'a merge::Row,
    pub(super) own: &'a Given,
}

pub(super) fn complete(cells: &Cells) -> Base {
    Base { prints: cells.prints(), may_clear: true, is_complete: true, is_borrowed: false }
}

impl Sources<'_> {
    /// What the row's source gave last time, and whether that was stored for this very source.
    pub(super) fn given(&self, is_export: bool) -> Result<Option<(Base, bool)>, Refusal> {
        let (all, own) = (&self.current.version.given, self.own);
        let same = all.iter().find(|given| is_same_source(given, own) && (given.stamp == own.stamp || !is_export));
        let alike = || all.iter().filter(|given| given.columns == own.columns).min_by_key(|given| given.stamp != 0);
        // A sheet that has gained or lost a column is still the source that its keys say it is.
        let is_by_key = own.keyed && (all.iter().any(|given| given.keyed) || self.has_digest());
        if let Some(given) = same.or_else(|| alike().filter(|given| !is_export && (given.keyed || !is_by_key))) {
            let base =
                Base { prints: self.prints(given)?, may_clear: true, is_complete: true, is_borrowed: same.is_none() };
            return Ok(Some((base, same.is_some())));
        } else if is_export {
            return Ok(None);
        }
        let stored = all.iter().filter(|given| given.keyed || !is_by_key).map(|given| self.prints(given));
        let mut others = stored.chain(self.last_replacement().transpose()).collect::<Result<Vec<_>, _>>()?;
        others.sort_by_cached_key(|prints| Reverse(self.row.overlap(self.now, prints).0));
        let Some((nearest, further)) = others.split_first() else { return Ok(None) };
        let (shared, theirs) = self.row.overlap(self.now, nearest);
        let (mut prints, is_same_sheet) = (nearest.clone(), is_by_key && shared == theirs);
        let filled: Vec<u64> = self.row.cells().prints().iter().map(|print| print >> 32).collect();
        prints.extend(further.iter().flatten().filter(|print| is_by_key && filled.contains(&(*print >> 32))));
        prints.sort_by_key(|print| print >> 32);
        prints.dedup_by_key(|print| *print >> 32);
        let base = Base { prints, may_clear: is_same_sheet, is_complete: is_by_key, is_borrowed: !is_same_sheet };
        Ok((is_by_key || theirs > 1 && 4 * shared >= 3 * theirs).then_some((base, false)))
    }

    /// The cells of the versions before the current one, the latest first.
    pub(super) fn history(&self) -> Result<Vec<Cells>, Refusal> {
        let (mut history, mut entry) = (Vec::new(), self.current.version.previous);
        while entry != 0 && history.len() < HISTORY {
            let version = self.writer.version(entry)?;
            if version.version < self.current.version.history_from {
                break;
            }
            entry = version.previous;
            history.push(cells_of_earlier(version));
        }
        Ok(history)
    }

    fn prints(&self, given: &Given) -> Result<Vec<u64>, Refusal> {
        if !given.listed {
            let is_current = given.entry == self.current.entry;
            return Ok(if is_current {
                self.now.prints()
            } else {
                cells_of_earlier(self.writer.version(given.entry)?).prints()
            });
        }
        let matched =
            if Rehearsal::has(given.entry) { None } else { given_in_match(&self.writer.ledger, given.entry)? };
        let there = matched.map_or_else(|| Ok::<_, Refusal>(self.writer.version(given.entry)?.given), Ok)?;
        Ok(there.into_iter().find(|given| given.entry == 0).map(|given| given.cells).unwrap_or_default())
    }

    fn has_digest(&self) -> bool {
        !self.current.version.import_digest.is_empty()
    }

    /// A client that does not merge replaces a record whole, so the version that it last wrote is what it gave.
    fn last_replacement(&self) -> Result<Option<Vec<u64>>, Refusal> {
        if !self.has_digest() || self.current.version.given.iter().any(|given| given.keyed) {
            return Ok(None);
        }
        let mut version: Version = self.current.version.clone();
        while version.previous != 0 {
            match self.writer.version(version.previous)? {
                earlier if earlier.import_digest == version.import_digest => version = earlier,
                _ => break,
            }
        }
        Ok(Some(cells_of_earlier(version).prints()))
    }
}

/// An erasure leaves no mark in the place of a URL, so an erased version may have had any that a file now gives.
fn cells_of_earlier(Version { mut description, is_erased, .. }: Version) -> Cells {
    description.urls.extend(is_erased.then(|| ERASED.to_owned()));
    Cells::of(&description)
}

fn is_same_source(one: &Given, other: &Given) -> bool {
    (one.columns, one.keyed, one.stamp == 0) == (other.columns, other.keyed, other.stamp == 0)
}

/// The record's sources once this one has given these cells. The last that has a key is never forgotten.
pub(super) fn with_given(all: &[Given], source: &Given, cells: &Cells) -> Vec<Given> {
    let latest = Given { listed: true, cells: cells.prints(), ..source.clone() };
    let others = all.iter().filter(|given| !is_same_source(given, source) || given.stamp != source.stamp).cloned();
    let mut all: Vec<Given> = [latest].into_iter().chain(others).collect();
    if all.len() > SOURCES {
        let forgotten = all.iter().rposition(|given| !given.keyed).filter(|place| *place > 0);
        all.remove(forgotten.unwrap_or(all.len() - 1));
    }
    all
}
