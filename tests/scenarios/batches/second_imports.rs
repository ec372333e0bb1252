//! What a clerk does the second time, on the command line and in the console alike.

use serde_json::json;

use super::clerk::{Clerk, Face, on_both_faces};
use super::{PART, count, moids, outcomes};
use crate::harness::{D3, NOBODY, Node};

on_both_faces!(
    an_old_export_undoes_no_edit_and_lowers_no_level,
    a_mark_above_the_headings_closes_every_row_for_good,
    a_sheet_of_links_changes_only_the_links,
    new_links_in_the_original_sheet_keep_the_edits_of_others,
    a_mended_typo_mints_no_duplicate,
    an_id_column_that_is_chosen_late_finds_its_records_and_is_remembered,
    a_sheet_finds_its_records_after_a_transfer,
    a_count_of_rows_names_no_other_months_datasets,
    totals_footers_and_foreign_formats_make_no_records,
    an_administrator_keeps_tombstones_owners_and_dates,
    closing_a_column_never_opens_it,
    a_dry_run_agrees_with_the_real_run,
    a_dry_run_tells_no_secret_name_from_a_free_one,
);

const BY_ID: [&str; 2] = ["--id-column", "编号"];
const SHEET: &str = "编号,名称,网址,联系电话\nA1,地面气温日值,https://old.example/a1,13800000001\n\
                     A2,高空风场月值,https://old.example/a2,13800000002\n";

fn an_old_export_undoes_no_edit_and_lowers_no_level(face: Face) {
    let node = Node::start();
    let clerk = Clerk::of(&node, "NMIC", face);
    let moid = &moids(&clerk.import("a.csv", SHEET, &BY_ID))[0];
    let exports = ["csv", "xlsx", "json"].map(|format| (format!("e.{format}"), clerk.export(format)));
    assert_eq!(outcomes(&clerk.import(&exports[0].0, &exports[0].1, &[])), ["unchanged"; 2]);
    clerk.run(&["update", moid, "--title", "改过的名称", "--level", "secret"]);
    for (name, export) in &exports {
        assert_eq!(outcomes(&clerk.import(name, export, &[])), ["unchanged"; 2], "{name}");
        assert_eq!(outcomes(&clerk.import(name, export, &["--replace"])), ["LEVEL_WOULD_FALL", "unchanged"]);
    }
    let record = clerk.sees(moid);
    assert_eq!(json!([record["level"], record["metadata"]["title"]]), json!(["secret", ["改过的名称"]]));
    node.run(NOBODY, &["resolve", moid]).refused("NOT_FOUND");

    let asked = clerk.import(&exports[0].0, &exports[0].1, &["--replace", "--allow-lower"]);
    assert_eq!(outcomes(&asked), ["updated", "unchanged"]);
    assert_eq!(node.resolve(NOBODY, moid)["metadata"]["title"][0], "地面气温日值");
}

fn a_mark_above_the_headings_closes_every_row_for_good(face: Face) {
    let node = Node::start();
    let clerk = Clerk::of(&node, "NMIC", face);
    let moids = moids(&clerk.import("a.csv", format!("秘密★10年,,,\n{SHEET}"), &BY_ID));
    assert_eq!(outcomes(&clerk.import("a.csv", SHEET.replace("old.", "new."), &BY_ID)), ["updated"; 2]);
    assert!(moids.iter().all(|moid| clerk.sees(moid)["level"] == "secret"));
    assert_eq!(node.run(NOBODY, &["list", D3]).ok(), "");
    node.run(&clerk.token, &["update", &moids[0], "--level", "public"]).refused("secret");
}

fn a_sheet_of_links_changes_only_the_links(face: Face) {
    let node = Node::start();
    let clerk = Clerk::of(&node, "NMIC", face);
    let sheet = "数据集名称,网址,联系电话\n地面气温日值,https://old.example/a1,13800000001\n";
    let moid = &moids(&clerk.import("a.csv", sheet, &["--profile", "weather-dataset"]))[0];
    let before = clerk.sees(moid);
    let links = format!("moid,url\n{moid},https://new.example/a1\n");
    assert_eq!(outcomes(&clerk.import("links.csv", &links, &[])), ["updated"]);
    let after = clerk.sees(moid);
    assert_eq!(after["urls"], json!(["https://new.example/a1"]));
    assert_eq!((&after["metadata"], &after["profile"]), (&before["metadata"], &json!("weather-dataset")));

    // The sheet is not heeded again until it changes, and a profile changes only when that is asked for.
    clerk.run(&["update", moid, "--url", "https://third.example/a1"]);
    assert_eq!(outcomes(&clerk.import("links.csv", &links, &[])), ["unchanged"]);
    assert_eq!(outcomes(&clerk.import("links.csv", &links, &["--profile", "dc"])), ["PROFILE_WOULD_CHANGE"]);
}

