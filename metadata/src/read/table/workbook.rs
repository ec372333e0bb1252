//! The cells of xlsx and xls workbooks, as the text that a person sees in them.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};

use calamine::{
    Data, DataRef, Dimensions, ExcelDateTime, Reader, Sheet, Style, Xls, XlsError, XlsOptions, Xlsx, XlsxError,
};

use moid_proto::{Notice, notice};

use super::{Cell, Cells, Kind};

/// Columns in Excel's widest sheet.
const COLUMNS: u32 = 16_384;
/// calamine holds an xls sheet as one rectangle of 32-byte cells, and copies it when it is read.
const XLS_CELL_BYTES: u64 = 64;

pub(super) enum Workbook {
    Xlsx(Box<Xlsx<BufReader<File>>>),
    Xls(Box<Xls<BufReader<File>>>),
}

impl Workbook {
    pub(super) fn open(mut file: File, zipped: bool, limit: u64) -> Result<Self, Notice> {
        if zipped {
            if !unpacks_within(&mut file, limit).map_err(damaged)? {
                return Err(notice!(WORKBOOK_TOO_LARGE, limit = limit >> 20, text_limit = (limit / 8) >> 20));
            }
        } else if file.metadata()?.len() > limit / 8 {
            return Err(notice!(XLS_TOO_LARGE, limit = (limit / 8) >> 20));
        }
        file.rewind()?;
        let file = BufReader::new(file);
        Ok(if zipped {
            Self::Xlsx(Box::new(Xlsx::new(file).map_err(damaged)?))
        } else {
            let mut options = XlsOptions::default();
            options.max_cells = (limit / XLS_CELL_BYTES) as usize;
            let hint = |error| match error {
                XlsError::CellLimitExceeded { max, .. } => notice!(XLS_TOO_MANY_CELLS, limit = max),
                XlsError::Password => notice!(WORKBOOK_HAS_PASSWORD),
                other => damaged(other),
            };
            Self::Xls(Box::new(Xls::new_with_options(file, options).map_err(hint)?))
        })
    }

    pub(super) fn sheets(&self) -> Vec<Sheet> {
        match self {
            Self::Xlsx(book) => book.sheets_metadata().to_vec(),
            Self::Xls(book) => book.sheets_metadata().to_vec(),
        }
    }

    /// The merged regions that span rows. Finding them takes a pass over the sheet.
    pub(super) fn merged(&mut self, sheet: &str) -> Result<Vec<Dimensions>, Notice> {
        let mut regions = match self {
            Self::Xlsx(book) => book.merge_cells_by_sheet_name(sheet).map_err(damaged)?,
            Self::Xls(book) => book.merge_cells_by_sheet_name(sheet).map_err(damaged)?,
        };
        regions.retain(|region| region.end.0 > region.start.0);
        Ok(regions)
    }

    /// Passes on each row that is not empty until `take` declines, and returns the number of the sheet's last row.
    pub(super) fn rows(
        &mut self,
        sheet: &str,
        mut merged: Vec<Dimensions>,
        take: impl FnMut(Cells) -> bool,
    ) -> Result<u64, Notice> {
        merged.sort_by_key(|region| std::cmp::Reverse(region.start));
        let mut rows = Rows { take, row: 0, cells: Vec::new(), merged, spanning: Vec::new() };
        let last = match self {
            Self::Xlsx(book) => {
                let uncalculated = uncalculated(book, sheet).map_err(damaged)?;
                let mut reader = book.worksheet_cells_reader(sheet).map_err(damaged)?;
                while let Some((read, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
                    let cell = match uncalculated.binary_search(&read.get_position()) {
                        Ok(_) => Cell { text: "=".to_owned(), kind: Kind::Uncalculated },
                        Err(_) => cell(read.get_value().clone().into(), reader.styles().get(style)),
                    };
                    if !rows.put(read.get_position(), cell) {
                        break;
                    }
                }
                reader.dimensions().end.0
            }
            Self::Xls(book) => {
                let range = book.worksheet_range(sheet).map_err(damaged)?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, data) in range.used_cells() {
                    if !rows.put((top + row as u32, left + column as u32), xls_cell(data)) {
                        break;
                    }
                }
                range.end().unwrap_or_default().0
            }
        };
        rows.flush();
        Ok(u64::from(last) + 1)
    }
}

/// Unpacks the archive into nothing, as the sizes that it states may be false. Sheets are streamed later, but the
/// other parts are held in memory, and so get an eighth of the limit.
fn unpacks_within(file: &mut File, limit: u64) -> io::Result<bool> {
    let mut archive = zip::ZipArchive::new(BufReader::new(file))?;
    let (mut all, mut held) = (0, 0);
    for index in 0..archive.len() {
        let part = archive.by_index(index)?;
        let name = String::from_utf8_lossy(part.name_raw()).to_ascii_lowercase();
        let streamed = name.starts_with("xl/worksheets/") || name.starts_with("xl/media/");
        let room = if streamed { limit - all } else { (limit - all).min(limit / 8 - held) };
        let stated = part.size();
        let size =
            if stated > room { stated } else { io::copy(&mut part.take(room.saturating_add(1)), &mut io::sink())? };
        if size > room {
            return Ok(false);
        }
        all += size;
        held += if streamed { 0 } else { size };
    }
    Ok(true)
}

