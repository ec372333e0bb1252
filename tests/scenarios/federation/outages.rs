//! What callers get while a node is down, shut out or hung.

use nix::sys::signal::Signal;

use super::{AH, root};
use crate::harness::{NOBODY, Node, eventually, path_of, run};
use crate::services::apply;

const URL: &str = "https://example.org/a";

#[test]
fn a_node_without_a_mirror_gives_the_roots_copy_and_no_more_than_the_public_view() {
    let mut root = root();
    let [mut anhui, beijing] = ["CMA-AH", "CMA-BJ"].map(|code| root.province(code));
    let day = anhui.register_own("SURF", &["--url", URL, "--set", "contact.phone=13800001234"]);
    let secret = anhui.register_own("SECRET", &["--level", "secret"]);
    anhui.register_own("HOME", &["--title", "mark-domestic", "--level", "domestic"]);
    let party = beijing.member("MIC");
    [&day, &secret].iter().for_each(|moid| drop(anhui.admin(&["grant", moid, "--org", "CMA-BJ/MIC"])));
    anhui.admin(&["node", "trust", "CMA", "full"]);
    eventually("the root has everything", || root.mirror_of(&anhui)["trust"] == "full");
    root.await_mirror_of(&anhui);
    anhui.await_word_of(&beijing);
    assert_eq!(beijing.resolve(&party, &day)["relationship"], "party");
    let public = anhui.resolve(NOBODY, &day);

    let gives_the_copy = || {
        eventually("the copy answers", || beijing.run(&party, &["resolve", &day, "--json"]).out.contains("partial"));
        for name in [&day, public["oid"].as_str().unwrap()] {
            let mut copy = beijing.resolve(&party, name);
            let marks = ["partial", "as_of"].map(|key| copy.as_object_mut().unwrap().shift_remove(key).unwrap());
            assert!(marks[0] == true && marks[1].is_string());
            assert_eq!(copy, public);
        }
        assert_eq!(beijing.get(NOBODY, &format!("/{day}")).header("location"), URL);
        let listed = beijing.run(&party, &["list", AH, "--json"]).json();
        assert!(listed.len() == 2 && listed.iter().all(|it| it["partial"] == true), "{listed:?}");
        assert!(listed.iter().all(|it| !it.to_string().contains("mark-domestic")), "{listed:?}");
        let [hidden, missing] = [&secret, &format!("{AH}.NONE")].map(|moid| beijing.get(&party, &path_of(moid)));
        assert!(hidden.status == 503 && hidden.body == missing.body, "{}", hidden.body);
    };
    root.admin(&["node", "suspend", "CMA-AH"]);
    gives_the_copy();
    root.admin(&["node", "renew", "CMA-AH"]);
    eventually("Anhui answers again", || beijing.resolve(&party, &day)["relationship"] == "party");
    anhui.stop();
    gives_the_copy();
    let found = beijing.run(&party, &["find", "--url", URL, "--json"]).json();
    assert!(found[0]["moid"] == day && found[0]["partial"] == true, "{found:?}");
    root.admin(&["node", "revoke", "CMA-AH"]);
    gives_the_copy();

    root.stop();
    let ran = beijing.run(NOBODY, &["resolve", &day]);
    assert!(ran.status == 3 && ran.err.contains("CMA-AH"), "{ran:?}");
}

