//! An import: each row finds its record and is merged into it, or makes a new one.

mod bases;
mod create;
mod duplicates;
mod orphans;
mod update;

use std::sync::Arc;

use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use moid_ledger::{Caller, Key, Ledger, blocking};
use moid_metadata::merge::{is_serial, short_hash};
use moid_metadata::read::own_moid;
use moid_proto::log::{BatchStart, Given};
use moid_proto::notice::codes;
use moid_proto::v1::{
    BatchKind, BatchLine, Columns, Description, ImportOptions, ImportRequest, ImportRow, Outcome, Standing,
};
use moid_proto::{Kind, Moid, Prefix, Refusal, limits, notice};
use prost::Message;

use self::duplicates::Duplicates;
use self::orphans::Orphans;
use super::run::{Chunk, Driver, Step, Work, ended};
use crate::input::{digest, own_arc, scoped_key};
use crate::records::{self, DEFAULT_PROFILE, latest_profile};

const ROWS: usize = 1_000;
/// What the log keeps of an import's options.
const SOURCE_CHARACTERS: usize = 500;
const READING_BYTES: usize = 64 << 10;

struct Import {
    options: ImportOptions,
    under: Prefix,
    duplicates: Arc<Duplicates>,
    /// None once no parent can come any more.
    orphans: Option<Orphans>,
    /// Those of the last row that had any, with their hash.
    columns: (Arc<Columns>, u32),
}

/// A row that describes a record.
#[derive(Clone)]
struct Row {
    named: Option<Moid>,
    /// As the file's reader made it, and as the log holds it.
    key: String,
    scoped_key: Option<Key>,
    description: Description,
    columns: Arc<Columns>,
    gaps: Vec<String>,
    standing: Standing,
    /// How the record will know this row's source. It has no values yet.
    source: Given,
}

pub(super) async fn run(
    driver: Driver,
    mut requests: BoxStream<'static, Result<ImportRequest, Refusal>>,
) -> Result<(), Refusal> {
    let (caller, ledger) = (driver.caller()?, driver.ledger().clone());
    let Some(mut first) = requests.try_next().await? else { return Ok(()) };
    let mut options = first.options.take().ok_or_else(|| Kind::Malformed.because(notice!(IMPORT_WITHOUT_OPTIONS)))?;
    let under: Prefix = options.under.parse()?;
    own_arc(&ledger.state(), &under)?;
    let start = BatchStart {
        kind: BatchKind::Import.into(),
        prefix: under.to_string(),
        source: Some(notice!(BATCH_OF_FILES, files = source_names(&options.source))),
        reading: options.reading.take().filter(|reading| reading.encoded_len() <= READING_BYTES),
        ..BatchStart::default()
    };
    let duplicates = Arc::new(Duplicates::new(Arc::clone(&ledger), caller.clone(), under.clone()));
    let (batch, orphans, columns) = (options.batch.unwrap_or_default(), Some(Orphans::default()), Default::default());
    let import = Import { options, under: under.clone(), duplicates: Arc::clone(&duplicates), orphans, columns };
    let run = driver.begin(start, batch, import)?;

    let position = run.plan().position;
    let prepare = |ImportRequest { rows, thousandths, .. }| {
        let duplicates =
            (!duplicates.is_ready() && may_mint(&ledger, &caller, &under, &rows)).then(|| duplicates.clone());
        async move {
            not_too_many(rows.len())?;
            if let Some(duplicates) = duplicates {
                blocking(move || duplicates.prepare(position)).await?;
            }
            Ok(Chunk { items: rows, thousandths })
        }
    };
    run.decide(stream::iter([Ok(first)]).chain(requests).and_then(prepare)).await?;

    // In rounds, a generation each. A round that finds no parent is followed by one in which the rest fail.
    let mut before = usize::MAX;
    while let Some(waiting) = run.with_work(|import| import.orphans.take()).filter(|it| it.count() > 0) {
        let goes_on = waiting.count() < std::mem::replace(&mut before, waiting.count());
        run.with_work(|import| import.orphans = goes_on.then(Orphans::default));
        run.decide(stream::iter(waiting.into_chunks()?)).await?;
    }
    Ok(())
}

/// What the log keeps of the names of an import's files.
pub(super) fn source_names(source: &str) -> String {
    source.chars().filter(|c| !c.is_control()).take(SOURCE_CHARACTERS).collect()
}

/// Refuses a request with too many rows.
pub(super) fn not_too_many(count: usize) -> Result<(), Refusal> {
    if count > ROWS {
        return Err(Kind::TooLarge.because(notice!(REGISTER_BATCH_TOO_LARGE, count, limit = ROWS)));
    }
    Ok(())
}

/// Whether the search for duplicates will be needed, which must not be made ready on the writer's thread.
fn may_mint(ledger: &Ledger, caller: &Caller, under: &Prefix, rows: &[ImportRow]) -> bool {
    let state = ledger.state();
    let organisation = caller.as_member().map_or("", |member| state.directory().key_scope(member));
    let is_live = |key| {
        state
            .imported(&key)
            .and_then(|arc| state.index().record(arc))
            .is_some_and(|it| it.state() != moid_proto::v1::State::Withdrawn)
    };
    let is_known = |row: &ImportRow| {
        scoped_key("import", organisation, under.as_str(), &row.key).is_ok_and(|key| key.is_some_and(is_live))
    };
    rows.iter().any(|row| row.description.is_some() && row.moid.is_empty() && !is_known(row))
}

