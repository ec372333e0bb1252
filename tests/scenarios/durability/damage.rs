//! What is derived from the log may be lost at any time. Damage to the log itself is named, and never served.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use tempfile::TempDir;

use crate::federation::root;
use crate::harness::{D3, NOBODY, Node, copy_folder, eventually, files_under, moid, scratch};

pub(crate) const SEGMENT: &str = "log/segments/00000000000000000001.log";

/// A stopped node with the records `a0` to `a149` and `b0` to `b149`, whose snapshot and sled have them all.
pub(crate) fn stopped_node() -> Node {
    let mut node = Node::start();
    for half in ["a", "b"] {
        node.restart();
        let rows: String =
            (0..150).map(|row| format!("{D3}.{half}{row},{half}{row} {}\n", "气温".repeat(50))).collect();
        node.admin(&["import", &node.file("rows.csv", format!("moid,title\n{rows}")), "--under", D3]);
    }
    await_sled(&node);
    node.stop();
    node
}

fn await_sled(node: &Node) {
    let fed = format!("moid_metadata_position{{log=\"CMA\"}} {}\n", node.metric("moid_log_position"));
    eventually("sled has been fed", || node.get(&node.admin, "/metrics").body.contains(&fed));
}

/// A copy of the node's folder after `damage`.
pub(crate) fn damaged(node: &Node, damage: impl FnOnce(&Path)) -> Arc<TempDir> {
    let copy = scratch();
    copy_folder(&node.path("data"), &copy.path().join("data"));
    damage(&copy.path().join("data"));
    copy
}

pub(crate) fn rewrite(file: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(file).unwrap();
    change(&mut bytes);
    fs::write(file, bytes).unwrap();
}

/// Changes one bit wherever the file has this text.
pub(crate) fn flip(file: &Path, text: &str) {
    rewrite(file, |bytes| {
        let places: Vec<usize> = (0..bytes.len()).filter(|at| bytes[*at..].starts_with(text.as_bytes())).collect();
        assert!(!places.is_empty(), "{} lacks {text}", file.display());
        places.into_iter().for_each(|place| bytes[place] ^= 1);
    });
}

pub(crate) fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    files_under(folder).into_iter().map(|file| (file.clone(), fs::read(file).unwrap())).collect()
}

/// The message of a start that must fail, and change no file.
pub(crate) fn refusal(folder: Arc<TempDir>) -> String {
    let before = contents(&folder.path().join("data"));
    let message = Node::launch(moid(), Arc::clone(&folder), &[]).err().expect("it must not start");
    assert!(message.starts_with("exit status: 1") && message.contains("backup"), "{message}");
    assert!(contents(&folder.path().join("data")) == before, "a start that failed changed a file: {message}");
    message
}

#[test]
fn without_a_sound_snapshot_or_sled_the_node_answers_as_before() {
    let mut node = stopped_node();
    let answers = |node: &Node| node.admin(&["list", D3, "--json"]);
    node.start_again();
    let (before, covered) = (answers(&node), node.metric("moid_log_position"));
    eventually("the start has used the snapshot", || {
        node.get(&node.admin, "/metrics").body.contains(&format!("moid_snapshot_position{{log=\"CMA\"}} {covered}\n"))
    });
    await_sled(&node);
    assert!(answers(&node) == before && !node.log().contains("built again"), "{}", node.log());
    node.stop();

    let mut random = StdRng::seed_from_u64(4);
    let foreign = stopped_node();
    let harms: [&mut dyn FnMut(&Path); 5] = [
        &mut |file| fs::remove_file(file).unwrap(),
        &mut |file| rewrite(file, |bytes| bytes.truncate(bytes.len() / 2)),
        &mut |file| rewrite(file, |bytes| random.fill_bytes(bytes)),
        &mut |file| rewrite(file, |bytes| bytes.iter_mut().step_by(997).for_each(|byte| *byte ^= 1)),
        &mut |file| drop(fs::copy(foreign.path("data").join(file.strip_prefix(node.path("data")).unwrap()), file)),
    ];
    let files = ["snapshot", "metadata/db", "metadata.seal"].map(|name| node.path("data/log").join(name));
    for (harm, file) in (0..harms.len()).flat_map(|harm| files.iter().map(move |file| (harm, file))) {
        harms[harm](file);
        let mut again = Node::launch(moid(), Arc::clone(&node.folder), &["--cache-mib", "1"]).unwrap();
        await_sled(&again);
        assert!(answers(&again) == before, "harm {harm} to {}", file.display());
        assert_eq!(again.log().contains("built again"), !file.ends_with("snapshot"), "{}", again.log());
        again.stop();
    }
    fs::remove_dir_all(node.path("data/log/metadata")).unwrap();
    node.start_again();
    assert!(answers(&node) == before);
}

