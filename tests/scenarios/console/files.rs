//! A record's files and its passthrough in the editor, and the console's look-ups.

use serde_json::json;

use super::{Browser, MARKUP, keeps_text, shows};
use crate::finding::ABC;
use crate::harness::{NOBODY, Node};

#[test]
fn the_editor_keeps_sets_and_removes_files_and_passthrough() {
    let node = Node::start();
    let moid = node.register("A", &["--title=A", "--passthrough", "--digest-of", &node.file("a b.nc", "abc")]);
    let (browser, path) = (Browser::of(&node, &node.admin), format!("/console/edit/{moid}"));
    let edit = |changes: &[(&str, &str)]| browser.submit(&path, &browser.get(&path), changes);
    let stored = || ["files", "passthrough"].map(|key| node.resolve(NOBODY, &moid)[key].clone());
    let first = stored();
    assert_eq!(edit(&[("urls", "https://a.example/")]).status, 303);
    // A form that was opened before the node had these fields.
    assert_eq!(browser.post(&path, &[("version", "2"), ("urls", "https://b.example/")]).status, 303);
    shows(&edit(&[("files", "abc 3 c.nc")]), 422, "file 1: a SHA-256");
    assert_eq!(stored(), first);

    assert_eq!(edit(&[("files", &format!("{ABC} 3 {MARKUP}\r\n")), ("passthrough", "false")]).status, 303);
    assert_eq!(stored(), [json!([{"name": MARKUP, "size": 3, "sha256": ABC}]), json!(false)]);
    let pages = [format!("/console/find?sha256={ABC}"), format!("/{moid}?info"), format!("/versions/{moid}")];
    pages.iter().chain([&path]).for_each(|page| keeps_text(&browser.get(page)));
    shows(&browser.get("/console/find?sha256=abc"), 400, "NOT_A_SHA256");
    assert_eq!(edit(&[("files", "")]).status, 303);
    shows(&browser.get(&pages[0]), 200, "No record that you may see");
}
