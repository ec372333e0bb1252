//! `moid batch` and `moid revert`.

use futures_util::StreamExt;
use moid_client::v1::WatchRequest;
use serde_json::{Value, json};

use super::clerk::{Clerk, Face};
use super::{moids, outcomes};
use crate::harness::{D3, NOBODY, Node, path_of};

fn undo(clerk: &Clerk<'_>, batch: &[Value], more: &[&str]) -> Vec<Value> {
    let id = batch[0]["batch"].as_str().unwrap();
    clerk.node.run(&clerk.token, &[&["batch", "undo", id, "--json"], more].concat()).lines()
}

#[test]
fn undoing_restores_withdraws_and_reports_what_was_edited_since() {
    let mut node = Node::start();
    let clerk = Clerk::of(&node, "NMIC", Face::Command);
    clerk.import("a.csv", "id,title,subject\n1,a,x\n2,b,x\n", &["--id-column", "id"]);
    let wrong = "id,title,subject\n1,a,y\n2,b,y\n3,mark-private,y\n";
    let (batch, token) = (clerk.import("b.csv", wrong, &[]), clerk.token);
    node.restart();
    let (clerk, moids) = (Clerk { node: &node, token, face: Face::Command }, moids(&batch));
    clerk.run(&["update", &moids[1], "--set", "rights=later"]);
    let expected = ["updated", "updated", "EDITED_SINCE_BATCH"];
    assert_eq!(outcomes(&undo(&clerk, &batch, &["--dry-run"])), expected);
    assert_eq!(outcomes(&undo(&clerk, &batch, &[])), expected);
    assert_eq!(outcomes(&undo(&clerk, &batch, &[])), ["unchanged", "unchanged", "EDITED_SINCE_BATCH"]);
    assert_eq!([0, 1].map(|row| clerk.sees(&moids[row])["metadata"]["subject"][0].clone()), ["x", "y"]);

    assert_eq!(node.resolve(NOBODY, &moids[2])["state"], "withdrawn");
    for arguments in [&["history", &moids[2]][..], &["resolve", &moids[2], "--version", "1"], &["search", "mark"]] {
        assert!(!node.run(NOBODY, arguments).out.contains("mark-private"));
    }
    assert!(!node.get(NOBODY, &path_of(&moids[2])).body.contains("mark-private"));

    let listed = node.run(&clerk.token, &["batch", "list", "--json"]).json();
    let brief = |batch: &Value| json!([batch["kind"], batch["created"], batch["changed"], batch["undone_by"]]);
    let expected =
        [json!(["undo", 0, 2, null]), json!(["import", 1, 2, listed[0]["id"]]), json!(["import", 2, 0, null])];
    assert_eq!(
        (listed.iter().map(brief).collect::<Vec<_>>(), &listed[1]["source"]),
        (expected.to_vec(), &json!("b.csv"))
    );
    let stranger = node.member("NCC");
    assert_eq!(node.run(&stranger, &["batch", "list", "--json"]).ok(), "");
    node.run(&stranger, &["batch", "undo", batch[0]["batch"].as_str().unwrap()]).refused("BATCH_NOT_FOUND");

    // The same file is then as new as it was.
    let again = clerk.import("b.csv", wrong, &[]);
    assert_eq!(outcomes(&again), ["updated", "unchanged", "created"]);
    assert_ne!(again[2]["moid"], moids[2]);
}

#[tokio::test]
async fn a_name_whose_batch_was_undone_can_be_used_again_without_its_old_text() {
    let node = Node::start();
    let (clerk, moid) = (Clerk::of(&node, "NMIC", Face::Command), format!("{D3}.A"));
    let batch = clerk.import("a.csv", format!("moid,title\n{moid},mark-private\n"), &[]);
    undo(&clerk, &batch, &[]);
    let sheet = format!("moid,title\n{moid},right\n");
    assert_eq!(outcomes(&Clerk::of(&node, "NCC", Face::Command).import("a.csv", &sheet, &[])), ["NOT_OWNER"]);
    assert_eq!(outcomes(&clerk.import("a.csv", &sheet, &[])), ["created"]);
    let public = node.run(NOBODY, &["history", &moid]).ok();
    assert!(public.contains("right") && !public.contains("mark-private"), "{public}");
    assert!(clerk.run(&["history", &moid]).contains("mark-private"));
    let changes = node.client(NOBODY).await.watch(WatchRequest { prefix: D3.into(), after: Some(0) }).await.unwrap();
    let mut records = std::pin::pin!(changes.filter_map(async |change| change.unwrap().record));
    assert_eq!(records.next().await.unwrap().title(), Some("right"));
}

