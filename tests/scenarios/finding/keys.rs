//! What finds a record, and what does not.

use moid_client::v1::{FindRequest, find_request::Key};
use serde_json::json;

use super::{ABC, NONE, last_segments};
use crate::harness::{D3, NOBODY, Node, eventually};

const DOI: &str = "10.1234/Rain.(Day)_V1";
const SPELLINGS: [&str; 6] = [
    "10.1234/rain.(day)_v1",
    "DOI: 10.1234/RAIN.(DAY)_V1.",
    "https://doi.org/10.1234/Rain.(Day)_V1",
    "<http://dx.doi.org/10.1234%2FRain.%28Day%29_V1>,",
    "（ｄｏｉ：１０．１２３４／ｒａｉｎ．（ｄａｙ）＿ｖ１）。",
    " doi.org/10.1234/rain.(day)_v1\u{200b}",
];

#[test]
fn a_doi_in_any_spelling_finds_its_record_alone_and_comes_first_in_a_search() {
    let mut node = Node::start();
    let own = node.register("OWN", &[&format!("--set=identifier=https://doi.org/{DOI}")]);
    let cites = ["title", "description", "relation", "source"].map(|element| format!("--set={element}={DOI}"));
    node.register("CITES", &cites.each_ref().map(String::as_str));
    node.register("NEAR", &["--set=identifier=10.1234/Rain.(Day)_V1.1", &format!("--url=https://doi.org/{DOI}")]);
    let check = |node: &Node| {
        for spelling in SPELLINGS {
            assert_eq!(node.found(NOBODY, "identifier", spelling), ["OWN"], "{spelling}");
        }
    };
    check(&node);
    for spelling in SPELLINGS {
        let hits = last_segments(&node.search(NOBODY, spelling, ""));
        assert!(hits[0] == "OWN" && hits.contains(&"CITES".to_owned()), "{spelling}: {hits:?}");
    }
    check(&node);
    node.restart();
    check(&node);
    assert_eq!(node.run(NOBODY, &["find", "--identifier", DOI, "--json"]).json()[0]["moid"], own);

    node.admin(&["update", &own, "--set=identifier=10.1234/other"]);
    node.run(NOBODY, &["find", "--identifier", DOI]).refused("no record that you may see");
    node.run(NOBODY, &["find", "--identifier", DOI, "--lang=zh"]).refused("没有与之完全相符的");
    assert_eq!(node.found(NOBODY, "identifier", "doi:10.1234/OTHER"), ["OWN"]);
}

#[test]
fn codes_of_any_profile_and_any_url_find_their_records_with_the_withdrawn_last() {
    let node = Node::start();
    let profile = r#"format = 1
        name = "station"
        zh = "台站"
        en = "Station"
        elements = [
            { id = "number", zh = "区站号", en = "Number", definition = "Its number" },
            { id = "asset", zh = "资产号", en = "Asset", definition = "Its number in the books", disclosure = "owner" },
        ]
        [dublin_core]
        identifier = ["number", "asset"]"#;
    node.admin(&["profile", "add", &node.file("station.toml", profile)]);
    node.register("STATION", &["--profile=station", "--set=number=58321", "--set=asset=ZC-7"]);
    let old = node.register("OLD", &["--set=identifier=SURF_CHN_DAY", "--url=https://example.org/old"]);
    let urls = ["--url=https://doi.org/10.1234/led", "--url=https://Example.org:443/地面 日值?a=1"];
    let new = node.register("NEW", &[&["--set=identifier=SURF_CHN_DAY"], &urls[..]].concat());
    node.register("LONGER", &["--set=identifier=SURF_CHN_DAY_V3", "--url=https://example.org/地面 日值?a=12"]);
    node.admin(&["withdraw", &old, "--reason=replaced"]);
    for _ in ["from the log", "from the index"] {
        assert_eq!(node.found(NOBODY, "identifier", "58321"), ["STATION"]);
        assert_eq!(node.found(&node.admin, "identifier", "zc-7"), ["STATION"]);
        assert_eq!(node.found(NOBODY, "identifier", "zc-7"), NONE);
        assert_eq!(node.found(NOBODY, "identifier", "ｓｕｒｆ_chn_day "), ["NEW", "OLD"]);
        assert_eq!(node.found(NOBODY, "identifier", "SURF_CHN"), NONE);
        assert_eq!(node.found(NOBODY, "identifier", "10.1234/LED"), ["NEW"]);
        assert_eq!(node.found(NOBODY, "identifier", &new.to_lowercase()), ["NEW"]);
        assert_eq!(node.found(NOBODY, "url", "https://example.org/地面%20日值?a=1"), ["NEW"]);
        assert_eq!(node.found(NOBODY, "url", "http://dx.doi.org/10.1234/LED"), ["NEW"]);
        assert_eq!(node.found(NOBODY, "url", "https://example.org/old"), NONE);
        node.await_index();
    }
}

#[test]
fn a_value_that_very_many_records_share_gives_one_full_answer_that_says_so() {
    let node = Node::start();
    node.import_numbered(1_001, &json!({"identifier": "SHARED"}));
    eventually("the index has caught up", || node.look_up(NOBODY, "identifier", "none")["partial"] == false);
    let ran = node.run(NOBODY, &["find", "--identifier=shared"]);
    assert!(ran.err.contains("more records match") && ran.out.starts_with(&format!("{D3}.N.0\t")), "{}", ran.err);
    assert_eq!(ran.ok().lines().count(), 1_000);
}

#[tokio::test]
async fn a_wrong_question_is_refused_with_its_code_on_every_face() {
    let node = Node::start();
    let long = format!("identifier={}", "x".repeat(4_097));
    for (query, code) in [
        ("", "FIND_NEEDS_ONE_KEY"),
        ("identifier=%20", "FIND_NEEDS_ONE_KEY"),
        ("identifier=a&url=https://example.org", "FIND_NEEDS_ONE_KEY"),
        ("url=example.org", "FIND_NOT_A_URL"),
        (&format!("sha256={}", &ABC[1..]), "NOT_A_SHA256"),
        (&long, "FIND_KEY_TOO_LONG"),
    ] {
        let answer = node.get(NOBODY, &format!("/api/v1/find?{query}"));
        assert_eq!((answer.status, answer.json()["code"].as_str()), (400, Some(code)), "{query}");
    }
    let request = FindRequest { key: Some(Key::Sha256(ABC.into())) };
    assert_eq!(node.client(NOBODY).await.find(request).await.unwrap_err().code(), "NOT_A_SHA256");
    for arguments in [&["find"][..], &["find", "--sha256=abc"], &["find", "--identifier=a", "--url=https://a.example"]]
    {
        assert_eq!(node.run(NOBODY, arguments).status, 2, "{arguments:?}");
    }
    node.run(NOBODY, &["find", "--file=absent.nc"]).refused("absent.nc");
}
