//! The index is derived: whatever happens to it, it comes back from the log.

use std::fs;

use nix::sys::signal::Signal;
use serde_json::json;

use super::NONE;
use crate::harness::{NOBODY, Node, eventually, files_under};

const REBUILT: &str = "the search index is unusable";

#[test]
fn it_catches_up_after_a_crash_and_is_kept_over_a_restart() {
    let mut node = Node::start();
    node.import_numbered(300, &json!({"title": "dew"}));
    node.signal(Signal::SIGKILL);
    node.start_again();
    assert_eq!(node.search(NOBODY, "dew", "")["total"], 300);
    eventually("the lag is reported as none", || {
        node.get(NOBODY, "/metrics").body.contains("\nmoid_search_lag_entries 0\n")
    });

    let files = || files_under(&node.folder.path().join("data/search"));
    let postings: Vec<_> = files().into_iter().filter(|file| file.extension().is_some_and(|it| it == "idx")).collect();
    node.restart();
    assert_eq!(node.search(NOBODY, "dew", "")["total"], 300);
    assert!(postings.iter().any(|file| file.exists()) && !node.log().contains(REBUILT), "{}", node.log());
}

#[test]
fn damage_of_any_kind_is_mended() {
    let mut node = Node::start();
    node.register("A", &["--title", "dew"]);
    let flip = |bytes: &mut Vec<u8>| bytes[0] ^= 1;
    let cut = |bytes: &mut Vec<u8>| bytes.truncate(bytes.len() / 2);
    for (ending, damage) in [(".idx", &flip as &dyn Fn(&mut Vec<u8>)), (".term", &cut), ("meta.json", &Vec::clear)] {
        assert_eq!(node.hits(NOBODY, "dew"), ["A"]);
        node.stop();
        for file in files_under(&node.path("data/search")).iter().filter(|it| it.to_string_lossy().ends_with(ending)) {
            let mut bytes = fs::read(file).unwrap();
            damage(&mut bytes);
            fs::write(file, bytes).unwrap();
        }
        node.start_again();
        eventually("the damage is noticed", || node.log().contains(REBUILT));
    }
    assert_eq!(node.hits(NOBODY, "dew"), ["A"]);
}

#[test]
fn the_index_of_another_log_is_not_believed() {
    let [mut node, mut other] = ["dew", "fog"].map(|title| {
        let mut node = Node::start();
        node.register("A", &["--title", title]);
        assert_eq!(node.hits(NOBODY, title), ["A"]);
        node.stop();
        node
    });
    fs::remove_dir_all(node.path("data/search")).unwrap();
    fs::rename(other.path("data/search"), node.path("data/search")).unwrap();
    node.start_again();
    assert_eq!((node.hits(NOBODY, "dew"), node.hits(NOBODY, "fog")), (vec!["A".to_owned()], Vec::new()));
    other.start_again();
    assert_eq!(other.hits(NOBODY, "fog"), ["A"]);
}

#[test]
fn an_administrator_can_have_it_built_again() {
    let node = Node::start();
    node.register("A", &["--title", "dew"]);
    assert_eq!(node.hits(NOBODY, "fog"), NONE);
    let relic = node.file("data/search/relic", "");
    node.run(&node.member("NMIC"), &["search", "--rebuild"]).refused("administrator");
    node.admin(&["search", "--rebuild"]);
    eventually("the old folder is gone", || !fs::exists(&relic).unwrap());
    node.register("B", &["--title", "dew"]);
    assert_eq!(node.hits(NOBODY, "dew"), ["B", "A"]);
}

#[test]
fn many_small_commits_are_merged_and_keep_only_current_versions() {
    let mut node = Node::start();
    let moid = node.register("CHANGING", &["--title", "dew 0"]);
    for round in 1..=12 {
        node.register(&round.to_string(), &["--title", "dew"]);
        node.admin(&["update", &moid, "--title", &format!("dew round{round}")]);
        assert_eq!(node.hits(NOBODY, "dew").len(), round + 1);
    }
    eventually("the segments are merged", || {
        let index: serde_json::Value =
            serde_json::from_slice(&fs::read(node.path("data/search/meta.json")).unwrap()).unwrap();
        index["segments"].as_array().unwrap().len() < 8
    });
    node.restart();
    assert_eq!([node.hits(NOBODY, "dew").len(), node.hits(NOBODY, "round11").len()], [13, 0]);
    assert_eq!(node.hits(NOBODY, "round12"), ["CHANGING"]);
    assert!(!node.log().contains("search index"), "{}", node.log());
}
