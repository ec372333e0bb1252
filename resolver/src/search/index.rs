//! The tantivy index: for each term, the log entries that have it. It stores no text, no positions and no
//! frequencies, so no statistic of closed values exists that could move a hit.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;
use std::{fs, thread};

use moid_ledger::ArcId;
use tantivy::indexer::{IndexWriterOptions, LogMergePolicy, NoMergePolicy};
use tantivy::schema::{FAST, Field, IndexRecordOption, Schema, TextFieldIndexing, TextOptions};
use tantivy::{
    Index, IndexReader, IndexSettings, IndexWriter, ReloadPolicy, Result, Searcher, SegmentReader, TantivyDocument,
    TantivyError, Term,
};

use super::files::Files;
use super::progress::{self, Indexed, Progress};
use super::words;
use crate::disclosure::hits::mark;
use crate::disclosure::texts::Texts;

const WRITER_BYTES: usize = 16 << 20;
/// Larger segments are not merged further, which bounds the time and memory of a merge.
const LARGEST_MERGED: usize = 100_000;
/// A key is a log's slot, followed by this many bits of an entry's number.
const ENTRY_BITS: u32 = 40;

/// The fields, in the schema's order. A field of text has the mark that a term in it earns.
const TEXTS: [(&str, u8); 5] = [
    ("name", mark::ANYONE),
    ("title", mark::REDACTED | mark::PARTY | mark::OWNER | mark::ALL_IN_TITLE),
    ("open", mark::REDACTED | mark::PARTY | mark::OWNER),
    ("party", mark::PARTY | mark::OWNER),
    ("owner", mark::OWNER),
];
/// The fields of text that also hold the terms of look-up keys, each with the mark that such a term earns.
const KEYED: [(u32, u8); 3] =
    [(2, TEXTS[2].1 | mark::OPEN_KEY), (3, TEXTS[3].1 | mark::PARTY_KEY), (4, TEXTS[4].1 | mark::OWNER_KEY)];
/// The terms by which documents are deleted: of their profile, and of their record.
const HANDLES: Field = Field::from_field_id(5);
const KEY: Field = Field::from_field_id(6);

pub(super) struct Writer {
    writer: IndexWriter,
    reader: IndexReader,
    is_dirty: bool,
}

/// The index at one commit.
pub(super) struct Snapshot {
    pub(super) searcher: Searcher,
    /// By [`crate::disclosure::Discloser::id`]: only the logs whose fingerprints were found right.
    pub(super) logs: BTreeMap<u32, Indexed>,
}

impl Writer {
    /// Checks every file, and fails if any is damaged.
    pub(super) fn open(folder: &Path) -> Result<(Self, Progress)> {
        let damaged = |cause: &str| TantivyError::InvalidArgument(cause.to_owned());
        if !Index::open_in_dir(folder)?.validate_checksum()?.is_empty() {
            return Err(damaged("a file does not match its checksum"));
        }
        let index = Index::open(Files::open(folder)?)?;
        let progress = index.load_metas()?.payload.as_deref().and_then(Progress::parse);
        let progress =
            progress.filter(|_| index.schema() == schema()).ok_or_else(|| damaged("it has another format"))?;
        Ok((Self::of(&index)?, progress))
    }

    /// Replaces whatever the folder holds with an empty index.
    pub(super) fn create(folder: &Path) -> Result<(Self, Progress)> {
        if folder.exists() {
            fs::remove_dir_all(folder)?;
        }
        fs::create_dir(folder)?;
        let settings = IndexSettings { docstore_compress_dedicated_thread: false, ..IndexSettings::default() };
        let index = Index::create(Files::open(folder)?, schema(), settings)?;
        Ok((Self { is_dirty: true, ..Self::of(&index)? }, Progress::new()))
    }

    fn of(index: &Index) -> Result<Self> {
        let options = IndexWriterOptions::builder().memory_budget_per_thread(WRITER_BYTES).num_merge_threads(1);
        let writer = index.writer_with_options(options.build())?;
        writer.set_merge_policy(usual_merges());
        let reader = index.reader_builder().reload_policy(ReloadPolicy::Manual).try_into()?;
        Ok(Self { writer, reader, is_dirty: false })
    }

