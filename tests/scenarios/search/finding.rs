//! What a query finds, and in which order.

use moid_client::v1::SearchRequest;
use serde_json::json;

use super::{NONE, counted, names};
use crate::harness::{D3, NOBODY, Node};
use crate::services::day;

#[test]
fn chinese_english_and_punctuation_are_found_as_they_are_typed() {
    let node = Node::start();
    node.register("A", &["--title", "中国地面气温日值", "--set", "description=Daily surface temperatures, FY4A"]);
    node.register("B", &["--title", "天气与温度"]);
    node.register("C", &["--title", "T<0 & \"RH\">90%"]);
    for (query, hits) in [
        ("气温", &["A"][..]),
        ("温", &["B", "A"]),
        ("地面气温 日值", &["A"]),
        ("温气", &[]),
        ("TEMPERATURE ｆｙ４ａ", &["A"]),
        ("T<0 & \"RH\">90%", &["C"]),
        ("%", &["C"]),
        ("*", &[]),
        ("title:气温", &[]),
        ("(\"气温", &["A"]),
        ("气温 OR 天气", &[]),
    ] {
        assert_eq!(node.hits(NOBODY, query), hits, "{query}");
    }
    assert_eq!(node.run(NOBODY, &["search", "气温", "日值"]).ok(), format!("{D3}.A\tactive\t中国地面气温日值"));
}

#[test]
fn an_identifier_in_any_spelling_finds_its_record_and_an_arc_those_under_it() {
    let node = Node::start();
    let moid = node.register("SURF.A/B#C%2F\\D", &[]);
    node.register("SURF.DAY", &[]);
    node.register("DAY.SURF", &[]);
    let oid = node.resolve(NOBODY, &moid)["oid"].as_str().unwrap().to_owned();
    for spelling in [moid.to_lowercase(), format!(" moid:{moid} "), oid] {
        assert_eq!(node.hits(NOBODY, &spelling), ["A/B#C%2F\\D"], "{spelling}");
    }
    assert_eq!(node.hits(NOBODY, &format!("{D3}.surf")), ["DAY", "A/B#C%2F\\D"]);
    assert_eq!(node.hits(NOBODY, "1.2.156.416.cma").len(), 3);
    assert_eq!(node.hits(NOBODY, "surf day"), ["SURF", "DAY"]);
    assert_eq!(node.hits(NOBODY, &format!("{D3}.DAY.DAY")), NONE);
}

#[test]
fn titles_come_first_tombstones_last_and_old_values_are_gone() {
    let node = Node::start();
    node.register("BOTH", &["--title", "rain gauge"]);
    node.register("ONE", &["--title", "rain", "--set", "subject=gauge"]);
    let moid = node.register("TEXT", &["--title", "t", "--set", "subject=rain gauge"]);
    node.admin(&["withdraw", &node.register("GONE", &["--title", "rain gauge"]), "--reason", "replaced"]);
    assert_eq!(node.hits(NOBODY, "rain gauge"), ["BOTH", "ONE", "TEXT", "GONE"]);

    node.admin(&["update", &moid, "--title", "snow", "--set", "subject="]);
    assert_eq!(names(&node.search_now(NOBODY, "rain gauge", "")), ["BOTH", "ONE", "GONE"]);
    assert_eq!(node.hits(NOBODY, "snow"), ["TEXT"]);
}

#[test]
fn filters_narrow_and_facets_count() {
    let node = Node::start();
    let nmic = node.member("NMIC");
    node.admin(&["profile", "add", &node.file("p.toml", "format = 1\nname = 'plain'\nextends = 'dc'")]);
    node.register("A", &["--title", "wind"]);
    node.register("B", &["--title", "wind", "--profile", "plain"]);
    node.run(&nmic, &["register", "--moid", "1.2.156.416.CMA.D1.C", "--title", "wind"]).ok();
    let facets = &node.search(NOBODY, "wind", "")["facets"];
    assert_eq!(facets["node"], counted(&[("CMA", 3)]));
    assert_eq!(facets["class"], counted(&[("D3", 2), ("D1", 1)]));
    assert_eq!(facets["profile"], counted(&[("dc", 2), ("plain", 1)]));
    assert_eq!(facets["owner"], counted(&[("CMA", 2), ("NMIC", 1)]));
    for (filter, hits) in [
        ("&class=d1", &["C"][..]),
        ("&profile=plain", &["B"]),
        ("&owner=cma/nmic", &["C"]),
        ("&node=cma&class=D3&profile=dc", &["A"]),
        ("&node=CMA-AH", &[]),
        (&format!("&from={}&until={}", day(-1), day(0)), &["C", "B", "A"]),
        (&format!("&from={}", day(1)), &[]),
        (&format!("&until={}", day(-2)), &[]),
        ("&offset=1&page_size=1", &["B"]),
    ] {
        for query in ["wind", ""] {
            assert_eq!(names(&node.search(NOBODY, query, filter)), hits, "{query} {filter}");
        }
    }
    assert_eq!(node.run(NOBODY, &["search", "--owner", "NMIC", "--json"]).json()[0]["owner"], "NMIC");
    for (bad, cause) in [("class=D9", "not a class"), ("from=May", "not a day"), ("page_token=x", "page token")] {
        let answer = node.get(NOBODY, &format!("/api/v1/search?{bad}"));
        assert!(answer.status == 400 && answer.body.contains(cause), "{answer:?}");
    }
    node.run(NOBODY, &["search", &"长".repeat(201)]).refused("200 characters");
}

#[tokio::test]
async fn pages_neither_repeat_nor_skip_and_the_token_alone_keeps_the_query() {
    let node = Node::start();
    node.import_numbered(25, &json!({"title": "hail"}));
    node.register("OTHER", &["--title", "fog"]);
    node.search(NOBODY, "hail", "");
    let client = node.client(NOBODY).await;
    let mut request = SearchRequest { query: "hail".into(), page_size: 4, ..Default::default() };
    let mut seen = Vec::new();
    loop {
        let page = client.search(request).await.unwrap();
        seen.extend(page.records.into_iter().map(|record| record.moid));
        if seen.len() == 12 {
            node.register("LATE", &["--title", "hail"]);
            for number in [3, 20] {
                node.admin(&["update", &format!("{D3}.N.{number}"), "--set", "subject=ice"]);
            }
            node.search(NOBODY, "hail", "");
            let other = node.get(NOBODY, &format!("/api/v1/search?q=fog&page_token={}", page.next_page_token));
            assert!(other.body.contains("another search"), "{other:?}");
        }
        if page.next_page_token.is_empty() {
            break;
        }
        request = SearchRequest { page_token: page.next_page_token, page_size: 4, ..Default::default() };
    }
    assert_eq!(seen, (0..25).rev().map(|number| format!("{D3}.N.{number}")).collect::<Vec<_>>());
}

#[test]
fn the_command_prints_every_match_across_pages() {
    let node = Node::start();
    node.import_numbered(1_300, &json!({"title": "霜"}));
    let best = node.search(NOBODY, "霜", "&page_size=3");
    assert_eq!((&best["total"], names(&best)), (&json!(1_300), ["1299", "1298", "1297"].map(String::from).to_vec()));
    let printed = node.run(NOBODY, &["search", "霜"]).ok();
    assert_eq!(printed.lines().collect::<std::collections::BTreeSet<_>>().len(), 1_300);
    assert_eq!(node.run(NOBODY, &["search", "霜", "--limit", "2"]).ok().lines().count(), 2);
}
