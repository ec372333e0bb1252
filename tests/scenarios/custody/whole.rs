//! A custodian that has the closed node's whole log, from a backup or a fully trusted follower.

use hickory_proto::rr::RecordType;

use super::{Custodian, PHONE};
use crate::console::people::invite;
use crate::console::session_of;
use crate::dns::secondary::{ROOT, primary, serial, transfer};
use crate::federation::{AH, root};
use crate::harness::{NOBODY, Node, dns_name, eventually, moid, run};
use crate::safekeeping::restored;

#[test]
fn the_root_answers_for_a_closed_node_until_a_custodian_serves_its_backup() {
    let root = primary(&["--root"]);
    let (mut anhui, beijing) = (root.province("CMA-AH"), root.province("CMA-BJ"));
    beijing.await_word_of(&anhui);
    beijing.admin(&["follow", AH]);
    let hebei = root.province("CMA-HE");
    hebei.await_word_of(&anhui);
    root.admin(&["node", "trust", "CMA-AH", "full"]);
    let day = anhui.register_own("DAY", &["--url=https://old.example/day", &format!("--set=contact.phone={PHONE}")]);
    anhui.admin(&["update", &day, "--title=气温"]);
    anhui.admin(&["node", "rekey"]);
    let secret = anhui.register_own("TRIAL", &["--level=secret", "--title=试验"]);
    let long = anhui.register_own(&["#".repeat(60), "%".repeat(60)].join("."), &[]);
    let (member, before) = (anhui.member("AH-MIC"), anhui.resolve(NOBODY, &day));
    invite(&anhui, "甲", &["--role=reader"]);
    let oid = before["oid"].as_str().unwrap();
    root.await_word_of(&anhui);
    beijing.await_mirror_of(&anhui);
    let [proof, anchor] = ["proof", "anchor"].map(|name| root.file(name, ""));
    root.await_mirror_of(&anhui);
    root.admin(&["node", "anchor", "--out", &anchor]);
    anhui.admin(&["prove", &day, "--at-version=1", "--out", &proof]);
    let (backup, delegated) = (anhui.backup(), serial(&root, ROOT));
    root.close(&mut anhui);

    let answers_from_its_mirror = || {
        for name in [&day, oid] {
            assert_eq!(root.naptr(name)["UINF"], "https://old.example/day");
            assert!([&root, &beijing, &hebei].iter().all(|node| node.resolve(NOBODY, name)["partial"] == true));
        }
        let zone = transfer(&root, ROOT, None).remove(0);
        assert!([&day, oid].iter().all(|name| zone.contains(&dns_name(name).to_lowercase())), "{zone}");
        assert!(!zone.contains("trial") && !zone.contains("ns.cma-ah") && root.naptr(&secret).is_empty(), "{zone}");
    };
    answers_from_its_mirror();
    assert!(serial(&root, ROOT) > delegated);
    let short = root.naptr(&long)["RINF"].replace("http://moid.example.org", "");
    assert_eq!(root.get_as(NOBODY, &short, "application/json").json()["moid"], long);
    let custodian = Custodian::appointed(&root, "CMA-AH");
    answers_from_its_mirror();

    let (mut custodian, report) = custodian.serve(&["--from", &backup]);
    assert!(report["issues_names"] == true && report["records"] == 3, "{report}");
    assert_eq!(custodian.resolve(NOBODY, &day), before);
    assert_eq!(custodian.resolve(&custodian.admin, &day)["metadata"]["contact"][0]["phone"][0], PHONE);
    assert_eq!(custodian.run(NOBODY, &["history", &day, "--json"]).json().len(), 2);
    custodian.run(NOBODY, &["resolve", &secret]).refused("not found");
    for token in [&anhui.admin, &member] {
        custodian.run(token, &["resolve", &secret]).refused("revoked");
    }
    assert!(custodian.admin(&["user", "list"]).contains("disabled"));

    custodian.admin(&["update", &day, "--url=https://new.example/day"]);
    let new = custodian.register_own("NEW", &["--url=https://new.example/new"]);
    custodian.run(&custodian.admin, &["register", "--moid", &secret]).refused("already registered");
    let session = session_of(&custodian, &custodian.admin);
    assert_eq!(custodian.request(NOBODY, "GET", &format!("/console/edit/{day}"), &[&session], "").status, 200);
    root.await_mirror_of(&custodian);
    beijing.await_mirror_of(&custodian);
    for node in [&root, &beijing, &hebei] {
        node.await_redirect(oid, "https://new.example/day");
        node.await_redirect(&new, "https://new.example/new");
    }
    let proved =
        || run(moid().args(["verify", &proof, "--trust", &anchor, "--json"]), "").json().remove(0)["proof"].take();
    let by_closed_node = proved();
    root.admin(&["prove", &day, "--at-version=1", "--out", &proof]);
    let by_custodian = proved();
    assert!(by_custodian["epoch"] == 2 && by_custodian["logged"] == by_closed_node["logged"], "{by_custodian}");
    assert!(by_custodian["seen_by_root"].as_str() >= by_closed_node["seen_by_root"].as_str(), "{by_custodian}");
    let referral = root.ask(&dns_name(&day), RecordType::NAPTR);
    assert!(referral.answers.is_empty() && referral.additionals.len() == 1, "{referral}");
    assert_eq!(custodian.naptr(&day)["UINF"], "https://new.example/day");

    // The root's secrets were for the closed node alone.
    assert!(root.run(&root.admin, &["node", "list", "--json"]).json().iter().all(|node| node["trust"] == "open"));

    // The closed node cannot come back, and the custodian is a node like any other.
    anhui.start_again();
    eventually("it knows", || anhui.status()["problem"].as_str().is_some_and(|it| it.contains("replaced")));
    custodian.admin(&["node", "rekey"]);
    custodian.restart();
    custodian.admin(&["withdraw", &new, "--reason=a trial"]);
    root.await_mirror_of(&custodian);
    assert_eq!(root.resolve(NOBODY, &new)["state"], "withdrawn");
    assert_eq!(restored(&custodian.backup(), &[]).audit()["epoch"], 2);
}

