//! The tantivy index: for each term, the log entries that have it. It stores no text, no positions and no
//! frequencies, so no statistic of closed values exists that could move a hit.

use std::path::Path;
use std::time::Duration;
use std::{fs, thread};

use moid_ledger::ArcId;
use tantivy::indexer::{IndexWriterOptions, LogMergePolicy, NoMergePolicy};
use tantivy::schema::{FAST, Field, IndexRecordOption, Schema, TextFieldIndexing, TextOptions};
use tantivy::{
    Index, IndexReader, IndexSettings, IndexWriter, ReloadPolicy, Result, Searcher, TantivyDocument, TantivyError, Term,
};

use super::files::Files;
use super::progress::{self, Progress};
use super::{extents, words};
use crate::disclosure::hits::{Mark, mark};
use crate::disclosure::texts::Texts;

const WRITER_BYTES: usize = 16 << 20;
/// Larger segments are not merged further, which bounds the time and memory of a merge.
const LARGEST_MERGED: usize = 100_000;
/// A key is a log's slot, followed by this many bits of an entry's number.
pub(super) const ENTRY_BITS: u32 = 40;

/// The fields, in the schema's order. A field of text has the mark that a term in it earns.
pub(super) const TEXTS: [(&str, Mark); 5] = [
    ("name", mark::ANYONE),
    ("title", mark::REDACTED | mark::PARTY | mark::OWNER | mark::ALL_IN_TITLE),
    ("open", mark::REDACTED | mark::PARTY | mark::OWNER),
    ("party", mark::PARTY | mark::OWNER),
    ("owner", mark::OWNER),
];
/// The fields of text that also hold the terms of look-up keys, each with the mark that such a term earns.
pub(super) const KEYED: [(u32, Mark); 3] =
    [(2, TEXTS[2].1 | mark::OPEN_KEY), (3, TEXTS[3].1 | mark::PARTY_KEY), (4, TEXTS[4].1 | mark::OWNER_KEY)];
/// The terms by which documents are deleted: of their profile, and of their record.
const HANDLES: Field = Field::from_field_id(5);
const KEY: Field = Field::from_field_id(6);
const FIRST_OF_EXTENTS: u32 = 7;
pub(super) const TITLE: Field = Field::from_field_id(1);

pub(super) struct Writer {
    writer: IndexWriter,
    reader: IndexReader,
    is_dirty: bool,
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
            if field == TITLE.field_id() {
                texts.iter().for_each(|title| words::of_title(title, &mut terms));
            }
            let keys = KEYED.iter().zip(keys).filter(|((keyed, _), _)| *keyed == field).flat_map(|(_, keys)| keys);
            keys.for_each(|key| terms.extend([&words::of_key(key), " "]));
            document.add_text(Field::from_field_id(field), &terms);
            bytes += terms.len();
        }
        document.add_text(HANDLES, record);
        document.add_text(HANDLES, format!("{slot}/{profile}"));
        document.add_u64(KEY, u64::from(slot) << ENTRY_BITS | entry);
        extents::put(&mut document, FIRST_OF_EXTENTS, &texts.extents);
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
    extents::add_fields(&mut schema);
    schema.build()
}
