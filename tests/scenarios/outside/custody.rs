//! Custody beside the release of format version 1, which `.ci/released` builds.

use hickory_proto::rr::RecordType;

use super::released;
use crate::custody::Custodian;
use crate::dns::secondary::{ROOT, primary};
use crate::federation::{AH, root};
use crate::harness::{NOBODY, Node, run, scratch};

#[test]
#[ignore = "needs .ci/released"]
fn a_released_node_is_taken_over_and_a_released_follower_follows_the_custodian() {
    let root = root();
    let [mut anhui, beijing] =
        ["CMA-AH", "CMA-BJ"].map(|code| Node::launch(released(), scratch(), &["--node", code]).unwrap());
    root.admit(&anhui);
    root.admit(&beijing);
    anhui.await_word_of(&beijing);
    beijing.await_word_of(&anhui);
    anhui.admin(&["node", "trust", "CMA-BJ", "full"]);
    beijing.admin(&["follow", AH]);
    let day = anhui.register_own("DAY", &["--title=气温"]);
    beijing.await_mirror_of(&anhui);
    let backup = anhui.backup();
    root.close(&mut anhui);
    // It must not restore the root without the closed node's mirror.
    let folder = scratch();
    run(released().args(["restore", &root.backup(), "--data"]).arg(folder.path().join("data")), "")
        .refused("newer moid");
    let (server, file) = (format!("http://{}", root.grpc), root.file("by-release", ""));
    run(released().env("MOID_TOKEN", &root.admin).args(["backup", "--server", &server, "--out", &file]), "").ok();
    assert!(root.log().contains("a backup lacks mirrors"));

    let (custodian, report) = Custodian::appointed(&root, "CMA-AH").serve(&["--from", &backup]);
    assert_eq!(report["issues_names"], true, "{report}");
    custodian.admin(&["update", &day, "--title=降水"]);
    beijing.await_mirror_of(&custodian);
    assert_eq!(beijing.resolve(NOBODY, &day)["metadata"]["title"][0], "降水");
}

#[test]
#[ignore = "needs .ci/released"]
fn name_servers_are_no_obstacle_to_a_released_root_or_follower() {
    let anhui = || primary(&["--node=CMA-AH", "--name-server=ns1.example.org"]);
    Node::launch(released(), scratch(), &["--root"]).unwrap().admit(&anhui());

    let (root, follower) = (root(), Node::launch(released(), scratch(), &["--node", "CMA-BJ"]).unwrap());
    root.admit(&follower);
    root.admin(&["node", "trust", "CMA-BJ", "full"]);
    follower.admin(&["follow", "1.2.156.416.CMA"]);
    root.admit(&anhui());
    assert!(root.ask(&format!("13.{ROOT}"), RecordType::NS).to_string().contains("ns1.example.org"));
    follower.await_mirror_of(&root);
}
