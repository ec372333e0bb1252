//! `validate`, `convert`, `export`, `template` and `register --file`.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use serde_json::{Value, json};

use crate::harness::{D3, NOBODY, Node, Ran, files_under, moid, run, scratch};

pub(crate) const ARCHIVE: &str = "1.2.156.416.CMA.D4";

/// Runs a command, with no server, in a folder.
fn offline(folder: &Path, arguments: &str) -> Ran {
    run(moid().current_dir(folder).args(arguments.split(' ')), "")
}

fn names_in(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        files_under(folder).iter().map(|it| it.file_name().unwrap().display().to_string()).collect();
    names.sort();
    names
}

/// Two items, their file and its category, youngest first; and a category of another archive.
pub(crate) fn archive() -> String {
    let category = |code: &str| {
        json!({"A1": code, "A2": "某气象档案馆", "A3": "气压自记纸", "A4": "气压的迹线", "A5": "30503/P",
               "A8": "1965", "A9": "2009", "A10": "1"})
    };
    let file = json!({
        "parent": format!("{ARCHIVE}.C"), "B2": "1", "B3": "气压", "B6": "54738.2", "B7": "某气象站", "B8": "19708888",
        "B9": "1970-12-31", "B10": "00001F1", "B11": "10_30503_54738_00001F1", "B12": "气压", "B14": "88888888",
        "B15": "按年", "B16": "2", "B17": "730", "B19": "内部", "B20": "某气象局", "B21": "永久", "B22": "是",
        "B23": "K01-01-A-01-01", "B24": "1", "B25": "逐日", "B26": "无", "B27": "已扫描", "B28": "纸质", "B30": "馆内",
    });
    let item = |number: u8, time: &str| {
        json!({"parent": format!("{ARCHIVE}.B"), "C4": number, "C5": "自记纸", "C8": time,
               "C9": format!("10_30503_54738_00001F1_{number}"), "C21": "1", "C23": "无"})
    };
    let records = [
        ("A1", "item", item(1, "19710101_0800")),
        ("A2", "item", item(2, "19700102")),
        ("B", "file", file),
        ("C", "category", category("河北")),
        ("D", "category", category("14")),
    ];
    let line = |(name, kind, metadata): (&str, &str, Value)| {
        let record =
            json!({"moid": format!("{ARCHIVE}.{name}"), "profile": format!("archive-{kind}"), "metadata": metadata});
        format!("{record}\n")
    };
    records.map(line).concat()
}

#[test]
fn validation_tells_every_fault_by_place_element_rule_and_clause() {
    let folder = scratch();
    let table = "档案馆编码,档案馆名称,类别名称,类别定义,分类号,起始年份,结束年份,案卷数量\n\
                 10,某馆,气压,迹线,30503,1965,2009,1\n\
                 99,某馆,,迹线,30503,1965,1960,1\n\
                 10,某馆,降水,迹线,30503,六五年,2009,1\n";
    fs::write(folder.path().join("a.csv"), table).unwrap();
    fs::write(folder.path().join("b.xml"), "<!DOCTYPE a [<!ENTITY x SYSTEM 'a.csv'>]><a>&x;</a>").unwrap();
    let ran = offline(folder.path(), "validate a.csv b.xml");
    let faults = [
        ["a.csv, line 3: A1 (档案馆编码)", "annex D"],
        ["a.csv, line 3: A3 (类别名称)", "mandatory, and missing (QX/T 514"],
        ["a.csv, line 3: A9", "earlier than A8"],
        ["a.csv, line 4: A8", "not a year"],
        ["b.xml", "entities"],
    ];
    for words in faults {
        assert!(ran.out.lines().any(|line| words.iter().all(|part| line.contains(part))), "{words:?}: {ran:?}");
    }
    assert_eq!(ran.out.lines().count(), faults.len());
    ran.refused("1 valid, 3 not valid");
}

