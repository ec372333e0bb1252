//! xlsx files. Every cell is typed as text, so Excel neither evaluates it nor drops a code's zeros.

use std::io::{Seek, Write};

use rust_xlsxwriter::{Color, DataValidation, Format, Formula, Workbook, Worksheet};

use super::WriteError;
use crate::check::levels::LEVELS;
use crate::heading::{Field, Target};
use crate::{Definition, Obligation, Profile};

const LAST_ROW: u32 = 1_048_575;
const CODES: &str = "codes";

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

/// A plain workbook of text, for reports. A cell longer than Excel allows is cut short, and ends in `…`.
pub fn sheet(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Result<Vec<u8>, WriteError> {
    let cut = |cell: String| {
        if cell.len() > 32_767 { format!("{}…", &cell[..cell.floor_char_boundary(32_000)]) } else { cell }
    };
    let mut bytes = Vec::new();
    write(headings, rows.map(|row| Ok(row.into_iter().map(cut).collect())), &mut bytes)?;
    Ok(bytes)
}

/// An empty workbook to fill in for a profile, with Chinese headings. Required columns are marked with `*`,
/// each cell shows its element's definition, and code lists are drop-downs.
pub fn template(profile: &Profile) -> Result<Vec<u8>, WriteError> {
    let mut workbook = Workbook::new();
    let mut lists = Lists::default();
    let sheet = records_sheet(&mut workbook)?.set_name("元数据")?;
    let mut columns = Vec::new();
    gather(profile.elements(), "", true, &mut columns);
    for (column, (name, definition, required)) in columns.iter().enumerate() {
        let reads_back = Target::of(name, profile).path() == definition.path();
        let name = format!("{}{}", if reads_back { name } else { definition.path() }, if *required { "*" } else { "" });
        let column = heading(sheet, column, &name, if *required { 0xFCE4D6 } else { 0xE7E6E6 })?;
        let validation = definition.codes().map_or(DataValidation::new().allow_any_value(), |list| {
            // Where two codes share a name, only the code itself is unambiguous.
            let choices = list.codes().iter().map(|code| {
                if list.find(code.zh()).is_some_and(|found| found.code() == code.code()) {
                    code.zh()
                } else {
                    code.code()
                }
            });
            lists.drop_down(choices.map(str::to_owned).collect()).show_error_message(!definition.is_lenient())
        });
        let validation = validation.set_input_title(shortened(definition.id(), 30))?;
        sheet.add_data_validation(
            1,
            column,
            LAST_ROW,
            column,
            &validation.set_input_message(hint(definition, *required))?,
        )?;
    }
    let mut fields = vec![(Field::Url, "网址", "数据的访问地址"), (Field::Moid, "MOID", "留空则自动生成")];
    if profile.classes.is_empty() {
        fields.insert(1, (Field::Level, "密级", "留空为公开"));
    }
    for (column, (field, name, hint)) in (columns.len()..).zip(fields) {
        let name = match Target::of(name, profile) {
            Target::Field(..) => name.to_owned(),
            Target::Element(_) => format!("moid:{}", field.heading()),
        };
        let column = heading(sheet, column, &name, 0xDDEBF7)?;
        let validation = match field {
            Field::Level => lists.drop_down(LEVELS.map(|(_, [_, name])| name.to_owned()).into()),
            _ => DataValidation::new().allow_any_value(),
        };
        sheet.add_data_validation(1, column, LAST_ROW, column, &validation.set_input_message(hint)?)?;
    }
    let codes = workbook.add_worksheet().set_name(CODES)?.set_very_hidden(true);
    for (column, list) in (0..).zip(lists.0) {
        codes.write_column(0, column, list)?;
    }
    Ok(workbook.save_to_buffer()?)
}

/// The elements that hold text, each with its path in Chinese and whether every record needs it.
fn gather<'a>(all: &'a [Definition], above: &str, needed: bool, columns: &mut Vec<(String, &'a Definition, bool)>) {
    for definition in all {
        let name = format!("{above}{}", definition.zh());
        let required = needed && definition.obligation() == Obligation::Mandatory;
        if definition.children().is_empty() {
            columns.push((name, definition, required));
        } else {
            gather(definition.children(), &format!("{name}."), required, columns);
        }
    }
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
    fn drop_down(&mut self, choices: Vec<String>) -> DataValidation {
        let count = choices.len();
        let column = self.0.iter().position(|list| *list == choices).unwrap_or_else(|| {
            self.0.push(choices);
            self.0.len() - 1
        });
        let letters = rust_xlsxwriter::utility::column_number_to_name(column as u16);
        DataValidation::new().allow_list_formula(Formula::new(format!("={CODES}!${letters}$1:${letters}${count}")))
    }
}