fn new_links_in_the_original_sheet_keep_the_edits_of_others(face: Face) {
    let node = Node::start();
    let clerk = Clerk::of(&node, "NMIC", face);
    let moids = moids(&clerk.import("a.csv", SHEET, &BY_ID));
    clerk.run(&["update", &moids[0], "--title", "同事改的名称", "--set", "contact.phone=", "--set", "subject=气温"]);
    clerk.run(&["update", &moids[1], "--url", "https://theirs.example/a2"]);
    let lines = clerk.import("a.csv", SHEET.replace("old.", "new."), &BY_ID);
    assert_eq!(outcomes(&lines), ["updated", "ROW_CONFLICTS"]);
    let told = lines[1]["error"].as_str().unwrap();
    assert!(told.contains("https://new.example/a2") && told.contains("https://theirs.example/a2"), "{told}");
    let first = clerk.sees(&moids[0]);
    assert_eq!(first["urls"], json!(["https://new.example/a1"]));
    assert_eq!(first["metadata"], json!({"title": ["同事改的名称"], "subject": ["气温"], "编号": ["A1"]}));
    assert_eq!(clerk.sees(&moids[1])["urls"], json!(["https://theirs.example/a2"]));
}

fn a_mended_typo_mints_no_duplicate(face: Face) {
    let node = Node::start();
    let clerk = Clerk::of(&node, "NMIC", face);
    let sheet =
        "名称,网址,说明\n地面汽温,https://a.example/1,甲\n高空风场,,乙错\n合肥汽温日值,,合肥站建站以来逐日平均值\n";
    let moids = moids(&clerk.import("a.csv", sheet, &[]));
    let mended = sheet.replace("汽温", "气温").replace("乙错", "乙");
    let held = clerk.import("a.csv", &mended, &[]);
    assert_eq!((outcomes(&held), count(&node)), (vec!["ROW_LIKE_RECORD"; 3], 3));
    assert!(held.iter().zip(&moids).all(|(line, moid)| line["error"].as_str().unwrap().contains(moid)));
    assert_eq!(outcomes(&clerk.import("a.csv", &mended, &["--allow-duplicates"])), ["created"; 3]);
}

fn an_id_column_that_is_chosen_late_finds_its_records_and_is_remembered(face: Face) {
    let node = Node::start();
    let clerk = Clerk::of(&node, "NMIC", face);
    let first = clerk.import("a.csv", SHEET, &[]);
    let second = clerk.import("a.csv", SHEET, &BY_ID);
    assert_eq!((outcomes(&second), moids(&second)), (vec!["unchanged"; 2], moids(&first)));
    let third = clerk.import("a.csv", SHEET.replace("日值", "日值（修订）"), &[]);
    assert_eq!((outcomes(&third), count(&node)), (vec!["updated", "unchanged"], 2));
}

fn a_sheet_finds_its_records_after_a_transfer(face: Face) {
    let node = Node::start();
    let (giver, taker) = (Clerk::of(&node, "NMIC", face), Clerk::of(&node, "NCC", face));
    let first = moids(&giver.import("a.csv", SHEET, &BY_ID));
    assert_eq!(outcomes(&taker.import("a.csv", SHEET, &BY_ID)), ["ROW_LIKE_RECORD"; 2]);
    first.iter().for_each(|moid| drop(giver.run(&["transfer", moid, "--org", "NCC"])));
    let taken = taker.import("a.csv", SHEET.replace("old.example/a1", "new.example/a1"), &BY_ID);
    assert_eq!((outcomes(&taken), moids(&taken)), (vec!["updated", "unchanged"], first));
    assert_eq!((outcomes(&giver.import("a.csv", SHEET, &BY_ID)), count(&node)), (vec!["NOT_OWNER"; 2], 2));
}

fn a_count_of_rows_names_no_other_months_datasets(face: Face) {
    let node = Node::start();
    let (clerk, by_count) = (Clerk::of(&node, "NMIC", face), ["--id-column", "序号"]);
    let january = "序号,名称,网址\n1,2030年1月地面资料,https://a.example/01/surf\n2,台风路径,\n";
    let february = "序号,名称,网址\n1,2030年2月地面资料,https://a.example/02/surf\n2,雷达拼图,\n3,酸雨观测,\n";
    let moids = moids(&clerk.import("一月.csv", january, &by_count));
    let lines = clerk.import("二月.csv", february, &by_count);
    assert_eq!(outcomes(&lines), ["ID_NAMES_OTHER_OBJECT", "ID_NAMES_OTHER_OBJECT", "created"]);
    assert_eq!(clerk.sees(&moids[1])["metadata"]["title"][0], "台风路径");
    assert_eq!(
        outcomes(&clerk.import("二月.csv", february, &["--id-column", ""])),
        ["created", "created", "unchanged"]
    );
    assert_eq!(
        outcomes(&clerk.import("二月.csv", february, &[])),
        ["unchanged"; 3],
        "the choice of none is remembered"
    );
}