#[test]
fn offline_an_heir_lacks_only_what_no_parent_can_give() {
    let folder = scratch();
    fs::write(folder.path().join("a.jsonl"), archive()).unwrap();
    let lines = offline(folder.path(), "validate a.jsonl --json").json();
    assert!(lines[2]["warnings"][0].as_str().unwrap().starts_with("B1, B4, B5 must come from"), "{lines:?}");
    assert_eq!(offline(folder.path(), "convert a.jsonl --to json").json()[0]["level"], Value::Null);

    fs::write(folder.path().join("b.jsonl"), archive().replace("\"B2\":\"1\",", "\"B1\":\"99\",")).unwrap();
    let errors = offline(folder.path(), "validate b.jsonl --json").lines()[2]["errors"].to_string();
    assert!(errors.contains("B1 (") && errors.contains("B2 (") && !errors.contains("B4"), "{errors}");

    let unnamed = archive().lines().nth(2).unwrap().replace(&format!("\"parent\":\"{ARCHIVE}.C\","), "");
    fs::write(folder.path().join("c.json"), unnamed.replace("D4.B", "D4.C.B")).unwrap();
    offline(folder.path(), "validate c.json").refused("1 not valid");
    offline(folder.path(), &format!("validate c.json --under {ARCHIVE}.C")).ok();
    assert!(offline(folder.path(), &format!("validate c.json --under {ARCHIVE}.D")).out.contains("is not under"));
}

#[test]
fn an_archive_goes_out_under_the_standards_names_and_into_another_node_whole() {
    let node = Node::start();
    let import = |node: &Node, path: &str| node.admin(&["import", path, "--under", ARCHIVE]);
    let whole = |node: &Node| -> Vec<_> {
        let records = node.run(&node.admin, &["list", ARCHIVE, "--json"]).json();
        let mut records: Vec<_> = records.iter().map(|it| json!([it["moid"], it["level"], it["metadata"]])).collect();
        records.sort_by_key(Value::to_string);
        records
    };
    assert!(import(&node, &node.file("a.jsonl", archive())).starts_with("5 created"));
    let file = node.resolve(&node.admin, &format!("{ARCHIVE}.B"));
    assert_eq!(
        ["B1", "B6", "B8", "B10", "B14"].map(|id| &file["metadata"][id][0]),
        ["10", "54738.2", "1970-88-88", "00001F1", "88888888"]
    );
    assert_eq!(node.resolve(NOBODY, &format!("{ARCHIVE}.A1"))["level"], "internal");

    let year = &file["created"].as_str().unwrap()[..4];
    let metafiles = ["AJ_10_1970", "LB_10_1965", "LB_14_1965", "WJ_10_1970"].map(|it| format!("QX_DA_{it}-{year}.XML"));
    let tables = ["category", "file", "item"].map(|kind| format!("archive-{kind}.xlsx"));
    let documents = ["A1", "A2", "B", "C", "D"].map(|name| format!("{ARCHIVE}.{name}.json"));
    for (format, names) in [("xml", &metafiles[..]), ("xlsx", &tables), ("json", &documents)] {
        let folder = format!("{}/", node.path(format).display());
        node.admin(&["export", ARCHIVE, "--to", format, "--out", &folder]);
        assert_eq!(names_in(&node.path(format)), names);
        let other = Node::start();
        assert!(import(&other, &folder).starts_with("5 created"), "{format}");
        assert_eq!(whole(&other), whole(&node), "{format}");
    }

    let orphan = node.file("orphan.jsonl", archive().lines().next().unwrap().replace("D4.", "D4.X"));
    node.run(&node.admin, &["import", &orphan, "--under", ARCHIVE]).refused("line 1: parent");
}

