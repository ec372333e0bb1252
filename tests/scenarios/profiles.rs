//! Profiles and naming rules: looking at them, adding to them, and registering by them.

use serde_json::{Value, json};

use crate::harness::{D3, NOBODY, Node, moid, run};

pub(crate) const CATEGORY: &str = r#"<Metafile Type="LB">
  <Element A1="10" A2="河北省气象档案馆" A3="气压自记纸" A4="气压的自记迹线" A5="30503/P" A8="1965" A9="2009" A10="1965"/>
</Metafile>"#;
/// It lacks B1, B4 and B5, which its category has.
pub(crate) const FILE: &str = r#"<Metafile Type="AJ">
  <Element B2="1" B3="1965年气压" B6="54738" B7="示例气象站" B8="19650101" B9="19658888" B10="00012" B11="10_30503/P_54738_00012"
    B12="气压" B14="19660110" B15="按时间" B16="365" B17="365" B19="公开" B21="永久" B22="是" B23="K01-03-A-02-05" B24="7"
    B25="逐日气压" B26="无变更" B27="无信息化" B28="纸质" B30="不限"/>
</Metafile>"#;
const ITEM: &str = r#"<Metafile Type="WJ">
  <Element C4="1" C5="1月1日" C8="19650101" C9="10_30503/P_54738_00012_1" C21="1" C23="无变更"/>
</Metafile>"#;

/// The TOML blocks of the manual, in order.
fn from_the_manual(block: usize) -> &'static str {
    include_str!("../../docs/profiles.md").split("```toml\n").nth(block).unwrap().split("```").next().unwrap()
}

/// Imports a file of one record, and gives the line that reports it.
fn import(node: &Node, text: &str, under: &str) -> Value {
    node.run(&node.admin, &["import", &node.file("QX_DA.XML", text), "--under", under, "--json"]).lines().remove(0)
}

pub(crate) fn imported(node: &Node, text: &str, under: &str) -> String {
    let line = import(node, text, under);
    line["moid"].as_str().unwrap_or_else(|| panic!("{line}")).to_owned()
}

#[test]
fn the_built_in_profiles_are_shown_without_a_node() {
    let offline = |arguments: &[&str]| run(moid().arg("profile").args(arguments), "");
    let names: Vec<Value> = offline(&["list", "--json"]).json().iter().map(|row| row["name"].clone()).collect();
    assert_eq!(
        names,
        ["dc", "weather-dataset", "archive-category", "archive-file", "archive-item", "agriculture", "seismic"]
    );

    let shown = offline(&["show", "archive-file"]).ok();
    for words in [
        "存放位置",
        "Shelf position",
        "required when Security class (B19) is \"秘密\"",
        "QX/T 514, annex D",
        "sets the level top-secret",
    ] {
        assert!(shown.contains(words), "{words}: {shown}");
    }
    let rows = offline(&["show", "dc", "--json"]).json();
    let phone = rows.iter().find(|row| row["element"] == "contact.phone").unwrap();
    assert_eq!([&phone["obligation"], &phone["disclosure"], &phone["mask"]], ["O", "party", "phone"]);
    offline(&["show", "archive"]).refused("archive-file");
}

#[test]
fn a_profile_is_added_and_extended_and_old_records_stay_readable() {
    let mut node = Node::start();
    let add =
        |token: &str, text: &str| node.run(token, &["profile", "add", &node.file("profile.toml", text), "--json"]);
    assert_eq!(add(&node.member("AH-MIC"), from_the_manual(1)).status, 1);
    add(&node.admin, &from_the_manual(1).replace("obligation", "obligaton")).refused("unknown field `obligaton`");
    for _ in 0..2 {
        assert_eq!(add(&node.admin, from_the_manual(1)).json(), [json!({"name": "station", "version": 1})]);
    }
    let fields = ["--profile", "station", "--title", "示例站", "--set", "区站号=54738", "--set", "observer=值班员"];
    let old = node.register("OLD", &fields);
    let before = node.resolve(NOBODY, &old);
    assert_eq!(before["metadata"], json!({"title": ["示例站"], "station": ["54738"], "observer": ["值**"]}));

    assert_eq!(add(&node.admin, from_the_manual(2)).json()[0]["version"], 2);
    node.restart();
    assert_eq!(node.resolve(NOBODY, &old), before);
    let listed = node.run(NOBODY, &["profile", "list", "--json"]).json();
    assert!(listed.iter().any(|row| row["name"] == "station" && row["version"] == 2), "{listed:?}");
    assert!(node.run(NOBODY, &["profile", "show", "station"]).ok().contains("海拔"));

    let new = format!("{D3}.NEW");
    node.run(&node.admin, &[&["register", "--moid", &new], &fields[..]].concat())
        .refused("height (海拔): is mandatory");
    node.run(&node.admin, &["update", &old, "--title", "新名"]).refused("height");
    node.admin(&["update", &old, "--set", "height=8.5"]);
    assert_eq!(node.run(NOBODY, &["history", &old, "--json"]).json().len(), 2);
    assert_eq!(node.resolve(NOBODY, &old)["dc"]["title"], json!(["示例站"]));
}

