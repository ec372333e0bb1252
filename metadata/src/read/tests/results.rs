use rust_xlsxwriter::{Format, Formula, Workbook};

use super::marks::{input, named};
use super::*;
use crate::write::{Annotation, annotated};

fn moid_at(place: &Place) -> String {
    format!("1.2.156.416.CMA.D3.S{}R{}N{}", place.sheet().map_or(0, str::len), place.number, place.earlier)
}

/// The result sheet of an import that registers every good row.
fn result_of(bytes: &[u8], options: &Options, chinese: bool) -> (Vec<u8>, &'static str) {
    let rows = read_with(bytes, options).unwrap().rows;
    let lookup = |place: &Place| {
        Some(match &rows.iter().find(|row| row.place == *place)?.content {
            Content::Bad(fault) => Annotation { moid: String::new(), result: "失败".into(), note: fault.to_string() },
            _ => Annotation { moid: moid_at(place), result: "已登记".into(), note: "=绝密★,\n注意".into() },
        })
    };
    let mut out = Vec::new();
    let extension = annotated(file_of(bytes), options, chinese, lookup, &mut out).unwrap().unwrap();
    (out, extension)
}

/// Checks that the result sheet reads as the original, under another name, and that a second one adds nothing.
#[track_caller]
fn round_trip(bytes: impl AsRef<[u8]>, options: &Options) -> (Vec<u8>, &'static str) {
    let original = read_with(&bytes, options).unwrap();
    let (result, extension) = result_of(bytes.as_ref(), options, true);
    let renamed = Options { file_name: None, ..options.clone() };
    let again = read_with(&result, &renamed).unwrap();
    assert_eq!(again.rows.len(), original.rows.len(), "{:#?}", again.outline());
    for (before, after) in original.rows.iter().zip(&again.rows) {
        assert_eq!(before.place, after.place);
        match (&before.content, &after.content) {
            (Content::Record(item), Content::Record(read)) => {
                assert_eq!(**read, Item { moid: Some(moid_at(&before.place)), ..Item::clone(item) });
            }
            (Content::Bad(_), Content::Bad(_)) => {}
            other => panic!("{other:?}"),
        }
    }
    assert!(!again.notes.contains("导入"), "{}", again.notes);
    let (second, _) = result_of(&result, options, false);
    let shape = |bytes: &[u8]| -> Vec<_> {
        preview(file_of(bytes), &renamed).into_iter().map(|(number, cells)| (number, cells.len())).collect()
    };
    assert_eq!(shape(&second), shape(&result));
    (result, extension)
}

#[test]
fn every_layout_and_mark_survives() {
    for name in "class-banner-star.xlsx class-banner-internal.xlsx class-page-header.xlsx class-below.xlsx class-heading-hint.csv \
                 class-values.csv footer-rows.xlsx two-row-headings.xlsx vertical-form.xlsx"
        .split(' ')
    {
        assert!(name.ends_with(round_trip(input(name), &Options::default()).1));
    }
    let options = Options { map: vec![("资料全称".into(), "title".into())], ..named("清单（内部）.csv") };
    round_trip(input("form-line-and-totals.csv"), &options);
    assert_eq!(round_trip(include_bytes!("catalogue.xls"), &named("机密.xls")).1, "xlsx");
    for text in [
        "名称\n甲, 乙\n\n丙\n",
        "sep=;\n名称;描述\n甲;乙\n名称;描述\n丙;丁\n",
        "名称,甲,乙\n摘要,一,二\n日期,2020,2021\n",
    ] {
        for name in ["a.csv", "秘密.csv", "涉密.csv", "商密.csv"] {
            round_trip(text, &named(name));
        }
    }
}

#[test]
fn every_kind_of_workbook_becomes_xlsx_with_its_links() {
    for name in ["html-table.xls", "xml2003.xls", "list.ods", "hyperlink.xlsx", "wps-image.xlsx", "month-format.xlsx"] {
        assert_eq!(round_trip(input(name), &named("内部.xls")).1, "xlsx");
    }
    let page = "<html><body><p>秘密★10年</p><table><tr><td>名称<td>网址<tr><td>甲\
                <td><a href='https://example.org/气温/a%20b?c=1&amp;d=[2]#e'>点击查看</a></table></body></html>";
    round_trip(page, &Options::default());
}