#[test]
fn a_hung_node_costs_a_reference_and_fails_no_other_nodes_records() {
    let root = root();
    let [a, b, c] = ["CMA-BJ", "CMA-AH", "CMA-HE"].map(|code| root.province(code));
    [&a, &b].iter().for_each(|node| node.await_word_of(&c));
    [&b, &c].iter().for_each(|node| node.await_word_of(&a));
    c.await_word_of(&b);
    let source = c.register_own("SOURCE", &[]);
    let (derived, plain) = (b.register_own("DERIVED", &["--derived-from", &source]), b.register_own("PLAIN", &[]));
    root.await_mirror_of(&c);
    let names_source = |node: &Node| {
        let record = node.resolve(NOBODY, &derived);
        assert!(record["partial"].is_null(), "{record}");
        record.to_string().contains(&source)
    };
    assert!(names_source(&a));

    c.send(Signal::SIGSTOP);
    std::thread::scope(|scope| {
        let slow = scope.spawn(|| (0..3).all(|_| !names_source(&a)));
        while !slow.is_finished() {
            assert!(a.resolve(NOBODY, &plain)["partial"].is_null());
        }
        assert!(slow.join().unwrap());
    });

    // Once C is known to be silent, callers get the root's copy and no call waits for C.
    let waited = r#"moid_forwards_total{outcome="unavailable"}"#;
    eventually("C is known to be silent", || {
        a.resolve(NOBODY, &source)["partial"] == true && a.get(NOBODY, "/metrics").body.contains("forwards_skipped")
    });
    let (failed, skipped) = (a.metric(waited), a.metric("moid_forwards_skipped_total"));
    (0..20).for_each(|_| assert_eq!(a.resolve(NOBODY, &source)["partial"], true));
    assert_eq!([a.metric(waited), a.metric("moid_forwards_skipped_total")], [failed + 20.0, skipped + 20.0]);

    c.send(Signal::SIGCONT);
    eventually("C is asked again", || names_source(&a) && a.resolve(NOBODY, &source)["partial"].is_null());
}

#[test]
fn whatever_comes_from_an_old_mirror_says_how_old_it_is() {
    let root = root();
    let mut anhui = root.province("CMA-AH");
    let day = anhui.register_own("SURF", &["--title", "temperature", "--url", URL]);
    let service =
        anhui.admin(&["service", "approve", &apply(&anhui, &anhui.member("AIR"), "AIR", &[&day], [-1, 9]).ok()]);
    let [certificate, anchor, exported] = ["certificate", "anchor", "out.csv"].map(|name| anhui.file(name, ""));
    anhui.admin(&["service", "certificate", &service, "--out", &certificate]);
    anhui.admin(&["node", "anchor", "--out", &anchor]);
    anhui.admin(&["node", "trust", "CMA", "full"]);
    eventually("the root has everything", || root.mirror_of(&anhui)["trust"] == "full");
    root.await_mirror_of(&anhui);
    eventually("it is indexed", || root.run(NOBODY, &["search", "temperature"]).out.contains(&day));
    let verify = ["verify", &certificate, "--trust", &anchor, "--online"];
    let commands = [
        &["list", AH][..],
        &["search", "temperature"],
        &["find", "--url", URL],
        &["export", AH, "--to", "csv", "--out", &exported],
        &["service", "show", &service],
    ];
    commands.iter().for_each(|command| assert!(!root.run(NOBODY, command).err.contains("mirror")));
    root.run(NOBODY, &verify).ok();

    anhui.stop();
    eventually("the root has noticed", || root.mirror_of(&anhui)["state"] == "down");
    let as_of = root.resolve(NOBODY, &day)["as_of"].as_str().unwrap()[..19].to_owned();
    for command in commands {
        let ran = root.run(NOBODY, command);
        let warning = format!("node CMA-AH come from a mirror that was last complete at {as_of}");
        assert!(ran.status == 0 && ran.err.matches(&warning).count() == 1, "{command:?}: {ran:?}");
    }
    let in_chinese = run(root.command(NOBODY, commands[0]).env("MOID_LANG", "zh"), "");
    assert!(in_chinese.err.contains(&format!("数据截至 {as_of}")), "{in_chinese:?}");
    for query in ["format=oai_dc", "format=citation", "rinf"] {
        assert_eq!(root.get(NOBODY, &format!("/{day}?{query}")).header("moid-as-of"), format!("{as_of}Z"), "{query}");
    }
    let unsure = root.run(NOBODY, &verify);
    assert!(unsure.status == 3 && unsure.err.contains("may have missed a revocation"), "{unsure:?}");
}
