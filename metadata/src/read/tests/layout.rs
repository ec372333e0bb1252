use moid_proto::v1::Level;
use rust_xlsxwriter::{Format, Workbook};
use serde_json::json;

use super::marks::input;
use super::*;

fn codes(outcome: &Outcome) -> Vec<&str> {
    outcome.notices.iter().map(|note| note.code.as_str()).filter(|code| code.starts_with("ROW_")).collect()
}

#[test]
fn totals_notes_and_signatures_are_left_out_with_a_note_each() {
    let outcome = read(input("footer-rows.xlsx"));
    outcome.expect(&[("", "row 2: 甲站资料")]);
    assert_eq!(codes(&outcome), ["ROW_IS_REMARK"; 2]);

    let options = Options { map: vec![("资料全称".into(), "title".into())], ..Options::default() };
    let outcome = read_with(input("form-line-and-totals.csv"), &options).unwrap();
    outcome.expect(&[("line 4", ""), ("line 5", ""), ("line 6", "")]);
    assert_eq!(codes(&outcome), ["ROW_ABOVE_HEADINGS", "ROW_ABOVE_HEADINGS", "ROW_IS_TOTAL"]);

    for (code, footers) in [
        (
            "ROW_IS_TOTAL",
            "合　计,,,60¦,总计,,60 GB¦9,小计,—,1.5¦共 1 条记录¦Total,,,60¦合计（GB）,,,60¦合计,合计,合计,60¦9,合计,3,",
        ),
        (
            "ROW_IS_REMARK",
            "填表人：张三,,审核人：李四,¦制表人,张三,联系电话,0551-60000000¦,,填报单位（盖章）：,¦备注：,数据截至年底,,¦以下空白¦审核意见：同意¦报送人：张三,,手机：13800000001,¦\
             说明：\n1. 甲\n2. 乙¦数据来源：资料科,,,¦联系人：张三 电话：13800000001¦单位负责人：,王五,2026年12月1日,",
        ),
    ] {
        for footer in footers.split('¦') {
            let outcome = read(format!("序号,名称,描述,数据量\n1,甲,乙,60\n{footer}\n"));
            outcome.expect(&[("line 2: 甲", "")]);
            assert_eq!(codes(&outcome), vec![code; footer.lines().count()], "{footer}");
        }
    }
}

#[test]
fn a_record_is_never_taken_for_a_footer() {
    let rows = "累计降水量,,60\n合计,逐月的合计值,\n注水试验,,\n审核记录,,\n年降水量合计,2020,\n说明书,,\n甲,联系人：张三,\n只有名称,,\n";
    assert_eq!(read(format!("名称,描述,数据量\n{rows}")).items().len(), 8);
    assert_eq!(read("备注,名称\n联系人：张三,甲\n注：待补,乙\n合计,丙\n").items().len(), 3);
}

#[test]
fn a_row_that_could_be_either_fails() {
    for rows in [
        "一、地面资料,,",
        "张三 13800000001,,",
        "安徽省小计,,60",
        "本表一式两份。,,",
        "填表人,张三,",
        "某某气象局,,\n2026年12月1日,,",
        "注：甲,,\n资料科,,",
    ] {
        read(format!("名称,描述,数据量\n甲,乙,1\n{rows}\n")).expect(&[("line 2: 甲", ""), ("line", "may be a total")]);
    }
}

