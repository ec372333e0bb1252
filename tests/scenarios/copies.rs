//! An export that is imported again opens nothing, and a crosswalk keeps contacts closed.

use serde_json::json;

use crate::harness::{D3, NOBODY, Node, moid, run};

#[test]
fn what_a_record_closes_stays_closed_in_every_copy() {
    let node = Node::start();
    let closing = |element: &str, more: &[&str]| {
        let (set, rule) = (format!("{element}=MARKER"), format!("{element}=party"));
        node.register(element, &[&["--title", "T", "--set", &set, "--disclose", &rule], more].concat())
    };
    let party = node.member("NMIC");
    for moid in [closing("creator", &[]), closing("abstract", &["--profile", "weather-dataset"])] {
        node.admin(&["grant", &moid, "--org", "NMIC"]);
    }
    for token in [&node.admin, &party] {
        let export = |format| node.run(token, &["export", D3, "--to", format, "--out", "-"]);
        for format in ["oai_dc", "datacite", "jsonld", "wcmp2", "citation"] {
            let ran = export(format);
            assert!(ran.err.contains("2 records close elements"), "{ran:?}");
            assert!(!ran.ok().contains("MARKER"), "{format}");
        }
        let other = Node::start();
        let copy = other.file("copy", export("csv").ok());
        assert!(!run(moid().args(["convert", &copy, "--to", "oai_dc"]), "").ok().contains("MARKER"));
        other.admin(&["import", &copy, "--under", D3]);
        let markers = |token: &str| {
            other
                .run(token, &["export", D3, "--to", "json", "--out", "-"])
                .ok()
                .lines()
                .filter(|it| it.contains("MARKER"))
                .count()
        };
        assert_eq!([markers(&other.admin), markers(NOBODY)], [2, 0]);
    }
    assert!(node.resolve(NOBODY, &format!("{D3}.CREATOR")).get("disclosure").is_none());
}

#[test]
fn things_in_json_ld_are_read_by_their_names_and_contact_points_are_contacts() {
    let dataset = json!({
        "@context": "https://schema.org", "@type": "Dataset", "name": {"@value": "气温", "@language": "zh"},
        "creator": [{"givenName": "A.", "familyName": "Placeholder"}, {"name": "某中心", "contactPoint": {"name": "值班员"}}],
        "publisher": {"name": {"@value": "A centre", "@language": "en"}},
        "spatialCoverage": {"geo": {"box": "18 73 54 135"}},
    });
    let read = run(moid().args(["convert", "-", "--to", "json"]), &dataset.to_string()).json();
    assert_eq!(
        read[0]["metadata"],
        json!({
            "title": [{"@value": "气温", "@language": "zh"}], "creator": ["Placeholder, A.", "某中心"],
            "publisher": [{"@value": "A centre", "@language": "en"}],
            "coverage": ["westlimit=73; southlimit=18; eastlimit=135; northlimit=54"],
            "contact": [{"organization": ["某中心"], "name": ["值班员"]}],
        })
    );
}

#[test]
fn the_code_for_an_unknown_creator_is_no_creator() {
    let datacite = run(moid().args(["convert", "-", "--to", "datacite"]), "title\n气温\n").ok();
    assert!(datacite.contains("<creatorName>(:unav)<"));
    let read = run(moid().args(["convert", "-", "--to", "json"]), &datacite).json();
    assert!(read[0]["metadata"].get("creator").is_none(), "{read:?}");
}
