use std::io::{self, Write};

use moid_proto::v1::Level;
use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Workbook};
use serde_json::json;

use super::*;

fn formatted(pattern: &str) -> Format {
    Format::new().set_num_format(pattern)
}

#[test]
fn cells_are_read_as_they_are_shown() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.merge_range(0, 1, 0, 4, "数据目录", &Format::new()).unwrap();
    sheet.write_row(2, 1, ["名称", "日期", "日期", "标识符", "标识符", "标识符"]).unwrap();
    let day = |day| ExcelDateTime::from_ymd(2021, 7, day).unwrap();
    sheet.write(3, 1, " 气温 ").unwrap();
    sheet.write_with_format(3, 2, day(16), &formatted("yyyy\"年\"m\"月\"d\"日\"")).unwrap();
    sheet.write_with_format(3, 3, day(1), &formatted("mmm-yy")).unwrap();
    sheet.write_with_format(3, 4, 7, &formatted("000")).unwrap();
    sheet.write_with_format(3, 5, 1.1, &formatted("0.00")).unwrap();
    sheet.write(3, 6, 0.1 + 0.2).unwrap();
    let outcome = read(workbook.save_to_buffer().unwrap());
    assert_eq!(
        outcome.metadata(),
        json!({"title": ["气温"], "date": ["2021-07-16", "2021-07"], "identifier": ["007", "1.10", "0.3"]})
    );
    assert_eq!((outcome.format.as_str(), outcome.rows[0].place.to_string().as_str()), ("xlsx", "Sheet1 row 4"));
    assert!(
        outcome.notes.contains("row 1 stands above")
            && outcome.notes.contains("cell G4 (标识符) is stored as a number")
    );
}

#[test]
fn values_that_excel_has_spoilt_name_their_cell() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["title", "identifier"]).unwrap().write_column(1, 0, ["a", "b", "c", "d"]).unwrap();
    sheet.write(1, 1, 123_456_789_012_345_678_f64).unwrap();
    sheet.write(2, 1, Formula::new("=1/0").set_result("#DIV/0!")).unwrap();
    sheet.write(3, 2, "stray").unwrap();
    read(workbook.save_to_buffer().unwrap()).expect(&[
        ("Sheet1 row 2: bad: cell B2", "15 digits"),
        ("Sheet1 row 3: bad: cell B3", "#DIV/0!"),
        ("Sheet1 row 4: bad: cell C4", "no heading"),
        ("Sheet1 row 5: d", ""),
    ]);
}

#[test]
fn a_merged_class_covers_all_its_rows() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["名称", "密级"]).unwrap().write_column(1, 0, ["a", "b", "c"]).unwrap();
    sheet.merge_range(1, 1, 2, 1, "内部", &Format::new()).unwrap();
    let levels: Vec<_> =
        read(workbook.save_to_buffer().unwrap()).items().iter().map(|item| item.description.level()).collect();
    assert_eq!(levels, [Level::Internal, Level::Internal, Level::Unspecified]);
}

#[test]
fn sheets_with_the_same_headings_are_read_and_others_named() {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().set_name("封面").unwrap().write_column(0, 0, ["说明", "请填写"]).unwrap();
    for (name, rows) in
        [("2020", [["id", "名称", "日期"], ["1", "a", "2020"]]), ("2021", [["名称", "id", "日期"], ["b", "1", "2021"]])]
    {
        workbook.add_worksheet().set_name(name).unwrap().write_row_matrix(0, 0, rows).unwrap();
    }
    let bytes = workbook.save_to_buffer().unwrap();
    let outcome = read_with(&bytes, &with_id("id")).unwrap();
    outcome.expect(&[("2020 row 2: a", ""), ("2021 row 2: bad", "2020 row 2")]);
    assert!(outcome.notes.contains("\"封面\""));
    let sheet = |name: &str| Options { sheet: Some(name.to_owned()), ..Options::default() };
    read_with(&bytes, &sheet("2021")).unwrap().expect(&[("2021 row 2: b", "")]);
    assert!(refusal(&bytes, &sheet("x")).contains(r#""封面", "2020", "2021""#));
}

#[test]
fn an_archive_that_unpacks_too_far_or_is_cut_off_is_refused() {
    let bytes = crate::write::sheet(&["title"], (0..100).map(|_| vec!["a".repeat(30_000)])).unwrap();
    assert_eq!(read(&bytes).rows.len(), 100);
    assert!(refusal(&bytes, &Options { unpack_limit: Some(1 << 20), ..Options::default() }).contains("limit of 1 MiB"));
    assert!(refusal(&bytes[..bytes.len() / 2], &Options::default()).contains("cannot be read"));
}

/// The file has a title line, the headings 名称, 日期 and 密级, and two rows with a merged class.
#[test]
fn the_old_binary_format_is_read() {
    let outcome = read(include_bytes!("catalogue.xls"));
    assert_eq!(outcome.format, "xls");
    assert_eq!(outcome.items(), read("title,date,密级\n气温,2021-07-16,internal\n降水,2020,internal\n").items());
}

#[test]
fn a_small_xls_file_with_one_far_cell_cannot_take_gigabytes() {
    let mut bytes = *include_bytes!("catalogue.xls");
    // The last record of a text cell: its kind and its length, and then its row and its column.
    let last = bytes.windows(4).rposition(|start| start == b"\xfd\0\x0a\0").unwrap();
    bytes[last + 4..last + 8].copy_from_slice(&[u16::MAX.to_le_bytes(), 1_400_u16.to_le_bytes()].concat());
    assert!(refusal(bytes, &Options::default()).contains("more than 33554432 cells"));
}

#[test]
fn a_formula_with_no_result_is_not_taken_for_an_empty_cell() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["title", "密级"]).unwrap().write_column(1, 0, ["a", "b"]).unwrap();
    sheet.write(1, 1, Formula::new("=Z1").set_result("123")).unwrap();
    sheet.write(2, 1, Formula::new("=Z1").set_result("内部")).unwrap();
    let mut saved = zip::ZipArchive::new(io::Cursor::new(workbook.save_to_buffer().unwrap())).unwrap();
    let mut scripted = zip::ZipWriter::new(io::Cursor::new(Vec::new()));
    for index in 0..saved.len() {
        let part = saved.by_index(index).unwrap();
        scripted
            .start_file(String::from_utf8_lossy(part.name_raw()), zip::write::SimpleFileOptions::default())
            .unwrap();
        scripted.write_all(io::read_to_string(part).unwrap().replace("<v>123</v>", "<v></v>").as_bytes()).unwrap();
    }
    read(scripted.finish().unwrap().into_inner())
        .expect(&[("Sheet1 row 2: bad: cell B2", "no saved result"), ("Sheet1 row 3: b", "")]);
}