fn totals_footers_and_foreign_formats_make_no_records(face: Face) {
    let node = Node::start();
    let clerk = Clerk::of(&node, "NMIC", face);
    let sheet = "名称,说明,数量\n地面气温,日值,3\n,没有名称,4\n高空风场,月值,1\n合计,,8\n填表人：王某 联系电话：13800000001,,\n";
    assert_eq!(outcomes(&clerk.import("a.csv", sheet, &[])), ["created", "ROW_UNTITLED", "created"]);
    for (name, content) in
        [("a.pdf", "%PDF-1.7\n名称\n甲\n"), ("a.json", r#"{"stac_version": "1.0.0", "type": "Feature", "id": "x"}"#)]
    {
        assert!(clerk.import(name, content, &[]).iter().all(|line| line["outcome"] == "failed"), "{name}");
    }
    assert_eq!(count(&node), 2);
    assert_eq!(outcomes(&clerk.import("a.csv", sheet, &["--allow-untitled"])), ["unchanged", "created", "unchanged"]);
}

fn an_administrator_keeps_tombstones_owners_and_dates(face: Face) {
    let node = Node::start();
    let (clerk, administrator) = (Clerk::of(&node, "NMIC", face), Clerk::administrator(&node, face));
    node.member("NCC");
    let lines = |own: &str| {
        let gone = json!({"moid": format!("{D3}.{own}1"), "state": "withdrawn", "reason": "已停测", "metadata": {"title": "甲"}});
        let kept = json!({"moid": format!("{D3}.{own}2"), "owner": "NCC", "created": "2011-03-04T05:06:07Z", "metadata": {"title": "乙"}});
        format!("{gone}\n{kept}\n")
    };
    assert_eq!(outcomes(&administrator.import("a.jsonl", lines("A"), &[])), ["created"; 2]);
    let (gone, kept) = (node.resolve(NOBODY, &format!("{D3}.A1")), node.resolve(NOBODY, &format!("{D3}.A2")));
    assert_eq!(json!([gone["state"], gone["reason"]]), json!(["withdrawn", "已停测"]));
    assert_eq!(json!([kept["owner"], kept["created"]]), json!(["NCC", "2011-03-04T05:06:07Z"]));
    node.run(&clerk.token, &["register", "--moid", &format!("{D3}.A1"), "--title", "丙"]).refused("ALREADY_REGISTERED");
    assert_eq!(outcomes(&administrator.import("a.jsonl", lines("A"), &[])), ["skipped", "unchanged"]);

    let own = clerk.import("b.jsonl", lines("B"), &[]);
    assert_eq!(outcomes(&own), ["TOMBSTONE_NEEDS_ADMINISTRATOR", "created"]);
    assert!(own[1].to_string().contains("only by an administrator"), "{}", own[1]);
    assert_eq!(clerk.sees(&format!("{D3}.B2"))["owner"], "NMIC");
}

fn closing_a_column_never_opens_it(face: Face) {
    let node = Node::start();
    let clerk = Clerk::of(&node, "NMIC", face);
    let sheet = "名称,说明\n地面气温,甲\n高空风场,乙\n";
    let moids = moids(&clerk.import("a.csv", sheet, &[]));
    clerk.run(&["update", &moids[0], "--disclose", "description=owner"]);
    assert_eq!(outcomes(&clerk.import("a.csv", sheet, &["--map", "说明=-"])), ["unchanged", "updated"]);
    assert_eq!(clerk.sees(&moids[0])["disclosure"], json!({"description": "owner"}));
    assert_eq!(clerk.sees(&moids[1])["disclosure"], json!({"description": "party"}));
}

fn a_dry_run_agrees_with_the_real_run(face: Face) {
    let node = Node::start();
    node.admin(&["profile", "add", &node.file("part.toml", PART)]);
    let clerk = Clerk::of(&node, "NMIC", face);
    let sheet = format!(
        "moid,moid:profile,title,whole,level\n{D3}.C,part,c,{D3}.B,\n{D3}.B,part,b,{D3}.A,\n{D3}.A,part,a,,internal\n\
         {D3}.D,part,d,{D3}.X,\n{D3}.E,part,e,{D3}.A,public\n,part,twin,,\n,part,twin,,\n,part,twin,,secret\n"
    );
    let planned = clerk.import("a.csv", &sheet, &["--dry-run"]);
    assert_eq!(count(&node), 0);
    let done = clerk.import("a.csv", &sheet, &[]);
    assert_eq!(outcomes(&planned), outcomes(&done));
    let mut sorted = outcomes(&done);
    sorted.sort_unstable();
    assert_eq!(sorted, [&["INVALID_RECORD"; 2][..], &["created"; 4], &["unchanged", "updated"]].concat());
    assert_eq!(clerk.sees(&format!("{D3}.C"))["level"], "internal");
}

fn a_dry_run_tells_no_secret_name_from_a_free_one(face: Face) {
    let node = Node::start();
    node.register("HIDDEN", &["--title", "甲", "--level", "secret", "--url", "https://a.example/x"]);
    let clerk = Clerk::of(&node, "NMIC", face);
    let sheet = format!("moid,名称,网址\n{D3}.HIDDEN,乙,\n{D3}.FREE,丙,\n,甲,https://a.example/x\n");
    assert_eq!(outcomes(&clerk.import("a.csv", sheet, &["--dry-run"])), ["created"; 3]);
}
