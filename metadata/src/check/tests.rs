use moid_proto::v1::{Level, Value};
use serde_json::{Value as Json, json};

use super::*;
use crate::trial::{Trial, built_in, described, toy};

/// What an element with these keys stores for each text; or, after `!`, words of its refusal.
#[track_caller]
fn assert_stores(keys: &str, cases: &[(&str, &str)]) {
    let list = "[lists.sky]\ncodes = [{ code = '001', zh = '晴', en = 'Clear sky' }, { code = '002', zh = '雨', aliases = ['wet'] }, { code = '003', zh = '雨' }]";
    let profile = toy(&[&format!("a: {keys}")], list).unwrap();
    for (text, expected) in cases {
        let trial = Trial::of(&profile, json!({"a": text}));
        match expected.strip_prefix('!') {
            Some(words) => assert!(trial.error().contains(words), "{text}: {}", trial.error()),
            None => assert_eq!(trial.json(), json!({"a": [expected]}), "{text}"),
        }
    }
}

#[test]
fn names_order_and_blanks_are_normalised() {
    let given = json!({"zebra": "z", "关键词": ["气温", " "], " ＴＩＴＬＥ ": "\u{FEFF} a\r\nb ", "Subject": "降水", "rights": "",
                       "联系方式": {"电话": "1", "name": ""}, "apple": {"@value": "x", "@language": "zh_CN"}});
    let expected = json!({"title": ["a\nb"], "subject": ["气温", "降水"], "contact": [{"phone": ["1"]}],
                          "apple": [{"@value": "x", "@language": "zh-CN"}], "zebra": ["z"]});
    let trial = Trial::of(&built_in("dc"), given);
    assert_eq!(trial.json(), expected);
    let names: Vec<_> = trial.description.metadata.iter().map(|element| &*element.name).collect();
    assert_eq!(names, ["title", "subject", "contact", "apple", "zebra"]);
}

#[test]
fn every_fault_is_reported_with_its_place_and_clause() {
    let rows =
        ["a: obligation = 'M', clause = 'X 1'", "b", "g: repeat = true", "g.n: type = 'integer', clause = 'X 2'"];
    let trial = Trial::of(&toy(&rows, "").unwrap(), json!({"b": ["1", "2"], "g": [{"n": "1"}, {"n": "many"}]}));
    assert_eq!(
        trial.findings.errors.iter().map(Fault::to_string).collect::<Vec<_>>(),
        [
            "b (b名): has 2 values, and may have only one",
            "g[2].n (n名): \"many\" is not a whole number (X 2)",
            "a (a名): is mandatory, and missing (X 1)"
        ]
    );
    assert_eq!(trial.faulty(), ["b", "g.n", "a"]);
}

#[test]
fn a_message_repeats_no_closed_value_and_no_contact() {
    let profile = toy(&["open: type = 'integer'", "closed: type = 'integer', disclosure = 'party'"], "").unwrap();
    assert!(!Trial::of(&profile, json!({"closed": "MARK"})).error().contains("MARK"));
    assert!(Trial::of(&profile, json!({"open": "call 13857770001"})).error().contains("call 138****0001"));
}

#[test]
fn dates_are_read_as_people_write_them() {
    let day = [
        "2021-07-16",
        "2021/7/16",
        "20210716",
        "2021.07.16",
        "2021年7月16日",
        "2021 年 7 月 16 号",
        "２０２１／７／１６",
    ];
    assert_stores("type = 'date'", &day.map(|text| (text, "2021-07-16")));
    assert_stores(
        "type = 'date'",
        &[
            ("16/07/2021", "2021-07-16"),
            ("7/16/2021", "2021-07-16"),
            ("2021-07-16 00:00:00", "2021-07-16"),
            ("04/04/2021", "2021-04-04"),
            ("03/04/2021", "!ambiguous"),
            ("2020-02-29", "2020-02-29"),
        ],
    );
    let unreal =
        ["2021-02-29", "2021-13-01", "2021-07", "2021-07/16", "44393", "2021-07-16T08:30", "8888-88-88", "0000-01-01"];
    assert_stores("type = 'date'", &unreal.map(|text| (text, "!not a real date")));
    assert_stores(
        "type = 'date', partial = true",
        &[("2021年7月", "2021-07"), ("2021", "2021"), ("2021.1", "!not a real")],
    );
    assert_stores("type = 'year'", &[("1965年", "1965"), ("65", "!four digits"), ("1965-01", "!four digits")]);
}

