//! What the root cosigns and when, and what a monitor finds.

use std::fs;
use std::process::Stdio;

use moid_ledger::system_time_ms;

use super::verify;
use crate::federation::{lasting_port, root};
use crate::harness::{NOBODY, Node, Process, copy_folder, eventually};
use crate::safekeeping::restored;

const FORKS: &str = r#"moid_forks_total{peer="CMA-AH"}"#;

/// Gives the present time, rounded up as a proof has it, once a later time would be rounded to another second.
fn await_next_second() -> String {
    let second = system_time_ms() / 1000 + 1;
    eventually("the second is over", || system_time_ms() / 1000 > second);
    jiff::Timestamp::from_second(second).unwrap().to_string()
}

#[test]
fn the_time_is_when_the_root_first_had_the_entry_even_after_its_mirror_starts_again() {
    let mut root = root();
    let mut anhui = root.province("CMA-AH");
    let record = anhui.register_own("A", &[]);
    root.await_mirror_of(&anhui);
    let then = await_next_second();
    let seen = |anhui: &Node| anhui.proved(NOBODY, &record, &[])["proof"]["seen_by_root"].as_str().unwrap().to_owned();
    assert!(seen(&anhui) <= then);

    // The last entries of a node that is down are noted too, as it may have closed.
    let position = anhui.status()["position"].as_u64().unwrap().to_le_bytes();
    anhui.stop();
    root.restart();
    eventually("the root has noted how far it had come", || {
        fs::read(root.path("data/arrivals/CMA-AH"))
            .is_ok_and(|notes| notes.chunks(52).any(|it| it.starts_with(&position)))
    });
    anhui.start_again();
    anhui.admin(&["node", "trust", "CMA", "full"]);
    eventually("the mirror is whole", || root.mirror_of(&anhui)["trust"] == "full");
    root.await_mirror_of(&anhui);
    anhui.admin(&["node", "rekey"]);
    root.await_word_of(&anhui);
    eventually("the new key signs", || anhui.prove(NOBODY, &record, &[]).status == 0);
    assert!(seen(&anhui) <= then);
}

#[test]
fn while_the_root_is_down_only_what_it_has_cosigned_is_proved() {
    let mut root = root();
    let anhui = root.province("CMA-AH");
    let [early, _] = ["A", "B"].map(|own| anhui.register_own(own, &[]));
    eventually("the log is cosigned", || anhui.get(NOBODY, "/checkpoint").body.contains("CMA/cosigner"));
    root.stop();
    let late = anhui.register_own("C", &[]);
    assert_eq!(anhui.proved(NOBODY, &early, &[])["proof"]["root"], "CMA");
    let refused = anhui.prove(NOBODY, &late, &[]);
    assert!(refused.status == 3 && refused.err.contains("ROOT_HAS_NOT_COSIGNED"), "{refused:?}");
    let alone = anhui.run(NOBODY, &["checkpoint"]);
    assert!(alone.err.contains("has not cosigned") && alone.out == anhui.get(NOBODY, "/checkpoint").body, "{alone:?}");

    root.start_again();
    eventually("the root cosigns again", || anhui.prove(NOBODY, &late, &[]).status == 0);
    assert_eq!(root.run(NOBODY, &["checkpoint", "--node", "cma-ah"]).ok(), anhui.run(NOBODY, &["checkpoint"]).ok());
}

