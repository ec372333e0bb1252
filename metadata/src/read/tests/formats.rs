//! Workbooks in markup, and the formats that are refused.

use encoding_rs::{BIG5, GBK};
use moid_proto::v1::Level;
use serde_json::json;

use super::*;

fn zipped(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn compound(stream: &str) -> Vec<u8> {
    let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    file.create_stream(stream).unwrap().write_all(b"title").unwrap();
    file.into_inner().into_inner()
}

fn ods(tables: &str, styles: &str) -> Vec<u8> {
    let content = format!("<office:document-content>{tables}</office:document-content>");
    let media_type = "application/vnd.oasis.opendocument.spreadsheet";
    zipped(&[("mimetype", media_type), ("content.xml", &content), ("styles.xml", styles)])
}

fn ods_row(texts: &[&str]) -> String {
    let cells = texts.iter().map(|text| format!("<table:table-cell><text:p>{text}</text:p></table:table-cell>"));
    format!("<table:table-row>{}</table:table-row>", cells.collect::<String>())
}

fn xml2003(sheets: &str) -> String {
    format!(r#"<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">{sheets}</Workbook>"#)
}

fn xml_row(texts: &[&str]) -> String {
    let cells = texts.iter().map(|text| format!(r#"<Cell><Data ss:Type="String">{text}</Data></Cell>"#));
    format!("<Row>{}</Row>", cells.collect::<String>())
}

fn levels(outcome: &Outcome) -> Vec<Level> {
    outcome.items().iter().map(|item| item.description.level()).collect()
}

#[test]
fn what_systems_export_as_xls_is_read() {
    let both = read("名称,描述\n甲站资料,说明\n").items();
    let page = read(include_bytes!("../../../tests/inputs/html-table.xls"));
    assert_eq!((page.format.as_str(), page.items(), page.notes.as_str()), ("HTML", both.clone(), ""));
    let list = read(include_bytes!("../../../tests/inputs/list.ods"));
    assert_eq!((list.format.as_str(), list.items()), ("ods", both));
    let xml = read(include_bytes!("../../../tests/inputs/xml2003.xls"));
    assert_eq!(xml.metadata(), json!({"title": ["甲站资料"]}));
}

#[test]
fn a_page_is_read_as_a_browser_shows_it() {
    let page = r#"<meta charset=GBK><script>if (a<b) write("<table><tr><td>名称")</script><h1>目录</h1>
        <TABLE><tr><td colspan=4>数据目录<tr><th>名称<th>密级<th>描述<th>网址
        <tr><td> 气温&nbsp;<b>日值</b>
            &amp; 月值<td rowspan="2">内部<td>甲<br>乙<td><a href="https://example.org/?a=1&copy=2">查看</a>
        <tr><td>降水<td colspan=2>="007"
        <tr><td colspan=3>风<td>https://example.org/b</table>"#;
    let same = "名称,密级,描述,网址\n气温 日值 & 月值,内部,\"甲\n乙\",https://example.org/?a=1&copy=2\n\
                降水,内部,007,\n风,,,https://example.org/b\n";
    assert_eq!(read(encoded(page, GBK)).items(), read(same).items());
    assert_eq!(read(page).items(), read(same).items());
    let big5 = encoded("<html><meta charset='big5'><table><tr><td>名稱<tr><td>雨</table>", BIG5);
    read(big5).expect(&[("Sheet1 row 2: 雨", "")]);
    let damaged = [&encoded("<meta charset=gbk><table><tr><td>名称<tr><td>雨<tr><td>", GBK)[..], b"\xff</table>"];
    read(damaged.concat()).expect(&[("Sheet1 row 2: 雨", ""), ("Sheet1 row 3: bad", "encoding")]);
}

#[test]
fn the_tables_of_a_page_are_its_sheets() {
    let table = |title| format!("<table><tr><td>名称<td>日期<tr><td>{title}<td>2020</table>");
    let page = format!("<html><table><tr><td>首页<td>{}<tr><td>退出<td>{}</table></html>", table("a"), table("b"));
    let outcome = read(page);
    outcome.expect(&[("Sheet2 row 2: a", ""), ("Sheet3 row 2: b", "")]);
    assert!(outcome.notes.contains("\"Sheet1\" has other headings"), "{}", outcome.notes);
    read("<table><tr><th>名称<th>日期</table><table><tr><td>a<td>2020<tr><td>b<td></table>")
        .expect(&[("Sheet1 row 2: a", ""), ("Sheet1 row 3: b", "")]);
}

#[test]
fn a_mark_counts_in_every_format() {
    let table = "<table><tr><td>名称<td>日期<tr><td>a<td>2020</table>";
    let rows = xml_row(&["名称"]) + &xml_row(&["a"]);
    let sheet = format!(r#"<table:table table:name="S">{}{}</table:table>"#, ods_row(&["名称"]), ods_row(&["a"]));
    let files = [
        format!("<p>密级：秘密</p>{table}").into_bytes(),
        format!("{table}<div>密级：秘密</div>").into_bytes(),
        format!("<table><tr><td>密级：秘密</table>{table}").into_bytes(),
        table.replace("<table>", "<table><caption>密级：秘密</caption>").into_bytes(),
        table.replace("<table>", "<table><tr><td colspan=2>密级：秘密").into_bytes(),
        format!(r#"<style>@page {{mso-header-data:"&C\5BC6\7EA7:\79D8\5BC6";}}</style>{table}"#).into_bytes(),
        xml2003(&format!(
            r#"<Worksheet ss:Name="S"><Table>{rows}</Table><PageSetup><Header x:Data="&amp;L密级：秘密"/></PageSetup></Worksheet>"#
        ))
        .into_bytes(),
        ods(&sheet, "<style:master-page><style:header><text:p>密级：秘密</text:p></style:header></style:master-page>"),
    ];
    for file in files {
        assert_eq!(levels(&read(&file)), [Level::Secret], "{}", String::from_utf8_lossy(&file));
    }
}

#[test]
fn excels_xml_keeps_its_cells_in_their_columns() {
    let headings = xml_row(&["名称", "密级", "标识符", "日期", "网址"]);
    let text = xml2003(&format!(
        r#"<Styles><Style ss:ID="z"><NumberFormat ss:Format="000"/></Style>
        <Style ss:ID="m"><NumberFormat ss:Format="yyyy&quot;年&quot;m&quot;月&quot;"/></Style></Styles>
        <Worksheet ss:Name="甲"><Table>{headings}
        <Row ss:Index="4"><Cell><ss:Data ss:Type="String">气<B>温</B></ss:Data><Comment><Data>批注</Data></Comment></Cell>
          <Cell ss:MergeDown="1"><Data ss:Type="String">内部</Data></Cell>
          <Cell ss:StyleID="z"><Data ss:Type="Number">7</Data></Cell>
          <Cell ss:StyleID="m"><Data ss:Type="DateTime">2021-07-01T00:00:00.000</Data></Cell></Row>
        <Row><Cell><Data ss:Type="String">降水</Data></Cell>
          <Cell ss:Index="4"><Data ss:Type="DateTime">2021-07-01T00:00:00.000</Data></Cell></Row>
        <Row><Cell ss:MergeAcross="3"><Data ss:Type="String">风</Data></Cell>
          <Cell ss:HRef="https://example.org/?a&b"><Data ss:Type="String">查看</Data></Cell></Row></Table></Worksheet>
        <Worksheet ss:Name="乙"><Table>{headings}{snow}</Table></Worksheet>
        <Worksheet ss:Name="丙"><Table>{headings}{snow}</Table><Visible>SheetHidden</Visible></Worksheet>"#,
        snow = xml_row(&["雪"])
    ));
    let outcome = read(encoded(&format!(r#"<?xml version="1.0" encoding="GBK"?>{text}"#), GBK));
    let same = "名称,密级,标识符,日期,网址\n气温,内部,007,2021-07,\n降水,内部,,2021-07-01,\n风,,,,https://example.org/?a&b\n雪,,,,\n";
    assert_eq!(outcome.items(), read(same).items());
    assert_eq!(outcome.outline()[0], "甲 row 4: 气温");
    assert!(outcome.notes.contains("\"丙\" is hidden"));
    assert!(refusal(&text[..text.find("</Table>").unwrap()], &Options::default()).contains("ends in the middle"));
}

#[test]
fn ods_cells_are_read_as_they_are_shown() {
    let tables = format!(
        r#"<table:table table:name="S">{}<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>
        <table:table-row><table:table-cell><office:annotation><text:p>批注</text:p></office:annotation>
            <text:p>气<text:s/>温</text:p></table:table-cell>
          <table:table-cell table:number-rows-spanned="2"><text:p>内部</text:p></table:table-cell>
          <table:table-cell office:value-type="float" office:value="7"><text:p>007</text:p></table:table-cell>
          <table:table-cell office:value-type="date" office:date-value="2021-07-01"><text:p>2021年7月</text:p></table:table-cell>
          <table:table-cell table:number-columns-repeated="16000"/></table:table-row>
        <table:table-row><table:table-cell><text:p>降水</text:p></table:table-cell><table:covered-table-cell/><table:table-cell/>
          <table:table-cell office:value-type="date" office:date-value="2021-07-01"><text:p>07/01/21</text:p></table:table-cell>
          <table:table-cell><text:p><text:a xlink:href="https://example.org/">查看</text:a></text:p></table:table-cell></table:table-row>
        <table:table-row table:number-rows-repeated="1048000"><table:table-cell table:number-columns-repeated="16384"/></table:table-row>
        </table:table>"#,
        ods_row(&["名称", "密级", "标识符", "日期", "网址"])
    );
    let same =
        read("名称,密级,标识符,日期,网址\n气 温,内部,007,2021-07,\n降水,内部,,2021-07-01,https://example.org/\n");
    let flat = format!(
        r#"<office:document office:mimetype="application/vnd.oasis.opendocument.spreadsheet">{tables}</office:document>"#
    );
    for outcome in [read(ods(&tables, "")), read(flat)] {
        assert_eq!((outcome.items(), &outcome.outline()[1][..]), (same.items(), "S row 5: 降水"));
    }
}

#[test]
fn a_small_file_cannot_fill_the_memory() {
    let options = Options { unpack_limit: Some(4 << 20), ..Options::default() };
    let rows =
        ods_row(&["a"]).replace("<table:table-row>", r#"<table:table-row table:number-rows-repeated="4000000000">"#);
    for rows in [rows, ods_row(&[r#"<text:s text:c="4000000000"/>"#]), ods_row(&[&"a".repeat(2 << 20)])] {
        assert!(refusal(ods(&format!("<table:table>{rows}</table:table>"), ""), &options).contains("1 MiB at most"));
    }
    assert!(refusal(format!("<table>{}</table>", "<tr><td>a".repeat(20_000)), &options).contains("1 MiB at most"));
    assert!(refusal(format!("<table><tr>{}</table>", "<td colspan=999>".repeat(20)), &options).contains("columns"));
}

#[test]
fn a_format_that_is_not_read_is_refused_by_its_name() {
    let files: Vec<(Vec<u8>, &str)> = vec![
        (zipped(&[("[Content_Types].xml", ""), ("word/document.xml", "")]), "docx"),
        (zipped(&[("[Content_Types].xml", ""), ("xl/workbook.bin", "")]), "xlsb"),
        (zipped(&[("mimetype", "application/vnd.oasis.opendocument.text")]), "odt"),
        (zipped(&[("OFD.xml", "")]), "OFD"),
        (zipped(&[("a.csv", "title\na\n")]), "zip archive"),
        (compound("WordDocument"), "Word doc"),
        (compound("EncryptedPackage"), "it has a password"),
        (b"%PDF-1.4\ntitle\na\n".into(), "PDF"),
        (b"{\\rtf1 title}".into(), "RTF"),
        (b"Rar!\x1a\x07\x01\0".into(), "RAR"),
        (b"\xff\xd8\xff\xe0".into(), "JPEG"),
        (b"CDF\x01\0\0\0\0title".into(), "NetCDF"),
        (b"\x89HDF\r\n\x1a\n".into(), "HDF5"),
        (b"HTXA50 BABJ\r\r\nGRIB\0\0\0\x02".into(), "GRIB"),
        (b"diamond 4 title\n1 2\n".into(), "MICAPS"),
        (b"MIME-Version: 1.0\r\n\r\n<table><tr><td>title".into(), "MHT"),
        (b"| title | date |\n|---|---|\n| a | 2020 |\n".into(), "Markdown"),
        (b"<?xml version='1.0'?><!-- <a> --><svg><title>a</title></svg>".into(), "SVG"),
        ("<!DOCTYPE html><title>请登录</title><p>名称".into(), "no table"),
        (b"<html><frameset><frame src=a.htm></frameset></html>".into(), "other files"),
        (b"<table><tr><td>title<tr><td>half a ti".into(), "ends in the middle"),
    ];
    for (bytes, name) in files {
        let refusal = refusal(bytes, &Options::default());
        assert!(refusal.contains(name), "{name}: {refusal}");
    }
    let named = |name: &str| Options { file_name: Some(name.to_owned()), ..Options::default() };
    assert!(refusal(compound("Other"), &named("目录.et")).contains("WPS et"));
    assert!(refusal("title:\n  a\n", &named("a.yml")).contains("YAML"));
    assert!(refusal(b"\0\x01\x02\x03\x04\x05\x06title", &Options::default()).contains("neither text"));
    assert_eq!(read_with(include_bytes!("catalogue.xls"), &named("目录.et")).unwrap().rows.len(), 2);
}

#[test]
fn a_heading_is_not_taken_for_a_signature() {
    for heading in ["BM", "ID3", "GRIB", "BUFR", "PAR1", "diamond"] {
        read(format!("{heading},title\n1,a\n")).expect(&[("line 2: a", "")]);
    }
}

#[test]
fn sheets_without_names_of_their_own_are_all_read() {
    let sheet = |name, title| {
        format!("<Worksheet {name}><Table>{}{}</Table></Worksheet>", xml_row(&["名称"]), xml_row(&[title]))
    };
    let sheets = [sheet("ss:Name='S'", "a"), sheet("ss:Name='S'", "b"), sheet("", "c")];
    read(xml2003(&sheets.concat())).expect(&[("S row 2: a", ""), ("S (2) row 2: b", ""), ("Sheet3 row 2: c", "")]);
}
