use moid_proto::v1::Level::{self, Confidential, Internal, Public, Secret, Unspecified};
use rust_xlsxwriter::{Shape, Workbook};
use serde_json::json;

use super::*;

pub(super) fn input(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/inputs").join(name)).unwrap()
}

pub(super) fn named(name: &str) -> Options {
    Options { file_name: Some(name.to_owned()), ..Options::default() }
}

fn levels(outcome: &Outcome) -> Vec<Level> {
    outcome.items().iter().map(|item| item.description.level()).collect()
}

#[test]
fn a_mark_counts_wherever_an_office_puts_it() {
    for (name, expected) in [
        ("class-banner-star.xlsx", &[Secret][..]),
        ("class-banner-internal.xlsx", &[Internal]),
        ("class-page-header.xlsx", &[Secret]),
        ("class-below.xlsx", &[Secret]),
        ("class-heading-hint.csv", &[Secret]),
        ("class-values.csv", &[Secret, Public, Public, Public, Unspecified]),
    ] {
        assert_eq!(levels(&read(input(name))), expected, "{name}");
    }
    for text in [
        "名称,描述\n甲,乙\n密级,秘密\n",
        "名称,描述\n甲,乙\n,秘 密\n",
        "名称,描述\n甲,乙\n注：本表属秘密级，请妥善保管。\n",
        "名称,描述\n甲,乙\n填表人：张三,密级：秘密\n",
        "名称,描述,秘密★10年\n甲,乙,\n",
        "内部\n名称,密级\n甲,公开\n秘密★10年,\n",
        "名称,是否涉密,涉密程度,保密期限\n甲,是,秘密,10年\n",
        "名称,备注\n甲,秘密★10年\n",
        "名称,权限\n甲,秘密★10年\n",
        "名称,管理类别\n甲,秘密\n",
        "名称,公开,内部,秘密\n甲,,,√\n",
        "名称,密级,,\n,公开,内部,秘密\n甲,,,√\n",
        "名称,密级信息,\n,级别,期限\n甲,秘密,10年\n",
        "密级,秘密\n名称,描述\n甲,乙\n",
        "名称,描述,日期\n甲,乙,2020\n密级：秘密,编号：7,共1页\n",
        "名称,描述,日期\n甲,乙,2020\n秘密文件 注意保密,,2026年12月1日\n",
        "数据集名称,数据集代码,更新频率,密级\n气温,SURF,每日,秘密★10年\n",
        "内部资料\n数据集名称,数据集代码,更新频率,密级\n气温,SURF,每日,秘密\n",
        r#"{"名称": "甲", "密级（必选其一）": "秘密"}"#,
        r#"{"metadata": {"title": "甲", "密级": "秘密★10年"}}"#,
    ] {
        assert_eq!(levels(&read(text)), [Secret], "{text}");
    }
}

#[test]
fn a_mark_in_the_last_line_of_a_long_file_holds_for_the_first() {
    let outcome = read(format!("名称,描述\n{}机密★20年,\n", "甲站资料,逐小时的雨量和气温\n".repeat(8000)));
    assert_eq!(levels(&outcome), [Confidential; 8000]);
}

#[test]
fn the_name_of_a_file_marks_every_format() {
    let xml = "<dc xmlns:d='http://purl.org/dc/elements/1.1/'><d:title>甲</d:title></dc>";
    for text in ["名称\n甲\n", r#"{"level": "public", "metadata": {"title": "甲"}}"#, xml] {
        let outcome = read_with(text, &named("目录（机密）.txt")).unwrap();
        assert_eq!(levels(&outcome), [Confidential], "{text}");
        assert!(outcome.notes.contains("the file's name"), "{}", outcome.notes);
        read_with(text, &named("涉密目录.txt")).unwrap().expect(&[("line", "names no level")]);
        assert!(levels(&read_with(text, &named("秘密/加密观测（非密）.txt")).unwrap())[0] <= Public);
    }
}

