//! xlsx files. Every cell is typed as text, so Excel neither evaluates it nor drops a code's zeros.

use std::io::{Seek, Write};

use rust_xlsxwriter::{Color, DataValidation, Format, Formula, Workbook, Worksheet};

use super::WriteError;
use crate::check::levels::LEVELS;
use crate::heading::Field;
use crate::template::{self, CODES_SHEET, Holds, PROFILE_SHEET};
use crate::{Definition, Obligation, Profile};

const LAST_ROW: u32 = 1_048_575;

/// The built-in format "Text", which every spreadsheet knows for one.
fn text() -> Format {
    Format::new().set_num_format_index(49)
}

fn records_sheet(workbook: &mut Workbook) -> Result<&mut Worksheet, WriteError> {
    Ok(workbook.add_worksheet_with_constant_memory()?.set_freeze_panes(1, 0)?)
}

fn heading(sheet: &mut Worksheet, column: usize, heading: &str, colour: u32) -> Result<u16, WriteError> {
    let column = u16::try_from(column).unwrap_or(u16::MAX);
    let width: usize = heading.chars().map(|c| if c.is_ascii() { 1 } else { 2 }).sum();
    sheet.set_column_format(column, &text())?.set_column_width(column, (width + 3).clamp(16, 60) as f64)?;
    sheet.write_string_with_format(0, column, heading, &text().set_bold().set_background_color(Color::RGB(colour)))?;
    Ok(column)
}

/// Rows past the end of a sheet go on to another, with the same headings.
pub(super) fn write(
    headings: &[impl AsRef<str>],
    rows: impl Iterator<Item = Result<Vec<String>, WriteError>>,
    mut out: impl Write,
) -> Result<(), WriteError> {
    let (mut workbook, text, mut rows) = (Workbook::new(), text(), rows.peekable());
    loop {
        let sheet = records_sheet(&mut workbook)?;
        for (column, name) in headings.iter().enumerate() {
            heading(sheet, column, name.as_ref(), 0xE7E6E6)?;
        }
        for (number, row) in (1..=LAST_ROW).zip(&mut rows) {
            for (column, cell) in (0..=u16::MAX).zip(row?).filter(|(_, cell)| !cell.is_empty()) {
                sheet.write_string_with_format(number, column, cell, &text)?;
            }
        }
        if rows.peek().is_none() {
            break;
        }
    }
    let mut file = tempfile::SpooledTempFile::new(4 << 20);
    workbook.save_to_writer(&mut file)?;
    file.rewind()?;
    std::io::copy(&mut file, &mut out)?;
    Ok(())
}

/// A [`report`] as a workbook, in memory.
pub fn sheet(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Result<Vec<u8>, WriteError> {
    let mut bytes = Vec::new();
    report(super::Format::Xlsx, headings, rows.map(Ok), &mut bytes).map(|()| bytes)
}

/// A plain table of text: CSV if that is the format, and else a workbook. There, a cell longer than Excel allows is
/// cut short, and ends in `…`.
pub fn report(
    format: super::Format,
    headings: &[&str],
    rows: impl Iterator<Item = Result<Vec<String>, WriteError>>,
    out: impl Write,
) -> Result<(), WriteError> {
    if format == super::Format::Csv {
        return super::table::delimit(headings.iter().map(|heading| (*heading).to_owned()).collect(), rows, out);
    }
    let cut = |cell: String| {
        if cell.len() > 32_767 { format!("{}…", &cell[..cell.floor_char_boundary(32_000)]) } else { cell }
    };
    write(headings, rows.map(|row| Ok(row?.into_iter().map(cut).collect())), out)
}

/// An empty workbook to fill in for a profile, with Chinese headings. Required columns are marked with `*`,
/// each cell shows its element's definition, and code lists are drop-downs. A hidden sheet names the profile.
pub fn template(profile: &Profile) -> Result<Vec<u8>, WriteError> {
    let mut workbook = Workbook::new();
    let mut lists = Lists::default();
    let sheet = records_sheet(&mut workbook)?.set_name("元数据")?;
    for (column, (name, holds)) in template::columns(profile).into_iter().enumerate() {
        let (colour, validation) = match holds {
            Holds::Element { definition, required } => {
                let validation = lists.of_element(definition).set_input_title(shortened(definition.id(), 30))?;
                (if required { 0xFCE4D6 } else { 0xE7E6E6 }, validation.set_input_message(hint(definition, required))?)
            }
            Holds::Field { field: Field::Level, hint } => {
                let levels = lists.drop_down(LEVELS.map(|(_, [_, name])| name.to_owned()).into());
                (0xDDEBF7, levels.set_input_message(hint)?)
            }
            Holds::Field { hint, .. } => (0xDDEBF7, DataValidation::new().allow_any_value().set_input_message(hint)?),
        };
        let column = heading(sheet, column, &name, colour)?;
        sheet.add_data_validation(1, column, LAST_ROW, column, &validation)?;
    }
    let codes = workbook.add_worksheet().set_name(CODES_SHEET)?.set_very_hidden(true);
    for (column, list) in (0..).zip(lists.0) {
        codes.write_column(0, column, list)?;
    }
    workbook.add_worksheet().set_name(PROFILE_SHEET)?.set_very_hidden(true).write(0, 0, profile.name())?;
    Ok(workbook.save_to_buffer()?)
}

fn hint(definition: &Definition, required: bool) -> String {
    let obligation = match definition.obligation() {
        _ if required => "必填",
        Obligation::Mandatory => "填写本组时必填",
        Obligation::Conditional => "条件必填",
        Obligation::Optional => "选填",
    };
    let repeats = if definition.repeats() { "；有多个值时复制本列" } else { "" };
    let condition = definition.condition().map(|condition| format!("\n{}", condition.zh)).unwrap_or_default();
    shortened(&format!("{obligation}{repeats}\n{}{condition}", definition.definition_zh()), 250)
}

/// Excel counts in UTF-16.
fn shortened(text: &str, most: usize) -> String {
    let mut length = 0;
    text.chars()
        .take_while(|c| {
            length += c.len_utf16();
            length <= most
        })
        .collect()
}

/// Code lists, each in a column of a hidden sheet, as one written into a rule may have only 255 characters.
#[derive(Default)]
struct Lists(Vec<Vec<String>>);

impl Lists {
    fn of_element(&mut self, definition: &Definition) -> DataValidation {
        let Some(list) = definition.codes() else { return DataValidation::new().allow_any_value() };
        // Where two codes share a name, only the code itself is unambiguous.
        let choices = list.codes().iter().map(|code| {
            if list.find(code.zh()).is_some_and(|found| found.code() == code.code()) { code.zh() } else { code.code() }
        });
        self.drop_down(choices.map(str::to_owned).collect()).show_error_message(!definition.is_lenient())
    }

    fn drop_down(&mut self, choices: Vec<String>) -> DataValidation {
        let count = choices.len();
        let column = self.0.iter().position(|list| *list == choices).unwrap_or_else(|| {
            self.0.push(choices);
            self.0.len() - 1
        });
        let letters = rust_xlsxwriter::utility::column_number_to_name(column as u16);
        DataValidation::new()
            .allow_list_formula(Formula::new(format!("={CODES_SHEET}!${letters}$1:${letters}${count}")))
    }
}
