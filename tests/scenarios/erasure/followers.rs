//! Erasure at the nodes that mirror a log.

use super::{ERASED, MARKER, Planted};
use crate::federation::root;
use crate::harness::{NOBODY, Node, eventually};
use crate::safekeeping::restored;

fn follower(root: &Node, source: &Node, code: &str, trust: &str) -> Node {
    let follower = root.province(code);
    source.await_word_of(&follower);
    source.admin(&["node", "trust", code, trust]);
    follower.admin(&["follow", "1.2.156.416.CMA-AH"]);
    follower.await_mirror_of(source);
    follower
}

#[test]
fn followers_of_both_kinds_erase_and_one_that_was_away_does_when_it_returns() {
    let root = root();
    let mut source = root.province("CMA-AH");
    let (mut away, idle) = (follower(&root, &source, "CMA-BJ", "full"), root.province("CMA-HB"));
    source.await_word_of(&idle);
    let planted = Planted::in_node(&source);
    for node in [&root, &away] {
        node.await_mirror_of(&source);
        eventually("the mirror is searched", || node.run(NOBODY, &["search", MARKER]).out.contains(&planted.current));
        assert!(!node.files_with(MARKER).is_empty() && node.has_term(MARKER));
    }
    // The root's mirror then drops a record that its search index keeps.
    source.admin(&["update", &planted.tombstone, "--level", "secret"]);
    away.stop();

    let report = source.erase(&["--value", MARKER]);
    let holders = report["holders"].as_array().unwrap().iter().map(|it| format!("{} {}", it["name"], it["progress"]));
    assert_eq!(holders.collect::<Vec<_>>().join(", ").replace('"', ""), "CMA-AH done, CMA done, CMA-BJ absent");
    root.assert_no_file_has(MARKER);
    assert!(!away.files_with(MARKER).is_empty());
    away.start_again();
    source.await_erasure_at("CMA-BJ");
    away.assert_no_file_has(MARKER);

    // One that starts later gets parts that only the erasure vouches for.
    source.admin(&["node", "trust", "CMA-HB", "full"]);
    idle.admin(&["follow", "1.2.156.416.CMA-AH"]);
    idle.await_mirror_of(&source);
    assert!(idle.files_with(MARKER).is_empty());
    source.stop();
    for mut node in [root, away, idle] {
        node.restart();
        eventually("the mirror is open", || node.run(NOBODY, &["resolve", &planted.current]).status == 0);
        assert_eq!(node.resolve(NOBODY, &planted.current)["metadata"]["title"][0], format!("降水 {ERASED} 整编"));
    }
}

#[test]
fn a_node_restored_from_an_older_backup_erases_again_as_it_recovers() {
    let root = root();
    let mut source = root.province("CMA-AH");
    source.admin(&["node", "trust", "CMA", "full"]);
    let (planted, backup) = (Planted::in_node(&source), source.backup());
    source.register_own("LATER", &["--title", MARKER]);
    source.erase(&["--value", MARKER]);
    root.await_mirror_of(&source);
    source.stop();

    let again = restored(&backup, &[]);
    assert!(planted.is_shown(&again));
    again.run(&again.admin, &["erase", "--value", MARKER, "--reason", "again"]).refused("restored");
    again.admin(&["node", "recover"]);
    planted.assert_erased(&again);
    again.await_erasure_at("CMA-AH");
    again.assert_no_file_has(MARKER);
}

#[test]
fn an_applicants_contact_goes_from_the_root_and_from_its_own_node() {
    const PHONE: &str = "13900001111";
    let (root, node) = (root(), Node::with(&["--node", "CMA-AH"]));
    node.apply_to(&root).ok();
    root.admin(&["node", "reject", "CMA-AH", "--reason", "材料不全"]);
    assert!(root.admin(&["node", "list", "--json"]).contains(PHONE));
    for node in [&root, &node] {
        assert_eq!(node.erase(&["--value", PHONE])["places"][0]["kind"], "node");
        node.assert_no_file_has(PHONE);
    }
    assert!(!root.admin(&["node", "list", "--json"]).contains(PHONE));
}
