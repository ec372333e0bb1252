//! Reading the index: which entries have a query's words, keys, area and period, and in whose visibility.

use std::collections::BTreeMap;

use foldhash::HashMap;
use tantivy::schema::{Field, IndexRecordOption};
use tantivy::{Result, Searcher, SegmentReader, Term};

use super::extents::Reach;
use super::index::{ENTRY_BITS, KEYED, TEXTS, TITLE};
use super::phrase::Phrase;
use super::progress::Indexed;
use crate::disclosure::hits::{Mark, mark};

/// Documents whose places are read at a time.
const STRIDE: usize = 1_024;

/// The index at one commit.
pub(super) struct Snapshot {
    pub(super) searcher: Searcher,
    /// By [`crate::disclosure::Discloser::id`]: only the logs whose fingerprints were found right.
    pub(super) logs: BTreeMap<u32, Indexed>,
}

/// What a search asks of the index. Without phrases it asks for every record within its reach.
#[derive(Default)]
pub(super) struct Terms {
    /// A record must have one of them. Only a search of the public view has several, as all that match add to the rank.
    pub(super) phrases: Vec<Phrase>,
    /// Or else one of the look-up keys that the query could be.
    pub(super) keys: Vec<String>,
    pub(super) reach: Reach,
}

impl Snapshot {
    /// For each log by its slot, the mark of each entry that matches. A log with no match has no marks.
    pub(super) fn marks(&self, terms: &Terms, with_closed: bool) -> Result<BTreeMap<u32, Vec<Mark>>> {
        let mut logs: Vec<_> = self.logs.values().map(|log| (log.slot, log.end, Vec::new())).collect();
        let (mut place, mut keys) = (0, vec![0; STRIDE]);
        for segment in self.searcher.segment_readers() {
            let marks = terms.marks_in(segment, with_closed)?;
            let places = segment.fast_fields().u64("key")?.values;
            for (start, marks) in (0..).step_by(STRIDE).zip(marks.chunks(STRIDE)) {
                if marks.iter().all(|mark| mark & mark::ANYONE == 0) {
                    continue;
                }
                places.get_range(start.into(), &mut keys[..marks.len()]);
                for ((document, mark), key) in (start..).zip(marks).zip(&keys) {
                    if mark & mark::ANYONE == 0 || segment.is_deleted(document) {
                        continue;
                    }
                    let (slot, entry) = slot_and_entry(*key);
                    if logs.get(place).is_none_or(|log| log.0 != slot) {
                        place = logs.iter().position(|log| log.0 == slot).unwrap_or(usize::MAX);
                    }
                    if let Some((_, end, marks)) = logs.get_mut(place).filter(|log| entry <= log.1) {
                        if marks.is_empty() {
                            *marks = vec![0; *end as usize + 1];
                        }
                        marks[entry as usize] = *mark;
                    }
                }
            }
        }
        Ok(logs.into_iter().map(|(slot, _, marks)| (slot, marks)).collect())
    }

    /// The entries of one log that have the term of a look-up key, each with its mark.
    pub(super) fn entries(&self, log: &Indexed, key: &str, with_closed: bool) -> Result<Vec<(u64, Mark)>> {
        let mut entries = Vec::new();
        for segment in self.searcher.segment_readers() {
            let mut found = Vec::new();
            visit_key(segment, key, with_closed, |document, mark| found.push((document, mark)))?;
            if found.is_empty() {
                continue;
            }
            let places = segment.fast_fields().u64("key")?.first_or_default_col(0);
            for (document, mark) in found.into_iter().filter(|(document, _)| !segment.is_deleted(*document)) {
                let (slot, entry) = slot_and_entry(places.get_val(document));
                entries.extend((slot == log.slot).then_some((entry, mark)));
            }
        }
        Ok(entries)
    }
}

impl Terms {
    pub(super) fn is_empty(&self) -> bool {
        self.phrases.is_empty() && !self.reach.is_set()
    }

    /// A mark for each document, or none at all if none matches.
    fn marks_in(&self, segment: &SegmentReader, with_closed: bool) -> Result<Vec<Mark>> {
        let documents = segment.max_doc() as usize;
        let mut marks = if self.phrases.is_empty() { vec![mark::ANYONE; documents] } else { Vec::new() };
        for phrase in &self.phrases {
            let found = marks_of(segment, phrase, with_closed)?;
            if marks.is_empty() {
                marks = found;
            } else {
                marks.iter_mut().zip(found).for_each(|(mark, found)| *mark |= found);
            }
        }
        for key in &self.keys {
            visit_key(segment, key, with_closed, |document, earned| {
                marks.resize(documents, 0);
                let mark = &mut marks[document as usize];
                *mark = (*mark | earned) & !mark::KEY | (*mark & mark::KEY).max(earned & mark::KEY);
            })?;
        }
        if !marks.is_empty() {
            self.reach.narrow(segment, with_closed, &mut marks)?;
        }
        Ok(marks)
    }
}

