//! The files that uploading gives: a workbook to fill in, and what became of each record. Every cell is text.

use std::io::{Read, Seek};

use axum::Extension;
use axum::response::{IntoResponse, Response};
use http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use moid_metadata::write::{self, Format, WriteError};
use moid_proto::v1::BatchLine;
use moid_proto::{Kind, notice};
use prost::Message;
use tokio::task::spawn_blocking;

use super::store::{Upload, UploadStore};
use crate::console::lines;
use crate::console::staff::Staff;
use crate::html::Visit;

pub(super) async fn result(staff: Staff, Extension(store): Extension<UploadStore>) -> Response {
    let upload = match store.find(&staff.caller, &staff.named) {
        Ok(upload) if upload.report.lock().lines.is_some() => upload,
        Ok(_) => return staff.refuse(Kind::WrongState.because(notice!(UPLOAD_STILL_RUNNING))),
        Err(refusal) => return staff.refuse(refusal),
    };
    let (format, visit) =
        (if staff.query.get("format") == "csv" { Format::Csv } else { Format::Xlsx }, staff.visit.clone());
    attach(&staff, "moid-result", format, move || table(&visit, &upload, format)).await
}

pub(super) async fn template(staff: Staff) -> Response {
    match staff.profile(&staff.named) {
        Some(profile) => attach(&staff, &staff.named, Format::Xlsx, move || write::template(&profile)).await,
        None => {
            let profiles = notice::list(
                staff.profiles().into_iter().map(|(name, label)| notice::words(&name, staff.named(&label, &name), "")),
            );
            staff.refuse(Kind::NotFound.because(notice!(NO_SUCH_PROFILE, profile = staff.named, profiles)))
        }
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
    let headings = visit.t(
        ["位置", "编号", "名称", "结果", "MOID", "说明", "代码"],
        ["place", "id", "title", "outcome", "MOID", "message", "codes"],
    );
    let (mut unread, mut rows) = (&spooled[..], Vec::new());
    while !unread.is_empty() {
        let line = BatchLine::decode_length_delimited(&mut unread).map_err(std::io::Error::from)?;
        let (place, message, codes) = (
            lines::place(visit, &line),
            visit.audience().joined(lines::told(&line)),
            lines::told(&line).iter().map(|it| &*it.code).collect::<Vec<_>>().join(" "),
        );
        let outcome = lines::outcome_name(visit, line.word(), is_dry_run);
        rows.push(vec![place, line.id, line.title, outcome, line.moid, message, codes]);
    }
    let rows = rows.into_iter();
    if format == Format::Csv { write::csv_sheet(&headings, rows) } else { write::sheet(&headings, rows) }
}

async fn attach(
    staff: &Staff,
    name: &str,
    format: Format,
    make: impl FnOnce() -> Result<Vec<u8>, WriteError> + Send + 'static,
) -> Response {
    let made = spawn_blocking(make).await.map_err(|error| error.to_string());
    match made.and_then(|made| made.map_err(|error| error.to_string())) {
        Ok(bytes) => {
            let name = format!("attachment; filename=\"{name}.{}\"", format.extension());
            let headers = [(CONTENT_TYPE, format.media_type().to_owned()), (CONTENT_DISPOSITION, name)];
            staff.finish((headers, bytes).into_response())
        }
        Err(error) => {
            tracing::error!(error, "a download could not be made");
            staff.refuse(Kind::Unavailable.because(notice!(FORMAT_FAILED, format = format.name())))
        }
    }
}
