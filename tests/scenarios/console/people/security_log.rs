//! The security log: what it records, and how long it lasts.

use super::*;
use crate::harness::{D3, NOBODY, path_of};
use crate::safekeeping::restored;

#[test]
fn sign_ins_refusals_exports_and_backups_are_recorded_and_stay_out_of_the_log() {
    let node = Node::start();
    let (auditor, stranger) = (Browser::person(&node, "甲", &["--role=auditor"]), Browser::stranger(&node));
    let (member, record) = (node.member("NMIC"), node.register("A", &["--title=气温"]));
    let before = node.status()["position"].clone();

    stranger.enter("甲", "wrong", "");
    stranger.enter("my password, in the wrong field", "", "");
    node.run(&member, &["update", &record, "--title=x"]);
    node.request(&member, "PATCH", &path_of(&record), &["Content-Type: application/json"], "{}");
    auditor.get("/console/nodes");
    (0..3).for_each(|_| drop(node.get("moid_guess", "/api/v1/records")));
    node.download(NOBODY, "/console/people?format=xlsx", &[&auditor.cookie]);
    node.run(&member, &["export", D3, "--to=csv", "--out", &node.path("out.csv").display().to_string()]).ok();
    node.backup();

    let of = |kind: &str| auditor.rows(&format!("/console/security?kind={kind}&sort=time"));
    are(&of("signed-in"), &["Signed in 127.0.0.1"]);
    are(&of("failed"), &["甲", "A stranger"]);
    let mut refused = of("refused");
    // The minute may have turned among the three.
    refused.dedup_by_key(|row| row.contains("A stranger").then_some(()).ok_or(row.clone()));
    are(&refused, &["(NMIC) Refused", "/api/v1/records/", "/console/nodes", "the token is not known"]);
    are(&of("exported"), &["/console/people?format=xlsx", &format!("(NMIC) Exported or listed {D3}")]);
    are(&of("backed-up"), &[between(&node.admin, "_", "_")]);
    assert!(!auditor.get("/console/security").body.contains("wrong field"));
    assert_eq!(node.status()["position"], before);
    refuses(&Browser::of(&node, &member).get("/console/security"), 403, "ADMINISTRATOR_NEEDED");
}

#[test]
fn every_way_of_reading_a_secret_record_is_recorded() {
    let node = Node::start();
    let url = "--url=https://data.example.org/a";
    let (secret, open) =
        (node.register("A", &["--level=secret", "--title=甲", url]), node.register("AB", &["--title=甲", url]));
    node.admin(&["update", &secret, "--title=甲乙"]);
    let auditor = Browser::of(&node, &node.admin);
    let reads =
        |token: &str| auditor.rows(&format!("/console/security?kind=secret-read&person={}", between(token, "_", "_")));
    let new_token = || node.admin(&["token", "create", "--org=CMA", "--write", D3]);
    for command in [
        &["resolve", "@"][..],
        &["resolve", "@", "--at-version=1"],
        &["history", "@"],
        &["list", D3],
        &["trace", "@"],
        &["bulk", "@", "--set=title=x", "--dry-run"],
    ] {
        let token = new_token();
        for moid in [&open, &secret] {
            node.run(&token, &command.iter().map(|it| if *it == "@" { moid } else { *it }).collect::<Vec<_>>()).ok();
        }
        assert!(
            matches!(&reads(&token)[..], rows @ [_, ..] if rows.iter().all(|it| it.ends_with(&secret))),
            "{command:?}"
        );
    }
    for path in
        ["/@", "/@?info", "/@?format=csv", "/api/v1/records/@", "/versions/@", "/console/records/@", "/console/edit/@"]
    {
        let token = new_token();
        assert!(node.get(&token, &path.replace('@', &open)).status < 400 && reads(&token).is_empty(), "{path}");
        assert!(node.get(&token, &path.replace('@', &secret)).status < 400 && !reads(&token).is_empty(), "{path}");
    }
    let outsider = node.member("NMIC");
    assert_eq!(node.get(&outsider, &path_of(&secret)).status, 404);
    assert!(
        reads(&outsider).is_empty() && auditor.rows(&format!("/console/security?kind=secret-read&q={open}")).is_empty()
    );
}

#[test]
fn it_outlasts_a_restart_and_a_restore_and_says_how_long_it_is_kept() {
    let mut node = Node::with(&["--security-log-days=400"]);
    Browser::stranger(&node).enter("nobody", "wrong", "");
    node.restart();
    let backup = node.backup();
    shows(&Browser::of(&node, &node.admin).get("/console/security"), 200, "for 400 days");
    node.stop();

    let replacing = ["--replaces", &node.path("data").display().to_string()];
    for (more, later) in [(&[][..], &[][..]), (&replacing, &["Signed in"])] {
        let restored = restored(&backup, more);
        let browser = Browser::of(&restored, &restored.admin);
        are(
            &browser.rows("/console/security?sort=time"),
            &[&["Failed to sign in", "Took a backup"], later, &["Signed in"]].concat(),
        );
        shows(&browser.get("/console/security"), 200, "for 184 days");
    }
}
