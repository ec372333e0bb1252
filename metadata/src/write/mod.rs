//! Writes records as files. A writer is given a caller's view of a record, and so can disclose nothing more.
//!
//! All but a citation can be read again by [`crate::read`]. Every such format carries a record's level, and
//! either its overrides or nothing that they close, so that a copy is never imported as more public than its original.

mod citation;
mod datacite;
mod folder;
mod format;
mod markup;
mod oai_dc;
mod profile_xml;
mod schema_org;
mod summary;
mod table;
#[cfg(test)]
mod tests;
mod workbook;

use std::borrow::Cow;
use std::io::{self, Write};
use std::sync::Arc;

use moid_proto::v1::{Disclosure, Override, Record};
use moid_proto::{Notice, notice};

pub use crate::read::{Annotation, annotated};
use crate::{Profile, json, redact};
pub use folder::Folder;
pub use format::Format;
use markup::DECLARATION;
use summary::Summary;
pub use table::csv_sheet;
use table::{Chinese, Table};
pub use workbook::{report, sheet, template};

/// What writers need to know beside the record.
#[derive(Debug, Clone, Copy, Default)]
pub struct Context<'a> {
    /// A node's own profiles. They win over built-in ones of the same name.
    pub profiles: &'a [Arc<Profile>],
    /// Where the node's records resolve, such as `https://moid.example.org`. May be empty.
    pub public_url: &'a str,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WriteError {
    #[error(transparent)]
    Io(#[from] io::Error),
    /// What was asked for cannot be written in this format.
    #[error("{0}")]
    Unfit(Notice),
}

impl From<WriteError> for Notice {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::Io(error) => error.into(),
            WriteError::Unfit(notice) => notice,
        }
    }
}

/// One record as a document of its own.
pub fn one(record: &Record, format: Format, context: &Context) -> Result<Vec<u8>, WriteError> {
    let mut writer = Writer::new(format, Vec::new(), context);
    writer.push(record)?;
    writer.finish()
}

/// A name for the file that [`one`] writes: the standard's if it has one, otherwise made from the MOID.
///
/// It is always a safe, single name. The standards' names need not differ from one record to the next.
pub fn file_name(record: &Record, format: Format, context: &Context) -> String {
    let standard = context.profile(record).ok().filter(|_| format == Format::ProfileXml);
    standard.and_then(|profile| standard_name(record, &profile)).unwrap_or_else(|| {
        let mut stem = String::new();
        for byte in record.moid.bytes() {
            match byte {
                b'.' if !stem.is_empty() => stem.push('.'),
                b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' | b'-' | b'_' => stem.push(char::from(byte)),
                _ => stem.push_str(&format!("%{byte:02X}")),
            }
        }
        if stem.len() > 240 {
            let hash = moid_proto::signing::hash(record.moid.as_bytes());
            stem.replace_range(200.., &hash[..8].iter().fold("~".to_owned(), |hex, byte| format!("{hex}{byte:02x}")));
        }
        format!("{}.{}", if stem.is_empty() { "record" } else { &stem }, format.extension())
    })
}

fn standard_name(record: &Record, profile: &Profile) -> Option<String> {
    let name = profile.xml()?.file_name(std::iter::once(&record.metadata[..]), today());
    name.filter(|name| (1..=240).contains(&name.len()))
}

/// Files are also written where there is no node, so their dates come from the system's clock.
#[allow(clippy::disallowed_methods)]
fn now() -> jiff::Timestamp {
    jiff::Timestamp::now()
}

fn today() -> jiff::civil::Date {
    now().to_zoned_datetime(jiff::tz::TimeZone::UTC).date()
}

/// Many records in one stream, in bounded memory. Nothing is complete until [`Self::finish`].
pub struct Writer<W> {
    format: Format,
    out: W,
    profiles: Vec<Arc<Profile>>,
    public_url: String,
    /// The first record's text, held back until another follows: alone, it needs no list around it.
    lone: Option<String>,
    /// What stands before and after the records, once there is one.
    around: Option<(String, String)>,
    table: Option<Table>,
    /// The name that QX/T 514 gives a file of the records so far.
    name: Option<String>,
}

impl<W: Write> Writer<W> {
    /// Give it a buffered `out`.
    pub fn new(format: Format, out: W, context: &Context) -> Self {
        let chinese = if format == Format::Xlsx { Chinese::Elements } else { Chinese::None };
        let table = format.is_table().then(|| Table::new(chinese));
        let (profiles, public_url) = (context.profiles.to_vec(), context.public_url.to_owned());
        Self { format, out, profiles, public_url, lone: None, around: None, table, name: None }
    }

    /// Like [`Self::new`], but a table has Chinese headings over all that people edit, and names levels in Chinese.
    pub fn in_chinese(format: Format, out: W, context: &Context) -> Self {
        Self { table: format.is_table().then(|| Table::new(Chinese::Editable)), ..Self::new(format, out, context) }
    }

