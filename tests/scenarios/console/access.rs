//! Signing in, and who is kept out.

use super::{Browser, between, cookie_of, field, shows};
use crate::harness::{D3, NOBODY, Node};

/// The routes that take a form without a session.
const ENTRANCES: [&str; 3] = ["/console/sign-in", "/console/invitation", "/console/second-factor"];

/// Every route of the console that needs a signed-in caller, from its source, and whether it takes GET and POST.
fn routes() -> Vec<(String, bool, bool)> {
    let source = [
        include_str!("../../../web/src/console/mod.rs"),
        include_str!("../../../web/src/console/uploads/mod.rs"),
        include_str!("../../../web/src/console/bulk/mod.rs"),
        include_str!("../../../web/src/console/people/mod.rs"),
    ];
    let route = |line: &str| {
        let path = between(line, "\"", "\"").replace("{*moid}", &format!("{D3}.A")).replace("{profile}", "dc");
        (path.replace("{number}", "1").replace("{id}", "0"), line.contains("get("), line.contains("post("))
    };
    let lines = source.iter().flat_map(|file| file.lines()).filter(|line| line.contains(".route(\""));
    let routes: Vec<_> = lines.map(route).filter(|(path, ..)| !ENTRANCES.contains(&&path[..])).collect();
    assert!(routes.len() >= 17, "{routes:?}");
    routes
}

#[test]
fn a_token_signs_in_and_stays_out_of_pages_addresses_and_the_log() {
    let node = Node::start();
    let (token, stranger) = (node.member("NMIC"), Browser::stranger(&node));
    let wrong = format!("{token}0");
    let refused = stranger.post("/console/sign-in", &[("token", &wrong)]);
    assert!(refused.status == 401 && !refused.body.contains(&token) && !refused.head.contains("moid_session"));
    assert_eq!(stranger.post("/console/sign-in", &[("token", "")]).status, 401);

    let back = field(&stranger.get("/console/grants?from=0"), "back");
    let entered = stranger.post("/console/sign-in", &[("token", &format!(" {token}\n")), ("back", &back)]);
    assert_eq!((entered.status, entered.header("location")), (303, "/console/grants?from=0"));
    let session = between(entered.header("set-cookie"), "moid_session_CMA=", "; Path=/; HttpOnly; SameSite=Lax");
    assert!(session.len() == 64 && !entered.head.contains(&token[20..]), "{entered:?}");
    assert_eq!(entered.header("cache-control"), "private, no-store");
    let away = stranger.post("/console/sign-in", &[("token", &token), ("back", "//example.org/")]);
    assert_eq!(away.header("location"), "/");

    let browser = Browser::of(&node, &token);
    for (path, ..) in routes().into_iter().filter(|(_, takes_get, _)| *takes_get) {
        let page = browser.get(&path);
        assert!(!page.body.contains(&token[20..]) && !page.head.contains(&token[20..]), "{path}");
        assert_eq!(page.header("cache-control"), "private, no-store", "{path}");
        assert!(page.header("content-security-policy").starts_with("default-src 'none'"), "{path}");
        assert_eq!(page.body.matches("method=\"post\"").count(), page.body.matches("name=\"csrf\"").count(), "{path}");
    }
    let (left, browser) = (browser.post("/console/sign-out", &[]), Browser::of(&node, &token));
    assert!(left.header("set-cookie").starts_with("moid_session_CMA=;") && left.head.contains("Max-Age=0"));
    node.admin(&["token", "revoke", between(&token, "_", "_")]);
    shows(&browser.get("/console"), 401, "signed out");
    assert!(!node.log().contains(&token[20..]));
}

#[test]
fn cookies_are_secure_under_https_and_refused_in_clear_text() {
    let node = Node::with(&["--behind-tls-proxy", "--public-url", "https://example.org/moid"]);
    let (stranger, flags) = (Browser::stranger(&node), "; Path=/moid; HttpOnly; SameSite=Lax; Secure");
    assert!(node.get(NOBODY, "/console").header("set-cookie").ends_with(flags));
    let fields = [("csrf", stranger.csrf.as_str()), ("token", &node.admin)];
    let entered = stranger.send("/moid/console/sign-in", &["Origin: https://example.org"], &fields);
    assert!(entered.header("set-cookie").ends_with(flags) && entered.header("location") == "/moid/console");
    assert_eq!(stranger.send("/console/sign-in", &["Origin: http://example.org"], &fields).status, 403);
    let browser = Browser { cookie: cookie_of(&entered), ..stranger };
    shows(&browser.get("/moid/console/uploads"), 200, "action=\"/moid/console/uploads\"");

    let open = Node::with(&["--http", "0.0.0.0:0"]);
    assert!(!open.get(NOBODY, "/console").body.contains("name=\"token\""));
    let browser =
        Browser { node: &open, cookie: format!("Cookie: moid_session_CMA={}", open.admin), csrf: String::new() };
    let refused = browser.post("/console/sign-in", &[("token", &open.admin)]);
    shows(&refused, 403, "no token in clear text");
    assert!(!refused.head.contains("moid_session"));
    shows(&browser.get("/console/audit"), 403, "no token in clear text");
}

