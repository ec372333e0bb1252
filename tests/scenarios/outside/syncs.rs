//! `strace` as the witness that a receipt waits for a real sync.

use std::fs;
use std::process::Command;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::durability::damage::SEGMENT;
use crate::harness::{Node, eventually, scratch};

#[test]
#[ignore = "needs strace"]
fn each_receipt_follows_the_write_and_the_sync_of_its_record() {
    let folder = scratch();
    let trace = folder.path().join("trace");
    let mut strace = Command::new("strace");
    strace.args([
        "-f",
        "-y",
        "-s",
        "100000",
        "-e",
        "trace=execve,pwrite64,fdatasync,write,writev,sendto,sendmsg",
        "-o",
    ]);
    strace.arg(&trace).arg(env!("CARGO_BIN_EXE_moid"));
    let node = Node::launch(strace, folder, &[]).unwrap();
    let read = || fs::read_to_string(&trace).unwrap();
    let traced = Pid::from_raw(read().split(' ').next().unwrap().parse().unwrap());
    let moids: Vec<String> = (0..5).map(|serial| node.register(&format!("SYNCED{serial}"), &[])).collect();
    kill(traced, Signal::SIGTERM).unwrap();
    eventually("the node stops", || {
        read().lines().any(|line| line.starts_with(&format!("{traced} ")) && line.contains("+++ exited"))
    });

    let trace = read();
    let calls: Vec<&str> = trace.lines().collect();
    for moid in moids {
        let first = |from: usize, words: &[&str]| {
            (from..calls.len()).find(|place| words.iter().all(|word| calls[*place].contains(word)))
        };
        let written = first(0, &["pwrite64(", ".log>", &moid]).unwrap();
        let syncing = first(written, &["fdatasync(", ".log>"]).unwrap();
        let thread = calls[syncing].split(' ').next().unwrap();
        let synced = first(syncing, &[&format!("{thread} "), "fdatasync", "= 0"]).unwrap();
        assert!(synced < first(0, &["socket:", &moid]).unwrap(), "{moid} was acknowledged before its sync");
    }
}

#[test]
#[ignore = "needs strace"]
fn a_harvest_by_date_does_not_skip_a_record_whose_commit_was_slow() {
    let (folder, mut strace) = (scratch(), Command::new("strace"));
    let segment = folder.path().join("data").join(SEGMENT);
    strace.args([
        "-D",
        "-f",
        "-o",
        "/dev/null",
        "-e",
        "trace=fdatasync",
        "-e",
        "inject=fdatasync:delay_enter=3s",
        "-P",
    ]);
    strace.arg(segment).arg(env!("CARGO_BIN_EXE_moid"));
    let node = Node::launch(strace, folder, &[]).unwrap();
    let (mut from, mut empty_harvests) = (node.response_date(), 0);
    let moid = std::thread::scope(|scope| {
        let registering = scope.spawn(|| node.register("SLOW", &[]));
        eventually("the record is there", || {
            let date = node.response_date();
            if node.harvest("").is_empty() {
                (from, empty_harvests) = (date, empty_harvests + 1);
            }
            registering.is_finished()
        });
        registering.join().unwrap()
    });
    assert!(empty_harvests > 0);
    assert_eq!(node.harvest(&format!("&from={from}")), [moid]);
    eventually("the date moves on", || node.response_date() > from);
}
