//! `If-Match` and `If-None-Match`, as RFC 9110 has them.

use serde_json::json;

use crate::harness::{D3, NOBODY, Node, path_of};

#[test]
fn a_change_is_made_only_if_its_conditions_hold() {
    let node = Node::start();
    let path = path_of(&node.register("A", &[]));
    let old = node.get(&node.admin, &path).header("etag").to_owned();
    let patch = |token: &str, path: &str, headers: &str| {
        let body = json!({"metadata": {"title": format!("{}", rand::random::<u16>())}}).to_string();
        node.request(token, "PATCH", path, &Vec::from_iter(headers.lines()), &body)
    };
    for (headers, code) in [
        ("If-Match: TAG", None),
        ("If-Match: \"other\", OLD ,TAG", None),
        ("If-Match: \"a,b\"\nIf-Match: TAG", None),
        ("If-Match: *", None),
        ("If-Match: VERSION", None),
        ("If-Match: \"VERSION\"", None),
        ("If-Match: PUBLIC", None),
        ("If-Match: NUMBERED", None),
        ("If-None-Match: OLD, \"other\"", None),
        ("If-Match: OLD", Some("STALE_VERSION")),
        ("If-Match: W/TAG", Some("ETAG_IS_WEAK")),
        ("If-Match: \"VERSION-000000000000\"", Some("NOT_AN_ETAG")),
        ("If-Match: \"a,*,b\"", Some("NOT_AN_ETAG")),
        ("If-Match: nonsense", Some("NOT_AN_ETAG")),
        ("If-Match: ", Some("NOT_AN_ETAG")),
        ("If-None-Match: *", Some("IF_NONE_MATCH_FAILED")),
        ("If-None-Match: OLD, W/TAG", Some("IF_NONE_MATCH_FAILED")),
        ("If-Match: TAG\nIf-None-Match: *", Some("IF_NONE_MATCH_FAILED")),
    ] {
        let (before, public) = (node.get(&node.admin, &path), node.get(NOBODY, &path));
        let sent = headers.replace("VERSION", &before.json()["version"].to_string()).replace("OLD", &old);
        let sent = sent.replace("TAG", before.header("etag")).replace("PUBLIC", public.header("etag"));
        let numbered = node.get(&node.admin, &format!("{path}?version={}", before.json()["version"]));
        let answer = patch(&node.admin, &path, &sent.replace("NUMBERED", numbered.header("etag")));
        assert_eq!((answer.status, answer.json()["code"].as_str()), (code.map_or(200, |_| 412), code), "{headers}");
        assert_eq!(node.get(&node.admin, &path).body == before.body, code.is_some(), "{headers}");
    }
    for (method, action, body) in [
        ("PUT", "", r#"{"metadata": {"title": "x"}}"#),
        ("POST", "/publish", ""),
        ("POST", "/withdraw", r#"{"reason": "ended"}"#),
        ("POST", "/transfer", r#"{"organisation": "CMA"}"#),
    ] {
        for header in ["If-None-Match: *", &format!("If-Match: {old}")] {
            assert_eq!(node.request(&node.admin, method, &format!("{path}{action}"), &[header], body).status, 412);
        }
    }

    // Other refusals come first, so a condition tells nobody of a hidden record.
    let (other, hidden) = (node.member("NCC"), node.register("HIDDEN", &["--level=secret"]));
    for header in ["If-None-Match: *", "If-Match: *", "If-Match: 1", "If-Match: \"wrong\""] {
        let status = |token, path: &str| patch(token, path, header).status;
        let others = [status(&other, &path_of(&hidden)), status(&other, &path_of(&format!("{D3}.UNUSED")))];
        assert_eq!((status(NOBODY, &path), status(&other, &path), others), (401, 403, [404; 2]), "{header}");
    }
}

#[test]
fn a_read_heeds_its_conditions_on_every_route() {
    let node = Node::start();
    let moid = node.register("A", &["--url=https://example.org/a"]);
    let tag = node.get(NOBODY, &path_of(&moid)).header("etag").to_owned();
    for (path, method) in [(path_of(&moid), "GET"), (format!("/{moid}"), "GET"), (path_of(&moid), "HEAD")] {
        for (header, status) in [
            ("If-None-Match: *", 304),
            ("If-None-Match: \"a\", W/TAG", 304),
            ("If-None-Match: \"a\"\nIf-None-Match: TAG", 304),
            ("If-None-Match: \"1\"", 200),
            ("If-Match: \"a\", TAG", 200),
            ("If-Match: *", 200),
            ("If-Match: W/TAG", 412),
            ("If-Match: \"a\"\nIf-None-Match: TAG", 412),
        ] {
            let sent = header.replace("TAG", &tag) + "\nAccept: application/json";
            let answer = node.request(NOBODY, method, &path, &Vec::from_iter(sent.lines()), "");
            assert_eq!(answer.status, status, "{method} {path} {header}");
            if status == 304 {
                assert_eq!(
                    [answer.header("etag"), answer.header("cache-control"), &answer.body],
                    [&tag, "no-cache", ""]
                );
            }
        }
    }
    let statuses = |path: &str| {
        ["If-None-Match: *", "If-Match: \"a\""].map(|it| node.request(NOBODY, "GET", path, &[it], "").status)
    };
    assert_eq!(statuses(&format!("/{moid}?format=csv")), [304, 412]);
    assert_eq!((statuses(&format!("/{moid}")), statuses(&format!("/{moid}.X"))), ([302; 2], [404; 2]));
}
