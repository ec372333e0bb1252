//! Services, callers, the audit trail and nodes.

use moid_proto::signing::{hash, hex};

use super::{Browser, MARKUP, between, field, keeps_text, shows};
use crate::federation::root;
use crate::harness::{D3, Node, eventually};
use crate::services::{Office, day};

#[test]
fn services_are_applied_for_approved_renewed_revoked_and_rejected() {
    let office = Office::open();
    let [user, owner, stranger] =
        [&office.user, &office.owner, &office.stranger].map(|it| Browser::of(&office.node, it));
    let apply = |last_day: &str| {
        let terms = [("products", office.product.as_str()), ("purpose", MARKUP), ("last_day", last_day)];
        user.submit("/console/services/new", &user.get("/console/services/new"), &terms)
    };
    let refused = apply(&day(-5));
    assert_eq!((refused.status, field(&refused, "purpose").as_str()), (422, MARKUP));
    let applied = apply(&day(5));
    let (path, page) = (applied.header("location").trim_end_matches("?done=1"), user.follow(&applied));
    keeps_text(&page);
    assert!(!page.body.contains("value=\"approve\"") && owner.get(path).body.contains("value=\"approve\""));
    assert_eq!([user.post(path, &[("do", "approve")]).status, stranger.get(path).status], [403, 404]);
    shows(&owner.get("/console/services?status=waiting"), 200, path);
    assert!(!stranger.get("/console/services").body.contains(path));

    shows(&owner.follow(&owner.post(path, &[("do", "approve")])), 200, "In force");
    assert_eq!(office.relationship(&office.user, &office.product), "party");
    shows(&owner.follow(&owner.post(path, &[("do", "renew"), ("last_day", &day(9))])), 200, &day(9));
    shows(&owner.follow(&owner.post(path, &[("do", "revoke"), ("reason", "违约")])), 200, "Revoked");
    assert_eq!(office.relationship(&office.user, &office.product), "member");
    let second = apply(&day(5));
    shows(
        &owner.follow(&owner.post(second.header("location"), &[("do", "reject"), ("reason", "用途不明")])),
        200,
        "用途不明",
    );
}

#[test]
fn callers_are_managed_and_the_trail_tells_of_it_without_secrets() {
    let node = Node::start();
    let (browser, moid) =
        (Browser::of(&node, &node.admin), node.register("A", &["--reserve", "--title", "mark-title"]));
    node.admin(&["publish", &moid]);
    keeps_text(&browser.follow(&browser.post("/console/organisations", &[("code", "NMIC"), ("name", MARKUP)])));
    let asked = [("do", "create"), ("organisation", "NMIC"), ("label", MARKUP), ("write", D3), ("last_day", &day(3))];
    let made = browser.post("/console/tokens", &asked);
    keeps_text(&made);
    shows(&made, 200, &format!("{} 23:59", day(3)));
    let secret = between(&made.body, "id=\"secret\">", "<");
    assert!(!browser.get("/console/tokens").body.contains(secret));
    for (action, relationship) in [("grant", "party"), ("revoke", "member")] {
        keeps_text(&browser.follow(
            &browser.post(
                "/console/grants",
                &[("do", action), ("arc", D3), ("organisation", "NMIC"), ("confirmed", "yes")],
            ),
        ));
        assert_eq!(node.resolve(secret, &moid)["relationship"], relationship);
    }
    browser.follow(
        &browser.post("/console/tokens", &[("do", "revoke"), ("id", between(secret, "_", "_")), ("confirmed", "yes")]),
    );
    assert_eq!(node.run(secret, &["resolve", &moid]).status, 1);

    let trail = browser.get("/console/audit").body;
    let deed = |cell| between(cell, ">", " <code").rsplit("\">").next().unwrap().trim_end_matches("</a>");
    let deeds: Vec<_> = trail.split("<td class=\"lead-cell\"").skip(1).take(7).map(deed).collect();
    let by_console = ["Revoked a token", "Revoked a grant", "Made a grant", "Issued a token", "Added an organisation"];
    assert_eq!(deeds, [&by_console[..], &["Published a record", "Reserved a name"]].concat());
    assert_eq!(trail.matches(&format!("Token #{}", between(&node.admin, "_", "_"))).count(), 7);
    for hidden in [&secret[20..], &hex(&hash(secret.as_bytes()))[..16], "mark-title"] {
        assert!(!trail.contains(hidden));
    }
}

#[test]
fn the_trail_gives_every_entry_once_newest_first() {
    let node = Node::start();
    let (browser, before) = (Browser::of(&node, &node.admin), node.status()["position"].as_u64().unwrap());
    let rows: String = (0..150).map(|row| format!("站点{row}\n")).collect();
    node.admin(&["import", &node.file("a.csv", format!("title\n{rows}")), "--under", D3]);
    for (start, newest) in [("/console/audit", before + 151), ("/console/audit?kind=other", before + 1)] {
        let (mut entries, mut next) = (Vec::new(), Some(start.to_owned()));
        while let Some(path) = next {
            let page = browser.get(&path).body;
            entries.extend(
                page.split("<tr id=\"entry").skip(1).map(|row| between(row, "-", "\"").parse::<u64>().unwrap()),
            );
            next = page
                .contains("rel=\"next\"")
                .then(|| between(&page, "rel=\"next\" href=\"", "\"").replace("&#38;", "&"));
        }
        assert_eq!(entries, (1..=newest).rev().collect::<Vec<_>>());
    }
}

#[test]
fn the_root_rejects_one_node_and_approves_and_mirrors_another() {
    let root = root();
    let browser = Browser::of(&root, &root.admin);
    let [anhui, hebei] = ["CMA-AH", "CMA-HE"].map(|code| Node::with(&["--node", code]));
    hebei.apply_to(&root).ok();
    let page = browser.get("/console/nodes");
    shows(&browser.submit("/console/nodes", &page, &[("do", "reject")]), 422, "reason");
    keeps_text(&browser.follow(&browser.submit("/console/nodes", &page, &[("do", "reject"), ("reason", MARKUP)])));
    eventually("the node hears of it", || hebei.status()["status"] == "rejected");
    keeps_text(&Browser::of(&hebei, &hebei.admin).get("/console/nodes"));

    anhui.apply_to(&root).ok();
    browser.follow(&browser.submit("/console/nodes", &browser.get("/console/nodes"), &[("do", "approve")]));
    eventually("the node has its delegation", || anhui.status()["status"] == "active");
    root.await_mirror_of(&anhui);
    let page = browser.get("/console/nodes").body;
    let mirrors = between(&page, "id=\"mirrors\"", "</section>");
    assert!(["1.2.156.416.CMA-AH", ">Live<", "\"Behind by\">0<"].iter().all(|it| mirrors.contains(it)), "{mirrors}");

    drop(anhui);
    eventually("the lag is unknown", || browser.get("/console/nodes").body.contains("\"Behind by\">Unknown<"));
    eventually("no metric says otherwise", || root.metric("moid_mirror_lag_entries{peer=\"CMA-AH\"}").is_nan());
    assert_eq!(root.status()["mirrors"][0]["lag_unknown"], true);
    assert!(root.admin(&["node", "status"]).contains(" unknown "));
}
