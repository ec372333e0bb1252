use moid_proto::v1::{Columns, Description, OnConflict};
use serde_json::{Value as Json, json};

use super::*;
use crate::trial::{built_in, described};

fn checked(record: Json) -> Description {
    let mut description = Description { profile: "dc".into(), ..described(record) };
    assert_eq!(built_in("dc").check(&mut description).errors, []);
    description
}

/// The merged metadata, or the elements in conflict. The source has a place for every element.
fn merged(base: Json, record: Json, file: Json) -> Result<Json, Vec<String>> {
    let (profile, [base, record, file]) =
        (built_in("dc"), [base, record, file].map(|it| checked(json!({"metadata": it}))));
    let row = Row::fit(file, Columns { whole: true, ..Columns::default() }, &[], (&profile, &record)).unwrap();
    let given =
        Some(Base { prints: Cells::of(&base).prints(), may_clear: true, is_complete: true, is_borrowed: false });
    let (now, bases) = (Cells::of(&record), Bases { exported: None, given });
    let no_history = || Err("the base knows every cell");
    let mut merged = row.merge((&profile, &record), &now, &bases, OnConflict::Unspecified, no_history).unwrap();
    assert_eq!(profile.check(&mut merged.description).errors, []);
    match merged.conflicts.into_iter().map(|it| it.element.unwrap().value).collect::<Vec<_>>() {
        none if none.is_empty() => Ok(crate::json::elements(&merged.description.metadata)),
        conflicts => Err(conflicts),
    }
}

#[test]
fn every_three_values_of_one_cell_merge_as_the_rule_says() {
    let values = [json!({}), json!({"subject": ["a"]}), json!({"subject": ["a", "b"]}), json!({"subject": ["c"]})];
    for base in &values {
        for record in &values {
            for file in &values {
                let expected = match () {
                    () if file == base || file == record => Ok(record.clone()),
                    () if record == base => Ok(file.clone()),
                    () => Err(vec!["subject".to_owned()]),
                };
                assert_eq!(merged(base.clone(), record.clone(), file.clone()), expected, "{base} {record} {file}");
            }
        }
    }
}

#[test]
fn languages_and_the_parts_of_groups_merge_apart() {
    let record = |zh: &str, en: &str, name: &str, phone: &str| json!({"title": [zh, {"@value": en, "@language": "en"}], "contact": [{"name": ["甲"]}, {"name": [name], "phone": [phone]}]});
    let result =
        merged(record("气温", "T", "乙", "1"), record("气温", "Temp", "丙", "1"), record("温度", "T", "乙", "2"));
    assert_eq!(result, Ok(record("温度", "Temp", "丙", "2")));
    let result = merged(record("气温", "T", "乙", "1"), record("气温", "T", "乙", "3"), record("气温", "T", "乙", "2"));
    assert_eq!(result, Err(vec!["contact[2].phone".to_owned()]));
}

#[test]
fn stored_hashes_never_change() {
    assert_eq!(Cells::of(&checked(json!({"metadata": {"title": "a"}}))).prints(), [0x0207_1a72_ffe9_aaea]);
}

#[test]
fn a_change_far_into_a_long_text_is_shown() {
    let text = |end: &str| checked(json!({"metadata": {"description": "长".repeat(2_000) + end}}));
    let [change] = &changes(&built_in("dc"), &text("旧"), &text("新"))[..] else { panic!() };
    assert!(
        change.old[0].value.ends_with('旧') && change.new[0].value.ends_with('新') && change.new[0].value.len() < 200
    );
}

#[test]
fn whatever_shows_more_is_a_lowering_and_can_be_held_back() {
    let profile = built_in("dc");
    let with = |disclosure: Json| checked(json!({"metadata": {"title": "a", "own": "b"}, "disclosure": disclosure}));
    let cases = [
        (json!({"title": "owner"}), json!({"title": "party"}), true),
        (json!({"title": "party"}), json!({}), true),
        (json!({}), json!({"contact.phone": "open"}), true),
        (json!({}), json!({"own": "open"}), true),
        // The mask would show a part of it.
        (json!({"contact.phone": "party"}), json!({}), true),
        (json!({"own": "party"}), json!({}), false),
        (json!({"contact.phone": "open"}), json!({"title": "owner"}), false),
    ];
    for (old, new, is_lower) in cases {
        let (old, mut new) = (with(old), with(new));
        assert_eq!(lowering((&profile, &old), (&profile, &new)).is_some(), is_lower, "{old:?} {new:?}");
        keep_strict((&profile, &old), &profile, &mut new);
        assert_eq!(lowering((&profile, &old), (&profile, &new)), None);
    }
}

#[test]
fn an_id_is_believed_unless_its_object_is_wholly_different() {
    let object = |(title, url): (&str, &str)| checked(json!({"urls": [url], "metadata": {"title": title}}));
    let cases = [
        ("编号", ("地面气温", ""), ("雷达拼图", ""), false),
        ("编号", ("地面气温", "https://a.example/1"), ("雷达拼图", "https://a.example/1"), false),
        ("编号", ("地面气温 1951-2020", "https://a.example/1"), ("地面气温 1951-2021", "https://a.example/2"), false),
        ("编号", ("地面气温", "https://a.example/1"), ("雷达拼图", "https://a.example/2"), true),
        ("序号", ("地面汽温日值数据集", ""), ("地面气温日值数据集", ""), false),
        ("序号", ("地面气温", "https://a.example/1"), ("地面气温", "https://a.example/2"), false),
        ("序号", ("地面气温", "https://a.example/"), ("雷达拼图", "https://a.example/"), true),
        ("序号", ("地面气温", "https://a.example/portal"), ("雷达拼图", "https://a.example/portal"), true),
        ("序号", ("1月气温", "https://a.example/portal"), ("2月气温", "https://a.example/portal"), true),
        ("序 号", ("一月地面气温资料", ""), ("二月地面气温资料", ""), true),
    ];
    for (column, old, new, is_other) in cases {
        assert_eq!(
            built_in("dc").is_other_object(&object(old), &object(new), "1", column),
            is_other,
            "{old:?} {new:?}"
        );
    }
}
