//! `moid bulk`.

use serde_json::{Value, json};

use super::clerk::{Clerk, Face};
use super::{PART, moids, outcomes};
use crate::harness::{D3, NOBODY, Node};

const SHEET: &str = "名称,网址,密级\n地面气温,https://old.example/a,\n高空风场,https://other.example/b,内部\n台风路径,https://old.example/c,\n";

fn bulk(clerk: &Clerk<'_>, arguments: &[&str]) -> Vec<Value> {
    clerk.node.run(&clerk.token, &[&["bulk", D3, "--json"], arguments].concat()).lines()
}

#[test]
fn urls_are_rewritten_once_after_a_plan_and_can_be_put_back() {
    let node = Node::start();
    let clerk = Clerk::of(&node, "NMIC", Face::Command);
    let (moids, theirs) =
        (moids(&clerk.import("a.csv", SHEET, &[])), node.register("X", &["--url", "https://old.example/x"]));
    let rewrite = ["--url-from", "https://old.example/", "--url-to", "https://old.example/v2/"];
    let plan = bulk(&clerk, &[&rewrite[..], &["--dry-run"]].concat());
    let change = json!([{"element": "urls", "old": ["https://old.example/a"], "new": ["https://old.example/v2/a"]}]);
    assert_eq!((&plan[0]["changes"], &clerk.sees(&moids[0])["version"]), (&change, &json!(1)));
    let done = bulk(&clerk, &rewrite);
    assert_eq!([outcomes(&plan), outcomes(&done)], [["updated", "unchanged", "updated"]; 2]);
    let again = node.run(&clerk.token, &[&["bulk", D3], &rewrite[..]].concat());
    assert!(again.out.contains("0 updated, 3 unchanged") && again.err.contains("1 more records match"), "{again:?}");
    assert_eq!(clerk.sees(&theirs)["urls"][0], "https://old.example/x");

    // The sheet still has the old links, and has not changed them.
    assert_eq!(outcomes(&clerk.import("a.csv", SHEET, &[])), ["unchanged"; 3]);
    clerk.run(&["batch", "undo", done[0]["batch"].as_str().unwrap()]);
    assert_eq!(clerk.sees(&moids[2])["urls"][0], "https://old.example/c");
}

#[test]
fn a_search_chooses_the_records_to_set_transfer_or_withdraw() {
    let node = Node::start();
    let clerk = Clerk::of(&node, "NMIC", Face::Command);
    node.member("NCC");
    let all = moids(&clerk.import("a.csv", SHEET, &[]));
    assert_eq!(moids(&bulk(&clerk, &["气温", "--set", "主题=温度", "--set", "主题=地面"])), all[..1]);
    assert_eq!(clerk.sees(&all[0])["metadata"]["subject"], json!(["温度", "地面"]));
    assert_eq!(bulk(&clerk, &["--profile", "seismic", "--level", "secret"]), [] as [Value; 0]);
    assert_eq!(moids(&bulk(&clerk, &["台风", "--withdraw", "--reason", "已停用"])), all[2..]);
    assert_eq!(node.resolve(NOBODY, &all[2])["reason"], "已停用");
    node.run(&clerk.token, &["bulk", D3, "--transfer", "NOBODY"]).refused("UNKNOWN_ORGANISATION");
    assert_eq!(moids(&bulk(&clerk, &["--transfer", "NCC"])), all[..2]);
    assert_eq!(node.resolve(NOBODY, &all[0])["owner"], "NCC");
    assert_eq!(node.run(&clerk.token, &["bulk", D3]).status, 2);
    node.run(NOBODY, &["bulk", D3, "--level", "secret"]).refused("TOKEN_NEEDED");
}

#[test]
fn a_level_reaches_heirs_and_opens_no_secret_unasked() {
    let node = Node::start();
    node.admin(&["profile", "add", &node.file("part.toml", PART)]);
    let clerk = Clerk::administrator(&node, Face::Command);
    clerk.import(
        "a.csv",
        format!("moid,title,whole\n{D3}.A,a,\n{D3}.B,b,{D3}.A\n{D3}.C,c,{D3}.B\n"),
        &["--profile", "part"],
    );
    let (plan, raised) = (bulk(&clerk, &["--level", "secret", "--dry-run"]), bulk(&clerk, &["--level", "secret"]));
    assert_eq!(outcomes(&plan), outcomes(&raised));
    assert_eq!(outcomes(&bulk(&clerk, &["--level", "public"]))[0], "LEVEL_WOULD_FALL");
    assert_eq!(node.run(NOBODY, &["list", D3]).ok(), "");
    clerk.run(&["batch", "undo", raised[0]["batch"].as_str().unwrap()]);
    assert_eq!(node.resolve(NOBODY, &format!("{D3}.C"))["level"], "public");
}

#[test]
fn a_plan_ends_though_records_are_each_others_parents() {
    let node = Node::start();
    node.admin(&["profile", "add", &node.file("part.toml", PART)]);
    let clerk = Clerk::administrator(&node, Face::Command);
    clerk.import("a.csv", format!("moid,title,whole\n{D3}.A,a,\n{D3}.B,b,{D3}.A\n"), &["--profile", "part"]);
    clerk.run(&["update", &format!("{D3}.A"), "--set", &format!("whole={D3}.B")]);
    assert_eq!(outcomes(&bulk(&clerk, &["--level", "internal", "--dry-run"])), ["updated", "unchanged"]);
}

#[test]
fn a_slip_of_the_keyboard_shows_in_the_plan() {
    let node = Node::start();
    let clerk = Clerk::administrator(&node, Face::Command);
    clerk.import("a.csv", "title,url\na,http://old.example/1\nb,http://old.example.cn/2\n", &[]);
    assert!(bulk(&clerk, &["--set", "titel=x", "--dry-run"])[0]["warnings"][0].as_str().unwrap().contains("spelling"));
    assert_eq!(outcomes(&bulk(&clerk, &["--set", "date=2021-13-45"])), ["INVALID_RECORD"; 2]);
    let rewritten = bulk(&clerk, &["--url-from", "http://old.example", "--url-to", "https://new.example/v2"]);
    assert_eq!(outcomes(&rewritten), ["updated", "unchanged"]);
}
