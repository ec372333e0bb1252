//! The cells of workbooks, as the text that a person sees in them.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek};

use calamine::{
    DataRef, Dimensions, Reader, Sheet, SheetType, SheetVisible, Xls, XlsError, XlsOptions, Xlsx, XlsxError,
};

use moid_proto::{Notice, notice};

use super::links::{self, ByPlace};
use super::markup::{Grid, ods};
use super::values::{cell, xls_cell};
use super::{Cell, Cells, formula};
use crate::read::foreign::Container;
use crate::read::text;

/// Columns in Excel's widest sheet.
pub(super) const COLUMNS: u32 = 16_384;
/// calamine holds an xls sheet as one rectangle of 32-byte cells, and copies it when it is read.
const XLS_CELL_BYTES: u64 = 64;
/// One for each row of Excel's longest sheet.
const LINKS: usize = 1 << 20;

pub(in crate::read) enum Workbook {
    /// With whether any sheet has links, as finding them takes a pass over it.
    Xlsx(Box<Xlsx<BufReader<File>>>, bool),
    /// With the links of each sheet.
    Xls(Box<Xls<BufReader<File>>>, HashMap<String, ByPlace>),
    /// Sheets that were parsed whole.
    Grids(Vec<Grid>),
}

impl Workbook {
    pub(super) fn open(mut file: File, container: Container, limit: u64) -> Result<Self, Notice> {
        let zipped = match container {
            Container::Ods => return ods::zipped(file, limit).map(Self::of_grids),
            other => other == Container::Xlsx,
        };
        if zipped {
            if !unpacks_within(&mut file, limit).map_err(damaged)? {
                return Err(notice!(WORKBOOK_TOO_LARGE, limit = limit >> 20, text_limit = (limit / 8) >> 20));
            }
        } else if file.metadata()?.len() > limit / 8 {
            return Err(notice!(XLS_TOO_LARGE, limit = (limit / 8) >> 20));
        }
        let has_links = zipped && links::any_in_xlsx(&file).map_err(damaged)?;
        // Without its link, a cell of URLs fails its own row, and no other cell needs one.
        let links = if zipped { HashMap::new() } else { links::of_xls(&file).unwrap_or_default() };
        file.rewind()?;
        let file = BufReader::new(file);
        Ok(if zipped {
            Self::Xlsx(Box::new(Xlsx::new(file).map_err(damaged)?), has_links)
        } else {
            let mut options = XlsOptions::default();
            options.max_cells = (limit / XLS_CELL_BYTES) as usize;
            let hint = |error| match error {
                XlsError::CellLimitExceeded { max, .. } => notice!(XLS_TOO_MANY_CELLS, limit = max),
                XlsError::Password => notice!(WORKBOOK_HAS_PASSWORD),
                other => damaged(other),
            };
            Self::Xls(Box::new(Xls::new_with_options(file, options).map_err(hint)?), links)
        })
    }

    /// Sheets are found by their names, which programs that write XML by hand may repeat or leave out.
    pub(super) fn of_grids(mut grids: Vec<Grid>) -> Self {
        let mut names = HashSet::new();
        for (grid, number) in grids.iter_mut().zip(1..) {
            if grid.name.is_empty() {
                grid.name = format!("Sheet{number}");
            }
            while !names.insert(grid.name.clone()) {
                grid.name = format!("{} ({number})", grid.name);
            }
        }
        Self::Grids(grids)
    }

    pub(super) fn sheets(&self) -> Vec<Sheet> {
        match self {
            Self::Xlsx(book, _) => book.sheets_metadata().to_vec(),
            Self::Xls(book, _) => book.sheets_metadata().to_vec(),
            Self::Grids(grids) => {
                let visible = |grid: &Grid| if grid.is_hidden { SheetVisible::Hidden } else { SheetVisible::Visible };
                let sheet =
                    |grid: &Grid| Sheet { name: grid.name.clone(), typ: SheetType::WorkSheet, visible: visible(grid) };
                grids.iter().map(sheet).collect()
            }
        }
    }

    /// The text of a sheet that stands in no cell, such as a print header.
    pub(super) fn margins(&self, sheet: &str) -> &[String] {
        match self {
            Self::Grids(grids) => named(grids, sheet).map_or(&[], |grid| &grid.margins),
            _ => &[],
        }
    }

    /// The merged regions. Finding them takes a pass over the sheet.
    pub(super) fn merged(&mut self, sheet: &str) -> Result<Vec<Dimensions>, Notice> {
        let regions = match self {
            Self::Xlsx(book, _) => book.merge_cells_by_sheet_name(sheet).map_err(damaged)?,
            Self::Xls(book, _) => book.merge_cells_by_sheet_name(sheet).map_err(damaged)?,
            Self::Grids(grids) => named(grids, sheet)?.merged.clone(),
        };
        Ok(regions)
    }

