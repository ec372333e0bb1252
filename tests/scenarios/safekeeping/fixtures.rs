//! What a release has stored opens in every later one. `tests/fixtures/make.sh` wrote the files, and the answers that
//! the nodes gave then.

use std::collections::HashSet;
use std::fs;
use std::mem::discriminant;
use std::path::PathBuf;

use moid_proto::log::{ClosedPart, OpenPart};
use prost::Message;
use serde_json::Value;

use super::backups::take_apart;
use super::restored;
use crate::harness::{NOBODY, Node, copy_folder, eventually, moid, scratch};

fn fixture(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

fn opened(name: &str) -> Node {
    let folder = scratch();
    copy_folder(&fixture(name), &folder.path().join("data"));
    Node::launch(moid(), folder, &[]).unwrap()
}

/// A later release may add members to an object, but no more.
fn still_says(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => {
            then.iter().all(|(key, then)| now.get(key).is_some_and(|now| still_says(now, then)))
        }
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| still_says(now, then))
        }
        _ => now == then,
    }
}

fn assert_answers_as_then(node: &Node, name: &str) {
    for line in fs::read_to_string(fixture(&format!("{name}.answers"))).unwrap().lines() {
        let mut fields = line.split('\t');
        let (token, question) = (fields.next().unwrap(), fields.next().unwrap());
        let then: Value = fields.map(|answer| serde_json::from_str::<Value>(answer).unwrap()).collect();
        let mut now = node.run(token, &question.split(' ').chain(["--json"]).collect::<Vec<_>>()).json();
        // A restore adds a token.
        now.retain(|it| {
            it["label"] != "admin.token" || then.as_array().unwrap().iter().any(|old| old["id"] == it["id"])
        });
        assert!(still_says(&now.clone().into(), &then), "{question}\n{then}\n{}", Value::from(now));
    }
    node.audit();
}

#[test]
fn data_folders_of_format_1_open_whole() {
    open_whole("format-1");
}

#[test]
fn data_folders_of_format_2_open_whole() {
    open_whole("format-2");
}

/// The second start is from a snapshot, which so has to hold what every kind of entry does.
fn open_whole(format: &str) {
    let [province, root] = ["province", "root"].map(|name| {
        let name = format!("{format}/{name}");
        let mut node = opened(&name);
        assert_answers_as_then(&node, &name);
        node.restart();
        assert_answers_as_then(&node, &name);
        assert!(node.path("data/log/snapshot").exists() && !node.log().contains("ignored"), "{}", node.log());
        node
    });
    province.run(&province.admin, &["register", "--moid", "1.2.156.416.CMA-AH.D3.LOST"]).refused("retired");
    province.register_own("NEW", &[]);
    assert!(root.admin(&["node", "list"]).contains("rejected"));
    eventually("the mirror answers", || root.run(NOBODY, &["resolve", "1.2.156.416.CMA-AH.D3.SURF"]).status == 0);
}

#[test]
fn backups_of_format_1_restore_whole_and_have_every_kind_of_entry() {
    let (mut open, mut closed) = (HashSet::new(), HashSet::new());
    for name in ["format-1/province", "format-1/root"] {
        let backup = fixture(&format!("{name}.backup"));
        assert_answers_as_then(&restored(backup.to_str().unwrap(), &[]), name);
        for entry in take_apart(&fs::read(backup).unwrap()).1 {
            open.extend(OpenPart::decode(entry.open).unwrap().fact.as_ref().map(discriminant));
            closed.extend(ClosedPart::decode(entry.closed).unwrap().fact.as_ref().map(discriminant));
        }
    }
    assert_eq!((open.len(), closed.len()), (7, 14));
}