#[test]
fn times_keep_their_precision_and_zone() {
    assert_stores(
        "type = 'datetime'",
        &[
            ("2021/7/16 8:30", "2021-07-16T08:30"),
            ("2021年7月16日8时", "2021-07-16T08:00"),
            ("20210716083005", "2021-07-16T08:30:05"),
            ("2021-07-16T08-30-05", "2021-07-16T08:30:05"),
            ("2021-07-16T08:30:05.25z", "2021-07-16T08:30:05.25Z"),
            ("2021-07-16T08:30-05:00", "2021-07-16T08:30-05:00"),
            ("2021-07-16T25:00", "!not a real"),
            ("2021-07-16T08:30 tomorrow", "!not a real"),
        ],
    );
}

#[test]
fn numbers_keep_their_digits_and_obey_their_range() {
    assert_stores(
        "type = 'integer', min = 0",
        &[("007", "007"), ("８５１,２００", "851200"), ("-1", "!at least 0"), ("1.5", "!whole")],
    );
    assert_stores(
        "type = 'number', above = 0, max = 90",
        &[
            ("1.10", "1.10"),
            ("0", "!above 0"),
            ("90.1", "!at most 90"),
            ("1,5", "!not a number"),
            ("NaN", "!not a number"),
        ],
    );
}

#[test]
fn a_code_is_accepted_by_its_number_or_any_name_unless_that_is_ambiguous() {
    assert_stores("list = 'sky'", &["001", "1", "０１", "晴", "clear SKY"].map(|text| (text, "001")));
    assert_stores(
        "list = 'sky'",
        &[("wet", "002"), ("雨", "!write 002 雨 or 003 雨"), ("-1", "!not in the code list: 001 晴")],
    );
}

#[test]
fn mismatches_are_kept_where_the_profile_says_so() {
    let profile = toy(&["w: type = 'date', otherwise = 'warn'", "k: type = 'date', otherwise = 'keep'"], "").unwrap();
    for (metadata, warnings) in
        [(json!({"w": ["实时"]}), 1), (json!({"k": ["实时"]}), 0), (json!({"k": ["03/04/2021"]}), 1)]
    {
        let trial = Trial::of(&profile, metadata.clone());
        assert_eq!((trial.json(), trial.findings.warnings.len()), (metadata, warnings));
    }
}

#[test]
fn conditions_choices_and_order_are_judged_among_siblings() {
    let rows = [
        "kind",
        "other",
        "a: obligation = 'C', when = [{ element = ['kind', 'other'], is = ['x'] }], unless = [{ element = 'g' }]",
        "g",
        "g.b: obligation = 'C', choice = 'one', type = 'number'",
        "g.c: obligation = 'C', choice = 'one', type = 'number', not_below = 'b'",
        "g.d: obligation = 'C', condition = 'on Sundays'",
    ];
    let profile = toy(&rows, "").unwrap();
    let error = |metadata: Json| Trial::of(&profile, metadata).error();
    assert_eq!(
        error(json!({"other": "x"})),
        "a (a名): is missing, and required when kind name (kind) or other name (other) is \"x\", unless g name (g) is given"
    );
    assert_eq!(error(json!({"g": {"d": "1"}})), "g.b (b名): is missing, and required unless c name (c) is given");
    assert_eq!(error(json!({"g": {"b": "10", "c": "9"}})), "g.c (c名): is less than b");
    for valid in [json!({"kind": "y"}), json!({"kind": "x", "a": "1"}), json!({"kind": "x", "g": {"c": "1"}})] {
        assert_eq!(Trial::of(&profile, valid).findings, Findings::default());
    }
}