#[test]
fn an_undo_can_be_undone_and_keeps_a_level_that_a_file_raised() {
    let node = Node::start();
    let clerk = Clerk::administrator(&node, Face::Command);
    let first = clerk.import("a.csv", "id,title,level\n1,a,\n", &["--id-column", "id"]);
    let moid = &moids(&first)[0];
    undo(&clerk, &undo(&clerk, &first, &[]), &[]);
    assert_eq!(node.resolve(NOBODY, moid)["metadata"]["title"][0], "a");

    let raised = clerk.import("a.csv", "id,title,level\n1,a2,secret\n", &["--id-column", "id"]);
    assert!(undo(&clerk, &raised, &[])[0]["warnings"][0].as_str().unwrap().contains("--allow-lower"));
    assert_eq!(json!([clerk.sees(moid)["level"], clerk.sees(moid)["metadata"]["title"]]), json!(["secret", ["a"]]));
    assert_eq!(outcomes(&undo(&clerk, &raised, &["--allow-lower"])), ["updated"]);
    assert_eq!(node.resolve(NOBODY, moid)["level"], "public");
}

#[test]
fn one_record_goes_back_and_a_tombstone_is_corrected() {
    let node = Node::start();
    let moid = node.register("A", &["--title", "first", "--url", "https://a.example/1"]);
    node.admin(&[
        "update",
        &moid,
        "--title",
        "second",
        "--url",
        "",
        "--level",
        "internal",
        "--disclose",
        "title=owner",
    ]);
    node.run(&node.admin, &["revert", &moid, "--to-version", "7"]).refused("VERSION_NOT_FOUND");
    node.run(&node.admin, &["revert", &moid, "--to-version", "1", "--if-version", "1"]).refused("STALE_VERSION");
    node.admin(&["revert", &moid, "--to-version", "1"]);
    let record = node.resolve(&node.admin, &moid);
    let expected = json!([3, ["first"], ["https://a.example/1"], "internal", {"title": "owner"}]);
    assert_eq!(
        json!([record["version"], record["metadata"]["title"], record["urls"], record["level"], record["disclosure"]]),
        expected
    );
    node.admin(&["revert", &moid, "--to-version", "1", "--allow-lower"]);

    node.admin(&["withdraw", &moid, "--reason", "ended"]);
    node.admin(&["update", &moid, "--title", "corrected"]);
    let tombstone = node.resolve(NOBODY, &moid);
    assert_eq!(json!([tombstone["state"], tombstone["metadata"]["title"]]), json!(["withdrawn", ["corrected"]]));
}

#[test]
fn an_undone_secret_does_not_come_back_public() {
    let node = Node::start();
    let clerk = Clerk::administrator(&node, Face::Command);
    let batch = clerk.import("a.csv", "名称,密级\n甲,秘密\n", &[]);
    let moid = &moids(&undo(&clerk, &batch, &[]))[0];
    assert_eq!(outcomes(&clerk.import("b.csv", format!("moid,url\n{moid},https://a.example/\n"), &[])), ["skipped"]);
    assert_eq!(outcomes(&clerk.import("c.csv", format!("moid,名称\n{moid},甲\n"), &[])), ["LEVEL_WOULD_FALL"]);
}

#[test]
fn an_administrators_batch_is_for_administrators_and_a_withdrawal_by_a_row_can_be_undone() {
    let node = Node::start();
    let clerk = Clerk::administrator(&node, Face::Command);
    let moid = node.register("A", &["--title", "a", "--url", "https://a.example/1"]);
    let batch = clerk.import("a.csv", format!("moid,url,moid:state\n{moid},https://a.example/2,withdrawn\n"), &[]);
    let colleague = node.admin(&["token", "create", "--org", "CMA"]);
    assert_eq!(node.run(&colleague, &["batch", "list", "--json"]).ok(), "");
    assert_eq!(
        (&clerk.sees(&moid)["state"], outcomes(&undo(&clerk, &batch, &[]))),
        (&json!("withdrawn"), vec!["updated"])
    );
    assert_eq!(node.resolve(NOBODY, &moid)["urls"], json!(["https://a.example/1"]));
}
