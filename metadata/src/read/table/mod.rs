//! Tables: CSV, TSV and workbooks. All become rows of cells, and from there they are read alike.

pub(super) mod annotate;
mod asides;
mod biff;
mod contents;
mod delimited;
mod form;
mod formula;
mod header;
mod hints;
mod layout;
mod lines;
mod links;
mod markup;
mod preview;
mod print;
mod results;
mod rows;
pub(super) mod sheets;
mod surroundings;
mod tiers;
mod urls;
mod values;
mod workbook;

pub(crate) use delimited::guarded;
pub(super) use lines::open;
pub(super) use markup::Markup;

use moid_proto::Notice;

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

/// A row as one line of text, in which to look for security marks.
fn line(cells: &[Cell]) -> String {
    cells.iter().map(|cell| cell.text.as_str()).filter(|text| !text.is_empty()).collect::<Vec<_>>().join("\t")
}
