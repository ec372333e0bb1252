//! One pass over an uploaded file, while it runs and afterwards.

use std::sync::Arc;

use moid_metadata::read::{Column, Options, Outcomes, Remembered};
use moid_proto::notice::Argument;
use moid_proto::{Kind, Notice, Refusal, notice};
use tokio::sync::watch;
use tokio::time::Instant;

use super::notes::Notes;
use super::plan::Plan;
use crate::console::lines::Tally;
use crate::html::Visit;

pub(super) struct Report {
    pub(super) plan: Plan,
    pub(super) is_dry_run: bool,
    /// All that the file is read with. An import has that of its check, whatever has been remembered since.
    pub(super) reading: Option<Options>,
    /// The end of the log when the check began.
    pub(super) planned_at: u64,
    /// Absent while the pass runs.
    pub(super) idle_since: Option<Instant>,
    /// Whether the uploader has asked it to stop.
    pub(super) stop: watch::Sender<bool>,
    pub(super) thousandths: u32,
    pub(super) found: Found,
    pub(super) notes: Notes,
    pub(super) tally: Tally,
    /// Empty in a dry run.
    pub(super) batch: String,
    /// Present once the pass has ended.
    pub(super) outcomes: Option<Arc<Outcomes>>,
    /// Why the pass ended early.
    pub(super) stopped: Option<Notice>,
}

/// What the reader made of the file.
#[derive(Default)]
pub(super) struct Found {
    pub(super) format: Argument,
    /// That of the first record.
    pub(super) profile: String,
    pub(super) columns: Vec<Column>,
    /// A table's first rows, with their numbers.
    pub(super) preview: Vec<(u64, Vec<String>)>,
    /// Present for a table that could be opened.
    pub(super) header_row: Option<u64>,
    /// The uploader's choices, and what stood in for the others.
    pub(super) used: Remembered,
}

impl Report {
    pub(super) fn check(plan: Plan) -> Self {
        Self::new(plan, true)
    }

    /// The import that does what this check showed.
    pub(super) fn confirmed(&self) -> Self {
        Self { reading: self.reading.clone(), planned_at: self.planned_at, ..Self::new(self.plan.clone(), false) }
    }

    fn new(plan: Plan, is_dry_run: bool) -> Self {
        Self {
            plan,
            is_dry_run,
            reading: None,
            planned_at: 0,
            idle_since: None,
            stop: watch::Sender::new(false),
            thousandths: 0,
            found: Found::default(),
            notes: Notes::default(),
            tally: Tally::new(is_dry_run),
            batch: String::new(),
            outcomes: None,
            stopped: None,
        }
    }

    pub(super) fn is_running(&self) -> bool {
        self.idle_since.is_none()
    }

    /// Every line, or why there are none.
    pub(super) fn outcomes(&self) -> Result<Arc<Outcomes>, Refusal> {
        let cause = || self.stopped.clone().unwrap_or_else(|| notice!(UPLOAD_STILL_RUNNING));
        self.outcomes.clone().ok_or_else(|| Kind::WrongState.because(cause()))
    }

    /// Whether a whole check has found records that can be registered.
    pub(super) fn can_be_confirmed(&self) -> bool {
        let has_good_rows = self.tally.total() > self.tally.count("failed");
        self.is_dry_run && !self.is_running() && self.stopped.is_none() && has_good_rows
    }

    /// Whether anything is left to import.
    pub(super) fn can_be_checked_again(&self) -> bool {
        self.is_dry_run || self.stopped.is_some() || self.tally.count("failed") > 0
    }

    pub(super) fn stage(&self, visit: &Visit) -> &'static str {
        match (self.is_running(), self.is_dry_run) {
            (true, _) if *self.stop.borrow() => visit.t("正在停止", "Stopping"),
            (true, true) => visit.t("正在检查", "Checking"),
            (true, false) => visit.t("正在导入", "Importing"),
            _ if self.stopped.is_some() => visit.t("已中止", "Stopped"),
            (false, true) => visit.t("已检查，尚未导入", "Checked; nothing is imported yet"),
            (false, false) => visit.t("已完成", "Finished"),
        }
    }
}
