//! The result sheet of delimited text: the same delimiter, in UTF-8 that Excel opens and evaluates nothing in.

use std::io::{self, BufWriter, Write};

use moid_proto::Notice;

use super::{Annotator, Lookup};
use crate::read::Notes;
use crate::read::table::lines::Lines;
use crate::read::table::{Cell, Cells, guarded};

pub(super) fn write(
    lines: &Lines,
    mut annotator: Annotator,
    lookup: Lookup,
    out: impl Write,
) -> Result<&'static str, Notice> {
    // A table of one column has no delimiter of its own.
    let delimiter = if lines.delimiter == '\n' || !lines.delimiter.is_ascii() { ',' } else { lines.delimiter };
    let mut out = BufWriter::new(out);
    out.write_all("\u{feff}".as_bytes())?;
    let mut rows = lines.rows(Notes::default(), None)?;
    if lines.states_delimiter {
        write!(out, "sep={delimiter}\r\n")?;
    }
    let mut writer = csv::WriterBuilder::new()
        .delimiter(delimiter as u8)
        .terminator(csv::Terminator::CRLF)
        .flexible(true)
        .from_writer(out);
    let mut write = |mut cells: Vec<Cell>| {
        // One empty cell would be written as `""`.
        cells.resize_with(cells.len().max(2), Cell::default);
        writer.write_record(cells.into_iter().map(|cell| guarded(cell.text))).map_err(io::Error::from)
    };
    // A line break in a note would change the numbers of the lines below.
    let mut one_line = |place: &_| {
        lookup(place).map(|mut annotation| {
            annotation.note = annotation.note.replace(['\r', '\n'], " ");
            annotation
        })
    };
    while let Some(Cells { number, cells }) = rows.next() {
        let is_unreadable = cells.is_err();
        let mut cells = cells.unwrap_or_else(|_| vec![Cell::text(rows.refused())]);
        annotator.row(number, &mut cells, is_unreadable, &mut one_line);
        write(cells)?;
    }
    for row in annotator.closing_rows(&mut one_line) {
        write(row.cells?)?;
    }
    writer.flush()?;
    Ok(if delimiter == '\t' { "tsv" } else { "csv" })
}
