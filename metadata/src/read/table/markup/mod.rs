//! Workbooks that are written in markup: ods, Excel's XML of 2003, and web pages.
//!
//! Each is parsed whole into [`Grid`]s, within a limit on memory, and from there is read like any other workbook.

mod html;
pub(super) mod ods;
mod tags;
mod xml2003;

use std::io::Read;

use calamine::Dimensions;

use moid_proto::{Notice, notice};

use super::Cell;
use crate::read::text::Text;

/// What a cell takes in memory besides its text.
const CELL_BYTES: u64 = 96;

/// One sheet. Rows and columns count from 0.
#[derive(Debug, Default)]
pub(in crate::read) struct Grid {
    pub(super) name: String,
    pub(super) is_hidden: bool,
    /// Those that are not empty, row by row.
    pub(super) cells: Vec<((u32, u32), Cell)>,
    pub(super) merged: Vec<Dimensions>,
    /// Text that stands with the sheet but in no cell, such as a print header. It may hold a security mark.
    pub(super) margins: Vec<String>,
}

impl Grid {
    fn put(&mut self, place: (u32, u32), size: (u32, u32), cell: Cell, room: &mut Room) -> Result<(), Notice> {
        if size.0 > 1 || size.1 > 1 {
            room.take(0)?;
            let last = |start: u32, count: u32| start.saturating_add(count.saturating_sub(1));
            self.merged.push(Dimensions::new(place, (last(place.0, size.0), last(place.1, size.1))));
        }
        if !cell.text.is_empty() {
            room.take(cell.text.len() + cell.link.as_ref().map_or(0, |link| link.len()))?;
            self.cells.push((place, cell));
        }
        Ok(())
    }
}

/// The memory that grids may still take. A few bytes of ods can repeat a cell a billion times.
struct Room {
    left: u64,
    limit: u64,
}

impl Room {
    /// `limit` is what a workbook may unpack to. A quarter of it may be held.
    fn new(limit: u64) -> Self {
        Self { left: limit / 4, limit: limit / 4 }
    }

    fn take(&mut self, text_bytes: usize) -> Result<(), Notice> {
        self.left = self.left.checked_sub(CELL_BYTES + text_bytes as u64).ok_or_else(|| self.exceeded())?;
        Ok(())
    }

    fn exceeded(&self) -> Notice {
        notice!(WORKBOOK_TOO_LARGE_TO_HOLD, limit = self.limit >> 20)
    }
}

/// The formats that are saved as plain text.
#[derive(Debug, Clone, Copy)]
pub(in crate::read) enum Markup {
    Html,
    Xml2003,
    FlatOds,
}

impl Markup {
    /// `root` is the name of the first element, without a prefix and in lower case.
    pub(in crate::read) fn of(root: &str, head: &str) -> Option<Self> {
        let has = |text: &str| head.as_bytes().windows(text.len()).any(|it| it.eq_ignore_ascii_case(text.as_bytes()));
        // Many systems write a part of a page only.
        let parts = "head body meta title style link script table div span form center caption p br h1 h2 h3 h4 b font";
        match root {
            "workbook" if has("urn:schemas-microsoft-com:office:spreadsheet") => Some(Self::Xml2003),
            "document" if has("opendocument.spreadsheet") => Some(Self::FlatOds),
            "html" => Some(Self::Html),
            _ if parts.split(' ').any(|part| part == root) => {
                (has("<tr") || has("<html") || has("<!doctype html")).then_some(Self::Html)
            }
            _ => None,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Html => "HTML",
            Self::Xml2003 => "SpreadsheetML 2003",
            Self::FlatOds => "fods",
        }
    }

    pub(super) fn grids(self, text: Text, limit: u64) -> Result<Vec<Grid>, Notice> {
        let room = Room::new(limit);
        let mut whole = String::new();
        let mut text = text.take(room.limit + 1);
        let outcome = text.read_to_string(&mut whole);
        if text.limit() == 0 {
            return Err(room.exceeded());
        }
        outcome?;
        match self {
            Self::Html => html::grids(&whole, room),
            Self::Xml2003 => xml2003::grids(&whole, room),
            Self::FlatOds => ods::flat(&whole, room),
        }
    }
}

/// A cell that shows this text, or else its link.
fn linked(mut cell: Cell, link: &str) -> Cell {
    if link.contains("://") {
        if cell.text.is_empty() {
            cell = Cell::text(link);
        }
        cell.link = Some(link.into());
    }
    cell
}

/// A date from its ISO 8601 form, which is cut to the year or month where no more is shown and no more is lost.
fn date(value: &str, shows_month: bool, shows_day: bool) -> Cell {
    let mut text = value.trim_end_matches('Z').split('.').next().unwrap_or_default().trim_end_matches("T00:00:00");
    if let Some(month) = text.strip_suffix("-01").filter(|month| !shows_day && month.len() == 7) {
        text = month.strip_suffix("-01").filter(|_| !shows_month).unwrap_or(month);
    }
    Cell { kind: super::Kind::Date, ..Cell::text(text) }
}
