//! The files that uploading gives: a workbook to fill in, and what became of each record. Every cell is text.

use std::io::{Read, Seek};

use axum::Extension;
use axum::response::{IntoResponse, Response};
use http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use moid_metadata::write::{self, Format, WriteError};
use moid_registrar::{Kind, Refusal};
use tokio::task::spawn_blocking;

use super::report::Line;
use super::store::{Upload, UploadStore};
use crate::console::staff::Staff;
use crate::html::Visit;

pub(super) async fn result(staff: Staff, Extension(store): Extension<UploadStore>) -> Response {
    let upload = match store.find(&staff.caller, &staff.named) {
        Ok(upload) if upload.report.lock().lines.is_some() => upload,
        Ok(_) => return staff.refuse(Kind::WrongState.because("the file is still being read")),
        Err(refusal) => return staff.refuse(refusal),
    };
    let (format, visit) =
        (if staff.query.get("format") == "csv" { Format::Csv } else { Format::Xlsx }, staff.visit.clone());
    attach(&staff, "moid-result", format, move || table(&visit, &upload, format)).await
}

pub(super) async fn template(staff: Staff) -> Response {
    match staff.profile(&staff.named) {
        Some(profile) => attach(&staff, &staff.named, Format::Xlsx, move || write::template(&profile)).await,
        None => staff.refuse(Kind::NotFound.because("this node has no such profile")),
    }
}

fn table(visit: &Visit, upload: &Upload, format: Format) -> Result<Vec<u8>, WriteError> {
    let (mut spooled, report) = (Vec::new(), upload.report.lock());
    if let Some(mut file) = report.lines.as_ref() {
        file.rewind()?;
        file.read_to_end(&mut spooled)?;
    }
    let is_dry_run = report.is_dry_run;
    drop(report);
    let headings = visit
        .t(["位置", "编号", "名称", "结果", "MOID", "说明"], ["place", "id", "title", "outcome", "MOID", "message"]);
    let lines = serde_json::Deserializer::from_slice(&spooled).into_iter::<Line>();
    let lines = lines.collect::<Result<Vec<_>, _>>().map_err(std::io::Error::from)?;
    let rows = lines.into_iter().map(|Line { place, id, title, outcome, moid, message }| {
        vec![place, id, title, outcome.name(visit, is_dry_run).to_owned(), moid, message]
    });
    if format == Format::Csv { write::csv_sheet(&headings, rows) } else { write::sheet(&headings, rows) }
}

async fn attach(
    staff: &Staff,
    name: &str,
    format: Format,
    make: impl FnOnce() -> Result<Vec<u8>, WriteError> + Send + 'static,
) -> Response {
    let failed = |cause: String| -> Refusal { Kind::Unavailable.because(format!("the file cannot be made: {cause}")) };
    let made = spawn_blocking(make).await.map_err(|error| error.to_string());
    match made.and_then(|made| made.map_err(|error| error.to_string())) {
        Ok(bytes) => {
            let name = format!("attachment; filename=\"{name}.{}\"", format.extension());
            let headers = [(CONTENT_TYPE, format.media_type().to_owned()), (CONTENT_DISPOSITION, name)];
            staff.finish((headers, bytes).into_response())
        }
        Err(cause) => staff.refuse(failed(cause)),
    }
}
