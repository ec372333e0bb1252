//! Counting a storeroom or a shelf (QX/T 656, 6 e). Each holding that belongs there or was read there gets one
//! finding, however often it was read, and so does each distinct read that names no holding.

use foldhash::{HashMap, HashSet};
use moid_ledger::{ArcId, Caller};
use moid_metadata::tag;
use moid_proto::v1::{Finding, Place, Sighting, Tag, TagRead};
use moid_proto::{Kind, Refusal};

use super::identify::{Identified, source};
use super::viewer::{Seen, Viewer};
use super::{Discloser, invalid};

const READS: usize = 1_000_000;
const STRAYS: usize = 200_000;

pub(crate) struct Inventory {
    storeroom: String,
    /// What is being counted.
    scope: String,
    reads: usize,
    sighted: HashMap<ArcId, Sighted>,
    /// The reads that name no holding, each with its chip if its data did not come through.
    strays: Vec<(Finding, Option<String>)>,
    stray_reads: HashSet<[u8; 32]>,
    /// The chips whose data came through at least once.
    sound_chips: HashSet<String>,
}

/// The most telling read of a holding.
struct Sighted {
    evidence: Evidence,
    /// Where it was read, as closely as is known.
    at: String,
    source: String,
    note: String,
}

/// A reader also picks up the shelves next to it, so one read in the right place outweighs any in a wrong one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    Unplaced,
    Astray,
    AtHome,
}

/// One finding to be.
pub(crate) struct Line(Subject);

enum Subject {
    Holding(ArcId, Option<Sighted>),
    Stray(Box<Finding>),
}

impl Inventory {
    pub(crate) fn of(place: &Place) -> Result<Self, Refusal> {
        Ok(Self {
            storeroom: tag::place(&place.storeroom, "").map_err(invalid)?,
            scope: tag::place(&place.storeroom, &place.shelf).map_err(invalid)?,
            reads: 0,
            sighted: HashMap::default(),
            strays: Vec::new(),
            stray_reads: HashSet::default(),
            sound_chips: HashSet::default(),
        })
    }

    fn visibility(&mut self, seen: &Seen<'_>, read: &TagRead, mut note: String) {
        let shelf = (!read.shelf.is_empty()).then(|| self.shelf(&read.shelf)).transpose().unwrap_or_else(|error| {
            note = joined(&format!("the shelf that it was read on is not understood: {error}"), &note);
            None
        });
        let (evidence, at) = match shelf.filter(|shelf| !self.scope.starts_with(shelf)) {
            None => (Evidence::Unplaced, self.scope.clone()),
            Some(shelf) if seen.holding.place.starts_with(&shelf) => (Evidence::AtHome, shelf),
            Some(shelf) => (Evidence::Astray, shelf),
        };
        if self.sighted.get(&seen.arc).is_none_or(|earlier| earlier.evidence < evidence) {
            self.sighted.insert(seen.arc, Sighted { evidence, at, source: source(read), note });
        }
    }

    /// A shelf may have its storeroom in front, with or without the archive's code.
    fn shelf(&self, text: &str) -> Result<String, moid_proto::Notice> {
        let (first, rest) = text.split_once('-').unwrap_or((text, ""));
        match first.trim().as_bytes() {
            [_, _, b'_', ..] => tag::place(first, rest),
            [letter, _, _] if letter.is_ascii_alphabetic() => tag::place(&[&self.storeroom[..3], first].concat(), rest),
            _ => tag::place(&self.storeroom, text),
        }
    }

    fn stray(&mut self, identified: Identified, read: &TagRead) -> Result<(), Refusal> {
        let content = match &identified.tag {
            Some(tag) => &tag.data[..tag.used_bytes as usize],
            None => read.data.as_bytes(),
        };
        if !self.stray_reads.insert(moid_proto::signing::sha256(&[identified.chip.as_bytes(), b" ", content].concat()))
        {
            return Ok(());
        } else if self.strays.len() == STRAYS {
            let message = format!("more than {STRAYS} different reads name no record; check the files and the token");
            return Err(Kind::TooLarge.because(message));
        }
        let failed_chip = identified.tag.is_none().then(|| identified.chip.clone());
        let mut finding = identified.into_finding(read);
        finding.tag = finding.tag.map(|tag| Tag { data: Vec::new(), ..tag });
        self.strays.push((finding, failed_chip));
        Ok(())
    }
}

