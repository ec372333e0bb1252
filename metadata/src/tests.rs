//! Wrong input of every kind, as a clerk who reads only Chinese is told of it in a browser.

use std::collections::BTreeSet;

use moid_proto::notice::{Audience, Face, Language, codes};
use moid_proto::v1::{Description, Element, Tag, Value};
use moid_proto::{Notice, notice};
use serde_json::json;

use crate::read::tests::read_with;
use crate::read::{Content, Options};
use crate::trial::{Trial, built_in, described, elements, toy};
use crate::{Definition, Fault, NamingRule, Profile, shape, tag};

const CLERK: Audience = Audience { language: Language::Zh, face: Face::Browser };

/// The codes that were met, each in a text that had no English sentence.
#[derive(Default)]
struct Met(BTreeSet<String>);

impl Met {
    /// Names of formats and keys may be Latin, but never two words in a row. Flags are for the command line.
    #[track_caller]
    fn add(&mut self, notice: impl Into<Notice>) {
        let notice = notice.into();
        let text = CLERK.text(&notice);
        let has_two_words = text
            .as_bytes()
            .windows(4)
            .any(|it| it[..2].iter().all(u8::is_ascii_lowercase) && it[2] == b' ' && it[3].is_ascii_lowercase());
        assert!(!has_two_words && !text.contains("--") && !text.is_ascii(), "{}: {text}", notice.code);
        self.0.insert(notice.code);
    }

    /// Here not even one Latin word may stand, so every element must be called by its Chinese name.
    #[track_caller]
    fn check(&mut self, profile: &Profile, mut description: Description) {
        let findings = profile.check(&mut description);
        for fault in findings.errors.into_iter().chain(findings.warnings) {
            let notice = Notice::from(fault);
            let label = notice.frames.iter().find(|frame| codes::AT_ELEMENT.is(frame)).map(|it| &it.arguments[0]);
            let label = label.map(|it| CLERK.argument(it)).unwrap_or_default();
            assert!(!label.as_bytes().windows(3).any(|it| it.iter().all(u8::is_ascii_lowercase)), "{label}");
            self.add(notice);
        }
    }

    #[track_caller]
    fn expect(&self, codes: &str) {
        let missing: Vec<_> = codes.split_whitespace().filter(|code| !self.0.contains(*code)).collect();
        assert!(missing.is_empty(), "{missing:?} are not among {:?}", self.0);
    }
}

fn chinese(fault: &Fault) -> String {
    CLERK.text(&fault.clone().into())
}

/// Metadata with every element down to `path`, which has these values.
fn nested(path: &str, values: Vec<Value>) -> Element {
    match path.split_once('.') {
        None => Element::new(path, values),
        Some((name, rest)) => Element::new(name, vec![Value::nested(vec![nested(rest, values)])]),
    }
}

#[test]
fn every_check_of_every_built_in_profile_speaks_chinese() {
    let mut met = Met::default();
    let texts = ["错", "-999", "03/04/2021", "坏\u{3}", "疑\u{80}"].map(Value::text);
    let children = Value::nested(vec![Element::text("甲", "乙")]);
    let odd = [Value { text: "丙".into(), ..children.clone() }, Value { language: "汉".into(), ..Value::text("丁") }];
    let wrong: Vec<Value> = texts.into_iter().chain(odd).chain([children]).collect();
    for (name, _) in Profile::built_in_texts() {
        let profile = built_in(name);
        for element in profile.all_elements() {
            let metadata = vec![nested(element.path(), wrong.clone())];
            met.check(&profile, Description { metadata, ..Description::default() });
            if let Some(condition) = element.condition() {
                met.add(notice!(ELEMENT_MISSING_UNDER_CONDITION, condition));
            }
        }
    }
    let urls = ["甲", "http://a/ b", "http://a:b@c/", "http:///", "http://a:端/", "http://a/\u{1}b"];
    let metadata =
        json!({"B8": "2000-01-01", "B9": "1999-01-01", "B19": "秘密", "甲.乙": "丙", "丁": {"密级": "秘密"}});
    let record = json!({"level": "public", "urls": urls, "disclosure": {"无": "owner", "甲..乙": "owner"},
                        "source": {"media_type": "文", "content": "文"}, "metadata": metadata});
    let findings = built_in("archive-file").check(&mut described(record));
    for fault in findings.errors.into_iter().chain(findings.warnings) {
        met.add(fault);
    }
    met.expect(
        "ELEMENT_MISSING TOO_MANY_VALUES NOT_IN_CODE_LIST NOT_A_MOID NOT_AN_INTEGER NOT_A_NUMBER OUT_OF_RANGE
         WRONG_SHAPE NOT_A_YEAR NOT_A_DATE NOT_AN_ARCHIVAL_DATE NOT_A_DATE_OR_TIME AMBIGUOUS_DATE EARLIER_THAN_OTHER
         CHARACTER_FORBIDDEN CHARACTER_DOUBTFUL TEXT_AND_ELEMENTS TEXT_IN_GROUP ELEMENTS_IN_TEXT ELEMENTS_IN_VALUE
         NOT_A_LANGUAGE_TAG ELEMENT_NAME_HAS_DOT SECURITY_CLASS_MISPLACED LEVEL_BELOW_SECURITY_CLASS URL_WRONG_SCHEME
         URL_HAS_SPACE URL_HAS_PASSWORD URL_WRONG_HOST URL_WRONG_PORT URL_HAS_CONTROL OVERRIDE_WRONG_PATH
         OVERRIDE_UNKNOWN_ELEMENT MEDIA_TYPE_NOT_ASCII",
    );
}

