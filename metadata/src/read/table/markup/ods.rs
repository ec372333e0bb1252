//! OpenDocument spreadsheets, zipped or flat.
//!
//! calamine reads them too, but gives no merged cells, links, shown text or print headers, and a merged cell or a
//! header may hold a security class.

use std::collections::HashSet;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::ops::Range;

use moid_proto::{Notice, notice};

use super::tags::{self, Attributes, Piece};
use super::{Grid, Room, date, linked};
use crate::read::ENTRY_BYTES;
use crate::read::table::values::number;
use crate::read::table::workbook::{COLUMNS, damaged};
use crate::read::table::{Cell, Kind, formula};

/// Elements whose text is no part of a cell, but goes with the sheet.
const MARGINS: [&str; 5] = ["annotation", "master-page", "frame", "custom-shape", "rect"];
/// Elements whose text is not shown.
const UNSHOWN: [&str; 2] = ["tracked-changes", "binary-data"];

struct Book {
    room: Room,
    grids: Vec<Grid>,
    grid: Grid,
    /// The styles of hidden sheets, and the one that is being read.
    hiding: HashSet<String>,
    style: String,
    /// The margins that belong to no one sheet.
    margins: Vec<String>,
    row: u32,
    rows: u32,
    column: u32,
    /// The cells of this row, each with its columns and size.
    cells: Vec<(Range<u32>, (u32, u32), Cell)>,
    cell: OpenCell,
    /// The paragraph that is being read.
    paragraph: Option<String>,
    /// How many elements of [`MARGINS`] and of [`UNSHOWN`] are open.
    in_margin: usize,
    in_unshown: usize,
}

#[derive(Default)]
struct OpenCell {
    times: u32,
    size: (u32, u32),
    kind: String,
    value: String,
    formula: String,
    link: String,
    paragraphs: Vec<String>,
}

pub(in crate::read::table) fn zipped(file: File, limit: u64) -> Result<Vec<Grid>, Notice> {
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    let mut manifest = Vec::new();
    if let Ok(part) = archive.by_name("META-INF/manifest.xml") {
        part.take(ENTRY_BYTES as u64).read_to_end(&mut manifest).map_err(damaged)?;
    }
    if String::from_utf8_lossy(&manifest).contains("encryption-data") {
        return Err(notice!(WORKBOOK_HAS_PASSWORD));
    }
    let mut book = Book::new(Room::new(limit));
    for name in ["styles.xml", "content.xml"] {
        let part = match archive.by_name(name) {
            Err(zip::result::ZipError::FileNotFound) if name == "styles.xml" => continue,
            part => part.map_err(damaged)?,
        };
        let mut part = BufReader::new(part.take(book.room.limit + 1));
        let outcome = book.read(&mut part);
        if part.get_ref().limit() == 0 {
            return Err(book.room.exceeded());
        }
        outcome?;
    }
    book.finish()
}

pub(super) fn flat(text: &str, room: Room) -> Result<Vec<Grid>, Notice> {
    let mut book = Book::new(room);
    book.read(text.as_bytes())?;
    book.finish()
}

impl Book {
    fn new(room: Room) -> Self {
        Self {
            room,
            grids: Vec::new(),
            grid: Grid::default(),
            hiding: HashSet::new(),
            style: String::new(),
            margins: Vec::new(),
            row: 0,
            rows: 1,
            column: 0,
            cells: Vec::new(),
            cell: OpenCell::default(),
            paragraph: None,
            in_margin: 0,
            in_unshown: 0,
        }
    }

    fn read(&mut self, input: impl BufRead) -> Result<(), Notice> {
        tags::walk(input, |piece| {
            match piece {
                Piece::Open(name, _) if UNSHOWN.contains(&name) => self.in_unshown += 1,
                Piece::Close(name) if UNSHOWN.contains(&name) => self.in_unshown -= 1,
                _ if self.in_unshown > 0 => {}
                Piece::Open(name, _) if MARGINS.contains(&name) => self.in_margin += 1,
                Piece::Close(name) if MARGINS.contains(&name) => self.in_margin -= 1,
                Piece::Open(name, attributes) => self.open(name, &attributes)?,
                Piece::Close(name) => self.close(name)?,
                Piece::Text(text) => self.write(text),
            }
            Ok(())
        })?;
        self.margins.append(&mut self.grid.margins);
        Ok(())
    }

    /// Every page style counts for every sheet, since to miss a mark is worse than to spread it.
    fn finish(mut self) -> Result<Vec<Grid>, Notice> {
        for grid in &mut self.grids {
            self.margins.iter().try_for_each(|text| self.room.take(text.len()))?;
            grid.margins.extend_from_slice(&self.margins);
        }
        Ok(self.grids)
    }

    fn write(&mut self, text: &str) {
        if let Some(paragraph) = &mut self.paragraph {
            paragraph.push_str(text);
        }
    }

