//! Typed relations, and the traces that follow them.

use serde_json::{Value, json};

use super::Office;
use crate::harness::{D3, NOBODY, Node, path_of};

#[test]
fn relations_are_set_kind_by_kind() {
    let node = Node::start();
    let [a, b] = ["A", "B"].map(|own| node.register(own, &[]));
    let c = node.register("C", &["--derived-from", &b, "--derived-from", &a.to_lowercase(), "--part-of", &a]);
    let relations = || node.resolve(NOBODY, &c)["relations"].clone();
    assert_eq!(relations(), json!({"derived_from": [a, b], "part_of": [a]}));
    node.admin(&["update", &c, "--derived-from", "", "--replaces", &b]);
    node.admin(&["update", &c, "--title", "keeps them"]);
    assert_eq!(relations(), json!({"part_of": [a], "replaces": [b]}));
    assert!(!node.admin(&["trace", &b]).contains("source of"));

    let send = |method, body: Value| node.request(&node.admin, method, &path_of(&c), &[], &body.to_string()).status;
    assert_eq!(send("PATCH", json!({"relations": {"version_of": a, "part_of": []}})), 200);
    assert_eq!(relations(), json!({"version_of": [a], "replaces": [b]}));
    assert_eq!(send("PUT", json!({"relations": {"part_of": [b]}})), 200);
    assert_eq!(send("PATCH", json!({"relations": {"delivers": [b]}})), 400);
    for (target, cause) in
        [(&*c, "cannot name itself"), (&format!("{D3}.NONE"), "was not found"), ("x", "relations.part_of")]
    {
        node.run(&node.admin, &["update", &c, "--part-of", target]).refused(cause);
    }
    assert_eq!(relations(), json!({"part_of": [b]}));
}

#[test]
fn relations_of_any_profile_survive_export_and_import() {
    let (node, fresh) = (Node::start(), Node::start());
    let profile = "format = 1\nname = \"station\"\n\
        elements = [{ id = \"name\", zh = \"站名\", en = \"Station\", definition = \"What it is called\" }]";
    for node in [&node, &fresh] {
        node.admin(&["profile", "add", &node.file("station.toml", profile)]);
    }
    let first = node.register("A", &["--profile", "station", "--set", "name=合肥"]);
    let later = node.register("B", &["--version-of", &first]);
    node.admin(&["update", &first, "--replaces", &later]);
    let file = node.file("all.jsonl", "");
    node.admin(&["export", D3, "--to", "json", "--out", &file]);
    assert!(node.admin(&["import", &file, "--under", D3]).contains("2 unchanged"));
    assert!(fresh.admin(&["import", &file, "--under", D3]).contains("2 created"));
    assert_eq!(fresh.resolve(NOBODY, &first)["relations"], json!({"replaces": [later]}));
    assert_eq!(fresh.admin(&["trace", &later]), node.admin(&["trace", &later]));

    fresh.admin(&["import", &node.file("b.csv", format!("moid,title\n{later},new\n")), "--under", D3]);
    assert_eq!(
        fresh.resolve(NOBODY, &later)["relations"],
        json!({"version_of": [first]}),
        "the file is silent on them"
    );
}

#[test]
fn a_trace_goes_both_ways_and_survives_a_cycle() {
    let mut node = Node::start();
    let raw = node.register("RAW", &["--title", "原始\"观测\""]);
    let day = node.register("DAY", &["--derived-from", &raw]);
    node.register("SIBLING", &["--derived-from", &raw]);
    let month = node.register("MONTH", &["--derived-from", &day]);
    let year = node.register("YEAR", &["--derived-from", &month]);
    node.restart();
    let tree = format!("{day}\n├─ derived from {raw}  原始\"观测\"\n└─ source of {month}\n   └─ source of {year}");
    assert_eq!(node.run(NOBODY, &["trace", &day]).ok(), tree);
    let near = node.run(NOBODY, &["trace", &day, "--depth", "1", "--json"]).json().remove(0);
    assert_eq!((near["records"].as_array().unwrap().len(), &near["truncated"]), (3, &json!(true)));
    let graph = node.run(NOBODY, &["trace", &day, "--dot"]).ok();
    assert!(
        graph.contains(&format!("\"{day}\" -> \"{raw}\" [label=\"derived from\"]")) && graph.contains(r#"\"观测\""#)
    );

    node.admin(&["update", &raw, "--part-of", &year]);
    let whole = node.run(NOBODY, &["trace", &day, "--json"]).json().remove(0);
    assert_eq!((whole["links"].as_array().unwrap().len(), &whole["truncated"]), (5, &json!(false)));
    assert_eq!(node.run(NOBODY, &["trace", &day]).ok().matches("(see above)").count(), 2);
}

#[test]
fn a_trace_is_bounded() {
    let node = Node::start();
    let hub = node.register("HUB", &[]);
    let record = |own: String, source: &str| {
        format!("{}\n", json!({"moid": format!("{D3}.{own}"), "metadata": {}, "relations": {"derived_from": source}}))
    };
    let middle = (0..6).map(|n| record(format!("M{n}"), &hub));
    let leaves = (0..1_260).map(|n| record(format!("L{n}"), &format!("{D3}.M{}", n % 6)));
    node.admin(&["import", &node.file("many.jsonl", middle.chain(leaves).collect::<String>()), "--under", D3]);
    for (start, records) in [(hub, 1_000), (format!("{D3}.M0"), 202)] {
        let trace = node.run(NOBODY, &["trace", &start, "--json"]).json().remove(0);
        assert_eq!((trace["records"].as_array().unwrap().len(), &trace["truncated"]), (records, &json!(true)));
    }
}

#[test]
fn a_relation_names_only_what_the_caller_may_know() {
    let office = Office::open();
    let Office { node, owner, stranger, product, .. } = &office;
    let source = office.register("HIDDEN-SOURCE", &[]);
    let open = office.register("OPEN", &["--derived-from", &source]);
    office.register("HIDDEN-DRAFT", &["--reserve", "--derived-from", &open]);
    node.run(owner, &["update", product, "--derived-from", &open]).ok();
    assert_eq!(node.resolve(NOBODY, &open)["relations"]["derived_from"][0], source);
    node.run(owner, &["update", &source, "--level", "secret"]).ok();

    for token in [NOBODY, stranger] {
        let seen = node.resolve(token, &open);
        assert_eq!((seen.get("relations"), &seen["redacted"]), (None, &json!(["relations"])));
        let trace = node.run(token, &["trace", &open, "--depth", "1", "--json"]).json().remove(0);
        assert_eq!((&trace["links"], &trace["truncated"]), (&json!([]), &json!(false)));
        assert_eq!(node.run(token, &["trace", product]).ok(), *product, "a stub has no relations");
        node.run(token, &["trace", &source]).refused("not found");
    }
    node.run(stranger, &["register", "--under", D3, "--part-of", &source]).refused("was not found");
    assert_eq!(node.run(owner, &["trace", &open]).ok().lines().count(), 4);
}
