use moid_proto::v1::Level;
use serde_json::json;

use super::*;

const DC: &str = r#"xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:t="http://purl.org/dc/terms/""#;

fn harvested(id: &str, metadata: &str) -> String {
    format!("<record><header><identifier>{id}</identifier></header><metadata>{metadata}</metadata></record>\n")
}

fn iso(class: &str) -> String {
    let text = |name: &str, text: &str| format!("<{name}><CharacterString>{text}</CharacterString></{name}>");
    let party = text("individualName", "A. Placeholder") + &text("organisationName", "Example");
    format!(
        r#"<MD_Metadata>{}<identificationInfo><MD_DataIdentification><citation><CI_Citation>{}<citedResponsibleParty>
        <CI_ResponsibleParty>{party}<role><CI_RoleCode codeListValue="author"/></role></CI_ResponsibleParty>
        </citedResponsibleParty></CI_Citation></citation><resourceConstraints><MD_SecurityConstraints><classification>
        <MD_ClassificationCode codeListValue="{class}"/></classification></MD_SecurityConstraints></resourceConstraints>
        </MD_DataIdentification></identificationInfo><metadataConstraints><MD_SecurityConstraints><classification>
        <MD_ClassificationCode codeListValue="unclassified"/></classification></MD_SecurityConstraints>
        </metadataConstraints></MD_Metadata>"#,
        text("fileIdentifier", "urn:example:1"),
        text("title", "Rain"),
    )
}

#[test]
fn qualified_dublin_core_is_refined_and_the_rest_closed() {
    let text = format!(
        "<?xml version='1.0' encoding='GB2312'?><any {DC}><t:alternative>别名</t:alternative>\
         <dc:title xml:lang='zh'>T&lt;0 &amp; <![CDATA[<气温>]]>&#33;</dc:title><t:issued>2021</t:issued>\
         <dc:identifier>https://example.org/a</dc:identifier><creator>x</creator></any>"
    );
    let outcome = read(encoded(&text, encoding_rs::GBK));
    assert_eq!(
        outcome.metadata(),
        json!({"title": [{"@value": "T<0 & <气温>!", "@language": "zh"}, "别名"], "date": ["2021"],
               "identifier": ["https://example.org/a"], "other_creator": ["x"]})
    );
    assert_eq!((outcome.notes.as_str(), &outcome.items()[0].description.urls[0][..]), ("", "https://example.org/a"));
}

#[test]
fn a_harvest_gives_a_row_for_each_record_with_its_own_source() {
    let titled = |title: &str| format!("<o:dc><dc:title>{title}</dc:title></o:dc>");
    let records = [
        harvested("a", &titled("A")).replace("</record>", &format!("<about>{}</about></record>", titled("About"))),
        "<record><header status='deleted'><identifier>b</identifier></header></record>\n".to_owned(),
        harvested("c", "<marc><field/></marc>"),
        harvested("d", &titled("&nbsp;")),
        harvested("a", &titled("Again")),
        harvested("e", &iso("unclassified").replace('\n', "")),
    ];
    let start =
        format!("<OAI-PMH {DC} xmlns:o='urn:o'><responseDate>2021</responseDate><ListRecords>\n{}", records.concat());
    let outcome = read(format!("{start}<resumptionToken>x</resumptionToken></ListRecords></OAI-PMH>"));
    let mut expected = vec![
        ("line 2: A", ""),
        ("line 3: deleted", ""),
        ("line 4: bad", "<marc>"),
        ("line 5: bad", "&nbsp;"),
        ("line 6: bad", "line 2"),
        ("line 7: Rain", ""),
    ];
    outcome.expect(&expected);
    assert_eq!(outcome.format, "Dublin Core XML in OAI-PMH");
    assert_eq!(outcome.notes, "the file is one page of a list; the server has more records");
    let Content::Record(first) = &outcome.rows[0].content else { unreachable!() };
    assert_eq!(first.key, "id:a");
    assert_eq!(
        first.description.source.as_ref().unwrap().content,
        r#"<o:dc xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:o="urn:o"><dc:title>A</dc:title></o:dc>"#
    );

    expected.push(("line 8: bad", "ends inside <ListRecords>"));
    read(start).expect(&expected);
}

#[test]
fn a_catalogue_answer_holds_iso_and_dublin_core() {
    let record = format!("<c:Record {DC}><dc:identifier>7</dc:identifier><dc:title>Snow</dc:title></c:Record>");
    let outcome = read(format!(
        "<c:GetRecordsResponse xmlns:c='http://www.opengis.net/cat/csw/2.0.2'><c:SearchStatus/><c:SearchResults>\
         {}{record}</c:SearchResults></c:GetRecordsResponse>",
        iso("")
    ));
    assert_eq!((outcome.format.as_str(), outcome.notes.as_str()), ("ISO 19139 in CSW", ""));
    assert_eq!(outcome.items().iter().map(|item| &item.key).collect::<Vec<_>>(), ["id:urn:example:1", "id:7"]);
}

#[test]
fn iso_classes_set_the_level_and_an_author_is_a_creator() {
    for (class, level) in [
        ("unclassified", Level::Unspecified),
        ("restricted", Level::Internal),
        ("confidential", Level::Secret),
        ("secret", Level::Confidential),
        ("topSecret", Level::TopSecret),
    ] {
        assert_eq!(read(iso(class)).items()[0].description.level(), level);
    }
    read(iso("protected")).expect(&[("line 1: bad", "\"protected\"")]);
    assert_eq!(
        read(iso("")).metadata(),
        json!({"title": ["Rain"], "creator": ["A. Placeholder"], "identifier": ["urn:example:1"],
               "contact": [{"organization": ["Example"], "name": ["A. Placeholder"]}]})
    );
}

#[test]
fn entities_depth_and_strange_documents_are_refused() {
    let refused = |text: &str| refusal(text, &Options::default());
    let secret = tempfile::NamedTempFile::new().unwrap();
    let external =
        format!("<!DOCTYPE a [<!ENTITY x SYSTEM '{}'>]><a {DC}><dc:title>&x;</dc:title></a>", secret.path().display());
    assert!(refused(&external).contains("entities"));
    assert!(refused(&"<a>".repeat(10_000)).contains("nested"));
    assert!(refused("<a>\n<b></a>").contains("line 2: <b> from line 2 is closed by </a>"));
    assert!(refused("<html><head><title>x</title></head></html>").contains("no table"));
    assert!(refused("<OAI-PMH><error code='badVerb'>No</error></OAI-PMH>").contains("badVerb No"));
    assert!(read("<OAI-PMH><error code='noRecordsMatch'/></OAI-PMH>").rows.is_empty());
}
