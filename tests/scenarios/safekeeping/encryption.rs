//! Encrypted backups, and the time of the last backup.

use std::fs;
use std::process::Stdio;

use age::secrecy::ExposeSecret;
use futures_util::TryStreamExt;

use super::{restore, restored};
use crate::durability::damage::{SEGMENT, flip};
use crate::harness::{NOBODY, Node, Ran, moid, run};

const LAST_BACKUP: &str = r#"moid_last_backup_timestamp_seconds{node="CMA"}"#;

/// The file of a new identity, and its recipient.
#[allow(deprecated, reason = "the age of today's distributions makes only X25519 keys")]
fn identity(node: &Node, name: &str) -> (String, String) {
    let identity = age::x25519::Identity::generate();
    let text = format!("# a comment\n{}\n", identity.to_string().expose_secret());
    (node.file(name, text), identity.to_public().to_string())
}

fn audit(arguments: &[&str]) -> Ran {
    run(moid().args(["audit", "--json"]).args(arguments), "")
}

#[test]
fn an_encrypted_backup_is_verified_as_it_is_taken_and_read_with_any_of_its_identities() {
    let mut node = Node::start();
    let secret = node.register("SECRET", &["--title", "mark-secret", "--level", "secret"]);
    let [first, second, other] = ["first", "second", "other"].map(|name| identity(&node, name));
    let backup = node.path("node.age").display().to_string();
    let take = ["backup", "--out", &backup, "--recipient", &first.1, "--recipient", &second.1, "--json"];
    let report = node.run(&node.admin, &take).json();
    let bytes = fs::read(&backup).unwrap();
    assert!(bytes.starts_with(b"age-encryption.org/v1\n") && !String::from_utf8_lossy(&bytes).contains("mark-secret"));
    assert_eq!(report, [node.audit()]);
    [&first, &second].iter().for_each(|it| assert_eq!(audit(&[&backup, "--identity", &it.0]).json(), report));
    let copy = restored(&backup, &["--identity", &second.0]);
    assert_eq!(copy.resolve(&copy.admin, &secret)["metadata"]["title"][0], "mark-secret");

    // Through pipes, with the recipient from the environment.
    let mut piped = node.command(&node.admin, &["backup", "--out", "-"]);
    let mut piped = piped.env("MOID_BACKUP_RECIPIENT", &first.1).stdout(Stdio::piped()).spawn().unwrap();
    let read = moid().args(["audit", "-"]).stdin(piped.stdout.take().unwrap()).output().unwrap();
    assert!(String::from_utf8_lossy(&read.stderr).contains("BACKUP_NEEDS_IDENTITY"), "{read:?}");
    piped.wait().unwrap();
    let read = moid().args(["audit", "-", "--identity", &first.0]).stdin(fs::File::open(&backup).unwrap()).output();
    assert!(read.unwrap().status.success());

    audit(&[&backup, "--identity", &other.0]).refused("none of the identities");
    audit(&[&backup, "--identity", &node.file("public", &first.1)]).refused("not a file of age identities");
    let mut changed = bytes.clone();
    changed[bytes.len() - 40] ^= 1;
    for spoiled in [&changed[..], &bytes[..bytes.len() - 1], &bytes[..60]] {
        let (folder, ran) = restore(&node.file("spoiled", spoiled), &["--identity", &first.0]);
        ran.refused("damaged or cut short");
        assert!(!folder.path().join("data").exists());
    }
    let private = fs::read_to_string(&first.0).unwrap().lines().last().unwrap().to_owned();
    for wrong in [&private, ""] {
        let ran = node.run(&node.admin, &["backup", "--out", &backup, "--recipient", wrong]);
        assert!(ran.status == 2 && ran.err.contains("NOT_AN_AGE_RECIPIENT") && !ran.err.contains("SECRET"), "{ran:?}");
    }
    assert_eq!(fs::read(&backup).unwrap(), bytes);

    node.stop();
    let data = node.path("data");
    flip(&data.join(SEGMENT), "mark-secret");
    let repair = |more: &[&str]| run(moid().args(["repair", "--from", &backup, "--data"]).arg(&data).args(more), "");
    repair(&[]).refused("give --identity");
    assert!(repair(&["--identity", &first.0]).ok().contains("repaired"));
}

#[tokio::test(flavor = "multi_thread")]
async fn only_a_backup_that_was_stored_counts_and_its_time_outlasts_a_restart() {
    let mut node = Node::start();
    assert_eq!(node.metric(LAST_BACKUP), 0.0);
    let full = fs::OpenOptions::new().write(true).open("/dev/full").unwrap();
    assert!(!node.command(&node.admin, &["backup", "--out", "-"]).stdout(full).output().unwrap().status.success());
    for token in [NOBODY, &node.member("NMIC")] {
        node.client(token).await.confirm_backup().await.unwrap_err();
    }
    assert_eq!(node.metric(LAST_BACKUP), 0.0);

    let before = (moid_ledger::system_time_ms() / 1_000) as f64;
    let backup = node.backup();
    let taken = node.metric(LAST_BACKUP);
    assert!(taken >= before);
    node.restart();
    assert_eq!(node.metric(LAST_BACKUP), taken);

    // A restored node has had none. A program that confirms nothing has its backup counted at the last byte.
    let copy = restored(&backup, &[]);
    assert_eq!(copy.metric(LAST_BACKUP), 0.0);
    copy.client(&copy.admin).await.backup().await.unwrap().try_concat().await.unwrap();
    assert!(copy.metric(LAST_BACKUP) >= taken);
}