#[test]
fn the_root_refuses_to_cosign_a_fork_and_a_monitor_finds_it() {
    let mut root = root();
    let mut anhui = Node::with(&["--node", "CMA-AH", "--peer", &format!("127.0.0.1:{}", lasting_port())]);
    root.admit(&anhui);
    let (anchor, state) = (root.anchor_file(), root.path("state").display().to_string());
    let shared = anhui.register_own("SHARED", &[]);
    root.monitor(&anchor, &state, &["--node", "CMA-AH"]).ok();
    root.monitor(&anchor, &state, &[]).refused("CHECKPOINT_OF_OTHER_NODE");
    anhui.stop();
    copy_folder(&anhui.path("data"), &anhui.path("copy"));
    anhui.start_again();
    (0..3).for_each(|own| drop(anhui.register_own(&format!("REAL{own}"), &[])));
    root.await_mirror_of(&anhui);
    assert!(anhui.monitor(&anchor, &state, &[]).json()[0]["seen_by_root"].is_string());
    let kept = fs::read_to_string(&state).unwrap();

    // The node goes back to its copy, and writes on while it cannot ask its root.
    anhui.stop();
    root.stop();
    fs::remove_dir_all(anhui.path("data")).unwrap();
    fs::rename(anhui.path("copy"), anhui.path("data")).unwrap();
    anhui.start_again();
    let mut forked = Vec::new();
    // Its log is shorter than before, as long, and longer.
    for own in 0..5 {
        anhui.monitor(&anchor, &state, &[]).refused("HISTORY_REWRITTEN");
        forked.push(anhui.register_own(&format!("FORK{own}"), &[]));
    }
    assert_eq!(fs::read_to_string(&state).unwrap(), kept);
    assert!(fs::read_to_string(format!("{state}.conflict")).unwrap().starts_with("1.2.156.416.CMA-AH/epoch/1\n"));

    root.start_again();
    eventually("the root refuses", || anhui.prove(NOBODY, &forked[0], &[]).err.contains("CHECKPOINT_OF_FORK"));
    assert!(root.metric(FORKS) >= 1.0);
    eventually("the root has logged the evidence", || root.log().contains("refused to cosign a fork"));
    assert_ne!(anhui.prove(NOBODY, &forked[4], &[]).status, 0);
    assert!(!anhui.get(NOBODY, "/checkpoint").body.contains("cosigner"));
    anhui.proved(NOBODY, &shared, &[]);
}

#[test]
fn a_new_epoch_has_its_own_origin_and_a_monitor_tells_whether_it_lost_what_was_seen() {
    let root = root();
    let mut old = root.province("CMA-AH");
    let (anchor, early) = (root.anchor_file(), old.register_own("EARLY", &[]));
    let [before, after] = ["before", "after"].map(|name| root.path(name).display().to_string());
    old.monitor(&anchor, &before, &[]).ok();
    let backup = old.backup();
    let lost = old.register_own("LOST", &[]);
    root.await_mirror_of(&old);
    old.monitor(&anchor, &after, &[]).ok();
    old.prove(NOBODY, &lost, &[]).ok();
    old.stop();

    let node = restored(&backup, &[]);
    root.admin(&["node", "allow-epoch", "CMA-AH"]);
    node.admin(&["node", "epoch"]);
    root.await_mirror_of(&node);
    assert_eq!(node.proved(NOBODY, &early, &[])["proof"]["epoch"], 2);
    assert_eq!(node.monitor(&anchor, &before, &[]).json()[0]["epoch"], 2);
    node.monitor(&anchor, &after, &[]).refused("HISTORY_LOST_IN_EPOCH");
    verify(&old.proof_file(), &anchor, &[]).ok();
    eventually("the metric is there", || root.get(NOBODY, "/metrics").body.contains(FORKS));
    assert_eq!(root.metric(FORKS), 0.0);
}

#[test]
fn a_monitor_keeps_watching_through_an_outage() {
    let mut node = Node::with(&["--grpc", &format!("127.0.0.1:{}", lasting_port())]);
    let (anchor, state) = (node.anchor_file(), node.path("state").display().to_string());
    let mut command = node.command(NOBODY, &["monitor", "--every=1", "--trust", &anchor, "--state", &state]);
    let command = command.stdout(Stdio::null()).stderr(fs::File::create(node.path("errors")).unwrap());
    let _monitor = Process(command.spawn().unwrap());
    let is_current =
        |node: &Node| fs::read_to_string(&state).is_ok_and(|it| it == node.get(NOBODY, "/checkpoint").body);
    eventually("the first checkpoint is kept", || is_current(&node));
    node.stop();
    eventually("the outage is told", || fs::read_to_string(node.path("errors")).unwrap().contains("trying again"));
    node.start_again();
    node.register("A", &[]);
    eventually("the next checkpoint is kept", || is_current(&node));
}
