//! Uploading a file: the check, the import, and the bounds.

use serde_json::json;

use super::{Browser, MARKUP, between, keeps_text, shows};
use crate::harness::{D3, Node};

#[test]
fn nothing_is_registered_until_the_check_that_was_seen_is_confirmed() {
    let node = Node::start();
    let token = node.member("NMIC");
    let (browser, markup) = (Browser::of(&node, &token), MARKUP.replace('"', "\"\""));
    let rows: String = (0..600).map(|row| format!("站点{row},,值班{row}\n")).collect();
    let csv = format!("名称,网址,\"{markup}\"\n=1+1,https://example.org/a,甲\n\"{markup}\",javascript:1,乙\n{rows}");
    let uploaded = browser.upload(D3, "<i id=x>.csv", &csv);
    let (path, checked) = (uploaded.header("location"), browser.follow(&uploaded));
    shows(&checked, 200, "<dt>to create</dt><dd>601</dd>");
    assert!(between(&checked.body, "id=\"faults\"", "</section>").contains("line 3"));
    keeps_text(&checked);
    keeps_text(&browser.get("/console/uploads"));

    let remapped = browser.follow(&browser.submit(path, &checked, &[("map.2", "contact.name"), ("do", "confirm")]));
    shows(&remapped, 200, "id=\"checked\"");
    assert_eq!(node.admin(&["list", D3]), "");
    for _ in 0..2 {
        shows(
            &browser.follow(&browser.submit(path, &remapped, &[("do", "confirm")])),
            200,
            "<dt>created</dt><dd>601</dd>",
        );
    }
    let result = browser.get(&format!("{path}/result?format=csv")).body;
    assert_eq!(result.lines().count(), 603);
    let moid = between(&result, "line 2,,'=1+1,created,", ",");
    assert_eq!(node.resolve(&token, moid)["metadata"], json!({"title": ["=1+1"], "contact": [{"name": ["甲"]}]}));
    assert!(browser.get(&format!("{path}/result?format=xlsx")).body.starts_with("PK"));
    shows(&browser.get(&format!("{path}/result")), 200, &format!("\n'=1+1,https://example.org/a,甲,{moid},created,"));

    // The command finds the console's records again.
    let (file, map) = (node.file("a.csv", &csv), format!("{MARKUP}=contact.name"));
    let again = node.run(&token, &["import", &file, "--under", D3, "--map", &map]);
    assert!(again.out.contains("0 created, 0 updated, 601 unchanged"), "{again:?}");
}

#[test]
fn headings_that_nobody_knows_can_be_mapped_and_known_ones_closed() {
    let node = Node::start();
    let browser = Browser::of(&node, &node.admin);
    let uploaded = browser.upload(D3, "a.csv", "甲,乙\n气温,007\n");
    let (path, stopped) = (uploaded.header("location"), browser.follow(&uploaded));
    assert!(stopped.body.contains("id=\"stopped\"") && !stopped.body.contains("value=\"confirm\""));
    let checked =
        browser.follow(&browser.submit(path, &stopped, &[("map.0", "title"), ("id_column", "1"), ("do", "check")]));
    browser.follow(&browser.submit(path, &checked, &[("do", "confirm")]));
    shows(&browser.get(&format!("{path}/result?format=csv")), 200, "line 2,007,气温,created,");

    // Closing a column afterwards closes it in the record that the first upload made.
    let (under, csv) = (format!("{D3}.B"), "名称,说明,密级\n雨量,mark-note,公开\n");
    let send = |changes: &[(&str, &str)]| {
        let uploaded = browser.upload(&under, "b.csv", csv);
        let (path, fields) = (uploaded.header("location"), |act| [changes, &[("do", act)]].concat());
        let checked = browser.follow(&browser.submit(path, &browser.follow(&uploaded), &fields("check")));
        if checked.body.contains("value=\"confirm\"") {
            browser.follow(&browser.submit(path, &checked, &fields("confirm")))
        } else {
            checked
        }
    };
    let listed = |token: &str| node.run(token, &["list", &under, "--json"]).ok();
    send(&[]);
    assert!(listed("").contains("mark-note"));
    send(&[("map.1", "-")]);
    assert!(listed(&node.admin).lines().count() == 1 && listed(&node.admin).contains("mark-note"));
    assert!(!listed("").contains("mark-note"));
    assert!(send(&[("map.2", "-")]).body.contains("cannot be closed"));
}

#[test]
fn a_record_may_come_before_its_parent() {
    let node = Node::start();
    node.admin(&["profile", "add", &node.file("part.toml", crate::batches::PART)]);
    let browser = Browser::of(&node, &node.admin);
    let csv = format!(
        "moid,moid:profile,title,whole\n{D3}.C,part,c,{D3}.B\n{D3}.B,part,b,{D3}.A\n{D3}.A,part,a,\n{D3}.D,part,d,{D3}.X\n"
    );
    let uploaded = browser.upload(D3, "a.csv", &csv);
    let checked = browser.follow(&uploaded);
    shows(&checked, 200, "<dt>to create</dt><dd>3</dd>");
    let finished = browser.follow(&browser.submit(uploaded.header("location"), &checked, &[("do", "confirm")]));
    shows(&finished, 200, "<dt>created</dt><dd>3</dd>");
    assert!(between(&finished.body, "id=\"faults\"", "</section>").contains("D3.X"));
}

#[test]
fn uploads_are_private_and_bounded() {
    let node = Node::start();
    let browser = Browser::of(&node, &node.member("NMIC"));
    let colleague = Browser::of(&node, &node.admin(&["token", "create", "--org", "NMIC"]));
    let small = |browser: &Browser| browser.upload(D3, "mark-file.csv", "title\na\n");
    shows(&small(&colleague), 403, "only reads");
    shows(&browser.upload(D3, "large.csv", "a".repeat((32 << 20) + 1)), 413, "32 MiB");

    let uploaded = small(&browser);
    let (path, checked) = (uploaded.header("location"), browser.follow(&uploaded));
    for other in [&colleague, &Browser::of(&node, &node.admin)] {
        let confirmed = other.post(path, &[("under", D3), ("do", "confirm")]);
        assert_eq!([other.get(path).status, other.get(&format!("{path}/result")).status, confirmed.status], [404; 3]);
        assert!(!other.get("/console/uploads").body.contains("mark-file"));
    }
    (1..8).for_each(|_| assert_eq!(small(&browser).status, 303));
    shows(&small(&browser), 429, "discard one");
    browser.follow(&browser.submit(path, &checked, &[("do", "discard")]));
    assert_eq!([browser.get(path).status, small(&browser).status], [404, 303]);
}