#[test]
fn a_fault_names_its_element_as_the_form_does() {
    let find = |profile: &str, metadata, path: &str| {
        let errors = Trial::of(&built_in(profile), metadata).findings.errors;
        errors.into_iter().find(|fault| fault.element() == path).unwrap()
    };
    let pages = find("archive-file", json!({"B28": "纸质"}), "B17");
    assert_eq!(
        chinese(&pages),
        "页数（B17）：未填写；纸质档案必填，即“存档介质”含有“纸”或“paper”时（QX/T 514，表 B.1）"
    );
    assert_eq!(Notice::from(pages).argument("element"), Some("B17"));
    assert!(chinese(&find("archive-file", json!({"B1": "无"}), "B1")).contains("国家（00）、黑龙江（01）"));
    let phone = find("weather-dataset", json!({"contact": [{"name": "甲"}, {"phone": "1\u{3}2"}]}), "contact.phone");
    assert!(chinese(&phone).starts_with("联系方式 2 / 联系电话："), "{}", chinese(&phone));
    assert_eq!(phone.place(), "contact[2].phone");
    for (part, name) in [("urls", "访问地址："), ("level", "级别："), ("relations.part_of", "关联（属于）：")]
    {
        assert!(chinese(&Fault::new(part, notice!(ELEMENT_MISSING))).starts_with(name), "{part}");
    }
}

#[test]
fn the_examples_of_built_in_shapes_fit_them() {
    for (name, _) in Profile::built_in_texts() {
        for element in built_in(name).all_elements().filter(|element| !element.row.shapes.is_empty()) {
            let shapes = &element.row.shapes;
            let key = shapes.join(" ") + "\t";
            let row = include_str!("../tables/shapes.tsv").lines().find(|line| line.starts_with(&key)).unwrap();
            for example in row.rsplit('\t').next().unwrap().split(' ') {
                assert!(shapes.iter().any(|it| shape::fits(it, example)), "{example}");
                assert!(element.range().unwrap().zh.contains(example));
            }
        }
    }
}

#[test]
fn a_nodes_own_shapes_and_conditions_are_put_into_words() {
    let rows = [
        "a: shapes = ['@####', 'k-#+']",
        "b",
        "c: obligation = 'C', condition = 'for radar', when = [{ element = 'a', starts_with = ['Z'] }], \
         unless = [{ element = 'b' }]",
    ];
    let profile = toy(&rows, "").unwrap();
    let errors = Trial::of(&profile, json!({"a": "Z"})).findings.errors;
    assert_eq!(
        errors.iter().map(chinese).collect::<Vec<_>>(),
        [
            "a名：“Z”格式不正确，应为：1 个字母，后接 4 位数字；或“K-”，后接至少 1 位数字，如 A1234、K-1",
            "c名：未填写；“a名”以“Z”开头，且“b名”未填写时必填"
        ]
    );
    assert_eq!(
        profile.element("a").and_then(Definition::range).unwrap().value,
        r#"1 letter, then 4 digits; or "K-", then at least 1 digit, such as A1234, K-1"#
    );
}

