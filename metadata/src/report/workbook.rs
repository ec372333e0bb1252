//! A report as an Excel workbook: a summary with charts, and a sheet for each breakdown. Figures are numbers, and
//! whatever a user wrote is text.

use moid_proto::v1::Report;
use moid_proto::{Audience, Language};
use rust_xlsxwriter::{Chart, ChartType, Color, Format, Workbook, Worksheet};

use super::{Table, columns, definitions, tables, title, warnings};
use crate::write::WriteError;

/// A sheet has a key and a name before its figures.
const FIRST_FIGURE: u16 = 2;
/// Those of [`columns`] that have a chart: all but the bytes.
const CHARTED: [u16; 4] = [0, 1, 2, 4];
const CHART_ROWS: u32 = 16;

pub fn workbook(report: &Report, audience: Audience) -> Result<Vec<u8>, WriteError> {
    let (mut workbook, language) = (Workbook::new(), audience.language);
    let tables = tables(report, language);
    let summary = workbook.add_worksheet().set_name(language.pick("汇总", "Summary"))?;
    let first_free = write_summary(summary, report, audience)?;
    if let Some(months) = tables.iter().find(|table| table.id == "months" && !table.lines.is_empty()) {
        for (place, column) in (0_u16..).zip(CHARTED) {
            let (row, left) = (first_free + CHART_ROWS * u32::from(place / 2), 3 * (place % 2));
            summary.insert_chart(row, left, &chart(months, column, language))?;
        }
    }
    for table in &tables {
        // A chart keeps a copy of its figures, which it can take only from a sheet in memory.
        let sheet = if table.id == "months" {
            workbook.add_worksheet()
        } else {
            workbook.add_worksheet_with_constant_memory()?
        };
        write_table(sheet.set_name(table.title)?, table, language)?;
    }
    Ok(workbook.save_to_buffer()?)
}

/// Gives the first row that is left for the charts.
fn write_summary(sheet: &mut Worksheet, report: &Report, audience: Audience) -> Result<u32, WriteError> {
    let language = audience.language;
    sheet.set_column_range_width(0, 5, 23)?;
    sheet.write_string_with_format(0, 0, title(report, language), &Format::new().set_bold().set_font_size(14))?;
    for (column, (name, number)) in
        (0..).zip(columns(language).into_iter().zip(report.total.unwrap_or_default().columns()))
    {
        sheet.write_string_with_format(2, column, name, &heading())?;
        sheet.write_number_with_format(3, column, number as f64, &figure())?;
    }
    let (warning, plain, mut row) = (Format::new().set_bold().set_font_color(Color::Red), Format::new(), 5);
    let warnings = warnings(report).into_iter().map(|notice| (audience.text(&notice), &warning));
    for (text, format) in warnings.chain(definitions(language).map(|text| (text.to_owned(), &plain))) {
        sheet.write_string_with_format(row, 0, text.chars().take(1_000).collect::<String>(), format)?;
        row += 1;
    }
    Ok(row + 1)
}

fn write_table(sheet: &mut Worksheet, table: &Table, language: Language) -> Result<(), WriteError> {
    let (text, figure) = (Format::new().set_num_format_index(49), figure());
    let widths = if table.id == "products" { [48, 40] } else { [16, if table.id == "months" { 8 } else { 40 }] };
    sheet.set_freeze_panes(1, 0)?.set_column_width(0, widths[0])?.set_column_width(1, widths[1])?;
    sheet.set_column_range_width(FIRST_FIGURE, FIRST_FIGURE + 4, 18)?;
    let headings = [table.heading, language.pick("名称", "Name")].into_iter().chain(columns(language));
    sheet.write_row_with_format(0, 0, headings, &heading())?;
    for (row, line) in (1..).zip(&table.lines) {
        sheet
            .write_string_with_format(row, 0, &line.key, &text)?
            .write_string_with_format(row, 1, &line.name, &text)?;
        sheet.write_row_with_format(row, FIRST_FIGURE, line.figures.columns().map(|number| number as f64), &figure)?;
    }
    Ok(())
}

fn chart(months: &Table, column: u16, language: Language) -> Chart {
    let (mut chart, last) = (Chart::new(ChartType::Column), months.lines.len() as u32);
    let values = (months.title, 1, FIRST_FIGURE + column, last, FIRST_FIGURE + column);
    chart.add_series().set_categories((months.title, 1, 0, last, 0)).set_values(values);
    chart.title().set_name(columns(language)[usize::from(column)]);
    chart.legend().set_hidden();
    chart
}

fn heading() -> Format {
    Format::new().set_bold().set_background_color(Color::RGB(0xE7E6E6))
}

fn figure() -> Format {
    Format::new().set_num_format("#,##0")
}
