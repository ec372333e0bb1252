//! What a follower stores, and what it refuses.

use std::fs;
use std::sync::Arc;

use nix::sys::signal::Signal;

use super::{AH, lasting_port, root};
use crate::harness::{NOBODY, Node, copy_folder, eventually, files_under, moid};

impl Node {
    /// Whether these bytes are anywhere in the data folder. A file may vanish while a mirror starts again.
    pub(super) fn holds(&self, marker: &str) -> bool {
        let files = files_under(&self.path("data")).into_iter().filter_map(|file| fs::read(file).ok());
        files.into_iter().any(|bytes| bytes.windows(marker.len()).any(|window| window == marker.as_bytes()))
    }
}

#[test]
fn an_open_follower_stores_nothing_closed_and_a_late_one_nothing_hidden() {
    let root = root();
    let anhui = root.province("CMA-AH");
    anhui.register_own("OPEN", &["--title", "mark-open", "--set", "contact.email=mark-closed@example.org"]);
    anhui.register_own("MARK-SECRET", &["--title", "mark-secret", "--level", "secret"]);
    anhui.register_own("MARK-DRAFT", &["--title", "mark-draft", "--reserve"]);
    anhui.register_own("STUB", &["--title", "mark-internal", "--level", "internal"]);
    anhui.admin(&["register", "--moid", "1.2.156.416.CMA-AH.D3-S.MARK-SERVICE"]);
    anhui.admin(&["org", "add", "MARK-ORG", "--name", "mark-name"]);
    let hidden = anhui.register_own("MARK-HIDDEN", &["--title", "mark-hidden"]);
    let edited = anhui.register_own("EDITED", &["--title", "kept", "--set", "creator=mark-overridden"]);
    let profiled = anhui.register_own("PROFILED", &["--set", "publisher=mark-profiled"]);
    let derived = anhui.register_own("DERIVED", &["--derived-from", &hidden]);
    let gone = anhui.register_own("GONE", &[]);
    anhui.admin(&["withdraw", &gone, "--reason", "Replaced", "--successor", &hidden]);
    root.await_mirror_of(&anhui);

    anhui.admin(&["update", &hidden, "--level", "secret"]);
    anhui.admin(&["update", &edited, "--disclose", "creator=party"]);
    let closing = "format = 1\nname = 'dc'\nextends = 'dc'\n[[elements]]\nid = 'publisher'\ndisclosure = 'party'\n";
    anhui.admin(&["profile", "add", &anhui.file("dc.toml", closing)]);
    let late = root.province("CMA-BJ");
    late.admin(&["follow", "1.2.156.416.CMA-AH"]);

    for follower in [&root, &late] {
        follower.await_mirror_of(&anhui);
        assert!(follower.holds("mark-open"));
        for marker in
            "mark-closed MARK-SECRET mark-secret MARK-DRAFT mark-draft mark-internal MARK-SERVICE MARK-ORG".split(' ')
        {
            assert!(!follower.holds(marker), "{marker}");
        }
        follower.run(NOBODY, &["resolve", &hidden]).refused("not found");
        for moid in [&edited, &profiled, &derived, &gone, &format!("{AH}.STUB")] {
            assert_eq!(follower.resolve(NOBODY, moid), anhui.resolve(NOBODY, moid));
        }
    }
    for marker in ["MARK-HIDDEN", "mark-hidden", "mark-overridden", "mark-profiled"] {
        assert!(root.holds(marker) && !late.holds(marker), "{marker}");
    }
}

#[test]
fn a_change_of_trust_rebuilds_the_mirror_in_both_directions() {
    let root = root();
    let anhui = root.province("CMA-AH");
    let secret = anhui.register_own("SECRET", &["--title", "mark-secret", "--level", "secret"]);
    let (granted, other) = (root.member("NMIC"), root.member("NMC"));
    anhui.admin(&["grant", &secret, "--org", "CMA/NMIC"]);

    anhui.admin(&["node", "trust", "CMA", "full"]);
    eventually("the mirror is whole", || root.mirror_of(&anhui)["trust"] == "full");
    root.await_mirror_of(&anhui);
    assert!(root.holds("mark-secret"));
    assert!(root.resolve(&granted, &secret)["relationship"] == "party" && root.forwards() == 0);
    [&other, &root.admin].iter().for_each(|token| root.run(token, &["resolve", &secret]).refused("not found"));

    anhui.admin(&["node", "trust", "CMA", "open"]);
    eventually("the mirror is open again", || root.mirror_of(&anhui)["trust"] == "open");
    root.await_mirror_of(&anhui);
    assert!(!root.holds("mark-secret"));
}

