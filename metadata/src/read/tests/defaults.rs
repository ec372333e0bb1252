use serde_json::json;

use super::*;
use crate::template::{self, Holds};

fn pairs(map: &[(&str, &str)]) -> Vec<(String, String)> {
    map.iter().map(|(column, target)| ((*column).to_owned(), (*target).to_owned())).collect()
}

fn opened(bytes: impl AsRef<[u8]>, options: &Options) -> Reader {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    open(file.path(), options).unwrap()
}

fn after(text: &str, options: &Options) -> Options {
    Options { remembered: opened(text, options).used(), ..Options::default() }
}

#[test]
fn a_second_import_needs_no_options() {
    let map = pairs(&[("甲栏", "title"), ("摘要", "内部说明")]);
    let first = Options { map, profile: Some("weather-dataset".into()), ..with_id("号") };
    for text in ["号,甲栏,摘要\n7,气温,x\n", r#"{"号": "7", "甲栏": "气温", "摘要": "x"}"#] {
        let second = after(text, &first);
        let outcome = read_with(text, &second).unwrap();
        assert_eq!(outcome.items(), read_with(text, &first).unwrap().items());
        assert_eq!(outcome.notes.matches("as in an earlier import").count(), 3, "{}", outcome.notes);
        assert_eq!(opened(text, &second).used(), second.remembered);
    }
}

#[test]
fn what_is_remembered_yields_to_the_user_and_to_another_file() {
    let map = pairs(&[("甲栏", "B3"), ("乙栏", "B12")]);
    let later = after("号,甲栏,乙栏\n7,a,b\n", &Options { map, profile: Some("archive-file".into()), ..with_id("号") });
    let other = "名称,甲栏,日期\na,b,2020\n";
    assert_eq!(read_with(other, &later).unwrap().items(), read(other).items());

    let later = after("号,甲栏\n7,a\n", &Options { map: pairs(&[("甲栏", "title")]), ..with_id("号") });
    let own = Options { map: pairs(&[("甲栏", "subject")]), id_column: Some(String::new()), ..later };
    let outcome = read_with("号,甲栏\n7,a\n", &own).unwrap();
    assert_eq!(outcome.metadata(), json!({"subject": ["a"], "号": ["7"]}));
    assert!(outcome.items()[0].key.starts_with("content:") && !outcome.notes.contains("earlier"));
}

#[test]
fn a_row_with_a_moid_needs_no_id() {
    let outcome = read_with("id,title,moid\n,a,1.2.156.416.CMA.D3.A\n,b,\n", &with_id("id")).unwrap();
    outcome.expect(&[("line 2: a", ""), ("line 3: bad", "empty")]);
    let text = "{\"id\": \"\", \"title\": \"a\", \"moid\": \"1.2.156.416.CMA.D3.A\"}\n{\"title\": \"b\"}";
    read_with(text, &with_id("id")).unwrap().expect(&[("line 1: a", ""), ("line 2: bad", "empty")]);
}

#[test]
fn a_closed_column_is_read_by_its_heading() {
    let text = "名称,摘要,库房,网址\na,b,c,https://example.org/\n";
    let options = Options { map: pairs(&[("摘要", CLOSED), ("库房", CLOSED)]), ..Options::default() };
    for options in [after(text, &options), options] {
        let mut expected = read(text).items();
        crate::trial::built_in("dc").close(&mut expected[0].description, "description");
        assert_eq!(expected[0].description.overrides.len(), 1);
        assert_eq!(read_with(text, &options).unwrap().items(), expected);
    }
    let field = Options { map: pairs(&[("网址", CLOSED)]), ..Options::default() };
    assert!(refusal(text, &field).contains("cannot be closed"));
}

#[test]
fn a_template_brings_its_profile_and_id_column() {
    let profile = Profile::built_in("archive-file").unwrap();
    let used = opened(crate::write::template(&profile).unwrap(), &Options::default()).used();
    assert_eq!(used.id_column.as_deref(), Some("案卷档号*"));

    // Its headings are those of `dc`.
    let twin = Profile::parse_extending("format = 1\nname = \"twin\"\nextends = \"dc\"\n", Profile::built_in).unwrap();
    let bytes = crate::write::template(&twin).unwrap();
    let notes = opened(bytes, &Options { profiles: vec![twin.into()], ..Options::default() }).take_notes();
    assert!(notes.iter().any(|note| note.argument("profile") == Some("twin")), "{notes:?}");
}

#[test]
fn a_template_saved_as_csv_is_known_and_its_id_may_be_empty() {
    let profile = Profile::built_in("weather-dataset").unwrap();
    let (headings, _): (Vec<String>, Vec<Holds>) = template::columns(&profile).into_iter().unzip();
    let rest = ",".repeat(headings.len() - 2);
    let text = format!("{}\nSURF,气温{rest}\n,降水{rest}\n", headings.join(","));
    for options in [after(&text, &Options::default()), Options::default()] {
        let items = read_with(&text, &options).unwrap().items();
        assert!(items[0].key == "id:SURF" && items[1].key.starts_with("content:"), "{items:?}");
    }
    assert!(read_with(&text, &with_id("")).unwrap().items()[0].key.starts_with("content:"));
    read_with(&text, &with_id("数据集名称")).unwrap().expect(&[("line 2: 气温", ""), ("line 3: 降水", "")]);
}
