//! A node of a federation that is restored from an old backup.

use std::fs;

use super::{restore, restored};
use crate::federation::{AH, lasting_port, root, root_with};
use crate::harness::{NOBODY, Node, copy_folder, eventually, moid, scratch};

/// A root, and the backup of a province that went on after it, with the MOIDs that the backup lacks.
fn after_a_disaster(trust: &str) -> (Node, String, [String; 2], Node) {
    let root = root();
    let mut province = root.province("CMA-AH");
    province.register_own("EARLY", &[]);
    let backup = province.backup();
    province.admin(&["node", "trust", "CMA", trust]);
    let lost = [province.register_own("OPEN", &[]), province.register_own("SECRET", &["--level", "secret"])];
    eventually("the mirror has its trust", || root.mirror_of(&province)["trust"] == trust);
    root.await_mirror_of(&province);
    province.stop();
    (root, backup, lost, province)
}

#[test]
fn missing_entries_come_back_from_a_fully_trusted_follower() {
    let (mut root, backup, lost, old) = after_a_disaster("full");
    // At its old address, the backup's lack of trust must not make the follower drop its mirror.
    let (folder, ran) = restore(&backup, &[]);
    ran.ok();
    let node = Node::launch(moid(), folder, &["--peer", &old.peer.to_string()]).unwrap();
    eventually("the follower has tried", || root.mirror_of(&node)["problem"].to_string().contains("restored"));
    node.run(&node.admin, &["register", "--under", AH]).refused("takes no writes");

    root.stop();
    assert_eq!(node.run(&node.admin, &["node", "recover"]).status, 3);
    root.start_again();
    eventually("it recovers", || node.run(&node.admin, &["node", "recover"]).status == 0);
    node.admin(&["resolve", &lost[0], &lost[1]]);
    node.run(&node.admin, &["register", "--moid", &lost[1]]).refused("already registered");
    let new = node.register_own("NEW", &[]);
    root.await_mirror_of(&node);
    root.resolve(NOBODY, &new);
    assert_eq!(node.audit()["epoch"], 1);
    assert!(!root.get(&root.admin, "/metrics").body.contains("moid_sync_faults_total{"));
}

#[test]
fn without_one_the_root_allows_an_epoch_that_retires_the_lost_names() {
    let (root, backup, [open, _], _old) = after_a_disaster("open");
    let node = restored(&backup, &[]);
    node.run(&node.admin, &["node", "recover"]).refused("CMA has seen entry");
    node.run(&node.admin, &["node", "epoch"]).refused("moid node allow-epoch CMA-AH");
    root.admin(&["node", "allow-epoch", "CMA-AH"]);
    assert_eq!(node.admin(&["node", "epoch"]), open);
    node.run(&node.admin, &["register", "--moid", &open]).refused("retired for ever");
    let new = node.register_own("NEW", &[]);
    root.await_mirror_of(&node);
    root.run(NOBODY, &["resolve", &new, &format!("{AH}.EARLY")]).ok();
    root.run(NOBODY, &["resolve", &open]).refused("not found");
    assert_eq!(node.audit()["epoch"], 2);

    // One approval serves once.
    let twin = restored(&backup, &[]);
    twin.run(&twin.admin, &["node", "epoch"]).refused("has not allowed");
}

#[test]
fn a_restored_root_gets_its_lost_decisions_back() {
    let mut old = root();
    let first = old.province("CMA-AH");
    first.admin(&["follow", "1.2.156.416.CMA"]);
    let backup = old.backup();
    let second = old.province("CMA-BJ");
    old.admin(&["node", "revoke", "CMA-BJ"]);
    eventually("the revocation has spread", || first.admin(&["node", "list"]).contains("revoked"));
    let lost = old.register("LOST", &[]);
    first.await_mirror_of(&old);
    old.stop();

    let (folder, ran) = restore(&backup, &[]);
    ran.ok();
    let root = Node::launch(moid(), folder, &["--root", "--peer", &old.peer.to_string()]).unwrap();
    assert_eq!(root.admin(&["node", "epoch"]), lost);
    root.run(&root.admin, &["node", "renew", &second.code]).refused("revoked for ever");
    root.register("NEW", &[]);
    first.await_mirror_of(&root);
    root.audit();
}

#[test]
fn a_backup_from_before_a_change_of_key_recovers_with_the_new_key() {
    let (root, backup, _, mut old) = after_a_disaster("full");
    old.start_again();
    old.admin(&["node", "rekey"]);
    root.await_word_of(&old);
    root.await_mirror_of(&old);
    old.stop();
    let mut node = restored(&backup, &[]);
    let refused = node.run(&node.admin, &["node", "recover"]);
    assert!(refused.err.contains("has a newer key"), "{refused:?}");
    fs::copy(old.path("data/node.key"), node.path("data/node.key.next")).unwrap();
    node.admin(&["node", "recover"]);
    node.restart();
    assert_eq!(fs::read(node.path("data/node.key")).unwrap(), fs::read(old.path("data/node.key")).unwrap());
    node.register_own("NEW", &[]);
    root.await_mirror_of(&node);
}

#[test]
fn an_epoch_waits_for_every_follower_and_takes_back_what_one_has() {
    // With addresses that stay, a start writes nothing.
    let url = "--public-url=https://moid.example.org";
    let mut root = root_with(&[url]);
    let mut follower = Node::with(&["--node", "CMA-AH", url, "--peer", &format!("127.0.0.1:{}", lasting_port())]);
    root.admit(&follower);
    root.admin(&["node", "trust", "CMA-AH", "full"]);
    follower.admin(&["follow", "1.2.156.416.CMA"]);
    root.stop();
    let snapshot = scratch();
    copy_folder(&root.path("data"), &snapshot.path().join("data"));
    let forking = scratch();
    copy_folder(&root.path("data"), &forking.path().join("data"));
    root.start_again();
    let secret = root.register("SECRET", &["--level", "secret"]);
    follower.await_mirror_of(&root);
    root.stop();
    // With nobody to tell it that it is old, this copy logs its new address.
    follower.stop();
    let forked = Node::launch(moid(), forking, &[url]).unwrap();
    follower.start_again();
    eventually("the fork is found", || forked.run(&forked.admin, &["node", "epoch"]).err.contains("has forked"));
    follower.stop();

    let old = Node::launch(moid(), snapshot, &[url, "--peer", &root.peer.to_string()]).unwrap();
    old.run(&old.admin, &["node", "epoch"]).refused("--without CMA-AH");
    follower.start_again();
    eventually("the epoch starts", || old.run(&old.admin, &["node", "epoch"]).status == 0);
    old.admin(&["resolve", &secret]);
    follower.await_mirror_of(&old);
    follower.stop();
    old.admin(&["node", "epoch", "--without", "cma-ah"]);
    assert_eq!(old.audit()["epoch"], 3);
}
