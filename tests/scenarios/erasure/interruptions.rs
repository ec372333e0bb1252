//! An erasure that is killed, and the backups and repairs that come after one.

use std::fs;
use std::process::Stdio;
use std::sync::Arc;

use nix::sys::signal::Signal;

use super::{ERASED, MARKER, Planted, REASON};
use crate::durability::damage::{SEGMENT, damaged, flip};
use crate::harness::{D3, Node, Process, copy_folder, eventually, files_under, moid, run, scratch};
use crate::safekeeping::restored;

#[test]
fn each_state_that_a_kill_can_leave_ends_erased() {
    let mut node = Node::start();
    let planted = Planted::in_node(&node);
    node.restart();
    node.erase(&["--value", "nobody at all"]);
    let (before, committed) = (scratch(), scratch());
    node.stop();
    copy_folder(&node.path("data"), before.path());
    node.start_again();
    // With a folder in the place of its copy no segment can be rewritten, so the erasure stays as its commit left it.
    let obstacle = node.path("data/log/segments/rewritten.new");
    fs::create_dir(&obstacle).unwrap();
    assert_eq!(node.erase(&["--value", MARKER])["holders"][0]["code"], "ERASURE_FAILING_AT");
    planted.assert_erased(&node);
    assert!(!fs::read(node.backup()).unwrap().windows(MARKER.len()).any(|it| it == MARKER.as_bytes()));
    node.signal(Signal::SIGKILL);
    fs::remove_dir(&obstacle).unwrap();
    copy_folder(&node.path("data"), committed.path());
    node.start_again();
    node.await_erasure_at("CMA");
    node.stop();

    let old = |file: &str| (before.path().join(file), file.to_owned());
    let half_copied = (committed.path().join(SEGMENT), "log/segments/rewritten.new".to_owned());
    let states = [
        (committed.path().to_owned(), vec![]),
        (committed.path().to_owned(), vec![half_copied, old("log/snapshot")]),
        (node.path("data"), vec![old("log/snapshot"), (before.path().join("log/snapshot"), "log/snapshot.new".into())]),
        (node.path("data"), vec![old("log/metadata/db"), old("log/metadata.seal")]),
    ];
    for (base, files) in states {
        let folder = scratch();
        let data = folder.path().join("data");
        copy_folder(&base, &data);
        fs::remove_file(data.join("log/erased")).ok();
        for (from, to) in files {
            fs::copy(from, data.join(to)).unwrap();
        }
        let node = Node::launch(moid(), folder, &[]).unwrap();
        planted.assert_erased(&node);
        node.await_erasure_at("CMA");
        node.assert_no_file_has(MARKER);
    }
}

#[test]
fn a_large_erasure_that_is_killed_midway_says_so_and_is_finished_by_another() {
    const RECORDS: usize = 3_000;
    let mut node = Node::start();
    let rows: String = (0..RECORDS).map(|row| format!("{D3}.R{row},第{row}号,{MARKER}\n")).collect();
    node.admin(&["import", &node.file("a.csv", format!("moid,title,contact.name\n{rows}")), "--under", D3]);
    let end = node.metric("moid_log_position");
    let mut erase = node.command(&node.admin, &["erase", "--value", MARKER, "--reason", REASON, "--json"]);
    let _erasing = Process(erase.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    eventually("the erasure has begun", || node.metric("moid_log_position") > end);
    node.signal(Signal::SIGKILL);
    node.start_again();
    node.audit();

    let begun = node.run(&node.admin, &["erase", "--status", "--json"]).json().remove(0)["erasures"][0].clone();
    let done = begun["entries"].as_u64().unwrap();
    assert!(begun["finished"] == false || done == RECORDS as u64, "{begun}");
    assert_eq!(node.erase(&["--value", MARKER])["entries"], RECORDS as u64 - done);
    node.await_erasure_at("CMA");
    node.assert_no_file_has(MARKER);
    let records = node.run(&node.admin, &["list", D3, "--json"]).json();
    let is_erased = |it: &&serde_json::Value| it["version"] == 2 && it["metadata"]["contact"][0]["name"][0] == ERASED;
    assert_eq!(records.iter().filter(is_erased).count(), RECORDS);
    node.audit();
}

#[test]
fn a_new_backup_lacks_it_and_neither_a_repair_nor_a_salvage_brings_it_back() {
    let mut node = Node::start();
    let (planted, older) = (Planted::in_node(&node), node.file("older.backup", ""));
    node.register("BETWEEN", &["--title", "其间的记录"]);
    node.admin(&["backup", "--out", &older]);
    node.erase(&["--value", MARKER]);
    let again = restored(&node.backup(), &[]);
    planted.assert_erased(&again);
    assert!(again.files_with(MARKER).is_empty());
    node.stop();
    let repair = |folder: &Arc<tempfile::TempDir>, more: &[&str]| {
        run(moid().args(["repair", "--data"]).arg(folder.path().join("data")).args(more), "").ok()
    };

    let folder = damaged(&node, |data| flip(&data.join(SEGMENT), " 工作室"));
    repair(&folder, &["--from", &older]);
    let mended = Node::launch(moid(), folder, &[]).unwrap();
    planted.assert_erased(&mended);
    mended.await_erasure_at("CMA");
    mended.assert_no_file_has(MARKER);
    assert!(!format!("{:?}", files_under(&mended.path("data"))).contains("damaged-"));

    // The damage lies between the erased entries and their erasure.
    let (folder, salvage) = (damaged(&node, |data| flip(&data.join(SEGMENT), "其间的记录")), node.file("salvage", ""));
    fs::remove_file(&salvage).unwrap();
    repair(&folder, &["--salvage", &salvage]);
    let mut salvaged = restored(&salvage, &[]);
    salvaged.admin(&["node", "epoch"]);
    salvaged.restart();
    planted.assert_erased(&salvaged);
}
