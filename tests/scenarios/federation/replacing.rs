//! A mirror that has to start again keeps answering until its replacement is complete.

use std::fs;

use nix::sys::signal::Signal;

use super::{AH, lasting_port, root};
use crate::harness::{NOBODY, Node, eventually};

/// How many mirrors of Anhui the node has on its disk.
fn stores(node: &Node) -> usize {
    fs::read_dir(node.path("data/mirrors/CMA-AH")).unwrap().flatten().filter(|it| it.path().is_dir()).count()
}

#[test]
fn following_a_second_prefix_while_the_source_is_down_keeps_the_working_mirror() {
    let mut root = root();
    let mut anhui = Node::with(&["--node", "CMA-AH", "--peer", &format!("127.0.0.1:{}", lasting_port())]);
    root.admit(&anhui);
    let mut beijing = root.province("CMA-BJ");
    let [first, second] = ["A.1", "B.1"].map(|own| anhui.register_own(own, &["--title", "temperature"]));
    beijing.admin(&["follow", &format!("{AH}.A")]);
    beijing.await_mirror_of(&anhui);
    let position = beijing.mirror_of(&anhui)["position"].clone();
    // Without the root, only Beijing's own mirror can answer.
    root.stop();
    anhui.stop();

    let still_answers = |beijing: &Node| {
        eventually("the replacement waits", || {
            let mirror = beijing.mirror_of(&anhui);
            mirror["state"] == "down" && stores(beijing) == 2 && mirror["position"] == position
        });
        assert_eq!(beijing.resolve(NOBODY, &first)["partial"], true);
        assert_eq!(beijing.run(NOBODY, &["list", &format!("{AH}.A"), "--json"]).json().len(), 1);
        eventually("it is found", || beijing.run(NOBODY, &["search", "temperature"]).out.contains(&first));
        assert_eq!(beijing.run(NOBODY, &["resolve", &second]).status, 3);
    };
    beijing.admin(&["follow", &format!("{AH}.B")]);
    still_answers(&beijing);
    beijing.signal(Signal::SIGKILL);
    beijing.start_again();
    still_answers(&beijing);
    beijing.admin(&["follow", &format!("{AH}.C")]);
    beijing.restart();
    still_answers(&beijing);

    let backed_up = beijing.run(&beijing.admin, &["backup", "--out", &beijing.file("backup", ""), "--json"]).json();
    assert_eq!(backed_up[0]["mirrors"]["CMA-AH"]["entries"], position);

    anhui.start_again();
    beijing.await_mirror_of(&anhui);
    assert_eq!(stores(&beijing), 1);
    anhui.stop();
    for moid in [&first, &second] {
        eventually("the new mirror answers", || beijing.resolve(NOBODY, moid)["partial"] == true);
    }

    // Stopping deletes a replacement too.
    beijing.admin(&["follow", &format!("{AH}.C"), "--stop"]);
    eventually("a replacement waits", || stores(&beijing) == 2);
    ["A", "B"].iter().for_each(|arc| drop(beijing.admin(&["follow", &format!("{AH}.{arc}"), "--stop"])));
    eventually("both are gone", || !beijing.path("data/mirrors/CMA-AH").exists());
}

#[test]
fn a_loss_of_trust_leaves_nothing_closed_and_a_new_epoch_leaves_one_mirror() {
    let root = root();
    let anhui = root.province("CMA-AH");
    anhui.register_own("SECRET", &["--title", "mark-secret", "--level", "secret"]);
    for trust in ["full", "open"] {
        anhui.admin(&["node", "trust", "CMA", trust]);
        eventually("the trust has changed", || root.mirror_of(&anhui)["trust"] == trust);
        // The mirror that is shown is complete after a gain, and the only one after a loss.
        assert_eq!((root.holds("mark-secret"), stores(&root)), (trust == "full", 1));
        root.await_mirror_of(&anhui);
    }

    let day = anhui.register_own("DAY", &[]);
    root.await_mirror_of(&anhui);
    root.admin(&["node", "allow-epoch", "CMA-AH"]);
    anhui.admin(&["node", "epoch"]);
    let position = anhui.status()["position"].as_u64().unwrap();
    eventually("the new epoch is mirrored", || {
        assert!(root.mirror_of(&anhui)["position"] != 0);
        root.mirror_of(&anhui)["position"].as_u64() >= Some(position)
    });
    assert!(stores(&root) == 1 && root.resolve(NOBODY, &day)["moid"] == day);
}
