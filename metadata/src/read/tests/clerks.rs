//! What clerks write in and around their tables, beside the records.

use moid_proto::v1::Level::{self, Confidential, Internal, Secret, Unspecified};
use rust_xlsxwriter::{DocProperties, Format, Note, Workbook};
use serde_json::json;

use super::marks::input;
use super::*;

fn levels(outcome: &Outcome) -> Vec<Level> {
    outcome.items().iter().map(|item| item.description.level()).collect()
}

fn has_note(outcome: &Outcome, code: &str) -> bool {
    outcome.notices.iter().any(|note| note.code == code)
}

#[test]
fn a_ditto_mark_is_no_level() {
    for ditto in ["〃", "″", "↑", "”", "''", "々", "//", "……", "同上"] {
        for (heading, first) in [("密级", "秘密"), ("是否涉密", "否"), ("内部", "√"), ("是否公开", "是")]
        {
            let outcome = read(format!("名称,{heading}\n甲,{first}\n乙,{ditto}\n"));
            outcome.expect(&[("line 2: 甲", ""), ("line 3: bad", "")]);
        }
    }
    let mut own = read("数据集名称,数据集代码,更新频率,密级\n气温,SURF,每日,〃\n");
    if let Content::Record(item) = &mut own.rows[0].content {
        assert_ne!(Profile::built_in("weather-dataset").unwrap().check(&mut item.description).errors, []);
    }
}

#[test]
fn a_class_that_is_merged_down_holds_for_each_row() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_column(0, 0, ["名称", "甲", "乙", "丙", "丁"]).unwrap().write(0, 1, "密级").unwrap();
    sheet.merge_range(1, 1, 3, 1, "秘密", &Format::new()).unwrap();
    assert_eq!(levels(&read(workbook.save_to_buffer().unwrap())), [Secret, Secret, Secret, Unspecified]);
}