    fn open(&mut self, name: &str, attributes: &Attributes) -> Result<(), Notice> {
        let count = |name| attributes.number(name).unwrap_or(1).max(1);
        match name {
            "p" | "h" => self.paragraph = Some(String::new()),
            "s" => {
                self.room.take(count("c") as usize)?;
                self.write(&" ".repeat(count("c") as usize));
            }
            "tab" => self.write("\t"),
            "line-break" => self.write("\n"),
            _ if self.in_margin > 0 => {}
            "a" if self.cell.link.is_empty() => self.cell.link = attributes.get("href"),
            "style" => self.style = attributes.get("name"),
            "table-properties" if attributes.get("display") == "false" => {
                self.hiding.insert(self.style.clone());
            }
            "table" => {
                self.margins.append(&mut self.grid.margins);
                (self.grid.name, self.row) = (attributes.get("name"), 0);
                self.grid.is_hidden = self.hiding.contains(&attributes.get("style-name"));
            }
            "table-row" => (self.rows, self.column) = (count("number-rows-repeated"), 0),
            "table-cell" | "covered-table-cell" => {
                let kind = attributes.get("value-type");
                self.cell = OpenCell {
                    times: count("number-columns-repeated"),
                    size: (count("number-rows-spanned"), count("number-columns-spanned")),
                    value: attributes.get(match kind.as_str() {
                        "date" => "date-value",
                        "boolean" => "boolean-value",
                        "string" => "string-value",
                        _ => "value",
                    }),
                    kind,
                    formula: attributes.get("formula"),
                    ..OpenCell::default()
                };
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str) -> Result<(), Notice> {
        match name {
            "p" | "h" => {
                if self.in_margin > 0 {
                    self.room.take(0)?;
                }
                let list = if self.in_margin > 0 { &mut self.grid.margins } else { &mut self.cell.paragraphs };
                list.extend(self.paragraph.take());
            }
            _ if self.in_margin > 0 => {}
            "table" => {
                self.room.take(0)?;
                self.grids.push(std::mem::take(&mut self.grid));
            }
            "table-row" => {
                let (cells, end) = (std::mem::take(&mut self.cells), self.row.saturating_add(self.rows));
                for row in (self.row..end).take_while(|_| !cells.is_empty()) {
                    for (columns, size, cell) in &cells {
                        for column in columns.clone() {
                            self.grid.put((row, column), *size, cell.clone(), &mut self.room)?;
                        }
                    }
                }
                self.row = end;
            }
            "table-cell" | "covered-table-cell" => {
                let open = std::mem::take(&mut self.cell);
                let (cell, end) = (open.cell(), self.column.saturating_add(open.times));
                if name == "table-cell" && !cell.text.is_empty() {
                    if end > COLUMNS {
                        return Err(notice!(TOO_MANY_COLUMNS, limit = COLUMNS));
                    }
                    self.cells.push((self.column..end, open.size, cell));
                }
                self.column = end;
            }
            _ => {}
        }
        Ok(())
    }
}

impl OpenCell {
    fn cell(&self) -> Cell {
        let shown = self.paragraphs.join("\n");
        let shown = shown.trim();
        let cell = match (self.kind.as_str(), self.value.parse::<f64>()) {
            ("", _) if !self.formula.is_empty() && self.paragraphs.is_empty() => Cell::uncalculated(),
            ("error", _) => Cell { kind: Kind::Error, ..Cell::text(if shown.is_empty() { "#N/A" } else { shown }) },
            ("percentage", Ok(value)) => number(value, "0%"),
            ("float" | "currency", Ok(value)) => match number(value, "") {
                // The zeros of a code, as in `007` or `1.10`.
                plain if plain.text != shown && !shown.contains(['E', 'e']) && shown.parse() == Ok(value) => {
                    Cell::text(shown)
                }
                plain => plain,
            },
            ("date", _) if !self.value.is_empty() => {
                let (month, day) = shown_parts(shown, &self.value);
                date(&self.value, month, day)
            }
            ("boolean" | "string", _) if !self.value.is_empty() => Cell::text(self.value.trim()),
            _ => Cell::text(shown),
        };
        linked(formula::applied(self.formula.trim_start_matches("of:"), cell, |_| None), &self.link)
    }
}

/// Whether a date, as it is shown, has its month and its day. One that lacks its year is taken whole.
fn shown_parts(shown: &str, value: &str) -> (bool, bool) {
    let parts: Vec<_> = shown.split(|c: char| !c.is_ascii_alphanumeric()).filter(|part| !part.is_empty()).collect();
    let year = value.get(..4).unwrap_or_default();
    let has_name = shown.contains(|c: char| c.is_ascii_alphabetic());
    match parts[..] {
        [only] if only == year => (shown.contains('月'), false),
        [only] if only.len() == 6 && only.starts_with(year) => (true, false),
        [first, last] if first == year || last == year || has_name && year.get(2..) == Some(last) => (true, false),
        _ => (true, true),
    }
}
