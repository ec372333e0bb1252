use std::sync::Arc;

use moid_proto::v1::{Description, Disclosure, Element, Level, Override, Relation, RelationKind, State, Value};
use serde_json::json;

use super::*;
use crate::read::tests::{read, read_with};
use crate::read::{Content, Options};

const LOSSLESS: [Format; 4] = [Format::Json, Format::Csv, Format::Xlsx, Format::ProfileXml];
const MOID: &str = "1.2.156.416.CMA.D3.A/B#C";

fn profiles() -> impl Iterator<Item = Arc<Profile>> {
    Profile::built_in_texts().iter().filter_map(|(name, _)| Profile::built_in(name))
}

fn record(moid: &str, description: Description) -> Record {
    let Description { profile, level, urls, metadata, overrides, relations, .. } = description;
    Record {
        moid: moid.to_owned(),
        state: State::Active.into(),
        profile,
        level,
        urls,
        metadata,
        overrides,
        relations,
        ..Record::default()
    }
}

fn described(metadata: serde_json::Value) -> Record {
    let text = json!({"profile": "dc", "url": "https://example.org/a?x=1&y=%20", "metadata": metadata}).to_string();
    let mut description = json::submission(text.as_bytes()).unwrap().description;
    assert_eq!(Profile::built_in("dc").unwrap().check(&mut description).errors, []);
    record(MOID, description)
}

fn many(records: &[Record], format: Format) -> Vec<u8> {
    let mut writer = Writer::new(format, Vec::new(), &Context::default());
    records.iter().for_each(|record| writer.push(record).unwrap());
    writer.finish().unwrap()
}

fn text(record: &Record, format: Format) -> String {
    String::from_utf8(
        one(record, format, &Context { public_url: "https://moid.example.org/".into(), ..Context::default() }).unwrap(),
    )
    .unwrap()
}

#[track_caller]
fn assert_survive(records: &[Record], format: Format) {
    let items = read(many(records, format)).items();
    assert_eq!(items.len(), records.len(), "{format}");
    for (item, written) in items.into_iter().zip(records) {
        let state = if item.reserve { State::Reserved } else { State::Active }.into();
        let again = Record { state, ..record(&item.moid.unwrap(), item.description) };
        assert_eq!(json::record(&again), json::record(written), "{format}");
    }
}

#[test]
fn full_records_of_every_profile_survive_every_lossless_format() {
    let mut mixed = Vec::new();
    for profile in profiles() {
        let example = |seed: u64| {
            let mut description = profile.example(seed);
            description.urls = (0..seed % 3).map(|n| format!("https://example.org/{n}?a=%20&b")).collect();
            description.set_level(description.level().max(Level::Domestic));
            let element = description.metadata[0].name.clone();
            description.overrides = vec![Override { element, disclosure: Disclosure::Owner.into() }];
            // The longest list takes more than one cell.
            let source = |n| Relation::new(RelationKind::DerivedFrom, format!("1.2.156.416.CMA.D1.SURF.HOURLY.{n}"));
            description.relations = (0..seed * 200).map(source).collect();
            description.metadata.push(Element::text("备注 (x)", format!("?> {seed}")));
            let state = [State::Active, State::Reserved][seed as usize % 2].into();
            Record { state, ..record(&format!("1.2.156.416.CMA.D3.{}.{seed}", profile.name()), description) }
        };
        let records: Vec<_> = (0..6).map(example).collect();
        for format in LOSSLESS {
            assert_survive(&records, format);
            assert_survive(&records[..1], format);
        }
        mixed.extend(records.into_iter().take(1));
    }
    [Format::Json, Format::Csv, Format::Xlsx].into_iter().for_each(|format| assert_survive(&mixed, format));
}