#[test]
fn a_mark_in_a_records_own_text_sets_its_level() {
    assert_eq!(levels(&read(input("marks.csv"))), [Confidential, Secret, Secret, Confidential]);
    assert_eq!(levels(&read(input("title-mark.csv"))), [Confidential]);
    for (level, rows) in [
        (Secret, "【秘密】甲,,,¦甲_秘密,,,¦甲,本数据属于秘密。,,¦甲,,按秘密级管理,¦甲,,秘密勿外传,¦甲 (Secret),,,"),
        (Internal, "甲（内部）,,,¦甲,,,仅供内部使用¦甲,,有缺测；内部资料,¦甲,逐日值。密级：内部,,"),
        (
            Unspecified,
            "大气的秘密,,,¦《秘密》书评,,,¦台风内部结构,分为内部、外部,,¦甲,不含秘密、机密数据,,¦甲,,原为秘密级，已解密,¦\
             甲（非密）,,不属于秘密,不公开¦The Secret,,,¦甲,加密观测，空气密度,本数据不涉密,¦甲,级别有公开、内部、秘密、机密,,",
        ),
    ] {
        for row in rows.split('¦') {
            assert_eq!(
                levels(&read(format!("名称,摘要,备注,权限\n{}\n", row.replace(",,,", ",乙,,")))),
                [level],
                "{row}"
            );
        }
    }
    read("名称,摘要\n甲（涉密）,乙\n丙,本数据涉密\n")
        .expect(&[("line 2: bad", "no level"), ("line 3: bad", "no level")]);
    assert_eq!(levels(&read(r#"{"名称": "甲（机密）"}"#)), [Confidential]);
}

#[test]
fn comments_and_properties_hold_marks() {
    for name in ["comment.xlsx", "prop.xlsx"] {
        assert_eq!(levels(&read(input(name))), [Secret], "{name}");
    }
    let level = |comment: &str, properties: DocProperties| {
        let mut workbook = Workbook::new();
        let sheet = workbook.set_properties(&properties).add_worksheet();
        sheet.write_column(0, 0, ["名称", "甲"]).unwrap().insert_note(1, 0, &Note::new(comment)).unwrap();
        levels(&read(workbook.save_to_buffer().unwrap()))[0]
    };
    assert_eq!(level("机密", DocProperties::new()), Confidential);
    assert_eq!(level("已核对", DocProperties::new().set_custom_property("密级", "内部")), Internal);
    assert_eq!(level("请填写公开或秘密", DocProperties::new().set_title("秘密花园物候")), Unspecified);

    let xml = "<Workbook xmlns='urn:schemas-microsoft-com:office:spreadsheet'><Worksheet><Table>\
               <Row><Cell><Data Type='String'>名称</Data></Cell></Row><Row><Cell><Data Type='String'>甲</Data>\
               <Comment><Data><B>机</B>密</Data></Comment></Cell></Row></Table></Worksheet></Workbook>";
    assert_eq!(levels(&read(xml)), [Confidential]);

    let mut compound = cfb::CompoundFile::open(Cursor::new(include_bytes!("catalogue.xls").to_vec())).unwrap();
    let mut stream = Vec::new();
    compound.open_stream("Workbook").unwrap().read_to_end(&mut stream).unwrap();
    // A `TxO` record of two characters, and the `Continue` that holds them.
    let object = [0xb6, 1, 18, 0].into_iter().chain([0; 10]).chain([2]).chain([0; 7]).chain([0x3c, 0, 5, 0, 1]);
    let end = stream.windows(4).rposition(|record| record == b"\x0a\0\0\0").unwrap();
    stream.splice(end..end, object.chain("机密".encode_utf16().flat_map(u16::to_le_bytes)));
    compound.create_stream("Workbook").unwrap().write_all(&stream).unwrap();
    assert_eq!(levels(&read(compound.into_inner().into_inner())), [Confidential; 2]);
}

#[test]
fn no_footer_becomes_a_record() {
    let sample = String::from_utf8(input("footers.csv")).unwrap();
    let others = "合计,叁项¦平均,3¦无,无¦全市总计,¦上述共三项,¦负责人签字,¦Page 1 of 3,¦第1页,共3页¦带*号的为必填项,¦—,—¦说明,每月报送¦邮箱,a@example.org";
    for footer in sample.lines().skip(2).chain(others.split('¦')) {
        let outcome = read(format!("名称,摘要\n甲,说明\n{footer}\n"));
        let outline = outcome.outline();
        let is_skipped = outline.len() == 1 && outcome.notes.contains("line 3");
        assert!(is_skipped || outline[1].contains("may be a total"), "{footer}: {outline:?}");
    }
    read("序号,名称\n1,甲\n2,/\n备注,每月报送\n").expect(&[("line 2: 甲", ""), ("line 4: bad", "may be a total")]);
    let records = "平均气温,3\n平均,各站的平均值\n无霜期,无\n联系人名录,张三\n数字签名,\n第1页岩层,\n合计,一般\n必填字段清单,乙\n";
    assert_eq!(read(format!("名称,摘要\n{records}")).items().len(), 8);
}

#[test]
fn numbers_hints_and_units_under_the_headings_are_skipped() {
    read(input("under-heading.csv")).expect(&[("line 4: 甲", "")]);
    for row in ["1,2,3", "①,②,③", "栏次,（1）,（2）", "单位,℃,GB", "—,,（个）", "（必填）,200字以内,如：秘密"]
    {
        let outcome = read(format!("名称,摘要,数据量\n{row}\n甲,乙,3\n"));
        outcome.expect(&[("line 3: 甲", "")]);
        assert!(has_note(&outcome, "ROW_IS_HINTS") && levels(&outcome) == [Unspecified], "{row}");
    }
    read("名称,摘要\n示例：某站资料,逐日值\n").expect(&[("line 2: bad", "may be a total")]);
    assert_eq!(read("名称,摘要,数据量\n甲,1,2\n日,月,年\n乙,必填,\n").items().len(), 3);
}

#[test]
fn a_forms_column_of_hints_is_no_record() {
    let outcome = read(input("vertical-hints.csv"));
    assert_eq!(outcome.items(), read("数据集名称,甲\n摘要,说明\n关键词,气温\n联系人,张三\n").items());
    assert!(has_note(&outcome, "FORM_COLUMN_IS_HINTS"));
    read("名称,必填,甲,乙\n摘要,选填,一,二\n日期,格式：YYYY,2020,2021\n").expect(&[("", "甲"), ("", "乙")]);
}

#[test]
fn impossible_degrees_in_words_fail_their_row() {
    read(input("coverage.csv")).expect(&[("line 2: bad", "latitude"), ("line 3: bad", "longitude")]);
    for place in ["安徽（北纬29°～95°）", "114°E-1190°E", "N95°", "95N", "南纬 ９５ 度"] {
        read(format!("名称,时空范围\n甲,{place}\n")).expect(&[("line 2: bad", "cannot be a l")]);
    }
    for place in
        ["东经114°54′至119°37′，北纬29°41′-34°38′", "1961-2020 30°N 117°E", "北纬30度1961-2020年", "500000E 3400000N"]
    {
        read(format!("名称,时空范围\n甲,{place}\n")).expect(&[("line 2: 甲", "")]);
    }
}

#[test]
fn the_two_ends_under_a_period_are_its_start_and_end() {
    let others = "数据集名称,起止时间,\n,开始,结束\n甲,1961,2020\n";
    for metadata in [read(input("two-row.csv")).metadata(), read(others).metadata()] {
        assert_eq!((&metadata["startTime"], &metadata["endTime"]), (&json!(["1961"]), &json!(["2020"])), "{metadata}");
    }
    assert_eq!(read("名称,借阅时间,\n,起,止\n甲,1961,2020\n").metadata()["借阅时间 起"], json!(["1961"]));
}

#[test]
fn the_notes_about_an_id_column_name_it_plainly_and_warn_of_a_count() {
    let template = crate::write::template(&Profile::built_in("archive-file").unwrap()).unwrap();
    let notes = open_file(file_of(template), &Options::default()).unwrap().take_notes();
    assert!(notes.iter().any(|note| note.argument("column") == Some("案卷档号")), "{notes:?}");
    for (column, is_count) in [("序号", true), ("No.", true), ("资料编号", false)] {
        let outcome = read_with(format!("{column},名称\n1,甲\n"), &with_id(column)).unwrap();
        assert_eq!(has_note(&outcome, "ID_COLUMN_IS_SERIAL"), is_count, "{column}");
    }
}
