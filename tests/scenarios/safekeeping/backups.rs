//! A node that is alone.

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;
use std::sync::Arc;

use moid_proto::log::{BackupHead, Entry};
use prost::Message;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::{restore, restored};
use crate::harness::{D3, NOBODY, Node, Process, eventually, files_under, moid, run, scratch};

/// The first line and the head of a backup, and the entries of its own log.
pub(super) fn take_apart(backup: &[u8]) -> (&[u8], Vec<Entry>) {
    let after = |start: usize| start + 4 + u32::from_be_bytes(backup[start..start + 4].try_into().unwrap()) as usize;
    let first = after("moid-backup 1\n".len());
    let head = BackupHead::decode(&backup["moid-backup 1\n".len() + 4..first]).unwrap();
    let starts = std::iter::successors(Some(first), |start| Some(after(*start)).filter(|next| *next < backup.len()));
    let starts = starts.take(head.entries as usize);
    (&backup[..first], starts.map(|start| Entry::decode(&backup[start + 4..after(start)]).unwrap()).collect())
}

#[test]
fn a_restored_node_decides_alike_and_writes_only_in_a_new_epoch() {
    let node = Node::start();
    let (party, record) = (node.member("NMC"), node.register("SURF", &["--set", "contact.phone=13800000000"]));
    node.admin(&["grant", &record, "--org", "NMC"]);
    node.run(&party, &["backup", "--out", node.path("stolen").to_str().unwrap()]).refused("administrator");
    node.run(&party, &["audit"]).refused("administrator");
    assert!(!node.path("stolen").exists());
    let backup = node.backup();
    assert_eq!(fs::metadata(&backup).unwrap().permissions().mode() & 0o777, 0o600);
    assert_eq!(run(moid().args(["audit", &backup, "--json"]), "").json(), [node.audit()]);
    let lost = node.register("LOST", &[]);

    let mut again = restored(&backup, &[]);
    assert_ne!(again.admin, node.admin);
    for token in [NOBODY, &party, &node.admin] {
        assert_eq!(again.resolve(token, &record), node.resolve(token, &record));
    }
    again.stop();
    let mut again = Node::launch(moid(), Arc::clone(&again.folder), &["--new-admin-token"]).unwrap();
    for write in [&["register", "--moid", &lost][..], &["org", "add", "NCC", "--name", "n"], &["node", "rekey"]] {
        again.run(&again.admin, write).refused("takes no writes");
    }
    again.run(&again.admin, &["node", "recover"]).refused("no fully trusted follower");
    again.run(&party, &["node", "epoch"]).refused("administrator");
    let bad = again.file("bad.txt", format!("{lost}\r\nnonsense\r\n"));
    again.run(&again.admin, &["node", "epoch", "--retire", &bad]).refused("bad.txt, line 2");
    let names = again.file("names.txt", format!("\u{FEFF}{record}\r\n\r\n{}\r\n", lost.to_lowercase()));
    assert_eq!(again.admin(&["node", "epoch", "--retire", &names]), lost);

    again.restart();
    again.run(&again.admin, &["register", "--moid", &lost]).refused("retired for ever");
    again.register("NEW", &[]);
    assert_eq!(again.audit()["epoch"], 2);
    again.run(&again.admin, &["node", "recover"]).refused("nothing to recover");
}

#[test]
fn a_backup_taken_during_an_import_is_whole() {
    let node = Node::start();
    let rows: String = (0..3_000).map(|row| format!("row {row}\n")).collect();
    let (file, start) = (node.file("rows.csv", format!("title\n{rows}")), node.audit()["entries"].as_u64().unwrap());
    let piped = std::thread::scope(|scope| {
        scope.spawn(|| node.admin(&["import", &file, "--under", D3]));
        eventually("the import has begun", || node.status()["position"] != start);
        node.command(&node.admin, &["backup", "--out", "-"]).output().unwrap().stdout
    });
    let again = restored(&node.file("piped", piped), &[]);
    let listed = again.admin(&["list", D3, "--json"]).lines().count() as u64;
    assert_eq!(again.audit()["entries"], start + 1 + listed, "the batch's own entry comes first");
}

#[test]
fn a_restore_that_is_killed_does_not_start_and_can_be_run_again() {
    let node = Node::start();
    let (record, backup) = (node.register("SURF", &[]), node.backup());
    let whole = fs::read(&backup).unwrap();
    for (given, made) in [(0, "data/restoring"), (whole.len() - 1, "data/log/hold")] {
        let (folder, mut program) = (scratch(), moid());
        let data = folder.path().join("data");
        let restoring =
            Process(program.args(["restore", "-", "--data"]).arg(&data).stdin(Stdio::piped()).spawn().unwrap());
        restoring.0.stdin.as_ref().unwrap().write_all(&whole[..given]).unwrap();
        eventually("the restore has begun", || folder.path().join(made).exists());
        if given > 0 {
            run(moid().args(["restore", &backup, "--data"]).arg(&data), "").refused("in use by another process");
        }
        drop(restoring);
        assert!(Node::launch(moid(), Arc::clone(&folder), &[]).err().unwrap().contains("restore never finished"));
        run(moid().args(["restore", &backup, "--data"]).arg(&data), "").ok();
        Node::launch(moid(), folder, &[]).unwrap().resolve(NOBODY, &record);
    }
}

