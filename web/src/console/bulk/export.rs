//! A selection as a file. It is made whole in a temporary file before any of it is sent, so it is refused or complete.
//! It is asked for by POST, as a large one takes longer than the deadline of a read.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek};
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use http::header::{CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_TYPE};
use moid_ledger::{ArcId, blocking};
use moid_metadata::write::{Format, WriteError, Writer};
use moid_proto::{Kind, Refusal, notice};
use moid_registrar::temporary_file_failed;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::time::timeout;

use super::selection::Selection;
use crate::console::form::wrong_field;
use crate::console::staff::Staff;

const FORMATS: [Format; 3] = [Format::Xlsx, Format::Csv, Format::Json];
/// Of the records, as the node holds them.
const MEBIBYTES: usize = 1_024;
/// Exports that are being made or sent, each of which takes room on the disk.
const AT_ONCE: usize = 4;
const PIECE_BYTES: u64 = 256 << 10;
/// A download that takes no piece for this long is given up.
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(Clone)]
pub(super) struct Exports(Arc<Semaphore>);

impl Exports {
    pub(super) fn new() -> Self {
        Self(Arc::new(Semaphore::new(AT_ONCE)))
    }
}

pub(super) async fn download(
    staff: &Staff,
    selection: &Selection,
    format: &str,
    exports: Exports,
) -> Result<Response, Refusal> {
    let format = FORMATS.into_iter().find(|it| it.name() == format).ok_or_else(|| wrong_field("format"))?;
    let turn = exports.0.try_acquire_owned().map_err(|_| Kind::Busy.because(notice!(EXPORTS_FULL, limit = AT_ONCE)))?;
    let file = write(staff, &selection.records(staff).await?, format).await?;
    let day: String = staff.time(&staff.resolver().now_ms()).chars().take(10).collect();
    let headers = [
        (CONTENT_TYPE, format.media_type().to_owned()),
        (CONTENT_DISPOSITION, format!("attachment; filename=\"moid-{day}.{}\"", format.extension())),
        (CONTENT_LENGTH, file.metadata().map_err(temporary_file_failed)?.len().to_string()),
    ];
    Ok(staff.finish((headers, body(file, turn)).into_response()))
}

/// The credential is checked again for each page of records.
async fn write(staff: &Staff, mut arcs: &[ArcId], format: Format) -> Result<File, Refusal> {
    let (resolver, mut bytes) = (staff.resolver(), 0);
    let context = staff.writing(format);
    let out = BufWriter::new(tempfile::tempfile().map_err(temporary_file_failed)?);
    let mut writer = if staff.t(true, false) {
        Writer::in_chinese(format, out, &context)
    } else {
        Writer::new(format, out, &context)
    };
    while !arcs.is_empty() {
        let caller = resolver.authenticate(&staff.credential)?;
        let (views, covered) = resolver.selected(&caller, arcs, format == Format::Json).await?;
        arcs = &arcs[covered..];
        bytes += views.iter().map(|view| view.as_bytes().len()).sum::<usize>();
        if bytes > MEBIBYTES << 20 {
            return Err(Kind::TooLarge.because(notice!(EXPORT_TOO_LARGE, mebibytes = MEBIBYTES)));
        }
        let push = move || {
            views.iter().try_for_each(|view| writer.push(&view.record())).map_err(unwritten)?;
            Ok(writer)
        };
        writer = blocking(push).await?;
    }
    blocking(move || {
        let out = writer.finish().map_err(unwritten)?;
        let mut file = out.into_inner().map_err(|error| temporary_file_failed(error.into_error()))?;
        file.rewind().map_err(temporary_file_failed)?;
        Ok(file)
    })
    .await
}

pub(super) fn unwritten(error: WriteError) -> Refusal {
    match error {
        WriteError::Io(error) => temporary_file_failed(error),
        unfit => Kind::Invalid.because(unfit),
    }
}

/// A download that breaks off is shorter than its `Content-Length`, which tells the browser so.
fn body(file: File, turn: OwnedSemaphorePermit) -> Body {
    let (sender, mut pieces) = mpsc::channel::<io::Result<Vec<u8>>>(1);
    tokio::spawn(async move {
        let (_turn, file) = (turn, Arc::new(file));
        while let Ok(piece) = next_piece(Arc::clone(&file)).await {
            if piece.is_empty() || !matches!(timeout(PATIENCE, sender.send(Ok(piece))).await, Ok(Ok(()))) {
                break;
            }
        }
    });
    Body::from_stream(stream::poll_fn(move |context| pieces.poll_recv(context)))
}

async fn next_piece(file: Arc<File>) -> Result<Vec<u8>, Refusal> {
    blocking(move || {
        let mut piece = Vec::new();
        file.as_ref().take(PIECE_BYTES).read_to_end(&mut piece).map_err(temporary_file_failed)?;
        Ok(piece)
    })
    .await
}
