//! Cells that hold links, pictures, months or several URLs.

use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Url, Workbook};
use serde_json::json;

use super::*;

fn urls(outcome: &Outcome) -> Vec<Vec<String>> {
    outcome.items().into_iter().map(|item| item.description.urls).collect()
}

/// The targets that a cell gives, before they are escaped, and whether a note tells of a remark.
fn of_cell(text: &str) -> (Vec<String>, bool) {
    let mut outcome = read(format!("名称,网址\na,\"{}\"\n", text.replace('"', "\"\"")));
    let Content::Record(item) = outcome.rows.remove(0).content else { panic!("{text}") };
    (item.description.urls, outcome.notes.contains("beside its URL"))
}

#[test]
fn a_cell_may_hold_several_urls_or_a_remark() {
    let (a, b) = ("https://a.example.org/1", "https://b.example.org/2");
    let outcome = read(include_bytes!("../../../tests/inputs/url-cells.csv"));
    assert_eq!(urls(&outcome), [vec![a, b], vec![a, b], vec![a]]);
    assert!(outcome.notes.contains("line 4: column \"网址\" holds other text"), "{}", outcome.notes);
    for between in ["\n", " ", "；", "、", ", ", " | ", "||", ";\n"] {
        assert_eq!(of_cell(&format!("{a}{between}{b}")), (vec![a.into(), b.into()], false), "{between}");
    }
    for text in [
        "A(需登录)",
        "A 需登录",
        "A，仅限内网",
        "A (login needed)",
        "下载：A",
        "下载:A。",
        "见（A）",
        "A\n备用",
        "A【新】",
    ] {
        assert_eq!(of_cell(&text.replace('A', a)), (vec![a.into()], true), "{text}");
    }
    for text in ["主站：A；镜像：B", "A（主站） B（镜像）", "A 或 B", "A或B"] {
        assert_eq!(of_cell(&text.replace('A', a).replace('B', b)), (vec![a.into(), b.into()], true), "{text}");
    }
    assert_eq!(of_cell(&format!("=HYPERLINK(\"{a}\",\"查看\")")).0, [a]);
}

#[test]
fn one_url_is_never_cut() {
    let paths = [
        "资料（2020）.pdf",
        "wiki/Rain_(film)",
        "wiki/雨_(电影)",
        "my file.pdf",
        "气温 日值.csv",
        "a;b=1,2",
        "?q=气温，降水",
        "web/2020/https://b.example.org/",
        "?u=http://a.example.org,http://b.example.org",
        "气温",
        "a,",
    ];
    for url in paths.map(|path| format!("https://example.org/{path}")) {
        assert_eq!(of_cell(&url), (vec![url.clone()], false));
    }
}

#[test]
fn a_link_behind_text_is_the_target() {
    assert_eq!(urls(&read(include_bytes!("../../../tests/inputs/hyperlink.xlsx"))), [["https://data.example.org/a"]]);
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["名称", "网址"]).unwrap().write_column(1, 0, ["a", "b", "c", "d"]).unwrap();
    sheet.write(1, 1, Formula::new(r#"=HYPERLINK("https://example.org/a","查看")"#).set_result("查看")).unwrap();
    sheet.write(2, 1, Formula::new(r#"=HYPERLINK("https://example.org/" & $A3,"查看")"#).set_result("查看")).unwrap();
    sheet.write(3, 1, Url::new("https://example.org/#/c").set_text("查看")).unwrap();
    // Typing over a link leaves the old one behind the new text.
    sheet.write(4, 1, Url::new("https://example.org/old").set_text("https://example.org/d")).unwrap();
    sheet.write(4, 0, Url::new("https://example.org/other").set_text("d")).unwrap();
    let outcome = read(workbook.save_to_buffer().unwrap());
    assert_eq!(urls(&outcome), ["a", "b", "#/c", "d"].map(|path| [format!("https://example.org/{path}")]));
    assert!(outcome.notes.contains("cell A5 (名称) has a link"), "{}", outcome.notes);
}

#[test]
fn a_picture_is_left_out() {
    let saved_as_text = "名称,描述\n甲,\"=DISPIMG(\"\"ID_1\"\",1)\"\n";
    for outcome in [read(include_bytes!("../../../tests/inputs/wps-image.xlsx")), read(saved_as_text)] {
        assert_eq!(outcome.metadata(), json!({"title": ["甲"]}));
        assert!(outcome.notes.contains("holds a picture"), "{}", outcome.notes);
    }
}

#[test]
fn a_month_or_a_year_gains_no_day() {
    let dates = |outcome: Outcome| -> Vec<_> {
        let date = |item: &Item| crate::path::text_at(&item.description.metadata, "date").unwrap().to_owned();
        outcome.items().iter().map(date).collect()
    };
    let given = read(include_bytes!("../../../tests/inputs/month-format.xlsx"));
    assert_eq!(dates(given), ["2021-07-16", "2021-07", "2021-07"]);
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["名称", "日期"]).unwrap();
    let formats = ["[DBNum1][$-804]yyyy\"年\"m\"月\";@", "yyyy\"年\"", "m\"月\"d\"日\""];
    for (row, format) in (1..).zip(formats) {
        let (day, format) = (ExcelDateTime::from_ymd(2021, 1, 1).unwrap(), Format::new().set_num_format(format));
        sheet.write(row, 0, "a").unwrap().write_with_format(row, 1, day, &format).unwrap();
    }
    assert_eq!(dates(read(workbook.save_to_buffer().unwrap())), ["2021-01", "2021", "2021-01-01"]);
}

/// The file has a `HYPERLINK` formula with no saved result, and a link behind `点击查看`.
#[test]
fn links_are_read_in_the_old_binary_format() {
    let outcome = read(include_bytes!("../../../tests/inputs/hyperlink.xls"));
    assert_eq!(urls(&outcome), [["https://example.org/a"], ["https://example.org/b#top"]]);
}

#[test]
fn a_result_sheet_keeps_links_and_gains_no_text_from_pictures() {
    let files: [&[u8]; 4] = [
        include_bytes!("../../../tests/inputs/hyperlink.xls"),
        include_bytes!("../../../tests/inputs/hyperlink.xlsx"),
        include_bytes!("../../../tests/inputs/wps-image.xlsx"),
        include_bytes!("../../../tests/inputs/month-format.xlsx"),
    ];
    for file in files {
        let mut result = Vec::new();
        annotated(file_of(file), &Options::default(), true, |_| None, &mut result).unwrap();
        assert_eq!(read(result).items(), read(file).items());
    }
}

#[test]
fn a_data_frames_whole_number_is_a_date() {
    assert_eq!(read("名称,日期\na,20200102.0\n").metadata()["date"], json!(["2020-01-02"]));
}