/// The same for one phrase. A mark for each document is faster than merging postings, as every hit has to be counted.
fn marks_of(segment: &SegmentReader, phrase: &Phrase, with_closed: bool) -> Result<Vec<Mark>> {
    let fields = (0..).map(Field::from_field_id).zip(TEXTS.map(|(_, earns)| earns));
    let fields: Vec<_> = fields.filter(|(_, earns)| with_closed || earns & mark::REDACTED != 0).collect();
    for need in &phrase.needs {
        let mut has_one = false;
        for (term, (field, _)) in need.iter().flat_map(|term| fields.iter().map(move |field| (term, field))) {
            has_one = has_one || segment.inverted_index(*field)?.doc_freq(&Term::from_field_text(*field, term))? > 0;
        }
        if !has_one {
            return Ok(Vec::new());
        }
    }
    let documents = segment.max_doc() as usize;
    let earned_by = |term: &str, fields: &[(Field, Mark)]| {
        let mut earned = vec![0; documents];
        for (field, earns) in fields {
            visit_term(segment, *field, term, |document| earned[document as usize] |= earns)?;
        }
        Result::Ok(earned)
    };
    let mut marks = vec![mark::ANYONE | mark::ALL_IN_TITLE | mark::UNCUT | mark::PHRASE_IN_TITLE; documents];
    // Neighbouring needs share a pair, so its postings are kept for the next.
    let mut held: HashMap<&str, Vec<Mark>> = HashMap::default();
    for need in &phrase.needs {
        held.retain(|term, _| need.iter().any(|it| it == term));
        for term in need {
            if !held.contains_key(term.as_str()) {
                let earned = earned_by(term, &fields)?;
                let keep = |earned: Mark| !mark::UNCUT | earned << mark::UNCUT_SHIFT;
                marks.iter_mut().zip(&earned).for_each(|(mark, earned)| *mark &= keep(*earned));
                held.insert(term, earned);
            }
        }
        let [one, other] = [&need[0], &need[need.len() - 1]].map(|term| &held[term.as_str()]);
        for (mark, earned) in marks.iter_mut().zip(one.iter().zip(other).map(|(one, other)| one | other)) {
            let in_title = if earned & mark::ALL_IN_TITLE == 0 { 0 } else { mark::SOME_IN_TITLE };
            *mark = *mark & (earned | !(mark::ANYONE | mark::ALL_IN_TITLE)) | in_title;
        }
    }
    for term in &phrase.order {
        let earned = earned_by(term, &[(TITLE, mark::PHRASE_IN_TITLE)])?;
        marks.iter_mut().zip(earned).for_each(|(mark, earned)| *mark &= !mark::PHRASE_IN_TITLE | earned);
    }
    visit_term(segment, TITLE, &phrase.whole, |document| marks[document as usize] |= mark::WHOLE_TITLE)?;
    marks.iter_mut().for_each(|mark| *mark = if *mark & mark::ANYONE == 0 { 0 } else { *mark });
    Ok(marks)
}

fn slot_and_entry(key: u64) -> (u32, u64) {
    ((key >> ENTRY_BITS) as u32, key & ((1 << ENTRY_BITS) - 1))
}

/// Visits each document that has the term of a look-up key, with the mark that this earns.
fn visit_key(segment: &SegmentReader, key: &str, with_closed: bool, mut visit: impl FnMut(u32, Mark)) -> Result<()> {
    let mut fields = KEYED.into_iter().filter(|(_, earns)| with_closed || earns & mark::REDACTED != 0);
    fields.try_for_each(|(field, earns)| visit_term(segment, Field::from_field_id(field), key, |it| visit(it, earns)))
}

fn visit_term(segment: &SegmentReader, field: Field, term: &str, mut visit: impl FnMut(u32)) -> Result<()> {
    let term = Term::from_field_text(field, term);
    let mut blocks = segment.inverted_index(field)?.read_block_postings(&term, IndexRecordOption::Basic)?;
    while let Some(blocks) = blocks.as_mut().filter(|blocks| !blocks.docs().is_empty()) {
        blocks.docs().iter().for_each(|document| visit(*document));
        blocks.advance();
    }
    Ok(())
}
