//! Tables and outlines have Chinese labels and values, in straight columns.

use super::{in_chinese, offline};
use crate::archives::Archive;
use crate::federation::root;
use crate::harness::{D3, Node};
use crate::services::Office;

/// Asserts that a table's headings are Chinese, and that it has these words.
#[track_caller]
fn table(node: &Node, token: &str, arguments: &[&str], words: &[&str]) {
    let out = node.chinese(token, arguments).out;
    let heading = out.lines().next().unwrap_or_default();
    assert!(!heading.contains(|letter: char| letter.is_ascii_alphabetic()) && out.lines().count() > 1, "{out}");
    assert!(words.iter().all(|word| out.contains(word)), "{out}");
}

/// Asserts that no label of an outline is a key of its JSON.
#[track_caller]
fn outline(node: &Node, token: &str, arguments: &[&str], words: &[&str]) {
    let out = node.chinese(token, arguments).ok();
    let mut labels = out.lines().skip(1).filter_map(|line| line.trim_start().split("  ").next());
    assert!(labels.all(|label| !label.contains(|letter: char| letter.is_ascii_lowercase())), "{out}");
    assert!(words.iter().all(|word| out.contains(word)), "{out}");
}

#[test]
fn of_records_callers_and_services() {
    let office = Office::open();
    let (node, product, service) = (&office.node, &office.product, &office.approved([0, 9]));
    let admin = &node.admin;
    for code in ["NMIC", "AIRPORT", "NCC"] {
        node.admin(&["org", "add", code, "--name", "某单位"]);
    }
    node.admin(&["org", "add", "CMA", "--name", "本节点"]);
    node.admin(&["grant", product, "--org", "NCC"]);
    let derived = office.register("MAP", &["--derived-from", product, "--disclose", "subject=party", "--reserve"]);
    let organisations = node.chinese(admin, &["org", "list"]).ok();
    assert!(organisations.starts_with("机构代码  境外机构  名称\nAIRPORT   否        某单位\n"), "{organisations}");
    table(node, admin, &["token", "list"], &["NMIC", "是"]);
    table(node, admin, &["grants"], &["NCC"]);
    table(node, admin, &["profile", "list"], &["archive-file"]);
    table(node, admin, &["service", "list"], &["有效"]);
    outline(node, admin, &["resolve", product], &["级别", "内部", "所有者", "机场预报"]);
    outline(node, admin, &["history", &derived], &["关联.派生自", "预留", "相关方"]);
    outline(node, &office.user, &["resolve", service], &["服务.状态"]);
    outline(node, admin, &["service", "show", service], &["使用方", "有效"]);
    outline(node, admin, &["node", "show"], &["公钥指纹"]);
    outline(node, admin, &["audit"], &["校验通过", "日志条数"]);
    outline(node, admin, &["backup", "--out", &node.file("backup", "")], &["已备份"]);
    let [certificate, anchor] = office.papers(service);
    outline(node, admin, &["verify", &certificate, "--trust", &anchor], &["未检查", "提供方.代码"]);
    let trace = node.chinese(&office.owner, &["trace", product]).ok();
    assert!(trace.contains("由服务交付") && trace.contains("使用方：CMA/AIRPORT"), "{trace}");
    assert!(node.chinese(admin, &["list", D3]).ok().contains("\t有效\t"));
}

#[test]
fn of_profiles_and_identifiers() {
    for profile in ["dc", "archive-file", "archive-item"] {
        let shown = offline(&["profile", "show", profile]).ok();
        assert!(shown.contains("中文名称") && shown.contains("选填") && shown.contains("文本"), "{shown}");
    }
    assert!(offline(&["check", &format!("{D3}.SURF.20300630")]).ok().contains("中国气象局"));
}

#[test]
fn of_archives() {
    let archive = Archive::open();
    let (lent, kept) = (archive.file(1, &[]), archive.file(2, &[]));
    let (node, keeper) = (&archive.node, &archive.keeper);
    archive.lend(&lent);
    table(node, keeper, &["archive", "locate", &lent.moid, &kept.tag], &["借出", "在库"]);
    table(node, keeper, &["archive", "loans"], &["已借出"]);
    let scans = node.file("scans.txt", "FFFF\n");
    table(node, keeper, &["archive", "inventory", &scans, "--storeroom", "19_K01"], &["缺失", "无法识读", "第 1 行"]);
    assert!(offline(&["tag", "decode", &kept.tag]).ok().contains("保管期限"));
    let reads = format!("{}\n{}\nFFFF\n", lent.tag, kept.tag);
    let gate = in_chinese(&mut node.command(keeper, &["archive", "gate"]), &reads);
    assert_eq!(
        gate.out.lines().filter_map(|line| line.split(' ').next()).collect::<Vec<_>>(),
        ["放行", "报警", "报警"]
    );
}

#[test]
fn of_a_federation() {
    let root = root();
    let _province = root.province("CMA-AH");
    table(&root, &root.admin, &["node", "list"], &["有效", "公开部分"]);
    let status = root.chinese(&root.admin, &["node", "status"]).ok();
    assert!(status.starts_with("根节点") && status.contains("落后条数") && status.contains("实时同步"), "{status}");
}
