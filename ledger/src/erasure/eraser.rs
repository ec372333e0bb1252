//! One search of a log, from its first entry on, and what it would change in each entry.

use std::ops::{ControlFlow, Range};

use foldhash::HashSet;
use moid_metadata::erasure::{ERASED, Find, Spellings, masked_forms};
use moid_metadata::merge::Cells;
use moid_proto::log::{Erasure, Replacement, closed_part};
use moid_proto::{Prefix, ROOT, notice};
use prost::Message;

use super::layout::{Field, Kind, SOURCE};
use super::walk::{self, Edit};
use crate::live::Ledger;
use crate::log::{Entry, Facts, Part, Version, replacement};
use crate::state::{ArcId, Subject, subject_of};
use crate::store::{self, StoreError};

/// Characters on each side of a find that a finding quotes.
const CONTEXT: usize = 12;
/// An entry that has the value all over is reported by its first finds.
const FINDINGS: usize = 100;
/// In place of a hash: still a hash, of nothing that anyone will send.
pub(super) const NO_DIGEST: &[u8] = &[0; 16];
pub(super) const NO_CELL: &[u8] = &1_u32.to_le_bytes();

pub enum Erasable {
    Values(Vec<Spellings>),
    /// A dotted path, with all that is under it.
    Element(String),
}

pub struct Eraser {
    /// For an element, the texts that it has had, which are looked for in source documents.
    values: Vec<Spellings>,
    element: Option<String>,
    has_met_element: bool,
    /// The places of the values that have not been found so far.
    unmet: Vec<usize>,
    /// The one record that is searched, with its loans.
    record: Option<ArcId>,
    /// The last entry that has been examined.
    position: u64,
    /// The hashes of what has been found, which later entries may repeat without the text.
    digests: HashSet<Vec<u8>>,
    cells: HashSet<u64>,
}

/// An entry in which something was found.
pub struct Examined {
    /// As it will be.
    pub entry: Entry,
    /// The record that it is about, if any. For an entry without a version, `subject` names what it is about.
    pub arc: Option<ArcId>,
    pub subject: String,
    pub findings: Vec<Finding>,
    replacements: Vec<(Part, Replacement)>,
}

pub struct Finding {
    /// The name of a field and that name in Chinese; or an element's dotted path, and nothing.
    pub field: (String, &'static str),
    /// The text that was found, and the same with the words around it.
    pub spelling: String,
    pub context: String,
    pub kept: Option<Kept>,
    pub is_in_open_part: bool,
}

/// Why a find stays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kept {
    InName,
    InLonger,
}

/// What the fields of one entry have shown so far.
#[derive(Default)]
struct Found {
    findings: Vec<Finding>,
    /// What the open part may show in place of the finds in the closed one.
    masks: Vec<String>,
    is_in_open_part: bool,
}

