//! The result sheet of a workbook: an xlsx with all its sheets, their cells as they were shown, and their merges.

use std::collections::HashMap;
use std::io::{self, Seek, Write};

use calamine::{Dimensions, SheetType, SheetVisible};
use moid_proto::{Notice, notice};
use rust_xlsxwriter::{Format, FormatAlign, Formula, Url, Worksheet, XlsxError};

use super::{Annotator, Lookup};
use crate::read::Place;
use crate::read::table::workbook::Workbook;
use crate::read::table::{Cell, Cells, Kind};

const COLUMN_WIDTH: f64 = 18.0;
const LINKS: usize = 65_530;
/// Every cell of a merged region is held in memory until its row is written.
const MERGED_CELLS: u64 = 20_000;

pub(super) fn write(
    mut book: Workbook,
    mut tables: HashMap<String, Annotator>,
    lookup: Lookup,
    mut out: impl Write,
) -> Result<(), Notice> {
    let mut copy = rust_xlsxwriter::Workbook::new();
    let mut has_active = false;
    for original in book.sheets().into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        let sheet = copy.add_worksheet_with_constant_memory().map_err(io::Error::other)?;
        // Other formats allow names that Excel does not. Such a sheet is called by its number.
        let _ = sheet.set_name(&original.name);
        match original.visible {
            SheetVisible::Visible => sheet.set_active(!std::mem::replace(&mut has_active, true)),
            SheetVisible::Hidden => sheet.set_hidden(true),
            SheetVisible::VeryHidden => sheet.set_very_hidden(true),
        };
        let mut annotator = tables.remove(&original.name);
        let mut merges = book.merged(&original.name)?;
        let as_read = merges.clone();
        if let Some(annotator) = &annotator {
            merges.retain_mut(|region| annotator.moves(region));
        }
        merges.sort_by_key(|region| std::cmp::Reverse(region.start));
        let mut copier = Copier { sheet, name: &original.name, merges, merged_to: 0, width: 0, links: 0 };
        let mut outcome = Ok(());
        book.rows(&original.name, as_read, |mut row| {
            if row.cells.is_err() {
                row.cells = Ok(vec![Cell::uncalculated()]);
            }
            if let (Some(annotator), Ok(cells)) = (&mut annotator, &mut row.cells) {
                annotator.row(row.number, cells, false, lookup);
            }
            outcome = copier.row(row);
            outcome.is_ok()
        })?;
        outcome?;
        copier.merges.clear();
        if let Some(annotator) = &mut annotator {
            annotator.last_row = annotator.last_row.max(copier.merged_to);
            annotator.closing_rows(lookup).into_iter().try_for_each(|row| copier.row(row))?;
        }
    }
    let mut file = tempfile::SpooledTempFile::new(4 << 20);
    copy.save_to_writer(&mut file).map_err(io::Error::other)?;
    file.rewind()?;
    io::copy(&mut file, &mut out)?;
    Ok(())
}

impl Annotator {
    /// Makes room in a merged region for the new columns, and says whether it can stay merged.
    fn moves(&self, region: &mut Dimensions) -> bool {
        let (at, count) = self.insertion();
        let (at, count) = (at as u32, count as u32);
        if region.start.1 >= at {
            (region.start.1, region.end.1) = (region.start.1 + count, region.end.1 + count);
        } else if count > 0 {
            region.end.1 = region.end.1.min(at - 1);
        }
        // Each row needs a MOID and a result of its own.
        let is_written = |column: &usize| region.start.1 as usize == *column;
        self.table.header.form.is_some() || region.start.0 == region.end.0 || !self.columns.iter().any(is_written)
    }
}

struct Copier<'a> {
    sheet: &'a mut Worksheet,
    name: &'a str,
    /// Regions still to come, the next one last.
    merges: Vec<Dimensions>,
    /// The number of the last row that a merged region covers.
    merged_to: u64,
    width: usize,
    links: usize,
}

impl Copier<'_> {
    fn row(&mut self, row: Cells) -> Result<(), Notice> {
        let place = Place { sheet: Some(self.name.into()), ..Place::line(row.number) };
        self.cells(row.number as u32 - 1, row.cells?).map_err(|error| match error {
            XlsxError::RowColumnLimitError | XlsxError::MaxStringLengthExceeded => notice!(RESULT_CELL_TOO_LONG, place),
            other => io::Error::other(other).into(),
        })
    }

    fn cells(&mut self, row: u32, cells: Vec<Cell>) -> Result<(), XlsxError> {
        let text = Format::new().set_num_format_index(49).set_align(FormatAlign::VerticalCenter);
        while let Some(Dimensions { start, end }) = self.merges.pop_if(|region| region.start.0 <= row) {
            // A region that Excel would refuse stays unmerged. Its text is in each of its rows all the same.
            if start.0 == row
                && u64::from(end.0.saturating_sub(row) + 1) * u64::from(end.1.saturating_sub(start.1) + 1)
                    <= MERGED_CELLS
            {
                let _ = self.sheet.merge_range(row, start.1 as u16, end.0, end.1 as u16, "", &text);
                self.merged_to = self.merged_to.max(u64::from(end.0) + 1);
            }
        }
        for (column, cell) in (0..=u16::MAX).zip(cells).filter(|(_, cell)| !cell.text.is_empty()) {
            while self.width <= column.into() {
                self.sheet.set_column_width(self.width as u16, COLUMN_WIDTH)?;
                self.width += 1;
            }
            // Excel takes no more than 65,530 links in a sheet. Without its link, a cell of URLs fails its row.
            if let Some(link) = cell.link.as_deref().filter(|_| self.links < LINKS)
                && self.sheet.write_url(row, column, Url::new(link)).is_ok()
            {
                self.links += 1;
            }
            match (cell.kind, cell.text.parse::<f64>()) {
                (Kind::Picture, _) => continue,
                (Kind::Number, Ok(number)) => self.sheet.write_number(row, column, number)?,
                // As text, these would pass for values when the sheet is read again.
                (Kind::Error | Kind::Uncalculated, _) => {
                    self.sheet.write_formula(row, column, Formula::new("=NA()").set_result("#N/A"))?
                }
                _ => self.sheet.write_string_with_format(row, column, cell.text, &text)?,
            };
        }
        Ok(())
    }
}
