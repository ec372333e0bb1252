//! SpreadsheetML, the XML of Excel 2003, which reporting systems still save as `.xls`.

use std::collections::HashMap;

use moid_proto::Notice;

use super::tags::{self, Attributes, Piece};
use super::{Grid, Room, date, linked};
use crate::read::table::values::{number, shown_parts};
use crate::read::table::{Cell, Kind, formula, print};

#[derive(Default)]
struct Book {
    grids: Vec<Grid>,
    grid: Grid,
    /// The number format of each style.
    formats: HashMap<String, String>,
    style: String,
    row: u32,
    /// The rows after this one that it stands for too.
    span: u32,
    column: u32,
    cell: OpenCell,
    /// The text of the comment that is being read.
    comment: Option<String>,
    in_data: bool,
    in_visibility: bool,
}

#[derive(Default)]
struct OpenCell {
    size: (u32, u32),
    style: String,
    link: String,
    formula: String,
    /// None without a `Data` element.
    kind: Option<String>,
    text: String,
}

pub(super) fn grids(text: &str, mut room: Room) -> Result<Vec<Grid>, Notice> {
    let mut book = Book::default();
    tags::walk(text.as_bytes(), |piece| {
        match piece {
            Piece::Open(name, attributes) => book.open(name, &attributes),
            Piece::Close(name) => book.close(name, &mut room)?,
            Piece::Text(text) if book.in_data => book.cell.text.push_str(text),
            Piece::Text(text) if book.in_visibility => book.grid.is_hidden |= text.contains("Hidden"),
            Piece::Text(text) => book.comment.iter_mut().for_each(|comment| comment.push_str(text)),
        }
        Ok(())
    })?;
    Ok(book.grids)
}

impl Book {
    fn open(&mut self, name: &str, attributes: &Attributes) {
        // An index counts from 1, and never leads back.
        let index = |next: u32| attributes.number("Index").map_or(next, |index| next.max(index.saturating_sub(1)));
        match name {
            "Style" => {
                self.style = attributes.get("ID");
                let inherited = self.formats.get(&attributes.get("Parent")).cloned().unwrap_or_default();
                self.formats.insert(self.style.clone(), inherited);
            }
            "NumberFormat" => {
                self.formats.insert(self.style.clone(), attributes.get("Format").chars().take(255).collect());
            }
            "Worksheet" => (self.grid.name, self.row) = (attributes.get("Name"), 0),
            "Row" => (self.row, self.span, self.column) = (index(self.row), attributes.number("Span").unwrap_or(0), 0),
            "Cell" => {
                let count = |name| attributes.number(name).unwrap_or(0).saturating_add(1);
                self.column = index(self.column);
                self.cell = OpenCell {
                    size: (count("MergeDown"), count("MergeAcross")),
                    style: attributes.get("StyleID"),
                    link: attributes.get("HRef"),
                    formula: attributes.get("Formula"),
                    ..OpenCell::default()
                };
            }
            "Comment" => self.comment = Some(String::new()),
            "Data" if self.comment.is_none() => (self.in_data, self.cell.kind) = (true, Some(attributes.get("Type"))),
            "Visible" => self.in_visibility = true,
            "Header" | "Footer" => self.grid.margins.push(attributes.get("Data")),
            _ => {}
        }
    }

    fn close(&mut self, name: &str, room: &mut Room) -> Result<(), Notice> {
        match name {
            "Worksheet" => {
                room.take(0)?;
                self.grids.push(std::mem::take(&mut self.grid));
            }
            "Row" => self.row = self.row.saturating_add(self.span).saturating_add(1),
            "Cell" => {
                let open = std::mem::take(&mut self.cell);
                let cell = open.cell(self.formats.get(&open.style).map_or("", String::as_str));
                self.grid.put((self.row, self.column), open.size, cell, room)?;
                self.column = self.column.saturating_add(open.size.1);
            }
            "Comment" => self.grid.margins.extend(self.comment.take().filter(|text| print::gives_mark(text))),
            "Data" => self.in_data = false,
            "Visible" => self.in_visibility = false,
            _ => {}
        }
        Ok(())
    }
}

impl OpenCell {
    fn cell(&self, format: &str) -> Cell {
        let text = self.text.trim();
        let cell = match (self.kind.as_deref(), text.parse::<f64>()) {
            (None, _) if !self.formula.is_empty() => Cell::uncalculated(),
            (_, _) if text.is_empty() => Cell::default(),
            (Some("Number"), Ok(value)) => number(value, if format == "Percent" { "0%" } else { format }),
            (Some("DateTime"), _) => match text.strip_prefix("1899-12-31T") {
                Some(time) => date(time, true, true),
                None => {
                    let (month, day) = shown_parts(format);
                    date(text, month, day)
                }
            },
            (Some("Boolean"), Ok(value)) => Cell::text(&(value != 0.0).to_string()),
            (Some("Error"), _) => Cell { kind: Kind::Error, ..Cell::text(text) },
            _ => Cell::text(text),
        };
        linked(formula::applied(&self.formula, cell, |_| None), &self.link)
    }
}