#[test]
fn headings_in_several_rows_are_joined() {
    let expected = read("数据集名称,起始时间,终止时间,联系人,联系电话,摘要\n甲省气温日值,1961-01-01,2020-12-31,张三,0551-60000000,日平均气温\n").items();
    assert_eq!(read(input("two-row-headings.xlsx")).items(), expected);
    for headings in [
        "目录\n数据集名称,时间范围,,联系方式,,摘要\n,起始时间,终止时间,联系人,联系电话,",
        "数据集名称,时间范围,时间范围,联系方式,联系方式,摘要\n数据集名称,起始时间,终止时间,联系人,联系电话,摘要",
        "数据集名称,其他,,,,摘要\n,时间范围,,联系方式,,\n,起始时间,终止时间,联系人,联系电话,",
    ] {
        let outcome = read(format!("{headings}\n甲省气温日值,1961-01-01,2020-12-31,张三,0551-60000000,日平均气温\n"));
        assert_eq!(outcome.items(), expected, "{headings}");
        assert!(outcome.notes.contains("one row of headings"), "{}", outcome.notes);
    }
    assert_eq!(
        read("名称,保管部门,\n,名称,库房\n甲,乙,丙\n").metadata(),
        json!({"title": ["甲"], "保管部门 名称": ["乙"], "保管部门 库房": ["丙"]})
    );
    assert_eq!(read("名称,主题,主题\n甲,气温,降水\n,湿度,风\n").rows.len(), 2);
}

#[test]
fn a_line_of_labels_and_values_is_not_the_headings() {
    read("单位,资料科,联系人,张三\n名称,描述,日期,主题\n甲,乙,2020,丙\n").expect(&[("line 3: 甲", "")]);
}

#[test]
fn a_heading_that_is_merged_across_columns_stands_over_each() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write(0, 0, "名称").unwrap().merge_range(0, 1, 0, 2, "关键词", &Format::new()).unwrap();
    sheet.merge_range(1, 0, 1, 2, "地面资料", &Format::new()).unwrap().write_row(2, 0, ["甲", "气温", "降水"]).unwrap();
    let outcome = read(workbook.save_to_buffer().unwrap());
    assert_eq!(outcome.metadata(), json!({"title": ["甲"], "subject": ["气温", "降水"]}));
    assert_eq!(codes(&outcome), ["ROW_IS_REMARK"]);
}

#[test]
fn ids_that_are_also_the_names_of_elements_make_no_form() {
    let rows: String = (1..=9).map(|row| format!("A{row},站{row},https://example.org/{row}\n")).collect();
    assert_eq!(read(format!("编号,名称,网址\n{rows}")).items().len(), 9);
}

#[test]
fn a_form_is_one_record() {
    let expected =
        read("数据集名称,摘要,关键词,联系人,联系电话,密级\n甲省气温日值,日平均气温,气温,张三,0551-60000000,内部\n")
            .items();
    assert_eq!(expected[0].description.level(), Level::Internal);
    assert_eq!(read(input("vertical-form.xlsx")).items(), expected);
    for form in [
        "登记表\n数据集名称：,甲省气温日值,摘要：,日平均气温\n关键词：,气温,密级：,内部\n联系人：,张三,联系电话：,0551-60000000\n注：一式两份\n\n,,,\n",
        "序号,项目,内容,填写说明\n1,数据集名称,甲省气温日值,全称\n2,摘要,日平均气温,\n3,关键词,气温,三个以内\n4,联系人,张三,\n\
         5,联系电话,0551-60000000,\n6,密级,内部,\n",
    ] {
        assert_eq!(read(form).items(), expected, "{form}");
    }
    let long: String = (0..60).map(|number| format!("关键词,词{number}\n")).collect();
    let outcome = read(format!("名称,甲\n摘要,乙\n{long}密级,秘密\n"));
    assert_eq!(outcome.items()[0].description.level(), Level::Secret);
    read("名称,甲,乙\n摘要,一,二\n日期,2020,2021\n").expect(&[("line 1: 甲", ""), ("line 1, record 2: 乙", "")]);
    assert_eq!(read("名称,描述\n摘要,一\n日期,二\n主题,三\n").items().len(), 3);
}

#[test]
fn a_heading_row_may_be_very_long() {
    let headings: Vec<_> = (0..1500).map(|number| format!("{}{number}", "x".repeat(100))).collect();
    let outcome = read(format!("{},title\n{}甲\n", headings.join(","), ",".repeat(1500)));
    assert_eq!(outcome.metadata(), json!({"title": ["甲"]}));
}
