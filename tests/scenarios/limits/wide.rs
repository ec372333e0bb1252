//! Records with very many names. At these sizes, work that grows with the square outlasts the harness's patience.

use std::fs;
use std::process::Stdio;

use serde_json::{Map, Value, json};

use crate::harness::{Answer, NOBODY, Node, Process, eventually, moid, path_of, scratch};

const NAMES: usize = 50_000;

/// An object with `count` keys that start with `start`, all with one value.
fn named(start: &str, count: usize, value: Value) -> Value {
    Value::Object((0..count).map(|number| (format!("{start}{number}"), value.clone())).collect::<Map<_, _>>())
}

fn patch(node: &Node, moid: &str, body: Value) -> Answer {
    node.request(&node.admin, "PATCH", &path_of(moid), &[], &body.to_string())
}

/// The metadata after a change to it.
#[track_caller]
fn set(node: &Node, moid: &str, metadata: Value) -> Value {
    let answer = patch(node, moid, json!({"metadata": metadata}));
    assert_eq!(answer.status, 200, "{}", answer.body);
    answer.json()["metadata"].take()
}

fn width(object: &Value) -> usize {
    object.as_object().unwrap().len()
}

#[test]
#[ignore = "slow"]
fn fifty_thousand_names_are_set_changed_hidden_and_cleared() {
    let node = Node::start();
    let moid = node.register("WIDE", &["--title", "Wide"]);
    assert_eq!(width(&set(&node, &moid, named("e", NAMES, json!("x")))), NAMES + 1);
    let changed = set(&node, &moid, named("e", NAMES, json!("y")));
    assert_eq!((width(&changed), &changed["e49999"]), (NAMES + 1, &json!(["y"])));
    let public = node.get(NOBODY, &path_of(&moid)).json();
    assert_eq!((width(&public["metadata"]), public["redacted"].as_array().unwrap().len()), (1, NAMES));
    assert_eq!(set(&node, &moid, named("e", NAMES, Value::Null)), json!({"title": ["Wide"]}));
}

#[test]
#[ignore = "slow"]
fn fifty_thousand_paths_are_set_under_one_value_and_cleared_under_many() {
    let node = Node::start();
    let moid = node.register("DEEP", &[]);
    assert_eq!(width(&set(&node, &moid, named("group.e", NAMES, json!("x")))["group"][0]), NAMES);

    let values: Vec<Value> = (0..20_000).map(|number| json!({format!("e{number}"): "x", "kept": "y"})).collect();
    set(&node, &moid, json!({"group": values}));
    let cleared = set(&node, &moid, named("group.e", NAMES, Value::Null));
    assert!(cleared["group"] == json!(vec![json!({"kept": ["y"]}); 20_000]));
}

#[test]
#[ignore = "slow"]
fn two_hundred_thousand_overrides_are_refused() {
    let node = Node::start();
    let moid = node.register("CLOSED", &[]);
    let answer = patch(&node, &moid, json!({"disclosure": named("e", 200_000, json!("party"))}));
    assert!(answer.status == 413 && answer.body.contains("the limit is"), "{answer:?}");
}

#[test]
#[ignore = "slow"]
fn a_file_with_far_too_many_names_in_one_record_is_refused() {
    const MANY: usize = 200_000;
    let tags: String = (0..MANY).map(|number| format!("<e{number}>x</e{number}>")).collect();
    let files = [
        named("e", MANY, json!("x")).to_string(),
        named("contact.e", MANY, json!("x")).to_string(),
        format!(r#"<dc xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>Wide</dc:title>{tags}</dc>"#),
    ];
    let folder = scratch();
    let (file, report) = (folder.path().join("wide"), folder.path().join("report"));
    for content in files {
        fs::write(&file, content).unwrap();
        let output = fs::File::create(&report).unwrap();
        let mut command = moid();
        command.arg("convert").arg(&file).args(["--to", "json"]).stdout(Stdio::null()).stderr(output);
        let mut convert = Process(command.spawn().unwrap());
        eventually("the file is read", || convert.0.try_wait().unwrap().is_some());
        let report = fs::read_to_string(&report).unwrap();
        assert!(report.contains("the limit is 1 MiB"), "{report}");
    }
}
