//! Uploading a file of records. It is first only checked, and what is then registered is read exactly as the check
//! that the uploader saw.

mod controls;
mod download;
mod notes;
mod pass;
mod plan;
mod report;
mod review;
mod store;

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use askama::Template;
use axum::extract::multipart::{MultipartError, MultipartRejection};
use axum::extract::{DefaultBodyLimit, Multipart};
use axum::response::Response;
use axum::routing::get;
use axum::{Extension, Router};
use moid_proto::{Kind, Refusal, notice};
use moid_registrar::temporary_file_failed;
use tokio::time::timeout;

use self::plan::Plan;
use self::report::Report;
use self::store::{Upload, UploadStore};
use super::form::{Choices, Form, wrong_field};
use super::frame::{FormResult, Page};
use super::staff::{Posted, Staff};
use crate::context::Context;

const FILE_BYTES: usize = 32 << 20;
/// A browser shows no answer until it has sent everything, so this much of a refused file is read and dropped.
const BODY_BYTES: usize = 8 * FILE_BYTES;
/// Bytes in each of the other fields, and how many there may be.
const FIELD_BYTES: usize = 1_024;
const FIELDS: usize = 16;
const ARRIVAL: Duration = Duration::from_secs(600);
/// A pass that ends this soon needs no page of progress.
const MOMENT: Duration = Duration::from_secs(1);

#[derive(Template)]
#[template(path = "console/uploads.html")]
struct Uploads<'a> {
    staff: &'a Staff,
    form: &'a Form,
    uploads: Vec<Arc<Upload>>,
}

pub(super) fn routes() -> Router<Context> {
    Router::new()
        .route("/console/uploads", get(list).post(receive).layer(DefaultBodyLimit::max(BODY_BYTES)))
        .route("/console/uploads/{id}", get(show).post(decide))
        .route("/console/uploads/{id}/result", get(download::result))
        .route("/console/templates/{profile}", get(download::template))
        .layer(Extension(UploadStore::new()))
}

async fn list(staff: Staff, Extension(store): Extension<UploadStore>) -> Response {
    let form = match staff.prefixes().first().filter(|_| staff.query.has("services")) {
        Some((under, _)) => Form::of(&[("under", under), ("services", "yes")]),
        None => Form::of(&[("under", &staff.sole_prefix())]),
    };
    staff.show(staff.writes().map(|()| page(&staff, &store, &form)), FormResult::None)
}

async fn receive(
    staff: Staff,
    Extension(store): Extension<UploadStore>,
    parts: Result<Multipart, MultipartRejection>,
) -> Response {
    let Ok(mut parts) = parts else {
        return staff.refuse(staff.csrf.check("").err().unwrap_or_else(|| wrong_field("file")));
    };
    let mut form = Form::default();
    let arrival = async {
        let taken = take(&staff, &store, &mut parts, &mut form).await;
        while let Ok(Some(_)) = parts.next_field().await {}
        taken
    };
    let taken = timeout(ARRIVAL, arrival).await;
    match taken.unwrap_or_else(|_| Err(Kind::Malformed.because(notice!(UPLOAD_TOO_SLOW)))) {
        Ok(upload) => run(&staff, &store, upload).await,
        Err(refusal) => match staff.csrf.check(form.get("csrf")) {
            Ok(()) => staff.show(Ok(page(&staff, &store, &form)), FormResult::Refused(refusal)),
            Err(forged) => staff.refuse(forged),
        },
    }
}