    /// Adds a record. After [`WriteError::Unfit`] the stream is as it was, and can take others.
    pub fn push(&mut self, record: &Record) -> Result<(), WriteError> {
        let context = Context { profiles: &self.profiles, public_url: &self.public_url };
        if let Some(table) = &mut self.table {
            return table.push(record, &*context.profile(record)?);
        }
        let (mut around, mut name) = (self.list(), None);
        let crosswalked =
            if self.format.is_lossless() { Cow::Borrowed(record) } else { context.crosswalked(record)? };
        let summary = || Summary::new(&crosswalked, &context);
        let text = match self.format {
            Format::OaiDc => oai_dc::element(&summary()),
            Format::DataCite => datacite::element(&summary()),
            Format::JsonLd => schema_org::text(&summary()) + "\n",
            Format::Citation => citation::line(&summary(), now().as_millisecond()),
            Format::ProfileXml => {
                let profile = context.profile(record)?;
                if let Some((start, end)) = profile_xml::around_rows(&profile) {
                    (around, name) = ((format!("{DECLARATION}{start}"), end), standard_name(record, &profile));
                }
                profile_xml::element(record, &profile)
            }
            Format::Json | Format::Csv | Format::Xlsx => format!("{}\n", json::record(record)),
        };
        match &self.around {
            None if around == self.list() && !around.1.is_empty() => self.lone = Some(text),
            None => write!(self.out, "{}{text}", around.0)?,
            Some(first) if *first != around => {
                return Err(WriteError::Unfit(notice!(XML_PROFILES_MIXED, profile = record.profile)));
            }
            Some(_) => {
                if let Some(first) = self.lone.take() {
                    write!(self.out, "{}{first}", around.0)?;
                }
                write!(self.out, "{}{text}", if self.format == Format::JsonLd { "," } else { "" })?;
            }
        }
        self.around = Some(around);
        // The names of one archive's rows differ only in their years, and the earliest counts.
        self.name = self.name.take().into_iter().chain(name).min();
        Ok(())
    }

    /// Completes and flushes the output, and hands it back.
    pub fn finish(mut self) -> Result<W, WriteError> {
        match (self.table.take(), self.around.take()) {
            (Some(table), _) if self.format == Format::Csv => table::csv(table, &mut self.out)?,
            (Some(table), _) => {
                let (headings, rows) = table.finish()?;
                workbook::write(&headings, rows, &mut self.out)?;
            }
            (None, Some((_, end))) => match self.lone.take() {
                Some(text) if self.format == Format::JsonLd => self.out.write_all(text.as_bytes())?,
                Some(text) => write!(self.out, "{DECLARATION}{text}")?,
                None => self.out.write_all(end.as_bytes())?,
            },
            (None, None) => {
                let (start, end) = self.list();
                self.out.write_all((start + &end).as_bytes())?;
            }
        }
        self.out.flush()?;
        Ok(self.out)
    }

    /// What stands before and after the records, unless their profile says otherwise.
    fn list(&self) -> (String, String) {
        match self.format {
            Format::OaiDc | Format::DataCite | Format::ProfileXml => {
                (format!("{DECLARATION}<records>\n"), "</records>\n".to_owned())
            }
            Format::JsonLd => ("[".to_owned(), "]\n".to_owned()),
            _ => Default::default(),
        }
    }
}

impl Context<'_> {
    fn profile(&self, record: &Record) -> Result<Arc<Profile>, WriteError> {
        let name = if record.profile.is_empty() { "dc" } else { &record.profile };
        let own = self.profiles.iter().find(|profile| profile.name() == name).cloned();
        own.or_else(|| Profile::built_in(name))
            .ok_or_else(|| WriteError::Unfit(notice!(RECORD_PROFILE_UNAVAILABLE, name)))
    }

    /// The record with its Dublin Core, less what the record itself closes: the formats of other communities
    /// could not say that it is closed.
    fn crosswalked<'r>(&self, record: &'r Record) -> Result<Cow<'r, Record>, WriteError> {
        if record.overrides.iter().any(closes) {
            let profile = self.profile(record)?;
            let for_owner = |it: &Override| Override { disclosure: Disclosure::Owner.into(), ..it.clone() };
            let closed: Vec<_> = record.overrides.iter().filter(|it| closes(it)).map(for_owner).collect();
            // A party's clearance leaves the other texts unmasked.
            let metadata = redact(&record.metadata, &[(&*profile, &closed[..])], Disclosure::Party).elements;
            return Ok(Cow::Owned(Record { dc: profile.dublin_core(&metadata), metadata, ..record.clone() }));
        }
        Ok(match self.profile(record) {
            // A record that no node has seen comes without its Dublin Core.
            Ok(profile) if record.dc.is_empty() && profile.name() != "dc" => {
                Cow::Owned(Record { dc: profile.dublin_core(&record.metadata), ..record.clone() })
            }
            _ => Cow::Borrowed(record),
        })
    }
}

/// Whether the format leaves out elements of this record because the record closes them.
pub fn withholds(record: &Record, format: Format) -> bool {
    !format.is_lossless() && record.overrides.iter().any(closes)
}

fn closes(exception: &Override) -> bool {
    exception.disclosure() > Disclosure::Open
}

impl From<rust_xlsxwriter::XlsxError> for WriteError {
    fn from(error: rust_xlsxwriter::XlsxError) -> Self {
        match error {
            rust_xlsxwriter::XlsxError::IoError(error) => Self::Io(error),
            rust_xlsxwriter::XlsxError::MaxStringLengthExceeded => Self::Unfit(notice!(EXCEL_CELL_TOO_LONG)),
            rust_xlsxwriter::XlsxError::RowColumnLimitError => Self::Unfit(notice!(EXCEL_SHEET_TOO_LARGE)),
            other => Self::Unfit(notice!(EXCEL_NOT_WRITTEN, detail = other.to_string())),
        }
    }
}
