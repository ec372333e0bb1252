//! Proofs of what has been erased, and custodians of a log that has an erasure.

use std::fs;

use moid_client::certificate::Anchor;
use moid_proto::log::OpenPart;
use moid_proto::proof::Proof;
use prost::Message;

use super::{ERASED, MARKER, Planted};
use crate::custody::Custodian;
use crate::federation::root;
use crate::harness::NOBODY;
use crate::proofs::verify;

#[test]
fn an_erased_version_is_proved_as_it_is_now_and_says_so() {
    let root = root();
    let node = root.province("CMA-AH");
    let (planted, anchor) = (Planted::in_node(&node), root.anchor_file());
    let proved = || node.proved(NOBODY, &planted.edited, &["--at-version", "1"]);
    assert!(proved()["proof"].get("erased").is_none());
    let earlier = node.file("earlier", fs::read(node.proof_file()).unwrap());
    let once_public = node.register_own("ONCE", &["--title", "索取"]);
    let its_entry = node.status()["position"].as_u64().unwrap();
    node.admin(&["update", &once_public, "--level", "secret"]);
    node.erase(&["--value", MARKER]);
    node.erase(&["--value", "索取"]);

    let shown = proved();
    assert_eq!(shown["metadata"]["description"][0], format!("请联系 {ERASED} {ERASED}"));
    assert!(shown["proof"]["seen_by_root"].as_str().unwrap() >= shown["proof"]["erased"].as_str().unwrap());
    assert!(verify(&node.proof_file(), &anchor, &[]).err.contains("were erased from this version"));
    let (file, trusted) = (fs::read(node.proof_file()).unwrap(), Anchor::read(&fs::read(&anchor).unwrap()).unwrap());
    let erasure = OpenPart::decode(Proof::from_der(&file).unwrap().voucher.unwrap().open).unwrap();
    let named: Vec<u64> = erasure.erased.unwrap().replacements.iter().map(|it| it.number).collect();
    assert!(named.len() > 1 && !named.contains(&its_entry) && !String::from_utf8_lossy(&file).contains(MARKER));
    for place in 0..file.len() {
        let mut changed = file.clone();
        changed[place] ^= 1 << (place % 8);
        assert!(trusted.verify_proof(&changed).is_err(), "byte {place}");
    }
    assert!(verify(&earlier, &anchor, &[]).ok().contains(MARKER));
}

#[test]
fn a_custodian_carries_out_an_erasure_that_its_backup_lacks_and_can_erase_by_itself() {
    let root = root();
    let mut node = root.province("CMA-AH");
    node.admin(&["node", "trust", "CMA", "full"]);
    let (planted, backup) = (Planted::in_node(&node), node.backup());
    node.erase(&["--value", MARKER]);
    root.close(&mut node);
    assert!(!String::from_utf8_lossy(&fs::read(root.backup()).unwrap()).contains(MARKER));

    let (custodian, _) = Custodian::appointed(&root, "CMA-AH").serve(&["--from", &backup]);
    planted.assert_erased(&custodian);
    custodian.await_erasure_at("CMA-AH");
    custodian.assert_no_file_has(MARKER);
    root.await_mirror_of(&custodian);
    assert!(custodian.proved(NOBODY, &planted.edited, &["--at-version", "1"])["proof"]["erased"].is_string());
    custodian.erase(&["--value", "值班室"]);
    assert!(custodian.files_with("值班室").is_empty() && root.files_with("值班室").is_empty());
    custodian.audit();
}
