//! Checking certificates, and delivered files against them.

use std::fs;

use moid_client::certificate::Anchor;

use super::{Office, day};
use crate::harness::{NOBODY, Node, moid, run};

#[test]
fn a_certificate_is_checked_with_no_node_and_no_byte_of_it_can_change() {
    let mut office = Office::open();
    let service = office.approved([-1, 9]);
    let ([der, anchor], pem) = (office.papers(&service), office.node.file("certificate.pem", ""));
    office.service(&office.owner, &["certificate", &service, "--pem", "--out", &pem]).ok();
    let pem_anchor = office
        .node
        .file("anchor.pem", office.node.run(NOBODY, &["node", "anchor", "--pem"]).ok().replace('\n', "\r\n"));
    let other = office.node.file("other.der", "");
    Node::start().run(NOBODY, &["node", "anchor", "--out", &other]).ok();
    office.node.stop();

    let verify =
        |certificate: &str, anchor: &str| run(moid().args(["verify", certificate, "--trust", anchor, "--json"]), "");
    let shown = verify(&pem, &pem_anchor).json().remove(0);
    assert_eq!([&shown["moid"], &shown["products"][0], &shown["rights"]], [&*service, &office.product, "不得转让"]);
    assert_eq!([&shown["user"]["name"], &shown["revocation"]], ["Test unit AIRPORT", "not checked"]);
    verify(&der, &other).refused("has not delegated to");
    verify(&anchor, &anchor).refused("is no service certificate");
    verify(&der, &der).refused("is no anchor");
    assert_eq!(office.node.run(NOBODY, &["verify", &der, "--trust", &anchor, "--online"]).status, 3);

    let trusted = Anchor::read(&fs::read(&anchor).unwrap()).unwrap();
    for whole in [der, pem].map(|path| fs::read(path).unwrap()) {
        trusted.verify(&whole).unwrap();
        for place in 0..whole.len() {
            let mut changed = whole.clone();
            changed[place] ^= 1;
            assert!(trusted.verify(&changed).is_err(), "byte {place}");
            if place % 200 == 0 {
                verify(&office.node.file("changed", changed), &anchor).refused("is not valid");
            }
        }
    }
}

#[test]
fn files_are_checked_against_the_digests_of_those_delivered() {
    let office = Office::open();
    let Office { node, owner, product, .. } = &office;
    let (first, second) = (node.file("first.csv", "58321,3.2\n"), node.file("第二批.csv", "x".repeat(200_000)));
    let id = office.apply(&[product], [-1, 9]).ok();
    let service = office.service(owner, &["approve", &id, "--file", &first]).ok();
    let verify = |files: &[&str]| {
        let [certificate, anchor] = office.papers(&service);
        node.run(NOBODY, &[&["verify", &certificate, "--trust", &anchor, "--json", "--file"], files].concat())
    };
    verify(&[&first, &second]).refused("第二批.csv is none of the files");
    office.service(&office.user, &["deliver", &service, "--file", &second]).refused("only its provider");
    office.service(owner, &["deliver", &service, "--file", &second]).ok();
    assert_eq!(verify(&[&second, &node.file("renamed.csv", "58321,3.2\n")]).json()[0]["files_matched"], 2);
    verify(&[&node.file("first.csv", "58321,3.3\n")]).refused("differs from the file that was delivered");
}

#[test]
fn an_expired_certificate_fails_unless_its_node_says_that_it_was_renewed() {
    let office = Office::open();
    let (node, service) = (&office.node, office.approved([-9, -1]));
    let [certificate, anchor] = ["certificate.der", "anchor.der"].map(|name| node.file(name, ""));
    office.service(&office.owner, &["certificate", &service, "--out", &certificate]).ok();
    node.run(NOBODY, &["node", "anchor", "--out", &anchor]).ok();
    office.service(&office.owner, &["renew", &service, "--until", &day(9)]).ok();
    node.run(NOBODY, &["verify", &certificate, "--trust", &anchor]).refused("genuine, but the service is expired");
    assert!(node.run(NOBODY, &["verify", &certificate, "--trust", &anchor, "--online"]).ok().contains("renewed_until"));
}
