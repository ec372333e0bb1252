//! The seismic guide, DB11/T 836, and weather datasets.

use moid_proto::v1::Level;
use serde_json::{Value as Json, json};

use super::*;
use crate::read::tests::read;
use crate::trial::with;

/// A least seismic record, with changes to its identification and to its top.
fn seismic(identification: Json, top: Json) -> Trial {
    let base = json!({"idCitation": {"resTitle": "地震目录/2008", "resRefDate": {"refDate": "2008-05-12", "refDateType": "生产"}},
        "idAbs": "摘要", "datalang": "zh-CN", "dataChar": "utf8",
        "tpCat": {"cateName": "测震", "cateCode": "D11", "cateStd": "DB/T 11.1"},
        "eqAddInfo": {"eqDataAcWay": "观测", "ObDataDesc": {"staDataFile": "a", "netDataFile": "b"}}});
    let record = json!({"mdID": "EQ-1", "mdLang": "zh-CN", "mdChar": "4", "mdContact": {"rpOrgName": "台网", "role": "007"},
                        "mdDateSt": "20080601", "dataIdInfo": with(base, identification)});
    Trial::of(&built_in("seismic"), with(record, top))
}

#[test]
fn every_row_and_code_list_of_the_seismic_guide_is_there() {
    let text = built_in("seismic").text().to_owned();
    let absent: Vec<_> = (1..=218).filter(|row| !text.contains(&format!("\"seismic guide, row {row}\""))).collect();
    assert_eq!(absent, [0; 0]);
    let profile = built_in("seismic");
    let size = |number| {
        let mut lists = profile.all_elements().filter_map(Definition::codes);
        lists.find(|list| list.clause() == Some(&format!("seismic guide, A.{number}"))).unwrap().codes().len()
    };
    assert_eq!(Vec::from_iter((1..=18).map(size)), [3, 5, 10, 7, 5, 3, 7, 8, 6, 5, 23, 5, 14, 5, 15, 12, 18, 7]);
}

#[test]
fn the_higher_class_of_data_and_metadata_wins_by_the_guides_english() {
    let class = |class: &str| json!({"SecConsts": {"useLimit": "限", "class": class}});
    let level = |data, metadata| {
        seismic(json!({"resConst": class(data)}), json!({"mdConst": class(metadata)})).description.level()
    };
    assert_eq!(level("unclassified", "001"), Level::Public);
    assert_eq!(level("restricted", "未分级"), Level::Internal);
    assert_eq!(level("002", "confidential"), Level::Secret);
    assert_eq!(level("secret", "秘密"), Level::Confidential);
    assert_eq!(level("1", "topSecret"), Level::TopSecret);
    assert_eq!(seismic(json!({"resConst": class("006")}), json!({})).faulty(), ["dataIdInfo.resConst.SecConsts.class"]);
}

#[test]
fn seismic_conditions_and_choices_hold() {
    for (way, needed) in [
        ("观测", "ObDataDesc"),
        ("002", "PsDataDesc"),
        ("survey", "SvDataDesc"),
        ("4", "ExDataDesc"),
        ("专项", "PjData"),
    ] {
        let trial = seismic(json!({"eqAddInfo": {"eqDataAcWay": way}}), json!({}));
        assert_eq!(trial.faulty(), [format!("dataIdInfo.eqAddInfo.{needed}")]);
    }
    let reversed =
        json!({"geoEle": {"GeoBndBox": {"westBL": "170", "eastBL": "-170", "southBL": "30", "northBL": "20"}}});
    for (changes, faulty) in [
        (json!({"idPoC": {"role": "007"}}), "idPoC.rpIndName"),
        (json!({"DataScale": {"other": "x"}}), "DataScale.equScale"),
        (json!({"resConst": {"other": "x"}}), "resConst.Consts"),
        (json!({"dataExt": {"other": "x"}}), "dataExt.exDesc"),
        (json!({"dataExt": reversed}), "dataExt.geoEle.GeoBndBox.northBL"),
    ] {
        assert_eq!(seismic(changes, json!({})).faulty(), [format!("dataIdInfo.{faulty}")]);
    }
}

#[test]
fn chapter_8s_layout_becomes_chapter_7s() {
    let (period, area) =
        (json!({"Period": {"begin": "2008-05-12", "end": "2008-06-12"}}), json!({"GeoDesc": {"geoId": "汶川"}}));
    let project = json!({"pjName": "a", "pjOrigin": "b", "pjExPeriod": period, "pjSummary": "c"});
    let seven = json!({"dataExt": {"geoEle": area, "tempEle": period}, "eqAddInfo": {"eqDataAcWay": "003",
        "SvDataDesc": {"svMethod": "a", "svRepFile": "b", "EqFieldSv": {"eqPara": "M8.0"}, "svPeriod": period, "svCover": area},
        "PjData": project, "dbType": "d"}});
    let eight = json!({"dataExt": {"Extent": with(json!({"GeoExtent": area}), period.clone())}, "eqAddInfo": {"eqDataAcWay": "003",
        "SvDataDesc": {"svMethod": "a", "svRepFile": "b"}, "EqFieldSv": {"eqPara": "M8.0", "svPeriod": period, "svCover": area},
        "PjData": with(project, json!({"dbType": "d"}))}});
    assert_eq!(seismic(eight, json!({})).json(), seismic(seven, json!({})).json());
}

