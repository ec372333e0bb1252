//! Documents of other standards, in the forms that are easily misread.

use moid_proto::v1::Level;
use serde_json::json;

use super::*;

pub(super) fn sample(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/inputs").join(name)).unwrap()
}

/// A sample with one part of it written otherwise.
#[track_caller]
fn varied(name: &str, part: &str, with: &str) -> String {
    let text = sample(name);
    assert!(text.contains(part), "{part}");
    text.replace(part, with)
}

fn sides([west, south, east, north]: [i32; 4]) -> Json {
    json!([format!("westlimit={west}; southlimit={south}; eastlimit={east}; northlimit={north}")])
}

fn urls(text: String) -> Vec<String> {
    read(text).items().remove(0).description.urls
}

#[test]
fn the_date_of_publication_comes_first() {
    assert_eq!(read(sample("iso-dates.xml")).metadata()["date"], json!(["2019-07-08", "2013-05-06"]));
    assert_eq!(read(varied("iso-dates.xml", "publication", "revision")).metadata()["date"][0], "2013-05-06");
    let terms = "<a><dct:title>甲</dct:title><dct:created>2013</dct:created><dct:issued>2019</dct:issued></a>";
    assert_eq!(read(terms).metadata()["date"], json!(["2019", "2013"]));
}

#[test]
fn authors_are_creators_and_their_phones_and_addresses_stay_closed() {
    assert_eq!(read(sample("iso-authors.xml")).metadata()["creator"], json!(["张三", "李四", "王五", "赵六"]));
    let details = "<gmd:contactInfo><gmd:CI_Contact><gmd:phone><gmd:CI_Telephone><gmd:voice>0551-60000000</gmd:voice>\
        </gmd:CI_Telephone></gmd:phone><gmd:address><gmd:CI_Address><gmd:deliveryPoint>示例路</gmd:deliveryPoint>\
        </gmd:CI_Address></gmd:address></gmd:CI_Contact></gmd:contactInfo><gmd:role>";
    let whole = read(varied("iso-authors.xml", "<gmd:role>", details)).items().remove(0).description.metadata;
    let dc = Profile::built_in("dc").unwrap();
    let open = crate::redact(&whole, &[(&dc, &[])], moid_proto::v1::Disclosure::Open).elements;
    let [whole, open] = [whole, open].map(|metadata| crate::json::elements(&metadata).to_string());
    for closed in ["60000000", "示例路"] {
        assert!(whole.contains(closed) && !open.contains(closed) && open.contains("王五"), "{open}");
    }
    // Whoever only answers for the originating body is no author.
    let contacts = varied("iso-authors.xml", "\"author\"", "\"originator\"")
        .replace("citedResponsibleParty", "pointOfContact")
        .replace("</gmd:CI_Citation></gmd:citation>", "")
        .replace("</gmd:title>", "</gmd:title></gmd:CI_Citation></gmd:citation>");
    assert_eq!(read(contacts).metadata()["creator"], json!(["甲大学", "赵六"]));
}

#[test]
fn a_page_is_the_target_before_a_download_or_a_service() {
    let expected = ["https://data.example.org/day", "https://maps.example.org/wms?"];
    assert_eq!(urls(sample("iso-links.xml")), expected);
    assert_eq!(urls(varied("iso-links.xml", "OGC:WMS", "")), expected);
    assert_eq!(urls(varied("iso-links.xml", "WWW:LINK-1.0-http--link", "WWW:DOWNLOAD-1.0-http--download")), expected);
    let download = varied("iso-links.xml", "OGC:WMS", "WWW:DOWNLOAD").replace("wms?", "day.nc");
    assert_eq!(urls(download)[0], expected[0]);
}

#[test]
fn an_indeterminate_end_is_open() {
    let expected = json!(["1951/..", "2005-06-01/..", "2013-01-01", "1961/1990"]);
    for position in ["\"now\"", "\"unknown\"", "\"after\""] {
        assert_eq!(read(varied("iso-now.xml", "\"now\"", position)).metadata()["coverage"], expected);
    }
    let instant = varied("iso-now.xml", "<gml:timePosition>1990", "<gml:timePosition indeterminatePosition='now'>1990");
    assert_eq!(read(instant).metadata()["coverage"][3], "1961/..");
}

