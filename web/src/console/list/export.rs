//! A whole filtered list as an Excel workbook. Every export of a list passes through [`download`].
//!
//! Rows are read a part at a time, and written off the async workers to a sheet that is kept on the disk. An export
//! that reaches a bound ends there, and says so in its last row and in its name.

use std::time::{Duration, Instant};

use axum::response::{IntoResponse, Response};
use http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use moid_ledger::blocking;
use moid_metadata::write::{self, Format};
use moid_proto::{Day, Kind, Refusal, notice};
use tokio::sync::{Semaphore, mpsc};

use super::{List, Row, Rows, Window};
use crate::formats;

pub(super) const MOST_ROWS: usize = 100_000;
/// Of the cells' text.
const MOST_BYTES: usize = 48 << 20;
/// This leaves time to pack the workbook within the deadline of a read.
const LONGEST: Duration = Duration::from_secs(20);
/// The rows that a source is asked for at a time.
const PART: usize = 1_000;
const AT_ONCE: usize = 4;

static TURNS: Semaphore = Semaphore::const_new(AT_ONCE);

type Lines = Vec<Vec<String>>;

/// How much of a list an export holds.
struct Exported {
    rows: usize,
    /// The length of the list, if the export ends before it.
    cut_from: Option<usize>,
}

pub(super) async fn download<F: Future<Output = Result<Rows, Refusal>>>(
    list: &List<'_>,
    source: impl FnMut(Window) -> F,
) -> Result<Response, Refusal> {
    let turn = TURNS.try_acquire().map_err(|_| Kind::Busy.because(notice!(EXPORTS_FULL, limit = AT_ONCE)))?;
    let headings: Vec<String> = list.columns.iter().filter(|it| it.is_in_export).map(|it| it.heading.clone()).collect();
    let (sender, mut parts) = mpsc::channel::<Lines>(1);
    let writing = blocking(move || {
        let (_turn, mut workbook) = (turn, Vec::new());
        let headings: Vec<&str> = headings.iter().map(String::as_str).collect();
        let lines = std::iter::from_fn(|| parts.blocking_recv()).flatten().map(Ok);
        write::report(Format::Xlsx, &headings, lines, &mut workbook).map_err(|error| {
            tracing::error!(%error, "a list could not be exported");
            Kind::Unavailable.because(notice!(FORMAT_FAILED, format = Format::Xlsx.name()))
        })?;
        Ok(workbook)
    });
    let (exported, workbook) = futures_util::future::join(read(list, source, sender), writing).await;
    let (exported, workbook, staff) = (exported?, workbook?, list.staff);

    let part =
        exported.cut_from.map(|_| staff.t(format!("-前{}条", exported.rows), format!("-first-{}", exported.rows)));
    let name = format!("{}-{}{}.xlsx", list.title, Day::at(staff.resolver().now_ms()), part.unwrap_or_default());
    let headers =
        [(CONTENT_TYPE, Format::Xlsx.media_type().to_owned()), (CONTENT_DISPOSITION, formats::attachment(&name))];
    Ok(staff.finish((headers, workbook).into_response()))
}

async fn read<F: Future<Output = Result<Rows, Refusal>>>(
    list: &List<'_>,
    mut source: impl FnMut(Window) -> F,
    sheet: mpsc::Sender<Lines>,
) -> Result<Exported, Refusal> {
    let (started, mut offset, mut written, mut bytes) = (Instant::now(), 0, 0, 0);
    let total = loop {
        let Rows { total, rows } = source(Window { offset, limit: PART }).await?;
        let lines: Lines = rows.iter().map(|row| line(list, row)).collect();
        bytes += lines.iter().flatten().map(String::len).sum::<usize>();
        (offset, written) = (offset + PART, written + lines.len());
        // A sheet that takes no more has failed, and tells of that itself.
        if sheet.send(lines).await.is_err() || offset >= total {
            return Ok(Exported { rows: written, cut_from: None });
        }
        if offset >= MOST_ROWS || bytes >= MOST_BYTES || started.elapsed() >= LONGEST {
            break total;
        }
    };
    let (all, first) = (list.staff.count(total), list.staff.count(written));
    let note = list.staff.t(
        format!("未导出全部内容：共 {all} 条，此文件只有前 {first} 条。请增加筛选条件，分批导出。"),
        format!(
            "This file was cut short: it has the first {first} of {all} rows. Filter the list, and export it in parts."
        ),
    );
    sheet.send(vec![vec![note]]).await.ok();
    Ok(Exported { rows: written, cut_from: Some(total) })
}

fn line(list: &List<'_>, row: &Row) -> Vec<String> {
    list.columns.iter().zip(&row.cells).filter(|(column, _)| column.is_in_export).map(|(_, it)| it.plain()).collect()
}