#[test]
fn a_seismic_file_is_read_in_the_spellings_of_its_family() {
    let [item] = &read(
        r#"<metadata><mdFileID>EQ-1</mdFileID><mdLang value="zh"/><mdChar><CharSetCd value="004"/></mdChar>
        <mdContact><respParty><rpIndName>值班员</rpIndName><role><RoleCd value="007"/></role>
          <rpCntInfo><cntPhone><voiceNum>13857770001</voiceNum></cntPhone></rpCntInfo></respParty></mdContact>
        <mdDateSt>20080601</mdDateSt>
        <dataldInfo><idCitation><resTitle>地震目录/2008</resTitle>
          <resRefDate><refDate>2008-05-12</refDate><refDateType value="001"/></resRefDate></idCitation>
          <idAbs>摘要</idAbs><descKeys><keyword>余震</keyword></descKeys><dataLang>zh-CN</dataLang><dataChar>utf8</dataChar>
          <TpCat><catename>测震</catename><catecode>D11</catecode><catestd>DB/T 11.1</catestd></TpCat>
          <geoBox><westBL>102</westBL><eastBL>106</eastBL><southBL>30</southBL><northBL>33</northBL></geoBox>
          <eqAddInfo><eqDataAcWay>观测</eqDataAcWay>
            <ObDataDesc><staDataFile>a</staDataFile><netDataFile>b</netDataFile></ObDataDesc></eqAddInfo>
        </dataldInfo></metadata>"#,
    )
    .items()[..] else {
        panic!("one record")
    };
    let profile = built_in(&item.description.profile);
    let trial = Trial::whole(&profile, item.description.clone());
    let expected = json!({"title": ["地震目录/2008"], "subject": ["余震", "测震"], "description": ["摘要"], "date": ["2008-05-12"],
        "identifier": ["EQ-1"], "language": ["zh-CN"], "coverage": ["westlimit=102; southlimit=30; eastlimit=106; northlimit=33"]});
    assert_eq!(crate::json::elements(&profile.dublin_core(&trial.description.metadata)), expected);
    let contact =
        json!([{"rpIndName": ["值**"], "rpCntInfo": [{"cntPhone": [{"voiceNum": ["138****0001"]}]}], "role": ["007"]}]);
    assert_eq!(trial.seen_by(&profile, Disclosure::Open)["mdContact"], contact);
    let name =
        profile.xml().unwrap().file_name([&*trial.description.metadata].into_iter(), jiff::civil::date(2008, 6, 1));
    assert_eq!(name.as_deref(), Some("地震目录_2008_20080601.xml"));
}

#[test]
fn an_agricultural_provider_is_a_name_or_a_full_contact() {
    let profile = built_in("agriculture");
    let base = json!({"datasetID": {"identifier": "A1", "Chtitle": "墒情"}, "subject": {"subjectWords": "土壤", "thesaurus": "叙词表"},
        "abstract": "摘要", "type": "关系型数据库", "dataFormat": "CSV", "provider": "示例研究所", "experts": "审核员", "frequency": "3",
        "datasetDate": {"creationDate": "2011.12.23"}, "language": "zh", "taxonomy": "农业(农村)社会经济信息", "geoExt": {"mi nVal": "0"}});
    let trial = Trial::of(&profile, base.clone());
    let (whole, seen) = (trial.json(), trial.seen_by(&profile, Disclosure::Open));
    assert_eq!(["type", "frequency", "taxonomy"].map(|id| &whole[id][0]), ["001", "003", "D"]);
    assert_eq!(
        [&seen["provider"][0], &seen["experts"][0], &seen["geoExt"][0]["minVal"][0]],
        ["示例研究所", "审**", "0"]
    );
    let half = json!({"provider": {"contactName": {"Individual Name": "值班员"}}});
    assert_eq!(Trial::of(&profile, with(base, half)).faulty(), ["provider.contactAdd"]);
}

#[test]
fn a_weather_datasets_loose_values_are_kept_and_its_sharing_sets_no_level() {
    let given = json!({"数据名称": "地面日值", "数据起始时间": "2017年1月19日", "数据终止时间": "目前", "制作时间": "实时",
                       "更新频率": "每 6 分钟", "共享级别": "内部"});
    let trial = Trial::of(&built_in("weather-dataset"), given);
    let expected = json!({"title": ["地面日值"], "startTime": ["2017-01-19"], "endTime": ["目前"], "productionTime": ["实时"],
                          "updateFrequency": ["每 6 分钟"], "sharingLevel": ["内部"]});
    assert_eq!((trial.json(), trial.description.level()), (expected, Level::Unspecified));
    assert_eq!(trial.findings.warnings, []);
}