#[test]
fn rot_in_sled_that_leaves_no_trace_is_not_served() {
    let mut node = stopped_node();
    let file = node.path("data/log/metadata/db");
    let modified = fs::metadata(&file).unwrap().modified().unwrap();
    flip(&file, "a77 气");
    fs::File::options().write(true).open(&file).unwrap().set_modified(modified).unwrap();
    node.start_again();
    await_sled(&node);
    assert_eq!(node.admin(&["list", D3]).matches(&format!(" {}", "气温".repeat(50))).count(), 300);
    assert!(node.admin(&["resolve", &format!("{D3}.A77")]).contains("a77 气"));
}

#[test]
fn a_bad_entry_raises_the_alarm_behind_a_snapshot_and_is_refused_without_one() {
    let node = stopped_node();
    let folder = damaged(&node, |data| flip(&data.join(SEGMENT), "a77 气"));
    let mut opened = Node::launch(moid(), Arc::clone(&folder), &[]).unwrap();
    eventually("the check finds it", || {
        opened.get(NOBODY, "/metrics").body.contains("moid_log_damaged{log=\"CMA\"} 1")
    });
    let entry = opened.log().split("it is damaged: ").nth(1).unwrap().split(" is ").next().unwrap().to_owned();
    assert_eq!(opened.run(NOBODY, &["resolve", &format!("{D3}.A77")]).status, 3);
    opened.admin(&["resolve", &format!("{D3}.A76"), &format!("{D3}.A78")]);
    opened.run(&opened.admin, &["audit"]).refused(&entry);
    opened.stop();

    fs::remove_file(opened.path("data/log/snapshot")).unwrap();
    let message = refusal(folder);
    assert!(message.contains(&entry) && message.contains("moid repair"), "{message}");
}

#[test]
fn a_cut_off_or_missing_file_is_refused() {
    let node = stopped_node();
    refusal(damaged(&node, |data| flip(&data.join(SEGMENT), "b149 气")));
    for length in [0, 200_000] {
        refusal(damaged(&node, |data| rewrite(&data.join(SEGMENT), |bytes| bytes.truncate(length))));
    }
    for length in [0, 20] {
        refusal(damaged(&node, |data| rewrite(&data.join("log/position"), |bytes| bytes.truncate(length))));
    }
    for name in [SEGMENT, "log/position", "node.key"] {
        refusal(damaged(&node, |data| fs::remove_file(data.join(name)).unwrap()));
    }
    for name in ["log/segments", "log"] {
        refusal(damaged(&node, |data| fs::remove_dir_all(data.join(name)).unwrap()));
    }
    refusal(damaged(&node, |data| {
        fs::remove_dir_all(data.join("log/segments")).unwrap();
        fs::remove_file(data.join("log/position")).unwrap();
    }));
}

#[test]
fn a_damaged_mirror_is_fetched_again() {
    let mut root = root();
    let province = root.province("CMA-AH");
    let record = province.register_own("RAIN", &["--title", "降水日值"]);
    province.register_own("LATER", &[]);
    root.await_mirror_of(&province);
    root.stop();
    let files = files_under(&root.path("data/mirrors"));
    let segment = files.iter().find(|file| file.extension() == Some("log".as_ref())).unwrap();
    flip(segment, "降水日值");
    root.start_again();
    eventually("the mirror is made anew", || !segment.exists());
    root.await_mirror_of(&province);
    assert_eq!(root.resolve(NOBODY, &record)["metadata"]["title"][0], "降水日值");
}
