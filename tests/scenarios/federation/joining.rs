//! Applying, and what the root can do to a delegation.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::{AH, APPLICATION, lasting_port, root, root_with};
use crate::harness::{NOBODY, Node, eventually, run};

#[test]
fn a_root_and_three_nodes_from_joining_to_revocation() {
    let root = root();
    let [mut anhui, beijing, hebei] = ["CMA-AH", "CMA-BJ", "CMA-HE"].map(|code| root.province(code));
    let day = anhui.register_own("SURF.DAY", &["--title", "气温", "--set", "contact.phone=13800001234"]);
    let radar = anhui.register_own("RADA.MIN", &["--title", "雷达"]);
    let phone = |node: &Node, token: &str| node.resolve(token, &day)["metadata"]["contact"][0]["phone"][0].clone();

    // Beijing mirrors a sub-arc and forwards for the rest; Hebei forwards for everything.
    beijing.admin(&["follow", &format!("{AH}.SURF")]);
    beijing.await_mirror_of(&anhui);
    assert_eq!(beijing.resolve(NOBODY, &day), anhui.resolve(NOBODY, &day));
    assert_eq!(beijing.forwards(), 0);
    assert_eq!(beijing.resolve(NOBODY, &radar), anhui.resolve(NOBODY, &radar));
    assert_eq!(beijing.forwards(), 1);
    assert_eq!(phone(&hebei, NOBODY), "138****1234");

    // A grant names an organisation together with its node.
    let [granted, namesake] = [&beijing, &hebei].map(|node| node.member("MIC"));
    anhui.admin(&["grant", &day, "--org", "CMA-BJ/MIC"]);
    anhui.await_word_of(&hebei);
    assert_eq!([phone(&beijing, &granted), phone(&hebei, &namesake)], ["13800001234", "138****1234"]);
    assert_eq!(root.resolve(&root.admin, &day)["relationship"], "member");
    anhui.admin(&["revoke", &day, "--org", "CMA-BJ/MIC"]);
    assert_eq!(phone(&beijing, &granted), "138****1234");

    // After a new key and a new address, a fresh follower still verifies the old entries.
    let before = anhui.shown();
    assert_ne!(anhui.admin(&["node", "rekey"]), before["fingerprint"]);
    anhui.register_own("SURF.MON", &[]);
    anhui.restart();
    hebei.admin(&["follow", AH]);
    [&root, &beijing, &hebei].iter().for_each(|follower| follower.await_mirror_of(&anhui));
    assert_eq!(hebei.resolve(&namesake, &day)["relationship"], "member");

    // A revoked node is shut out in both directions, and its code is never given again.
    let own = hebei.register_own("A", &[]);
    root.await_mirror_of(&hebei);
    root.admin(&["node", "revoke", "CMA-HE"]);
    eventually("Hebei is refused", || hebei.mirror_of(&anhui)["problem"].to_string().contains("CMA-HE is revoked"));
    assert_eq!(hebei.resolve(&namesake, &day)["partial"], true);
    eventually("the root's copy answers", || anhui.run(NOBODY, &["resolve", &own, "--json"]).out.contains("partial"));
    eventually("Hebei knows", || hebei.status()["status"] == "revoked");
    hebei.run(&hebei.admin, &["register", "--under", "1.2.156.416.CMA-HE.D3"]).refused("revoked");
    root.run(&root.admin, &["node", "renew", "CMA-HE"]).refused("for ever");
    Node::with(&["--node", "CMA-HE"]).apply_to(&root).refused("never given twice");
}

#[test]
fn a_node_that_began_alone_keeps_its_identifiers_and_gains_its_number() {
    let (root, university, anhui) = (root(), Node::with(&["--node", "NUIST"]), Node::with(&["--node", "CMA-AH"]));
    let [unnumbered, numbered] = [&university, &anhui].map(|node| node.register_own("OLD", &[]));
    let oid = anhui.resolve(NOBODY, &numbered)["oid"].clone();
    assert!(university.resolve(NOBODY, &unnumbered)["oid"].is_null());
    university.admin(&["node", "rekey"]);

    [&university, &anhui].iter().for_each(|node| root.admit(node));
    assert_eq!(root.resolve(NOBODY, oid.as_str().unwrap())["moid"], numbered);
    let oid = university.resolve(NOBODY, &unnumbered)["oid"].as_str().unwrap().to_owned();
    assert!(oid.starts_with("1.2.156.416.100.3."), "{oid}");
    assert_eq!(anhui.resolve(NOBODY, &oid)["moid"], unnumbered);
    assert_eq!(root.province("AHSL").shown()["number"], 101);
}