fn damaged(error: impl std::fmt::Display) -> Notice {
    notice!(WORKBOOK_DAMAGED, detail = error.to_string())
}

/// Gathers cells into rows. A cell merged over several rows counts in each of them.
struct Rows<F> {
    take: F,
    row: u32,
    cells: Vec<Cell>,
    /// Regions still to come, the next one last.
    merged: Vec<Dimensions>,
    spanning: Vec<(Dimensions, Cell)>,
}

impl<F: FnMut(Cells) -> bool> Rows<F> {
    fn put(&mut self, (row, column): (u32, u32), cell: Cell) -> bool {
        if cell.text.is_empty() {
            return true;
        }
        if row != self.row && !self.flush() {
            return false;
        }
        self.row = row;
        *self.slot(column) = cell;
        true
    }

    fn slot(&mut self, column: u32) -> &mut Cell {
        let column = column.min(COLUMNS) as usize;
        if self.cells.len() <= column {
            self.cells.resize(column + 1, Cell::default());
        }
        &mut self.cells[column]
    }

    fn flush(&mut self) -> bool {
        if self.cells.is_empty() {
            return true;
        }
        let row = self.row;
        self.spanning.retain(|(region, _)| region.end.0 >= row);
        for (region, cell) in self.spanning.clone() {
            *self.slot(region.start.1) = cell;
        }
        while let Some(region) = self.merged.pop_if(|region| region.start.0 <= row) {
            let cell = self.cells.get(region.start.1 as usize).filter(|_| region.start.0 == row);
            self.spanning.extend(cell.map(|cell| (region, cell.clone())));
        }
        (self.take)(Cells { number: u64::from(row) + 1, cells: Ok(std::mem::take(&mut self.cells)) })
    }
}

/// The places, in order, of the formulas that were saved without a result, as scripts save them.
fn uncalculated(book: &mut Xlsx<BufReader<File>>, sheet: &str) -> Result<Vec<(u32, u32)>, XlsxError> {
    let (mut reader, mut places) = (book.worksheet_cells_reader(sheet)?, Vec::new());
    while let Some(read) = reader.next_cell_with_formula()? {
        if read.formula.is_some() && read.value == DataRef::Empty {
            places.push(read.pos);
        }
    }
    Ok(places)
}

/// An xls file's number formats cannot be read, so a month cannot be told from its first day.
fn xls_cell(data: &Data) -> Cell {
    match cell(data.clone(), None) {
        Cell { text, kind: Kind::Date } if text.ends_with("-01") => Cell { text, kind: Kind::DayOrMonth },
        other => other,
    }
}

fn cell(data: Data, style: Option<&Style>) -> Cell {
    let pattern = style.and_then(|style| style.number_format.as_ref()).map_or("", |format| &format.format_code);
    let (text, kind) = match data {
        Data::Empty => return Cell::default(),
        Data::String(text) | Data::DurationIso(text) => return Cell::text(text.replace("\r\n", "\n").trim()),
        Data::Bool(value) => (value.to_string(), Kind::Text),
        Data::Int(number) => return self::number(number as f64, pattern),
        Data::Float(number) => return self::number(number, pattern),
        Data::DateTime(time) => (date(&time, pattern), Kind::Date),
        Data::DateTimeIso(text) => (text.trim_end_matches("T00:00:00").to_owned(), Kind::Date),
        Data::Error(error) => (error.to_string(), Kind::Error),
    };
    Cell { text, kind }
}

/// A format of zeros, such as `000` or `0.00`, gives back the zeros of a code. It never rounds a value.
fn number(number: f64, pattern: &str) -> Cell {
    // Excel works to fifteen digits; the rest is noise such as 0.30000000000000004.
    let number: f64 = format!("{number:.14e}").parse().unwrap_or(number);
    let pattern = pattern.split(['_', ';']).next().unwrap_or_default();
    if pattern.ends_with('%') {
        return Cell::text(&format!("{}%", self::number(number * 100.0, "").text));
    }
    let decimals = pattern.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let padded = format!("{number:0width$.decimals$}", width = pattern.len().min(40), decimals = decimals.min(40));
    if pattern.len() > 1 && pattern.bytes().all(|byte| b"0.".contains(&byte)) && padded.parse() == Ok(number) {
        return Cell::text(&padded);
    }
    Cell { text: number.to_string(), kind: Kind::Number }
}

fn date(time: &ExcelDateTime, pattern: &str) -> String {
    if time.is_duration() || time.as_f64() < 1.0 {
        let seconds = (time.as_f64() * 86_400.0).round() as i64;
        return format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    }
    // Typing 2021-07 makes the first of July, shown without its day.
    let shown = pattern.rsplit(']').next().unwrap_or_default().to_ascii_lowercase();
    match time.to_ymd_hms_milli() {
        (year, month, 1, 0, 0, 0, _) if shown.contains('y') && !shown.contains('d') => format!("{year:04}-{month:02}"),
        (year, month, day, 0, 0, 0, _) => format!("{year:04}-{month:02}-{day:02}"),
        (year, month, day, hour, minute, second, _) => {
            format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
        }
    }
}