    /// Adds a record in place of its earlier version, and gives the bytes that this queued.
    pub(super) fn put(&mut self, slot: u32, entry: u64, arc: ArcId, profile: &str, texts: &Texts) -> Result<usize> {
        let record = handle(slot, arc);
        if !texts.is_first_version {
            self.writer.delete_term(Term::from_field_text(HANDLES, &record));
        }
        let name: Vec<String> = texts.moid.below_root().map(str::to_owned).collect();
        let (mut document, mut terms, mut bytes) = (TantivyDocument::new(), String::new(), 0);
        let keys = &texts.keys;
        for (field, texts) in (0..).zip([&name, &texts.titles, &texts.open, &texts.party, &texts.owner]) {
            terms.clear();
            texts.iter().for_each(|text| words::of_text(text, &mut terms));
            let keys = KEYED.iter().zip(keys).filter(|((keyed, _), _)| *keyed == field).flat_map(|(_, keys)| keys);
            keys.for_each(|key| terms.extend([&words::of_key(key), " "]));
            document.add_text(Field::from_field_id(field), &terms);
            bytes += terms.len();
        }
        document.add_text(HANDLES, record);
        document.add_text(HANDLES, format!("{slot}/{profile}"));
        document.add_u64(KEY, u64::from(slot) << ENTRY_BITS | entry);
        self.is_dirty = true;
        self.writer.add_document(document).map(|_| bytes)
    }

    /// Deletes the records that one log has of a profile.
    pub(super) fn forget(&mut self, slot: u32, profile: &str) {
        self.writer.delete_term(Term::from_field_text(HANDLES, &format!("{slot}/{profile}")));
        self.is_dirty = true;
    }

    /// Deletes the record at an arc, if there is one.
    pub(super) fn remove(&mut self, slot: u32, arc: ArcId) {
        self.writer.delete_term(Term::from_field_text(HANDLES, &handle(slot, arc)));
        self.is_dirty = true;
    }

    /// Writes each segment that has deleted records again, as it keeps their terms until then. The caller has committed,
    /// and commits again.
    pub(super) fn purge(&mut self) -> Result<()> {
        self.writer.set_merge_policy(Box::new(NoMergePolicy));
        let mut failures = 0;
        loop {
            let segments = self.writer.index().searchable_segment_metas()?;
            let Some(segment) = segments.into_iter().find(|it| it.has_deletes()).map(|it| it.id()) else { break };
            match self.writer.merge(&[segment]).wait() {
                Ok(_) => {}
                // An earlier merge may be about to replace it.
                Err(_) if failures < 10 => {
                    failures += 1;
                    thread::sleep(Duration::from_millis(100));
                }
                Err(error) => return Err(error),
            }
        }
        self.writer.set_merge_policy(usual_merges());
        self.is_dirty = true;
        self.reader.reload()?;
        self.writer.garbage_collect_files().wait().map(drop)
    }

    /// Commits any change. The searcher also has the merges that have ended.
    pub(super) fn commit(&mut self, progress: &Progress) -> Result<Searcher> {
        if std::mem::take(&mut self.is_dirty) {
            let mut commit = self.writer.prepare_commit()?;
            commit.set_payload(&progress::to_text(progress));
            commit.commit()?;
        }
        self.reader.reload()?;
        Ok(self.reader.searcher())
    }

    /// Whether a merge has replaced segments that searches still read.
    pub(super) fn has_merged(&self) -> Result<bool> {
        let searcher = self.reader.searcher();
        Ok(self
            .writer
            .index()
            .searchable_segment_ids()?
            .iter()
            .any(|it| !searcher.generation().segments().contains_key(it)))
    }

    /// Waits until no thread writes to the folder.
    pub(super) fn close(self) {
        self.writer.wait_merging_threads().ok();
    }
}

impl Snapshot {
    /// For each log by its slot, the mark of each entry that has all the terms or any of the keys. A log with no match
    /// may be left out.
    pub(super) fn marks(&self, terms: &[String], keys: &[String], with_closed: bool) -> Result<BTreeMap<u32, Vec<u8>>> {
        let mut logs: Vec<_> = self.logs.values().map(|log| (log.slot, log.end, Vec::new())).collect();
        let mut place = 0;
        for segment in self.searcher.segment_readers() {
            let mut marks = marks_in(segment, terms, with_closed)?;
            for key in keys {
                visit_key(segment, key, with_closed, |document, earned| {
                    marks.resize(segment.max_doc() as usize, 0);
                    let mark = &mut marks[document as usize];
                    *mark = (*mark | earned) & !mark::KEY | (*mark & mark::KEY).max(earned & mark::KEY);
                })?;
            }
            let places = segment.fast_fields().u64("key")?.first_or_default_col(0);
            for (document, mark) in (0..).zip(marks).filter(|(it, mark)| *mark != 0 && !segment.is_deleted(*it)) {
                let (slot, entry) = slot_and_entry(places.get_val(document));
                if logs.get(place).is_none_or(|log| log.0 != slot) {
                    place = logs.iter().position(|log| log.0 == slot).unwrap_or(usize::MAX);
                }
                if let Some((_, end, marks)) = logs.get_mut(place).filter(|log| entry <= log.1) {
                    if marks.is_empty() {
                        *marks = vec![0; *end as usize + 1];
                    }
                    marks[entry as usize] = mark;
                }
            }
        }
        Ok(logs.into_iter().map(|(slot, _, marks)| (slot, marks)).collect())
    }