impl Eraser {
    pub fn new(erasable: Erasable, record: Option<ArcId>) -> Self {
        let (values, element) = match erasable {
            Erasable::Values(values) => (values, None),
            Erasable::Element(path) => (Vec::new(), Some(path)),
        };
        let (digests, cells) = Default::default();
        Self {
            unmet: (0..values.len()).collect(),
            values,
            element,
            has_met_element: false,
            record,
            position: 0,
            digests,
            cells,
        }
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// Makes it search only the entries after this one.
    pub fn after(self, position: u64) -> Self {
        Self { position, ..self }
    }

    /// The places of the values that no entry so far has had.
    pub fn missing_values(&self) -> &[usize] {
        &self.unmet
    }

    /// The element to be erased, if no version so far has had it.
    pub fn missing_element(&self) -> Option<&str> {
        self.element.as_deref().filter(|_| !self.has_met_element)
    }

    /// Whether a text has anything that this erases.
    pub fn is_in(&self, text: &str) -> bool {
        self.finds_in(text).iter().any(|find| find.is_whole)
    }

    /// Goes on to the log's present end, unless `take` stops it. This reads the store, so it blocks.
    pub fn search(
        &mut self,
        ledger: &Ledger,
        mut take: impl FnMut(Examined) -> ControlFlow<()>,
    ) -> Result<(), StoreError> {
        let (numbers, record) =
            (self.position.saturating_add(1)..=ledger.state().position(), self.record.map(Subject::arc));
        let is_about = |record: Subject, number: u64| ledger.state().acts().subject(number) == record;
        // A source document may have had an element's text before the element did.
        if let Some(record) = record.filter(|_| self.element.is_some()) {
            for number in numbers.clone().filter(|number| is_about(record, *number)) {
                self.learn_from(&ledger.entry(number)?);
            }
        }
        let mut all = store::entries(ledger.store(), self.position.min(*numbers.end()));
        for number in numbers {
            let bytes = match record {
                None => all.next(),
                Some(record) => is_about(record, number).then(|| ledger.store().read(number)),
            };
            let examined = bytes.map(|bytes| self.examine(Entry::decode(number, bytes?)?)).transpose()?.flatten();
            self.position = number;
            if let Some(examined) = examined {
                let state = ledger.state();
                let arc = state.acts().subject(number).ordinal().and_then(|it| state.index().arcs_from(it).next());
                drop(state);
                if take(Examined { arc, ..examined }).is_break() {
                    break;
                }
            }
        }
        Ok(())
    }

    pub(super) fn examine(&mut self, entry: Entry) -> Result<Option<Examined>, StoreError> {
        let Some(examined) = self.cut(&entry)? else { return Ok(None) };
        self.unmet
            .retain(|value| examined.findings.iter().all(|it| self.values[*value].find_in(&it.spelling).is_empty()));
        if !examined.changes_text() || !entry.is_record() {
            return Ok(Some(examined));
        }
        let (old, new) = (Version::from_entry(entry.clone())?, Version::from_entry(examined.entry)?);
        self.digests
            .extend([old.request_digest, old.import_digest].map(Vec::from).into_iter().filter(|it| it != NO_DIGEST));
        let left = Cells::of(&new.description).prints();
        self.cells
            .extend(Cells::of(&old.description).prints().into_iter().filter(|it| left.binary_search(it).is_err()));
        self.cut(&entry)
    }

    fn cut(&self, entry: &Entry) -> Result<Option<Examined>, StoreError> {
        let (number, mut found, mut replacements) = (entry.header.number, Found::default(), Vec::new());
        for part in Part::BOTH {
            let bytes = part.of(&entry.stored).0;
            found.is_in_open_part = part == Part::Open;
            let splices = walk::splices(part, bytes, |field, path, bytes| self.edit(field, path, bytes, &mut found));
            let splices = splices.ok_or_else(|| StoreError::Damaged(notice!(ENTRY_UNDECODABLE, entry = number)))?;
            if !splices.is_empty() {
                replacements.push((part, replacement(number, bytes, splices)?));
            }
        }
        if found.findings.is_empty() && replacements.is_empty() {
            return Ok(None);
        }
        let mut stored = entry.stored.clone();
        for (part, replacement) in &replacements {
            part.replace(&mut stored, u64::MAX, replacement)?;
        }
        let is_own_application = matches!(entry.closed_fact(), Some(closed_part::Fact::Joining(_)));
        let subject = if is_own_application { entry.header.node.clone() } else { subject_of(entry) };
        let findings = found.findings;
        Ok(Some(Examined { entry: Entry::of(number, stored)?, arc: None, subject, findings, replacements }))
    }

    /// Notes the texts that the element has in this entry.
    pub(super) fn learn_from(&mut self, entry: &Entry) {
        for part in Part::BOTH {
            walk::splices(part, part.of(&entry.stored).0, |field, path, bytes| {
                if field.kind == Kind::Text && self.is_element(path) {
                    self.has_met_element = true;
                    let value = Spellings::of(&String::from_utf8_lossy(bytes)).ok();
                    self.values.extend(value.filter(|value| !self.values.contains(value)));
                }
                Edit::Replace(Vec::new())
            });
        }
    }

    fn is_element(&self, path: &[&str]) -> bool {
        let mut steps = path.iter();
        self.element.as_ref().is_some_and(|wanted| wanted.split('.').all(|step| steps.next() == Some(&step)))
    }

    fn edit(&self, field: &Field, path: &[&str], bytes: &[u8], found: &mut Found) -> Edit {
        let cuts = match field.kind {
            Kind::Digest => Vec::from_iter(self.digests.contains(bytes).then_some((0..bytes.len(), NO_DIGEST))),
            // The hash of a cell's texts is its lower half.
            Kind::Cells => (0..)
                .zip(bytes.as_chunks().0)
                .filter(|(_, cell)| self.cells.contains(&u64::from_le_bytes(**cell)))
                .map(|(place, _)| (8 * place..8 * place + NO_CELL.len(), NO_CELL))
                .collect(),
            _ => {
                let ranges = self.erased_in(field, path, str::from_utf8(bytes).unwrap_or_default(), found);
                if field.kind == Kind::Url && !ranges.is_empty() {
                    return Edit::Remove;
                }
                ranges.into_iter().map(|range| (range, ERASED.as_bytes())).collect()
            }
        };
        Edit::Replace(cuts)
    }

    /// The bytes of a text that go, in order.
    fn erased_in(&self, field: &Field, path: &[&str], text: &str, found: &mut Found) -> Vec<Range<usize>> {
        let finds = match &self.element {
            // A mask goes with its value. The mask of the mark is nothing to erase.
            Some(_) if self.is_element(path) && found.is_in_open_part && text.ends_with("**") => {
                return Vec::from_iter((!found.findings.is_empty()).then_some(0..text.len()));
            }
            Some(_) if field.kind == Kind::Text && self.is_element(path) && text != ERASED => {
                vec![Find { bytes: 0..text.len(), is_whole: true }]
            }
            Some(_) if field.names.0 != SOURCE => return Vec::new(),
            _ => self.finds_in(text),
        };
        let is_name =
            !matches!(field.kind, Kind::Text | Kind::Url) || text.starts_with(ROOT) && text.parse::<Prefix>().is_ok();
        let masks = found.masks.iter().filter(|_| !is_name).flat_map(|mask| text.match_indices(mask));
        let mut ranges: Vec<Range<usize>> = masks.map(|(start, mask)| start..start + mask.len()).collect();
        for Find { bytes, is_whole } in finds {
            let kept = if is_name { Some(Kept::InName) } else { (!is_whole).then_some(Kept::InLonger) };
            found.add(field, path, text, bytes.clone(), kept);
            ranges.extend(kept.is_none().then_some(bytes));
        }
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|next, range| {
            let overlaps = next.start < range.end;
            if overlaps {
                range.end = range.end.max(next.end);
            }
            overlaps
        });
        ranges
    }

