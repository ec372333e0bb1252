//! Checkpoints and proofs before the code of Go's checksum database, and beside the released program.

use std::process::Command;

use super::released;
use crate::federation::{AH, lasting_port, root};
use crate::harness::{NOBODY, Node, eventually, moid, run, scratch};
use crate::services::Office;

#[test]
#[ignore = "needs golang-go and golang-golang-x-mod-dev"]
fn go_verifies_checkpoints_inclusion_proofs_and_consistency_proofs() {
    let folder = scratch();
    let program = folder.path().join("tlog");
    let mut go = Command::new("go");
    go.args(["build", "-o"]).arg(&program).arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/go/tlog.go"));
    go.env("GO111MODULE", "off").env("GOPATH", "/usr/share/gocode").env("GOFLAGS", "").env("CGO_ENABLED", "0");
    run(go.env("GOCACHE", concat!(env!("CARGO_TARGET_TMPDIR"), "/go")), "").ok();

    let mut root = root();
    let anhui = root.province("CMA-AH");
    let moids: Vec<String> = (0..150).map(|own| format!("{AH}.R{own}")).collect();
    let rows: String = moids.iter().map(|moid| format!("{moid},title of {moid}\n")).collect();
    anhui.admin(&["import", &anhui.file("a.csv", format!("moid,title\n{rows}")), "--under", AH]);
    anhui.register_own("LAST", &[]);
    eventually("the log is cosigned", || anhui.get(NOBODY, "/checkpoint").body.contains("cosigner"));
    let check = || run(Command::new(&program).arg(format!("http://{}", anhui.http)).args(&moids), "").ok();
    assert_eq!(check(), "150 proofs, 0 of a leaf that is not the last");
    // Without the root, each proof is under the last checkpoint that it cosigned.
    root.stop();
    assert_eq!(check(), "150 proofs, 150 of a leaf that is not the last");
}

#[test]
#[ignore = "needs .ci/released"]
fn a_released_node_or_root_is_said_to_lack_proofs() {
    for [at_root, at_province] in [[moid, released], [released, moid]] {
        let peer = format!("127.0.0.1:{}", lasting_port());
        let root = Node::launch(at_root(), scratch(), &["--root", "--peer", &peer]).unwrap();
        let province = Node::launch(at_province(), scratch(), &["--node", "CMA-AH"]).unwrap();
        root.admit(&province);
        let record = province.register_own("A", &[]);
        let answers = [&root, &province].map(|node| node.prove(NOBODY, &record, &[]).err).concat();
        assert!(answers.contains("NODE_TOO_OLD_FOR_PROOFS") && answers.contains("NODE_LACKS_CALL"), "{answers}");
    }
}

#[test]
#[ignore = "needs .ci/released"]
fn the_released_verifier_takes_a_certificate_without_its_proof() {
    let office = Office::open();
    let service = office.approved([-1, 9]);
    let [plain, anchor] = office.papers(&service);
    let both = office.service(&office.user, &["certificate", &service, "--with-proof", "--pem"]).ok();
    let first_block = office.node.file("first.pem", both.split_once("-----BEGIN MOID PROOF").unwrap().0);
    for certificate in [plain, first_block] {
        run(released().args(["verify", &certificate, "--trust", &anchor]), "").ok();
    }
}