#[test]
fn a_polygon_gives_its_box() {
    let list = "<gml:posList>30 114 30 119 34 119 30 114</gml:posList>";
    for points in [
        list,
        "<gml:posList>114 30 119 30 119 34</gml:posList>",
        "<gml:posList srsDimension='3'>30 114 5 34 119 500</gml:posList>",
        "<gml:pos>30 114</gml:pos><gml:pos>34 119</gml:pos>",
        "<gml:coordinates>114,30 119,30 119,34</gml:coordinates>",
    ] {
        assert_eq!(read(varied("iso-polygon.xml", list, points)).metadata()["coverage"], sides([114, 30, 119, 34]));
    }
    let within = |system: &str| {
        let text = varied("iso-polygon.xml", list, "<gml:posList>10 70 20 80</gml:posList>");
        read(text.replace("<gml:Polygon>", &format!("<gml:Polygon srsName='{system}'>"))).metadata()["coverage"].clone()
    };
    assert_eq!(within("urn:ogc:def:crs:EPSG::4490"), sides([70, 10, 80, 20]));
    assert_eq!(within("http://www.opengis.net/def/crs/OGC/1.3/CRS84"), sides([10, 70, 20, 80]));
    assert_eq!(within("EPSG:32650"), Json::Null);
}

#[test]
fn the_root_of_an_iso_profile_is_iso() {
    let dc = Options { profile: Some("dc".into()), ..Options::default() };
    for text in [sample("iso-profile-root.xml"), varied("iso-profile-root.xml", "gco:isoType=", "note=")] {
        for options in [&Options::default(), &dc] {
            let outcome = read_with(&text, options).unwrap();
            assert_eq!(
                (outcome.format.as_str(), &outcome.metadata()["title"][0]),
                ("ISO 19139", &json!("甲省气温日值"))
            );
        }
    }
}

#[test]
fn the_chosen_profile_wins_over_the_tags_and_keeps_their_class() {
    let chosen = |name: &str| Options { profile: Some(name.into()), ..Options::default() };
    let outcome = read_with(sample("short-name-metadata.xml"), &chosen("dc")).unwrap();
    let expected = json!({"title": ["甲流域气象观测数据集"], "description": ["自动站观测"], "identifier": ["mock-1"]});
    assert_eq!((outcome.metadata(), outcome.items()[0].key.as_str()), (expected, "id:mock-1"));
    assert!(outcome.notes.contains("profile seismic"), "{}", outcome.notes);

    let classed = |class: &str| {
        let constraint = format!("<resConst><SecConsts><class>{class}</class></SecConsts></resConst></dataIdInfo>");
        varied("short-name-metadata.xml", "</dataIdInfo>", &constraint)
    };
    for profile in ["dc", "agriculture"] {
        let Content::Record(item) = read_with(classed("秘密"), &chosen(profile)).unwrap().rows.remove(0).content
        else {
            panic!("{profile}")
        };
        assert_eq!((item.description.profile.as_str(), item.description.level()), (profile, Level::Secret));
        read_with(classed("甲级"), &chosen(profile)).unwrap().expect(&[("line 1: bad", "甲级")]);
    }
}

#[test]
fn a_box_may_cross_180_degrees() {
    let coverage = |geometry: Json| {
        let feature = json!({"type": "Feature", "properties": {"title": "a"}, "geometry": geometry});
        read(feature.to_string()).metadata()["coverage"].clone()
    };
    let crossing = sides([170, -20, -175, -10]);
    assert_eq!(read(sample("wcmp2-dateline.json")).metadata()["coverage"][0], crossing[0]);
    let ring = json!([[[170, -20], [-175, -20], [-175, -10], [170, -20]]]);
    assert_eq!(coverage(json!({"type": "MultiPoint", "coordinates": ring[0]})), crossing);
    assert_eq!(coverage(json!({"type": "Polygon", "coordinates": ring, "bbox": [170, -20, -175, -10]})), crossing);
    let globe = json!([[[-180, -90], [180, -90], [180, 90], [-180, 90], [-180, -90]]]);
    assert_eq!(coverage(json!({"type": "Polygon", "coordinates": globe})), sides([-180, -90, 180, 90]));
    assert_eq!(coverage(json!({"type": "MultiPoint", "coordinates": [[-10, 0], [120, 5]]})), sides([-10, 0, 120, 5]));
}

