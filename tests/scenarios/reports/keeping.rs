//! Counts through stops, crashes, damage, backups and moves.

use std::fs;
use std::sync::Arc;

use nix::sys::signal::Signal;

use crate::harness::{NOBODY, Node, eventually, files_under, moid, run};
use crate::safekeeping::restored;

#[test]
fn counts_outlast_a_stop_and_a_crash_and_can_be_turned_off() {
    let mut node = Node::start();
    let record = node.register("SURF", &[]);
    node.resolve(NOBODY, &record);
    eventually("the count is written unasked", || {
        files_under(&node.path("data/usage")).iter().any(|file| file.extension().is_none())
    });
    node.signal(Signal::SIGKILL);
    node.start_again();
    node.naptr(&record);
    node.stop();

    let off = Node::launch(moid(), Arc::clone(&node.folder), &["--no-usage"]).unwrap();
    off.resolve(NOBODY, &record);
    off.naptr(&record);
    assert_eq!(off.usage(&off.admin, "face"), ["grpc 1", "dns 1"]);
}

#[test]
fn a_damaged_file_stops_neither_a_start_nor_a_backup_and_is_reported() {
    let mut node = Node::start();
    let record = node.register("SURF", &[]);
    node.resolve(NOBODY, &record);
    node.stop();
    let file = files_under(&node.path("data/usage")).remove(0);
    let content = fs::read(&file).unwrap();
    fs::write(&file, &content[..content.len() - 1]).unwrap();
    node.start_again();
    node.naptr(&record);
    assert_eq!(node.usage(&node.admin, "face"), ["dns 1"]);
    for command in ["usage", "report"] {
        assert!(node.run(&node.admin, &[command, "--from=2000-01-01"]).err.contains("are too low"));
    }
    let backup = node.backup();
    run(moid().args(["audit", &backup]), "").ok();
    node.stop();
    for more in [&[][..], &["--replaces", node.path("data").to_str().unwrap()]] {
        let copy = restored(&backup, more);
        assert_eq!(copy.usage(&copy.admin, "face"), ["dns 1"]);
        assert_eq!(copy.report(&copy.admin, &["--from=2000-01-01"])["incomplete_days"].as_array().unwrap().len(), 1);
    }
}

#[test]
fn a_restore_has_the_counts_of_its_backup_and_a_move_has_them_all() {
    let mut node = Node::start();
    let (record, member) = (node.register("SURF", &[]), node.member("NCC"));
    node.resolve(&member, &record);
    let backup = node.backup();
    node.resolve(&member, &record);
    let later = node.register("LATER", &[]);
    node.resolve(NOBODY, &later);
    node.stop();

    // In a new epoch, another record takes the place of the lost one.
    let copy = restored(&backup, &[]);
    copy.admin(&["node", "epoch"]);
    copy.register("OTHER", &[]);
    assert_eq!(copy.usage(&copy.admin, "record,organisation"), [format!("{record} NCC 1")]);

    let moved = restored(&backup, &["--replaces", node.path("data").to_str().unwrap()]);
    assert_eq!(moved.usage(&moved.admin, "record"), [format!("{record} 2"), format!("{later} 1")]);

    // Damaged counts fail an audit, and still let the log be restored.
    let mut bytes = fs::read(&backup).unwrap();
    let place = bytes.windows(7).position(|text| text == b"CMA/NCC").unwrap();
    bytes[place] ^= 1;
    let damaged = node.file("damaged.backup", bytes);
    run(moid().args(["audit", &damaged]), "").refused("counts of resolutions");
    let copy = restored(&damaged, &[]);
    assert_eq!(copy.report(&copy.admin, &["--from=2000-01-01"])["incomplete_days"].as_array().unwrap().len(), 1);
}
