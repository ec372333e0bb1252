//! QX/T 514.

use moid_proto::v1::{Description, Level};
use serde_json::{Value as Json, json};

use super::*;
use crate::read::tests::read;
use crate::trial::{described, elements, with};

const PARENT: &str = "1.2.156.416.CMA.D3.FILE";

fn file(changes: Json) -> Trial {
    let base = json!({"B1": "河北", "B2": "1", "B3": "气压自记纸", "B4": "气压自记纸", "B5": "30503/P", "B6": "54738",
        "B7": "示例气象站", "B8": "19650101", "B9": "1965-12-31", "B10": "00012", "B11": "10_30503/P_54738_00012",
        "B12": "气压", "B14": "1966-01-10", "B15": "按时间", "B16": "365", "B17": "365", "B19": "公开", "B21": "永久",
        "B22": "是", "B23": "K01-03-A-02-05", "B24": "7", "B25": "逐日气压", "B26": "无变更", "B27": "无信息化",
        "B28": "纸质", "B30": "公开"});
    Trial::of(&built_in("archive-file"), with(base, changes))
}

/// Only the mandatory elements.
fn item(changes: Json) -> Json {
    let base = json!({"C4": "1", "C5": "1月1日", "C6": "示例气象站", "C8": "19650101", "C9": "10_30503/P_54738_00012_1",
        "C14": "公开", "C16": "永久", "C19": "气压", "C23": "无变更"});
    with(base, changes)
}

#[test]
fn the_elements_are_those_of_annexes_a_to_c() {
    for (name, letter, obligations) in [
        ("archive-category", 'A', "MMMMMOOMMCC"),
        ("archive-file", 'B', "MMMMMCMMMMMMOMMMCCMCMMMOMMCMOM"),
        ("archive-item", 'C', "CCCMMMCMMOOOOMCMCOMCCCMCCCCCC"),
    ] {
        let profile = built_in(name);
        let of = |number| profile.element(&format!("{letter}{number}")).map(|it| it.obligation().to_string());
        assert_eq!((1..).map_while(of).collect::<String>(), obligations);
    }
}

#[test]
fn the_printed_example_reads_but_for_its_repeated_attribute() {
    let outcome = read(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<Metafile Type="LB">
  <Element A1="10" A2="河北省气象档案馆" A3="气压自记纸" A4="记载气压变化迹线的记录纸" A5="30503/P" A8="1965" A9="2009" A10="1965" A11="851200"/>
  <Element A1="10" A2="河北省气象档案馆" A3="降水自记纸" A4="记载降水量变化迹线的记录纸" A5="30503/R" A7="雨量自记纸" A8="1968" A9="2009" A8="1965" A11="660000"/>
  <element A1="10" A2="河北省气象档案馆" A3="观测簿" A4="记载每日气象观测值的记录本" A5="30503" A6="QB-1" A8="1968" A9="2009" A10="1965" A11="660000"/>
</Metafile >"#,
    );
    outcome.expect(&[("line 3", ""), ("line 4: bad", "A8"), ("line 5", "")]);
    let profile = built_in("archive-category");
    let valid = [0, 2].map(|row| {
        let crate::read::Content::Record(item) = &outcome.rows[row].content else { panic!("row {row}") };
        let trial = Trial::whole(&profile, item.description.clone());
        assert_eq!((trial.description.profile.as_str(), &trial.findings), ("archive-category", &Default::default()));
        trial.description.metadata
    });
    let expected = json!({"title": ["观测簿", "QB-1"], "subject": ["30503"], "description": ["记载每日气象观测值的记录本"],
                          "publisher": ["河北省气象档案馆"], "coverage": ["1968/2009"]});
    assert_eq!(crate::json::elements(&profile.dublin_core(&valid[1])), expected);
    let name = profile.xml().unwrap().file_name(valid.iter().rev().map(Vec::as_slice), jiff::civil::date(2019, 12, 26));
    assert_eq!(name.as_deref(), Some("QX_DA_LB_10_1965-2019.XML"));
}

#[test]
fn the_values_that_the_tables_print_are_accepted() {
    for region in ["54738.2", "1100", "130123", "1404", "104", "003", "A1234"] {
        assert_eq!(file(json!({"B6": region})).json()["B6"], json!([region]));
    }
    for (id, given, stored) in [
        ("B1", "3", "03"),
        ("B5", "31511/T-A01", "31511/T-A01"),
        ("B10", "00012f", "00012F"),
        ("B10", "00012F2", "00012F2"),
        ("B8", "88888888", "8888-88-88"),
        ("B9", "1965-88-88", "1965-88-88"),
        ("B14", "8888-02-29", "88880229"),
        ("B21", "002", "长期"),
        ("B23", "z02-b-03-a-02-05", "Z02-B-03-A-02-05"),
    ] {
        assert_eq!(file(json!({id: given})).json()[id], json!([stored]));
    }
    for (given, stored) in
        [("19650101_0830", "19650101_0830"), ("1965/1/1 8:30", "19650101_0830"), ("88888888_8888", "88888888_8888")]
    {
        assert_eq!(Trial::of(&built_in("archive-item"), item(json!({"C8": given}))).json()["C8"], json!([stored]));
    }
    for (id, bad) in
        [("B1", "35"), ("B6", "12"), ("B8", "1965-02-30"), ("B9", "1964-88-88"), ("B10", "F1"), ("B23", "三楼")]
    {
        assert_eq!(file(json!({id: bad})).faulty(), [id]);
    }
}

