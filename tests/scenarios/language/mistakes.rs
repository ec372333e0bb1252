//! Each common mistake is explained in Chinese, with its code.

use super::{in_chinese, offline, vacated_address};
use crate::harness::{D3, NOBODY, Node, moid, scratch};
use crate::serving::self_signed;

#[test]
fn in_the_arguments() {
    let mistakes: [(&[&str], &str, &str); 12] = [
        (&["regster"], "register", "USAGE_UNKNOWN_COMMAND"),
        (&["check", "9", "--jsn"], "是否想输入 --json", "USAGE_UNKNOWN_ARGUMENT"),
        (&["withdraw", "9"], "缺少必需的参数：--reason", "USAGE_MISSING_ARGUMENT"),
        (&["withdraw", "9", "--reason"], "缺少值", "USAGE_MISSING_VALUE"),
        (&["node", "--json"], "show、anchor", "USAGE_MISSING_COMMAND"),
        (&["register", "--moid", "9", "--under", "9"], "不能与", "USAGE_CONFLICT"),
        (&["check", "9", "--json", "--json"], "只能出现一次", "USAGE_REPEATED_ARGUMENT"),
        (&["update", "9", "--level", "绝"], "top-secret（绝密）", "UNKNOWN_WORD"),
        (&["trace", "9", "--depth", "99"], "1 至 32", "USAGE_NUMBER_OUT_OF_RANGE"),
        (&["watch", "9", "--after", "昨天"], "请填写整数", "USAGE_NOT_A_NUMBER"),
        (&["search", "--from", "昨天"], "不是有效的日期", "NOT_A_DAY"),
        (&["import", "a.csv", "--under", "9"], "必须以 1.2.156.416 开头", "MOID_WRONG_ROOT"),
    ];
    for (arguments, words, code) in mistakes {
        offline(arguments).failed(2, words, code);
    }
    offline(&["check", "1.2.156.416.CMA.D9.A"]).failed(1, "第 17 个字符", "MOID_WRONG_CLASS");
}

#[test]
fn in_reaching_a_node() {
    let (record, nowhere) = (format!("{D3}.A"), vacated_address());
    let at = |server: &str, more: &[&str]| offline(&[&["resolve", &record, "--server", server], more].concat());
    at(&nowhere, &[]).failed(3, "没有程序在监听", "NODE_UNREACHABLE");
    at("http://地 址", &[]).failed(1, "无法使用服务器地址", "SERVER_URL_INVALID");
    at(&nowhere, &["--via", "dns", "--dns", &nowhere]).failed(3, "没有应答", "LOOKUP_NO_ANSWER");

    let plain = Node::start();
    at(&format!("https://{}", plain.grpc), &["--ca", &self_signed(&plain.folder, "any").0]).failed(
        3,
        "对方",
        "NODE_UNREACHABLE",
    );
    assert!(at(&plain.http.to_string(), &[]).status != 0, "the HTTP face is no gRPC face");

    let folder = scratch();
    let ((certificate, key), (other, _)) = (self_signed(&folder, "node"), self_signed(&folder, "other"));
    let node = Node::launch(moid(), folder, &["--tls-cert", &certificate, "--tls-key", &key]).unwrap();
    let secure = format!("https://{}", node.grpc);
    at(&secure, &["--ca", &other]).failed(3, "不是由受信任的机构签发", "NODE_UNREACHABLE");
    at(&secure, &["--ca", &certificate, "--cert", &key, "--key", &key]).failed(1, "PEM", "CLIENT_TLS_UNUSABLE");
    at(&node.grpc.to_string(), &[]).failed(3, "对方", "NODE_CONNECTION_FAILED");
}

