//! OGC API Records.

use serde_json::Value;

use super::encoded;
use crate::harness::{D3, NOBODY, Node};

const ITEMS: &str = "/ogc/collections/records/items";

/// The target of a link, as a path.
fn linked(document: &Value, relation: &str) -> Option<String> {
    let link = document["links"].as_array().unwrap().iter().find(|link| link["rel"] == relation)?;
    link["href"].as_str().unwrap().strip_prefix("https://example.org/id").map(str::to_owned)
}

fn titles(page: &Value) -> Vec<&str> {
    page["features"].as_array().unwrap().iter().map(|it| it["properties"]["title"].as_str().unwrap()).collect()
}

#[test]
fn the_catalogue_is_reached_by_links_and_has_only_what_is_public_whoever_asks() {
    let node = Node::with(&["--public-url", "https://example.org/id", "--centre-id", "cn-cma"]);
    let phone = "--set=contact.phone=13812345678";
    node.register_covering("A/B%2F", "114,29,119,34", "1961/1990", &["--title=安徽地面气温", phone]);
    node.register_covering(
        "FIJI",
        "177,-21,182,-12",
        "2020",
        &["--title=rain", "--set=identifier=urn:wmo:md:fj-fms:rain"],
    );
    let closed = ["--level=internal", "--level=secret", "--reserve"]
        .map(|it| node.admin(&["register", "--under", D3, "--title=rain", it]));
    let gone = node.register("GONE", &["--title=rain"]);
    node.admin(&["withdraw", &gone, "--reason=moved"]);
    node.search(NOBODY, "rain", "");
    let get = |path: &str| {
        let answer = node.get(&node.admin, path);
        assert!(answer.status == 200 && !answer.body.contains("13812345678"), "{path}: {answer:?}");
        assert_eq!(answer.body, node.get(NOBODY, path).body);
        answer.json()
    };
    let landing = get("/ogc");
    assert!(get(&linked(&landing, "service-desc").unwrap())["paths"]["/collections/records/items"].is_object());
    assert!(get(&linked(&landing, "conformance").unwrap())["conformsTo"].to_string().contains("record-core"));
    let items = linked(&get(&linked(&landing, "data").unwrap())["collections"][0], "items").unwrap();
    for (query, hits) in [
        ("", &["rain", "安徽地面气温"][..]),
        (&format!("q={}", encoded("安徽气温")), &["安徽地面气温"]),
        (&format!("q=snow,rain,{}&f=json", encoded("安徽 降水")), &["rain"]),
        ("bbox=-179,-15,-170,-10", &["rain"]),
        ("datetime=../1961-01-01T00:00:00Z", &["安徽地面气温"]),
        ("offset=1&limit=5000", &["安徽地面气温"]),
    ] {
        assert_eq!(titles(&get(&format!("{items}?{query}"))), hits, "{query}");
    }
    assert_eq!(get(&items)["features"][1]["id"], format!("urn:wmo:md:cn-cma:{D3}.A%2FB%252F"));
    for feature in get(&items)["features"].as_array().unwrap() {
        assert_eq!(&get(&linked(feature, "self").unwrap()), feature);
        assert_eq!(&get(&format!("{items}/{}", encoded(feature["id"].as_str().unwrap()))), feature);
    }
    for id in closed.iter().chain([&gone, &format!("{D3}.NEVER"), &D3.to_owned(), &"x".repeat(300)]) {
        let answer = node.get(&node.admin, &format!("{items}/{id}"));
        assert!(answer.status == 404 && answer.json()["code"] == "CATALOGUE_RECORD_NOT_FOUND", "{answer:?}");
    }
}

#[test]
fn next_links_give_each_record_once_and_a_wrong_parameter_is_refused() {
    let node = Node::with(&["--public-url", "https://example.org/id"]);
    node.import_numbered(25, &serde_json::json!({"title": "霜冻", "coverage": "2001"}));
    node.register("OTHER", &["--title=霜冻"]);
    node.search(NOBODY, "霜冻", "");
    let (mut next, mut ids) = (Some(format!("{ITEMS}?datetime=2001&q={}", encoded("霜冻,雾"))), Vec::new());
    while let Some(path) = next {
        let answer = node.get(NOBODY, &path);
        let page = answer.json();
        assert_eq!(answer.header("content-type"), "application/geo+json");
        assert!(page["numberMatched"] == 25 && page["numberReturned"] == 10.min(25 - ids.len()), "{page}");
        ids.extend(page["features"].as_array().unwrap().iter().map(|it| it["id"].as_str().unwrap().to_owned()));
        next = linked(&page, "next");
    }
    assert_eq!(ids, (0..25).rev().map(|number| format!("{D3}.N.{number}")).collect::<Vec<_>>());
    assert_eq!(node.get(NOBODY, "/ogc/collections/other/items").status, 404);
    assert_eq!(node.get(NOBODY, "/api/v1/changes?after=0").json()["code"], "PREFIX_NEEDED");
    for (query, code) in [
        ("sortby=title", "PARAMETER_UNKNOWN"),
        ("f=xml", "PARAMETER_NOT_A_CHOICE"),
        ("limit=-1", "PARAMETER_NOT_A_NUMBER"),
        ("limit=0", "CATALOGUE_LIMIT_ZERO"),
        ("bbox=1,2", "SEARCH_BOX_INVALID"),
    ] {
        let answer = node.get(NOBODY, &format!("{ITEMS}?{query}"));
        assert!(answer.status == 400 && answer.json()["code"] == code, "{answer:?}");
    }
}

#[test]
fn an_owners_feature_has_no_more_of_people_than_the_publics() {
    let node = Node::start();
    let people =
        ["张三 13812345678", "李四（国家气候中心）", "国家气象信息中心"].map(|it| format!("--set=creator={it}"));
    let mut fields: Vec<&str> = people.iter().map(String::as_str).collect();
    fields.extend(["--title=气温", "--set=description=电话 13812345678 zhang@example.cn"]);
    let moid = node.register_covering("A", "0,0,1,1", "2020-01-01T00:00:00+08:00/2020-12-31", &fields);
    let path = format!("/{moid}?format=wcmp2");
    let owners = node.get(&node.admin, &path);
    assert!(!owners.body.contains("13812345678") && !owners.body.contains("zhang@"), "{owners:?}");
    assert_eq!(owners.body, node.get(NOBODY, &path).body);
    let feature = owners.json();
    let contacts = feature["properties"]["contacts"].as_array().unwrap().iter().map(|it| &it["organization"]);
    assert_eq!(Vec::from_iter(contacts), ["国家气象信息中心", "中国气象局"]);
    assert_eq!(feature["time"]["interval"], serde_json::json!(["2020-01-01", "2020-12-31"]));
}