impl Discloser {
    pub(crate) fn count(&self, caller: &Caller, inventory: &mut Inventory, reads: &[TagRead]) -> Result<(), Refusal> {
        inventory.reads += reads.len();
        if inventory.reads > READS {
            return Err(Kind::TooLarge.because(format!("an inventory takes at most {READS} reads; count by zone")));
        }
        let mut viewer = Viewer::new(caller);
        for read in reads {
            let state = self.ledger.state();
            let mut identified = viewer.identify(&state, read);
            if identified.tag.is_some() && !identified.chip.is_empty() {
                inventory.sound_chips.insert(identified.chip.clone());
            }
            let seen = identified.named.as_ref().ok().and_then(|arc| viewer.see(&state, *arc));
            match seen {
                Some(seen) if seen.visible.place => {
                    inventory.visibility(&seen, read, identified.note);
                    continue;
                }
                Some(_) => identified.named = Err((Sighting::Unknown, "its record's place is closed to you".into())),
                None => {}
            }
            inventory.stray(identified, read)?;
        }
        Ok(())
    }

    /// What belongs in the place, by shelf; then what else was read there; then the reads that name nothing.
    pub(crate) fn close(&self, inventory: Inventory) -> Vec<Line> {
        let Inventory { scope, mut sighted, strays, sound_chips, .. } = inventory;
        let expected: Vec<ArcId> = self.ledger.state().shelves().within(&scope).collect();
        let mut lines: Vec<_> = expected.into_iter().map(|arc| Subject::Holding(arc, sighted.remove(&arc))).collect();
        // What was read on its own shelf, outside the place, is no part of this count.
        let mut others: Vec<_> = sighted.into_iter().filter(|(_, it)| it.evidence != Evidence::AtHome).collect();
        others.sort_by_key(|(arc, _)| *arc);
        lines.extend(others.into_iter().map(|(arc, sighted)| Subject::Holding(arc, Some(sighted))));
        let strays = strays.into_iter().filter(|(_, chip)| chip.as_ref().is_none_or(|it| !sound_chips.contains(it)));
        lines.extend(strays.map(|(finding, _)| Subject::Stray(Box::new(finding))));
        lines.into_iter().map(Line).collect()
    }

    /// The findings that the caller may see. Reads the store, so it blocks.
    pub(crate) fn findings(&self, caller: &Caller, lines: Vec<Line>) -> Result<Vec<Finding>, Refusal> {
        let (mut viewer, mut findings) = (Viewer::new(caller), Vec::with_capacity(lines.len()));
        for Line(subject) in lines {
            match subject {
                Subject::Stray(finding) => findings.push(*finding),
                Subject::Holding(arc, sighted) => findings.extend(self.judged(&mut viewer, arc, sighted)?),
            }
        }
        Ok(findings)
    }

    fn judged(
        &self,
        viewer: &mut Viewer<'_>,
        arc: ArcId,
        sighted: Option<Sighted>,
    ) -> Result<Option<Finding>, Refusal> {
        let state = self.ledger.state();
        let Some(seen) = viewer.see(&state, arc).filter(|seen| seen.visible.place) else { return Ok(None) };
        let Seen { holding, visible, .. } = seen;
        let is_out = visible.presence && !holding.in_house;
        let has_no_tag = visible.code && visible.carrier && holding.code.is_empty() && !holding.is_named_by_carrier();
        let (sighting, note) = match &sighted {
            None if is_out => (Sighting::OnLoan, String::new()),
            None if has_no_tag => (Sighting::Missing, "its record makes no tag; `moid tag encode` says why".into()),
            None => (Sighting::Missing, String::new()),
            Some(_) if holding.place.is_empty() => {
                (Sighting::Misplaced, "its record gives no shelf; `moid tag encode` says why".into())
            }
            Some(Sighted { at, note, .. }) if !holding.place.starts_with(at) => {
                let out = if is_out { ", though it is on loan" } else { "" };
                (Sighting::Misplaced, joined(&format!("it was read in {at}{out}"), note))
            }
            Some(Sighted { note, .. }) if is_out => (Sighting::OnLoan, joined("it was read on its shelf", note)),
            Some(Sighted { note, .. }) => (Sighting::Found, note.clone()),
        };
        let untitled = viewer.holding(&state, arc);
        drop(state);
        let holding = if sighting == Sighting::Found && note.is_empty() { untitled } else { self.titled(viewer, arc)? };
        let source = sighted.map(|sighted| sighted.source).unwrap_or_default();
        Ok(holding.map(|it| Finding {
            notice: None,
            sighting: sighting.into(),
            holding: Some(it),
            tag: None,
            source,
            note,
        }))
    }
}

fn joined(first: &str, second: &str) -> String {
    if second.is_empty() { first.to_owned() } else { format!("{first}; {second}") }
}
