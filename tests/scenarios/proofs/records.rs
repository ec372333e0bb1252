//! Making a proof, and checking it with no node.

use std::fs;
use std::path::Path;

use moid_client::certificate::Anchor;
use moid_client::proof::to_pem;
use moid_proto::proof::Proof;
use nix::sys::signal::Signal;

use super::verify;
use crate::federation::{AH, root};
use crate::harness::{D3, NOBODY, Node, copy_folder, moid, scratch};
use crate::services::{Office, PURPOSE, day};

/// Neither in DER nor in PEM can a byte be changed, added or cut off.
fn assert_no_byte_can_change(node: &Node, file: &str, anchor: &str) {
    let (der, trusted) = (fs::read(file).unwrap(), Anchor::read(&fs::read(anchor).unwrap()).unwrap());
    for whole in [to_pem(&der).into_bytes(), der] {
        trusted.verify_proof(&whole).unwrap();
        for place in 0..whole.len() {
            let mut changed = whole.clone();
            changed[place] ^= 1 << (place % 8);
            assert!(trusted.verify_proof(&changed).is_err(), "byte {place}");
            if place % 400 == 0 {
                verify(&node.file("changed", changed), anchor, &[]).refused("is not valid");
            }
        }
        assert!(trusted.verify_proof(&[&whole[..], &[0]].concat()).is_err());
        assert!(trusted.verify_proof(&whole[..whole.len() - 2]).is_err());
    }
}

#[test]
fn a_third_party_checks_what_a_version_said_with_no_node() {
    let mut root = root();
    let mut anhui = root.province("CMA-AH");
    let data = anhui.file("data.csv", "58321,3.2\n");
    let record = anhui.register_own("DAY", &["--title=气温", "--set=contact.phone=13812345678", "--digest-of", &data]);
    anhui.admin(&["update", &record, "--title=降水"]);
    assert_eq!(anhui.proved(NOBODY, &record, &[])["metadata"]["title"][0], "降水");

    // Any node gets it from the record's own, and every face gives the same file.
    root.prove(NOBODY, &record, &["--at-version", "1"]).ok();
    let (file, anchor, other) = (root.proof_file(), root.anchor_file(), Node::start());
    let bytes = fs::read(&file).unwrap();
    for path in [format!("/api/v1/records/{record}/proof?version=1"), format!("/proof/{record}?version=1")] {
        assert_eq!(anhui.download(NOBODY, &path, &[]), bytes, "{path}");
    }
    assert!(anhui.get(NOBODY, &format!("/{record}?info")).body.contains(&format!("/proof/{record}?version=2")));
    anhui.prove(NOBODY, &record, &["--at-version", "3"]).refused("VERSION_NOT_FOUND");
    anhui.stop();
    root.stop();

    let shown = verify(&file, &anchor, &["--json", "--file", &data]).json().remove(0);
    assert_eq!([&shown["moid"], &shown["metadata"]["title"][0]], [&*record, "气温"]);
    assert_eq!([&shown["proof"]["node"], &shown["proof"]["root"]], ["CMA-AH", "CMA"]);
    assert!(shown["version"] == 1 && shown["files_matched"] == 1 && shown["valid"] == true, "{shown}");
    assert!(shown["proof"]["seen_by_root"].as_str().unwrap() >= shown["proof"]["logged"].as_str().unwrap());
    assert!(!String::from_utf8_lossy(&bytes).contains("12345678") && bytes.len() < 4_096);
    let chinese = verify(&file, &anchor, &["--lang", "zh"]).ok();
    assert!(chinese.contains("存证.根节点最迟见于") && chinese.contains("气温"), "{chinese}");

    verify(&file, &anchor, &["--file", &anchor]).refused("VERIFY_FILE_NOT_IN_RECORD");
    verify(&file, &other.anchor_file(), &[]).refused("has not delegated to");
    assert_no_byte_can_change(&root, &file, &anchor);
}

