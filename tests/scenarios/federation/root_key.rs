//! Changing the root's key, in good time and after a leak.

use std::sync::Arc;

use serde_json::Value;

use super::{APPLICATION, root};
use crate::custody::Custodian;
use crate::harness::{NOBODY, Node, Ran, copy_folder, eventually, moid, scratch};
use crate::safekeeping::restored;
use crate::services::apply;

impl Node {
    fn fingerprint(&self) -> String {
        self.shown()["fingerprint"].as_str().unwrap().to_owned()
    }

    fn apply_with(&self, root: &Node, fingerprint: &str) -> Ran {
        let (peer, file) = (root.peer.to_string(), self.file("application.toml", APPLICATION));
        self.run(&self.admin, &["node", "apply", "--root", &peer, "--fingerprint", fingerprint, "--file", &file])
    }

    /// Gives the path of the new file `name`.
    fn anchor_as(&self, name: &str) -> String {
        let file = self.file(name, "");
        self.admin(&["node", "anchor", "--out", &file]);
        file
    }

    fn certificate_as(&self, service: &str, name: &str) -> String {
        let file = self.file(name, "");
        self.admin(&["service", "certificate", service, "--out", &file]);
        file
    }

    /// The proof of the product that `serve_a_product` registers.
    fn proof_as(&self, name: &str) -> String {
        let (file, product) = (self.file(name, ""), format!("1.2.156.416.{}.D3.PRODUCT", self.code));
        eventually("the root cosigns", || self.run(NOBODY, &["prove", &product, "--out", &file]).status == 0);
        file
    }

    /// Gives the MOID of a new service.
    fn serve_a_product(&self) -> String {
        let (product, user) = (self.register_own("PRODUCT", &[]), self.member("AIRPORT"));
        self.admin(&["service", "approve", &apply(self, &user, "AIRPORT", &[&product], [-1, 9]).ok()])
    }

    fn known_nodes(&self) -> Vec<Value> {
        self.run(NOBODY, &["node", "list", "--json"]).json()
    }
}

fn verify(certificate: &str, anchor: &str) -> Ran {
    crate::harness::run(moid().args(["verify", certificate, "--trust", anchor]), "")
}

#[test]
fn nodes_follow_the_roots_key_and_every_anchor_verifies_every_certificate_and_proof() {
    let mut root = root();
    let [mut anhui, mut beijing, mut hebei] = ["CMA-AH", "CMA-BJ", "CMA-HE"].map(|code| root.province(code));
    let (first, waiting) = (root.fingerprint(), Node::with(&["--node", "NUIST"]));
    waiting.apply_to(&root).ok();
    anhui.admin(&["follow", "1.2.156.416.CMA"]);
    let (national, provincial) = (root.serve_a_product(), anhui.serve_a_product());
    let (mut anchors, mut certificates) = (Vec::new(), Vec::new());
    let mut collect = |round: u8, root: &Node, anhui: &Node| {
        anchors.push(root.anchor_as(&format!("anchor{round}")));
        let name = format!("certificate{round}");
        certificates.extend([root.certificate_as(&national, &name), anhui.certificate_as(&provincial, &name)]);
        certificates.extend([root, anhui].map(|node| node.proof_as(&format!("proof{round}"))));
    };
    collect(0, &root, &anhui);

    // Beijing misses both changes, and Hebei the second.
    beijing.stop();
    assert_ne!(root.admin(&["node", "rekey"]), first);
    [&anhui, &hebei].iter().for_each(|node| node.await_word_of(&root));
    collect(1, &root, &anhui);
    hebei.stop();
    root.admin(&["node", "rekey"]);
    root.restart();
    anhui.await_word_of(&root);
    collect(2, &root, &anhui);
    for anchor in &anchors {
        certificates.iter().for_each(|certificate| drop(verify(certificate, anchor).ok()));
    }

    beijing.start_again();
    hebei.start_again();
    anhui.restart();
    root.admin(&["node", "approve", "NUIST"]);
    let [with_old, with_new] = ["CMA-GD", "CMA-JS"].map(|code| Node::with(&["--node", code]));
    with_old.apply_with(&root, &first).ok();
    with_new.apply_with(&root, &root.fingerprint()).ok();
    ["CMA-GD", "CMA-JS"].iter().for_each(|code| drop(root.admin(&["node", "approve", code])));
    let later = root.register_own("LATER", &[]);
    for node in [&anhui, &beijing, &hebei, &waiting, &with_old, &with_new] {
        node.await_word_of(&root);
        eventually("the node is in good standing", || {
            let status = node.status();
            status["status"] == "active" && status["problem"].is_null()
        });
        let own = node.register_own("AFTER", &[]);
        root.await_mirror_of(node);
        assert!(root.resolve(NOBODY, &own)["partial"].is_null() && node.resolve(NOBODY, &later)["moid"] == later);
        node.audit();
    }
    anhui.await_mirror_of(&root);

    // Applying again with the first fingerprint does not bring back the first key, and no other root is taken.
    anhui.apply_with(&root, &first).ok();
    anhui.await_word_of(&root);
    anhui.apply_to(&super::root()).refused("another fingerprint");
    assert_eq!(restored(&root.backup(), &[]).fingerprint(), root.fingerprint());
}

#[test]
fn a_node_is_restored_from_a_backup_that_is_older_than_the_roots_key() {
    for way in ["recover", "epoch"] {
        let root = root();
        let mut anhui = root.province("CMA-AH");
        if way == "recover" {
            anhui.admin(&["node", "trust", "CMA", "full"]);
            eventually("the mirror is whole", || root.mirror_of(&anhui)["trust"] == "full");
        }
        let backup = anhui.backup();
        root.admin(&["node", "rekey"]);
        anhui.await_word_of(&root);
        root.await_mirror_of(&anhui);
        anhui.stop();

        let anhui = restored(&backup, &[]);
        root.admin(&["node", "allow-epoch", "CMA-AH"]);
        anhui.admin(&["node", way]);
        anhui.register_own("AFTER", &[]);
        anhui.await_word_of(&root);
        root.await_mirror_of(&anhui);
        anhui.audit();
    }
}

