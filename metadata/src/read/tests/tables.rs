use encoding_rs::{GB18030, GBK, WINDOWS_1252};
use moid_proto::v1::Level;
use serde_json::json;

use super::*;

const CLEAN: &str =
    "title,date,url,联系人\n地面气温日值,2021-07-16,https://example.org/a,某某\n\"降水\n小时值\",2020,,\n";

#[test]
fn ordinary_files_give_the_same_records_and_keys_as_a_clean_one() {
    let utf16 =
        |mark: &str, order: fn(u16) -> [u8; 2]| format!("{mark}{CLEAN}").encode_utf16().flat_map(order).collect();
    let texts = [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
        format!("2021年数据目录\n\n,,,\n{CLEAN},,,\n\n\u{1a}"),
        format!("名称,,,\n{CLEAN}"),
        CLEAN.replace("title,date,url", " 题名* , DC:Date ,网址（必填）"),
        CLEAN.replace("联系人\n", "联系人\n名称,日期,链接,contact.name\n"),
        CLEAN.replace("某某\n", "某某\ntitle,date,url,联系人\n"),
        CLEAN.replace("2021-07-16", "2021/7/16"),
        CLEAN.replace("2021-07-16", "２０２１年７月１６日"),
        ",联系人,url,,date,title,\n,某某,https://example.org/a,,20210716,地面气温日值,\n,,,,2020,\"降水\n小时值\","
            .to_owned(),
    ];
    let others = [
        encoded(CLEAN, GBK),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ];
    let clean = read(CLEAN);
    assert_eq!((clean.items().len(), clean.notes.as_str()), (2, ""));
    for variant in texts.map(String::into_bytes).into_iter().chain(others) {
        assert_eq!(read(&variant).items(), clean.items(), "{}", String::from_utf8_lossy(&variant));
    }
}

#[test]
fn a_guessed_encoding_is_told_however_late_it_shows() {
    let late = format!("title\n{}𠮷地面气温\n", format!("{}\n", "a".repeat(999)).repeat(300));
    let outcome = read(encoded(&late, GB18030));
    assert_eq!(outcome.outline()[300], "line 302: 𠮷地面气温");
    assert!(outcome.notes.contains("GBK"), "{}", outcome.notes);

    let options = Options { encoding: Some("latin1".into()), ..Options::default() };
    let outcome = read_with(encoded("title\nMétéo\n", WINDOWS_1252), &options).unwrap();
    assert_eq!((outcome.outline(), outcome.notes), (vec!["line 2: Météo".to_owned()], String::new()));
}

#[test]
fn characters_and_line_ends_survive_the_edges_of_chunks() {
    let text = format!("title\r\n{}", "气温观测值\r\n".repeat(25_000));
    for bytes in [text.clone().into_bytes(), encoded(&text, GBK)] {
        let outline = read(bytes).outline();
        assert!(outline.len() == 25_000 && (2..).zip(outline).all(|(n, line)| line == format!("line {n}: 气温观测值")));
    }
}

#[test]
fn a_bad_row_takes_no_other_with_it() {
    let bytes = [
        "title,type\n气温,a\nshort\nlong,a,b\n\"open,a\nnext,a\n\"say \"\"hi\"\"\",5\" disk\n温度".as_bytes(),
        b"\xff,a\n\"last,a\nend,a",
    ];
    read(bytes.concat()).expect(&[
        ("line 2: 气温", ""),
        ("line 3: bad", "1 cells"),
        ("line 4: bad", "3 cells"),
        ("line 5: bad", "quote"),
        ("line 6: next", ""),
        ("line 7: say \"hi\"", ""),
        ("line 8: bad", "encoding"),
        ("line 9: bad", "quote"),
        ("line 10: end", ""),
    ]);
    assert!(read("title,type\n\"one,a\ntwo,b\nthree\",c\n").notes.contains("lines 2 to 4 are one row"));
}

#[test]
fn ids_must_be_there_and_differ() {
    let outcome = read_with("id,title\n007,a\n,b\n\n007,c\n1.23457E+17,d\n=\"08\",e\n", &with_id("ID")).unwrap();
    outcome.expect(&[
        ("line 2: a", ""),
        ("line 3: bad", "empty"),
        ("line 5: bad", "line 2"),
        ("line 6: bad", "rounded"),
        ("line 7: e", ""),
    ]);
    assert!(matches!(&outcome.rows[4].content, Content::Record(item) if item.key == "id:08"));
    read("moid,title\n1.2.156.416.CMA.D3.A,a\n1.2.156.416.cma.d3.a,b\n")
        .expect(&[("line 2: a", ""), ("line 3: bad", "line 2")]);
}