#[test]
fn what_a_node_closes_in_a_built_in_profile_is_closed_in_old_records_too() {
    let mut node = Node::start();
    let moid = node.register("A", &["--title", "t", "--set", "creator=MARK"]);
    assert_eq!(node.resolve(NOBODY, &moid)["metadata"]["creator"], json!(["MARK"]));
    let text = "format = 1\nname = 'dc'\nextends = 'dc'\nelements = [{ id = 'creator', disclosure = 'party' }]";
    node.admin(&["profile", "add", &node.file("dc.toml", text)]);
    assert_eq!(node.resolve(NOBODY, &moid)["redacted"], json!(["creator"]));
    node.restart();
    assert_eq!(node.resolve(NOBODY, &moid)["metadata"], json!({"title": ["t"]}));
    let creator = node.run(NOBODY, &["profile", "show", "dc", "--json"]).json().remove(1);
    assert_eq!([&creator["element"], &creator["disclosure"]], ["creator", "party"]);
}

#[test]
fn archives_inherit_from_the_record_that_they_are_registered_under() {
    let node = Node::start();
    assert!(import(&node, FILE, D3)["error"].as_str().unwrap().contains("B1 (档案馆编码): is mandatory"));
    let category = imported(&node, CATEGORY, D3);
    let file = imported(&node, FILE, &category);
    node.admin(&["update", &file, "--disclose", "B7=owner"]);
    let item = imported(&node, ITEM, &file);

    let whole = node.resolve(&node.admin, &item)["metadata"].clone();
    let inherited = ["C1", "C3", "C6", "C27", "parent"].map(|id| whole[id][0].as_str().unwrap());
    assert_eq!(inherited, ["10", "30503/P", "示例气象站", "K01-03-A-02-05", &file]);
    for moid in [&file, &item] {
        let seen = node.resolve(NOBODY, moid).to_string();
        assert!(
            seen.contains("30503/P") && !["K01-", "无变更", "示例气象站"].iter().any(|closed| seen.contains(closed)),
            "{seen}"
        );
    }

    assert_eq!(import(&node, ITEM, &file)["outcome"], "unchanged");
    assert_eq!(import(&node, &ITEM.replace("1月1日", "元旦"), &file)["outcome"], "updated");
    assert_eq!(node.resolve(&node.admin, &item)["metadata"]["C27"], whole["C27"]);
    node.admin(&["update", &item, "--set", "C28="]);
    assert_eq!(node.resolve(&node.admin, &item)["metadata"]["C28"], Value::Null);
}

#[test]
fn nobody_inherits_from_a_record_of_another() {
    let node = Node::start();
    let file = imported(&node, FILE, &imported(&node, CATEGORY, D3));
    let (other, item) = (node.member("AH-MIC"), node.file("item.xml", ITEM));
    node.run(&other, &["register", "--under", &file, "--file", &item]).refused("C6 (形成单位): is mandatory");
    let named = ["register", "--under", D3, "--file", &item, "--set", &format!("parent={file}")];
    node.run(&other, &named).refused("not a record of this node that you own");
    assert_eq!(node.resolve(NOBODY, &node.admin(&named))["metadata"]["C1"], json!(["10"]));
}

#[test]
fn a_level_follows_the_security_class_and_the_parent() {
    let mut node = Node::start();
    let category = imported(&node, CATEGORY, D3);
    let file = imported(&node, FILE, &category);
    let item = imported(&node, ITEM, &file);
    node.restart();

    node.admin(&["update", &category, "--level", "internal"]);
    let stub = node.resolve(NOBODY, &item);
    assert!(stub["level"] == "internal" && !stub.to_string().contains("1月1日"), "{stub}");
    node.run(&node.admin, &["update", &item, "--level", "public"]).refused("below the parent's level");

    node.run(&node.admin, &["update", &file, "--set", "密级=秘密"]).refused("B20");
    node.admin(&["update", &file, "--set", "密级=秘密", "--set", "B20=保密办"]);
    node.run(&node.admin, &["update", &file, "--level", "internal"]).refused("the security class in B19");
    node.run(NOBODY, &["resolve", &item]).refused("not found");
    assert_eq!(node.resolve(&node.admin, &item)["level"], "secret");
}

#[test]
fn a_naming_rule_composes_moids_and_check_decodes_them() {
    let mut node = Node::start();
    let rule = node.file("rule.toml", from_the_manual(3));
    assert_eq!(node.run(&node.member("AH-MIC"), &["naming", "add", &rule]).status, 1);
    assert_eq!(node.admin(&["naming", "add", &rule]), "D3");
    node.restart();
    assert_eq!(node.run(NOBODY, &["naming", "list", "--json"]).json()[0]["text"], from_the_manual(3));

    let register = ["register", "--under", D3, "--set", "subject=地面", "--set", "contributor=AIRPORT"];
    node.run(&node.admin, &register).refused("date: is missing; the naming rule of D3 needs it");
    let [one, two] = [(); 2].map(|()| node.admin(&[&register[..], &["--set", "date=2021年7月16日"]].concat()));
    assert!(one.starts_with(&format!("{D3}.SURF.202107.")) && !one.contains("AIRPORT") && one != two, "{one}");
    assert_eq!(node.resolve(NOBODY, &one)["moid"], one);

    let decoded = run(moid().args(["check", &one, "--rule", &rule]), "").ok();
    assert!(["资料类别", "地面", "surface", "opaque"].iter().all(|words| decoded.contains(words)), "{decoded}");
    assert_eq!(node.run(NOBODY, &["check", &one, "--node-rules"]).ok(), decoded);
    let misfit = node.run(NOBODY, &["check", &format!("{D3}.SURF.202107.AIRPORT"), "--node-rules"]);
    assert!(misfit.err.contains("AIRPORT (Customer) must be a minted segment"), "{misfit:?}");
}