    /// Passes on each row that is not empty until `take` declines, and returns the number of the sheet's last row.
    pub(super) fn rows(
        &mut self,
        sheet: &str,
        mut merged: Vec<Dimensions>,
        take: impl FnMut(Cells) -> bool,
    ) -> Result<u64, Notice> {
        merged.retain(|region| region.end.0 > region.start.0);
        merged.sort_by_key(|region| std::cmp::Reverse(region.start));
        let mut rows = Rows {
            take,
            row: 0,
            cells: Vec::new(),
            merged,
            spanning: Vec::new(),
            formulas: HashMap::new(),
            links: HashMap::new(),
        };
        let last = match self {
            Self::Xlsx(book, has_links) => {
                let Formulas { uncalculated, telling } = formulas(book, sheet).map_err(damaged)?;
                rows.formulas = telling;
                if *has_links {
                    rows.links = links::of_xlsx(book, sheet).unwrap_or_default();
                }
                let mut reader = book.worksheet_cells_reader(sheet).map_err(damaged)?;
                while let Some((read, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
                    let cell = match uncalculated.binary_search(&read.get_position()) {
                        Ok(_) => Cell::uncalculated(),
                        Err(_) => cell(read.get_value().clone().into(), reader.styles().get(style)),
                    };
                    if !rows.put(read.get_position(), cell) {
                        break;
                    }
                }
                reader.dimensions().end.0
            }
            Self::Xls(book, links) => {
                rows.links = links.get(sheet).cloned().unwrap_or_default();
                rows.formulas = xls_formulas(book, sheet).map_err(damaged)?;
                let range = book.worksheet_range(sheet).map_err(damaged)?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, data) in range.used_cells() {
                    let (place, cell) = ((top + row as u32, left + column as u32), xls_cell(data));
                    let is_uncalculated = cell.text.is_empty() && rows.formulas.contains_key(&place);
                    if !rows.put(place, if is_uncalculated { Cell::uncalculated() } else { cell }) {
                        break;
                    }
                }
                range.end().unwrap_or_default().0
            }
            Self::Grids(grids) => {
                let cells = &named(grids, sheet)?.cells;
                for (place, cell) in cells {
                    if !rows.put(*place, cell.clone()) {
                        break;
                    }
                }
                cells.last().map_or(0, |((row, _), _)| *row)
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

fn named<'a>(grids: &'a [Grid], sheet: &str) -> Result<&'a Grid, Notice> {
    grids.iter().find(|grid| grid.name == sheet).ok_or_else(|| damaged(format!("no sheet {sheet}")))
}

pub(super) fn damaged(error: impl std::fmt::Display) -> Notice {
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
    formulas: ByPlace,
    links: ByPlace,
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
        if !self.formulas.is_empty() || !self.links.is_empty() {
            self.add_links();
        }
        self.spanning.retain(|(region, _)| region.end.0 >= row);
        for (region, cell) in self.spanning.clone() {
            *self.slot(region.start.1) = cell;
        }
        while let Some(region) = self.merged.pop_if(|region| region.start.0 <= row) {
            let cell = self.cells.get(region.start.1 as usize).filter(|_| region.start.0 == row);
            self.spanning.extend(cell.map(|cell| (region, cell.clone())));
        }
        let cells = std::mem::take(&mut self.cells);
        let decoded = cells.iter().try_for_each(|cell| text::decoded(&cell.text));
        (self.take)(Cells { number: u64::from(row) + 1, cells: decoded.map(|()| cells) })
    }

    /// A formula may make its link of other cells in its row.
    fn add_links(&mut self) {
        let number = (u64::from(self.row) + 1).to_string();
        for column in 0..self.cells.len() {
            let place = (self.row, column as u32);
            self.cells[column].link = self.links.remove(&place);
            let Some(formula) = self.formulas.remove(&place) else { continue };
            let lookup = |reference: &str| {
                let is_letters = |it: &&str| (1..=3).contains(&it.len()) && it.bytes().all(|b| b.is_ascii_uppercase());
                let letters = reference.strip_suffix(&number).filter(is_letters)?;
                let cell = self.cells.get(usize::from(rust_xlsxwriter::utility::column_name_to_number(letters)))?;
                Some(cell.text.clone())
            };
            self.cells[column] = formula::applied(&formula, self.cells[column].clone(), lookup);
        }
    }
}

#[derive(Default)]
struct Formulas {
    /// The places, in order, of those that were saved without a result, as scripts save them.
    uncalculated: Vec<(u32, u32)>,
    /// Those of links and pictures.
    telling: ByPlace,
}

fn formulas(book: &mut Xlsx<BufReader<File>>, sheet: &str) -> Result<Formulas, XlsxError> {
    let (mut reader, mut formulas) = (book.worksheet_cells_reader(sheet)?, Formulas::default());
    while let Some(read) = reader.next_cell_with_formula()? {
        let Some(formula) = read.formula else { continue };
        if read.value == DataRef::Empty {
            formulas.uncalculated.push(read.pos);
        }
        if formula::matters(&formula) && formulas.telling.len() < LINKS {
            formulas.telling.insert(read.pos, formula.into());
        }
    }
    Ok(formulas)
}

/// The formulas of links and pictures.
fn xls_formulas(book: &mut Xls<BufReader<File>>, sheet: &str) -> Result<ByPlace, XlsError> {
    let range = book.worksheet_formula(sheet)?;
    let (top, left) = range.start().unwrap_or_default();
    let telling = range.used_cells().filter(|(.., formula)| formula::matters(formula));
    Ok(telling.map(|(row, column, formula)| ((top + row as u32, left + column as u32), formula[..].into())).collect())
}
