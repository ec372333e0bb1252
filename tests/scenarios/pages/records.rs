//! The pages of records, services and misses.

use serde_json::{Value, json};

use super::{Catalogue, between, shows, under_d3, visit};
use crate::harness::{NOBODY, Node};

#[test]
fn a_records_page_has_its_metadata_citation_downloads_and_a_note_of_what_is_withheld() {
    let node = Node::start();
    let Catalogue { daily, hourly, forecast, .. } = Catalogue::on(&node);
    let page = visit(&node, NOBODY, &format!("/{daily}?info"));
    let metadata = [">Title<", "中国地面气温日值", ">Description<", ">Contact<", ">Phone<", "138****0000"];
    shows(&page, 200, &[&["https://data.example.org/surf/day"], &metadata[..]].concat());
    shows(&page, 200, &["masked: Contact / Phone", "ask its owner", "China Meteorological Administration"]);
    shows(&page, 200, &["<svg", &hourly, "中国地面气温日值[DS/OL]", "class: Meteorological data", "every day"]);
    let linked: Value = serde_json::from_str(&between(&page.body, "ld+json\">", "</script>")[0]).unwrap();
    assert_eq!((&linked["name"], &linked["identifier"]["value"]), (&json!("中国地面气温日值"), &json!(daily)));
    assert_eq!(page.body.matches("?format=").count(), 9);

    let stub = visit(&node, NOBODY, &format!("/{forecast}"));
    shows(&stub, 200, &["A restricted record", "Internal", "ask its owner"]);
    assert!(!stub.body.contains("ld+json") && !stub.body.contains("?format="));
}

#[test]
fn versions_say_what_changed_of_what_the_visitor_may_see() {
    let node = Node::start();
    let Catalogue { daily, .. } = Catalogue::on(&node);
    node.admin(&["update", &daily, "--set=contact.phone=13856780000"]);
    let versions = |token| visit(&node, token, &format!("/versions/{daily}"));
    let retitled = [
        "Version 2",
        "Title",
        "Removed: </span>地面气温<",
        "Added: </span><mark>中国</mark>地面气温<mark>日值<",
        "First registered",
    ];
    shows(&versions(NOBODY), 200, &[&["Version 3", "Nothing changed that you may see"], &retitled[..]].concat());
    shows(&versions(&node.admin), 200, &["Version 3", "Contact / Phone", "13812340000", "13856780000", "Version 2"]);
    shows(&visit(&node, NOBODY, &format!("/{daily}?info&version=1")), 200, &["<h1>地面气温<", "at version 1"]);

    for title in 4..=22 {
        let path = format!("/api/v1/records/{daily}");
        node.request(
            &node.admin,
            "PATCH",
            &path,
            &[],
            &json!({"metadata": {"title": [format!("T{title}")]}}).to_string(),
        );
    }
    shows(&versions(NOBODY), 200, &["Version 22", "T21", "T22", "Version 3<", "?from=2\""]);
    shows(&visit(&node, NOBODY, &format!("/versions/{daily}?from=2")), 200, &retitled);
}

#[test]
fn versions_of_the_largest_texts_are_compared_and_only_the_surroundings_of_a_change_are_shown() {
    let node = Node::start();
    let moid = node.register("LONG", &[]);
    let describe = |text: &str| {
        let change = json!({"metadata": {"description": [text]}}).to_string();
        assert_eq!(node.request(&node.admin, "PATCH", &format!("/api/v1/records/{moid}"), &[], &change).status, 200);
    };
    let text = |step: u32| String::from_iter((0..330_000).filter_map(|it| char::from_u32(0x4E00 + it * step % 997)));
    let (first, second) = (text(1), text(2));
    // These two differ all through, which would take hours to align.
    describe(&first);
    describe(&second);
    shows(&visit(&node, NOBODY, &format!("/versions/{moid}")), 200, &["Version 3", "Removed", "Added"]);
    describe(&format!("{second}ending"));
    let page = visit(&node, NOBODY, &format!("/versions/{moid}"));
    shows(&page, 200, &["Version 4", "Added", "[…]", "<mark>ending</mark>"]);
    assert!(between(&page.body, "<ins", "</ins>")[0].len() < 1_000);
}

