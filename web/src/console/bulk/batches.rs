//! The list of batches, and the page of one, from which it is undone.

use std::sync::Arc;

use askama::Template;
use axum::Extension;
use axum::response::Response;
use moid_proto::notice::{codes, words};
use moid_proto::v1::{Batch, BatchKind, ListBatchesRequest};
use moid_proto::{Kind, Refusal, notice};

use super::review;
use super::run::{Run, Task};
use super::store::RunStore;
use crate::console::form::Form;
use crate::console::frame::{FormResult, Page, Pager};
use crate::console::staff::{Posted, Staff};

#[derive(Template)]
#[template(path = "console/batches.html")]
struct List<'a> {
    staff: &'a Staff,
    runs: Vec<Arc<Run>>,
    batches: Vec<Batch>,
    pager: Pager<'a>,
}

#[derive(Template)]
#[template(path = "console/batch.html")]
struct One<'a> {
    staff: &'a Staff,
    form: &'a Form,
    batch: &'a Batch,
}

pub(super) async fn list(staff: Staff, Extension(store): Extension<RunStore>) -> Response {
    let page = async {
        let request = ListBatchesRequest { before: staff.query.parsed("from")?, ..ListBatchesRequest::default() };
        let found = staff.registrar().batches.list(staff.caller.clone(), request).await?;
        let pager = staff.pager("/console/batches", (found.next_before != 0).then(|| found.next_before.to_string()));
        let runs = if staff.query.has("from") { Vec::new() } else { store.of(&staff) };
        let body = List { staff: &staff, runs, batches: found.batches, pager };
        Ok(Page::new("/batches", staff.t("批次", "Batches"), &body))
    };
    staff.show(page.await, FormResult::None)
}

pub(super) async fn show(staff: Staff) -> Response {
    staff.show(find(&staff).await.map(|batch| page(&staff, &batch, &Form::default())), FormResult::None)
}

pub(super) async fn plan_undo(Extension(store): Extension<RunStore>, Posted(staff, form): Posted) -> Response {
    let batch = match find(&staff).await {
        Ok(batch) => batch,
        Err(refusal) => return staff.refuse(refusal),
    };
    let planned = review::plan(&staff, &store, Task::Undo(batch.clone()), form.has("allow_lower")).await;
    planned.unwrap_or_else(|refusal| staff.show(Ok(page(&staff, &batch, &form)), FormResult::Refused(refusal)))
}

async fn find(staff: &Staff) -> Result<Batch, Refusal> {
    let request = ListBatchesRequest { id: staff.named.clone(), ..ListBatchesRequest::default() };
    let mut found = staff.registrar().batches.list(staff.caller.clone(), request).await?;
    found.batches.pop().ok_or_else(|| Kind::NotFound.because(notice!(BATCH_NOT_FOUND, id = staff.named)))
}

fn page(staff: &Staff, batch: &Batch, form: &Form) -> Page {
    Page::new("/batches", &format!("{} {}", staff.t("批次", "Batch"), batch.id), &One { staff, form, batch })
}

pub(super) fn kind(staff: &Staff, batch: &Batch) -> &'static str {
    match batch.kind() {
        BatchKind::Import => staff.t("导入", "Import"),
        BatchKind::Bulk => staff.t("批量修改", "Bulk change"),
        BatchKind::Undo => staff.t("回退", "Undo"),
        BatchKind::Unspecified => staff.t("其他", "Something else"),
    }
}

/// The files, the change, or the batch that was undone. The log has elements by their paths, which get their names here.
pub(super) fn source(staff: &Staff, batch: &Batch) -> String {
    let Some(mut source) = batch.source.clone() else { return String::new() };
    if codes::BATCH_OF_ELEMENTS.is(&source) {
        let mut profiles = staff.resolver().profiles();
        profiles.sort_by_key(|profile| profile.name() != "dc");
        for element in source.arguments.iter_mut().flat_map(|argument| &mut argument.items) {
            let profile = profiles.iter().find(|profile| profile.element(&element.value).is_some());
            let name = staff.path(profile.map(Arc::as_ref), &element.value);
            *element = words(&element.value, &name, &name);
        }
    }
    staff.say(&source)
}
