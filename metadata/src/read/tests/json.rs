use moid_proto::v1::Level;
use serde_json::json;

use super::*;

#[test]
fn lines_arrays_and_lists_give_the_same_records() {
    let (a, b) =
        (r#"{"名称": "a}\"", "url": "https://example.org/", "code": 1.10}"#, r#"{"metadata": {"title": "b"}}"#);
    let lines = read(format!("{a}\n\n{b}\n"));
    assert_eq!((lines.format.as_str(), lines.items().len()), ("JSON Lines", 2));
    assert_eq!(read(a).metadata(), json!({"title": ["a}\""], "code": ["1.10"]}));
    assert!(lines.notes.contains("\"code\""));
    let spread = format!("{a}{b}").replace(", ", ",\n  ");
    for other in [format!("[{a},{b}]"), format!("[\n{a},\n{b}\n]\n"), format!("{{\"data\": [\n{a},\n{b}\n]}}"), spread]
    {
        assert_eq!(read(&other).items(), lines.items(), "{other}");
    }
}

#[test]
fn a_bad_value_takes_no_other_with_it() {
    let lines = [
        r#"{"title": ["#,
        r#"{"title": "a"}"#,
        r#"{"title": "open}"#,
        r#"{"metadata": {"title": "b"}, "levle": "secret"}"#,
        r#"{"metadata": {"title": "c"}, "redacted": ["contact"]}"#,
        r#"{"moid": "1.2.156.416.CMA.D3.A", "state": "withdrawn", "metadata": {}}"#,
        r#"{"metadata": {"title": "d"}, "profile": "none"}"#,
        "7",
        r#"{"title": "e"}"#,
    ];
    read(lines.join("\n")).expect(&[
        ("line 1: bad", "JSON"),
        ("line 2: a", ""),
        ("line 3: bad", "at line 3"),
        ("line 4: bad", "levle"),
        ("line 5: bad", "redacted"),
        ("line 6: deleted", ""),
        ("line 7: bad", "no profile"),
        ("line 8: bad", "object"),
        ("line 9: e", ""),
    ]);
    read(r#"[{"title": "a"}, {"title": }, {"title": "b"}"#).expect(&[
        ("line 1: a", ""),
        ("line 1, record 2: bad", "JSON"),
        ("line 1, record 3: b", ""),
        ("line 1, record 4: bad", "ends inside"),
    ]);
}

#[test]
fn keys_are_mapped_like_columns() {
    let options = Options { map: vec![("n".into(), "title".into()), ("s".into(), "level".into())], ..with_id("k") };
    for text in [r#"{"k": 7, "n": "a", "s": "内部"}"#, r#"{"metadata": {"k": 7, "n": "a", "s": "内部"}}"#] {
        let outcome = read_with(text, &options).unwrap();
        assert_eq!(outcome.metadata(), json!({"title": ["a"], "k": ["7"], "密级": ["内部"]}));
        assert_eq!(
            (outcome.items()[0].key.as_str(), outcome.items()[0].description.level()),
            ("id:7", Level::Internal)
        );
    }
    assert!(refusal(r#"{"title": "a"}"#, &with_id("k")).contains("\"title\""));
}

#[test]
fn wcmp2_is_crosswalked_with_its_contact_closed() {
    let feature = json!({
        "id": "urn:wmo:md:example:rain", "type": "Feature", "time": {"interval": ["1951", ".."]},
        "geometry": {"type": "Polygon", "coordinates": [[[73, 18], [135.5, 18], [135.5, 54], [73, 18]]]},
        "properties": {"title": "Rain", "themes": [{"concepts": [{"id": "weather"}]}], "contacts": [
            {"name": "A. Placeholder", "organization": "Example", "emails": [{"value": "a@example.org"}], "roles": ["host"]}]},
        "links": [{"rel": "items", "href": "mqtts://user:word@example.org"}, {"rel": " Data ", "href": "https://example.org/d"}],
    });
    for text in [feature.to_string(), json!({"type": "FeatureCollection", "features": [feature]}).to_string()] {
        let outcome = read(text);
        assert_eq!(
            outcome.metadata(),
            json!({"title": ["Rain"], "subject": ["weather"], "publisher": ["Example"], "identifier": ["urn:wmo:md:example:rain"],
                   "coverage": ["westlimit=73; southlimit=18; eastlimit=135.5; northlimit=54", "1951/.."],
                   "contact": [{"organization": ["Example"], "name": ["A. Placeholder"], "email": ["a@example.org"]}]})
        );
        let Item { key, description, .. } = outcome.items().remove(0);
        assert_eq!(
            (key.as_str(), description.urls),
            ("id:urn:wmo:md:example:rain", vec!["https://example.org/d".to_owned()])
        );
        assert_eq!(description.source.unwrap().content, feature.to_string());
    }
}

#[test]
fn datacite_reads_alike_in_json_and_xml() {
    let resource = json!({"doi": "10.5072/AB#1", "titles": [{"title": "Daily", "titleType": "Subtitle"}, {"title": "Rain", "lang": "en"}],
        "publicationYear": 2021, "creators": [{"familyName": "Family", "givenName": "Given"}],
        "contributors": [{"name": "A. Placeholder", "contributorType": "ContactPerson "}]});
    let xml = r#"<resource xmlns="http://datacite.org/schema/kernel-4"><identifier>10.5072/AB#1</identifier>
        <titles><title titleType="Subtitle">Daily</title><title xml:lang="en">Rain</title></titles>
        <publicationYear>2021</publicationYear>
        <creators><creator><creatorName>Family, Given</creatorName></creator></creators><contributors>
        <contributor contributorType="ContactPerson"><contributorName>A. Placeholder</contributorName></contributor>
        </contributors></resource>"#;
    for text in [resource.to_string(), json!({"data": {"attributes": resource}}).to_string(), xml.to_owned()] {
        let outcome = read(text);
        assert_eq!(
            outcome.metadata(),
            json!({"title": [{"@value": "Rain", "@language": "en"}, "Daily"], "creator": ["Family, Given"], "date": ["2021"],
                   "identifier": ["10.5072/AB#1"], "contact": [{"name": ["A. Placeholder"]}]})
        );
        let item = outcome.items().remove(0);
        assert_eq!([&item.key, &item.description.urls[0]], ["id:10.5072/ab#1", "https://doi.org/10.5072/AB%231"]);
    }
}

#[test]
fn a_name_is_found_again_among_very_many() {
    let keys: String = (0..200).map(|number| format!(r#""e{number}": "a", "contact.e{number}": "a", "#)).collect();
    let again = r#"" e150": "b", "contact.e150[2]": "c", "contact[2].e150": "d""#;
    let metadata = read(format!("{{{keys} {again}}}")).metadata();
    assert_eq!((&metadata["e150"], &metadata["contact"][0]["e150"]), (&json!(["a", "b"]), &json!(["a", "c"])));
    assert_eq!((metadata.as_object().unwrap().len(), &metadata["contact"][1]), (201, &json!({"e150": ["d"]})));
}