#[test]
fn following_more_or_less_takes_effect() {
    let root = root();
    let (anhui, beijing) = (root.province("CMA-AH"), root.province("CMA-BJ"));
    for (own, title) in [("A.1", "mark-a"), ("B.1", "mark-b")] {
        anhui.register_own(own, &["--title", title]);
    }
    beijing.run(&beijing.admin, &["follow", "1.2.156.416.CMA-GD"]).refused("not in this node's federation");
    beijing.admin(&["follow", &format!("{AH}.A")]);
    beijing.await_mirror_of(&anhui);
    assert!(beijing.holds("mark-a") && !beijing.holds("mark-b"));
    beijing.admin(&["follow", &format!("{AH}.B")]);
    eventually("the second arc has come", || beijing.holds("mark-b"));
    ["A", "B"].iter().for_each(|arc| drop(beijing.admin(&["follow", &format!("{AH}.{arc}"), "--stop"])));
    eventually("the mirror is gone", || beijing.mirror_of(&anhui).is_null());
    assert!(!beijing.path("data/mirrors/CMA-AH").exists());
    let age = r#"moid_mirror_complete_timestamp_seconds{peer="CMA-AH"}"#;
    eventually("it no longer looks stale", || beijing.metric(age).is_nan());
}

#[test]
fn a_log_that_was_rolled_back_or_forked_is_refused_and_reported() {
    let mut root = root();
    let mut anhui = Node::with(&["--node", "CMA-AH", "--peer", &format!("127.0.0.1:{}", lasting_port())]);
    root.admit(&anhui);
    anhui.stop();
    copy_folder(&anhui.path("data"), &anhui.path("copy"));
    anhui.start_again();
    let lost: Vec<String> = (0..4).map(|own| anhui.register_own(&format!("LOST{own}"), &[])).collect();
    root.await_mirror_of(&anhui);
    let position = root.mirror_of(&anhui)["position"].clone();

    anhui.stop();
    // The root moves, as a node that can reach it learns that its log is old, and feeds nobody.
    root.stop();
    let root = Node::launch(moid(), Arc::clone(&root.folder), &["--root"]).unwrap();
    fs::remove_dir_all(anhui.path("data")).unwrap();
    fs::rename(anhui.path("copy"), anhui.path("data")).unwrap();
    anhui.start_again();
    let is_reported = |words: &str, fault: &str| {
        let (mirror, metrics) = (root.mirror_of(&anhui), root.get(NOBODY, "/metrics").body);
        let counted = metrics.contains(&format!(r#"moid_sync_faults_total{{peer="CMA-AH",fault="{fault}"}}"#));
        mirror["state"] == "refused"
            && mirror["problem"].to_string().contains(words)
            && counted
            && root.log().contains(words)
    };
    eventually("the roll-back is reported", || is_reported("rolled back", "rolled_back"));
    (0..8).for_each(|own| drop(anhui.register_own(&format!("FORK{own}"), &[])));
    eventually("the fork is reported", || is_reported("forked", "forked"));
    assert_eq!(root.mirror_of(&anhui)["position"], position);
    assert!(!root.log().split_once("rolled back").unwrap().1.contains("following again"), "{}", root.log());
    anhui.stop();
    assert_eq!(root.resolve(NOBODY, &lost[3])["partial"], true);
}

#[test]
fn the_root_catches_up_unaided_after_an_outage() {
    let mut root = root();
    let mut anhui = root.province("CMA-AH");
    root.signal(Signal::SIGKILL);
    let moid = anhui.register_own("MEANWHILE", &[]);
    anhui.restart();
    root.start_again();
    root.await_mirror_of(&anhui);
    assert_eq!((root.resolve(NOBODY, &moid), root.forwards()), (anhui.resolve(NOBODY, &moid), 0));
}

#[test]
fn a_mirror_that_wakes_to_old_messages_does_not_take_them_for_news() {
    let root = root();
    let anhui = root.province("CMA-AH");
    let moid = anhui.register_own("S", &[]);
    root.await_mirror_of(&anhui);
    root.send(Signal::SIGSTOP);
    (0..30).for_each(|own| drop(anhui.register_own(&format!("R{own}"), &[])));
    anhui.send(Signal::SIGSTOP);
    // Longer than a mirror stays live.
    std::thread::sleep(std::time::Duration::from_millis(3_200));
    root.send(Signal::SIGCONT);
    eventually("the old messages are stored", || root.holds("CMA-AH.D3.R20"));
    assert_eq!(root.resolve(NOBODY, &moid)["partial"], true);
    anhui.send(Signal::SIGCONT);
    root.await_mirror_of(&anhui);
}
