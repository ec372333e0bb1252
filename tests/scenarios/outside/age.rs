//! The `age` program reads our encrypted backups, and we read its files.

use std::process::Command;

use crate::harness::{Node, moid, run};
use crate::safekeeping::restored;

#[test]
#[ignore = "needs age"]
fn age_decrypts_a_backup_and_a_backup_that_age_encrypted_is_restored() {
    let node = Node::start();
    // More than one of age's chunks of 64 KiB.
    let rows: String = (0..300).map(|row| format!("record {row}\n")).collect();
    node.admin(&["import", &node.file("rows.csv", format!("title\n{rows}")), "--under", crate::harness::D3]);
    let [identity, ours, plain, theirs] =
        ["key", "ours", "plain", "theirs"].map(|it| node.path(it).display().to_string());
    run(Command::new("age-keygen").args(["-o", &identity]), "").ok();
    let recipient = run(Command::new("age-keygen").args(["-y", &identity]), "").ok();

    let report = node.admin(&["backup", "--out", &ours, "--recipient", &recipient, "--json"]);
    run(Command::new("age").args(["-d", "-i", &identity, "-o", &plain, &ours]), "").ok();
    assert!(std::fs::metadata(&plain).unwrap().len() > 64 << 10);
    assert_eq!(run(moid().args(["audit", &plain, "--json"]), "").ok(), report);

    run(Command::new("age").args(["-r", &recipient, "-o", &theirs, &plain]), "").ok();
    assert_eq!(restored(&theirs, &["--identity", &identity]).audit(), node.audit());
}
