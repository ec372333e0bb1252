//! The rules of the merge, the plan, and what other clients and a revoked token may do.

use std::io::Write;
use std::process::Stdio;

use moid_client::v1::register_request::Name;
use moid_client::v1::{Description, Disclosure, Element, Level, Override, RegisterRequest};
use serde_json::json;

use super::clerk::{Clerk, Face};
use super::{PART, count, moids, outcomes};
use crate::harness::{D3, NOBODY, Node, eventually};

const BY_ID: [&str; 2] = ["--id-column", "id"];

#[test]
fn an_empty_cell_clears_only_what_its_source_gave() {
    let mut node = Node::start();
    let clerk = Clerk::administrator(&node, Face::Command);
    let moid = &moids(&clerk.import("a.csv", "id,title,subject,rights\n1,t,s,\n", &BY_ID))[0];
    clerk.run(&["update", moid, "--set", "rights=by hand"]);
    assert_eq!(outcomes(&clerk.import("b.csv", format!("moid,title,subject\n{moid},,\n"), &[])), ["unchanged"]);
    node.restart();
    let clerk = Clerk::administrator(&node, Face::Command);
    assert_eq!(outcomes(&clerk.import("a.csv", "id,title,subject,rights\n1,t,,\n", &[])), ["updated"]);
    assert_eq!(clerk.sees(moid)["metadata"], json!({"title": ["t"], "rights": ["by hand"], "id": ["1"]}));

    // A column that goes says nothing, and one that comes meets what was entered by hand.
    assert_eq!(outcomes(&clerk.import("a.csv", "id,subject\n1,new\n", &[])), ["updated"]);
    assert_eq!(outcomes(&clerk.import("a.csv", "id,rights,type\n1,by file,x\n", &[])), ["ROW_CONFLICTS"]);
    assert_eq!(clerk.sees(moid)["metadata"]["title"], json!(["t"]));
}

#[test]
fn a_conflict_is_settled_for_either_side_and_then_stays_settled() {
    let node = Node::start();
    let clerk = Clerk::administrator(&node, Face::Command);
    let moids = moids(&clerk.import("a.csv", "id,title,subject\n1,a,x\n2,b,x\n", &BY_ID));
    moids.iter().for_each(|moid| drop(clerk.run(&["update", moid, "--set", "subject=record"])));
    let lines = clerk.import("a.csv", "id,title,subject\n1,a,file\n2,b,file\n", &[]);
    assert_eq!(lines[0]["changes"], json!([{"element": "subject", "old": ["record"], "new": ["file"]}]));
    assert_eq!(
        outcomes(&clerk.import("a.csv", "id,title,subject\n1,a,file\n", &["--on-conflict", "file"])),
        ["updated"]
    );
    assert_eq!(
        outcomes(&clerk.import("a.csv", "id,title,subject\n2,b,file\n", &["--on-conflict", "record"])),
        ["unchanged"]
    );
    assert_eq!(outcomes(&clerk.import("a.csv", "id,title,subject\n1,a,file\n2,b,file\n", &[])), ["unchanged"; 2]);
    let subjects: Vec<_> = moids.iter().map(|moid| clerk.sees(moid)["metadata"]["subject"][0].clone()).collect();
    assert_eq!(subjects, ["file", "record"]);
}

#[test]
fn two_copies_of_one_export_do_not_undo_each_other() {
    let node = Node::start();
    let one = Clerk::of(&node, "NMIC", Face::Command);
    let other = Clerk { token: node.admin(&["token", "create", "--org", "NMIC", "--write", D3]), ..one };
    let moid = &moids(&one.import("a.csv", "title,subject,contact.name,contact[2].name\n名0,S0,甲,乙\n", &[]))[0];
    let export = String::from_utf8(one.export("csv")).unwrap();
    assert_eq!(outcomes(&one.import("1.csv", export.replace("名0", "名1"), &[])), ["updated"]);
    assert_eq!(outcomes(&other.import("1.csv", export.replace("S0", "S2").replace('甲', ""), &[])), ["updated"]);
    assert_eq!(outcomes(&other.import("1.csv", export.replace("名0", "名2"), &[])), ["ROW_CONFLICTS"]);
    assert_eq!(outcomes(&one.import("1.csv", export.replace("名0", "名3"), &[])), ["updated"]);
    assert_eq!(one.sees(moid)["metadata"], json!({"title": ["名3"], "subject": ["S2"], "contact": [{"name": ["乙"]}]}));
}

