//! The plan of an upload, its controls, and the sheet that comes back.

use serde_json::json;

use super::uploader::Uploader;
use super::{between, field, shows};
use crate::harness::{D3, NOBODY, Node};

const SHEET: &str = "编号,名称,网址\nA1,地面气温日值,https://old.example/1\nA2,高空风场月值,https://old.example/2\n";

/// Imports [`SHEET`] by its IDs.
fn imported(node: &Node) -> Vec<String> {
    let mut first = Uploader::of(node, &node.admin, "a.csv", SHEET);
    first.check(&[("id_column", "0")]);
    first.confirm();
    first.moids()
}

#[test]
fn the_plan_shows_old_and_new_values_and_both_sides_of_a_conflict() {
    let node = Node::start();
    let moids = imported(&node);
    node.admin(&["update", &moids[1], "--url", "https://theirs.example/2"]);
    let mut second = Uploader::of(&node, &node.admin, "a.csv", SHEET.replace("old.", "new."));
    let url = |host: &str, path: u32| format!("https://<mark>{host}</mark>.example/{path}</td>");
    let sides = |old: &str, path: u32| format!("\"old\">{}<td class=\"new\">{}", url(old, path), url("new", path));
    assert!(second.part("updated").contains(&sides("old", 1)));
    assert!(second.part("conflicts").contains(&sides("theirs", 2)));
    let table = second.browser.get(&format!("{}/result?format=csv", second.path));
    shows(&table, 200, "https://old.example/1 → https://new.example/1");

    second.check(&[("on_conflict", "file")]);
    assert_eq!(second.outcomes(), ["updated"; 2]);
    let batch = between(&second.confirm().body, "href=\"/console/batches/", "\"").to_owned();
    node.admin(&["batch", "undo", &batch]);
    assert_eq!(node.resolve(NOBODY, &moids[1])["urls"], json!(["https://theirs.example/2"]));
}

#[test]
fn every_line_can_be_paged_through_and_faults_are_grouped() {
    let node = Node::start();
    let rows: String = (0..60).map(|row| format!("站{row},,\n坏{row},很高{row},\n错{row},,不是网址\n")).collect();
    let uploader = Uploader::of(&node, &node.admin, "a.csv", format!("名称,level,网址\n{rows}"));
    let faults = uploader.part("faults");
    assert_eq!((faults.matches("data-code").count(), faults.matches(">60 records<").count()), (2, 2), "{faults}");
    assert!(faults.contains("line 3") && !faults.contains("坏59"));
    let first = uploader.browser.get(between(uploader.part("created"), "href=\"", "\""));
    let next = uploader.browser.get(&between(&first.body, "rel=\"next\" href=\"", "\"").replace("&#38;", "&"));
    assert!(first.body.contains("站49") && !first.body.contains("站50") && !first.body.contains("坏1"));
    assert!(next.body.contains("站50") && next.body.contains("站59") && !next.body.contains("rel=\"next\""));
}

#[test]
fn an_edit_between_plan_and_confirmation_is_not_overwritten() {
    let node = Node::start();
    let moids = imported(&node);
    let mut second = Uploader::of(&node, &node.admin, "a.csv", SHEET.replace("old.", "new."));
    second.check(&[("on_conflict", "file")]);
    node.admin(&["update", &moids[0], "--url", "https://theirs.example/1"]);
    second.confirm();
    assert_eq!(second.outcomes(), ["EDITED_SINCE_PLAN", "updated"]);
    assert_eq!(node.resolve(NOBODY, &moids[0])["urls"], json!(["https://theirs.example/1"]));

    // A new check shows the edit. A window that has not shown it cannot confirm it.
    let unseen = second.press("check", &[]);
    shows(&second.browser.follow(&unseen), 200, "https://theirs.example/1");
    shows(&second.browser.follow(&second.press("confirm", &[])), 200, "id=\"checked\"");
}

#[test]
fn the_import_reads_the_file_as_its_plan_did_and_the_next_one_as_remembered() {
    let node = Node::start();
    let mut planned = Uploader::of(&node, &node.admin, "a.csv", "号,名称,甲\n1,气温,一\n");
    let other = node.file("b.csv", "号,名称,甲\n2,雷达拼图,二\n");
    node.admin(&["import", &other, "--under", D3, "--map", "甲=description", "--id-column", "号"]);
    planned.confirm();
    let metadata = &node.resolve(&node.admin, &planned.moids()[0])["metadata"];
    assert_eq!(metadata, &json!({"title": ["气温"], "号": ["1"], "甲": ["一"]}));

    let mut next = Uploader::of(&node, &node.admin, "c.csv", "号,名称,甲\n2,酸雨观测,三\n");
    let mapping = next.part("mapping");
    assert!(
        ["As before: 号", ">Remembered<", "<span>酸雨观测</span>"].iter().all(|it| mapping.contains(it)),
        "{mapping}"
    );
    assert_eq!(next.outcomes(), ["ID_NAMES_OTHER_OBJECT"]);
    next.check(&[("id_column", "none"), ("map.2", "甲")]);
    next.confirm();
    assert_eq!(node.resolve(&node.admin, &next.moids()[0])["metadata"]["甲"], json!(["三"]));
}