#[test]
fn a_security_class_sets_the_least_level() {
    let profile = built_in("weather-dataset");
    let trial = |level: &str, class: &str| {
        Trial::whole(&profile, described(json!({"level": level, "metadata": {"title": "t", "密级": class}})))
    };
    assert_eq!(trial("", "内部").description.level(), Level::Internal);
    assert_eq!(trial("secret", "内部").description.level(), Level::Secret);
    assert!(trial("public", "内部").error().contains("public is below internal"));
    assert!(trial("", "商密").error().contains("not in the code list"));
    let misplaced = Trial::of(&profile, json!({"title": "t", "more": {"密级": "秘密"}}));
    assert!(misplaced.error().contains("put it at securityClass"));
}

#[test]
fn what_could_not_be_stored_or_written_is_refused() {
    let dc = built_in("dc");
    assert!(Trial::of(&dc, json!({"title": "a\u{3}"})).error().contains("U+0003"));
    assert!(Trial::of(&dc, json!({"title": "a\u{80}"})).findings.warnings[0].message().to_string().contains("U+0080"));
    assert!(Trial::of(&dc, json!({"title": {"@value": "a", "@language": "13857770001"}})).error().contains("BCP 47"));
    assert!(Trial::of(&dc, json!({"a.b": "c"})).error().contains("holds a '.'"));
    assert!(Trial::of(&dc, json!({"title": "x".repeat(RECORD_BYTES)})).error().contains("1 MiB"));
    let deep =
        (0..NESTING).fold(Element::text("a", "b"), |inner, _| Element::new("a", vec![Value::nested(vec![inner])]));
    assert!(
        Trial::whole(&dc, Description { metadata: vec![deep], ..Description::default() }).error().contains("nested")
    );
    assert_eq!(Trial::of(&dc, json!({"title": vec!["\u{3}a"; 2 * FAULTS]})).findings.errors.len(), FAULTS + 1);
}

#[test]
fn urls_keep_their_bytes_or_are_refused_without_being_repeated() {
    let trial = |url: &str| Trial::whole(&built_in("dc"), described(json!({"url": url})));
    for (given, stored) in [
        ("https://example.org/a%20b%2Fc?x=1%262#p", "https://example.org/a%20b%2Fc?x=1%262#p"),
        (" s3://bucket/温 a ", "s3://bucket/%E6%B8%A9%20a"),
        ("http://[::1]:80/", "http://[::1]:80/"),
    ] {
        let Trial { description, findings } = trial(given);
        assert_eq!((description.urls, findings.errors), (vec![stored.to_owned()], Vec::new()));
    }
    for (url, cause) in [
        ("javascript:MARK", "must start with"),
        ("ftp://me:MARK@example.org/", "password"),
        ("https:///MARK", "no valid host"),
        ("https://example.org:MARK/", "no valid port"),
        ("https://example.org/\r\nMARK", "control"),
    ] {
        let error = trial(url).error();
        assert!(error.contains(cause) && !error.contains("MARK"), "{error}");
    }
}

#[test]
fn an_override_must_name_an_element_and_the_strictest_stays() {
    let trial = |overrides: Json| Trial::whole(&built_in("dc"), described(json!({"disclosure": overrides})));
    let kept = trial(json!({"联系方式.电话": "owner", "contact.phone": "open"})).description.overrides;
    assert_eq!(kept, described(json!({"disclosure": {"contact.phone": "owner"}})).overrides);
    assert!(trial(json!({"titel": "owner"})).error().contains("is no element"));
    assert!(trial(json!({"contact..phone": "owner"})).error().contains("not a dotted path"));
}
