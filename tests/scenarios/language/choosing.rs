//! What chooses the language, and what it leaves alone.

use moid_client::{Client, ErrorKind};

use super::{offline, vacated_address};
use crate::harness::{D3, NOBODY, Node, moid, run};

#[test]
fn the_flag_comes_before_the_variable_and_that_before_the_locale() {
    let is_chinese = |arguments: &[&str], variables: &[(&str, &str)]| {
        let ran = run(moid().env_clear().env("MOID_LANG", "").envs(variables.iter().copied()).args(arguments), "");
        assert_eq!(ran.status, 1, "{ran:?}");
        !ran.err.contains("character 1")
    };
    let (check, zh, en) = (["check", "9"], "zh_CN.UTF-8", "en_GB.UTF-8");
    assert!(!is_chinese(&check, &[]));
    assert!(is_chinese(&check, &[("LANG", zh)]));
    assert!(!is_chinese(&check, &[("LANG", zh), ("LC_MESSAGES", en)]));
    assert!(is_chinese(&check, &[("LC_MESSAGES", en), ("LC_ALL", zh)]));
    assert!(is_chinese(&check, &[("LANG", zh), ("LC_ALL", ""), ("MOID_LANG", "")]));
    assert!(!is_chinese(&check, &[("LANG", zh), ("LC_ALL", "C")]));
    assert!(!is_chinese(&check, &[("LC_ALL", zh), ("MOID_LANG", "en")]));
    assert!(is_chinese(&check, &[("LC_ALL", en), ("MOID_LANG", "zh")]));
    assert!(is_chinese(&["--lang", "zh", "check", "9"], &[("MOID_LANG", "en")]));
    assert!(!is_chinese(&["check", "9", "--lang=en"], &[("MOID_LANG", "zh")]));
    assert!(!is_chinese(&["check", "--", "--lang=zh"], &[]));
    offline(&["check", "9", "--lang", "fr"]).failed(2, "zh、en", "USAGE_NOT_A_CHOICE");
}

#[test]
fn every_command_has_its_help_in_chinese() {
    let (mut waiting, mut seen) = (vec![Vec::<String>::new()], 0);
    while let Some(path) = waiting.pop() {
        let words: Vec<&str> = path.iter().map(String::as_str).collect();
        let help = offline(&[&words[..], &["--help"]].concat()).ok();
        assert!(
            help.contains("用法: moid") && help.contains("[环境变量：MOID_SERVER]") && !help.contains("[default"),
            "{help}"
        );
        let commands =
            help.lines().skip_while(|line| *line != "命令:").skip(1).map_while(|line| line.split_whitespace().next());
        waiting.extend(commands.filter(|name| *name != "help").map(|name| [&path[..], &[name.to_owned()]].concat()));
        seen += 1;
    }
    assert!(seen > 80, "{seen}");
    assert!(offline(&["help", "node", "trust"]).ok().contains("full（全部内容，含不公开部分）"));
    assert!(offline(&["token"]).err.contains("签发令牌"));
}

#[test]
fn json_and_exit_statuses_are_the_same_in_both_languages() {
    let node = Node::start();
    let record = node.register("DAY", &["--title", "气温"]);
    let rows = node.file("rows.csv", format!("moid,title,level\n{D3}.A_B,甲,\n{D3}.B,乙,绝\n{D3}-S.C,丙,\n"));
    let (missing, scans) = (format!("{record}.NONE"), node.file("scans.txt", "FFFF\n"));
    let commands: [&[&str]; 12] = [
        &["resolve", &record, &missing, "9"],
        &["check", &format!("{D3}.A_B"), "9"],
        &["import", &rows, "--under", D3, "--dry-run"],
        &["validate", &rows, "missing.csv"],
        &["tag", "decode", "--file", &scans],
        &["archive", "inventory", &scans, "--storeroom", "19_K01"],
        &["history", &record],
        &["trace", &record],
        &["token", "list"],
        &["node", "status"],
        &["profile", "list"],
        &["profile", "show", "archive-file"],
    ];
    for arguments in commands {
        let [english, chinese] =
            ["en", "zh"].map(|language| node.run(&node.admin, &[arguments, &["--json", "--lang", language]].concat()));
        assert_eq!((english.status, &english.out), (chinese.status, &chinese.out));
        assert!(!chinese.lines().is_empty(), "{arguments:?}: {chinese:?}");
        for line in chinese.lines().iter().filter(|line| line["error"].is_string()) {
            assert!(line["code"].as_str().is_some_and(|code| code != "UNCODED"), "{line}");
        }
    }
    let ran = node.run(NOBODY, &["resolve", &missing, "--json", "--lang", "zh"]);
    assert!(
        ran.lines()[0]["code"] == "NOT_FOUND" && ran.out.contains("was not found") && ran.err.contains("未找到"),
        "{ran:?}"
    );
}

#[tokio::test]
async fn the_library_asks_for_a_language() {
    let node = Node::start();
    let client = Client::builder(&node.grpc.to_string()).language("zh-CN").connect().await.unwrap();
    let missing = client.resolve(&format!("{D3}.NONE")).await.unwrap_err();
    assert_eq!((missing.code(), missing.to_string()), ("NOT_FOUND", format!("未找到 {D3}.NONE")));
    assert_eq!(missing.in_language("en").to_string(), format!("{D3}.NONE was not found"));

    let address = vacated_address();
    let error = Client::builder(&address).language("zh").connect().await.unwrap_err();
    assert_eq!((error.kind(), error.code()), (ErrorKind::Unavailable, "NODE_UNREACHABLE"));
    assert_eq!(error.to_string(), format!("无法连接位于 http://{address} 的节点：该地址上没有程序在监听"));
}
