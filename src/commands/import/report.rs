//! What `moid import` prints: a progress bar, each failure, the first warnings, and the totals.

use std::collections::BTreeMap;
use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressStyle};
use moid_metadata::read::Place;
use moid_proto::notice::{Argument, codes};
use moid_proto::v1::{Outcome, Receipt};
use moid_proto::{Notice, notice};
use serde::Serialize;

use crate::failure::Result;
use crate::{language, output};

/// Beyond this many, warnings are only counted. `--json` has them all.
const WARNINGS_SHOWN: u64 = 20;

pub(super) struct Report {
    bar: ProgressBar,
    as_json: bool,
    counts: BTreeMap<&'static str, u64>,
    warnings: u64,
    out: Vec<u8>,
}

/// A line of `--json`.
#[derive(Default, Serialize)]
struct Row<'a> {
    source: &'a str,
    outcome: &'static str,
    #[serde(skip_serializing_if = "str::is_empty")]
    moid: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    error: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    code: &'a str,
    /// Of the faults of an invalid record.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    codes: Vec<&'a str>,
    #[serde(skip_serializing_if = "str::is_empty")]
    reason: &'a str,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    warnings: &'a [String],
}

impl Report {
    pub(super) fn new(as_json: bool) -> Self {
        let style = ProgressStyle::with_template(language::pick(
            "{wide_bar} {percent}%  已处理 {msg} 条，剩余 {eta_precise}",
            "{wide_bar} {percent}%  {msg} records, {eta} left",
        ));
        let bar = ProgressBar::new(1_000).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Self { bar, as_json, counts: BTreeMap::new(), warnings: 0, out: Vec::new() }
    }

    pub(super) fn note(&self, note: &Notice) {
        self.bar.suspend(|| output::note(note));
    }

    pub(super) fn answered(&mut self, place: &Argument, answer: Result<Receipt, moid_client::Error>) -> Result<()> {
        let receipt = match answer {
            Ok(receipt) => receipt,
            Err(error) => return self.failed(place, error.notice()),
        };
        for warning in language::all_received(&receipt.notices, &receipt.warnings) {
            self.warn(place, warning);
        }
        let (outcome, moid, warnings) = (receipt.outcome(), &receipt.moid, &receipt.warnings);
        let reason = &if outcome == Outcome::Skipped {
            language::english(&notice!(UPLOAD_ROW_WITHDRAWN))
        } else {
            String::new()
        };
        self.row(Row { source: &place.value, outcome: outcome.word(), moid, warnings, reason, ..Row::default() })
    }

    pub(super) fn failed(&mut self, place: &Argument, cause: &Notice) -> Result<()> {
        self.bar.suspend(|| output::error(&notice!(AT_PLACE, place, message = cause)));
        let (error, code) = (&language::english(cause), &cause.code);
        let faults = cause.arguments.iter().filter(|_| codes::INVALID_RECORD.is(cause)).flat_map(|it| &it.notices);
        let codes = faults.map(|fault| fault.code.as_str()).collect();
        self.row(Row { source: &place.value, outcome: "failed", error, code, codes, ..Row::default() })
    }

    pub(super) fn deleted(&mut self, place: &Argument) -> Result<()> {
        self.skipped(place, &notice!(UPLOAD_ROW_DELETED))
    }

    pub(super) fn repeated(&mut self, place: &Argument, first: &Place) -> Result<()> {
        let reason = notice!(ROW_IMPORT_ALONE, message = notice!(UPLOAD_ROW_REPEATED, first));
        self.warn(place, notice!(ROW_SKIPPED, message = reason));
        self.skipped(place, &reason)
    }

    /// Prints the rows so far. `progress` is in thousandths.
    pub(super) fn flush(&mut self, progress: u64) -> Result<()> {
        self.bar.suspend(|| io::stdout().write_all(&self.out))?;
        self.out.clear();
        self.bar.set_position(progress);
        self.bar.set_message(self.counts.values().sum::<u64>().to_string());
        Ok(())
    }

    /// Prints the totals, and gives the number of failures.
    pub(super) fn finish(&self, dry_run: bool) -> u64 {
        self.bar.finish_and_clear();
        if self.warnings > WARNINGS_SHOWN {
            output::note(&notice!(IMPORT_MORE_WARNINGS, count = self.warnings - WARNINGS_SHOWN));
        }
        let count = |outcome: &str| self.counts.get(outcome).copied().unwrap_or(0);
        let [created, updated, unchanged, skipped, failed] =
            ["created", "updated", "unchanged", "skipped", "failed"].map(count);
        let mut totals = notice!(IMPORT_TOTALS, created, updated, unchanged, skipped, failed);
        if dry_run {
            totals = notice!(IMPORT_DRY_RUN, message = totals);
        }
        if self.as_json || output::line(language::text(&totals)).is_err() {
            output::note(&totals);
        }
        failed
    }

    fn skipped(&mut self, place: &Argument, reason: &Notice) -> Result<()> {
        self.row(Row { source: &place.value, outcome: "skipped", reason: &language::english(reason), ..Row::default() })
    }

    fn row(&mut self, row: Row<'_>) -> Result<()> {
        *self.counts.entry(row.outcome).or_default() += 1;

        if self.as_json {
            serde_json::to_writer(&mut self.out, &row).map_err(io::Error::from)?;
            self.out.push(b'\n');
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
