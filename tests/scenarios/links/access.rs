//! Who is told of which links, and the JSON API.

use serde_json::json;

use super::checking;
use super::site::Site;
use crate::harness::{D3, NOBODY, eventually};

#[test]
fn nobody_learns_of_anothers_links_or_has_them_visited() {
    let (site, node) = (Site::at(1), checking(&[]));
    let [owner, stranger] = ["NMIC", "NCC"].map(|code| node.member(code));
    node.link(&owner, [("OPEN", site.url("/301/200/zzmark"))]);
    let (hidden, never) = (format!("{D3}.HIDDEN"), format!("{D3}.NEVER"));
    node.run(&owner, &["register", "--moid", &hidden, "--url", &site.url("/200/zzmark"), "--level=secret"]).ok();
    node.admin(&["grant", &hidden, "--org=NCC"]);
    node.await_link("OPEN", "moved");
    let told = |token: &str, prefix: &str| {
        let ran = ["list", "check"].map(|command| node.run(token, &["links", command, prefix, "--all"]));
        let paths = ["/api/v1/links?", "/api/v1/links/summary?fixes=true&"];
        let read = paths.map(|path| node.get(token, &format!("{path}prefix={prefix}")).body);
        let asked = node.request(token, "POST", "/api/v1/links/check", &[], &json!({"prefix": prefix}).to_string());
        format!("{ran:?} {read:?} {}", asked.body).replace(prefix, "")
    };
    let requests = site.requests().len();
    for token in [NOBODY, &stranger] {
        for prefix in [D3, &hidden, &format!("{D3}.OPEN")] {
            assert_eq!(told(token, prefix), told(token, &never));
        }
    }
    assert_eq!(site.requests().len(), requests);
    assert!(told(NOBODY, D3).contains("TOKEN_NEEDED") && told(&stranger, D3).contains("you have no record"));
    assert!([&owner, &node.admin].iter().all(|token| told(token, &hidden).contains("zzmark")));

    node.admin(&["transfer", &format!("{D3}.OPEN"), "--org=NCC"]);
    assert_eq!(node.check_links(&stranger), ["OPEN moved LINK_MOVED"]);
    assert_eq!(node.check_links(&owner), ["HIDDEN skipped LINK_CLASSIFIED"]);
}

#[test]
fn the_api_checks_lists_in_pages_and_refuses_with_codes() {
    let (site, node) = (Site::at(1), checking(&[]));
    node.link(&node.admin, [("A", "/404"), ("B", "/200"), ("C", "/301/200")].map(|(own, path)| (own, site.url(path))));
    let check = |body: &str| node.request(&node.admin, "POST", "/api/v1/links/check", &[], body);
    let asked = check(&json!({"prefix": D3}).to_string());
    assert_eq!((asked.status, asked.json()), (202, json!({"waiting": 3})));
    let get =
        |rest: &str| node.request(&node.admin, "GET", &format!("/api/v1/links{rest}"), &["Accept-Language: zh"], "");
    let summary = || get(&format!("/summary?prefix={D3}&fixes=true")).json();
    eventually("the check ends", || summary()["waiting"] == 0);
    let counts = json!({"dead": 0, "failing": 1, "moved": 1, "unknown": 0, "skipped": 0, "alive": 1, "unchecked": 0});
    let fix = json!({"prefix": format!("{D3}.C"), "url_from": site.url("/301/"), "url_to": site.url("/"), "links": 1});
    assert_eq!(summary(), json!({"counts": counts, "waiting": 0, "fixes": [fix]}));

    let page = |token: &str| get(&format!("?prefix={D3}&status=failing,moved&page_size=1&page_token={token}")).json();
    let (first, reason) = (page(""), "服务器应答 404：该地址的内容不存在");
    let reason = json!({"code": "LINK_NOT_FOUND", "detail": reason, "arguments": {"status": "404"}});
    assert_eq!(first["links"][0]["reason"], reason);
    let second = page(first["next_page_token"].as_str().unwrap());
    assert_eq!((&second["links"][0]["moved_to"], &second["next_page_token"]), (&json!(site.url("/200")), &json!("")));
    assert_eq!(page(&u32::MAX.to_string())["links"], json!([]));

    for (answer, status, code) in [
        (get(&format!("?prefix={D3}&status=broken")), 400, "UNKNOWN_WORD"),
        (get(&format!("?prefix={D3}&page_token=x")), 400, "LIST_TOKEN_INVALID"),
        (get("?prefix=1.2.156.416.CMA-AH"), 409, "LINKS_OF_OTHER_NODE"),
        (check("{}"), 400, "BODY_WRONG_MEMBERS"),
    ] {
        assert_eq!((answer.status, &answer.json()["code"]), (status, &json!(code)));
    }
}
