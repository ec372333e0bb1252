//! Taking an inventory of a storeroom from what an RFID reader exported. It changes nothing, and the node keeps
//! nothing of it: the file travels with the form, so that it need not be chosen again.

use std::collections::HashSet;
use std::io::Cursor;

use askama::Template;
use axum::extract::multipart::MultipartRejection;
use axum::extract::{DefaultBodyLimit, Multipart};
use axum::response::{IntoResponse, Response};
use data_encoding::BASE64;
use futures_util::{TryStreamExt, stream};
use http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use moid_ledger::blocking;
use moid_metadata::read::Scans;
use moid_metadata::write::{self, Format};
use moid_proto::v1::{Finding, InventoryRequest, Place, Sighting, TagRead};
use moid_proto::{Audience, Kind, Refusal, limits, notice};
use moid_resolver::Archive;

use super::form::{Form, wrong_field};
use super::frame::{FormResult, Page};
use super::staff::Staff;
use crate::html::Visit;

/// Room for some 30,000 reads.
const FILE_BYTES: usize = 6 << 20;
/// A new file, the one before it in Base64, and pasted reads.
const BODY_BYTES: usize = 3 * FILE_BYTES;
const FIELDS: usize = 16;
/// Findings on the page. The workbook has them all.
const SHOWN: usize = 500;
/// What a finding can be, in the order of a report, with its names.
const SIGHTINGS: [(Sighting, &str, &str); 6] = [
    (Sighting::Missing, "缺失", "Missing"),
    (Sighting::Misplaced, "错架", "Misplaced"),
    (Sighting::Unknown, "未知", "Unknown"),
    (Sighting::Unreadable, "无法识读", "Unreadable"),
    (Sighting::OnLoan, "借出", "On loan"),
    (Sighting::Found, "在架", "Found"),
];

#[derive(Template)]
#[template(path = "console/inventory.html")]
struct Inventory<'a> {
    staff: &'a Staff,
    form: &'a Form,
    /// Absent until one has been taken.
    rows: Option<Vec<Row>>,
}

/// A finding in the visitor's words. An unknown tag shows what it says of itself.
struct Row {
    sighting: Sighting,
    status: &'static str,
    moid: String,
    title: String,
    storeroom: String,
    location: String,
    carrier: String,
    code: String,
    source: String,
    note: String,
}

pub(super) fn body_limit() -> DefaultBodyLimit {
    DefaultBodyLimit::max(BODY_BYTES)
}

pub(super) async fn blank(staff: Staff) -> Response {
    staff.show(Ok(page(&staff, &Form::default(), None)), FormResult::None)
}

pub(super) async fn take(staff: Staff, parts: Result<Multipart, MultipartRejection>) -> Response {
    let mut form = Form::default();
    let received = receive(&staff, parts, &mut form).await;
    if let Err(forged) = staff.csrf.check(form.get("csrf")) {
        return staff.refuse(forged);
    }
    let answer = async {
        received?;
        let rows = findings(&staff, &form).await?;
        match form.get("do") {
            "download" => workbook(&staff, rows).await,
            _ => Ok(staff.show(Ok(page(&staff, &form, Some(rows))), FormResult::None)),
        }
    };
    answer.await.unwrap_or_else(|refusal| staff.show(Ok(page(&staff, &form, None)), FormResult::Refused(refusal)))
}

/// A file that was chosen takes the place of the one in the field `kept`.
async fn receive(staff: &Staff, parts: Result<Multipart, MultipartRejection>, form: &mut Form) -> Result<(), Refusal> {
    let too_large = || Kind::TooLarge.because(notice!(FORM_TOO_LARGE, bytes = FILE_BYTES, fields = FIELDS));
    let mut parts = parts.map_err(|_| wrong_field("file"))?;
    for _ in 0..FIELDS {
        let Some(field) = parts.next_field().await.map_err(|_| too_large())? else { return Ok(()) };
        let (name, file) = (field.name().unwrap_or_default().to_owned(), field.file_name().map(str::to_owned));
        if name != "csrf" {
            staff.csrf.check(form.get("csrf"))?;
        }
        let bytes = field.bytes().await.map_err(|_| too_large())?;
        match file {
            None => form.set(&name, &String::from_utf8_lossy(&bytes).replace("\r\n", "\n")),
            Some(_) if bytes.len() > FILE_BYTES => return Err(too_large()),
            Some(file) if !file.is_empty() => {
                form.set("kept", &BASE64.encode(&bytes));
                form.set("kept_name", &file);
            }
            Some(_) => {}
        }
    }
    Err(too_large())
}

