//! Chinese as it is typed, the order of hits, and the words that matched.

use serde_json::{Value, json};

use super::NONE;
use crate::harness::{NOBODY, Node};

/// Each excerpt of the first hit, with its matches in brackets.
fn excerpts(found: &Value) -> Vec<String> {
    let piece = |it: &Value| {
        let text = it["text"].as_str().unwrap();
        if it["matched"] == true { format!("[{text}]") } else { text.to_owned() }
    };
    let excerpt = |it: &Value| {
        let text: String = it["pieces"].as_array().unwrap().iter().map(piece).collect();
        format!("{}: {text}", it["element"].as_str().unwrap())
    };
    assert_eq!(found["matches"][0]["moid"], found["records"][0]["moid"]);
    found["matches"][0]["excerpts"].as_array().unwrap().iter().map(excerpt).collect()
}

#[test]
fn words_without_spaces_find_the_same_and_the_phrase_comes_first() {
    let node = Node::start();
    node.register("WHOLE", &["--title=中国气温"]);
    node.register("PHRASE", &["--title=中国气温距平"]);
    node.register("APART", &["--title=中国地面气温日值"]);
    node.register("OLD", &["--title=中國逐月氣溫"]);
    node.register("PROSE", &["--title=说明", "--set=description=关于中国气温的说明"]);
    node.register("LOOSE", &["--title=说明", "--set=subject=气温", "--set=coverage=中国"]);
    node.register("BUREAU", &["--title=中国气象局降水"]);
    node.register("WORLD", &["--title=全国气温，中期"]);
    let all = ["WHOLE", "PHRASE", "OLD", "APART", "PROSE", "LOOSE"];
    for query in ["中国气温", "中國氣溫"] {
        assert_eq!(node.hits(NOBODY, query), all, "{query}");
    }
    assert_eq!(node.hits(NOBODY, "中国 气温")[..4], all[..4]);
    for query in ["中国 气温", "气温中国", "中国的气温"] {
        assert_eq!(node.hits(NOBODY, query).len(), all.len(), "{query}");
    }
    assert_eq!(node.hits(NOBODY, "中国地面日值"), ["APART"]);
    assert_eq!(node.hits(NOBODY, "中国海面气温"), NONE);
}

#[test]
fn an_exact_title_comes_before_newer_ones_that_contain_it() {
    let node = Node::start();
    node.register("EXACT", &["--title=Sea Surface Temperature V2"]);
    node.register("LONGER", &["--title=Daily Sea Surface Temperature V2"]);
    node.register("PLURAL", &["--title=Sea Surface Temperatures V2"]);
    node.register("MIXED", &["--title=V2 Temperature, Sea Surface"]);
    assert_eq!(node.hits(NOBODY, "sea surface  temperature v2"), ["EXACT", "PLURAL", "LONGER", "MIXED"]);
}

#[test]
fn a_hit_shows_its_words_in_what_the_caller_may_see() {
    let node = Node::start();
    let long = format!("--set=description={}逐日观测{}", "前".repeat(200), "后".repeat(200));
    let closed = ["--set=rights=气温 secret", "--disclose=rights=owner", "--set=creator=中国气象局"];
    node.register("A", &[&["--title=中國地面气温", &long, "--set=subject=Trains in rains"], &closed[..]].concat());
    assert_eq!(excerpts(&node.search(NOBODY, "中国气温", "")), ["title: [中國]地面[气温]"]);
    let cut = format!("description: …{}[逐日]观测{}…", "前".repeat(31), "后".repeat(125));
    assert_eq!(excerpts(&node.search(NOBODY, "rain 逐日", "")), [&cut, "subject: Trains in [rains]"]);
    assert_eq!(excerpts(&node.search(&node.admin, "secret", "")), ["rights: 气温 [secret]"]);
    assert_eq!(node.search(NOBODY, "", "")["matches"], json!([]));
}

#[test]
fn closed_text_does_not_move_a_hit() {
    let node = Node::start();
    node.register("CLOSED", &["--set=subject=北京 气温", "--set=rights=北京气温", "--disclose=rights=owner"]);
    node.register("PLAIN", &["--set=subject=北京 气温"]);
    assert_eq!(node.hits(&node.admin, "北京气温"), ["CLOSED", "PLAIN"]);
    assert_eq!(node.hits(&node.member("NCC"), "北京气温"), ["PLAIN", "CLOSED"]);
}
