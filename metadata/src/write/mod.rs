//! Writes records as files. A writer is given a caller's view of a record, and so can disclose nothing more.
//!
//! All but a citation can be read again by [`crate::read`]. Every such format carries a record's level, and
//! either its overrides or nothing that they close, so that a copy is never imported as more public than its original.

mod agent;
mod citation;
mod context;
mod datacite;
mod folder;
mod format;
mod markup;
mod oai_dc;
mod profile_xml;
mod schema_org;
mod service;
mod signposts;
mod summary;
mod table;
#[cfg(test)]
mod tests;
pub mod wcmp2;
mod workbook;

use std::io::{self, Write};

use moid_proto::v1::Record;
use moid_proto::{Day, Notice, notice};

use crate::read::FEATURE_COLLECTION;
pub use crate::read::{Annotation, annotated};
use crate::{Profile, json};
pub use context::{Context, Names, withholds};
pub use folder::Folder;
pub use format::Format;
use markup::DECLARATION;
pub use signposts::{Signpost, signposts};
use summary::Summary;
pub use table::csv_sheet;
use table::{Chinese, Table};
pub use workbook::{report, sheet, template};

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
    name_ending_in(format.extension(), record, format, context)
}

/// Like [`file_name`], but no two formats of a record have the same, as they may be saved side by side.
pub fn download_name(record: &Record, format: Format, context: &Context) -> String {
    let ending = match format {
        Format::OaiDc | Format::DataCite | Format::Wcmp2 => format!("{format}.{}", format.extension()),
        _ => format.extension().to_owned(),
    };
    name_ending_in(&ending, record, format, context)
}

fn name_ending_in(ending: &str, record: &Record, format: Format, context: &Context) -> String {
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
        format!("{}.{ending}", if stem.is_empty() { "record" } else { &stem })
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

/// The day in Beijing.
fn today() -> jiff::civil::Date {
    jiff::tz::offset(8).to_datetime(now()).date()
}

/// Many records in one stream, in bounded memory. Nothing is complete until [`Self::finish`].
pub struct Writer<W> {
    format: Format,
    out: W,
    context: Context,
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
        Self { format, out, context: context.clone(), lone: None, around: None, table, name: None }
    }

    /// Like [`Self::new`], but a table has Chinese headings over all that people edit, and names levels in Chinese.
    pub fn in_chinese(format: Format, out: W, context: &Context) -> Self {
        Self { table: format.is_table().then(|| Table::new(Chinese::Editable)), ..Self::new(format, out, context) }
    }

    /// Adds a record. After [`WriteError::Unfit`] the stream is as it was, and can take others.
    pub fn push(&mut self, record: &Record) -> Result<(), WriteError> {
        let context = &self.context;
        if let Some(table) = &mut self.table {
            return table.push(record, &*context.profile(record)?);
        }
        let (mut around, mut name) = (self.list(), None);
        let summarised = |write: fn(&Summary) -> String| write(&Summary::new(&context.crosswalked(record), context));
        let text = match self.format {
            Format::OaiDc => summarised(oai_dc::element),
            Format::DataCite => summarised(datacite::element),
            Format::JsonLd => summarised(schema_org::text) + "\n",
            Format::Wcmp2 => format!("{}\n", wcmp2::feature(record, context)),
            Format::Citation => summarised(|summary| citation::line(summary, Day::at(now().as_millisecond()))),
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
                write!(self.out, "{}{text}", if self.format.is_json_document() { "," } else { "" })?;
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
                Some(text) if self.format.is_json_document() => self.out.write_all(text.as_bytes())?,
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
            Format::Wcmp2 => (format!("{FEATURE_COLLECTION}[\n"), "]}\n".to_owned()),
            _ => Default::default(),
        }
    }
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
