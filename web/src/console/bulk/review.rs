//! The page of a run: its plan to confirm, its progress, or its result.

use std::io::{self, Read, Seek};

use askama::Template;
use axum::Extension;
use axum::response::{IntoResponse, Response};
use http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use moid_ledger::blocking;
use moid_metadata::write::{self, Format, WriteError};
use moid_proto::v1::BatchLine;
use moid_proto::v1::bulk_request::Change;
use moid_proto::{Kind, Refusal, notice};
use prost::Message;

use super::batches;
use super::export::unwritten;
use super::run::{Report, Run, Task};
use super::store::RunStore;
use crate::console::form::{Form, wrong_field};
use crate::console::frame::{FormResult, Page};
use crate::console::lines;
use crate::console::staff::{Posted, Staff};
use crate::html::Visit;

#[derive(Template)]
#[template(path = "console/run.html")]
struct Review<'a> {
    staff: &'a Staff,
    run: &'a Run,
    report: &'a Report,
    form: Form,
}

/// Starts a run with its plan, and leads to its page. What the registrar refuses outright is left to the form.
pub(super) async fn plan(staff: &Staff, store: &RunStore, task: Task, allow_lower: bool) -> Result<Response, Refusal> {
    let matches = match &task {
        Task::Change { selection, .. } => selection.records(staff).await?,
        Task::Undo(_) => Vec::new(),
    };
    let run = store.add(Run::new(staff.caller.token_id().unwrap_or_default(), task, matches, allow_lower))?;
    run.start(staff).await;
    let refusal = Some(run.report.lock()).filter(|report| report.planned_at == 0).and_then(|it| it.stopped.clone());
    if let Some(refusal) = refusal {
        store.remove(&run.id);
        return Err(refusal);
    }
    Ok(staff.redirect(&run.link(staff)))
}

pub(super) async fn show(staff: Staff, Extension(store): Extension<RunStore>) -> Response {
    staff.show(store.find(&staff, &staff.named).map(|run| page(&staff, &run)), FormResult::None)
}

pub(super) async fn decide(Extension(store): Extension<RunStore>, Posted(staff, form): Posted) -> Response {
    let run = match store.find(&staff, &staff.named) {
        Ok(run) => run,
        Err(refusal) => return staff.refuse(refusal),
    };
    let allow_lower = form.has("allow_lower");
    let answer = match form.get("do") {
        "confirm" if allow_lower == run.allow_lower => {
            // A second click finds the work begun or done, and is shown that.
            if run.confirm() {
                run.start(&staff).await;
            }
            Ok(staff.redirect(&run.link(&staff)))
        }
        // With the box changed, this is not the plan that was seen.
        "confirm" | "check" => plan(&staff, &store, run.task.clone(), allow_lower).await,
        _ => Err(wrong_field("do")),
    };
    answer.unwrap_or_else(|refusal| staff.show(Ok(page(&staff, &run)), FormResult::Refused(refusal)))
}

/// All the records that were left, of which the page shows a few.
pub(super) async fn failures(staff: Staff, Extension(store): Extension<RunStore>) -> Response {
    let table = async {
        let (run, visit) = (store.find(&staff, &staff.named)?, staff.visit.clone());
        if run.report.lock().is_running() {
            return Err(Kind::WrongState.because(notice!(RUN_STILL_RUNNING)));
        }
        blocking(move || failure_table(&visit, &run).map_err(unwritten)).await
    };
    let name = "attachment; filename=\"moid-failures.csv\"";
    match table.await {
        Ok(bytes) => staff
            .finish(([(CONTENT_TYPE, Format::Csv.media_type()), (CONTENT_DISPOSITION, name)], bytes).into_response()),
        Err(refusal) => staff.refuse(refusal),
    }
}

fn failure_table(visit: &Visit, run: &Run) -> Result<Vec<u8>, WriteError> {
    let mut spooled = Vec::new();
    if let Some(file) = &mut run.report.lock().failures {
        file.rewind()?;
        file.read_to_end(&mut spooled)?;
    }
    let (mut unread, mut rows) = (&spooled[..], Vec::new());
    while !unread.is_empty() {
        let line = BatchLine::decode_length_delimited(&mut unread).map_err(io::Error::from)?;
        let codes: Vec<&str> = lines::told(&line).iter().map(|fault| fault.code.as_str()).collect();
        let (message, codes) = (visit.audience().joined(lines::told(&line)), codes.join(" "));
        rows.push(vec![line.moid, line.title, message, codes]);
    }
    write::csv_sheet(
        &visit.t(["MOID", "名称", "说明", "代码"], ["MOID", "title", "message", "codes"]),
        rows.into_iter(),
    )
}

fn page(staff: &Staff, run: &Run) -> Page {
    let report = &*run.report.lock();
    let form = Form::of(&[("allow_lower", if run.allow_lower { "yes" } else { "" })]);
    let (section, title) = match run.task {
        Task::Change { .. } => ("/selection", staff.t("批量修改", "Bulk change")),
        Task::Undo(_) => ("/batches", staff.t("回退批次", "Undo a batch")),
    };
    let mut page = Page::new(section, title, &Review { staff, run, report, form });
    page.refreshes = report.is_running();
    page
}

impl Review<'_> {
    /// Which records the run is about.
    fn scope(&self) -> Vec<(&'static str, String)> {
        let staff = self.staff;
        match &self.run.task {
            Task::Change { selection, .. } => selection.parts(staff),
            Task::Undo(batch) => vec![
                (batches::kind(staff, batch), batches::source(staff, batch)),
                (staff.t("前缀", "Prefix"), batch.prefix.clone()),
                (staff.t("时间", "When"), staff.time(&batch.time_ms)),
            ],
        }
    }

    /// Whether the run could lower a level, or open an element.
    fn may_lower(&self) -> bool {
        self.run.allow_lower
            || matches!(self.run.task, Task::Undo(_) | Task::Change { change: Change::Level(_) | Change::Set(_), .. })
    }

    /// The page that the run was started from.
    fn back(&self) -> String {
        match &self.run.task {
            Task::Change { selection, .. } => selection.link(self.staff),
            Task::Undo(batch) => self.staff.url(&format!("/console/batches/{}", batch.id)),
        }
    }
}