#[test]
fn awkward_values_and_names_survive() {
    let awkward = described(json!({
        "title": ["=1+1", {"@value": "'=x", "@language": "zh-Hant"}, "=\"007\"", "-5", "'-5", "@a", "_x0041_", "\"a\", b"],
        "subject": (0..70).map(|n| n.to_string()).collect::<Vec<_>>(),
        "description": "长 文 ".repeat(20_000),
        "contact": ["plain", {"phone": ["+86", "1"], "fax": "2"}, {"a b": {"c": "d"}}],
        "url": "x", "level": "L2", "密级": "公开", "moid:state": "x", "=name": "x", "a[2]": "x", "名称*": "x",
        "nested": {"metadata": {"title": "x"}},
    }));
    LOSSLESS.into_iter().for_each(|format| assert_survive(std::slice::from_ref(&awkward), format));
}

#[test]
fn csv_opens_in_excel_as_text() {
    let record = described(
        json!({"title": ["=1+1", {"@value": "气温", "@language": "zh"}], "contact": [{"name": "a"}, {"phone": "+86"}]}),
    );
    assert_eq!(
        text(&record, Format::Csv),
        format!(
            "\u{feff}moid,url,title,title[2]@zh,contact.name,contact[2].phone,moid:profile,moid:state\r\n\
             {MOID},https://example.org/a?x=1&y=%20,'=1+1,气温,a,'+86,dc,active\r\n"
        )
    );
}

#[test]
fn a_copy_is_never_imported_as_more_public_or_as_whole() {
    let title = "T<0 & \"RH\">90%";
    let internal = Record {
        level: Level::Internal.into(),
        ..described(json!({"title": title, "contact": {"name": "A. Placeholder"}}))
    };
    let stub = Record { moid: format!("{MOID}1"), level: internal.level, stub: true, ..Record::default() };
    let withdrawn = Record { moid: format!("{MOID}2"), state: State::Withdrawn.into(), ..internal.clone() };
    let redacted = Record { redacted: vec!["contact.name".into()], ..internal.clone() };
    for format in Format::ALL.into_iter().filter(|format| *format != Format::Citation) {
        let outcome = read(many(&[internal.clone(), stub.clone(), withdrawn.clone()], format));
        outcome.expect(&[("", title), ("", "redacted copy"), ("", "deleted")]);
        assert!(
            matches!(&outcome.rows[0].content, Content::Record(item) if item.description.level() == Level::Internal),
            "{format}"
        );
        if LOSSLESS.contains(&format) {
            read(many(std::slice::from_ref(&redacted), format)).expect(&[("", "redacted copy")]);
        } else {
            assert!(!text(&internal, format).contains("Placeholder"));
        }
        assert!(format == Format::Json || read(many(&[], format)).rows.is_empty(), "{format}");
    }
}

#[test]
fn other_communities_get_their_own_terms() {
    let record = described(json!({
        "title": "</script>气温", "creator": ["甲", "乙", "丙", "丁"], "publisher": "某中心", "date": "2021-07-16",
        "coverage": ["1951/..", "westlimit=73; southlimit=18; eastlimit=135; northlimit=54"],
    }));
    let link = "https://moid.example.org/1.2.156.416.CMA.D3.A%2FB%23C";
    assert!(text(&record, Format::OaiDc).contains(&format!("<dc:identifier>{link}</dc:identifier>")));
    let datacite = text(&record, Format::DataCite);
    for part in ["<publicationYear>2021<", "\"Coverage\">1951/..<", "<westBoundLongitude>73<", "&lt;/script&gt;气温"]
    {
        assert!(datacite.contains(part), "{datacite}");
    }
    let linked = text(&record, Format::JsonLd);
    assert!(!linked.contains('<'));
    let linked: serde_json::Value = serde_json::from_str(&linked).unwrap();
    assert_eq!(
        [&linked["@id"], &linked["name"], &linked["spatialCoverage"]["geo"]["box"]],
        [link, "</script>气温", "18 73 54 135"]
    );
    let context = Context { public_url: "https://moid.example.org".into(), ..Context::default() };
    assert_eq!(
        citation::line(&Summary::new(&record, &context), Day::at(1_700_000_000_000)),
        format!("甲, 乙, 丙, 等. </script>气温[DS/OL]. 某中心, 2021[2023-11-15]. {link}. MOID:{MOID}.\n")
    );
}