#[test]
fn applications_are_checked_listed_to_the_administrator_and_decided_once() {
    let (root, first, second) = (root(), Node::with(&["--node", "CMA-AH"]), Node::with(&["--node", "CMA-AH"]));
    let apply = |fingerprint: &str, application: &str| {
        let (peer, file) = (root.peer.to_string(), first.file("other.toml", application));
        first.run(&first.admin, &["node", "apply", "--root", &peer, "--fingerprint", fingerprint, "--file", &file])
    };
    let wrong = apply(second.shown()["fingerprint"].as_str().unwrap(), APPLICATION);
    assert!(wrong.status == 3 && wrong.err.contains("another fingerprint"), "{wrong:?}");
    apply("", &APPLICATION.replace("purpose", "#")).refused("purpose is missing");
    apply("", &APPLICATION.replace("purpose", "porpoise")).refused("porpoise");
    first.apply_to(&second).refused("not a root");
    Node::with(&["--node", "CMA-XX"]).apply_to(&root).refused("table A.1");
    assert_eq!(first.status()["status"], "alone");

    [&first, &second].iter().for_each(|node| drop(node.apply_to(&root).ok()));
    assert!(root.admin(&["node", "list", "--json"]).contains("13900001111"));
    assert_eq!(root.run(NOBODY, &["node", "list", "--json"]).json().len(), 1);
    root.run(&root.member("NMIC"), &["node", "approve", "CMA-AH"]).refused("administrator");
    root.run(&root.admin, &["node", "approve", "CMA-AH"]).refused("several applications");
    let fingerprint = second.shown()["fingerprint"].as_str().unwrap().to_owned();
    root.admin(&["node", "reject", "CMA-AH", "--fingerprint", &fingerprint, "--reason", "Not the bureau"]);
    root.admin(&["node", "approve", "CMA-AH"]);
    eventually("both have heard", || first.status()["status"] == "active" && second.status()["status"] == "rejected");
    assert_eq!(second.status()["problem"], "Not the bureau");
    assert!(!first.admin(&["node", "list", "--json"]).contains("13900001111"));
}

#[test]
fn a_suspension_ends_with_a_renewal() {
    let root = root();
    let anhui = root.province("CMA-AH");
    root.admin(&["node", "suspend", "CMA-AH"]);
    eventually("the node knows", || anhui.status()["status"] == "suspended");
    assert_eq!(root.mirror_of(&anhui)["state"], "down");
    root.admin(&["node", "renew", "CMA-AH", "--until", "2099-12-31"]);
    eventually("the node is back", || anhui.status()["status"] == "active");
    anhui.register_own("A", &[]);
    root.await_mirror_of(&anhui);
}

#[test]
fn strangers_apply_at_a_limited_rate() {
    let (root, node) = (root_with(&["--limit-loopback"]), Node::with(&["--node", "NUIST"]));
    let shown = root.shown();
    let apply = |round: usize| {
        let file = node.path("changing.toml");
        fs::write(&file, APPLICATION.replace("Register", &format!("Round {round}:"))).unwrap();
        let [peer, fingerprint] = ["peer", "fingerprint"].map(|key| shown[key].as_str().unwrap());
        node.run(
            &node.admin,
            &["node", "apply", "--root", peer, "--fingerprint", fingerprint, "--file", file.to_str().unwrap()],
        )
    };
    let refused = (0..11).map(apply).find(|ran| ran.status != 0).expect("eleven applications were taken");
    assert!(refused.err.contains("too many applications"), "{refused:?}");
}

#[test]
fn the_local_federation_starts_and_its_tour_works() {
    let mut script = Command::new("bash");
    script.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/deploy/local-federation.sh")).stdout(Stdio::piped());
    let mut script = script
        .env("MOID_LANG", "en")
        .env("MOID", env!("CARGO_BIN_EXE_moid"))
        .env("PORT", lasting_port().to_string())
        .spawn()
        .unwrap();
    let lines = BufReader::new(script.stdout.take().unwrap()).lines().map(Result::unwrap);
    let tour: Vec<String> = lines.take_while(|line| !line.contains("The end")).collect();
    let shown = run(Command::new("bash").args(["-e", "-c", &tour.join("\n")]), "");
    kill(Pid::from_raw(script.id() as i32), Signal::SIGTERM).unwrap();
    assert!(script.wait().unwrap().success());
    assert!(shown.status == 0 && shown.out.contains("138****0000") && shown.out.contains("13800000000"), "{shown:?}");
}