#[test]
fn the_key_follows_the_content_but_not_the_level() {
    let key = |text: &str| read(text).items().remove(0).key;
    assert_eq!(
        key("title,level\na,public\n"),
        "content:cb9b8568128732bfbb6f22bea3694876",
        "nodes have stored this key"
    );
    assert_eq!(key("title,level\na,public\n"), key("密级,名称\n内部,a\n"));
    assert_eq!(key("主题,subject\na,b\n"), key("subject,主题\nb,a\n"));
    assert_ne!(key("title,subject\na,b\n"), key("title,subject\nb,a\n"));
}

#[test]
fn columns_are_mapped_or_kept_closed() {
    let text = "Name EN,No. of files,state,description (internal),密级,关键词2,关键词1,contact[2].phone,联系人,title[2]@en\nA,3,Ohio,x,机密,b,a,1,某某,B\n";
    let options = Options { map: vec![("name en".into(), "title".into())], ..Options::default() };
    let outcome = read_with(text, &options).unwrap();
    assert_eq!(
        outcome.metadata(),
        json!({"title": ["A", {"@value": "B", "@language": "en"}], "subject": ["a", "b"],
               "contact": [{"name": ["某某"]}, {"phone": ["1"]}],
               "No_ of files": ["3"], "state": ["Ohio"], "description (internal)": ["x"], "密级": ["机密"]})
    );
    assert_eq!(outcome.items()[0].description.level(), Level::Confidential);
    assert!(outcome.notes.contains(r#""No. of files", "state", "description (internal)""#), "{}", outcome.notes);
    read("title,level\na,L2\n").expect(&[("line 2: bad", "\"L2\" is not a level")]);
}

#[test]
fn a_file_that_cannot_be_read_says_why() {
    let default = Options::default();
    assert!(refusal("title,b\n1,2\n", &with_id("c")).contains(r#"names "c", but the columns are "title", "b""#));
    let mapped = Options { map: vec![("x".into(), "title".into())], ..Options::default() };
    assert!(
        refusal("a;b\n1;2\n", &mapped)
            .contains(r#"the mapping names "x", but the columns are "a", "b"; correct --map"#)
    );
    assert!(refusal("a,b\n1,date\n", &default).contains(r#"They are "a", "b""#));
    assert!(refusal("// mine\n{\"title\": \"a\"}\n", &default).contains("starts on line 2"));
    assert!(refusal(" \n", &default).contains("empty"));
    assert!(refusal(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01\0\0\0\x01\x08\x06\0\0\0", &default).contains("PNG"));
    assert!(refusal(CLEAN, &Options { profile: Some("none".into()), ..Options::default() }).contains("dc"));
    assert!(refusal(CLEAN, &Options { encoding: Some("none".into()), ..Options::default() }).contains("encoding"));
}

#[test]
fn a_single_column_is_not_split_at_its_commas() {
    read("title\nRain, daily\nSnow\n").expect(&[("line 2: Rain, daily", ""), ("line 3: Snow", "")]);
}

#[test]
fn the_heading_row_can_be_chosen_and_rows_left_out() {
    let text = "名称,日期,描述\n\n题名,日期,\na,2020,\nb,2020,\nc,2021,\n";
    let options = Options { header_row: Some(3), skip_rows: vec![5], ..Options::default() };
    let outcome = read_with(text, &options).unwrap();
    outcome.expect(&[("line 4: a", ""), ("line 6: c", "")]);
    assert!(outcome.notes.contains("line 5 was left out"), "{}", outcome.notes);
    let reader = open_file(file_of(text), &options).unwrap();
    assert_eq!(reader.header_row(), Some(3));
    assert_eq!(reader.columns()[1].samples, ["2020", "2021"]);
    for row in [0, 2, 7] {
        let options = Options { header_row: Some(row), ..Options::default() };
        assert!(refusal(text, &options).contains("cannot be the heading row"));
        assert_eq!(preview(file_of(text), &options)[1], (3, vec!["题名".into(), "日期".into(), String::new()]));
    }
    assert_eq!(preview(file_of("x;y\n1;2\n"), &Options::default())[1], (2, vec!["1".into(), "2".into()]));
}