#[test]
fn a_full_mirror_at_any_node_gives_the_services_too_and_a_custodian_can_close_in_turn() {
    let root = root();
    let (mut anhui, beijing) = (root.province("CMA-AH"), root.province("CMA-BJ"));
    anhui.await_word_of(&beijing);
    beijing.await_word_of(&anhui);
    let old_backup = anhui.backup();
    anhui.admin(&["node", "trust", "CMA-BJ", "full"]);
    beijing.admin(&["follow", AH]);
    let product = anhui.register_own("FCST", &["--level=internal", "--title=预报"]);
    anhui.member("AIRPORT");
    let terms = ["--user=AIRPORT", "--purpose=flights", "--from=2020-01-01", "--until=2999-12-31"];
    let application = anhui.admin(&[&["service", "apply", "--product", &product], &terms[..]].concat());
    let service = anhui.admin(&["service", "approve", &application]);
    let [certificate, anchor] = ["certificate", "anchor"].map(|name| root.file(name, ""));
    anhui.admin(&["service", "certificate", &service, "--out", &certificate]);
    root.admin(&["node", "anchor", "--out", &anchor]);
    beijing.await_mirror_of(&anhui);
    root.close(&mut anhui);

    let check = |node: &Node| {
        run(moid().args(["verify", &certificate, "--trust", &anchor]), "").ok();
        node.admin(&["service", "check", &service, "--product", &product]);
        node.admin(&["service", "certificate", &service, "--out", &certificate]);
        run(moid().args(["verify", &certificate, "--trust", &anchor]), "").ok();
    };
    let (mut first, report) = Custodian::appointed(&root, "CMA-AH").serve(&["--from", &old_backup]);
    assert_eq!(report["issues_names"], true, "{report}");
    check(&first);
    let later = first.register_own("LATER", &["--level=secret"]);
    beijing.await_mirror_of(&first);
    root.close(&mut first);
    root.admin(&["node", "rekey"]);
    beijing.await_word_of(&root);

    let (second, report) = Custodian::appointed(&root, "CMA-AH").serve(&[]);
    assert!(report["issues_names"] == true && second.audit()["epoch"] == 3, "{report}");
    check(&second);
    second.admin(&["resolve", &later]);
    second.admin(&["service", "revoke", &service, "--reason=ended"]);
    eventually("the root hears of it", || root.run(NOBODY, &["resolve", &service]).out.contains("withdrawn"));
}