#[test]
fn text_stays_text_with_its_delimiter() {
    let (result, extension) = round_trip("目录\n名称\t描述\n=1+1\t\"a\nb\"\n", &Options::default());
    let expected = "\u{feff}目录\t\r\n名称\t描述\tMOID\t导入结果\t导入说明\r\n\
                    '=1+1\t\"a\nb\"\t1.2.156.416.CMA.D3.S0R3N0\t已登记\t'=绝密★, 注意\r\n";
    assert_eq!((String::from_utf8(result).unwrap().as_str(), extension), (expected, "tsv"));
}

#[test]
fn a_column_of_moids_is_filled() {
    let (result, _) = result_of("moid,title\n,a\n".as_bytes(), &Options::default(), false);
    let result = String::from_utf8(result).unwrap();
    assert!(
        result.starts_with("\u{feff}moid,title,import result,import note\r\n1.2.156.416.CMA.D3.S0R2N0,a,"),
        "{result}"
    );
}

#[test]
fn a_row_that_could_not_be_read_still_cannot() {
    round_trip(
        b"title,type\ngood,a\nshort\nlong,a,b\n\"open,a\nnext,a\nbad\xff\xe6\xb0\x94\xe6\xb8\xa9\xe6\xb0\x94,a\n",
        &Options::default(),
    );
    let mut workbook = Workbook::new();
    workbook.add_worksheet().set_name("封面").unwrap().write(0, 0, "内部资料").unwrap();
    let sheet = workbook.add_worksheet();
    sheet
        .write_row(0, 0, ["title", "identifier", "密级"])
        .unwrap()
        .write_column(1, 0, ["a", "b", "c", "=d", "e"])
        .unwrap();
    sheet.write(1, 1, 123_456_789_012_345_678_f64).unwrap();
    sheet.write(2, 1, Formula::new("=1/0").set_result("#DIV/0!")).unwrap();
    sheet.write(3, 3, "stray").unwrap().write(4, 1, "007").unwrap();
    sheet.merge_range(4, 2, 5, 2, "秘密", &Format::new()).unwrap();
    round_trip(workbook.save_to_buffer().unwrap(), &Options::default());
}

#[test]
fn a_document_has_no_result_sheet() {
    let mut out = Vec::new();
    let written = annotated(file_of(r#"{"title": "a"}"#), &Options::default(), true, |_| None, &mut out);
    assert_eq!((written, out.len()), (Ok(None), 0));
}

#[test]
fn rows_that_were_left_out_stay_out_and_a_chosen_heading_row_is_found_again() {
    let tables: [(&[u8], Option<u64>, &[u64]); 6] = [
        ("名称,说明\n甲,一\n乙,二\n丙,三\n".as_bytes(), None, &[3]),
        ("名称,说明\n甲,一\n乙,二,多余\n丙\n丁,四\n".as_bytes(), None, &[3, 4]),
        ("秘密★10年,\n名称,说明\n甲,一\n机密,\n".as_bytes(), None, &[1, 4]),
        ("名称,说明,网址,日期\n填写说明,,,\n标题,甲,乙,丙\n气温,一,二,三\n".as_bytes(), Some(3), &[]),
        ("名称,甲\n摘要,一\n关键词,不要\n日期,2020\n".as_bytes(), None, &[3]),
        (include_bytes!("catalogue.xls"), None, &[3]),
    ];
    for (table, header_row, skipped) in tables {
        let options = Options { header_row, skip_rows: skipped.to_vec(), ..Options::default() };
        let original = read_with(table, &options).unwrap();
        for chinese in [true, false] {
            let (first, _) = result_of(table, &options, chinese);
            let (second, _) = result_of(&first, &Options::default(), true);
            for result in [first, second] {
                let again = read_with(&result, &Options::default()).unwrap();
                let records = |rows: &[Row]| -> Vec<_> {
                    let record = |row: &Row| match &row.content {
                        Content::Record(item) => (row.place.clone(), item.description.clone()),
                        other => panic!("{other:?}"),
                    };
                    rows.iter().map(record).collect()
                };
                assert_eq!(records(&again.rows), records(&original.rows));
                assert_eq!(again.notes.contains("left out again"), !skipped.is_empty(), "{}", again.notes);
            }
        }
    }
    let cleared = "名称,MOID,导入结果,导入说明\n甲,,,\n已略去,,,\n乙,,已略去,\n";
    assert_eq!(read_with(cleared, &Options::default()).unwrap().rows.len(), 2);
}
