//! Counting a storeroom or a shelf (QX/T 656, 6 e). Each holding that belongs there or was read there gets one
//! finding, however often it was read, and so does each distinct read that names no holding.

use foldhash::{HashMap, HashSet};
use moid_ledger::{ArcId, Caller};
use moid_metadata::tag;
use moid_proto::v1::{Finding, Place, Sighting, Tag, TagRead};
use moid_proto::{Kind, Notice, Refusal, notice};

use super::holdings::{Holdings, invalid};
use super::identify::{Identified, identify, source, with_note};
use super::viewer::{Seen, Viewer};
use crate::disclosure::Discloser;

const READS: usize = 1_000_000;
const UNMATCHED_READS: usize = 200_000;

pub(crate) struct Inventory {
    storeroom: String,
    /// What is being counted.
    scope: String,
    reads: usize,
    best_reads: HashMap<ArcId, BestRead>,
    /// The reads that name no holding, each with its chip if its data did not come through.
    unmatched: Vec<(Finding, Option<String>)>,
    unmatched_digests: HashSet<[u8; 32]>,
    /// The chips whose data came through at least once.
    readable_chips: HashSet<String>,
}

/// The most telling read of a holding.
struct BestRead {
    evidence: Evidence,
    /// Where it was read, as closely as is known.
    at: String,
    source: String,
    note: Option<Box<Notice>>,
}

/// A reader also picks up the shelves next to it, so one read in the right place outweighs any in a wrong one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    Unplaced,
    Elsewhere,
    InPlace,
}

/// What one finding will be about.
pub(crate) struct Line(Subject);

enum Subject {
    Holding(ArcId, Option<BestRead>),
    Unmatched(Box<Finding>),
}

impl Inventory {
    pub(crate) fn of(place: &Place) -> Result<Self, Refusal> {
        Ok(Self {
            storeroom: tag::place(&place.storeroom, "").map_err(invalid)?,
            scope: tag::place(&place.storeroom, &place.shelf).map_err(invalid)?,
            reads: 0,
            best_reads: HashMap::default(),
            unmatched: Vec::new(),
            unmatched_digests: HashSet::default(),
            readable_chips: HashSet::default(),
        })
    }

    pub(crate) fn count(&mut self, discloser: &Discloser, caller: &Caller, reads: &[TagRead]) -> Result<(), Refusal> {
        self.reads += reads.len();
        if self.reads > READS {
            return Err(Kind::TooLarge.because(notice!(INVENTORY_TOO_MANY_READS, limit = READS)));
        }
        let mut viewer = Viewer::new(caller);
        for read in reads {
            let state = discloser.ledger.state();
            let mut identified = identify(&mut viewer, &state, read);
            if identified.tag.is_some() && !identified.chip.is_empty() {
                self.readable_chips.insert(identified.chip.clone());
            }
            let seen = identified.named.as_ref().ok().and_then(|arc| viewer.see(&state, *arc));
            match seen {
                Some(seen) if seen.visible.place => {
                    self.add_read(&seen, read, identified.note);
                    continue;
                }
                Some(_) => identified.named = Err((Sighting::Unknown, notice!(READ_PLACE_CLOSED))),
                None => {}
            }
            self.add_unmatched(identified, read)?;
        }
        Ok(())
    }

    /// What belongs in the place, by shelf; then what else was read there; then the reads that name nothing.
    pub(crate) fn close(self, discloser: &Discloser) -> Vec<Line> {
        let Inventory { scope, mut best_reads, unmatched, readable_chips, .. } = self;
        let expected: Vec<ArcId> = discloser.ledger.state().shelves().within(&scope).collect();
        let mut lines: Vec<_> =
            expected.into_iter().map(|arc| Subject::Holding(arc, best_reads.remove(&arc))).collect();
        // What was read on its own shelf, outside the place, is no part of this count.
        let mut others: Vec<_> = best_reads.into_iter().filter(|(_, it)| it.evidence != Evidence::InPlace).collect();
        others.sort_by_key(|(arc, _)| *arc);
        lines.extend(others.into_iter().map(|(arc, best_read)| Subject::Holding(arc, Some(best_read))));
        let unmatched =
            unmatched.into_iter().filter(|(_, chip)| chip.as_ref().is_none_or(|it| !readable_chips.contains(it)));
        lines.extend(unmatched.map(|(finding, _)| Subject::Unmatched(Box::new(finding))));
        lines.into_iter().map(Line).collect()
    }

    /// The findings that the caller may see. Reads the store, so it blocks.
    pub(crate) fn findings(discloser: &Discloser, caller: &Caller, lines: Vec<Line>) -> Result<Vec<Finding>, Refusal> {
        let (mut viewer, mut findings) = (Viewer::new(caller), Vec::with_capacity(lines.len()));
        for Line(subject) in lines {
            match subject {
                Subject::Unmatched(finding) => findings.push(*finding),
                Subject::Holding(arc, best_read) => findings.extend(finding(discloser, &mut viewer, arc, best_read)?),
            }
        }
        Ok(findings)
    }

