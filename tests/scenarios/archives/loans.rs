//! Lending and returning.

use futures_util::future::join_all;
use moid_client::v1::{ApproveLoanRequest, LendRequest};

use super::{Archive, CHIP, D1, column, elements};
use crate::harness::{NOBODY, run};

#[test]
fn a_loan_needs_its_owners_approval_and_leaves_a_history() {
    let mut archive = Archive::open();
    let (reader, other) = (archive.node.member("NMC"), archive.node.member("NMIC"));
    let onlooker = archive.node.admin(&["token", "create", "--org", "HB-ARC"]);
    let file = archive.file(1, &[]);
    let node = &archive.node;
    let apply = ["archive", "lend", &file.tag, "--borrower", "借阅人甲", "--until", "2999-12-31"];
    node.run(NOBODY, &apply).refused("needs a token");
    node.run(&reader, &[&apply[..], &["--approve"]].concat()).refused("approving a loan takes the right");
    node.run(&reader, &[&apply[..6], &["2020-01-01"]].concat()).refused("is over");
    node.run(&reader, &[&apply[..6], &["next week"]].concat()).refused("is not a day");
    let number = node.run(&reader, &apply).ok();
    assert_eq!(node.run(&reader, &apply).ok(), number, "a retry makes no second application");
    let second = node.run(&other, &["archive", "lend", &file.moid, "--borrower", "借阅人乙"]).ok();

    let approve = ["archive", "approve", &number];
    node.run(&reader, &approve).refused("approving a loan takes the right");
    node.run(&onlooker, &approve).refused("only reads");
    node.run(&other, &approve).refused("there is no loan");
    node.run(&other, &["archive", "reject", &number, "--reason", "mine first"]).refused("there is no loan");
    assert_eq!(node.resolve(&archive.keeper, &file.moid)["metadata"]["B22"][0], "是");
    archive.keeper(&approve);
    archive.node.restart();

    let node = &archive.node;
    node.run(&archive.keeper, &approve).refused("already approved");
    node.run(&archive.keeper, &["archive", "approve", &second]).refused(&format!("is out on loan {number}"));
    node.run(&archive.keeper, &["update", &file.moid, "--set", "B22=是"]).refused("is out on loan");
    node.run(&reader, &["archive", "return", &file.moid]).refused("only its owner");
    let loans = |token: &str| node.run(token, &["archive", "loans", "--json"]).json();
    assert_eq!(column(&loans(&reader), "borrower"), ["借阅人甲"]);
    assert_eq!(column(&loans(&other), "borrower"), ["借阅人乙"]);
    for command in ["resolve", "history"] {
        let shown = node.run(&other, &[command, &file.moid, "--json"]).ok();
        assert!(!shown.contains("借阅人") && !shown.contains('否'), "{shown}");
    }

    let reads = format!("{0}\n{0}\n", file.tag);
    assert_eq!(run(&mut node.command(&archive.keeper, &["archive", "return", "--file", "-"]), &reads).ok(), file.moid);
    node.run(&archive.keeper, &["archive", "return", &file.moid]).refused("is not on loan");
    archive.keeper(&["archive", "reject", &second, "--reason", "待修复"]);
    let all = loans(&archive.keeper);
    assert_eq!(column(&all, "state"), ["returned", "rejected"]);
    assert!(all[0]["decided_by"] == "HB-ARC" && all[0]["returned"].is_string() && all[1]["reason"] == "待修复");
    assert_eq!(archive.keeper(&["archive", "loans", &file.moid, "--open", "--json"]), "");
    let history = node.run(&archive.keeper, &["history", &file.moid, "--json"]).json();
    let statuses: Vec<_> = history.iter().map(|version| version["metadata"]["B22"][0].clone()).collect();
    assert_eq!(statuses, ["是", "否", "是"]);

    archive.keeper(&["update", &file.moid, "--level", "secret"]);
    assert!(loans(&reader).is_empty(), "a loan would give the hidden record away");
    node.run(&reader, &["archive", "lend", &file.moid, "--borrower", "借阅人甲"]).refused("was not found");
}

#[tokio::test]
async fn of_many_approvals_at_once_one_succeeds() {
    let archive = Archive::open();
    let (file, client) = (archive.file(1, &[]), archive.node.client(&archive.keeper).await);
    let apply =
        |n| client.lend(LendRequest { moid: file.moid.clone(), borrower: format!("{n}"), ..Default::default() });
    let loans = join_all((0..20).map(apply)).await;
    let approve = |number| client.approve_loan(ApproveLoanRequest { number });
    let approvals = join_all(loans.into_iter().map(|loan| approve(loan.unwrap().number))).await;
    assert_eq!(approvals.iter().flatten().count(), 1, "{approvals:?}");
}

#[test]
fn importing_the_catalogue_again_keeps_the_loan_and_the_chip() {
    let archive = Archive::open();
    let import = |changes: &[&str]| {
        let elements = elements(1, changes);
        let (names, values): (Vec<_>, Vec<_>) = elements.iter().filter_map(|it| it.split_once('=')).unzip();
        let catalogue = archive.node.file("files.csv", format!("{}\n{}\n", names.join(","), values.join(",")));
        let arguments =
            ["import", &catalogue, "--under", D1, "--profile", "archive-file", "--id-column", "B11", "--json"];
        column(&archive.node.run(&archive.keeper, &arguments).json(), "moid").remove(0)
    };
    let moid = import(&["B22=否"]);
    let lend = ["archive", "lend", &moid, "--borrower", "预报员", "--approve"];
    archive.node.run(&archive.keeper, &lend).refused("B22 says");
    archive.keeper(&["archive", "return", &moid]);
    archive.keeper(&lend);
    archive.keeper(&["tag", "bind", &moid, CHIP]);

    assert_eq!(import(&["B3=新题名"]), moid);
    let metadata = &archive.node.resolve(&archive.keeper, &moid)["metadata"];
    assert_eq!([&metadata["B3"][0], &metadata["B22"][0], &metadata["tagId"][0]], ["新题名", "否", CHIP]);

    archive.keeper(&["withdraw", &moid, "--reason", "lost by its borrower"]);
    archive.keeper(&["archive", "return", &moid]);
    archive.node.run(&archive.keeper, &lend).refused("stands on no shelf");
}