impl Work for Import {
    type Item = ImportRow;

    fn decide(&mut self, step: &mut Step<'_>, mut row: ImportRow) -> Result<Option<BatchLine>, Refusal> {
        if let Some(columns) = row.columns.take() {
            let whole = if columns.whole { "whole" } else { "" };
            let hash = short_hash(columns.cells.iter().map(String::as_str).chain([whole]));
            self.columns = (Arc::new(columns), hash);
        }
        let id = row.key.strip_prefix("id:").unwrap_or_default().chars().take(200).collect();
        let mut line = BatchLine { place: row.place.clone(), id, ..BatchLine::default() };
        if row.fault.is_some() {
            return Ok(Some(BatchLine { fault: row.fault, ..line }));
        } else if let Some(reason) = row.skipped {
            return Ok(Some(BatchLine { outcome: Outcome::Skipped.into(), notices: vec![reason], ..line }));
        }
        let names_parent = |description: &Description| {
            latest_profile(step.writer, description)
                .is_ok_and(|profile| profile.parent(&description.metadata).is_some())
        };
        let child = (self.orphans.is_some() && row.description.as_ref().is_some_and(names_parent)).then(|| row.clone());
        let decided = self.row(step, row).and_then(|row| self.settle(step, row, &mut line));
        let lacks_parent = |refusal: &Refusal| refusal.faults().iter().any(|fault| codes::PARENT_NOT_FOUND.is(fault));
        if let (Some(child), Some(orphans)) = (child, &mut self.orphans)
            && decided.as_ref().is_err_and(lacks_parent)
        {
            orphans.push(&ImportRow { columns: Some(Columns::clone(&self.columns.0)), ..child })?;
            return Ok(None);
        }
        // A name that only the rehearsal has minted means nothing.
        if step.plan.options.dry_run && self.is_only_rehearsed(step, &line) {
            line.moid.clear();
        }
        Ok(Some(ended(line, decided)))
    }
}

impl Import {
    fn row(&self, step: &Step<'_>, row: ImportRow) -> Result<Row, Refusal> {
        let ImportRow { place, description, moid, key, gaps, standing, .. } = row;
        let named = own_moid(Some(moid).filter(|moid| !moid.is_empty()), Some(&self.under));
        let named = named.map_err(|fault| Kind::Malformed.because(fault))?;
        let member = step.caller.writer_at(named.as_deref().unwrap_or(&self.under))?;
        let (mut description, standing) = (description.unwrap_or_default(), standing.unwrap_or_default());
        if let Some(excess) = limits::exceeded_by(&description) {
            return Err(Kind::TooLarge.because(excess));
        } else if description.profile.is_empty() {
            DEFAULT_PROFILE.clone_into(&mut description.profile);
        }
        let organisation = step.writer.ledger.state().directory().key_scope(member).to_owned();
        let (columns, scope) = (Arc::clone(&self.columns.0), [&*organisation, self.under.as_str()]);
        let scoped_key = scoped_key("import", scope[0], scope[1], &key)?;
        // Each copy of an export is a source of its own.
        let file = place.as_ref().and_then(|place| place.file.rsplit('/').next()).filter(|file| !file.is_empty());
        let file = file.unwrap_or(&self.options.source);
        let stamp = || short_hash([&*format!("{} {}", standing.version, standing.updated_ms), &member.token_id, file]);
        let has_real_id = key.starts_with("id:") && !is_serial(&columns.id_column);
        let source = Given {
            columns: self.columns.1,
            stamp: if standing.version == 0 { 0 } else { stamp() },
            id_column: if has_real_id { short_hash([scope[0], scope[1], &columns.id_column]) } else { 0 },
            keyed: named.is_none(),
            ..Given::default()
        };
        Ok(Row { named, key, scoped_key, description, columns, gaps, standing, source })
    }

    fn settle(&self, step: &mut Step<'_>, row: Row, line: &mut BatchLine) -> Result<(), Refusal> {
        let dry_run = step.plan.options.dry_run;
        let existing = match (&row.named, row.scoped_key) {
            (Some(moid), _) => records::is_taken(step.writer, step.caller, moid, dry_run)?.then(|| moid.clone()),
            (None, Some(key)) => records::imported_as(step.writer, key)?,
            (None, None) => None,
        };
        let current = existing.map(|moid| step.load(moid, line));
        let Some(current) = current.transpose()?.filter(|current| !current.version.undone) else {
            line.moid.clear();
            return self.create(step, row, line);
        };
        let is_key_free = match row.scoped_key.filter(|_| row.named.is_some()) {
            Some(key) => records::imported_as(step.writer, key)?.is_none(),
            None => false,
        };
        self.update(step, current, row, is_key_free, line)
    }

    fn is_only_rehearsed(&self, step: &Step<'_>, line: &BatchLine) -> bool {
        let minted = step.writer.rehearsal.as_ref().zip(line.moid.parse::<Moid>().ok());
        minted.is_some_and(|(rehearsal, moid)| rehearsal.has_minted(&moid))
    }
}

impl Row {
    /// A released client takes a row with the same digest for unchanged.
    fn digest(&self) -> Option<Key> {
        self.scoped_key.filter(|_| self.named.is_none()).map(|_| digest(&[&self.description.encode_to_vec()]))
    }
}