    /// The entries of one log that have the term of a look-up key, each with its mark.
    pub(super) fn entries(&self, log: &Indexed, key: &str, with_closed: bool) -> Result<Vec<(u64, u8)>> {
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

fn usual_merges() -> Box<LogMergePolicy> {
    let mut merges = LogMergePolicy::default();
    merges.set_min_layer_size(100);
    merges.set_max_docs_before_merge(LARGEST_MERGED);
    merges.set_del_docs_ratio_before_merge(0.3);
    Box::new(merges)
}

/// The term by which a record is deleted.
fn handle(slot: u32, arc: ArcId) -> String {
    format!("{slot}#{}", arc.ordinal())
}

fn slot_and_entry(key: u64) -> (u32, u64) {
    ((key >> ENTRY_BITS) as u32, key & ((1 << ENTRY_BITS) - 1))
}

/// Visits each document that has the term of a look-up key, with the mark that this earns.
fn visit_key(segment: &SegmentReader, key: &str, with_closed: bool, mut visit: impl FnMut(u32, u8)) -> Result<()> {
    for (field, earns) in KEYED.into_iter().filter(|(_, earns)| with_closed || earns & mark::REDACTED != 0) {
        let field = Field::from_field_id(field);
        let index = segment.inverted_index(field)?;
        let mut blocks = index.read_block_postings(&Term::from_field_text(field, key), IndexRecordOption::Basic)?;
        while let Some(blocks) = blocks.as_mut().filter(|blocks| !blocks.docs().is_empty()) {
            blocks.docs().iter().for_each(|document| visit(*document, earns));
            blocks.advance();
        }
    }
    Ok(())
}

/// A mark for each document, or none at all if the segment lacks a term. A byte for each is faster than merging
/// postings, as every hit has to be counted anyway.
fn marks_in(segment: &SegmentReader, terms: &[String], with_closed: bool) -> Result<Vec<u8>> {
    let fields = (0..).zip(TEXTS).filter(|(_, (_, earns))| with_closed || earns & mark::REDACTED != 0);
    let mut places = Vec::new();
    for term in terms {
        let mut found = Vec::new();
        for (field, (_, earns)) in fields.clone() {
            let (term, field) = (Term::from_field_text(Field::from_field_id(field), term), Field::from_field_id(field));
            let index = segment.inverted_index(field)?;
            found.extend(index.get_term_info(&term)?.map(|info| (index, info, earns)));
        }
        if found.is_empty() {
            return Ok(Vec::new());
        }
        places.push(found);
    }
    let documents = segment.max_doc() as usize;
    let (mut marks, mut earned) = (vec![mark::ANYONE | mark::ALL_IN_TITLE; documents], vec![0; documents]);
    for found in places {
        for (index, info, earns) in found {
            let mut blocks = index.read_block_postings_from_terminfo(&info, IndexRecordOption::Basic)?;
            while !blocks.docs().is_empty() {
                blocks.docs().iter().for_each(|document| earned[*document as usize] |= earns);
                blocks.advance();
            }
        }
        for (mark, earned) in marks.iter_mut().zip(&mut earned) {
            let in_title = if *earned & mark::ALL_IN_TITLE == 0 { 0 } else { mark::SOME_IN_TITLE };
            *mark = *mark & (std::mem::take(earned) | mark::SOME_IN_TITLE) | in_title;
        }
    }
    marks.iter_mut().for_each(|mark| *mark = if *mark & mark::ANYONE == 0 { 0 } else { *mark });
    Ok(marks)
}

fn schema() -> Schema {
    let options = |tokenizer| {
        let indexing = TextFieldIndexing::default().set_tokenizer(tokenizer).set_fieldnorms(false);
        TextOptions::default().set_indexing_options(indexing.set_index_option(IndexRecordOption::Basic))
    };
    let mut schema = Schema::builder();
    for (name, _) in TEXTS {
        schema.add_text_field(name, options("whitespace"));
    }
    schema.add_text_field("handles", options("raw"));
    schema.add_u64_field("key", FAST);
    schema.build()
}
