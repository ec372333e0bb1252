//! What a batch prints: a progress bar, each failure, the first warnings, a dry run's changes, and the totals.

use std::collections::BTreeMap;
use std::io::{self, Write};

use futures_util::{Stream, TryStreamExt};
use indicatif::{ProgressBar, ProgressStyle};
use moid_metadata::read::Place;
use moid_proto::notice::{Argument, ToArgument};
use moid_proto::v1::{BatchLine, BatchProgress, Outcome, ValueChange};
use moid_proto::{Notice, notice};
use serde::Serialize;

use crate::failure::{self, Result};
use crate::{language, output};

/// Beyond this many, warnings are only counted. `--json` has them all.
const WARNINGS_SHOWN: u64 = 20;

pub(in crate::commands) struct Report {
    bar: ProgressBar,
    as_json: bool,
    dry_run: bool,
    is_import: bool,
    batch: String,
    counts: BTreeMap<&'static str, u64>,
    warnings: u64,
    out: Vec<u8>,
}

/// A line of `--json`.
#[derive(Serialize)]
struct Row<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    source: Option<&'a str>,
    outcome: &'static str,
    #[serde(skip_serializing_if = "str::is_empty")]
    moid: &'a str,
    batch: Option<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    changes: Vec<Change<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    code: Option<&'a str>,
    /// Of the faults of an invalid record.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    codes: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct Change<'a> {
    element: &'a str,
    old: Vec<&'a str>,
    new: Vec<&'a str>,
}

impl Report {
    pub(in crate::commands) fn new(as_json: bool, dry_run: bool, is_import: bool) -> Self {
        let style = ProgressStyle::with_template(language::pick(
            "{wide_bar} {percent}%  已处理 {msg} 条，剩余 {eta_precise}",
            "{wide_bar} {percent}%  {msg} records, {eta} left",
        ));
        let bar = ProgressBar::new(1_000).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Self {
            bar,
            as_json,
            dry_run,
            is_import,
            batch: String::new(),
            counts: BTreeMap::new(),
            warnings: 0,
            out: Vec::new(),
        }
    }

    /// Prints notes from another thread, around the bar.
    pub(in crate::commands) fn noter(&self) -> impl Fn(&Notice) + Send + use<> {
        let bar = self.bar.clone();
        move |note| bar.suspend(|| output::note(note))
    }

    /// Prints a batch's answers as they come, and shows each line to `visit`.
    pub(in crate::commands) async fn follow(
        &mut self,
        mut answers: impl Stream<Item = Result<BatchProgress, moid_client::Error>> + Unpin,
        mut visit: impl FnMut(&BatchLine),
    ) -> Result<()> {
        while let Some(BatchProgress { batch, thousandths, lines, notes, .. }) = answers.try_next().await? {
            self.batch = batch;
            notes.iter().for_each(self.noter());
            for line in &lines {
                visit(line);
                self.line(line)?;
            }
            self.bar.suspend(|| io::stdout().write_all(&self.out))?;
            self.out.clear();
            self.bar.set_position(thousandths.into());
            self.bar.set_message(self.counts.values().sum::<u64>().to_string());
        }
        Ok(())
    }

    pub(in crate::commands) fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    /// Prints the totals. `ended` is how the batch ended; if well, this fails for its failed rows.
    pub(in crate::commands) fn finish(&self, ended: Result<()>) -> Result<()> {
        self.bar.finish_and_clear();
        if self.warnings > WARNINGS_SHOWN {
            output::note(&notice!(IMPORT_MORE_WARNINGS, count = self.warnings - WARNINGS_SHOWN));
        }
        let count = |outcome: &str| self.counts.get(outcome).copied().unwrap_or(0);
        let [created, updated, unchanged, skipped, failed] =
            ["created", "updated", "unchanged", "skipped", "failed"].map(count);
        let mut totals = match self.is_import {
            true => notice!(IMPORT_TOTALS, created, updated, unchanged, skipped, failed),
            false => notice!(BULK_TOTALS, updated, unchanged, failed),
        };
        if self.dry_run {
            totals = notice!(IMPORT_DRY_RUN, message = totals);
        } else if created + updated > 0 && !self.batch.is_empty() {
            output::note(&notice!(BATCH_MADE, batch = self.batch));
        }
        if self.as_json || output::line(language::text(&totals)).is_err() {
            output::note(&totals);
        }
        ended.and_then(|()| failure::unless_any(failed))
    }

