//! The files that uploading gives: a workbook to fill in, the uploader's own sheet with its MOIDs, and a table of what
//! became of each record. Each is written to a temporary file, and sent from there.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::sync::Arc;

use axum::Extension;
use axum::body::Body;
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use http::header::{CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_TYPE};
use moid_metadata::read::Outcomes;
use moid_metadata::write::{self, Format, WriteError};
use moid_proto::v1::BatchLine;
use moid_proto::{Kind, Refusal, notice};
use moid_registrar::temporary_file_failed;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::task::spawn_blocking;

use super::store::{Upload, UploadStore};
use crate::console::lines;
use crate::console::staff::Staff;
use crate::html::Visit;

const CHUNK_BYTES: u64 = 256 << 10;

/// The uploader's own sheet. With a `format`, or for a file that is no table, the table of lines.
pub(super) async fn result(staff: Staff, Extension(store): Extension<UploadStore>) -> Response {
    made_result(&staff, &store).await.unwrap_or_else(|refusal| staff.refuse(refusal))
}

async fn made_result(staff: &Staff, store: &UploadStore) -> Result<Response, Refusal> {
    let upload = store.find(staff, &staff.named)?;
    let (outcomes, own) = {
        let report = upload.report.lock();
        let wants_own = report.found.header_row.is_some() && !staff.query.has("format");
        (report.outcomes()?, report.reading.clone().filter(|_| wants_own))
    };
    let format = if staff.query.get("format") == "csv" { Format::Csv } else { Format::Xlsx };
    let name = match (own.is_some(), outcomes.is_dry_run()) {
        (true, false) => named_after(&upload, staff.t("-导入结果", "-result")),
        (true, true) => named_after(&upload, staff.t("-检查结果", "-check")),
        (false, _) => named_after(&upload, staff.t("-明细", "-lines")),
    };
    let (turn, visit) = (Arc::clone(&store.downloads).acquire_owned().await, staff.visit.clone());
    let make = move |out: &mut File| {
        let _turn = turn;
        let Some(options) = own else {
            return table(&visit, &outcomes, format, out).map(|()| format.extension()).map_err(failed(format));
        };
        let written =
            outcomes.write_sheet(upload.copy().map_err(temporary_file_failed)?, &options, visit.audience(), out);
        let extension = written.and_then(|it| it.ok_or_else(|| notice!(RESULT_NEEDS_TABLE, file = upload.name)));
        extension.map_err(|fault| Kind::Invalid.because(fault))
    };
    attach(staff, &name, make).await
}

pub(super) async fn template(staff: Staff) -> Response {
    let Some(profile) = staff.profile(&staff.named) else {
        let profiles = notice::list(
            staff.profiles().into_iter().map(|(name, label)| notice::words(&name, staff.named(&label, &name), "")),
        );
        return staff.refuse(Kind::NotFound.because(notice!(NO_SUCH_PROFILE, profile = staff.named, profiles)));
    };
    let make = move |out: &mut File| {
        let bytes = write::template(&profile).map_err(failed(Format::Xlsx))?;
        out.write_all(&bytes).map(|()| Format::Xlsx.extension()).map_err(temporary_file_failed)
    };
    attach(&staff, &staff.named, make).await.unwrap_or_else(|refusal| staff.refuse(refusal))
}

/// The upload's name, and with it any security mark, without its extension.
fn named_after(upload: &Upload, suffix: &str) -> String {
    let name = upload.name.rsplit(['/', '\\']).next().unwrap_or_default();
    let is_extension = |text: &str| text.bytes().all(|byte| byte.is_ascii_alphanumeric());
    let stem = name.rsplit_once('.').filter(|(_, last)| is_extension(last)).map_or(name, |(stem, _)| stem);
    format!("{}{suffix}", stem.trim_end_matches(suffix))
}