    fn add_read(&mut self, seen: &Seen<'_>, read: &TagRead, mut note: Option<Notice>) {
        let mut shelf = None;
        if !read.shelf.is_empty() {
            match self.shelf(&read.shelf) {
                Ok(place) => shelf = Some(place),
                Err(cause) => note = Some(joined(notice!(READ_SHELF_INVALID, cause), note.as_ref())),
            }
        }
        let (evidence, at) = match shelf.filter(|shelf| !self.scope.starts_with(shelf)) {
            None => (Evidence::Unplaced, self.scope.clone()),
            Some(shelf) if seen.holding.place.starts_with(&shelf) => (Evidence::InPlace, shelf),
            Some(shelf) => (Evidence::Elsewhere, shelf),
        };
        if self.best_reads.get(&seen.arc).is_none_or(|earlier| earlier.evidence < evidence) {
            self.best_reads.insert(seen.arc, BestRead { evidence, at, source: source(read), note: note.map(Box::new) });
        }
    }

    /// A shelf may have its storeroom in front, with or without the archive's code.
    fn shelf(&self, text: &str) -> Result<String, Notice> {
        let (first, rest) = text.split_once('-').unwrap_or((text, ""));
        match first.trim().as_bytes() {
            [_, _, b'_', ..] => tag::place(first, rest),
            [letter, _, _] if letter.is_ascii_alphabetic() => tag::place(&[&self.storeroom[..3], first].concat(), rest),
            _ => tag::place(&self.storeroom, text),
        }
    }

    fn add_unmatched(&mut self, identified: Identified, read: &TagRead) -> Result<(), Refusal> {
        let content = match &identified.tag {
            Some(tag) => &tag.data[..tag.used_bytes as usize],
            None => read.data.as_bytes(),
        };
        if !self
            .unmatched_digests
            .insert(moid_proto::signing::hash(&[identified.chip.as_bytes(), b" ", content].concat()))
        {
            return Ok(());
        }
        if self.unmatched.len() == UNMATCHED_READS {
            return Err(Kind::TooLarge.because(notice!(INVENTORY_TOO_MANY_UNKNOWN, limit = UNMATCHED_READS)));
        }
        let failed_chip = identified.tag.is_none().then(|| identified.chip.clone());
        let mut finding = identified.into_finding(read);
        finding.tag = finding.tag.map(|tag| Tag { data: Vec::new(), ..tag });
        self.unmatched.push((finding, failed_chip));
        Ok(())
    }
}

/// The finding of a holding, if the caller may see its place.
fn finding(
    discloser: &Discloser,
    viewer: &mut Viewer<'_>,
    arc: ArcId,
    best_read: Option<BestRead>,
) -> Result<Option<Finding>, Refusal> {
    let state = discloser.ledger.state();
    let Some(seen) = viewer.see(&state, arc).filter(|seen| seen.visible.place) else { return Ok(None) };
    let Seen { holding, visible, .. } = seen;
    let is_out = visible.presence && !holding.in_house;
    let has_no_tag = visible.code && visible.carrier && holding.code.is_empty() && !holding.is_named_by_carrier();
    let (sighting, note) = match &best_read {
        None if is_out => (Sighting::OnLoan, None),
        None if has_no_tag => (Sighting::Missing, Some(notice!(HOLDING_MAKES_NO_TAG))),
        None => (Sighting::Missing, None),
        Some(_) if holding.place.is_empty() => (Sighting::Misplaced, Some(notice!(HOLDING_HAS_NO_SHELF))),
        Some(BestRead { at: place, note, .. }) if !holding.place.starts_with(place) => {
            let read = if is_out {
                notice!(LENT_HOLDING_READ_ELSEWHERE, place)
            } else {
                notice!(HOLDING_READ_ELSEWHERE, place)
            };
            (Sighting::Misplaced, Some(joined(read, note.as_deref())))
        }
        Some(BestRead { note, .. }) if is_out => {
            (Sighting::OnLoan, Some(joined(notice!(LENT_HOLDING_ON_SHELF), note.as_deref())))
        }
        Some(BestRead { note, .. }) => (Sighting::Found, note.as_deref().cloned()),
    };
    let untitled = viewer.holding(&state, arc);
    drop(state);
    let holding = if sighting == Sighting::Found && note.is_none() {
        untitled
    } else {
        Holdings::new(discloser).titled(viewer, arc)?
    };
    let source = best_read.map(|best_read| best_read.source).unwrap_or_default();
    if holding.is_none() {
        return Ok(None);
    }
    Ok(Some(with_note(Finding { sighting: sighting.into(), holding, source, ..Finding::default() }, note)))
}

fn joined(first: Notice, second: Option<&Notice>) -> Notice {
    match second {
        Some(also) => notice!(AND_ALSO, message = first, also),
        None => first,
    }
}
