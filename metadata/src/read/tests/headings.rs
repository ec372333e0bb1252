//! Headings that are no profile's own or have two meanings, and the choice of a profile.

use moid_proto::v1::Level;
use serde_json::json;

use super::*;

fn profile_of(bytes: impl AsRef<[u8]>) -> String {
    let Content::Record(item) = read(bytes).rows.remove(0).content else { panic!("a bad row") };
    item.description.profile
}

#[test]
fn values_tell_a_unit_from_an_organisation_and_a_url_from_an_address() {
    let outcome = read(include_bytes!("../../../tests/inputs/unit-column.csv"));
    assert_eq!(outcome.metadata(), json!({"title": ["气温"], "description": ["日平均"], "单位": ["℃"]}));
    assert_eq!(outcome.items()[0].description.urls, ["https://data.example.org/a"]);
    for unit in ["0.1mm", "m/s", "W/m²", "kg m-2", "百帕", "％", "米每秒"] {
        assert_eq!(read(format!("名称,单位\na,{unit}\n")).metadata()["单位"], json!([unit]));
    }
    for name in ["甲省气象局", "NOAA", "CMA"] {
        let contact = json!([{"organization": [name], "address": ["甲路1号"]}]);
        assert_eq!(read(format!("名称,单位,地址\na,{name},甲路1号\n")).metadata()["contact"], contact);
    }
    let options = Options { map: vec![("单位".into(), "contact.organization".into())], ..Options::default() };
    assert!(read_with("名称,单位\na,K\n", &options).unwrap().metadata()["contact"].is_array());
}

#[test]
fn one_heading_does_not_choose_a_profile() {
    let given = include_bytes!("../../../tests/inputs/wrong-profile.csv");
    assert_eq!(profile_of(given), "dc");
    let metadata = read(given).metadata();
    assert_eq!([&metadata["title"], &metadata["publisher"]], [&json!(["甲"]), &json!(["丙局"])]);
    let form = read(include_bytes!("../../../tests/inputs/form-line-and-totals.csv"));
    assert_eq!(form.outline()[0], "line 4: 示例流域雨量资料1");
    assert_eq!(form.items()[0].description.profile, "dc");
    for heading in ["更新周期", "内容说明", "序号", "卫星"] {
        assert!(refusal(format!("甲栏,{heading}\na,1\n"), &Options::default()).contains("no heading names"));
    }
    assert_eq!(profile_of("序号,资源名称,更新周期,存储介质,使用权限\n1,a,b,c,d\n"), "dc");
}

#[test]
fn a_table_that_was_read_well_keeps_its_profile_and_its_closed_columns() {
    assert_eq!(profile_of("数据集名称,备注\na,b\n"), "weather-dataset");
    assert_eq!(profile_of("资料名称,摘要,发布日期\na,b,2020\n"), "weather-dataset");
    assert_eq!(profile_of("moid,文件题名,文件摘要\n1.2.156.416.CMA.D4.A,a,b\n"), "archive-item");
    let metadata = read("名称,资源名称,内容说明\na,b,c\n").metadata();
    assert_eq!(metadata, json!({"title": ["a"], "资源名称": ["b"], "内容说明": ["c"]}));
    let export = read("title,档号,單位,moid:profile\na,b,c,dc\n").metadata();
    assert_eq!(export, json!({"title": ["a"], "档号": ["b"], "單位": ["c"]}));
}

#[test]
fn an_archives_list_has_its_identifier_and_creator() {
    let outcome = read(include_bytes!("../../../tests/inputs/archive-list.csv"));
    let metadata = outcome.metadata();
    assert_eq!([&metadata["identifier"], &metadata["creator"]], [&json!(["001-2020-Y-0001"]), &json!(["甲省气象局"])]);
    assert!(outcome.notes.contains("档号=identifier"), "{}", outcome.notes);
    let expected = json!({"title": ["a"], "creator": ["b"], "identifier": ["c"]});
    assert_eq!(read("文件题名,责 任 者,档号*\na,b,c\n").metadata(), expected);
    assert_eq!(read(r#"{"题名": "a", "责任者": "b", "档号": "c"}"#).metadata(), expected);
}

#[test]
fn traditional_headings_are_known() {
    read(include_bytes!("../../../tests/inputs/traditional.csv")).expect(&[("line 2: 甲市氣溫", "")]);
    let row = "氣溫,雨,https://example.org/,某某,1,内部\n";
    let outcome = read(format!("標題,關鍵字,連結,聯絡人,聯絡電話,密級\n{row}"));
    assert_eq!(outcome.items(), read(format!("标题,关键字,链接,联系人,联系电话,密级\n{row}")).items());
    assert_eq!(outcome.items()[0].description.level(), Level::Internal);
}

#[test]
fn dspace_has_qualifiers_languages_and_several_values_in_a_cell() {
    assert_eq!(
        read(include_bytes!("../../../tests/inputs/dspace.csv")).metadata(),
        json!({"title": [{"@value": "Rain", "@language": "en"}, "雨"], "creator": ["Li, Si", "Wang, Wu"],
               "subject": ["rain", "gauge"], "date": ["2021"], "id": ["+"], "collection": ["1/2"]})
    );
    let outcome = read(
        "dc.title[],dc.creator[en_US],dc.identifier.uri,dc.description.provenance[en],dc.contributor.email\n\
         a,Li::7f3::600,https://example.org/1,by Li,li@example.org\n",
    );
    assert_eq!(
        outcome.metadata(),
        json!({"title": ["a"], "creator": ["Li"], "dc_description_provenance[en]": ["by Li"],
               "dc_contributor_email": ["li@example.org"]})
    );
    assert_eq!(outcome.items()[0].description.urls, ["https://example.org/1"]);
    assert_eq!(read("title\na||b\n").metadata(), json!({"title": ["a||b"]}));
}