    fn line(&mut self, line: &BatchLine) -> Result<()> {
        *self.counts.entry(line.word()).or_default() += 1;
        let is_quiet = !self.as_json && line.fault.is_none() && line.notices.is_empty() && line.changes.is_empty();
        if is_quiet {
            return Ok(());
        }
        let source = line.place.clone().map(|place| Place::from(place).to_argument());
        let place = source.clone().unwrap_or_else(|| line.moid.to_argument());
        let is_skipped = line.outcome() == Outcome::Skipped;
        if let Some(cause) = &line.fault {
            self.bar.suspend(|| output::error(&notice!(AT_PLACE, place, message = cause)));
        }
        for notice in &line.notices {
            match is_skipped {
                true if is_expected_skip(notice) => {}
                true => self.warn(&place, notice!(ROW_SKIPPED, message = notice)),
                false => self.warn(&place, notice.clone()),
            }
        }
        if self.as_json {
            let english = || line.notices.iter().map(language::english);
            let row = Row {
                source: source.as_ref().map(|source| source.value.as_str()),
                outcome: line.word(),
                moid: &line.moid,
                batch: Some(self.batch.as_str()).filter(|batch| !batch.is_empty()),
                changes: line.changes.iter().map(Change::from).collect(),
                error: line.fault.as_ref().map(language::english),
                code: line.fault.as_ref().map(|cause| cause.code.as_str()),
                codes: line.fault.iter().flat_map(Notice::faults).map(|fault| fault.code.as_str()).collect(),
                reason: english().next().filter(|_| is_skipped),
                warnings: english().filter(|_| !is_skipped).collect(),
            };
            serde_json::to_writer(&mut self.out, &row).map_err(io::Error::from)?;
            self.out.push(b'\n');
        } else if line.fault.is_none() && !line.changes.is_empty() {
            let at = source.map(|source| language::name(source) + "  ").unwrap_or_default();
            let changes: String = line.changes.iter().map(told).collect();
            self.bar.suspend(|| output::line(format_args!("{at}{}  {}{changes}", line.moid, line.title)))?;
        }
        Ok(())
    }

    fn warn(&mut self, place: &Argument, message: Notice) {
        self.warnings += 1;
        if self.warnings <= WARNINGS_SHOWN {
            self.bar.suspend(|| output::warning(&notice!(AT_PLACE, place, message)));
        }
    }
}

/// A harvest is full of deleted records, and an export of withdrawn ones.
fn is_expected_skip(reason: &Notice) -> bool {
    notice::codes::UPLOAD_ROW_DELETED.is(reason) || notice::codes::UPLOAD_ROW_WITHDRAWN.is(reason)
}

impl<'a> From<&'a ValueChange> for Change<'a> {
    fn from(ValueChange { element, old, new }: &'a ValueChange) -> Self {
        let values = |values: &'a [Argument]| values.iter().map(|value| value.value.as_str()).collect();
        Self { element: element.as_ref().map_or("", |element| &element.value), old: values(old), new: values(new) }
    }
}

/// A change, on a line of its own under its record.
fn told(ValueChange { element, old, new }: &ValueChange) -> String {
    let side = |values: &[Argument]| match values {
        [] => language::pick("（空）", "(empty)").to_owned(),
        _ => language::name(notice::list(values)).replace('\n', " "),
    };
    let element = language::name(element.clone().unwrap_or_default());
    format!("\n    {element}{}{} → {}", language::pick("：", ": "), side(old), side(new))
}
