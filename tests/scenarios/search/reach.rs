//! Filters by area, period and arc, and parameters that are none.

use serde_json::json;

use super::{NONE, encoded, names};
use crate::harness::{D3, NOBODY, Node};

impl Node {
    /// Registers a record with a box, given as `west,south,east,north`, and a period.
    pub(crate) fn register_covering(&self, own: &str, sides: &str, period: &str, more: &[&str]) -> String {
        let limits = ["west", "south", "east", "north"].iter().zip(sides.split(','));
        let limits: Vec<String> = limits.map(|(side, degrees)| format!("{side}limit={degrees}")).collect();
        let coverage = [limits.join("; "), period.to_owned()].map(|it| format!("--set=coverage={it}"));
        self.register(own, &[&[&*coverage[0], &coverage[1]], more].concat())
    }
}

fn catalogue() -> Node {
    let node = Node::start();
    node.register_covering("CN.ANHUI", "114.9,29.4,119.7,34.7", "1961—1990年", &["--title=安徽气温"]);
    node.register_covering("FIJI", "177,-21,-178,-12", "2020-02", &["--title=斐济气温"]);
    node.register_covering("PERU", "279,-18,291,0", "2021-01-01T08:00:00+08:00/..", &["--title=秘鲁降水"]);
    node.register_covering("GRID", "0,-90,359.75,90", "约1950年代", &["--title=全球再分析"]);
    let islands = ["--set=coverage=east=10; north=50", "--set=coverage=east=30; north=10", "--title=两站"];
    node.register("POINTS", &islands);
    node.register("CN.SINCE", &["--profile=weather-dataset", "--title=建站以来", "--set=startTime=1985-06"]);
    node.register("NOWHERE", &["--title=气温说明"]);
    node
}

#[test]
fn boxes_periods_and_arcs_filter_also_after_a_restart() {
    let mut node = catalogue();
    for _ in 0..2 {
        for (query, filter, hits) in [
            ("", "bbox=117,31,118,32", &["GRID", "ANHUI"][..]),
            ("", "bbox=119.7,34.7,125,40", &["GRID", "ANHUI"]),
            ("", "bbox=119.700001,29,125,40", &["GRID"]),
            ("", "bbox=179,-15,-179,-14", &["GRID", "FIJI"]),
            ("", "bbox=181,-15,182,-14", &["GRID", "FIJI"]),
            ("", "bbox=-75,-10,-74,-9", &["GRID", "PERU"]),
            ("", "bbox=170,-15,290,-14", &["GRID", "PERU", "FIJI"]),
            ("", "bbox=-0.2,51,-0.1,52", &["GRID"]),
            ("", "bbox=29,9,31,11", &["POINTS", "GRID"]),
            ("", "bbox=9,9,11,11", &["GRID"]),
            ("气温", "bbox=-180,-90,180,90", &["FIJI", "ANHUI"]),
            ("", "datetime=1990-12-31", &["SINCE", "ANHUI"]),
            ("", "datetime=../1985-05", &["ANHUI"]),
            ("", "datetime=2020-02-29T23:59:59Z/2020-12-31T23:59:59Z", &["SINCE", "FIJI"]),
            ("", "datetime=2021/..", &["SINCE", "PERU"]),
            ("气温", "datetime=1900/2100&bbox=100,0,130,50", &["ANHUI"]),
            ("", &format!("prefix={D3}.cn"), &["SINCE", "ANHUI"]),
            ("气温", &format!("prefix={D3}.CN.ANHUI"), &["ANHUI"]),
            (&format!("{D3}.CN"), "datetime=2000", &["SINCE"]),
            ("", &format!("prefix={D3}.C"), &[]),
            ("", "prefix=1.2.156.416.CMA-AH", &[]),
        ] {
            let found = node.search(NOBODY, query, &format!("&{filter}"));
            assert_eq!(names(&found), hits, "{query} {filter}");
            assert_eq!(found["total"], hits.len());
        }
        node.restart();
    }
    let first = node.search(NOBODY, "", "&bbox=170,-15,290,-14&page_size=2");
    let token = format!("&page_token={}", first["next_page_token"].as_str().unwrap());
    assert_eq!(names(&node.search(NOBODY, "", &token)), ["FIJI"]);

    let printed = node.run(NOBODY, &["search", "--bbox", "-75,-10,-74,-9", "--datetime", "2022", "--prefix", D3]).ok();
    assert_eq!(printed, format!("{D3}.PERU\tactive\t秘鲁降水"));
    node.admin(&["bulk", D3, "--bbox", "179,-15,-179,-14", "--datetime", "2020", "--set", "subject=Pacific"]);
    assert_eq!(node.hits(NOBODY, "pacific"), ["FIJI"]);
    node.admin(&["update", &format!("{D3}.FIJI"), "--set=coverage=1999"]);
    assert_eq!(names(&node.search(NOBODY, "", "&bbox=179,-15,-179,-14")), ["GRID"]);
}