#[test]
fn a_sheet_has_its_own_marks_and_those_of_the_cover() {
    let mut workbook = Workbook::new();
    for name in ["公开", "内部", "丙", "丁"] {
        workbook
            .add_worksheet()
            .set_name(name)
            .unwrap()
            .write_row_matrix(0, 0, [["名称", "描述"], [name, "说明甲"]])
            .unwrap();
    }
    workbook.worksheet_from_name("丙").unwrap().set_footer("&C第 &P 页&R&\"黑体,常规\"&16&KFF0000秘&B密");
    workbook.worksheet_from_name("丁").unwrap().insert_shape(0, 3, &Shape::textbox().set_text("机密★20年")).unwrap();
    workbook.add_worksheet().set_name("代码").unwrap().write_column(0, 0, ["公开", "内部", "绝密"]).unwrap();
    assert_eq!(levels(&read(workbook.save_to_buffer().unwrap())), [Unspecified, Internal, Secret, Confidential]);
    workbook.add_worksheet().write_column(0, 0, ["秘密★10年", "资料目录"]).unwrap();
    assert_eq!(levels(&read(workbook.save_to_buffer().unwrap())), [Secret, Secret, Secret, Confidential]);
}

#[test]
fn the_print_header_of_the_old_binary_format_counts() {
    let mut compound = cfb::CompoundFile::open(Cursor::new(include_bytes!("catalogue.xls").to_vec())).unwrap();
    let mut stream = Vec::new();
    compound.open_stream("Workbook").unwrap().read_to_end(&mut stream).unwrap();
    // A `Header` record goes before the record that ends the sheet.
    let end = stream.windows(4).rposition(|record| record == b"\x0a\0\0\0").unwrap();
    let text = "&L机密".encode_utf16().flat_map(u16::to_le_bytes);
    stream.splice(end..end, [0x14, 0, 11, 0, 4, 0, 1].into_iter().chain(text));
    compound.create_stream("Workbook").unwrap().write_all(&stream).unwrap();
    assert_eq!(levels(&read(compound.into_inner().into_inner())), [Confidential; 2]);
}

#[test]
fn a_mark_without_a_level_fails_its_rows() {
    read("名称,描述\n甲,乙\n注意保密,\n").expect(&[("line 2: bad: the security class in line 3", "names no level")]);
    read("注意保密\n名称,密级\n甲,内部\n乙,公开\n").expect(&[("line 3: 甲", ""), ("line 4: bad", "names no level")]);
    read("名称,是否涉密\n甲,是\n乙,否\n丙,\n").expect(&[
        ("line 2: bad", "是否涉密"),
        ("line 3: 乙", ""),
        ("line 4: 丙", ""),
    ]);
    read("名称,密级及期限\n甲,商密三年\n").expect(&[("line 2: bad", "not a level")]);
}

#[test]
fn the_words_of_a_record_mark_nothing() {
    let text = "注：密级分为公开、内部、秘密\n名称,内部编号,密度,创建者,备注\n加密观测,7,1.2,某某保密局,不涉密\n秘密花园物候,,,,\n内部资料,8,,,\n";
    assert_eq!(levels(&read(text)), [Unspecified; 3]);
}

#[test]
fn a_mark_holds_for_later_edits_and_leaves_the_key_alone() {
    let lowered = |text: &str| {
        let mut description = read(text).items().remove(0).description;
        description.set_level(Public);
        Profile::built_in(&description.profile).unwrap().check(&mut description).errors.len()
    };
    let dataset = "数据集名称,数据集代码,更新频率,密级\n气温,SURF,每日,公开\n";
    let marked = format!("秘密\n{dataset}");
    assert_eq!(["秘密\n名称,描述\n甲,乙\n", "名称,密级\n甲,内部\n", &marked].map(lowered), [1, 1, 1]);
    assert_eq!(lowered("title,level\n甲,secret\n"), 0);
    assert_eq!(read("名称,密级\n甲,秘密★10年\n").metadata(), json!({"title": ["甲"], "密级": ["秘密"]}));
    assert_eq!(read(&marked).items()[0].key, read(dataset).items()[0].key);
    assert_eq!(
        read(input("class-below.xlsx")).items()[0].key,
        read("名称,描述,日期\n甲站资料,说明甲,2020-01-02\n").items()[0].key
    );
}
