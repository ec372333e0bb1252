//! What ends a session, and what does not.

use super::*;
use crate::harness::{D3, NOBODY, eventually};

const NEW_PASSWORD: [(&str, &str); 4] = [
    ("do", "password"),
    ("password", PASSWORD),
    ("new_password", "fog on the Huai"),
    ("new_password_again", "fog on the Huai"),
];

/// Sessions are opened at `one`, and ended at `other`, which may be another process of that node.
pub(crate) fn ends_everywhere(one: &Node, other: &Node) {
    let at_other =
        |browser: &Browser| Browser { node: other, cookie: browser.cookie.clone(), csrf: browser.csrf.clone() };
    let first = Browser::person(one, "甲", &["--role=reader"]);
    assert!(at_other(&first).is_signed_in());
    let enter = |password: &str| {
        let stranger = Browser::stranger(one);
        stranger.after(&stranger.enter("甲", password, ""))
    };
    let (second, third) = (enter(PASSWORD), enter(PASSWORD));

    assert_eq!(at_other(&first).post("/console/sign-out", &[]).status, 303);
    refuses(&first.get("/console"), 401, "SESSION_ENDED");
    assert!(second.is_signed_in());

    let changed = at_other(&second).post("/console/account", &NEW_PASSWORD);
    let renewed = second.after(&changed);
    assert!(!second.is_signed_in() && !third.is_signed_in());
    assert!(renewed.is_signed_in() && !enter(PASSWORD).is_signed_in());

    other.admin(&["user", "disable", "甲"]);
    eventually("disabling ends it", || !renewed.is_signed_in());
    one.admin(&["user", "enable", "甲"]);
    refuses(&renewed.get("/console"), 401, "SESSION_OF_CHANGED_ACCOUNT");
    let last = enter("fog on the Huai");
    assert!(last.is_signed_in());
    other.admin(&["user", "reset", "甲"]);
    eventually("a reset ends it", || !last.is_signed_in());

    let strangers = [one, other].map(Browser::stranger);
    (0..5).for_each(|turn| refuses(&strangers[turn % 2].enter("乙", "wrong", ""), 401, "SIGN_IN_FAILED"));
    strangers.iter().for_each(|stranger| refuses(&stranger.enter("乙", "wrong", ""), 429, "SIGN_IN_LOCKED"));

    let keeper = Browser::of(one, &one.admin);
    let (form, issue) = (keeper.get("/console/tokens"), [("do", "create"), ("organisation", "CMA"), ("label", "mark")]);
    shows(&keeper.submit("/console/tokens", &form, &issue), 200, "id=\"secret\"");
    assert_eq!(at_other(&keeper).submit("/console/tokens", &form, &issue).status, 303);
    assert_eq!(one.admin(&["token", "list"]).matches("mark").count(), 1);
    for browser in [&keeper, &at_other(&keeper)] {
        eventually("each has all events", || browser.rows("/console/security?kind=failed").len() == 6);
        are(&browser.rows("/console/security?kind=signed-out"), &["甲"]);
    }
}

#[test]
fn signing_out_a_new_password_disabling_and_a_reset_end_sessions() {
    let node = Node::start();
    ends_everywhere(&node, &node);
}

#[test]
fn a_session_outlasts_a_kill_and_one_that_was_ended_does_not_come_back() {
    let mut node = Node::start();
    let (kept, ended) = (Browser::person(&node, "甲", &["--role=reader"]), Browser::of(&node, &node.admin));
    ended.post("/console/sign-out", &[]);
    let cookies = [kept.cookie, ended.cookie, format!("Cookie: moid_session_CMA={}", node.admin)];
    node.signal(nix::sys::signal::Signal::SIGKILL);
    node.start_again();
    assert_eq!(
        cookies.map(|cookie| node.request(NOBODY, "GET", "/console/find", &[&cookie], "").status),
        [200, 401, 401]
    );
}

#[test]
fn the_limits_are_the_nodes_to_set() {
    let [idle, busy] = ["--session-idle=1", "--session-limit=1"].map(|setting| Node::with(&[setting]));
    let cookies = [&idle, &busy].map(|node| super::super::session_of(node, &node.admin));
    let status = |node: &Node, cookie: &str| node.request(NOBODY, "GET", "/console/find", &[cookie], "").status;
    eventually("it ends though it is in use", || status(&busy, &cookies[1]) == 401);
    assert_eq!(status(&idle, &cookies[0]), 401);
}

#[test]
fn a_node_can_keep_tokens_out_of_its_console() {
    let mut node = Node::start();
    let earlier = Browser::of(&node, &node.admin).cookie;
    node.stop();
    let node = Node::launch(crate::harness::moid(), node.folder.clone(), &["--no-token-sign-in"]).unwrap();
    let stranger = Browser::stranger(&node);
    assert!(!stranger.get("/console").body.contains("name=\"token\""));
    for refused in [
        stranger.post("/console/sign-in", &[("token", &node.admin)]),
        node.request(NOBODY, "GET", "/console/tokens", &[&earlier], ""),
        node.get(&node.admin, "/console/tokens"),
    ] {
        refuses(&refused, 401, "SIGN_IN_BY_TOKEN_OFF");
    }
    assert!(Browser::person(&node, "甲", &["--role=reader"]).is_signed_in());
}

#[test]
fn behind_a_proxy_failures_count_by_the_address_that_it_names() {
    let node = Node::with(&["--behind-tls-proxy", "--public-url", "https://example.org"]);
    let person = Browser::person(&node, "甲", &["--role=auditor"]);
    let stranger = Browser::stranger(&node);
    let from = |addresses: &str, password: &str| {
        let headers = [&format!("X-Forwarded-For: {addresses}"), "Origin: https://example.org"];
        stranger.send("/console/sign-in", &headers, &[("csrf", &stranger.csrf), ("name", "甲"), ("password", password)])
    };
    (1..=5).for_each(|own_word| assert_eq!(from(&format!("10.0.0.{own_word}, 192.0.2.1"), "wrong").status, 401));
    refuses(&from("192.0.2.1", PASSWORD), 429, "SIGN_IN_LOCKED");
    let entered = from("192.0.2.2", PASSWORD);
    let cookies: Vec<_> = entered.head.lines().filter(|line| line.starts_with("set-cookie")).collect();
    assert!(
        cookies.len() == 2 && cookies.iter().all(|it| it.contains("; HttpOnly; SameSite=Lax; Secure")),
        "{entered:?}"
    );
    are(&person.rows("/console/security?q=192.0.2.2"), &["Signed in 192.0.2.2"]);
}

#[test]
fn signing_in_leads_back_to_the_page_that_was_open() {
    let node = Node::start();
    node.register("A", &["--title=气温"]);
    Browser::person(&node, "甲", &["--role=reader"]);
    let (stranger, page) = (Browser::stranger(&node), format!("/{D3}.A?info"));
    let form = stranger.get(between(&stranger.get(&page).body, "id=\"to-console\" href=\"", "\""));
    let entered =
        stranger.post("/console/sign-in", &[("back", &field(&form, "back")), ("name", "甲"), ("password", PASSWORD)]);
    assert_eq!((entered.status, entered.header("location")), (303, &page[..]));
}