#[test]
fn a_mark_in_the_name_of_the_file_is_shown_before_and_after_and_stays_with_the_result() {
    let node = Node::start();
    let totals = "小计,3\n".repeat(80);
    let sheet = format!("名称,数量\n地面气温,3\n{totals}");
    let mut uploader = Uploader::of(&node, &node.admin, "清单（秘密★10年）.csv", sheet);
    assert!(uploader.part("marks").contains("at least secret"));
    uploader.confirm();
    assert!(uploader.part("marks").contains("at least secret") && uploader.part("left-out").contains("68 more"));
    assert_eq!(node.resolve(&node.admin, &uploader.moids()[0])["level"], "secret");
    assert_eq!(node.run(NOBODY, &["list", D3]).ok(), "");

    let result = uploader.browser.get(&format!("{}/result", uploader.path));
    let name = result.header("content-disposition").split_once("UTF-8''").unwrap().1;
    assert_eq!(form_urlencoded::parse(name.as_bytes()).next().unwrap().0, "清单（秘密★10年）-result.csv");
    assert!(Uploader::of(&node, &node.admin, "renamed.csv", result.body).part("marks").contains("at least secret"));
}

#[test]
fn the_heading_row_is_chosen_and_rows_are_left_out_for_good() {
    let node = Node::start();
    let rows: String = (4..=30).map(|row| format!("站{row},甲{row},,\n")).collect();
    let sheet = format!("名称,说明,网址,日期\n填写说明,,,\n标题,摘要,乙,丙\n{rows}");
    let mut uploader = Uploader::of(&node, &node.admin, "a.csv", sheet);
    assert!(uploader.part("mapping").contains("name=\"heads\" value=\"3\""));
    uploader.check(&[("map.1", "subject"), ("id_column", "0")]);
    shows(&uploader.press("check", &[("skip_rows", "末行")]), 422, "numbers or ranges");

    // The choices for the first row's headings go with them.
    uploader.check(&[("heads", "3"), ("skip.5", "yes"), ("skip_rows", "6，28-30")]);
    let shown = ["header_row", "skip.5", "skip.6", "skip_rows"].map(|name| field(&uploader.page, name));
    assert_eq!(shown, ["3", "yes", "yes", "28-30"]);
    uploader.confirm();
    assert_eq!(uploader.outcomes(), ["created"; 22]);
    assert!(uploader.part("left-out").contains("line 29 was left out"));

    let result = String::from_utf8(uploader.sheet()).unwrap();
    let again = Uploader::of(&node, &node.admin, "r.csv", &result);
    assert_eq!((again.outcomes(), again.moids()), (vec!["unchanged".to_owned(); 22], uploader.moids()));
    assert!(again.part("left-out").contains("line 29 was left out of an earlier import"));
    let taken = Uploader::of(&node, &node.admin, "r.csv", result.replacen("已略去", "", 1));
    assert_eq!(taken.outcomes()[..3], ["unchanged", "created", "unchanged"]);
}

#[test]
fn the_result_sheet_can_be_uploaded_again_with_its_twins_in_any_order() {
    let node = Node::start();
    let mut first = Uploader::of(&node, &node.admin, "a.csv", "名称,说明\n地面汽温,甲\n地面汽温,甲\n,乙\n");
    first.confirm();
    let (moid, sheet) = (&first.moids()[0], String::from_utf8(first.sheet()).unwrap());
    let rows: Vec<&str> = sheet.lines().collect();
    assert_eq!(rows[..2], ["\u{feff}名称,说明,MOID,导入结果,导入说明", &format!("地面汽温,甲,{moid},已新建,")]);
    assert!(rows[2].starts_with("地面汽温,甲,,") && rows[2].contains("是同一条记录"), "{sheet}");

    let mut sheet = [rows[0], rows[2], rows[1], rows[3]].join("\n");
    for _ in 0..2 {
        let mut again = Uploader::of(&node, &node.admin, "r.csv", &sheet);
        again.confirm();
        assert_eq!(again.outcomes(), ["unchanged", "unchanged", "ROW_UNTITLED"]);
        sheet = String::from_utf8(again.sheet()).unwrap();
    }
    let mut mended = Uploader::of(
        &node,
        &node.admin,
        "r.csv",
        sheet.replace(&format!("汽温,甲,{moid}"), &format!("气温,甲,{moid}")),
    );
    mended.confirm();
    assert_eq!(node.resolve(NOBODY, moid)["metadata"]["title"], json!(["地面气温"]));
    assert_eq!(node.admin(&["list", D3]).lines().count(), 1);
}

#[test]
fn a_workbook_comes_back_as_a_workbook_and_a_document_as_a_table() {
    let node = Node::start();
    let workbook = include_bytes!("../../../metadata/tests/inputs/two-row-headings.xlsx");
    let mut first = Uploader::of(&node, &node.admin, "a.xlsx", workbook);
    first.confirm();
    let sheet = first.sheet();
    assert!(sheet.starts_with(b"PK"));
    let again = Uploader::of(&node, &node.admin, "r.xlsx", sheet);
    assert_eq!((again.outcomes(), again.moids()), (vec!["unchanged".to_owned()], first.moids()));
    assert!(again.part("mapping").contains(&first.moids()[0]));

    let mut document = Uploader::of(&node, &node.admin, "b.json", r#"[{"title": "雷达拼图"}]"#);
    document.confirm();
    let table = document.browser.get(&format!("{}/result", document.path));
    assert!(table.body.starts_with("PK") && table.header("content-disposition").ends_with("\"b-lines.xlsx\""));
}
