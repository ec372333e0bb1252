//! A citation has names, the year of publication or none, and the reader's language.

use serde_json::json;

use super::convert;
use crate::harness::{D3, NOBODY, Node, moid, run};

/// The citation as a download, by `Accept`, on the page and on the command line, without the day and what follows.
#[track_caller]
fn cited(node: &Node, record: &str, language: &str) -> String {
    let accepted = format!("Accept-Language: {language}");
    let get =
        |query: &str, accept: &str| node.request(NOBODY, "GET", &format!("/{record}{query}"), &[&accepted, accept], "");
    let (saved, negotiated) = (get("?format=citation", "Accept: */*"), get("", "Accept: text/x-bibliography"));
    assert!(negotiated.header("vary").contains("Accept-Language"), "{negotiated:?}");
    let start = saved.body.split_once("[20").unwrap().0;
    let exported = node.run(NOBODY, &["export", record, "--to", "citation", "--out", "-", "--lang", language]).ok();
    for other in [negotiated.body, exported, get("?info", "Accept: text/html").body] {
        assert!(other.contains(&format!("{start}[20")), "{start} is not in {other}");
    }
    start.to_owned()
}

#[test]
fn an_undated_record_has_no_year_and_its_owner_has_a_name() {
    let node = Node::start();
    let own = node.register("OWN", &["--title=气温"]);
    assert_eq!(cited(&node, &own, "zh"), "气温[DS/OL]. 中国气象局");
    assert_eq!(cited(&node, &own, "en"), "气温[DS/OL]. China Meteorological Administration");

    node.admin(&["org", "add", "NMIC", "--name", "国家气象信息中心"]);
    node.admin(&["org", "add", "CUSTOMER", "--name", "某客户"]);
    let dated = node.register("DATED", &["--title=降水", "--set=date=2012-08-04"]);
    node.admin(&["transfer", &dated, "--org=NMIC"]);
    assert_eq!(cited(&node, &dated, "zh"), "降水[DS/OL]. 国家气象信息中心, 2012");
    for path in [format!("/{dated}?format=datacite"), "/oai?verb=ListRecords&metadataPrefix=datacite".to_owned()] {
        assert!(node.get(NOBODY, &path).body.contains("<publisher>国家气象信息中心<"), "{path}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stranger_learns_only_the_owners_of_public_records() {
    let node = Node::start();
    for (code, level) in [("OPEN", "public"), ("HOME", "domestic"), ("HIDDEN", "secret")] {
        node.admin(&["org", "add", code, "--name", "某中心"]);
        node.admin(&["transfer", &node.register(code, &["--level", level]), "--org", code]);
    }
    let member = node.member("CUSTOMER");
    for (token, expected) in [(NOBODY, &["OPEN"][..]), (&member, &["CUSTOMER", "HOME", "OPEN"])] {
        let owners = node.client(token).await.owners().await.unwrap();
        assert_eq!(Vec::from_iter(owners.iter().map(|it| it.code.as_str())), expected);
    }
}

#[test]
fn the_reader_gets_the_title_and_the_names_in_their_language() {
    let node = Node::start();
    let both = |en: &str, zh: &str| json!([en, {"@value": zh, "@language": "zh"}]);
    let metadata = json!({
        "title": both("Daily temperature", "气温日值"), "creator": both("A Climate Centre", "某气候中心"),
        "publisher": both("A Data Centre", "某数据中心"),
    });
    let record = format!("{D3}.BOTH");
    node.admin(&[
        "register",
        "--moid",
        &record,
        "--file",
        &node.file("a.json", json!({"metadata": metadata}).to_string()),
    ]);
    assert_eq!(cited(&node, &record, "zh"), "某气候中心. 气温日值[DS/OL]. 某数据中心");
    assert_eq!(cited(&node, &record, "en"), "A Climate Centre. Daily temperature[DS/OL]. A Data Centre");
    let page = node.request(NOBODY, "GET", &format!("/{record}?info"), &["Accept-Language: zh"], "");
    assert!(page.body.contains("<title>气温日值"), "{}", page.body);

    let authors = "title,creator,creator[2]@en\nT,张三,\"Placeholder, A.\"\n";
    let offline = run(moid().args(["convert", "-", "--to", "citation", "--lang", "zh"]), authors).ok();
    assert_eq!(offline, "张三, Placeholder A. T[DS].");
    assert_eq!(convert("title,type,date\nT,article,2020\n", "citation").ok(), "T[J]. 2020.");
}