    fn finds_in(&self, text: &str) -> Vec<Find> {
        self.values.iter().flat_map(|value| value.find_in(text)).collect()
    }
}

impl Found {
    fn add(&mut self, field: &Field, path: &[&str], text: &str, bytes: Range<usize>, kept: Option<Kept>) {
        if self.findings.iter().filter(|it| it.kept == kept).count() >= FINDINGS {
            return;
        }
        let start = text[..bytes.start].char_indices().rev().take(CONTEXT).last().map_or(0, |(start, _)| start);
        let end = text[bytes.end..].char_indices().nth(CONTEXT).map_or(text.len(), |(end, _)| bytes.end + end);
        let short = |text: &str| -> String {
            text.split_whitespace().collect::<Vec<_>>().join(" ").chars().take(100).collect()
        };
        let field = if path.is_empty() { (field.names.0.to_owned(), field.names.1) } else { (path.join("."), "") };
        if kept.is_none() {
            self.masks.extend(masked_forms(&text[bytes.clone()]));
        }
        let cut = |is_cut: bool| if is_cut { "…" } else { "" };
        let context = [cut(start > 0), &short(&text[start..end]), cut(end < text.len())].concat();
        let (spelling, is_in_open_part) = (short(&text[bytes]), self.is_in_open_part);
        self.findings.push(Finding { field, spelling, context, kept, is_in_open_part });
    }
}

impl Examined {
    /// Whether anything of the entry is replaced, be it only a hash.
    pub fn changes(&self) -> bool {
        !self.replacements.is_empty()
    }

    pub fn changes_open_part(&self) -> bool {
        self.replacements.iter().any(|(part, _)| *part == Part::Open)
    }

    pub fn changes_text(&self) -> bool {
        self.findings.iter().any(|finding| finding.kept.is_none())
    }

    /// The version that the entry will hold, if it holds one.
    pub fn version(&self) -> Result<Option<Version>, StoreError> {
        self.entry.is_record().then(|| Version::from_entry(self.entry.clone())).transpose()
    }

    /// About the room that it takes in memory, and in the log with a new version.
    pub fn bytes(&self) -> usize {
        self.entry.stored.encoded_len() + self.replacements.iter().map(|(_, it)| it.encoded_len()).sum::<usize>()
    }

    /// The entry of an erasure that changes all of these.
    pub fn facts(all: &[Self], erasure: Erasure) -> Facts {
        let replacements = all.iter().flat_map(|it| it.replacements.iter().cloned());
        Facts::erasure(Erasure { entries: all.len() as u32, ..erasure }, replacements)
    }
}