async fn findings(staff: &Staff, form: &Form) -> Result<Vec<Row>, Refusal> {
    let kept = BASE64.decode(form.get("kept").as_bytes()).map_err(|_| wrong_field("file"))?;
    let (exports, audience) =
        ([(form.text("kept_name"), kept), (String::new(), form.text("reads").into())], staff.audience());
    let reads = blocking(move || reads(exports, audience)).await?;
    if reads.is_empty() {
        return Err(Kind::Invalid.because(notice!(SCANS_EMPTY)));
    }
    let place = Some(Place { storeroom: form.text("storeroom"), shelf: form.text("shelf") });
    let request =
        |reads: &[TagRead]| Ok::<_, Refusal>(InventoryRequest { place: place.clone(), reads: reads.to_vec() });
    let requests: Vec<_> = reads.chunks(limits::BATCH).map(request).collect();
    let answers = Archive::new(staff.resolver()).inventory(staff.credential.clone(), stream::iter(requests)).await?;
    let mut rows: Vec<Row> = answers.try_concat().await?.into_iter().map(|it| Row::of(staff, it)).collect();
    rows.sort_by_key(|row| SIGHTINGS.iter().position(|it| it.0 == row.sighting));
    Ok(rows)
}

/// The distinct reads of some exports, each with its line as its source.
fn reads(exports: [(String, Vec<u8>); 2], audience: Audience) -> Result<Vec<TagRead>, Refusal> {
    let (mut reads, mut seen) = (Vec::new(), HashSet::new());
    for (name, bytes) in exports.into_iter().filter(|(_, bytes)| !bytes.is_empty()) {
        let mut scans = Scans::of_file(Cursor::new(bytes)).map_err(|cause| Kind::Invalid.because(cause))?;
        while let Some(read) = scans.next() {
            let read = TagRead { source: String::new(), ..read.map_err(|cause| Kind::Invalid.because(cause))? };
            if seen.insert(read.clone()) {
                let place = if name.is_empty() { scans.place() } else { scans.place().in_file(name.as_str()) };
                reads.push(TagRead { source: audience.text(&place.notice()), ..read });
            }
        }
    }
    Ok(reads)
}

async fn workbook(staff: &Staff, rows: Vec<Row>) -> Result<Response, Refusal> {
    let headings = staff.t(
        ["结果", "MOID", "库房", "位置", "载体", "档号", "名称", "来源", "说明"],
        ["status", "MOID", "storeroom", "location", "carrier", "code", "title", "source", "note"],
    );
    let cells = |Row { status, moid, storeroom, location, carrier, code, title, source, note, .. }| {
        vec![status.to_owned(), moid, storeroom, location, carrier, code, title, source, note]
    };
    let failed = |_| Kind::Unavailable.because(notice!(FORMAT_FAILED, format = Format::Xlsx.name()));
    let bytes = blocking(move || write::sheet(&headings, rows.into_iter().map(cells)).map_err(failed)).await?;
    let name = "attachment; filename=\"moid-inventory.xlsx\"";
    Ok(staff.finish(([(CONTENT_TYPE, Format::Xlsx.media_type()), (CONTENT_DISPOSITION, name)], bytes).into_response()))
}

fn page(staff: &Staff, form: &Form, rows: Option<Vec<Row>>) -> Page {
    Page::new("/loans", staff.t("库房盘点", "Inventory"), &Inventory { staff, form, rows })
}

impl Row {
    fn of(visit: &Visit, finding: Finding) -> Self {
        let sighting = finding.sighting();
        let (_, chinese, english) = SIGHTINGS.into_iter().find(|it| it.0 == sighting).unwrap_or_default();
        let note = finding.notice.as_ref().map_or(finding.note, |notice| visit.say(notice));
        let (moid, title, [storeroom, location, carrier, code]) = match (finding.holding, finding.tag) {
            (Some(it), _) => (it.moid, it.title, [it.storeroom, it.location, it.carrier, it.code]),
            (None, Some(it)) => (String::new(), String::new(), [it.storeroom, it.location, it.carrier, it.code]),
            (None, None) => Default::default(),
        };
        let (status, source) = (visit.t(chinese, english), finding.source);
        Self { sighting, status, moid, title, storeroom, location, carrier, code, source, note }
    }

    fn is_in_order(&self) -> bool {
        matches!(self.sighting, Sighting::Found | Sighting::OnLoan)
    }
}

impl Inventory<'_> {
    fn totals(&self) -> Vec<(&'static str, usize)> {
        let count = |sighting| self.rows.iter().flatten().filter(|row| row.sighting == sighting).count();
        SIGHTINGS.map(|(sighting, chinese, english)| (self.staff.t(chinese, english), count(sighting))).into()
    }

    /// The first of the findings that need a look, and whether there are more.
    fn notable(&self) -> (Vec<&Row>, bool) {
        let mut all = self.rows.iter().flatten().filter(|row| row.sighting != Sighting::Found || !row.note.is_empty());
        (all.by_ref().take(SHOWN).collect(), all.next().is_some())
    }
}