fn workbook() -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    let sheet = book.add_worksheet();
    sheet.write_row(0, 0, ["题名", "标识符"]).unwrap().write_row(1, 0, ["甲"]).unwrap();
    sheet.write(1, 1, 7).unwrap().write(2, 1, 1e17).unwrap().write(3, 2, "乙").unwrap();
    book.add_worksheet().write(0, 0, "封面").unwrap();
    book.add_worksheet().set_hidden(true);
    book.save_to_buffer().unwrap()
}

#[test]
fn every_reader_speaks_chinese() {
    let dc = |inside: &str| format!("<dc><dc:title>甲</dc:title>{inside}</dc>");
    let texts = [
        " ",
        "甲,乙\n1,2\n",
        "题名,密级\n甲,商密\n\"乙,丙\n题名,密级\n丁,公开,戊\n",
        "密级：内部\n题名,日期,库房\n甲,03/04/2021,1\n",
        "题名,moid:profile,moid:redacted,moid:state\n甲,无,,\n乙,,1,\n丙,,,无\n",
        "档案馆编码,全宗号,案卷号\n1,2,3\n",
        "题名,moid\n甲,1.2.156.416.CMA.D3.A\n乙,1.2.156.416.CMA.D3.A\n丙,无\n",
        "{\"题名\": \"甲\"}\n{\"题名\"：1}\n{\"题名\": \"甲\n{\"甲\": 1, \"甲\": 2}\n{}\n7\n{\"甲\": [[1]]}\n",
        "{\"metadata\": {}, \"甲\": 1}\n{\"metadata\": {}, \"under\": \"甲\"}\n{\"metadata\": {}, \"service\": 1}\n",
        "[{\"题名\": \"甲\"}",
        "<甲><乙></甲>",
        "<甲>",
        "<甲/>",
        "<甲 <",
        "<!DOCTYPE a [<!ENTITY b 'c'>]><a/>",
        "<Metafile Type='无'><Element/></Metafile>",
        &dc("<dc:date>&无;</dc:date>"),
        &dc("<dc:date a='1' a='2'/>"),
        &dc("<dc:date a/>"),
        &dc("<dc:date a='&无;'/>"),
        "<MD_Metadata xmlns='19115/-3'/>",
    ]
    .map(|text| text.as_bytes().to_vec());
    let gbk = encoding_rs::GBK.encode("题名\n地面气象观测记录\n").0.into_owned();
    let bytes = [
        &b"\x1f\x8b"[..],
        b"PK\x03\x04",
        b"\xd0\xcf\x11\xe0",
        b"\0\0\0\x01\x01\x01\x01\x01\x01",
        b"\xef\xbb\xbftitle\na\xff\n",
    ];
    let files: Vec<_> = texts.into_iter().chain(bytes.map(<[u8]>::to_vec)).chain([gbk, workbook()]).collect();
    let none = || Some("无".to_owned());
    let all_options = [
        Options::default(),
        Options { profile: none(), ..Options::default() },
        Options { encoding: none(), sheet: none(), ..Options::default() },
        Options { id_column: none(), ..Options::default() },
        Options { map: vec![("无".into(), "title".into())], ..Options::default() },
    ];
    let mut met = Met::default();
    for (file, options) in files.iter().flat_map(|file| all_options.iter().map(move |options| (file, options))) {
        let outcome = match read_with(file, options) {
            Ok(outcome) => outcome,
            Err(refusal) => {
                met.add(refusal);
                continue;
            }
        };
        for note in outcome.notices {
            met.add(note);
        }
        for row in outcome.rows {
            if let Content::Bad(fault) = row.content {
                met.add(row.place.frame(fault));
            }
        }
    }
    met.expect(
        "FILE_EMPTY FILE_COMPRESSED FILE_FORMAT_UNKNOWN NO_SUCH_PROFILE UNKNOWN_ENCODING ENCODING_GUESSED
         BYTES_NOT_IN_ENCODING NO_KNOWN_HEADING ID_COLUMN_MISSING MAPPED_COLUMN_MISSING PROFILE_RECOGNISED
         COLUMNS_KEPT_CLOSED NOT_A_LEVEL QUOTE_NOT_CLOSED ROW_WRONG_WIDTH ROW_ABOVE_HEADINGS ROW_REPEATS_HEADINGS
         LEVEL_ABOVE_HEADINGS REDACTED_COPY MOID_REPEATED CELL_DATE_AMBIGUOUS CELL_STORED_AS_NUMBER CELL_DIGITS_LOST
         CELL_BEYOND_HEADINGS SHEET_HIDDEN SHEET_HAS_OTHER_HEADINGS NO_SUCH_SHEET WORKBOOK_DAMAGED JSON_SYNTAX
         JSON_UNFINISHED JSON_KEY_REPEATED JSON_LIST_IN_LIST JSON_UNKNOWN_KEY JSON_ARRAY_NOT_CLOSED UNDER_IN_FILE
         SERVICE_NOT_IMPORTABLE XML_SYNTAX XML_WRONG_END_TAG XML_TAG_NOT_CLOSED XML_WITHOUT_RECORDS XML_UNKNOWN_TYPE
         XML_DECLARES_ENTITIES XML_UNKNOWN_ENTITY XML_ATTRIBUTE_REPEATED XML_ATTRIBUTE_MALFORMED
         XML_WRONG_ATTRIBUTE_VALUE ISO_19115_3_NOT_READ FORMAT_HAS_NO_COLUMNS",
    );
}