#[test]
fn a_tombstone_gives_the_reason_and_the_successor() {
    let node = Node::start();
    let Catalogue { daily, withdrawn, .. } = Catalogue::on(&node);
    let page = visit(&node, NOBODY, &format!("/{withdrawn}"));
    shows(&page, 410, &["was withdrawn", "台站资料已订正", &format!("href=\"/{daily}?info\">中国地面气温日值")]);
}

#[test]
fn a_miss_says_what_is_wrong_or_offers_the_nearest_ancestor() {
    let node = Node::start();
    let top = node.register("SURF", &[]);
    shows(&visit(&node, NOBODY, "/1.2.156.416.CMA.D9.X"), 400, &["CMA.<mark>D</mark>9.X", "the class must be"]);
    shows(&visit(&node, NOBODY, "/1.2.156.416.CMA.D3"), 400, &["href=\"/browse/1.2.156.416.CMA.D3\""]);
    shows(&visit(&node, NOBODY, &format!("/{top}.DAY.X")), 404, &["nearest", &format!("href=\"/{top}?info\"")]);
    shows(
        &node.get_as(NOBODY, &format!("/{}", under_d3("A!B")), "text/html"),
        400,
        &["<mark>!</mark>", "不允许使用字符"],
    );
}

#[test]
fn a_service_shows_its_status_to_all_and_its_certificate_to_parties() {
    let node = Node::start();
    let Catalogue { service, airport, hourly, forecast, .. } = Catalogue::on(&node);
    let (page, certificate) = (format!("/{service}"), format!("/certificate/{service}"));
    let public = visit(&node, NOBODY, &page);
    shows(&public, 200, &["In force", "2020-01-01", "2999-12-31", &forecast, "masked: User, Purpose"]);
    assert!(!public.body.contains(&certificate));
    shows(&visit(&node, &airport, &page), 200, &["In force", &certificate, "Test unit AIRPORT", "航班运行保障"]);
    shows(&visit(&node, &airport, &certificate), 200, &[&service, "AIRPORT", "机场预报", "不得转让", "forecast.csv"]);
    assert_eq!([NOBODY, &node.member("NCC")].map(|token| visit(&node, token, &certificate).status), [401, 403]);

    let trace = |token| visit(&node, token, &format!("/provenance/{hourly}"));
    shows(
        &trace(&node.admin),
        200,
        &["<svg", "中国地面气温日值", "机场预报", "In force", "</ol>", "User: Test unit AIRPORT"],
    );
    assert!(trace(NOBODY).body.contains("中国地面气温日值") && !trace(NOBODY).body.contains(&service));

    node.admin(&["service", "revoke", &service, "--reason", "合同终止"]);
    shows(&visit(&node, NOBODY, &page), 410, &["Revoked", "合同终止"]);
    assert_eq!(visit(&node, &node.admin, &certificate).status, 409);
}

#[test]
fn a_download_is_of_the_version_asked_for_and_coverage_and_authors_read_well() {
    let node = Node::start();
    let fields = ["--title=first", "--set=creator=Doe, Jane", "--set=creator=Roe, Richard"];
    let moid = node.register_covering("A", "73,18,135,54", "1951/..", &fields);
    node.admin(&["update", &moid, "--title=second"]);
    let cited = |more: &str| node.get(NOBODY, &format!("/{moid}?format=citation{more}"));
    assert!(cited("&version=1").body.starts_with("Doe Jane, Roe Richard. first["), "{:?}", cited("&version=1"));
    assert!(cited("").body.contains("second[") && cited("&version=9").status == 404);
    shows(&visit(&node, NOBODY, &format!("/{moid}?info")), 200, &["18°N to 54°N <code", "since 1951 <code"]);
}
