//! A bulk change or an undo: first its plan, and once that is confirmed the batch itself. What a run is to do never
//! changes, so a confirmation can only mean the plan that its page showed.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::sync::Arc;
use std::time::Duration;

use moid_ledger::{ArcId, system_time_ms};
use moid_proto::notice::codes;
use moid_proto::v1::bulk_request::Change;
use moid_proto::v1::{Batch, BatchOptions, BatchProgress, BulkRequest, UndoRequest};
use moid_proto::{Notice, Refusal};
use moid_registrar::{Progress, temporary_file_failed};
use parking_lot::Mutex;
use prost::Message;
use tokio::sync::Notify;
use tokio::time::{Instant, timeout};

use super::change;
use super::selection::Selection;
use crate::console::csrf::random_name;
use crate::console::lines::Tally;
use crate::console::staff::Staff;
use crate::html::Visit;

/// How long to wait for the registrar's first answer, so that a form can show its refusal.
const BEGINNING: Duration = Duration::from_secs(10);
/// A pass that ends this soon needs no page of progress.
const MOMENT: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub(super) enum Task {
    Change { selection: Selection, change: Change, with_services: bool },
    Undo(Batch),
}

pub(super) struct Run {
    pub(super) id: String,
    pub(super) token_id: String,
    pub(super) made_ms: i64,
    pub(super) task: Task,
    pub(super) allow_lower: bool,
    /// The records that were selected for the plan. One that comes to match later is not changed unseen.
    matches: Vec<ArcId>,
    pub(super) report: Mutex<Report>,
}

/// One pass of a run.
pub(super) struct Report {
    pub(super) tally: Tally,
    pub(super) thousandths: u32,
    pub(super) notes: Vec<Notice>,
    /// Empty in a plan.
    pub(super) batch: String,
    /// The end of the log when the plan began. It is zero until the registrar has answered.
    pub(super) planned_at: u64,
    pub(super) stopped: Option<Refusal>,
    /// Every failed line, each after its length, once the pass has ended.
    pub(super) failures: Option<File>,
    pub(super) idle_since: Option<Instant>,
}

impl Task {
    pub(super) fn words(&self, staff: &Staff) -> String {
        match self {
            Self::Change { selection, change, with_services: false } => change::words(staff, selection, change),
            Self::Change { selection, change, .. } => {
                change::words(staff, selection, change) + staff.t("，一并移交服务", ", with their services")
            }
            Self::Undo(batch) => format!("{} {}", staff.t("回退批次", "Undo the batch"), batch.id),
        }
    }
}

impl Run {
    pub(super) fn new(token_id: &str, task: Task, matches: Vec<ArcId>, allow_lower: bool) -> Self {
        let (token_id, report) = (token_id.to_owned(), Mutex::new(Report::new(true, 0)));
        Self { id: random_name(), token_id, made_ms: system_time_ms(), task, allow_lower, matches, report }
    }

    pub(super) fn link(&self, visit: &Visit) -> String {
        visit.url(&format!("/console/runs/{}", self.id))
    }

    pub(super) fn stage(&self, visit: &Visit) -> &'static str {
        self.report.lock().stage(visit)
    }

    /// Puts the batch in the place of its plan. Only the first call does, and gives true.
    pub(super) fn confirm(&self) -> bool {
        let mut report = self.report.lock();
        let can_be_confirmed = report.can_be_confirmed();
        if can_be_confirmed {
            *report = Report::new(false, report.planned_at);
        }
        can_be_confirmed
    }

    /// Starts the pass that the report describes, which goes on by itself. A short one has ended when this returns.
    pub(super) async fn start(self: &Arc<Self>, visit: &Visit) {
        let (run, progress, answered) = (Arc::clone(self), self.send(visit), Arc::new(Notify::new()));
        let signal = Arc::clone(&answered);
        let pass = tokio::spawn(async move {
            let stopped = run.follow(progress, &signal).await.err();
            let mut report = run.report.lock();
            (report.stopped, report.idle_since) = (stopped, Some(Instant::now()));
            signal.notify_one();
        });
        timeout(BEGINNING, answered.notified()).await.ok();
        timeout(MOMENT, pass).await.ok();
    }

    fn send(&self, visit: &Visit) -> Progress {
        let (batches, credential, report) =
            (&visit.context.registrar.batches, visit.credential.clone(), self.report.lock());
        let (dry_run, planned_at) = (report.tally.is_dry_run, report.planned_at);
        let batch = Some(BatchOptions { dry_run, allow_lower: self.allow_lower, planned_at });
        match &self.task {
            Task::Change { selection, change, with_services } => {
                let (prefix, filter) = (selection.0.text("prefix"), Some(selection.filter()));
                let request =
                    BulkRequest { prefix, filter, batch, change: Some(change.clone()), with_services: *with_services };
                batches.bulk(credential, request, self.matches.clone())
            }
            Task::Undo(undone) => batches.undo(credential, UndoRequest { id: undone.id.clone(), batch }),
        }
    }

    async fn follow(&self, mut progress: Progress, answered: &Notify) -> Result<(), Refusal> {
        let mut failures = BufWriter::new(tempfile::tempfile().map_err(temporary_file_failed)?);
        let answers = async {
            while let Some(answer) = progress.recv().await.transpose()? {
                self.report.lock().add(&answer);
                answered.notify_one();
                for line in answer.lines.iter().filter(|line| line.fault.is_some()) {
                    failures.write_all(&line.encode_length_delimited_to_vec()).map_err(temporary_file_failed)?;
                }
            }
            Ok(())
        };
        let ended = answers.await;
        let failures = failures.into_inner().map_err(|error| temporary_file_failed(error.into_error()))?;
        self.report.lock().failures = Some(failures);
        ended
    }
}

impl Report {
    fn new(is_dry_run: bool, planned_at: u64) -> Self {
        Self {
            tally: Tally::new(is_dry_run),
            thousandths: 0,
            notes: Vec::new(),
            batch: String::new(),
            planned_at,
            stopped: None,
            failures: None,
            idle_since: None,
        }
    }

    fn add(&mut self, answer: &BatchProgress) {
        if self.tally.is_dry_run {
            self.planned_at = answer.position;
        }
        self.thousandths = answer.thousandths;
        self.batch.clone_from(&answer.batch);
        self.notes.extend_from_slice(&answer.notes);
        answer.lines.iter().for_each(|line| self.tally.add(line));
    }

    pub(super) fn is_running(&self) -> bool {
        self.idle_since.is_none()
    }

    pub(super) fn can_be_confirmed(&self) -> bool {
        let changes = self.tally.changed() > 0 || self.notes.iter().any(|note| codes::SERVICES_TO_TRANSFER.is(note));
        self.tally.is_dry_run && !self.is_running() && self.stopped.is_none() && changes
    }

    pub(super) fn stage(&self, visit: &Visit) -> &'static str {
        match (self.tally.is_dry_run, self.is_running()) {
            (true, true) => visit.t("正在检查", "Planning"),
            (false, true) => visit.t("正在执行", "Running"),
            _ if self.stopped.is_some() => visit.t("已中止", "Stopped"),
            (true, _) if self.can_be_confirmed() => visit.t("检查完毕，等待确认", "Planned, and waiting for you"),
            (true, _) => visit.t("没有可以改动的记录", "Nothing would change"),
            (false, _) => visit.t("执行完毕", "Finished"),
        }
    }
}