#[test]
fn what_the_toml_library_refuses_is_told_in_our_words_with_its_line() {
    for (rest, start) in [
        ("name = ", "第 2 行：第 8 列不符合 TOML 语法"),
        ("name = 'a'\n'甲' = 1", "第 3 行：无法识别的键"),
        ("name = 'a'\n[colour]", "第 3 行：无法识别的键“colour”"),
        ("name = 'a'\nelements = [{ obligation = 'X' }]", "第 3 行：该键不能取值“'X'”"),
        ("name = 'a'\n[xml]", "第 3 行：从此处开始的表缺少必需的键"),
        ("", "第 1 行：从此处开始的表缺少必需的键"),
    ] {
        let text = CLERK.text(&Profile::parse(&format!("format = 1\n{rest}")).unwrap_err());
        assert!(text.starts_with(start), "{rest}: {text}");
    }
}

#[test]
fn tags_and_naming_rules_speak_chinese() {
    let mut met = Met::default();
    let whole = "219_K01F04_1A-01-B-02-0331511/T-A01_4205_19980101-19990101_00010001";
    for end in 1..=whole.len() {
        for text in [whole[..end].to_owned(), format!("{}!{}", &whole[..end - 1], &whole[end..])] {
            match tag::decode(text.as_bytes()) {
                Err(error) => met.add(error),
                Ok(tag) => {
                    assert_eq!(tag.notices.iter().map(Notice::to_string).collect::<Vec<_>>(), tag.warnings);
                    tag.notices.into_iter().for_each(|notice| met.add(notice));
                }
            }
        }
    }
    let unplaced = tag::fields_of(&elements(json!({"B1": "19"})), Tag::default()).unwrap_err();
    assert_eq!(CLERK.text(&unplaced), "生成标签的位置编码需要“存放位置（B23）”；请填写");

    let text = "format = 1\nclass = 'D3'\nsegments = [{ zh = '年月', en = 'The month', element = 'date', time = 6 }]";
    let rule = NamingRule::parse(text).unwrap();
    for metadata in [json!({}), json!({"date": "无"})] {
        met.add(rule.compose(&built_in("dc"), &described(json!({"metadata": metadata}))).unwrap_err());
    }
    for own in ["D3.A", "D3.A.B", "D4.A"] {
        met.add(rule.decode(&format!("1.2.156.416.CMA.{own}").parse().unwrap()).unwrap_err());
    }
    met.expect(
        "TAG_ENDS_EARLY TAG_UNEXPECTED_BYTES TAG_READ_INCOMPLETE NAMING_ELEMENT_MISSING NAMING_NOT_A_TIME
         SEGMENT_NOT_A_TIME NAMING_OTHER_LENGTH NAMING_OTHER_CLASS",
    );
}
