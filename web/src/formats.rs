//! A record in the formats of files, made from the caller's view; and a report as a workbook.

use axum::response::{IntoResponse, Response};
use http::header::{CONTENT_DISPOSITION, CONTENT_TYPE, VARY};
use http::{HeaderMap, StatusCode};
use moid_ledger::blocking;
use moid_metadata::write::{self, Format, WriteError};
use moid_proto::v1::{Record, Report, State};
use moid_proto::{Audience, Kind, Refusal, notice};
use moid_resolver::{Query, View};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::html::Visit;
use crate::{problem, signposting};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

/// `?format=NAME`: the record as a file to save.
pub(crate) async fn download(
    visit: &Visit,
    headers: &HeaderMap,
    query: Query,
    name: &str,
) -> Result<Response, Refusal> {
    let format: Format = name.parse().map_err(|error| Kind::Malformed.because(error))?;
    let view = visit.context.resolver.resolve(&visit.caller, query).await?;
    let response = record(visit, headers, &view, format).await?;
    if response.status() != StatusCode::OK {
        return Ok(response);
    }
    let name = write::download_name(&view.record(), format, &visit.writing(format));
    Ok(([(CONTENT_DISPOSITION, attachment(&name))], response).into_response())
}

pub(crate) async fn record(
    visit: &Visit,
    headers: &HeaderMap,
    view: &View,
    format: Format,
) -> Result<Response, Refusal> {
    let record = view.record();
    if record.state() == State::Withdrawn {
        return Ok(problem::tombstone(&visit.context, headers, &record));
    }
    let (setting, age) = (visit.writing(format), age_of_copy(&record));
    let vary = setting.language.map(|_| [(VARY, "Accept, Accept-Language, Authorization, Cookie")]);
    let page = signposting::way_back(&visit.context, &record);
    let write = move || write::one(&record, format, &setting);
    // A workbook is compressed, and passes through temporary files.
    let body = match tokio::task::spawn_blocking(write).await {
        Ok(Ok(body)) => body,
        // Such as another node's record, of a profile that only that node has.
        Ok(Err(WriteError::Unfit(cause))) => {
            return Err(Kind::Invalid.because(notice!(NOT_IN_THAT_FORMAT, format = format.name(), message = cause)));
        }
        _ => return Err(Kind::Unavailable.because(notice!(FORMAT_FAILED, format = format.name()))),
    };
    let charset = if format.media_type().starts_with("text/") { "; charset=utf-8" } else { "" };
    Ok(([(CONTENT_TYPE, [format.media_type(), charset].concat())], age, vary, page, body).into_response())
}

/// Most formats cannot say that a record is a mirror's old copy, so a header does: when the mirror was last complete.
pub(crate) fn age_of_copy(record: &Record) -> Option<[(&'static str, String); 1]> {
    let as_of = jiff::Timestamp::from_second(record.as_of_ms / 1000).unwrap_or_default();
    record.partial.then(|| [("moid-as-of", as_of.to_string())])
}

/// A report as a workbook to save.
pub(crate) async fn report(report: Report, audience: Audience) -> Result<Response, Refusal> {
    let name = format!("moid-report-{}-{}.xlsx", report.from, report.until);
    let failed = |_| Kind::Unavailable.because(notice!(FORMAT_FAILED, format = Format::Xlsx.name()));
    let body = blocking(move || moid_metadata::report::workbook(&report, audience).map_err(failed)).await?;
    let headers = [(CONTENT_TYPE, Format::Xlsx.media_type().to_owned()), (CONTENT_DISPOSITION, attachment(&name))];
    Ok((headers, body).into_response())
}

/// RFC 6266: the exact name, after a plain one for programs that know no better.
pub(crate) fn attachment(name: &str) -> String {
    let plain = name.replace(|c: char| !c.is_ascii_alphanumeric() && !matches!(c, '.' | '-'), "_");
    format!("attachment; filename=\"{plain}\"; filename*=UTF-8''{}", utf8_percent_encode(name, ESCAPED))
}
