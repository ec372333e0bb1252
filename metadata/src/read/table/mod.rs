//! Tables: CSV, TSV and workbooks. All become rows of cells, and from there they are read alike.

mod contents;
mod delimited;
mod formula;
mod header;
mod markup;
mod preview;
mod rows;
pub(super) mod sheets;
mod urls;
mod values;
mod workbook;

use delimited::Delimited;
use header::Header;
pub(super) use markup::Markup;
use rows::Table;

use moid_proto::{Notice, notice};

use super::text::Text;
use super::{Notes, Place, Setting, Source};

/// A row and its number, from 1.
#[derive(Debug, Clone)]
struct Cells {
    number: u64,
    cells: Result<Vec<Cell>, Notice>,
}

/// Trimmed text, and what a workbook held it as.
#[derive(Debug, Clone, Default)]
struct Cell {
    text: String,
    kind: Kind,
    /// The URL behind the text.
    link: Option<Box<str>>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Kind {
    #[default]
    Text,
    Number,
    Date,
    /// The first of a month, which may have been typed without a day.
    DayOrMonth,
    Error,
    /// A formula with no result.
    Uncalculated,
    Picture,
}

impl Cell {
    fn text(text: &str) -> Self {
        Self { text: text.to_owned(), kind: Kind::Text, link: None }
    }

    fn uncalculated() -> Self {
        Self { kind: Kind::Uncalculated, ..Self::text("=") }
    }
}

impl Cells {
    fn is_blank(&self) -> bool {
        self.cells.as_ref().is_ok_and(|cells| cells.iter().all(|cell| cell.text.is_empty()))
    }
}

/// Opens delimited text. The delimiter is the one that makes the best header.
pub(super) fn open(text: Text, setting: &Setting) -> Result<Source, Notice> {
    // Excel's own way to name the delimiter.
    let stated =
        text.head().lines().next().and_then(|line| line.trim_matches('"').strip_prefix("sep=")?.chars().next());
    let skipped = usize::from(stated.is_some());
    let sample = |delimiter| -> Vec<_> {
        let rows = Delimited::new(text.head().as_bytes(), delimiter, Notes::default());
        let mut sample = Vec::new();
        rows.skip(skipped).all(|row| header::gather(&mut sample, row, setting));
        sample
    };
    let candidates = stated.map_or(vec!['|', ';', '\t', ','], |delimiter| vec![delimiter]);
    let headers =
        candidates.into_iter().filter_map(|delimiter| Some((Header::find(&sample(delimiter), setting)?, delimiter)));
    let Some((header, delimiter)) = headers.max_by_key(|(header, _)| header.score()) else {
        preview::keep(&sample(stated.unwrap_or(',')), setting);
        if let Some(row) = setting.options.header_row {
            return Err(notice!(NO_SUCH_HEADER_ROW, row));
        }
        let fault = sample(',').into_iter().find_map(|row| Some(Place::line(row.number).frame(row.cells.err()?)));
        return Err(fault.unwrap_or_else(|| notice!(NO_HEADINGS)));
    };
    preview::keep(&sample(delimiter), setting);
    // In a table of one column, a comma is text.
    let delimiter = if header.headings.len() == 1 && header.usual_width == 1 { '\n' } else { delimiter };
    let header_row = Some(header.number);
    let mut table = Table::new(header, None, setting)?;
    let rows = Delimited::new(text, delimiter, setting.notes.clone());
    Ok(Source {
        format: if delimiter == '\t' { "TSV" } else { "CSV" }.to_owned(),
        envelope: None,
        columns: table.columns.clone(),
        header_row,
        entries: Box::new(rows.skip(skipped).filter_map(move |row| table.entry(row))),
    })
}