/// The file is the form's last field, so nothing is stored before the others have been checked.
async fn take(
    staff: &Staff,
    store: &UploadStore,
    parts: &mut Multipart,
    form: &mut Form,
) -> Result<Arc<Upload>, Refusal> {
    let broken = |_: MultipartError| Kind::Malformed.because(notice!(UPLOAD_BROKE_OFF));
    while let Some(mut field) = parts.next_field().await.map_err(broken)?.filter(|_| form.0.len() < FIELDS) {
        let name = field.name().unwrap_or_default().to_owned();
        if name != "file" {
            let mut bytes = Vec::new();
            while let Some(chunk) = field.chunk().await.map_err(broken)? {
                bytes.extend_from_slice(&chunk);
                if bytes.len() > FIELD_BYTES {
                    return Err(wrong_field(&name));
                }
            }
            form.0.push((name, String::from_utf8_lossy(&bytes).into_owned()));
            continue;
        }
        staff.csrf.check(form.get("csrf"))?;
        let report = Report::check(plan(staff, form, &[])?);
        let (token_id, name) = (staff.caller.token_id().unwrap_or_default(), field.file_name().unwrap_or_default());
        let (mut arriving, mut bytes) = (store.add(token_id, name, report)?, 0);
        while let Some(chunk) = field.chunk().await.map_err(broken)? {
            bytes += chunk.len();
            if bytes > FILE_BYTES {
                return Err(Kind::TooLarge.because(notice!(UPLOAD_TOO_LARGE)));
            }
            arriving.upload.file.lock().write_all(&chunk).map_err(temporary_file_failed)?;
        }
        arriving.is_kept = true;
        return Ok(Arc::clone(&arriving.upload));
    }
    Err(wrong_field("file"))
}

async fn show(staff: Staff, Extension(store): Extension<UploadStore>) -> Response {
    let page = match store.find(&staff, &staff.named) {
        Ok(upload) if staff.query.has("outcome") => review::listing(&staff, &upload).await,
        found => found.map(|upload| review::page(&staff, &upload, None)),
    };
    staff.show(page, FormResult::None)
}

async fn decide(Extension(store): Extension<UploadStore>, Posted(staff, form): Posted) -> Response {
    let upload = match store.find(&staff, &staff.named) {
        Ok(upload) => upload,
        Err(refusal) => return staff.refuse(refusal),
    };
    let next = {
        let mut report = upload.report.lock();
        if form.get("do") == "stop" {
            report.stop.send_replace(true);
        }
        // A second click finds the work begun or done, and is shown that.
        if report.is_running() || form.get("do") == "stop" || form.get("do") == "confirm" && !report.is_dry_run {
            return staff.redirect(&link(&staff, &upload));
        } else if form.get("do") == "discard" {
            drop(report);
            store.remove(&upload.id);
            let what = staff
                .t(format!("已丢弃上传的文件 {}。", upload.name), format!("Discarded the upload {}.", upload.name));
            return staff.succeeded(&staff.url("/console/uploads"), &what, &[]);
        }
        plan(&staff, &form, &report.found.columns).map(|plan| {
            // In another window, the file may have been checked again since this page was shown.
            let was_seen = plan == report.plan && form.get("planned_at") == report.planned_at.to_string();
            let is_confirmed = form.get("do") == "confirm" && was_seen && report.can_be_confirmed();
            *report = if is_confirmed { report.confirmed() } else { Report::check(plan) };
        })
    };
    match next {
        Ok(()) => run(&staff, &store, upload).await,
        Err(refusal) => staff.show(Ok(review::page(&staff, &upload, Some(form))), FormResult::Refused(refusal)),
    }
}

fn plan(staff: &Staff, form: &Form, columns: &[moid_metadata::read::Column]) -> Result<Plan, Refusal> {
    let plan = Plan::of(form, columns)?;
    staff.caller.writes_at(&plan.under)?;
    Ok(plan)
}

async fn run(staff: &Staff, store: &UploadStore, upload: Arc<Upload>) -> Response {
    let link = link(staff, &upload);
    timeout(MOMENT, pass::start(store, staff.visit.clone(), upload)).await.ok();
    staff.redirect(&link)
}

fn link(staff: &Staff, upload: &Upload) -> String {
    staff.url(&format!("/console/uploads/{}", upload.id))
}

fn page(staff: &Staff, store: &UploadStore, form: &Form) -> Page {
    let body = Uploads { staff, form, uploads: store.of(staff) };
    let title = match form.has("services") {
        true => staff.t("迁入已有的数据服务", "Move existing services in"),
        false => staff.t("批量上传", "Upload a file"),
    };
    Page::new("/uploads", title, &body)
}

/// The profiles, after the choice of letting the file decide.
fn profiles(staff: &Staff) -> Choices {
    [(String::new(), staff.t("自动识别", "Recognise it").to_owned())].into_iter().chain(staff.profiles()).collect()
}

impl Uploads<'_> {
    fn profiles(&self) -> Choices {
        profiles(self.staff)
    }

    fn stage(&self, upload: &Upload) -> &'static str {
        upload.report.lock().stage(self.staff)
    }
}
