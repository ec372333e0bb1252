//! What `moid import` prints: a progress bar, each failure, the first warnings, and the totals.

use std::collections::BTreeMap;
use std::io::{self, Write};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use moid_proto::v1::Receipt;
use serde::Serialize;

use crate::output;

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
    reason: &'a str,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    warnings: &'a [String],
}

impl Report {
    pub(super) fn new(as_json: bool) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent}%  {msg} records, {eta} left");
        let bar = ProgressBar::new(1_000).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Self { bar, as_json, counts: BTreeMap::new(), warnings: 0, out: Vec::new() }
    }

    pub(super) fn note(&self, note: impl std::fmt::Display) {
        self.bar.suspend(|| output::note(note));
    }

    pub(super) fn answered(&mut self, source: &str, answer: Result<Receipt, moid_client::Error>) -> Result<()> {
        match answer {
            Ok(receipt) => {
                let (outcome, moid, warnings) = (receipt.outcome().word(), &receipt.moid, &receipt.warnings);
                let reason = if outcome == "skipped" { "the record is withdrawn" } else { "" };
                self.row(Row { source, outcome, moid, warnings, reason, ..Row::default() })
            }
            Err(error) => self.failed(source, &error.to_string()),
        }
    }

    pub(super) fn failed(&mut self, source: &str, error: &str) -> Result<()> {
        self.note(format_args!("error: {source}: {error}"));
        self.row(Row { source, outcome: "failed", error, ..Row::default() })
    }

    pub(super) fn deleted(&mut self, source: &str) -> Result<()> {
        self.row(Row { source, outcome: "skipped", reason: "the source marks it as deleted", ..Row::default() })
    }

    pub(super) fn repeated(&mut self, source: &str, first: &str) -> Result<()> {
        let reason = &format!("its identifier is that of {first}; to replace that record, import this file alone");
        self.warn(source, &format!("skipped, as {reason}"));
        self.row(Row { source, outcome: "skipped", reason, ..Row::default() })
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
            output::note(format_args!("{} more warnings; --json has them all", self.warnings - WARNINGS_SHOWN));
        }
        let count = |outcome: &str| self.counts.get(outcome).copied().unwrap_or(0);
        let totals = ["created", "updated", "unchanged", "skipped", "failed"].map(|it| format!("{} {it}", count(it)));
        let totals = format!("{}{}", totals.join(", "), if dry_run { " (a dry run: nothing was stored)" } else { "" });
        if self.as_json || output::line(&totals).is_err() {
            output::note(totals);
        }
        count("failed")
    }

    fn row(&mut self, row: Row<'_>) -> Result<()> {
        *self.counts.entry(row.outcome).or_default() += 1;
        row.warnings.iter().for_each(|warning| self.warn(row.source, warning));
        if self.as_json {
            serde_json::to_writer(&mut self.out, &row)?;
            self.out.push(b'\n');
        }
        Ok(())
    }

    fn warn(&mut self, source: &str, warning: &str) {
        self.warnings += 1;
        if self.warnings <= WARNINGS_SHOWN {
            self.note(format_args!("warning: {source}: {warning}"));
        }
    }
}
