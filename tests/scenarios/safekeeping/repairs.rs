//! `moid repair`.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use tempfile::TempDir;

use super::restored;
use crate::durability::damage::{SEGMENT, contents, damaged, flip, refusal, rewrite, stopped_node};
use crate::federation::root;
use crate::harness::{D3, Node, Ran, copy_folder, eventually, moid, run, scratch};

fn repair(folder: &TempDir, more: &[&str]) -> Ran {
    run(moid().args(["repair", "--data"]).arg(folder.path().join("data")).args(more), "")
}

fn cut_in_half(data: &Path) {
    rewrite(&data.join(SEGMENT), |bytes| bytes.truncate(200_000));
}

#[test]
fn a_backup_mends_what_it_has_and_later_entries_stay() {
    let mut node = stopped_node();
    node.start_again();
    let (backup, end) = (node.backup(), node.metric("moid_log_position") as u64);
    let later = node.register("LATER", &["--title", "备份之后"]);
    repair(&node.folder, &[]).refused("in use by another process");
    let audit = node.audit();
    node.stop();
    assert!(repair(&node.folder, &[]).err.contains("all are sound"));

    let folder = damaged(&node, |data| {
        ["b147 气", "b148 气", "b10 气"].into_iter().for_each(|title| flip(&data.join(SEGMENT), title));
    });
    let before = contents(folder.path());
    let told = repair(&folder, &["--json"]);
    assert_eq!(told.lines()[0]["bad"][1], serde_json::json!({"first": end - 2, "last": end - 1}));
    told.refused(&format!("missing or damaged: {}, {} to {}.", end - 139, end - 2, end - 1));
    let mut stranger = stopped_node();
    stranger.start_again();
    repair(&folder, &["--from", &stranger.backup()]).refused("no sound copy of this log");
    repair(&folder, &["--from", &node.file("text", "title\n")]).refused("not a file that `moid backup` wrote");
    assert!(contents(folder.path()) == before);

    assert_eq!(repair(&folder, &["--from", &backup, "--json"]).json(), [audit]);
    let mended = Node::launch(moid(), folder, &[]).unwrap();
    mended.admin(&["resolve", &later, &format!("{D3}.B10"), &mended.register("NEW", &[])]);
    mended.audit();

    let beyond = damaged(&node, |data| flip(&data.join(SEGMENT), "备份之后"));
    repair(&beyond, &["--from", &backup]).refused(&format!("it ends before entry {}", end + 1));
}

#[test]
fn a_lost_end_or_position_is_mended() {
    let mut node = stopped_node();
    node.start_again();
    let backup = node.backup();
    node.stop();
    for damage in [cut_in_half, |data: &Path| fs::remove_dir_all(data.join("log/segments")).unwrap()] {
        let folder = damaged(&node, damage);
        repair(&folder, &["--from", &backup]).ok();
        Node::launch(moid(), folder, &[]).unwrap().admin(&["update", &format!("{D3}.B149"), "--title", "改"]);
    }

    // Without the position, a log that has lost its end looks whole.
    let folder = damaged(&node, |data| fs::write(data.join("log/position"), "x".repeat(100)).unwrap());
    assert!(repair(&folder, &[]).err.contains("will only read"));
    let held = Node::launch(moid(), folder, &[]).unwrap();
    held.admin(&["resolve", &format!("{D3}.B149")]);
    held.run(&held.admin, &["register", "--under", D3]).refused("takes no writes");
}

#[test]
fn a_fully_trusted_follower_mends_a_log() {
    let root = root();
    let mut province = root.province("CMA-AH");
    let secret = province.register_own("SECRET", &["--level", "secret", "--title", "保密资料"]);
    let last = province.register_own("LAST", &["--title", "最后一条"]);
    root.await_mirror_of(&province);
    province.stop();
    let spoil = |data: &Path| ["保密资料", "最后一条"].into_iter().for_each(|title| flip(&data.join(SEGMENT), title));
    repair(&damaged(&province, spoil), &["--follower", "CMA"]).refused("only a fully trusted follower");

    province.start_again();
    province.admin(&["node", "trust", "CMA", "full"]);
    eventually("the mirror has its trust", || root.mirror_of(&province)["trust"] == "full");
    province.admin(&["update", &last, "--set", "subject=气温"]);
    root.await_mirror_of(&province);
    province.stop();
    spoil(&province.path("data"));
    repair(&province.folder, &[]).refused("--follower CMA\n");
    repair(&province.folder, &["--follower", "CMA-XX"]).refused("no sound entry names a node CMA-XX");
    repair(&province.folder, &["--follower", "cma"]).ok();
    province.start_again();
    assert!(province.admin(&["resolve", &secret, &last]).contains("保密资料"));
    province.register_own("NEW", &[]);
    root.await_mirror_of(&province);
    province.audit();
}

#[test]
fn without_a_copy_the_entries_before_the_damage_are_salvaged_and_later_names_retired() {
    let mut node = stopped_node();
    node.start_again();
    for name in ["A1", "B10"] {
        node.admin(&["update", &format!("{D3}.{name}"), "--title", "改"]);
    }
    node.admin(&["resolve", &format!("{D3}.A2")]);
    node.stop();
    let folder = damaged(&node, |data| flip(&data.join(SEGMENT), "b10 气"));
    repair(&folder, &[]).refused("--salvage FILE");
    let file = node.path("salvaged").display().to_string();
    repair(&folder, &["--salvage", &file]).ok();
    let again = restored(&file, &[]);
    again.admin(&["node", "epoch", "--retire", &format!("{file}.names")]);
    assert!(again.usage(&again.admin, "record").contains(&format!("{D3}.A2 1")));
    again.admin(&["resolve", &format!("{D3}.A149")]);
    // The first version of B10 is the bad entry.
    for name in ["B10", "B149"] {
        again.run(&again.admin, &["register", "--moid", &format!("{D3}.{name}")]).refused("retired for ever");
    }
    assert!(!fs::read_to_string(format!("{file}.names")).unwrap().contains(".A1\n"));
}

#[test]
fn a_damaged_folder_of_format_1_is_left_as_it_is_until_a_backup_mends_it() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1");
    let folder = scratch();
    copy_folder(&fixtures.join("province"), &folder.path().join("data"));
    let before = contents(folder.path());
    run(moid().arg("audit").arg(folder.path().join("data")), "").ok();
    assert!(contents(folder.path()) == before);

    rewrite(&folder.path().join("data/log/sled/db"), |bytes| bytes.truncate(100_000));
    refusal(Arc::clone(&folder));
    repair(&folder, &["--from", fixtures.join("province.backup").to_str().unwrap()]).ok();
    let node = Node::launch(moid(), folder, &[]).unwrap();
    node.admin(&["resolve", "1.2.156.416.CMA-AH.D3.SURF", &node.register_own("NEW", &[])]);
}
