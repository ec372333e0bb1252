//! Services and traces that span nodes.

use serde_json::{Value, json};

use super::root;
use crate::harness::{NOBODY, Node, files_under};
use crate::services::{PHONE, PURPOSE, apply};

fn trace(node: &Node, token: &str, moid: &str) -> Value {
    node.run(token, &["trace", moid, "--json"]).json().remove(0)
}

fn names(trace: &Value) -> Vec<&str> {
    trace["records"].as_array().unwrap().iter().map(|record| record["moid"].as_str().unwrap()).collect()
}

#[test]
fn a_user_of_another_node_is_served_from_its_own() {
    let root = root();
    let anhui = root.province("CMA-AH");
    let (owner, user, stranger) = (anhui.member("AH-MIC"), root.member("AIRPORT"), root.member("NCC"));
    let source = root.register_own("OBS", &[]);
    let phone = format!("contact.phone={PHONE}");
    let register =
        ["register", "--under", super::AH, "--level", "internal", "--set", &phone, "--derived-from", &source];
    let product = anhui.run(&owner, &register).ok();
    assert_eq!(root.resolve(&user, &product)["stub"], true);

    let id = apply(&anhui, &owner, "CMA/AIRPORT", &[&product], [-1, 9]).ok();
    let service = anhui.run(&owner, &["service", "approve", &id]).ok();
    let seen = root.resolve(&user, &product);
    assert_eq!([&seen["metadata"]["contact"][0]["phone"][0], &seen["relations"]["derived_from"][0]], [PHONE, &source]);
    assert_eq!(root.resolve(&user, &service)["service"]["purpose"], PURPOSE);
    let public = root.resolve(NOBODY, &service)["service"].clone();
    assert_eq!((&public["status"], public.get("user")), (&json!("in-force"), None));

    let [certificate, anchor] = ["certificate.der", "anchor.der"].map(|name| root.file(name, ""));
    root.run(NOBODY, &["node", "anchor", "--out", &anchor]).ok();
    let fetch = |token: &str| root.run(token, &["service", "certificate", &service, "--out", &certificate]);
    let verify = || root.run(NOBODY, &["verify", &certificate, "--trust", &anchor, "--online"]);
    fetch(&stranger).refused("is for its provider");
    fetch(&user).ok();
    anhui.admin(&["node", "rekey"]);
    root.await_word_of(&anhui);
    root.await_mirror_of(&anhui);
    verify().ok();
    fetch(&user).ok();
    verify().ok();

    assert_eq!(names(&trace(&root, &user, &source)), [&source, &product, &service]);
    assert_eq!(names(&trace(&anhui, &owner, &service)), [&service, &product, &source]);
    assert_eq!(names(&trace(&root, &stranger, &source)), [&source]);

    anhui.run(&owner, &["service", "revoke", &service, "--reason", "done"]).ok();
    assert_eq!(root.resolve(&user, &product)["stub"], true);
    assert_eq!(names(&trace(&root, &user, &source)), [&source]);
    verify().refused("the service is revoked");
    fetch(&user).refused("is revoked");
}

#[test]
fn a_service_opens_no_product_of_another_node_but_its_owner_learns_of_it() {
    let root = root();
    let anhui = root.province("CMA-AH");
    let (user, stranger) = (anhui.member("AIRPORT"), root.member("NCC"));
    let [product, secret] =
        [("OBS", "internal"), ("HIDDEN", "secret")].map(|(own, level)| root.register_own(own, &["--level", level]));
    apply(&anhui, &user, "AIRPORT", &[&secret], [-1, 9]).refused("was not found");
    let id = apply(&anhui, &user, "AIRPORT", &[&product], [-1, 9]).ok();
    let service = anhui.admin(&["service", "approve", &id]);
    assert_eq!(anhui.resolve(&user, &product)["stub"], true);
    assert_eq!(anhui.resolve(NOBODY, &service)["service"]["products"], json!([product]));

    let delivery = json!({"source": service, "kind": "delivers", "target": product, "user": "CMA-AH/AIRPORT"});
    assert_eq!(trace(&root, &root.admin, &product)["links"], json!([delivery]));
    assert_eq!(trace(&root, &stranger, &product)["links"], json!([]));

    root.admin(&["update", &product, "--level", "secret"]);
    let [certificate, anchor] = ["certificate.der", "anchor.der"].map(|name| anhui.file(name, ""));
    anhui.run(&user, &["service", "certificate", &service, "--out", &certificate]).ok();
    anhui.run(NOBODY, &["node", "anchor", "--out", &anchor]).ok();
    let verify = ["verify", &certificate, "--trust", &anchor];
    for command in [&["resolve", &service][..], &["trace", &service], &["service", "list"], &verify] {
        assert!(!anhui.run(&user, command).ok().contains(&product), "{command:?}");
    }
}

#[test]
fn a_trace_crosses_nodes_both_ways_and_says_when_one_is_down() {
    let root = root();
    let (mut anhui, beijing) = (root.province("CMA-AH"), root.province("CMA-BJ"));
    anhui.await_word_of(&beijing);
    let (raw, secret) = (beijing.register_own("RAW", &[]), beijing.register_own("HIDDEN", &["--level", "secret"]));
    let day = anhui.register_own("DAY", &["--derived-from", &raw, "--derived-from", &secret]);
    let month = anhui.register_own("MONTH", &["--derived-from", &day]);
    let year = root.register_own("YEAR", &["--derived-from", &month]);
    beijing.admin(&["update", &raw, "--part-of", &year]);
    root.await_mirror_of(&anhui);
    for node in [&root, &anhui, &beijing] {
        let whole = trace(node, NOBODY, &day);
        assert_eq!((names(&whole), &whole["partial"]), (vec![&*day, &raw, &month, &year], &json!(false)));
        assert_eq!(whole["links"].as_array().unwrap().len(), 4);
        assert_eq!(node.resolve(NOBODY, &day)["relations"], json!({"derived_from": [raw]}));
    }
    assert_eq!(names(&trace(&beijing, &beijing.admin, &secret))[..2], [&secret, &day]);

    anhui.stop();
    let ran = root.run(NOBODY, &["trace", &year, "--json"]);
    assert!(ran.err.contains("the trace is partial"), "{ran:?}");
    let partial = ran.json().remove(0);
    assert_eq!((names(&partial), &partial["unreachable"]), (vec![&*year, &month, &raw, &day], &json!(["CMA-AH"])));
}

#[test]
fn a_follower_holds_nothing_of_a_service_or_of_a_relation_to_a_hidden_record() {
    let mut root = root();
    let anhui = root.province("CMA-AH");
    let (user, secret) = (anhui.member("AIRPORT"), anhui.register_own("HIDDEN", &["--level", "secret"]));
    let source = anhui.register_own("SOURCE", &[]);
    let product = anhui.register_own("PRODUCT", &["--derived-from", &secret, "--derived-from", &source]);
    let service = anhui.admin(&["service", "approve", &apply(&anhui, &user, "AIRPORT", &[&product], [-1, 9]).ok()]);
    root.await_mirror_of(&anhui);
    drop(anhui);
    assert_eq!(root.resolve(NOBODY, &product)["relations"], json!({"derived_from": [source]}));

    root.stop();
    let bytes: Vec<u8> = files_under(&root.path("data")).iter().flat_map(|file| std::fs::read(file).unwrap()).collect();
    let held = String::from_utf8_lossy(&bytes);
    assert!(held.contains(&product));
    for closed in [&secret, &service, PURPOSE, "AIRPORT"] {
        assert!(!held.contains(closed), "{closed}");
    }
}