#[test]
fn schema_org_gives_a_record_for_each_work_with_its_creators() {
    assert_eq!(read(sample("schema-list.json")).metadata()["creator"], json!(["Li Si", "Wang Wu"]));
    let graph = read(sample("schema-graph.json"));
    assert_eq!(graph.metadata(), json!({"title": ["Mock rain"], "creator": ["Li Si"]}));
    assert!(graph.items()[0].key == "id:https://d.example.org/1" && graph.notes.contains("WebSite"));

    let context = "https://schema.org";
    let role = json!({"@type": "Role", "roleName": "lead", "creator": {"@id": "#p"}});
    let work = |name: &str| json!({"@type": "Dataset", "name": name, "creator": {"@list": [role]}});
    let person = json!({"@context": context, "@type": "Person", "@id": "#p", "name": "Li Si", "knows": {"@id": "#p"}});
    let catalogue =
        json!({"@context": context, "@type": "DataCatalog", "name": "All", "dataset": [work("A"), work("B")]});
    read(catalogue.to_string()).expect(&[("line 1: A", ""), ("line 1, record 2: B", "")]);
    let page = json!({"@type": "WebPage", "name": "Page", "mainEntity": work("A")});
    assert_eq!(
        read(json!({"@context": context, "@graph": [page, person]}).to_string()).metadata()["creator"][0],
        "Li Si"
    );
    assert_eq!(read(format!("[{person}, {}]", sample("schema-list.json"))).metadata()["title"][0], "Mock rain");
    read(json!({"@context": context, "@graph": [person]}).to_string()).expect(&[("line 1: bad", "only Person")]);
}

#[test]
fn every_dataset_of_a_dcat_catalogue_is_a_record() {
    let outcome = read(sample("dcat-catalogue.xml"));
    outcome.expect(&[("line 3: 甲省气温日值", ""), ("line 5: 甲省降水月值", "")]);
    assert_eq!(outcome.items()[1].key, "id:https://data.example.org/mon");

    let flat = "<rdf:RDF xmlns:foaf='http://xmlns.com/foaf/0.1/'><dcat:Catalog><dct:title>目录</dct:title></dcat:Catalog>
        <rdf:Description rdf:about='urn:a'><dct:title>甲</dct:title><dcat:keyword>气温</dcat:keyword>
        <rdf:type rdf:resource='http://www.w3.org/ns/dcat#Dataset'/><dcat:landingPage rdf:resource='https://example.org/a'/>
        <dcat:contactPoint><v:Kind><v:fn>张三</v:fn><v:hasEmail rdf:resource='mailto:a@example.org'/></v:Kind></dcat:contactPoint>
        </rdf:Description><dcat:Distribution><dct:title>CSV</dct:title></dcat:Distribution>
        <foaf:Agent><dct:type>机构</dct:type></foaf:Agent></rdf:RDF>";
    let expected =
        json!({"title": ["甲"], "subject": ["气温"], "contact": [{"name": ["张三"], "email": ["a@example.org"]}]});
    assert_eq!((read(flat).metadata(), urls(flat.to_owned())), (expected, vec!["https://example.org/a".to_owned()]));
}

#[test]
fn a_format_that_is_not_read_is_refused_by_its_name() {
    for (text, name) in [
        (sample("dif.xml"), "GCMD DIF"),
        (sample("stac-item.json"), "STAC"),
        (sample("stac-collection.json"), "STAC"),
        (format!(r#"{{"type": "FeatureCollection", "features": [{}]}}"#, sample("stac-item.json")), "STAC"),
        ("<metadata><idinfo><descript>a</descript></idinfo></metadata>".into(), "FGDC"),
        ("<rss><channel><item><title>a</title><dc:creator>b</dc:creator></item></channel></rss>".into(), "RSS"),
        ("<collection xmlns='http://www.loc.gov/MARC21/slim'><record><leader/></record></collection>".into(), "MARC"),
        ("<Unheard><Keyword>a</Keyword><Format>b</Format></Unheard>".into(), "<Unheard>"),
        ("<Unheard><title>a</title><b/><c/><d/><dc:creator>b</dc:creator></Unheard>".into(), "<Unheard>"),
        (r#"{"type": "Feature", "geometry": null, "properties": {"站名": "甲"}}"#.into(), "GeoJSON"),
        (r#"{"@type": "dcat:Catalog", "dataset": [{"title": "a"}]}"#.into(), "DCAT JSON"),
        (r#"{"@context": {"s": "https://schema.org/"}, "@type": "s:Dataset", "s:name": "a"}"#.into(), "JSON-LD"),
    ] {
        let refusal = refusal(&text, &Options::default());
        assert!(refusal.contains(name), "{text}: {refusal}");
    }
    read(sample("iso19115-3-2023.xml")).expect(&[("line 1: bad", "ISO 19115-3")]);
    let harvest = format!("<OAI-PMH><record><header/><metadata>{}</metadata></record></OAI-PMH>", sample("dif.xml"));
    read(harvest).expect(&[("line 1: bad", "GCMD DIF")]);
    let mixed = format!("{{\"title\": \"a\"}}\n{}", sample("stac-item.json"));
    read(mixed).expect(&[("line 1: a", ""), ("line 2: bad", "STAC")]);
}