#[test]
fn the_crosswalk_gives_dates_as_far_as_they_are_known() {
    let trial = file(json!({"B9": "1965-12-88", "B14": "88888888"}));
    let dc = crate::json::elements(&built_in("archive-file").dublin_core(&trial.description.metadata));
    assert_eq!((&dc["coverage"], &dc["date"]), (&json!(["54738", "1965-01-01/1965-12"]), &Json::Null));
}

#[test]
fn each_security_class_sets_its_level() {
    let levels =
        [Level::Public, Level::Domestic, Level::Internal, Level::Secret, Level::Confidential, Level::TopSecret];
    for (number, (name, level)) in ["公开", "国内", "内部", "秘密", "机密", "绝密"].into_iter().zip(levels).enumerate()
    {
        for class in [name.to_owned(), number.to_string(), level.to_string()] {
            let trial = file(json!({"B19": class, "B20": "保密办"}));
            assert_eq!((&trial.json()["B19"], trial.description.level()), (&json!([name]), level));
        }
    }
}

#[test]
fn categories_and_files_meet_their_conditions() {
    let category = json!({"A1": "10", "A2": "馆", "A3": "名", "A4": "义", "A5": "30503", "A8": "1965", "A9": "2009"});
    let size = |size| Trial::of(&built_in("archive-category"), with(category.clone(), size)).faulty().join(" ");
    assert_eq!([json!({}), json!({"A10": "1"}), json!({"A11": "1"})].map(size), ["A10", "", ""]);
    for (changes, faulty) in [
        (json!({"B6": null}), "B6"),
        (json!({"B6": null, "B5": "101"}), ""),
        (json!({"B17": null, "B27": null}), "B17 B27"),
        (json!({"B17": null, "B27": null, "B28": "光盘"}), "B18"),
        (json!({"B19": "内部"}), ""),
        (json!({"B19": "4"}), "B20"),
    ] {
        assert_eq!(file(changes.clone()).faulty().join(" "), faulty, "{changes}");
    }
}

#[test]
fn an_item_in_no_file_must_say_more() {
    for (changes, faulty) in [
        (json!({}), ""),
        (json!({"C3": "101", "C14": "秘密"}), "C20"),
        (json!({"C17": "tif"}), "C22"),
        (json!({"C17": "纸质"}), "C21"),
        (json!({"C26": "是"}), "C1 C2 C3 C24 C27 C29"),
        (json!({"C24": "纸质", "C3": "30503", "C14": "秘密"}), "C1 C2 C7 C15 C21 C25 C26 C27 C28 C29"),
        (json!({"C24": "硬盘"}), "C1 C2 C3 C17 C22 C27 C29"),
        (json!({"C24": "纸质", "C3": "30503", "C14": "秘密", "parent": PARENT}), "C21"),
    ] {
        assert_eq!(Trial::of(&built_in("archive-item"), item(changes.clone())).faulty().join(" "), faulty, "{changes}");
    }
}

#[test]
fn an_item_inherits_what_it_lacks_and_what_was_closed_stays_closed() {
    let (profile, theirs) = (built_in("archive-item"), built_in("archive-file"));
    let overrides = described(json!({"disclosure": {"B7": "owner"}})).overrides;
    let parent = Description { overrides, ..file(json!({"B19": "内部"})).description };
    let own = item(json!({"所属案卷": PARENT, "C6": " ", "C14": null, "C16": null, "保管期限": "短期", "C21": "1"}));
    let mut description = Description { metadata: elements(own), ..Description::default() };
    assert_eq!(profile.parent(&description.metadata), Some(PARENT));
    let wrong = profile.inherit(&mut description, &built_in("dc"), &parent).unwrap_err();
    assert!(wrong.message().to_string().contains("must have the profile archive-file"));

    profile.inherit(&mut description, &theirs, &parent).unwrap();
    let trial = Trial::whole(&profile, description);
    let whole = trial.json();
    let inherited = ["C1", "C6", "C14", "C16", "C27"].map(|id| whole[id][0].as_str().unwrap());
    assert_eq!(inherited, ["10", "示例气象站", "内部", "短期", "K01-03-A-02-05"]);
    assert_eq!(trial.description.level(), Level::Internal);
    assert_eq!(trial.seen_by(&profile, Disclosure::Party)["C6"], Json::Null);
    let stranger = trial.seen_by(&profile, Disclosure::Open);
    assert_eq!(["C1", "C23", "C27", "C28"].map(|id| stranger[id].is_null()), [false, true, true, true]);
}