#[test]
fn a_backup_or_an_export_that_is_killed_leaves_no_hidden_copy() {
    let (node, out) = (Node::start(), scratch());
    let rows: String = (0..1_500).map(|row| format!("row {row}\n")).collect();
    node.admin(&["import", &node.file("rows.csv", format!("title\n{rows}")), "--under", D3]);
    let file = out.path().join("copy").display().to_string();
    let kill_while_writing = |arguments: &[&str]| {
        let running = Process(node.command(&node.admin, arguments).spawn().unwrap());
        let is_written = |open: fs::DirEntry| {
            fs::read_link(open.path()).is_ok_and(|it| it.starts_with(out.path()))
                && fs::metadata(open.path()).is_ok_and(|it| it.is_file() && it.len() > 0)
        };
        let open_files = format!("/proc/{}/fd", running.pid());
        eventually("it writes", || fs::read_dir(&open_files).unwrap().flatten().any(is_written));
    };
    kill_while_writing(&["backup", "--out", &file]);
    assert_eq!(files_under(out.path()), [] as [std::path::PathBuf; 0]);

    let export = ["export", D3, "--to", "json", "--out", &file];
    kill_while_writing(&export);
    assert!(files_under(out.path())[0].to_str().unwrap().contains("/moid-unfinished-"));
    node.admin(&export);
    assert_eq!(files_under(out.path()), [std::path::PathBuf::from(&file)]);
}

#[test]
fn a_move_takes_the_newer_entries_along_and_stops_the_old_node() {
    let mut old = Node::start();
    let member = old.member("NMC");
    old.file("data/zone-edition", "3 00\n");
    let (backup, folder) = (old.backup(), old.path("data").display().to_string());
    let later = old.register("LATER", &[]);
    assert_eq!(fs::read_to_string(restored(&backup, &[]).path("data/zone-edition")).unwrap(), "3 00\n");
    old.file("data/zone-edition", "4 00\n");
    restore(&backup, &["--replaces", &folder]).1.refused("in use by another process");
    old.stop();
    let stranger = Node::start();
    restore(&stranger.backup(), &["--replaces", &folder]).1.refused("not of its log");
    run(moid().args(["restore", &backup, "--data", &folder]), "").refused("not empty");
    run(moid().args(["audit", &folder]), "").ok();

    let new = restored(&backup, &["--replaces", &folder]);
    new.admin(&["resolve", &later, &new.register("NEW", &[])]);
    assert_eq!(new.audit()["epoch"], 1);
    assert_eq!(fs::read_to_string(new.path("data/zone-edition")).unwrap(), "4 00\n");
    restore(&backup, &["--replaces", &folder]).1.refused("was itself restored or replaced");
    old.start_again();
    old.run(&old.admin, &["register", "--under", D3]).refused("takes no writes");
    assert!(old.run(&member, &["resolve", &later]).err.contains("has moved"));
    let is_private = |file: &std::path::PathBuf| fs::metadata(file).unwrap().permissions().mode() & 0o077 == 0;
    assert!(files_under(&new.path("data")).iter().all(is_private));
}

#[test]
fn any_damage_to_a_backup_is_found_and_restores_nothing() {
    let node = Node::start();
    ["A", "B", "C"].into_iter().for_each(|name| drop(node.register(name, &[])));
    let whole = fs::read(node.backup()).unwrap();
    let refuses = |damaged: &[u8], words: &str| {
        let file = node.file("damaged", damaged);
        run(moid().args(["audit", &file]), "").refused(words);
        let (folder, ran) = restore(&file, &[]);
        ran.refused(words);
        assert_eq!(files_under(folder.path()), [] as [std::path::PathBuf; 0]);
    };
    let (start, entries) = take_apart(&whole);
    let with = |change: &dyn Fn(&mut [Entry])| {
        let mut entries = entries.clone();
        change(entries.last_chunk_mut::<3>().unwrap());
        let framed =
            entries.iter().map(|it| [&(it.encoded_len() as u32).to_be_bytes()[..], &it.encode_to_vec()].concat());
        [start, &framed.flatten().collect::<Vec<u8>>()].concat()
    };
    let last = entries.len();
    refuses(&with(&|it| it[1].closed = it[0].closed.clone()), &format!("entry {} does not match", last - 1));
    refuses(&with(&|it| it[1].closed.clear()), &format!("entry {} lacks a part", last - 1));
    refuses(&with(&|it| it[0].checkpoint = it[1].checkpoint.clone()), &format!("entry {} has no valid", last - 2));
    refuses(&with(&|it| it[2].checkpoint.clear()), &format!("entry {last} has no checkpoint"));
    refuses(&with(&|it| it.swap(0, 1)), &format!("entry {} is missing or out of order", last - 2));
    refuses(&whole[..whole.len() - 4 - entries[last - 1].encoded_len()], &format!("entry {last} is cut off"));
    refuses(&[&whole[..], b"more"].concat(), "goes on after");
    refuses(b"title\nnot a backup\n", "not a file that `moid backup` wrote");
    refuses(b"moid-backup 9\n", "use a newer moid");
    let mut random = StdRng::seed_from_u64(8);
    let flipped = |place: usize| {
        let mut flipped = whole.clone();
        flipped[place] ^= 4;
        flipped
    };
    // The head ends in the security log, which must not keep the records from being restored.
    let security_log = BackupHead::decode(&start["moid-backup 1\n".len() + 4..]).unwrap().security_log;
    let key_end = start.len() - BackupHead { security_log, ..BackupHead::default() }.encoded_len();
    for place in [key_end - 1].into_iter().chain((0..6).map(|_| random.random_range(start.len()..whole.len()))) {
        refuses(&flipped(place), "damaged");
    }
    let file = node.file("damaged", flipped(start.len() - 10));
    run(moid().args(["audit", &file]), "").refused("security log");
    restored(&file, &[]).admin(&["resolve", &format!("{D3}.C")]);
}
