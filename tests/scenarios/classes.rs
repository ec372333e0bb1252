//! A source's security class is its record's least level, in every profile and format.

use serde_json::json;

use crate::harness::{D3, NOBODY, Node, path_of};

fn iso_19139(title: &str, class: &str) -> String {
    format!(
        "<MD_Metadata><fileIdentifier>a</fileIdentifier><identificationInfo><MD_DataIdentification>\
         <citation><CI_Citation><title>{title}</title></CI_Citation></citation>\
         <resourceConstraints><MD_SecurityConstraints><classification>\
         <MD_ClassificationCode codeListValue='{class}'/></classification></MD_SecurityConstraints>\
         </resourceConstraints></MD_DataIdentification></identificationInfo></MD_Metadata>"
    )
}

#[test]
fn only_a_new_source_document_lets_a_level_fall_below_the_old_one() {
    let (mut node, other) = (Node::start(), Node::start());
    let moid = format!("{D3}.A");
    node.admin(&["register", "--moid", &moid, "--file", &node.file("a.xml", iso_19139("FIRST", "restricted"))]);
    node.restart();
    let copy = other.file("copy.json", node.admin(&["export", D3, "--to", "json", "--out", "-"]));
    other.admin(&["import", &copy, "--under", D3]);
    for node in [&node, &other] {
        let refusal = "public is below internal, the security class in the source document";
        node.run(&node.admin, &["update", &moid, "--level", "public"]).refused(refusal);
        let table = node.file("a.csv", format!("moid,title,level\n{moid},T,public\n"));
        node.run(&node.admin, &["import", &table, "--under", D3]).refused(refusal);
    }
    node.admin(&["update", &moid, "--level", "secret"]);
    node.admin(&["update", &moid, "--level", "internal"]);

    let released = node.file("b.xml", iso_19139("SECOND", "unclassified"));
    node.admin(&["update", &moid, "--file", &released, "--level", "public"]);
    node.admin(&["update", &moid, "--title", "edited"]);
    let whole = node.get(&node.admin, &format!("{}?source=true", path_of(&moid))).body;
    assert!(whole.contains("SECOND") && !whole.contains("FIRST"), "{whole}");
    assert_eq!(node.resolve(NOBODY, &moid)["metadata"]["title"], json!(["edited"]));
}

#[test]
fn a_class_counts_where_the_profile_has_no_element_for_it() {
    let node = Node::start();
    let import = |text: &str| node.run(&node.admin, &["import", &node.file("a", text), "--under", D3, "--json"]);
    for (text, level) in [
        ("title,数据密级\nA,秘密\n", "secret"),
        ("气温目录,密级：机密★10年\ntitle,subject,date\nA1,气温,2020\n", "confidential"),
        ("气温目录（密级 公开）\ntitle,subject,date\nA2,气温,2020\n", "public"),
        ("密级：  编号：7\ntitle,subject,date\nA3,气温,2020\n", "public"),
        ("密级,其他,\nlevel,title,date\n内部,A4,2020\n", "internal"),
        (r#"{"metadata": {"title": "B", "密级": "内部"}}"#, "internal"),
        ("<dc xmlns:d='http://purl.org/dc/elements/1.1/'><d:title>C</d:title><密级>4</密级></dc>", "confidential"),
        ("<metadata><title>D</title><creator>x</creator><level>secret</level></metadata>", "secret"),
        (r#"{"metadata": {"title": "E", "level": ["3", "500 hPa"]}}"#, "public"),
    ] {
        let moid = import(text).json()[0]["moid"].as_str().unwrap().to_owned();
        assert_eq!(node.resolve(&node.admin, &moid)["level"], level, "{text}");
    }
    import(r#"{"metadata": {"title": "F", "密级": "商密"}}"#).refused("is not a level");
    import("密级：商密\ntitle,subject,date\nF,气温,2020\n").refused("the security class in line 1");

    let moid = node.register("G", &["--set", "密级=内部"]);
    assert_eq!(node.resolve(NOBODY, &moid)["stub"], true);
    node.run(&node.admin, &["update", &moid, "--level", "public"]).refused("the security class in 密级");
}

#[test]
fn a_mark_on_a_sheet_or_in_its_name_holds_for_later_edits() {
    let node = Node::start();
    for (name, text) in [("a.csv", "秘密★10年\n名称,描述\n甲,乙\n"), ("目录（秘密）.csv", "名称,描述\n丙,丁\n")]
    {
        let rows = node.run(&node.admin, &["import", &node.file(name, text), "--under", D3, "--json"]).json();
        let moid = rows[0]["moid"].as_str().unwrap();
        assert_eq!(node.resolve(&node.admin, moid)["level"], "secret", "{name}");
        node.run(&node.admin, &["update", moid, "--level", "public"]).refused("the security class in 密级");
    }
}

#[test]
fn raising_the_class_in_a_sheet_leaves_no_public_twin() {
    let node = Node::start();
    let [first, second] = ["公开", "内部"].map(|class| {
        let sheet = node.file("a.csv", format!("数据集名称,数据集代码,更新频率,密级\n气温,SURF,每日,{class}\n"));
        node.run(&node.admin, &["import", &sheet, "--under", D3, "--json"]).json().remove(0)
    });
    assert_eq!([&second["moid"], &second["outcome"]], [&first["moid"], &json!("updated")]);
    assert_eq!(node.resolve(NOBODY, first["moid"].as_str().unwrap())["stub"], true);
}
