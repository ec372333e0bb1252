//! The JSON API.

mod problems;

use serde_json::json;

use crate::harness::{D3, NOBODY, Node, path_of};

#[test]
fn a_record_is_registered_read_changed_and_withdrawn() {
    let node = Node::start();
    let send =
        |method: &str, path: &str, header: &[&str], body: &str| node.request(&node.admin, method, path, header, body);
    let body =
        json!({"under": D3, "state": "reserved", "urls": ["https://example.org/a"], "metadata": {"title": "气温"}})
            .to_string();
    let created = send("POST", "/api/v1/records", &["Idempotency-Key: k"], &body);
    assert_eq!((created.status, &created.json()["metadata"]), (201, &json!({"title": ["气温"]})));
    assert_eq!(send("POST", "/api/v1/records", &["Idempotency-Key: k"], &body).json(), created.json());
    let path = created.header("location");
    assert_eq!(send("POST", &format!("{path}/publish"), &[], "").json()["state"], "active");

    let read = node.get(&node.admin, path);
    assert_eq!(
        (read.header("cache-control"), node.get(NOBODY, path).header("cache-control")),
        ("private, no-store", "no-cache")
    );
    assert_eq!(send("GET", path, &[&format!("If-None-Match: {}", read.header("etag"))], "").status, 304);
    assert_ne!(node.get(NOBODY, path).header("etag"), read.header("etag"));
    let (condition, edited) = (format!("If-Match: {}", read.header("etag")), read.body.replace("气温", "降水"));
    assert_eq!(send("PUT", path, &[&condition], &edited).json()["version"], 3);
    assert_eq!(send("PUT", path, &[&condition], &edited).status, 412);

    node.member("NCC");
    assert_eq!(send("POST", &format!("{path}/transfer"), &[], r#"{"organisation": "NCC"}"#).json()["owner"], "NCC");
    assert_eq!(send("POST", &format!("{path}/withdraw"), &[], r#"{"reason": "ended"}"#).status, 200);
    let gone = node.get(NOBODY, path);
    assert_eq!(
        (gone.status, gone.header("content-type"), &gone.json()["reason"]),
        (410, "application/problem+json", &json!("ended"))
    );
    assert_eq!(node.get(NOBODY, &format!("/{}", created.json()["moid"].as_str().unwrap())).status, 410);
    assert_eq!(node.get(NOBODY, &format!("{path}/history")).json()["records"].as_array().unwrap().len(), 4);
}

#[test]
fn every_error_is_a_problem() {
    let node = Node::start();
    let moid = node.register("A", &[]);
    node.admin(&["org", "add", "NCC", "--name", "x"]);
    let reader = node.admin(&["token", "create", "--org", "NCC"]);
    let (admin, records, missing) = (&node.admin[..], "/api/v1/records", path_of(&format!("{D3}.B")));
    let with_title = |title: String| json!({"under": D3, "metadata": {"title": title}}).to_string();
    let deep = format!(r#"{{"under": "{D3}", "metadata": {}"x"{}}}"#, r#"{"a":"#.repeat(5_000), "}".repeat(5_000));
    for (token, method, path, body, status) in [
        (NOBODY, "GET", "/1.2.156.416.CMA.D9.X", String::new(), 400),
        (NOBODY, "GET", "/api/v1/records/%FF", String::new(), 400),
        (NOBODY, "GET", "/api/v1/records?page_size=many", String::new(), 400),
        (NOBODY, "GET", "/api/v1/records?page_token=9:nonsense", String::new(), 400),
        (admin, "POST", records, "{".into(), 400),
        (admin, "POST", records, "{}".into(), 400),
        (admin, "POST", records, deep, 400),
        (NOBODY, "POST", records, with_title("x".into()), 401),
        (&reader, "POST", records, with_title("x".into()), 403),
        (NOBODY, "GET", &missing, String::new(), 404),
        (NOBODY, "GET", "/api/v1/nothing", String::new(), 404),
        (admin, "DELETE", &path_of(&moid), String::new(), 405),
        (admin, "POST", records, json!({"moid": moid}).to_string(), 409),
        (admin, "POST", records, with_title("x".repeat(1 << 20)), 413),
        (admin, "POST", records, with_title("\u{3}".into()), 422),
    ] {
        let answer = node.request(token, method, path, &[], &body);
        assert_eq!((answer.status, answer.header("content-type")), (status, "application/problem+json"), "{answer:?}");
        assert!(answer.json()["status"] == status && answer.json()["detail"].is_string());
    }
}
