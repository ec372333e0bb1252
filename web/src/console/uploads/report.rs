//! How an upload is to be read, and what came of reading it so.

use std::fs::File;

use moid_metadata::read::Column;
use moid_proto::notice::Argument;
use moid_proto::{Notice, Prefix, Refusal};
use tokio::time::Instant;

use crate::console::form::Form;
use crate::console::lines::Tally;
use crate::html::Visit;

/// Of each kind of line, a page shows this many. The download has them all.
const SHOWN: usize = 50;
/// Columns that the page offers to map.
pub(super) const COLUMNS: usize = 200;

/// What the uploader chose. An empty text leaves the choice to the reader.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Plan {
    pub(super) under: Prefix,
    pub(super) profile: String,
    pub(super) id_column: String,
    pub(super) encoding: String,
    pub(super) sheet: String,
    pub(super) map: Vec<(String, String)>,
}

/// One pass over the file, while it runs and afterwards.
pub(super) struct Report {
    pub(super) plan: Plan,
    pub(super) is_dry_run: bool,
    /// Absent while the pass runs.
    pub(super) idle_since: Option<Instant>,
    pub(super) thousandths: u64,
    pub(super) format: Argument,
    /// That of the first record.
    pub(super) profile: String,
    pub(super) columns: Vec<Column>,
    pub(super) notes: Vec<Notice>,
    pub(super) tally: Tally,
    /// Every line, each after its length. Present once the pass has ended.
    pub(super) lines: Option<File>,
    /// Why the pass ended early.
    pub(super) stopped: Option<Notice>,
}

impl Plan {
    /// The form names `columns` by their numbers, as a heading may hold anything.
    pub(super) fn of(form: &Form, columns: &[Column]) -> Result<Self, Refusal> {
        let mut map: Vec<(String, String)> = Vec::new();
        for (number, column) in columns.iter().enumerate().take(COLUMNS) {
            let target = form.text(&format!("map.{number}"));
            if !target.is_empty() && map.iter().all(|(heading, _)| *heading != column.heading) {
                map.push((column.heading.clone(), target));
            }
        }
        let id_column = form.get("id_column").parse().ok().and_then(|number: usize| columns.get(number));
        Ok(Self {
            under: form.get("under").parse()?,
            profile: form.text("profile"),
            id_column: id_column.map(|column| column.heading.clone()).unwrap_or_default(),
            encoding: form.text("encoding"),
            sheet: form.text("sheet"),
            map,
        })
    }

    /// The form that gives this plan.
    pub(super) fn to_form(&self, columns: &[Column]) -> Form {
        let number = |heading: &str| Some(columns.iter().position(|column| column.heading == heading)?.to_string());
        let mut form = Form::of(&[
            ("under", self.under.as_str()),
            ("profile", &self.profile),
            ("id_column", &number(&self.id_column).unwrap_or_default()),
            ("encoding", &self.encoding),
            ("sheet", &self.sheet),
        ]);
        let mapped = self.map.iter().filter_map(|(heading, target)| Some((number(heading)?, target)));
        form.0.extend(mapped.map(|(number, target)| (format!("map.{number}"), target.clone())));
        form
    }
}

impl Report {
    pub(super) fn new(plan: Plan, is_dry_run: bool) -> Self {
        Self {
            plan,
            is_dry_run,
            idle_since: None,
            thousandths: 0,
            format: Argument::default(),
            profile: String::new(),
            columns: Vec::new(),
            notes: Vec::new(),
            tally: Tally::new(is_dry_run),
            lines: None,
            stopped: None,
        }
    }

    pub(super) fn note(&mut self, notes: Vec<Notice>) {
        self.notes.extend(notes.into_iter().take(SHOWN.saturating_sub(self.notes.len())));
    }

    pub(super) fn is_running(&self) -> bool {
        self.idle_since.is_none()
    }

    /// Whether a whole check has found records that can be registered.
    pub(super) fn can_be_confirmed(&self) -> bool {
        self.is_dry_run
            && !self.is_running()
            && self.stopped.is_none()
            && self.tally.total() > self.tally.count("failed")
    }

    pub(super) fn stage(&self, visit: &Visit) -> &'static str {
        match (self.is_running(), self.is_dry_run) {
            (true, true) => visit.t("正在检查", "Checking"),
            (true, false) => visit.t("正在注册", "Registering"),
            _ if self.stopped.is_some() => visit.t("已中止", "Stopped"),
            (false, true) => visit.t("已检查，尚未注册", "Checked; nothing is registered yet"),
            (false, false) => visit.t("已完成", "Finished"),
        }
    }
}
