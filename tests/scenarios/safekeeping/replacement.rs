//! Two copies of one node. Only one of them may write.

use std::sync::Arc;

use moid_ledger::{Feed, Options};
use moid_proto::delegation::Terms;
use moid_proto::signing::SigningKey;
use moid_registrar::Registrar;
use nix::sys::signal::Signal;

use super::{restore, restored};
use crate::federation::{AH, root};
use crate::harness::{NOBODY, Node, copy_folder, eventually, moid, scratch};

/// A root, a province that trusts it fully, and the province's backup.
fn followed() -> (Node, Node, String) {
    let root = root();
    let province = root.province("CMA-AH");
    province.admin(&["node", "trust", "CMA", "full"]);
    eventually("the mirror is whole", || root.mirror_of(&province)["trust"] == "full");
    let backup = province.backup();
    root.await_mirror_of(&province);
    (root, province, backup)
}

impl Node {
    #[track_caller]
    fn assert_replaced(&self) {
        let name = format!("1.2.156.416.{}.D3.TWICE", self.code);
        self.run(&self.admin, &["register", "--moid", &name]).refused("this node was replaced");
        assert!(self.status()["problem"].to_string().contains("stop this process"));
        eventually("it is logged", || self.log().contains("was replaced"));
    }

    fn await_replacement(&self) {
        eventually("it learns that it was replaced", || self.status()["problem"].to_string().contains("replaced"));
    }
}

#[test]
fn a_copy_does_not_go_on_while_the_original_runs() {
    let (root, mut original, backup) = followed();
    let copy = restored(&backup, &[]);
    copy.run(&copy.admin, &["node", "recover"]).refused("still runs: CMA is following it");
    root.admin(&["node", "allow-epoch", "CMA-AH"]);
    copy.run(&copy.admin, &["node", "epoch"]).refused("still runs");
    copy.run(&copy.admin, &["register", "--under", AH]).refused("takes no writes");

    let later = original.register_own("LATER", &[]);
    root.await_mirror_of(&original);
    original.stop();
    copy.admin(&["node", "recover"]);
    copy.admin(&["resolve", &later]);
}

#[test]
fn an_original_that_nobody_follows_is_found_at_its_address() {
    let mut original = root();
    let copy = restored(&original.backup(), &[]);
    copy.run(&copy.admin, &["node", "epoch"]).refused(&format!("still runs: it answers at {}", original.peer));
    original.stop();
    copy.admin(&["node", "epoch"]);
}

#[test]
fn an_original_that_starts_again_stays_held_and_leaves_the_followers_alone() {
    let (mut root, mut original, backup) = followed();
    let member = original.member("MIC");
    root.await_mirror_of(&original);
    original.stop();
    let copy = restored(&backup, &[]);
    copy.admin(&["node", "recover"]);
    root.await_word_of(&copy);
    root.await_mirror_of(&copy);

    original.start_again();
    original.assert_replaced();
    assert!(original.run(&member, &["resolve", &format!("{AH}.ANY")]).err.contains("has moved"));
    original.run(&original.admin, &["node", "recover"]).refused("still runs");
    let new = copy.register_own("TWICE", &[]);
    root.await_mirror_of(&copy);
    root.resolve(NOBODY, &new);

    root.stop();
    original.restart();
    original.assert_replaced();
}

#[test]
fn an_original_that_was_only_paused_stops_writing_when_it_wakes() {
    let (root, original, backup) = followed();
    original.send(Signal::SIGSTOP);
    let copy = restored(&backup, &[]);
    copy.admin(&["node", "recover"]);
    root.await_word_of(&copy);
    root.await_mirror_of(&copy);
    original.send(Signal::SIGCONT);
    original.await_replacement();
    original.assert_replaced();
    copy.register_own("TWICE", &[]);
    root.await_mirror_of(&copy);
}

#[test]
fn a_newer_key_or_an_epoch_in_use_holds_the_original_but_one_that_is_only_allowed_does_not() {
    for changes_key in [false, true] {
        let (root, mut original, backup) = followed();
        root.admin(&["node", "allow-epoch", "CMA-AH"]);
        original.restart();
        original.register_own("STILL", &[]);
        root.await_mirror_of(&original);
        original.stop();
        let copy = restored(&backup, &[]);
        copy.admin(&["node", if changes_key { "recover" } else { "epoch" }]);
        if changes_key {
            copy.admin(&["node", "rekey"]);
        }
        root.await_word_of(&copy);
        root.await_mirror_of(&copy);
        original.start_again();
        original.assert_replaced();
    }
}

#[test]
fn a_root_learns_it_from_a_node_that_mirrors_nothing() {
    let mut original = root();
    let province = original.province("CMA-AH");
    let (folder, ran) = restore(&original.backup(), &[]);
    ran.ok();
    original.stop();
    let copy = Node::launch(moid(), folder, &["--root", "--peer", &original.peer.to_string()]).unwrap();
    copy.admin(&["node", "epoch"]);
    eventually("the epoch has spread", || province.run(NOBODY, &["node", "list", "--json"]).json()[0]["epoch"] == 2);
    Node::launch(moid(), Arc::clone(&original.folder), &["--root"]).unwrap().assert_replaced();
}

#[tokio::test(flavor = "multi_thread")]
async fn only_what_the_nodes_key_has_signed_holds_it() {
    let (mut original, mut namesake, old) = (Node::start(), Node::start(), scratch());
    original.stop();
    copy_folder(&original.path("data"), old.path());
    original.start_again();
    let [signed, foreign] = [&mut original, &mut namesake].map(|node| {
        node.register("LATER", &[]);
        node.stop();
        let (_, ledger) = Registrar::open(&Options { data: node.path("data"), ..Options::default() }).unwrap();
        Feed::new(&ledger, 0, None).next(&ledger).unwrap().entries
    });
    let (registrar, ledger) = Registrar::open(&Options { data: old.path().into(), ..Options::default() }).unwrap();

    let key = SigningKey::from_pkcs8(&SigningKey::generate().unwrap()).unwrap();
    let own = Terms::clone(ledger.state().delegation().unwrap());
    let forged = Terms { serial: 99, keys: vec![key.public().clone()], ..own }.sign(&key);
    let (known, later) = (signed[ledger.state().position() as usize - 1].clone(), signed.last().unwrap().clone());
    let unsigned = moid_proto::log::Entry { checkpoint: known.checkpoint.clone(), ..later.clone() };
    for entry in [known, unsigned, foreign.last().unwrap().clone()] {
        registrar.recovery.hold_if_replaced(Some(entry), vec![forged.as_der().to_vec().into()]).await.unwrap();
        ledger.state().check_unheld().unwrap();
    }
    registrar.recovery.hold_if_replaced(Some(later), Vec::new()).await.unwrap();
    assert!(ledger.state().check_unheld().unwrap_err().to_string().contains("was replaced"));
}