#[test]
fn a_sheet_for_the_second_contact_leaves_the_first() {
    let node = Node::start();
    let clerk = Clerk::administrator(&node, Face::Command);
    let moid = &moids(&clerk.import("a.csv", "title@zh,contact.phone,contact[2].phone\n气温,111,222\n", &[]))[0];
    assert_eq!(
        outcomes(&clerk.import("b.csv", format!("moid,名称,contact[2].phone\n{moid},气压,333\n"), &[])),
        ["updated"]
    );
    let expected =
        json!({"title": [{"@value": "气压", "@language": "zh"}], "contact": [{"phone": ["111"]}, {"phone": ["333"]}]});
    assert_eq!(clerk.sees(moid)["metadata"], expected);
}

#[test]
fn a_dry_run_shows_old_and_new_values_and_stores_nothing() {
    let node = Node::start();
    let clerk = Clerk::administrator(&node, Face::Command);
    let first = clerk.import("a.csv", "id,名称,网址\n1,气温,https://a.example/1\n", &BY_ID);
    let batches = node.admin(&["batch", "list", "--json"]);
    let file = node.file("a.csv", "id,名称,网址,密级\n1,气温,https://b.example/1,内部\n");
    let planned = node.run(&node.admin, &["import", &file, "--under", D3, "--dry-run", "--json"]).json().remove(0);
    let changes = planned["changes"].as_array().unwrap();
    assert!(
        changes.contains(&json!({"element": "urls", "old": ["https://a.example/1"], "new": ["https://b.example/1"]}))
    );
    assert!(changes.contains(&json!({"element": "level", "old": ["public"], "new": ["internal"]})));
    assert!(planned["batch"].is_null() && batches.contains(first[0]["batch"].as_str().unwrap()));
    let told = node.admin(&["import", &file, "--under", D3, "--dry-run", "--lang", "zh"]);
    assert!(
        told.contains("级别：公开 → 内部") && told.contains("访问地址：https://a.example/1 → https://b.example/1"),
        "{told}"
    );
    assert_eq!(node.admin(&["batch", "list", "--json"]), batches);
}

#[test]
fn namesakes_with_different_ids_are_different_objects() {
    let node = Node::start();
    let clerk = Clerk::administrator(&node, Face::Command);
    clerk.import("a.csv", "id,名称\n54511,朝阳\n", &BY_ID);
    assert_eq!(outcomes(&clerk.import("b.csv", "id,名称\n54324,朝阳\n54433,朝阳\n", &[])), ["created"; 2]);
    assert_eq!(outcomes(&clerk.import("c.csv", "站号,名称\n1,朝阳\n", &["--id-column", "站号"])), ["ROW_LIKE_RECORD"]);
}

#[test]
fn the_result_sheet_can_be_edited_and_imported() {
    let node = Node::start();
    let clerk = Clerk::administrator(&node, Face::Command);
    let result = node.path("result.csv");
    let lines = clerk.import("a.csv", "名称,说明\n地面汽温,甲\n,乙\n", &["--result", result.to_str().unwrap()]);
    let (moid, sheet) = (lines[0]["moid"].as_str().unwrap(), std::fs::read_to_string(result).unwrap());
    assert!(sheet.contains(&format!("地面汽温,甲,{moid},created")) && sheet.contains("neither a title"), "{sheet}");
    clerk.run(&["update", moid, "--set", "description=改过"]);
    assert_eq!(outcomes(&clerk.import("r.csv", sheet.replace("汽温", "气温"), &[])), ["updated", "ROW_UNTITLED"]);
    assert_eq!(clerk.sees(moid)["metadata"], json!({"title": ["地面气温"], "description": ["改过"]}));
    assert_eq!(outcomes(&clerk.import("a.csv", "名称,说明\n地面汽温,甲\n", &[])), ["unchanged"]);
}

