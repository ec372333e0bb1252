use serde_json::{Value as Json, json};

use super::*;
use crate::trial::{Trial, built_in, described, with};

const SEGMENTS: &str = r#"
    { zh = "种类", en = "Kind", fixed = "surf" },
    { zh = "频次", en = "Frequency", element = "更新频率", default = "ANY", codes = [{ code = "DAY", zh = "每日", en = "daily" }] },
    { zh = "月份", en = "Month", element = "productionTime", time = 6 },
    { zh = "代码", en = "Code", element = "datasetCode" },
    { zh = "用户", en = "User", element = "producer", sensitive = true }"#;

fn rule(segments: &str) -> Result<NamingRule, Notice> {
    NamingRule::parse(&format!("format = 1\nclass = 'D3'\nsegments = [{segments}]"))
}

fn compose(segments: &str, changes: Json, overrides: Json) -> Result<String, String> {
    let base = json!({"title": "t", "updateFrequency": "daily", "productionTime": "2017年1月19日", "datasetCode": "ｔem_2", "producer": "AIRPORT"});
    let profile = built_in("weather-dataset");
    let trial = Trial::whole(&profile, described(json!({"metadata": with(base, changes), "disclosure": overrides})));
    rule(segments).unwrap().compose(&profile, &trial.description).map_err(|fault| fault.to_string())
}

fn decode(segments: &str, own: &str) -> Result<Vec<String>, String> {
    let decoded = rule(segments).unwrap().decode(&format!("1.2.156.416.CMA.{own}").parse().unwrap());
    Ok(decoded.map_err(|fault| fault.to_string())?.into_iter().map(|it| format!("{}={}", it.en, it.meaning)).collect())
}

#[test]
fn what_a_rule_composes_it_decodes() {
    let own = compose(SEGMENTS, json!({}), json!({})).unwrap();
    assert!(own.starts_with("SURF.DAY.201701.TEM_2.") && !own.contains("AIRPORT"), "{own}");
    assert_ne!(compose(SEGMENTS, json!({}), json!({})).unwrap(), own);
    let decoded = decode(SEGMENTS, &format!("D3.{own}")).unwrap();
    assert_eq!([0, 1, 3, 4].map(|n| &*decoded[n]), ["Kind=SURF", "Frequency=daily", "Code=TEM_2", "User=opaque"]);
    assert!(decoded[2].starts_with("Month=") && decoded[2].contains("2017"), "{decoded:?}");
    assert!(compose(SEGMENTS, json!({"updateFrequency": null}), json!({})).unwrap().starts_with("SURF.ANY."));
}

#[test]
fn what_a_stranger_cannot_read_is_opaque_even_if_the_rule_forgot() {
    for (element, changes, overrides) in [
        ("contact.name", json!({"contact": {"name": "MARK"}}), json!({})),
        ("unknown", json!({"unknown": "MARK"}), json!({})),
        ("datasetCode", json!({"datasetCode": "MARK"}), json!({"datasetCode": "party"})),
        ("datasetCode", json!({"datasetCode": "13857770001"}), json!({})),
    ] {
        let segments = format!("{{ zh = '甲', en = 'A', element = '{element}' }}");
        let own = compose(&segments, changes, overrides).unwrap();
        assert_eq!(decode(&segments, &format!("D3.{own}")).unwrap(), ["A=opaque"], "{element}: {own}");
    }
}

#[test]
fn a_value_that_makes_no_segment_is_named() {
    for (changes, words) in [
        (json!({"datasetCode": null}), "datasetCode: is missing; the naming rule of D3 needs it"),
        (json!({"datasetCode": "气温"}), "cannot be a segment"),
        (json!({"datasetCode": "A.B"}), "cannot be a segment"),
        (json!({"productionTime": "2017"}), "gives YYYYMM"),
        (json!({"updateFrequency": "每月"}), "not in the code list"),
    ] {
        let refusal = compose(SEGMENTS, changes, json!({})).unwrap_err();
        assert!(refusal.contains(words), "{refusal}");
    }
}

#[test]
fn a_moid_that_breaks_the_rule_is_told_where() {
    for (own, words) in [
        ("D4.SURF.DAY.201701.A.*", "for class D3"),
        ("D3.SURF.DAY", "has 2 own segments"),
        ("D3.UPAR.DAY.201701.A.*", "UPAR (Kind) must be surf"),
        ("D3.SURF.MON.201701.A.*", "must be one of DAY"),
        ("D3.SURF.DAY.201713.A.*", "must be a real time"),
        ("D3.SURF.DAY.201701.A.AIRPORT", "must be a minted segment"),
    ] {
        let refusal = decode(SEGMENTS, &own.replace('*', &mint_segment())).unwrap_err();
        assert!(refusal.contains(words), "{refusal}");
    }
}

#[test]
fn a_rule_that_contradicts_itself_is_refused() {
    for (keys, words) in [
        ("", "exactly one of"),
        ("fixed = 'A', minted = true", "exactly one of"),
        ("fixed = 'A.B'", "cannot be a segment"),
        ("element = 'a', sensitive = true, time = 4", "only one of"),
        ("element = 'a', time = 5", "time is 4, 6"),
        ("element = 'a', sensitve = true", "unknown field"),
    ] {
        let refusal = rule(&format!("{{ zh = '甲', en = 'A', {keys} }}")).unwrap_err().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
    assert!(rule("").is_err() && NamingRule::parse("format = 1\nclass = 'D9'\nsegments = []").is_err());
}