#[test]
fn no_form_is_taken_without_its_token_or_from_another_origin() {
    let node = Node::start();
    let [browser, other] = [node.admin.clone(), node.member("NMIC")].map(|token| Browser::of(&node, &token));
    let (stranger, before) = (Browser::stranger(&node), node.status()["position"].clone());
    let forms = routes().into_iter().filter(|(.., takes_post)| *takes_post).map(|(path, ..)| (path, &browser));
    for (path, browser) in forms.chain(ENTRANCES.map(|path| (path.to_owned(), &stranger))) {
        let send = |csrf: &str, headers: &[&str]| {
            browser.send(&path, headers, &[("csrf", csrf), ("code", "NCC"), ("name", "x"), ("token", &node.admin)])
        };
        shows(&send("", &[]), 403, "CSRF");
        shows(&send(&other.csrf, &[]), 403, "CSRF");
        for header in ["Origin: https://example.org", "Origin: null", "Sec-Fetch-Site: same-site"] {
            shows(&send(&browser.csrf, &[header]), 403, "another origin");
        }
    }
    let forged = Browser { node: &node, cookie: browser.cookie.clone(), csrf: other.csrf.clone() };
    shows(&forged.upload(D3, "a.csv", "title\na\n"), 403, "CSRF");
    let cookieless = Browser { cookie: "Cookie: a=b".to_owned(), ..stranger };
    shows(&cookieless.post("/console/sign-in", &[("token", &node.admin)]), 403, "CSRF");
    assert_eq!(node.status()["position"], before);

    let fields = [("csrf", browser.csrf.as_str()), ("code", "NCC"), ("name", "x")];
    assert_eq!(
        browser.send("/console/organisations", &[&format!("Origin: http://{}", node.http)], &fields).status,
        303
    );
}

#[test]
fn a_stranger_gets_only_the_page_for_signing_in() {
    let node = Node::start();
    node.register("A", &["--title", "mark-title"]);
    let stranger = Browser::stranger(&node);
    for (path, takes_get, takes_post) in routes() {
        let answers = [takes_get.then(|| stranger.get(&path)), takes_post.then(|| stranger.post(&path, &[]))];
        for answer in answers.iter().flatten() {
            shows(answer, if path == "/console" { 200 } else { 401 }, "name=\"token\"");
            assert!(!answer.body.contains("mark-title"), "{path}");
        }
    }
}

#[test]
fn a_member_neither_administers_nor_reaches_what_is_anothers() {
    let node = Node::with(&["--root"]);
    let public = node.register("A", &["--set", "contact.email=mark@example.org"]);
    let secret = node.register("B", &["--level", "secret"]);
    let (browser, administrators) = (Browser::of(&node, &node.member("NMIC")), between(&node.admin, "_", "_"));
    let before = node.status()["position"].clone();
    for path in ["/console/audit", "/console/nodes"] {
        shows(&browser.get(path), 403, "administrator");
        assert!(!browser.get("/console").body.contains(path));
    }
    for (path, fields) in [
        ("/console/organisations", [("code", "NCC"), ("name", "x")]),
        ("/console/tokens", [("do", "create"), ("organisation", "NMIC")]),
        ("/console/nodes", [("do", "approve"), ("code", "CMA-AH")]),
    ] {
        shows(&browser.post(path, &fields), 403, "needs an administrator");
    }
    assert!(!browser.get("/console/tokens").body.contains(administrators));
    assert_eq!(browser.post("/console/tokens", &[("do", "revoke"), ("id", administrators)]).status, 404);
    for route in ["records", "edit"] {
        for (moid, status) in [(&public, 403), (&secret, 404)] {
            let path = format!("/console/{route}/{moid}?as=owner");
            for page in
                [browser.get(&path), browser.post(&path, &[("version", "1"), ("do", "withdraw"), ("reason", "x")])]
            {
                assert!(page.status == status && !page.body.contains("mark@"), "{page:?}");
            }
        }
    }
    assert!(!browser.get("/console/records").body.contains(&secret));
    assert_eq!(node.status()["position"], before);
}