#[tokio::test]
async fn a_standalone_node_proves_every_entry_the_same_after_any_restart() {
    let mut node = Node::start();
    let rows: String = (0..140).map(|own| format!("{D3}.R{own},title {own}\n")).collect();
    node.admin(&["import", &node.file("a.csv", format!("moid,title\n{rows}")), "--under", D3]);
    let (anchor, state) = (node.anchor_file(), node.path("state").display().to_string());
    let trusted = Anchor::read(&fs::read(&anchor).unwrap()).unwrap();
    let all = async |node: &Node| {
        let (client, mut proofs) = (node.client(NOBODY).await, Vec::new());
        for own in 0..140 {
            proofs.push(client.prove(&format!("{D3}.R{own}"), 0).await.unwrap());
        }
        proofs
    };
    let proofs = all(&node).await;
    proofs.iter().for_each(|proof| drop(trusted.verify_proof(proof).unwrap()));
    node.monitor(&anchor, &state, &[]).ok();

    // From a snapshot and the entries after it, and then from the log alone.
    node.restart();
    let later = node.register("LATER", &[]);
    for has_snapshot in [true, false] {
        node.signal(Signal::SIGKILL);
        if !has_snapshot {
            fs::remove_file(node.path("data/log/snapshot")).unwrap();
        }
        node.start_again();
        assert!(all(&node).await == proofs);
        assert_eq!(node.monitor(&anchor, &state, &[]).json()[0]["size"], node.status()["position"]);
    }
    node.prove(NOBODY, &later, &["--pem"]).ok();
    assert!(verify(&node.proof_file(), &anchor, &[]).err.contains("CMA is its own root"));

    for (query, code) in [
        ("from=0&to=3", "TREE_SIZES_OUT_OF_ORDER"),
        ("from=4&to=3", "TREE_SIZES_OUT_OF_ORDER"),
        ("from=1&to=18446744073709551615", "TREE_BEYOND_LOG"),
        ("from=1&to=2&node=CMA-AH", "NODE_NOT_IN_FEDERATION"),
    ] {
        assert_eq!(node.get(NOBODY, &format!("/api/v1/consistency?{query}")).json()["code"], code);
    }
}

#[test]
fn entries_of_format_version_1_are_proved_unless_old_masks_missed_a_contact() {
    let opened = |name: &str| {
        let folder = scratch();
        let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name);
        copy_folder(&fixture, &folder.path().join("data"));
        Node::launch(moid(), folder, &[]).unwrap()
    };
    // The root of the fixture has mirrored its province, but is not where that looks for it.
    let root = opened("format-1/root");
    let anchor = root.anchor_file();
    let listed = root.run(NOBODY, &["list", "1.2.156.416.CMA", "--json"]).json();
    let old = listed.iter().find(|record| record["stub"] != true).unwrap();
    let shown = root.proved(NOBODY, old["moid"].as_str().unwrap(), &[]);
    assert_eq!([&shown["metadata"], &shown["updated"]], [&old["metadata"], &old["updated"]]);
    root.monitor(&anchor, &root.path("state").display().to_string(), &[]).ok();

    let province = opened("masking-0/province");
    province.prove(NOBODY, &format!("{AH}.MISSED"), &[]).refused("PROOF_CONTENT_CLOSED");
    province.prove(NOBODY, &format!("{AH}.GONE"), &[]).refused("PROOF_CONTENT_CLOSED");
}

#[test]
fn a_certificate_carries_a_proof_that_tells_nothing_of_its_service() {
    let office = Office::open();
    let (node, service) = (&office.node, office.approved([-1, 9]));
    office.service(&office.owner, &["renew", &service, "--until", &day(20)]).ok();
    let ([plain, anchor], file) = (office.papers(&service), node.proof_file());
    let fetch =
        |token: &str, service: &str| office.service(token, &["certificate", service, "--with-proof", "--out", &file]);
    fetch(&office.stranger, &service).refused("CERTIFICATE_FOR_PARTIES_ONLY");
    node.prove(&office.user, &service, &[]).refused("--with-proof");
    fetch(&office.user, &service).ok();

    let shown = verify(&file, &anchor, &["--json"]).json().remove(0);
    assert_eq!([&shown["moid"], &shown["until"]], [&*service, &day(20)]);
    assert!(shown["proof"]["entry"].is_u64() && shown["proof"]["seen_by_root"].is_string(), "{shown}");
    assert!(verify(&plain, &anchor, &["--json"]).json()[0]["proof"].is_null());
    assert_no_byte_can_change(node, &file, &anchor);

    let bytes = fs::read(&file).unwrap();
    let (certificate, proof) = Proof::split(&bytes);
    for secret in [&service, "AIRPORT", "NMIC", "FCST", PURPOSE, &day(20)] {
        assert!(!String::from_utf8_lossy(proof).contains(secret), "{secret}");
    }
    verify(&node.file("certificate alone", certificate.unwrap()), &anchor, &[]).ok();
    verify(&node.file("proof alone", proof), &anchor, &[]).refused("PROOF_LACKS_CERTIFICATE");
    let [other, _] = office.papers(&office.approved([-1, 5]));
    let swapped = [&fs::read(other).unwrap(), proof].concat();
    verify(&node.file("swapped", swapped), &anchor, &[]).refused("PROOF_CONTENT_DIFFERS");
    let by_api = node.download(&office.user, &format!("/api/v1/records/{service}/certificate/proof"), &[]);
    assert_eq!(verify(&node.file("by api", by_api), &anchor, &["--json"]).json()[0]["proof"], shown["proof"]);
}
