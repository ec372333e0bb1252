//! Mistakes on the way to custody.

use std::fs;
use std::sync::Arc;

use super::Custodian;
use crate::federation::root;
use crate::harness::{Node, moid};
use crate::safekeeping::restored;

#[test]
fn only_the_confirmed_applicant_for_a_revoked_node_is_appointed() {
    let root = root();
    let mut anhui = root.province("CMA-AH");
    let (custodian, other) = (Custodian::of(&root, "CMA-AH"), Custodian::of(&root, "cma-ah"));
    custodian.take_over(&[]).refused("CMA-AH is not revoked");
    Custodian::of(&root, "CMA-HE").take_over(&[]).refused("CMA-HE has no delegation");
    root.close(&mut anhui);

    let fingerprint = custodian.take_over(&[]).ok();
    assert_eq!(custodian.take_over(&[]).ok(), fingerprint);
    assert!(custodian.take_over(&["--lang=zh"]).err.contains("请把此公钥指纹告知根节点的运维人员"));
    assert!(Node::launch(moid(), Arc::clone(&custodian.folder), &[]).err().unwrap().contains("take-over"));
    Custodian { code: "CMA-HE".into(), folder: Arc::clone(&custodian.folder), root: custodian.root.clone() }
        .take_over(&[])
        .refused("has applied for the custody of CMA-AH");
    Custodian { folder: Arc::clone(&anhui.folder), ..Custodian::of(&root, "CMA-AH") }
        .take_over(&[])
        .refused("not empty");

    root.run(&root.admin, &["node", "approve", "CMA-AH"]).refused("needs an appointment");
    root.run(&root.admin, &["node", "appoint", "CMA-AH", "--fingerprint", ""]).refused("by the fingerprint");
    let appoint =
        |token: &str, key: &str| root.run(token, &["node", "appoint", "CMA-AH", "--fingerprint", key, "--json"]);
    appoint(&root.member("NCC"), &fingerprint).refused("administrator");
    let second = other.take_over(&[]).ok();
    let appointed = appoint(&root.admin, &fingerprint).json().remove(0);
    assert!(appointed["custodian"] == true && appointed["number"] == 13 && appointed["epoch"] == 2, "{appointed}");
    appoint(&root.admin, &second).refused("is not revoked");
    root.admin(&["node", "reject", "CMA-AH", "--reason", "another was appointed"]);
    other.take_over(&[]).refused("another was appointed");

    // An appointment that came to nothing is revoked as a node is, and the next custodian still gets the mirror.
    root.admin(&["node", "revoke", "CMA-AH"]);
    custodian.take_over(&[]).refused("revoked");
    let next = Custodian::appointed(&root, "CMA-AH");
    custodian.take_over(&[]).refused("no longer that of the custodian");
    let taken = next.take_over(&["--lang=zh"]);
    assert!(taken.out.contains("已接管") && taken.err.contains("不能签发新的标识符"), "{taken:?}");
}

#[test]
fn a_wrong_backup_and_a_silent_follower_stop_it_and_it_can_be_run_again() {
    let root = root();
    let (mut anhui, mut beijing) = (root.province("CMA-AH"), root.province("CMA-BJ"));
    let day = anhui.register_own("DAY", &[]);
    let early = root.file("early.backup", fs::read(anhui.backup()).unwrap());
    anhui.register_own("GIVEN-UP", &["--level=secret"]);
    let given_up = anhui.backup();
    root.await_mirror_of(&anhui);
    anhui.stop();
    root.admin(&["node", "allow-epoch", "CMA-AH"]);
    let mut again = restored(&early, &[]);
    again.admin(&["node", "epoch"]);
    root.await_mirror_of(&again);
    let backup = again.backup();
    root.close(&mut again);

    let custodian = Custodian::appointed(&root, "CMA-AH");
    let (namesake, mut damaged) = (Node::with(&["--node", "CMA-AH"]), fs::read(&backup).unwrap());
    let end = damaged.len();
    damaged[end - 20] ^= 1;
    custodian.take_over(&["--from", &beijing.backup()]).refused("the log of CMA-BJ, not of CMA-AH");
    custodian.take_over(&["--from", &namesake.backup()]).refused("never delegated CMA-AH");
    custodian.take_over(&["--from", &given_up]).refused("another history");
    custodian.take_over(&["--from", &root.file("damaged", damaged)]).refused("damaged");
    assert!(!custodian.folder.path().join("data/log").exists());
    beijing.stop();
    custodian.take_over(&["--from", &backup]).refused("--without CMA-BJ");

    let (custodian, report) = custodian.serve(&["--from", &backup, "--without", "CMA-BJ"]);
    assert!(report["issues_names"] == true && custodian.audit()["epoch"] == 3, "{report}");
    custodian.admin(&["update", &day, "--title=气温"]);
    root.await_mirror_of(&custodian);
}

#[test]
fn a_mirror_that_was_never_complete_does_not_let_a_custodian_give_out_names() {
    let mut root = root();
    let mut anhui = root.province("CMA-AH");
    anhui.admin(&["node", "trust", "CMA", "full"]);
    anhui.register_own("DAY", &[]);
    root.close(&mut anhui);
    root.stop();
    // As if the node had stopped between two messages of the first fetch.
    let files = crate::harness::files_under(&root.path("data/mirrors/CMA-AH"));
    assert!(files.iter().all(|file| !file.ends_with("filling")));
    let position = files.iter().find(|file| file.ends_with("position")).unwrap();
    std::fs::write(position.with_file_name("filling"), "").unwrap();
    root.start_again();
    let (_, report) = Custodian::appointed(&root, "CMA-AH").serve(&[]);
    assert_eq!(report["issues_names"], false, "{report}");
}
