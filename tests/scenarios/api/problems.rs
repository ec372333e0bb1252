//! What a problem says: a code and arguments for programs, and a text in the reader's language.

use moid_client::v1::register_request::Name;
use moid_client::v1::{Description, PublishRequest, RegisterRequest};
use serde_json::{Value, json};

use crate::harness::{Answer, D3, NOBODY, Node, path_of};
use crate::safekeeping::restored;

const CHINESE: &str = "Accept-Language: fr, zh-CN;q=0.9, en;q=0.5";
const BROWSER: &str = "Accept: text/html,*/*;q=0.8";

fn is_chinese(text: &Value) -> bool {
    text.as_str().unwrap().contains(|it| ('一'..='鿿').contains(&it))
}

#[track_caller]
fn varies_by_language(answer: &Answer, language: &str) {
    assert!(
        answer.header("content-language") == language && answer.header("vary").contains("Accept-Language"),
        "{answer:?}"
    );
}

#[test]
fn only_the_detail_changes_with_the_language_and_the_type_leads_to_a_page() {
    let node = Node::with(&["--public-url", "https://example.org/moid"]);
    let (parent, missing) = (node.register("A", &[]), format!("{D3}.A.B"));
    for path in [path_of(&missing), format!("/{missing}"), format!("/moid/{missing}")] {
        let (english, chinese) = (node.get(NOBODY, &path), node.request(NOBODY, "GET", &path, &[CHINESE], ""));
        let mut expected = json!({
            "type": "/moid/errors/NOT_FOUND", "title": "Not Found", "status": 404, "code": "NOT_FOUND",
            "detail": format!("{missing} was not found; the nearest ancestor is {parent}"),
            "arguments": {"name": missing, "nearest": parent}, "nearest": parent,
        });
        assert_eq!(english.json(), expected);
        expected["detail"] = format!("未找到 {missing}；最近的上级是 {parent}").into();
        assert_eq!(chinese.json(), expected);
        varies_by_language(&english, "en");
        varies_by_language(&chinese, "zh-CN");
    }
    let page = |path: &str, language: &str| node.request(NOBODY, "GET", path, &[language], "");
    assert!(page("/moid/errors/NOT_FOUND", CHINESE).body.contains("未找到 {name}"));
    assert!(page("/moid/errors/NOT_FOUND", "Accept-Language: en").body.contains("{name} was not found"));
    assert!(page("/moid/errors", CHINESE).body.contains("href=\"/moid/errors/INVALID_RECORD\""));
    assert_eq!(page("/moid/errors/NO_SUCH_THING", CHINESE).status, 404);
}

#[test]
fn whatever_is_wrong_with_a_request_has_its_code() {
    let node = Node::start();
    let gone = node.register("GONE", &[]);
    node.admin(&["withdraw", &gone, "--reason", "ended"]);
    for (method, path, body, status, code) in [
        ("GET", "/api/v1/nothing", "", 404, "NO_SUCH_ROUTE"),
        ("GET", "/api/v1/records/%FF", "", 400, "PATH_NOT_UTF8"),
        ("GET", "/api/v1/records/1.2.156.416.CMA.D9.X", "", 400, "MOID_WRONG_CLASS"),
        ("GET", "/api/v1/search?offset=-1", "", 400, "PARAMETER_NOT_A_NUMBER"),
        ("GET", "/api/v1/search?q=a&q=b", "", 400, "PARAMETER_REPEATED"),
        ("GET", "/api/v1/records?source=1", "", 400, "PARAMETER_NOT_A_CHOICE"),
        ("GET", "/api/v1/services?status=late", "", 400, "UNKNOWN_WORD"),
        ("GET", "/readyz?for=lunch", "", 400, "PARAMETER_NOT_A_CHOICE"),
        ("GET", "/assets/%FF", "", 404, "NO_SUCH_ASSET"),
        ("GET", &path_of(&gone), "", 410, "TOMBSTONE"),
        ("GET", &format!("/{gone}?format=csv"), "", 410, "TOMBSTONE"),
        ("POST", "/api/v1/resolve", "{", 400, "JSON_UNFINISHED"),
        ("POST", "/api/v1/resolve", "{}", 400, "BODY_WRONG_MEMBERS"),
        ("DELETE", "/api/v1/records", "", 405, "METHOD_NOT_ALLOWED"),
        ("POST", "/search", "", 405, "METHOD_NOT_ALLOWED"),
        ("POST", &format!("/{gone}"), "", 405, "METHOD_NOT_ALLOWED"),
    ] {
        let answer = node.request(&node.admin, method, path, &[CHINESE], body);
        let problem = answer.json();
        assert_eq!((answer.status, &problem["code"]), (status, &json!(code)), "{answer:?}");
        assert!(is_chinese(&problem["detail"]) && problem["type"] == format!("/errors/{code}"), "{answer:?}");
        assert_eq!(answer.header("allow").contains("GET"), status == 405, "{answer:?}");
        varies_by_language(&answer, "zh-CN");
    }
    let kind = |method, path| node.request(NOBODY, method, path, &[BROWSER], "");
    assert_eq!(kind("GET", "/api/v1/nothing").header("content-type"), "application/problem+json");
    let page = kind("POST", "/search");
    assert!(page.status == 405 && page.body.contains("<p class=\"notice\">此路径不接受 POST 请求"), "{page:?}");
    let harvest = node.request(NOBODY, "GET", "/oai?verb=GetRecord", &[CHINESE], "");
    assert!(harvest.body.contains("<error code=\"badArgument\">缺少参数“identifier”</error>"), "{harvest:?}");
    varies_by_language(&harvest, "zh-CN");
}