#[tokio::test]
async fn a_client_that_replaces_records_lowers_nothing_unasked_and_its_records_can_be_merged() {
    let node = Node::start();
    let client = node.client(&node.admin).await;
    let request = |subject: &str, level: Level, phone: Disclosure| RegisterRequest {
        name: Some(Name::Under(D3.into())),
        import_key: "id:1".into(),
        update_existing: true,
        description: Some(Description {
            level: level.into(),
            metadata: vec![Element::text("title", "t"), Element::text("subject", subject), Element::text("id", "1")],
            overrides: vec![Override { element: "contact.phone".into(), disclosure: phone.into() }],
            ..Description::default()
        }),
        ..RegisterRequest::default()
    };
    let moid = client.register(request("a", Level::Internal, Disclosure::Owner)).await.unwrap().moid;
    let lower = request("b", Level::Public, Disclosure::Owner);
    assert_eq!(client.register(lower.clone()).await.unwrap_err().code(), "LEVEL_WOULD_FALL");
    let looser = request("b", Level::Internal, Disclosure::Party);
    assert_eq!(client.register(looser).await.unwrap_err().code(), "ELEMENT_WOULD_OPEN");
    assert_eq!(client.register(RegisterRequest { allow_lower: true, ..lower }).await.unwrap().version, 2);

    let clerk = Clerk::administrator(&node, Face::Command);
    clerk.run(&["update", &moid, "--title", "edited"]);
    assert_eq!(
        outcomes(&clerk.import("a.csv", "id,title,subject\n1,t,c\n2,edited,c\n", &BY_ID)),
        ["updated", "created"]
    );
    assert_eq!(node.resolve(NOBODY, &moid)["metadata"], json!({"title": ["edited"], "subject": ["c"]}));
}

#[test]
fn a_revoked_token_ends_its_import() {
    let node = Node::start();
    let token = node.member("NMIC");
    let mut command = node.command(&token, &["import", "-", "--under", D3]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut input, filler) = (child.stdin.take().unwrap(), "x".repeat(400));
    let rows = |numbers: std::ops::Range<u32>| {
        numbers.map(|row| json!({"title": format!("t{row}"), "rights": filler}).to_string() + "\n").collect::<String>()
    };
    input.write_all(rows(0..3_000).as_bytes()).unwrap();
    eventually("the first rows are in", || count(&node) > 0);
    let tokens = node.run(&node.admin, &["token", "list", "--json"]).json();
    node.admin(&["token", "revoke", tokens.iter().find(|it| it["org"] == "NMIC").unwrap()["id"].as_str().unwrap()]);
    let before = count(&node);
    // The command may have gone before all of this is written.
    input.write_all(rows(3_000..6_000).as_bytes()).ok();
    drop(input);
    let ended = child.wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&ended.stderr).contains("TOKEN_REVOKED"), "{ended:?}");
    assert_eq!(count(&node), before);
}

#[test]
fn rows_that_wait_for_a_parent_take_no_memory() {
    let node = Node::start();
    node.admin(&["profile", "add", &node.file("part.toml", PART)]);
    let (clerk, title) = (Clerk::administrator(&node, Face::Command), "长".repeat(7_000));
    let sheet = |rows| (0..rows).map(|row| format!("{title}{row},{D3}.X\n")).collect::<String>();
    clerk.import("a.csv", format!("title,whole\n{}", sheet(600)), &["--profile", "part"]);
    let before = node.peak_memory();
    let lines = clerk.import("a.csv", format!("title,whole\n{}", sheet(5_000)), &["--profile", "part"]);
    assert_eq!((lines.len(), &lines[4_999]["codes"]), (5_000, &json!(["PARENT_NOT_FOUND"])));
    assert!(node.peak_memory() - before < 50 << 20, "the rows have 105 MB");
}