#[test]
fn file_names_are_safe() {
    let named = |moid: &str| {
        file_name(&Record { moid: moid.to_owned(), ..Record::default() }, Format::Json, &Context::default())
    };
    assert_eq!(named(MOID), "1.2.156.416.CMA.D3.A%2FB%23C.json");
    assert_eq!([named(""), named("../a\\b")], ["record.json", "%2E.%2Fa%5Cb.json"]);
    assert!(named(&"/".repeat(200)).len() <= 255 && named(&"/".repeat(200)) != named(&"/".repeat(199)));
    assert!(Format::ALL.iter().all(|format| format.to_string().parse::<Format>().unwrap() == *format));
}

#[test]
fn a_template_is_recognised_and_has_a_column_for_every_element() {
    for profile in profiles() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(&template(&profile).unwrap()).unwrap();
        let mut reader = crate::read::open(file.path(), &Options::default()).unwrap();
        let leaves: Vec<_> = profile.all_elements().filter(|element| element.children().is_empty()).collect();
        let columns = reader.columns().to_vec();
        assert!(columns.len() > leaves.len() && columns.iter().all(|column| column.known), "{columns:?}");
        assert!(leaves.iter().zip(&columns).all(|(leaf, column)| leaf.path() == column.target), "{columns:?}");
        assert_eq!(reader.next(), None);
    }
}

#[test]
fn a_template_marks_required_columns_offers_codes_and_types_cells_as_text() {
    let bytes = template(&Profile::built_in("archive-category").unwrap()).unwrap();
    let mut archive = zip::ZipArchive::new(io::Cursor::new(bytes)).unwrap();
    let mut part = |name: &str| io::read_to_string(archive.by_name(&format!("xl/{name}.xml")).unwrap()).unwrap();
    let (sheet, styles) = (part("worksheets/sheet1"), part("styles"));
    assert!(sheet.contains(">档案馆编码*<") && sheet.contains(">类别简称<"), "{sheet}");
    let rule = sheet.split("<dataValidation ").find(|rule| rule.contains("sqref=\"A2:A1048576\"")).unwrap();
    assert!(rule.contains("type=\"list\"") && rule.contains("codes!$A$1:$A$35"), "{rule}");
    assert!(part("sharedStrings").contains(">河北<"));
    let style = sheet.split_once("<col min=\"1\"").unwrap().1.split_once("style=\"").unwrap().1.split('"').next();
    let formats: Vec<_> = styles.split_once("<cellXfs").unwrap().1.split("<xf ").skip(1).collect();
    // 49 is Excel's number for the format "@".
    assert!(formats[style.unwrap().parse::<usize>().unwrap()].starts_with("numFmtId=\"49\""), "{styles}");
}

#[test]
fn a_nodes_own_profile_is_written_and_recognised() {
    let toml = "format = 1\nname = \"station\"\nelements = [{ id = \"url\", zh = \"站址\", en = \"Site\", definition = \"Where\" }, \
                { id = \"height\", zh = \"海拔\", en = \"Height\", definition = \"How high\" }]";
    let profiles = vec![Arc::new(Profile::parse(toml).unwrap())];
    let metadata = vec![Element::text("url", "山顶"), Element::new("height", vec![Value::text("1.10")])];
    let description = Description {
        profile: "station".into(),
        urls: vec!["https://example.org/".into()],
        metadata,
        ..Description::default()
    };
    let options = Options { profiles: profiles.clone(), ..Options::default() };
    let written = LOSSLESS.map(|format| {
        one(&record(MOID, description.clone()), format, &Context { profiles: profiles.clone(), ..Context::default() })
            .unwrap()
    });
    for bytes in written.into_iter().chain([Vec::from("站址,海拔,网址\n山顶,1.10,https://example.org/")]) {
        let Content::Record(item) = read_with(bytes, &options).unwrap().rows.remove(0).content else { panic!() };
        assert_eq!(item.description, description);
    }
}
