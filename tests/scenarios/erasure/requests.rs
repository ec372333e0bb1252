//! Asking for an erasure: its spellings, its rights, its mistakes, and the edits and imports that come after it.

use super::{ERASED, MARKER, REASON};
use crate::archives::register_file;
use crate::harness::{D3, NOBODY, Node, path_of};

#[test]
fn a_cleared_number_goes_from_old_versions_in_every_spelling_and_so_does_its_mask() {
    let node = Node::start();
    let party = node.member("NCC");
    let moid =
        node.register("SURF", &["--set", "contact.phone=139 1234 5678", "--set", "description=电话（010）6840 6114"]);
    node.admin(&["update", &moid, "--set", "contact.phone=", "--set", "description=地面气温"]);
    let other = node.register("OTHER", &["--set", "contact.phone=021-68406114", "--title", "编号 2139123456789"]);
    node.admin(&["grant", &moid, "--org", "NCC"]);
    let first = || node.run(&party, &["resolve", &moid, "--at-version", "1", "--json"]).json().remove(0);
    let mut expected = first();
    assert_eq!(expected["metadata"]["contact"][0]["phone"][0], "139 1234 5678");
    assert!(!node.files_with("139****5678").is_empty());

    let erase = ["erase", "--value", "+8613912345678", "--value", "010-68406114", "--reason", REASON, "--lang", "zh"];
    let told = node.run(&node.admin, &erase);
    assert!(told.out.contains("联系电话，第 1 版") && told.out.contains("的文件中已无这些内容"), "{told:?}");
    assert!(told.err.contains("有 1 个条目中找到的内容是更长的词或号码的一部分"), "{told:?}");
    expected["metadata"]["contact"][0]["phone"][0] = ERASED.into();
    expected["metadata"]["description"][0] = format!("电话{ERASED}").into();
    assert_eq!(first(), expected);
    assert!(node.get(NOBODY, &format!("{}?version=1&format=json", path_of(&moid))).body.contains(ERASED));
    ["139****5678", "1234 5678", "6840 6114", "（010）"].iter().for_each(|text| node.assert_no_file_has(text));
    let other = node.resolve(&node.admin, &other);
    assert!(other["version"] == 1 && other["metadata"]["contact"][0]["phone"][0] == "021-68406114");
}

#[test]
fn one_element_of_one_record_goes_and_the_record_can_still_be_edited() {
    let node = Node::start();
    let [moid, other] =
        ["A", "B"].map(|own| node.register(own, &["--set", "date=1975-03-08", "--set", "contact.name=张三"]));
    node.admin(&["update", &moid, "--set", "date=1976-04-09"]);
    let report = node.erase(&["--record", &moid, "--element", "日期"]);
    assert_eq!((&report["entries"], &report["places"][1]["versions"]), (&2.into(), &serde_json::json!([2])));
    assert_eq!(
        [(); 2].map(|()| node.erase(&["--record", &moid, "--element", "contact.name"])["entries"].clone()),
        [3, 0]
    );
    let history = node.admin(&["history", &moid, "--json"]);
    assert!(!history.contains("1975-03") && !history.contains("1976-04"), "{history}");
    assert!(!history.contains("张三") && node.admin(&["resolve", &other]).contains("张三"));

    // An edit that began before the erasure would bring the text back.
    node.run(&node.admin, &["update", &moid, "--title", "气温", "--if-version", "2"]).refused("is at version 4");
    node.admin(&["update", &moid, "--title", "气温"]);
    node.admin(&["revert", &moid, "--to-version", "1"]);
    assert_eq!(node.resolve(&node.admin, &moid)["metadata"]["date"][0], ERASED);
    node.audit();
}

#[test]
fn importing_the_same_sheet_again_does_not_bring_the_value_back() {
    let node = Node::start();
    let import = |name: &str, more: &[&str]| {
        let sheet = node.file("a.csv", format!("id,title,contact.name\n1,气温,{name}\n2,降水,值班员\n"));
        node.run(&node.admin, &[&["import", &sheet, "--under", D3, "--id-column", "id", "--json"], more].concat())
            .lines()
    };
    let moid = import(MARKER, &[])[0]["moid"].as_str().unwrap().to_owned();
    node.erase(&["--value", MARKER]);
    let again = import(MARKER, &[]);
    assert_eq!([&again[0]["outcome"], &again[1]["outcome"]], ["failed", "unchanged"], "{again:?}");
    node.assert_no_file_has(MARKER);
    assert_eq!(import("李四", &["--on-conflict", "file"])[0]["outcome"], "updated");
    assert_eq!(node.resolve(&node.admin, &moid)["metadata"]["contact"][0]["name"][0], "李四");
}