/// Every cell is text. A plan has a further column, of old and new values.
fn table(visit: &Visit, outcomes: &Outcomes, format: Format, out: impl Write) -> Result<(), WriteError> {
    let is_dry_run = outcomes.is_dry_run();
    let mut headings = visit.t(
        vec!["位置", "编号", "名称", "结果", "MOID", "说明"],
        vec!["place", "id", "title", "outcome", "MOID", "message"],
    );
    headings.extend(is_dry_run.then(|| visit.t("改动", "changes")).into_iter().chain([visit.t("代码", "codes")]));
    let row = |line: BatchLine| {
        let (told, audience) = (lines::told(&line), visit.audience());
        let invalid = line.fault.iter().filter(|fault| !fault.faults().is_empty());
        let codes = invalid.chain(told).map(|notice| notice.code.as_str()).collect::<Vec<_>>().join(" ");
        let changes = line.changes.iter().filter(|_| line.fault.is_none()).map(|change| {
            let [element, old, new] = lines::change(visit, change);
            format!("{element}{}{old} → {new}", visit.t("：", ": "))
        });
        let changes = changes.collect::<Vec<_>>().join(visit.t("；", "; "));
        let (place, message) = (lines::place(visit, &line), audience.joined(told));
        let outcome = audience.argument(&line.outcome_name(is_dry_run));
        let cells = [place, line.id, line.title, outcome, line.moid, message];
        cells.into_iter().chain(is_dry_run.then_some(changes)).chain([codes]).collect()
    };
    write::report(format, &headings, outcomes.lines().map(|line| Ok(row(line?))), out)
}

fn failed(format: Format) -> impl Fn(WriteError) -> Refusal {
    move |error| {
        tracing::error!(%error, "a download could not be made");
        Kind::Unavailable.because(notice!(FORMAT_FAILED, format = format.name()))
    }
}

/// `make` writes the file, and gives the extension for its name.
async fn attach(
    staff: &Staff,
    name: &str,
    make: impl FnOnce(&mut File) -> Result<&'static str, Refusal> + Send + 'static,
) -> Result<Response, Refusal> {
    let made = spawn_blocking(|| -> Result<_, Refusal> {
        let mut file = tempfile::tempfile().map_err(temporary_file_failed)?;
        let extension = make(&mut file)?;
        let length = file.rewind().and_then(|()| file.metadata()).map_err(temporary_file_failed)?.len();
        Ok((file, extension, length))
    });
    let (file, extension, length) = made.await.map_err(|_| Kind::Unavailable.because(notice!(UPLOAD_FAILED)))??;
    let media_type = match extension {
        "csv" => Format::Csv.media_type(),
        "tsv" => "text/tab-separated-values; charset=utf-8",
        _ => Format::Xlsx.media_type(),
    };
    let headers = [
        (CONTENT_TYPE, media_type.to_owned()),
        (CONTENT_LENGTH, length.to_string()),
        (CONTENT_DISPOSITION, disposition(name, extension)),
    ];
    let chunks = stream::try_unfold(file, |file| async { spawn_blocking(|| next_chunk(file)).await? });
    Ok(staff.finish((headers, Body::from_stream(chunks)).into_response()))
}

fn next_chunk(file: File) -> io::Result<Option<(Vec<u8>, File)>> {
    let mut chunk = Vec::new();
    (&file).take(CHUNK_BYTES).read_to_end(&mut chunk)?;
    Ok((!chunk.is_empty()).then_some((chunk, file)))
}

/// A name that is not plain ASCII goes in `filename*` (RFC 6266, 4.3).
fn disposition(name: &str, extension: &str) -> String {
    if name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_. ".contains(&byte)) {
        return format!("attachment; filename=\"{name}.{extension}\"");
    }
    let encoded = utf8_percent_encode(name, NON_ALPHANUMERIC);
    format!("attachment; filename=\"moid-result.{extension}\"; filename*=UTF-8''{encoded}.{extension}")
}