#[test]
fn a_stale_copy_of_a_sheet_reverts_nothing() {
    let node = Node::start();
    let (clerk, result) = (Clerk::administrator(&node, Face::Command), node.path("result.csv"));
    let sheet = "id,title,url\n1,a,https://old.example/1\n";
    clerk.import("a.csv", sheet, &[&BY_ID[..], &["--result", result.to_str().unwrap()]].concat());
    assert_eq!(outcomes(&clerk.import("a.csv", sheet.replace("old.", "new."), &[])), ["updated"]);
    assert_eq!(outcomes(&clerk.import("r.csv", std::fs::read(result).unwrap(), &[])), ["ROW_CONFLICTS"]);

    let export = String::from_utf8(clerk.export("csv")).unwrap();
    assert_eq!(outcomes(&clerk.import("mine.csv", export.replace("new.", "mine."), &[])), ["updated"]);
    assert_eq!(outcomes(&clerk.import("yours.csv", export.replace("new.", "yours."), &[])), ["ROW_CONFLICTS"]);
}

#[test]
fn a_sheet_that_gains_a_column_is_not_taken_for_another_with_the_same_ids() {
    let node = Node::start();
    let clerk = Clerk::administrator(&node, Face::Command);
    let moid = &moids(&clerk.import("a.csv", "id,title,description,remark\n1,a,wrong,mine\n", &BY_ID))[0];
    clerk.run(&["update", moid, "--set", "description=", "--disclose", "remark=owner"]);
    clerk.import("b.csv", "id,url\n1,https://a.example/1\n", &[]);
    let wider = "id,title,description,remark,type\n1,a,wrong,mine,x\n";
    assert_eq!(outcomes(&clerk.import("a.csv", wider, &[])), ["updated"]);
    assert_eq!(clerk.sees(moid)["metadata"], json!({"title": ["a"], "type": ["x"], "id": ["1"], "remark": ["mine"]}));
    assert_eq!(outcomes(&clerk.import("a.csv", wider.replace("mine", ""), &[])), ["ELEMENT_WOULD_OPEN"]);
}

#[test]
fn renumbered_rows_and_another_offices_numbers_change_no_record() {
    let node = Node::start();
    let clerk = Clerk::of(&node, "NMIC", Face::Command);
    let sheet = |titles: &[&str]| {
        let row = |(row, title)| format!("{},{title},省局汇交,https://a.example/portal\n", row + 1);
        format!("序号,名称,摘要,网址\n{}", titles.iter().enumerate().map(row).collect::<String>())
    };
    let by_count = ["--id-column", "序号"];
    clerk.import("a.csv", sheet(&["地面气温", "雷达拼图"]), &by_count);
    let lines = clerk.import("a.csv", sheet(&["地面气温", "酸雨观测", "雷达拼图"]), &[]);
    assert_eq!(outcomes(&lines), ["unchanged", "ID_NAMES_OTHER_OBJECT", "ROW_LIKE_RECORD"]);
    let flags = [&by_count[..], &["--allow-duplicates"]].concat();
    assert_eq!(
        outcomes(&Clerk::administrator(&node, Face::Command).import("b.csv", sheet(&["台风路径"]), &flags)),
        ["created"]
    );
}

#[test]
fn a_withdrawn_draft_stays_unknown_when_it_is_moved() {
    let old = Node::start();
    let moid = old.register("A", &["--title", "mark-draft", "--reserve"]);
    old.admin(&["withdraw", &moid, "--reason", "never finished"]);
    for format in ["json", "xlsx"] {
        let (export, new) = (Clerk::administrator(&old, Face::Command).export(format), Node::start());
        assert_eq!(outcomes(&Clerk::administrator(&new, Face::Command).import("e", export, &[])), ["created"]);
        new.run(NOBODY, &["resolve", &moid]).refused("NOT_FOUND");
    }
}