#[test]
fn nor_does_an_old_file_bring_back_a_url_or_a_value_that_had_been_cleared() {
    let node = Node::start();
    let import = |name: &str, sheet: &str| {
        node.run(&node.admin, &["import", &node.file(name, sheet), "--under", D3, "--json"]).lines().remove(0)
    };
    let with_url = format!("moid,title,url\n{D3}.A,气温,https://home.example/{MARKER}\n");
    assert_eq!(import("a.csv", &with_url)["outcome"], "created");
    let cleared = node.register("B", &["--title", "降水", "--set", &format!("contact.name={MARKER}")]);
    node.admin(&["update", &cleared, "--set", "contact.name="]);
    node.erase(&["--value", MARKER]);
    for (name, sheet) in [("a.csv", with_url), ("b.csv", format!("moid,contact.name\n{cleared},{MARKER}\n"))] {
        assert_eq!(import(name, &sheet)["outcome"], "failed");
    }
    node.assert_no_file_has(MARKER);
}

#[test]
fn the_mark_opens_no_way_round_a_security_class_or_a_type() {
    let node = Node::start();
    let moid = register_file(&node, &node.admin, "1.2.156.416.CMA.D1.F1", 1, &[]);
    node.admin(&["update", &moid, "--set", &format!("B9={ERASED}")]);
    for element in [format!("B19=机密{ERASED}"), format!("B19={ERASED}"), format!("B8=昨天{ERASED}")] {
        assert_eq!(node.run(&node.admin, &["update", &moid, "--set", &element]).status, 1, "{element}");
    }
}

#[test]
fn an_element_goes_from_a_source_document_that_had_it_first() {
    let node = Node::start();
    let moid = format!("{D3}.A");
    let source = serde_json::json!({"media_type": "application/xml", "content": format!("<r>{MARKER}</r>")});
    let record = serde_json::json!({"moid": moid, "metadata": {"title": ["气温"]}, "source": source});
    node.admin(&["import", &node.file("a.jsonl", format!("{record}\n")), "--under", D3]);
    node.admin(&["update", &moid, "--set", &format!("contact.name={MARKER}")]);
    assert_eq!(node.erase(&["--record", &moid, "--element", "contact"])["entries"], 2);
    node.assert_no_file_has(MARKER);
}

#[test]
fn the_plan_quotes_every_find_and_names_a_value_that_it_has_not_found() {
    let node = Node::start();
    node.register(
        "A",
        &["--set", "description=张三负责采集。本数据集经过严格的质量控制和多轮人工审核，由张三丰审定。"],
    );
    let plan = node.run(&node.admin, &["erase", "--value", "张三", "--value", "李四", "--dry-run"]);
    assert!(plan.out.contains("\"张三负责采集。本数据集经过严…") && plan.out.contains("由张三丰审定"), "{plan:?}");
    assert!(plan.err.contains("check their spelling: number 2."), "{plan:?}");
}

#[test]
fn a_mistake_is_named_without_the_value_and_changes_nothing() {
    let node = Node::start();
    let (moid, writer) = (node.register("13912345678", &["--title", MARKER]), node.member("NMIC"));
    let audit = node.audit();
    let erase = |token: &str, more: &[&str]| node.run(token, &[&["erase"], more].concat());
    erase(NOBODY, &["--value", MARKER, "--dry-run"]).refused("TOKEN_NEEDED");
    erase(&writer, &["--value", MARKER, "--dry-run"]).refused("ADMINISTRATOR_NEEDED");
    erase(&writer, &["--status"]).refused("ADMINISTRATOR_NEEDED");
    assert_eq!(erase(&node.admin, &["--value", MARKER]).status, 2);
    for (more, code) in [
        (&["--value", MARKER, "--reason", " "][..], "FIELD_MISSING"),
        (&["--value", MARKER, "--reason", &format!("应 {} 要求", MARKER.to_uppercase())], "ERASURE_REASON_HOLDS_VALUE"),
        (&["--record", &moid, "--element", "title", "--reason", MARKER], "ERASURE_REASON_HOLDS_VALUE"),
        (&["--value", MARKER, "--value", "张", "--reason", REASON], "ERASURE_VALUE_TOO_SHORT"),
        (&["--value", "王建国 13912345678", "--reason", REASON], "ERASURE_VALUE_IS_SEVERAL"),
        (&["--value", "删除", "--reason", REASON], "ERASURE_VALUE_IS_MARK"),
        (&["--record", &moid, "--element", "tilte", "--reason", REASON], "ERASURE_ELEMENT_NOT_FOUND"),
        (&["--record", &format!("{D3}.NONE"), "--value", MARKER, "--reason", REASON], "not found"),
        (&["--record", "1.2.156.416.CMA-AH.D3.A", "--value", MARKER, "--reason", REASON], "ARC_OF_OTHER_NODE"),
    ] {
        let refused = erase(&node.admin, &[more, &["--json"]].concat());
        assert!(!refused.err.contains(MARKER), "{refused:?}");
        refused.refused(code);
    }
    let identifier = erase(&node.admin, &["--value", "13912345678", "--reason", REASON]);
    assert!(
        identifier.out.contains("Stays: record") && identifier.err.contains("part of an identifier"),
        "{identifier:?}"
    );
    assert_eq!(node.audit(), audit);
}
