//! A record's own files, through every way of changing and copying it.

use moid_client::v1::{Description, Element, RegisterRequest, register_request::Name};
use serde_json::{Value, json};

use super::{ABC, NONE};
use crate::harness::{D3, NOBODY, Node, path_of};

fn names(record: &Value) -> Vec<&str> {
    record["files"].as_array().into_iter().flatten().map(|file| file["name"].as_str().unwrap()).collect()
}

#[test]
fn files_are_added_replaced_by_name_and_removed_and_each_finds_its_product() {
    let node = Node::start();
    let (first, second) = (node.file("气温 00.nc", "abc"), node.file("b.nc", "second"));
    let moid = node.register("HOURLY", &["--title=逐小时", "--digest-of", &first]);
    assert_eq!(node.resolve(NOBODY, &moid)["files"], json!([{"name": "气温 00.nc", "size": 3, "sha256": ABC}]));
    let page = node.get(NOBODY, &format!("/{moid}?info")).body;
    assert!(page.contains(ABC) && page.contains("气温 00.nc"), "{page}");
    let renamed = node.file("copy", "abc");
    assert_eq!(node.run(NOBODY, &["find", "--file", &renamed]).ok(), format!("{moid}\tactive\t逐小时"));

    let update = |more: &[&str]| node.run(&node.admin, &[&["update", &moid, "--json"], more].concat());
    update(&["--digest-of", &second]).ok();
    assert_eq!(update(&["--digest-of", &second]).json()[0]["outcome"], "unchanged");
    assert_eq!(names(&node.resolve(NOBODY, &moid)), ["b.nc", "气温 00.nc"]);
    let replaced = update(&["--digest-of", &node.file("气温 00.nc", "corrected")]);
    assert!(format!("{replaced:?}").contains("whose digest is now gone"), "{replaced:?}");
    let emptied = update(&["--file", &node.file("a.json", r#"{"metadata": {"title": "逐小时"}, "files": []}"#)]);
    assert!(emptied.err.contains("--clear-digests"), "{emptied:?}");
    assert_eq!(node.found(NOBODY, "sha256", ABC), NONE);
    update(&["--drop-digest=c.nc"]).refused("no file named \"c.nc\"");
    update(&["--digest-of=absent.nc"]).refused("absent.nc");
    update(&["--drop-digest=b.nc"]).ok();
    assert_eq!(names(&node.resolve(NOBODY, &moid)), ["气温 00.nc"]);
    update(&["--clear-digests"]).ok();
    assert_eq!(names(&node.resolve(NOBODY, &moid)), NONE);

    node.admin(&["revert", &moid, "--to-version=1"]);
    node.admin(&["withdraw", &moid, "--reason=superseded"]);
    assert_eq!(node.found(NOBODY, "sha256", &ABC.to_uppercase()), ["HOURLY"]);
}

#[tokio::test]
async fn files_and_passthrough_outlast_every_change_that_does_not_name_them() {
    let mut node = Node::start();
    let file = node.file("a.nc", "abc");
    let moid = node.register("A", &["--title=0", "--url=https://a.example/", "--passthrough", "--digest-of", &file]);
    let check = |node: &Node, title: &str| {
        let record = node.resolve(NOBODY, &moid);
        assert_eq!(record["metadata"]["title"][0], title);
        assert_eq!((&record["files"][0]["sha256"], &record["passthrough"]), (&json!(ABC), &json!(true)), "{title}");
    };
    let import = |name: &str, content: String, more: &[&str]| {
        node.admin(&[&["import", &node.file(name, content), "--under", D3], more].concat());
    };
    // An export as an earlier release writes it.
    let mut export = node.resolve(&node.admin, &moid);
    export.as_object_mut().unwrap().retain(|key, _| key != "files" && key != "passthrough");
    export["metadata"]["title"] = json!(["export"]);
    import("export.json", export.to_string(), &[]);
    check(&node, "export");
    node.admin(&["update", &moid, "--file", &node.file("a.json", r#"{"metadata": {"title": "file"}}"#)]);
    check(&node, "file");
    node.request(&node.admin, "PUT", &path_of(&moid), &[], r#"{"metadata": {"title": "put"}}"#);
    check(&node, "put");
    import("merged.csv", format!("moid,title\n{moid},merged\n"), &["--on-conflict=file"]);
    check(&node, "merged");
    import("replaced.csv", format!("moid,title\n{moid},replaced\n"), &["--replace"]);
    check(&node, "replaced");
    node.admin(&["bulk", D3, "--set=title=bulk"]);
    check(&node, "bulk");
    let description = Description { metadata: vec![Element::text("title", "client")], ..Default::default() };
    let (name, description) = (Some(Name::Moid(moid.clone())), Some(description));
    let request = RegisterRequest { name, description, update_existing: true, ..Default::default() };
    node.client(&node.admin).await.register(request).await.unwrap();
    node.restart();
    check(&node, "client");
}

#[test]
fn a_thousand_files_go_through_every_export_to_another_node_and_one_more_is_refused() {
    let node = Node::start();
    let file = |number: usize| json!({"name": format!("观测 {number:04}.nc"), "size": u64::MAX, "sha256": format!("{number:064}")});
    let files: Value = (0..1_000).map(file).collect();
    let moid = format!("{D3}.A");
    let record = json!({"moid": moid, "metadata": {"title": "A"}, "passthrough": true, "files": files});
    assert_eq!(node.request(&node.admin, "POST", "/api/v1/records", &[], &record.to_string()).status, 201);
    node.run(&node.admin, &["update", &moid, "--digest-of", &node.file("more", "")]).refused("may have 1000 files");
    for (format, name) in [("json", "a.json"), ("csv", "a.csv"), ("xlsx", "a.xlsx"), ("xml", "a.xml")] {
        let export = node.file(name, node.download(&node.admin, &format!("/{moid}?format={format}"), &[]));
        assert_eq!(
            node.run(&node.admin, &["import", &export, "--under", D3, "--json"]).json()[0]["outcome"],
            "unchanged",
            "{name}"
        );
        let other = Node::start();
        other.admin(&["import", &export, "--under", D3]);
        let copy = other.resolve(NOBODY, &moid);
        assert!(copy["files"] == files && copy["passthrough"] == true, "{name}");
    }
}

#[test]
fn the_api_adds_replaces_and_clears_files_and_names_a_wrong_one() {
    let node = Node::start();
    let moid = node.register("A", &["--digest-of", &node.file("a.nc", "abc")]);
    let send = |method, files: Value| {
        node.request(&node.admin, method, &path_of(&moid), &[], &json!({"files": files}).to_string())
    };
    let file = |name: &str| json!({"name": name, "size": 3, "sha256": ABC});
    assert_eq!(names(&send("PATCH", json!([file("b.nc")])).json()), ["a.nc", "b.nc"]);
    assert_eq!(names(&send("PUT", json!([file("c.nc")])).json()), ["c.nc"]);
    for (wrong, words) in [
        (json!({"name": "d", "size": 3, "sha256": "abc"}), "file 2: a SHA-256"),
        (json!({"name": "d", "size": -1, "sha256": ABC}), "file 2: its size"),
        (json!({"name": "d", "size": 3, "md5": ABC}), "file 2: it must be an object"),
        (file("a\nb"), "file 2: its name"),
    ] {
        let answer = send("PATCH", json!([file("e.nc"), wrong]));
        assert!(matches!(answer.status, 400 | 422) && answer.body.contains(words), "{answer:?}");
    }
    assert_eq!(names(&node.resolve(NOBODY, &moid)), ["c.nc"]);
    assert_eq!(names(&send("PATCH", json!([])).json()), NONE);
}

#[test]
fn a_contact_in_a_files_name_is_masked_and_a_digest_that_looks_like_one_is_not() {
    let node = Node::start();
    let (moid, digest) = (format!("{D3}.A"), format!("a13812340000{}", "f".repeat(52)));
    let record = json!({"moid": moid, "files": {"name": "值班电话13812340000.txt", "size": 1, "sha256": digest}});
    assert_eq!(node.request(&node.admin, "POST", "/api/v1/records", &[], &record.to_string()).status, 201);
    let seen = &node.look_up(NOBODY, "sha256", &digest)["records"][0];
    assert_eq!(seen["files"], json!([{"name": "值班电话138****0000.txt", "size": 1, "sha256": digest}]));
    assert_eq!(seen["redacted"], json!(["files.name"]));
    assert_eq!(names(&node.resolve(&node.admin, &moid)), ["值班电话13812340000.txt"]);
}

#[test]
fn rows_that_differ_only_in_their_files_do_not_overwrite_each_other() {
    let node = Node::start();
    let row =
        |name: &str| json!({"metadata": {"title": "逐小时"}, "files": [{"name": name, "size": 3, "sha256": ABC}]});
    let file = node.file("a.jsonl", ["1.nc", "2.nc", "2.nc", "1.nc"].map(|name| row(name).to_string()).join("\n"));
    for first in ["created", "unchanged"] {
        let lines = node.run(&node.admin, &["import", &file, "--under", D3, "--json"]).lines();
        let mut outcomes: Vec<_> =
            lines.iter().map(|it| it.get("code").unwrap_or(&it["outcome"]).as_str().unwrap()).collect();
        outcomes.sort_unstable();
        assert_eq!(outcomes, ["ROW_DIFFERS_ONLY_IN_FILES", "ROW_DIFFERS_ONLY_IN_FILES", first, "unchanged"]);
    }
}