#[test]
fn in_tokens_and_names() {
    let node = Node::start();
    let record = node.register("DAY", &[]);
    let refusals = [
        node.chinese("moid_1_2", &["register", "--under", D3]),
        node.chinese(NOBODY, &["token", "list"]),
        node.chinese(&node.admin, &["register", "--moid", &record]),
        node.chinese(&node.admin, &["update", &record, "--title", "甲", "--if-version", "9"]),
        node.chinese(&node.admin, &["register", "--under", D3, "--profile", "archive-file"]),
        node.chinese(&node.admin, &["register", "--under", D3, "--profile", "无"]),
        node.chinese(&node.admin, &["archive", "lend", &record, "--borrower", "甲"]),
        node.chinese(&node.admin, &["node", "approve", "CMA-AH"]),
    ];
    for ran in &refusals {
        assert!(ran.status == 1 && ran.err.starts_with("错误：") && ran.err.contains("]\n"), "{ran:?}");
    }
    assert!(refusals[0].err.contains("MOID_TOKEN"), "{:?}", refusals[0]);
    refusals[2].failed(1, &record, "ALREADY_REGISTERED");
    node.chinese(NOBODY, &["resolve", &format!("{record}.NONE")]).failed(1, "最近的上级", "NOT_FOUND");
    assert!(node.chinese(&node.admin, &["register", "--moid", &format!("{D3}.A_B")]).err.starts_with("警告：段 A_B"));
}

#[test]
fn in_files() {
    let node = Node::start();
    let (missing, junk) = (node.path("无.csv").display().to_string(), node.file("junk", "甲 = ["));
    let admin = |arguments: &[&str]| node.chinese(&node.admin, arguments);
    admin(&["import", &missing, "--under", D3]).failed(1, "文件或目录不存在", "SYSTEM_NO_SUCH_FILE");
    admin(&["token", "list", "--token-file", &missing]).failed(1, "无法读取", "SYSTEM_NO_SUCH_FILE");
    admin(&["verify", &junk, "--trust", &junk]).failed(1, "这不是信任锚", "ANCHOR_UNREADABLE");
    admin(&["token", "create", "--org", "CMA", "--certificate", &junk]).failed(1, "PEM", "FILE_WITHOUT_CERTIFICATE");
    let apply = ["node", "apply", "--root", &node.peer.to_string(), "--fingerprint", "0", "--file", &junk];
    admin(&apply).failed(1, "第 1 行", "COMMAND_APPLICATION_UNREADABLE");
    let (data, new) = (node.path("data").display().to_string(), node.path("new").display().to_string());
    let others: [&[&str]; 8] = [
        &["profile", "add", &junk],
        &["naming", "add", &junk],
        &["config", "check", &junk],
        &["audit", &junk],
        &["restore", &junk, "--data", &new],
        &["repair", "--data", &data],
        &["tag", "decode", "--file", &junk],
        &["export", D3, "--to", "csv", "--out", &new],
    ];
    for arguments in others {
        let ran = admin(arguments);
        assert!(ran.status == 1 && ran.err.contains("错误：") && ran.err.contains("]\n"), "{ran:?}");
    }
}

#[test]
fn in_rows() {
    let node = Node::start();
    let rows = format!("moid,题名,level,url\n{D3}.A_B,甲,,\n{D3}.B,乙,绝,\n9,丙,,\n{D3}.D,丁,,某处\n{D3}.D,戊,,\n");
    let file = node.file("rows.csv", rows);
    let imported = node.chinese(&node.admin, &["import", &file, "--under", D3]);
    assert_eq!((imported.status, &*imported.out), (1, "新建 1 条，更新 0 条，无变化 0 条，跳过 0 条，失败 4 条\n"));
    assert!(
        imported.err.contains("警告：") && imported.err.contains(&format!("错误：{file}，第 3 行：")),
        "{imported:?}"
    );
    assert!(offline(&["validate", &file]).err.contains("合格 1 条，不合格 4 条"));
    assert_eq!(offline(&["convert", &file, "--to", "csv", "--out", &format!("{file}.csv")]).status, 1);
    let paper = in_chinese(moid().args(["validate", "-", "--profile", "archive-file"]), "B3,B28\n月报表,纸质\n");
    assert!(paper.status == 1 && paper.out.lines().count() > 10, "{paper:?}");
}
