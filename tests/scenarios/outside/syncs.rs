//! `strace` as the witness that a receipt waits for a real sync.

use std::fs;
use std::process::Command;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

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
