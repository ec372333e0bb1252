//! An article stays an article, a creator has a type, and a harvest's answer repeats only what its schema allows.

use serde_json::json;

use super::{convert, parsed};
use crate::harness::{D3, NOBODY, Node};

#[test]
fn a_type_is_kept_in_every_vocabulary() {
    for (stated, general, schema) in [
        ("JournalArticle", "JournalArticle", "ScholarlyArticle"),
        ("info:eu-repo/semantics/article", "JournalArticle", "ScholarlyArticle"),
        ("学位论文", "Dissertation", "Thesis"),
        ("Project", "Project", "CreativeWork"),
        ("海报", "Other", "CreativeWork"),
        ("格点数据", "Dataset", "Dataset"),
        ("", "Dataset", "Dataset"),
    ] {
        let table = format!("title,type\nT,{stated}\n");
        let datacite = convert(&table, "datacite").ok();
        for xml in [convert(&datacite, "datacite").ok(), datacite] {
            assert!(xml.contains(&format!("resourceTypeGeneral=\"{general}\"")), "{xml}");
        }
        assert_eq!(parsed(&convert(&table, "jsonld").ok())["@type"], schema, "{stated}");
    }
    let article = json!({"@context": "https://schema.org", "@type": "ScholarlyArticle", "name": "T"}).to_string();
    assert!(convert(&article, "datacite").ok().contains("\"JournalArticle\""));
}

#[test]
fn a_creator_is_a_person_or_an_organisation() {
    let people = ["张三", "张三、李四", "Placeholder, A.", "PLACEHOLDER Ann"];
    let bodies = ["国家气象信息中心", "气象局", "NOAA", "NASA JPL", "MODIS Science Team", "Deutscher Wetterdienst"];
    for (names, kind) in [(&people[..], "Person"), (&bodies, "Organization")] {
        let linked = parsed(&convert(&json!({"title": "T", "creator": names}).to_string(), "jsonld").ok());
        assert_eq!(linked["creator"], json!(Vec::from_iter(names.iter().map(|it| json!({"@type": kind, "name": it})))));
    }
}

#[test]
fn datacite_has_a_whole_grid_and_a_point_in_its_own_range() {
    let coverage = ["westlimit=0; southlimit=-90; eastlimit=359.75; northlimit=90", "east=200; north=30"];
    let xml = convert(&json!({"title": "T", "coverage": coverage}).to_string(), "datacite").ok();
    for part in ["<westBoundLongitude>-180<", "<eastBoundLongitude>180<", "<pointLongitude>-160<"] {
        assert!(xml.contains(part), "{xml}");
    }
}

#[test]
fn a_harvest_repeats_no_argument_that_its_schema_refuses_and_names_its_sets() {
    let node = Node::start();
    node.register("A#B%", &["--title=气温"]);
    let answer = |query: &str| node.get(NOBODY, &format!("/oai?{query}")).body;
    for query in [
        "verb=GetRecord&metadataPrefix=other&identifier=%25",
        "verb=ListMetadataFormats&identifier=1:%5B",
        "verb=ListRecords&metadataPrefix=oai_dc&until=0000-01-01",
        "verb=ListRecords&metadataPrefix=oai_dc&from=2016-12-31T23:59:60Z",
    ] {
        assert!(answer(query).contains("<request>") && answer(query).contains("\"badArgument\""), "{query}");
    }
    let found = answer(&format!("verb=GetRecord&metadataPrefix=oai_dc&identifier={D3}.A%23B%25"));
    assert!(found.contains(&format!("identifier=\"moid:{D3}.A%23B%25\"")) && found.contains("气温"), "{found}");
    assert!(answer("verb=ListSets").contains("<setName>中国气象局: 气象数据 (Meteorological data)<"));
}