#[test]
fn an_export_is_the_callers_view_and_a_failed_one_destroys_nothing() {
    let mut node = Node::start();
    node.register("A", &["--title", "气温", "--set", "contact.phone=13812345678"]);
    node.register("B", &["--title", "HIDDEN", "--level", "internal"]);
    for format in ["json", "csv", "oai_dc", "datacite", "jsonld", "wcmp2", "xml", "citation"] {
        let text = node.run(NOBODY, &["export", D3, "--to", format, "--out", "-"]).ok();
        assert!(text.contains("气温") && !text.contains("12345678") && !text.contains("HIDDEN"), "{text}");
    }

    node.admin(&["import", &node.file("a.jsonl", archive()), "--under", ARCHIVE]);
    let out = node.file("out.xml", "precious");
    let export = |node: &Node, prefix| node.run(&node.admin, &["export", prefix, "--to", "xml", "--out", &out]);
    export(&node, ARCHIVE).refused("write to a folder");
    export(&node, "1.2.156.416.CMA.D5").refused("no record");
    node.stop();
    assert_eq!((export(&node, D3).status, fs::read_to_string(&out).unwrap()), (3, "precious".to_owned()));
    node.start_again();
    fs::set_permissions(&out, fs::Permissions::from_mode(0o600)).unwrap();
    export(&node, D3).ok();
    assert!(fs::read_to_string(&out).unwrap().contains("13812345678"));
    assert_eq!(fs::metadata(&out).unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn converting_keeps_the_good_rows_its_inputs_and_earlier_output() {
    let scratch = scratch();
    let (folder, table) = (scratch.path(), "title,date\n气温,03/04/2021\n降水,2021\n");
    fs::write(folder.join("dc.csv"), table).unwrap();
    fs::write(folder.join("bad.csv"), "title,url\na,javascript:x\nb,\n").unwrap();
    std::os::unix::fs::symlink("dc.csv", folder.join("link")).unwrap();
    for out in ["dc.csv", "link", "."] {
        assert_eq!(offline(folder, &format!("convert dc.csv --to csv --out {out}")).status, 2, "{out}");
    }
    assert_eq!(fs::read_to_string(folder.join("dc.csv")).unwrap(), table);

    assert!(offline(folder, "convert dc.csv --to xlsx --out a.xlsx").err.contains("ambiguous"));
    offline(folder, "convert bad.csv --to xlsx --out a.xlsx").refused("nothing was written");
    assert_eq!(offline(folder, "convert a.xlsx --to json").json(), offline(folder, "convert dc.csv --to json").json());
    offline(folder, "convert bad.csv --to json --out b.json").refused("1 records written to b.json, 1 failed");
    offline(folder, "convert missing.csv --to json --out c.json").refused("missing.csv");
    offline(folder, "convert dc.csv --to oai_dc --out each/").ok();
    assert_eq!(names_in(folder), ["a.xlsx", "b.json", "bad.csv", "dc.csv", "link", "record.xml", "record_2.xml"]);
    assert!(offline(folder, "convert b.json --to oai_dc").ok().lines().nth(1).unwrap().starts_with("<oai_dc:dc "));
}

#[test]
fn a_template_is_of_its_profile_and_never_replaces_a_filled_one_unasked() {
    let folder = scratch();
    assert_eq!(offline(folder.path(), "template --profile archive-file").ok(), "archive-file.xlsx");
    let ran = offline(folder.path(), "validate archive-file.xlsx");
    assert!(ran.err.contains("profile archive-file") && ran.err.contains("holds no record"), "{ran:?}");
    offline(folder.path(), "template --profile archive-file").refused("exists");
    offline(folder.path(), "template --profile seismic --out archive-file.xlsx").ok();
}

#[test]
fn one_file_registers_one_record_and_keeps_its_class() {
    let node = Node::start();
    let file = node.file(
        "iso.xml",
        "<MD_Metadata><identificationInfo><i><citation><c><title>Rain</title></c></citation></i></identificationInfo>\
         <classification><code codeListValue='restricted'/></classification></MD_Metadata>",
    );
    let register = |more: &[&str]| node.run(&node.admin, &[&["register", "--under", D3, "--file"], more].concat());
    let record = node.resolve(&node.admin, &register(&[&file, "--set", "subject=降水"]).ok());
    assert_eq!(
        json!([record["level"], record["metadata"]]),
        json!(["internal", {"title": ["Rain"], "subject": ["降水"]}])
    );
    register(&[&file, "--level", "public"]).refused("below internal");
    register(&[&node.file("two.csv", "title\na\nb\n")]).refused("more than one record");
    register(&["missing.xml"]).refused("missing.xml");
}