#[test]
fn a_closed_extent_finds_nothing_for_those_who_may_not_see_it() {
    let node = Node::start();
    let [party, stranger] = ["NMIC", "NCC"].map(|code| node.member(code));
    let closed = |own, rule| node.register_covering(own, "116,39,117,40", "2001", &[rule, "--title=雷达"]);
    for moid in [closed("OWNER", "--disclose=coverage=owner"), closed("PARTY", "--disclose=coverage=party")] {
        node.admin(&["grant", &moid, "--org=NMIC"]);
    }
    closed("STUB", "--level=internal");
    closed("SECRET", "--level=secret");
    for filter in ["&bbox=116,39,117,40", "&datetime=2001"] {
        for query in ["", "雷达", "D3"] {
            let hits = |token: &str| names(&node.search(token, query, filter));
            assert_eq!(hits(&node.admin), ["SECRET", "STUB", "PARTY", "OWNER"]);
            assert!(hits(&party).contains(&"PARTY".into()) && !hits(&party).contains(&"OWNER".into()));
            assert!(hits(&stranger).iter().all(|name| name == "STUB"), "{:?}", hits(&stranger));
            assert_eq!(hits(NOBODY), NONE);
        }
    }
}

#[test]
fn a_wrong_filter_is_refused_and_an_unknown_one_is_named() {
    let node = catalogue();
    for (name, value, code) in [
        ("bbox", "114,29,119", "SEARCH_BOX_INVALID"),
        ("bbox", "29,114,34,119", "SEARCH_BOX_INVALID"),
        ("bbox", "114,34,119,29", "SEARCH_BOX_INVALID"),
        ("datetime", "2020/1991", "SEARCH_PERIOD_INVALID"),
        ("datetime", "2021-02-30", "SEARCH_PERIOD_INVALID"),
        ("datetime", "去年", "SEARCH_PERIOD_INVALID"),
    ] {
        let answer = node.get(NOBODY, &format!("/api/v1/search?{name}={}", encoded(value)));
        assert!(answer.status == 400 && answer.json()["code"] == code && answer.body.contains(value), "{answer:?}");
    }
    node.run(NOBODY, &["search", "--bbox=1,2,3", "--lang=zh"]).refused("不是有效的区域");

    let answer = node.get(NOBODY, "/api/v1/search?box=1,2,3,4&class=D3&%E5%B9%B4%0D%0A=1&box=2");
    assert_eq!(answer.json()["ignored"], json!(["box", "年\r\n"]));
    assert_eq!(answer.header("moid-ignored-parameters"), "box, %E5%B9%B4%0D%0A");
    let list = |more| node.get(NOBODY, &format!("/api/v1/records?prefix={D3}{more}"));
    assert_eq!(list("&bbox=1,2,3,4").header("moid-ignored-parameters"), "bbox");
    assert_eq!(list("&page_size=1").header("moid-ignored-parameters"), "");
}

#[test]
fn an_end_that_is_withheld_or_given_in_words_is_not_open_and_180_degrees_is_one_line() {
    let node = Node::start();
    let since = |own, more: &[&str]| {
        node.register(own, &[&["--profile=weather-dataset", "--title=t", "--set=startTime=1961"], more].concat())
    };
    since("WORDS", &["--set=timeExtent=1961年至2020年"]);
    since("WITHHELD", &["--set=endTime=1970", "--disclose=endTime=owner"]);
    since("LASTING", &["--set=endTime=9999-12-31"]);
    for token in [NOBODY, &node.admin] {
        assert_eq!(names(&node.search(token, "", "&datetime=2025")), ["LASTING"]);
    }
    node.register_covering("EDGE", "170,20,180,30", "1900", &[]);
    node.register_covering("GAP", "357,0,359,10", "1900", &[]);
    assert_eq!(names(&node.search(NOBODY, "", "&bbox=-180,20,-170,25")), ["EDGE"]);
    assert_eq!(names(&node.search(NOBODY, "", "&bbox=0,0,356,10")), NONE);
}
