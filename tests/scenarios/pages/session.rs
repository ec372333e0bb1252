//! The two cookies: who is signed in, and the language.

use super::{Catalogue, between, shows, under_d3, visit, visit_with};
use crate::console::session_of;
use crate::harness::{NOBODY, Node, path_of};

#[test]
fn the_cookie_opens_pages_and_downloads_but_not_the_api() {
    let node = Node::start();
    let Catalogue { daily, forecast, .. } = Catalogue::on(&node);
    for path in [format!("/{daily}?info"), format!("/{daily}?format=csv"), format!("/{forecast}"), "/search".into()] {
        let (own, public) = (visit(&node, &node.admin, &path), visit(&node, NOBODY, &path));
        assert_ne!(own.body, public.body, "{path}");
        assert_eq!((own.header("cache-control"), public.header("cache-control")), ("private, no-store", "no-cache"));
        assert!(public.header("vary").contains("Cookie"), "{path}");
    }
    assert!(visit(&node, &node.admin, &format!("/{daily}?format=csv")).body.contains("13812340000"));
    assert_eq!(visit(&node, &node.admin, &format!("/{forecast}")).header("location"), "https://data.example.org/fcst");

    assert_eq!(visit(&node, &node.admin, &path_of(&daily)).json()["relationship"], "public");
    let cookie = session_of(&node, &node.admin);
    let body = format!("{{\"moid\": \"{}\"}}", under_d3("FORGED"));
    assert_eq!(node.request(NOBODY, "POST", "/api/v1/records", &[&cookie], &body).status, 401);
}

#[test]
fn a_revoked_token_gives_a_notice_and_is_cleared() {
    let node = Node::start();
    let Catalogue { daily, airport, .. } = Catalogue::on(&node);
    let tokens = node.run(&node.admin, &["token", "list", "--json"]).json();
    let token = tokens.iter().find(|token| token.to_string().contains("AIRPORT")).unwrap();
    let airport = session_of(&node, &airport);
    node.admin(&["token", "revoke", token["id"].as_str().unwrap()]);
    for path in ["/".to_owned(), format!("/{daily}?info"), format!("/{daily}?format=json")] {
        let notice = visit_with(&node, &airport, &path);
        shows(&notice, 401, &["You have been signed out", &format!("href=\"{path}\"")]);
        assert_eq!(notice.header("set-cookie"), "moid_session_CMA=; Path=/; HttpOnly; SameSite=Lax; Max-Age=0");
        assert_eq!(notice.header("cache-control"), "private, no-store");
    }
    assert_eq!(visit_with(&node, &airport, &format!("/{daily}")).status, 302);
}

#[test]
fn the_cookie_counts_for_nothing_in_clear_text() {
    let node = Node::with(&["--http", "0.0.0.0:0"]);
    let page = format!("/{}?info", node.register("A", &["--level", "secret"]));
    let notice = visit_with(&node, "Cookie: moid_session_CMA=any", &page);
    shows(&notice, 403, &["not encrypted"]);
    assert!(notice.header("set-cookie").ends_with("Max-Age=0"));

    let proxied = Node::with(&["--http", "0.0.0.0:0", "--behind-tls-proxy"]);
    proxied.register("A", &["--level", "secret"]);
    assert_eq!(visit(&proxied, &proxied.admin, &page).status, 200);
    assert!(visit_with(&proxied, "Cookie: moid_session_CMA=unknown", &page).header("set-cookie").contains("; Secure"));
}

#[test]
fn chinese_comes_first_and_the_switch_leads_back_within_the_site() {
    let node = Node::start();
    let page = |headers: &[&str]| node.request(NOBODY, "GET", "/search?q=a%26b", headers, "").body;
    let language = |headers: &[&str]| between(&page(headers), "<html lang=\"", "\"").remove(0);
    assert_eq!([language(&[]), language(&["Accept-Language: en-GB, zh;q=0.5"])], ["zh-CN", "en"]);

    let switched = node.get(NOBODY, &between(&page(&[]), "class=\"language\" href=\"", "\"")[0]);
    assert_eq!((switched.status, switched.header("location")), (303, "/search?q=a%26b"));
    let cookie = format!("Cookie: {}", switched.header("set-cookie").split(';').next().unwrap());
    assert_eq!(language(&[&cookie, "Accept-Language: zh"]), "en");
    for back in ["//example.org", "/%5Cexample.org", "/%09/example.org", "https://example.org", ""] {
        assert_eq!(node.get(NOBODY, &format!("/language/zh?back={back}")).header("location"), "/", "{back}");
    }
}