#[test]
fn a_custodian_takes_over_a_log_that_knows_only_the_roots_former_key() {
    let root = root();
    let [mut anhui, beijing] = ["CMA-AH", "CMA-BJ"].map(|code| root.province(code));
    let day = anhui.register_own("DAY", &[]);
    let backup = anhui.backup();
    root.close(&mut anhui);
    root.admin(&["node", "rekey", "--leaked"]);
    beijing.await_word_of(&root);

    let (custodian, _) = Custodian::appointed(&root, "CMA-AH").serve(&["--from", &backup]);
    custodian.admin(&["update", &day, "--title", "kept"]);
    beijing.await_word_of(&custodian);
    custodian.await_word_of(&beijing);
    assert_eq!(beijing.resolve(NOBODY, &day)["metadata"]["title"][0], "kept");
    custodian.audit();
}

/// The steps of "If it has leaked" in docs/root-key.md. A copy of the root's folder stands for the leak.
#[test]
fn after_a_leak_nothing_that_the_old_key_signed_counts() {
    let mut root = root();
    let [mut anhui, mut beijing] = ["CMA-AH", "CMA-BJ"].map(|code| root.province(code));
    let service = anhui.serve_a_product();
    let (leaked, old_anchor) = (root.fingerprint(), root.anchor_as("old.anchor"));
    let old_certificate = anhui.certificate_as(&service, "old.certificate");
    let old_proof = anhui.proof_as("old.proof");
    anhui.run(&anhui.admin, &["node", "rekey", "--leaked"]).refused("only a root");
    beijing.stop();
    root.stop();

    // The copy admits a node, revokes Beijing and changes the key. Anhui believes all of it.
    let folder = scratch();
    copy_folder(&root.path("data"), &folder.path().join("data"));
    let mut copy = Node::launch(moid(), Arc::clone(&folder), &["--root", "--peer", &root.peer.to_string()]).unwrap();
    let intruder = copy.province("NUIST");
    let forged_service = intruder.serve_a_product();
    let forged = intruder.certificate_as(&forged_service, "forged.certificate");
    (0..3).for_each(|_| drop(copy.admin(&["node", "renew", "CMA-BJ"])));
    copy.admin(&["node", "revoke", "CMA-BJ"]);
    copy.admin(&["node", "rekey"]);
    [&anhui, &intruder].iter().for_each(|node| node.await_word_of(&copy));
    let forged_later = intruder.certificate_as(&forged_service, "later.certificate");
    assert_eq!(anhui.known_nodes().len(), 4);
    assert_eq!(anhui.resolve(NOBODY, &copy.register("FORGED", &[]))["version"], 1);
    copy.stop();

    root.start_again();
    eventually("the root takes itself for replaced", || root.log().contains("was replaced by another copy"));
    root.run(&root.admin, &["node", "rekey"]).refused("NODE_REPLACED");
    let changed = root.run(&root.admin, &["node", "rekey", "--leaked"]);
    assert!(changed.err.contains("new anchor"), "{changed:?}");
    let fingerprint = changed.ok();
    beijing.start_again();
    beijing.await_word_of(&root);
    assert!(beijing.log().contains("the root's key has leaked"));
    eventually("Anhui says what is wrong", || anhui.status()["problem"].to_string().contains("another fingerprint"));
    anhui.apply_with(&root, &leaked).refused("has leaked");
    anhui.apply_with(&root, &fingerprint).ok();

    let national = root.register("NATIONAL", &[]);
    eventually("Anhui forwards to the real root", || anhui.run(NOBODY, &["resolve", &national]).status == 0);
    anhui.restart();
    root.await_mirror_of(&anhui);
    for node in [&anhui, &beijing] {
        eventually("it knows just what the root does", || node.known_nodes() == root.known_nodes());
        node.audit();
    }
    let own = beijing.register_own("OWN", &[]);
    assert_eq!(anhui.resolve(NOBODY, &own), beijing.resolve(NOBODY, &own));
    assert_eq!(intruder.run(NOBODY, &["resolve", &own]).status, 3);

    let (new_anchor, new_certificate) =
        (root.anchor_as("new.anchor"), anhui.certificate_as(&service, "new.certificate"));
    verify(&forged, &new_anchor).refused("has leaked");
    verify(&forged_later, &new_anchor).refused("has not delegated");
    verify(&old_certificate, &new_anchor).refused("get a new copy");
    verify(&old_proof, &new_anchor).refused("get a new copy");
    for signed in [new_certificate, anhui.proof_as("new.proof")] {
        [&old_anchor, &new_anchor].iter().for_each(|anchor| drop(verify(&signed, anchor).ok()));
    }
}

#[test]
fn a_copy_of_the_root_from_before_a_change_of_key_finds_that_it_was_replaced() {
    let mut root = root();
    let anhui = root.province("CMA-AH");
    root.stop();
    let folder = scratch();
    copy_folder(&root.path("data"), &folder.path().join("data"));
    root.start_again();
    root.admin(&["node", "rekey"]);
    anhui.await_word_of(&root);
    let copy = Node::launch(moid(), folder, &["--root"]).unwrap();
    eventually("the copy stops writing", || copy.log().contains("was replaced by another copy"));
    assert_eq!(copy.run(&copy.admin, &["register", "--moid", "1.2.156.416.CMA.D3.TWICE"]).status, 1);
}
