//! `moid watch`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::Value;

use crate::federation::lasting_port;
use crate::harness::{D3, NOBODY, Node, Process};
use crate::services::{Office, apply};

#[test]
fn a_watcher_gets_what_it_may_see_and_outlives_a_restart() {
    let mut node = Node::with(&["--grpc", &format!("127.0.0.1:{}", lasting_port())]);
    node.register("BEFORE", &[]);
    let mut watch = node.command(NOBODY, &["watch", D3, "--json", "--count", "3"]);
    let mut watcher = Process(watch.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap());
    let mut notes = BufReader::new(watcher.0.stderr.take().unwrap()).lines();
    assert!(notes.next().unwrap().unwrap().starts_with("watching after position"));
    let mut lines = BufReader::new(watcher.0.stdout.take().unwrap()).lines();
    let mut next = || serde_json::from_str::<Value>(&lines.next().unwrap().unwrap()).unwrap();

    node.register("DRAFT", &["--reserve"]);
    node.admin(&["register", "--moid", "1.2.156.416.CMA.D4.ELSEWHERE"]);
    let moid = node.register("A", &["--set", "contact.phone=13800001234"]);
    let first = next();
    assert_eq!(first["record"], node.resolve(NOBODY, &moid));
    node.admin(&["update", &moid, "--level", "secret"]);
    assert_eq!(next()["retracts"][0], first["position"]);
    node.restart();
    let after = node.register("B", &["--level", "internal"]);
    assert_eq!(next()["record"], node.resolve(NOBODY, &after));
    assert!(watcher.0.wait().unwrap().success());

    // From the start, a stranger is never told the name of what is hidden now; its owner is told everything.
    let replay = |token: &str, count: &str| node.run(token, &["watch", D3, "--after=0", "--count", count]).ok();
    assert!(replay(NOBODY, "3").contains(&after) && !replay(NOBODY, "3").contains(&moid));
    assert_eq!(replay(&node.admin, "5").matches(&format!("{moid}\t")).count(), 2);
    let first_for = |name: &str| node.run(NOBODY, &["watch", name, "--after=0", "--count=1"]).ok();
    assert_eq!(first_for(&moid), first_for(&format!("{D3}.NEVER")));
    node.run(NOBODY, &["watch", D3, "--after", "99999"]).refused("the log ends at");
}

#[test]
fn a_secret_record_that_changes_hands_is_retracted_from_its_former_owner() {
    let node = Node::start();
    let former = node.member("NMIC");
    let moid = node.run(&former, &["register", "--under", D3, "--level", "secret"]).ok();
    let first = |token: &str| node.run(token, &["watch", D3, "--after=0", "--count=1", "--json"]).json().remove(0);
    let seen = first(&former);
    node.admin(&["transfer", &moid, "--org", "CMA"]);
    assert_eq!(first(&former)["retracts"][0], seen["position"]);
}

#[test]
fn a_customer_hears_of_its_service_s_revocation_and_nobody_else_does() {
    let office = Office::open();
    let Office { node, owner, user, stranger, .. } = &office;
    // It was never told of a service that another applied for, and that has not begun.
    let untold = apply(node, owner, "AIRPORT", &[&office.product], [1, 9]).ok();
    let (service, never_begun) = (office.approved([-1, 9]), office.service(owner, &["approve", &untold]).ok());
    let after = node.status()["position"].to_string();
    for revoked in [&never_begun, &service] {
        office.service(owner, &["revoke", revoked, "--reason", "请联系 13812340000"]).ok();
    }
    let last = node.register("LAST", &[]);
    let first = |token: &str| {
        let watch = ["watch", "1.2.156.416.CMA", "--after", &after, "--count=1", "--json"];
        node.run(token, &watch).json().remove(0)["record"].take()
    };
    let told = first(user);
    assert_eq!(
        [&told["moid"], &told["service"]["status"], &told["reason"]],
        [&*service, "revoked", "请联系 138****0000"]
    );
    assert_eq!(told, node.resolve(user, &service));
    assert_eq!([first(stranger)["moid"].take(), first(NOBODY)["moid"].take()], [&*last; 2]);
}
