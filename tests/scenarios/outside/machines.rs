//! A harvester and an API tester that share no code with us.

use serde_json::{Value, json};

use super::python;
use crate::harness::{D3, Node, run};
use crate::services::apply;

#[test]
#[ignore = "needs Python's sickle"]
fn sickle_harvests_exactly_the_public_records() {
    let node = Node::start();
    let title = "气温 T<0 & \"RH\">90% \u{80}";
    node.import_numbered(230, &json!({"title": title, "contact": {"phone": "13857770001", "address": "MARK"}}));
    let odd = node.admin(&["register", "--moid", "1.2.156.416.CMA.D1.A/B#C%2F\\D&", "--title", title]);
    node.admin(&["withdraw", &format!("{D3}.N.0"), "--reason", "replaced"]);
    for level in ["domestic", "internal", "secret"] {
        node.register(level, &["--title", "MARK", "--level", level]);
    }
    node.register("DRAFT", &["--title", "MARK", "--reserve"]);
    node.admin(&["register", "--moid", "1.2.156.416.CMA.D3-S.X", "--title", "MARK"]);

    let harvest = run(python("harvest.py").arg(format!("http://{}/oai", node.http)), "").json().remove(0);
    let mut titles: Value = (1..230).map(|number| (format!("{D3}.N.{number}"), title)).collect();
    titles[odd] = title.into();
    titles[format!("{D3}.N.0")] = Value::Null;
    assert_eq!(harvest["titles"], json!({"oai_dc": titles, "datacite": titles}));
    assert_eq!(harvest["sets"], json!({"D1": 1, "D3": 230, "CMA": 231, "CMA:D1": 1, "CMA:D3": 230}));
    let text = harvest["text"].as_str().unwrap();
    assert!(text.contains("气温") && !text.contains("MARK") && !text.contains("13857770001"));
}

#[test]
#[ignore = "needs Python's schemathesis"]
fn schemathesis_finds_no_fault_against_the_description() {
    let node = Node::with(&["--demo"]);
    let user = node.member("TESTER");
    let product = node.register("TESTED", &["--title", "气温", "--url", "https://example.org/a"]);
    let gone = node.register("GONE", &[]);
    node.admin(&["withdraw", &gone, "--reason", "replaced", "--successor", &product]);
    let stub = node.register("STUB", &["--level", "internal"]);
    let applications = [0; 2].map(|_| apply(&node, &user, "TESTER", &[&product], [0, 9]).ok());
    let service = node.admin(&["service", "approve", &applications[0]]);
    let numbers = applications.map(|number| number.parse::<u64>().unwrap());
    let known = json!({"moid": [product, gone, stub, service], "id": numbers}).to_string();
    for token in ["", &node.admin] {
        let ran = run(python("api_description.py").args([&format!("http://{}", node.http), token, &known]), "");
        assert_eq!(ran.status, 0, "{}{}", ran.out, ran.err);
    }
}