#[test]
fn faults_misses_and_warnings_have_codes_of_their_own() {
    let node = Node::start();
    let post = |path, body: Value| node.request(&node.admin, "POST", path, &[CHINESE], &body.to_string());
    let invalid = post("/api/v1/records", json!({"under": D3, "metadata": {"title": "\u{3}", "date": "昨天"}})).json();
    let errors = invalid["errors"].as_array().unwrap();
    assert!(invalid["code"] == "INVALID_RECORD" && errors.iter().any(|it| it["element"] == "title"), "{invalid}");
    assert!(errors.iter().all(|it| is_chinese(&it["detail"]) && it["code"] != "UNCODED"), "{invalid}");

    let warned = post("/api/v1/records", json!({"moid": format!("{D3}.A_B"), "metadata": {"title": "气温"}}));
    let (text, notice) = (&warned.json()["warnings"][0], &warned.json()["notices"][0]);
    assert_eq!(*notice, json!({"code": "SEGMENT_UNSAFE_IN_DNS", "detail": text, "arguments": {"segment": "A_B"}}));
    assert!(is_chinese(text));
    varies_by_language(&warned, "zh-CN");

    let batch = post("/api/v1/resolve", json!({"moids": [format!("{D3}.B"), "1.2.156.416.CMA.D9.X"]}));
    for (place, code) in ["NOT_FOUND", "MOID_WRONG_CLASS"].into_iter().enumerate() {
        let problem = &batch.json()["results"][place]["problem"];
        assert!(problem["code"] == code && is_chinese(&problem["detail"]), "{problem}");
    }
    varies_by_language(&batch, "zh-CN");
}

#[tokio::test]
async fn three_conflicts_have_three_codes_and_the_same_over_grpc() {
    let node = Node::start();
    let [taken, gone] = ["TAKEN", "GONE"].map(|own| node.register(own, &[]));
    node.admin(&["withdraw", &gone, "--reason", "ended"]);
    let conflict = |node: &Node, path: &str, body: Value| {
        let answer = node.request(&node.admin, "POST", path, &[], &body.to_string());
        assert_eq!(answer.status, 409, "{answer:?}");
        answer.json()["code"].as_str().unwrap().to_owned()
    };
    let registration = |moid: &str| RegisterRequest {
        name: Some(Name::Moid(moid.to_owned())),
        description: Some(Description::default()),
        ..RegisterRequest::default()
    };

    let client = node.client(&node.admin).await;
    let registered = conflict(&node, "/api/v1/records", json!({"moid": taken}));
    assert_eq!(client.register(registration(&taken)).await.unwrap_err().code(), registered);
    let withdrawn = conflict(&node, &format!("{}/publish", path_of(&gone)), json!({}));
    assert_eq!(client.publish(PublishRequest { moid: gone, if_version: 0 }).await.unwrap_err().code(), withdrawn);

    let backup = node.backup();
    let (held, new) = (restored(&backup, &[]), format!("{D3}.NEW"));
    let read_only = conflict(&held, "/api/v1/records", json!({"moid": new}));
    assert_eq!(held.client(&held.admin).await.register(registration(&new)).await.unwrap_err().code(), read_only);

    let codes = std::collections::BTreeSet::from([registered, withdrawn, read_only]);
    assert!(codes.len() == 3 && !codes.contains("UNCODED"), "{codes:?}");
}
