//! A node on a small disk of its own, in a mount namespace.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read};
use std::process::{Command, Stdio};
use std::sync::Arc;

use futures_util::{StreamExt, stream};

use crate::durability::MEMORY_CAP;
use crate::harness::{D3, NOBODY, Node, Process, eventually, scratch};
use crate::limits::minting;

const DISK_BYTES: u64 = 64 << 20;

#[test]
#[ignore = "needs unshare and nsenter"]
fn a_full_disk_fails_writes_clearly_and_spoils_nothing() {
    let folder = scratch();
    let data = folder.path().join("data");
    fs::create_dir(&data).unwrap();
    fs::write(data.join("admin.token"), "the real one is on the small disk").unwrap();
    let mount = format!("mount -t tmpfs -o size={DISK_BYTES} disk \"$0\" && echo mounted && exec cat");
    let mut holder = Command::new("unshare");
    holder.args(["--map-root-user", "--mount", "sh", "-c", &mount]).arg(&data);
    let mut holder = Process(holder.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
    assert_eq!(BufReader::new(holder.0.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "mounted");
    let inside = |name: &str| format!("/proc/{}/root{}/{name}", holder.0.id(), data.display());
    let start = || {
        let mut program = Command::new("nsenter");
        program.args(["--user", "--mount", "--preserve-credentials", "--target", &holder.0.id().to_string()]);
        program.arg(env!("CARGO_BIN_EXE_moid"));
        let mut node = Node::launch(program, Arc::clone(&folder), &[]).unwrap();
        node.admin = fs::read_to_string(inside("admin.token")).unwrap().trim().to_owned();
        node
    };
    let fill = |bytes| io::copy(&mut io::repeat(1).take(bytes), &mut File::create(inside("filler")).unwrap());
    let listed = |node: &Node| node.run(NOBODY, &["list", D3, "--json"]).json().len();

    // The node itself takes the last of the room, in the middle of an import.
    let mut node = start();
    let first = node.register("FIRST", &["--title", "降水"]);
    fill(DISK_BYTES - (22 << 20)).unwrap();
    let rows: String = (0..6_000).map(|row| format!("{row},{}\n", "气温".repeat(150))).collect();
    let import = ["import", &node.file("rows.csv", format!("title,description\n{rows}")), "--under", D3, "--json"];
    let cut_short = node.run(&node.admin, &import);
    assert!(cut_short.status == 3 && cut_short.err.contains("disk is full"), "{}", cut_short.err);
    let acknowledged = 1 + cut_short.lines().iter().filter(|row| row["outcome"] == "created").count();
    let stored = listed(&node);
    assert!((acknowledged..6_001).contains(&stored));

    // Then something else takes every byte.
    assert_eq!(fill(DISK_BYTES).unwrap_err().kind(), io::ErrorKind::StorageFull);
    let refused = node.run(&node.admin, &["register", "--under", D3]);
    assert!(refused.status == 3 && refused.err.contains("disk is full; this write was not stored"), "{refused:?}");
    assert!(node.get(&node.admin, "/metrics").body.contains("moid_store_writable 0"));
    assert_eq!(listed(&node), stored);
    assert!(!node.naptr(&first).is_empty());
    node.eventually_unready("disk is full");

    // No write is needed to find that there is room again, nor that there is none.
    fill(0).unwrap();
    node.eventually_ready();
    fill(DISK_BYTES).unwrap_err();
    node.eventually_unready("disk is full");
    fill(0).unwrap();
    let second = node.register("SECOND", &["--title", "积雪"]);
    assert!(node.get(&node.admin, "/metrics").body.contains("moid_store_writable 1"));
    eventually("search has caught up", || node.run(NOBODY, &["search", "积雪"]).out.contains(&second));
    assert!(node.peak_memory() < MEMORY_CAP);

    // A stop on a full disk loses nothing either.
    fill(DISK_BYTES).unwrap_err();
    node.stop();
    fill(0).unwrap();
    let node = start();
    assert_eq!(listed(&node), stored + 1);

    // A batch that is stored in part is not said to have changed nothing.
    fill(DISK_BYTES).unwrap_err();
    fill(fs::metadata(inside("filler")).unwrap().len() - (20 << 20)).unwrap();
    let error = tokio::runtime::Runtime::new().unwrap().block_on(async {
        let batches = stream::iter([vec![minting(500); 10_000]]);
        node.client(&node.admin).await.register_bulk(batches).await.unwrap().next().await.unwrap().unwrap_err()
    });
    assert!(listed(&node) > stored + 1);
    assert!(error.to_string().contains("disk is full. If this was a write, it may have been stored"), "{error}");
    node.audit();
}
