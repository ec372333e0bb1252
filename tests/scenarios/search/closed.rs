//! What is closed gives no hit, count, facet or rank.

use serde_json::{Value, json};

use super::{NONE, counted, names};
use crate::harness::{D3, NOBODY, Node};
use crate::services::apply;

fn public_total(node: &Node) -> Value {
    node.get(NOBODY, "/api/v1/counts").json()["total"].clone()
}

#[test]
fn each_caller_finds_just_what_it_would_be_shown() {
    let node = Node::start();
    node.admin(&["org", "add", "C410-102", "--name", "A foreign unit", "--foreign"]);
    let foreign = node.admin(&["token", "create", "--org", "C410-102"]);
    let [member, by_arc, by_name, owner] = ["NCC", "NMC", "NSMC", "NMIC"].map(|code| node.member(code));
    node.run(&owner, &["grant", &format!("{D3}.T"), "--org", "NMC"]).ok();
    let values = [
        ("title=标题TITLEMARK", "TITLEMARK"),
        ("contact.name=霍NAMEMARK", "NAMEMARK"),
        ("contact.phone=13857770001", "13857770001"),
        ("description=write to textmark@example.org", "textmark"),
        ("unknown=UNKNOWNMARK", "UNKNOWNMARK"),
        ("rights=OWNERMARK", "OWNERMARK"),
    ];
    for level in ["public", "domestic", "internal", "secret", "draft"] {
        let moid = format!("{D3}.T.{level}");
        let mut arguments = vec!["register", "--moid", &moid, "--disclose", "rights=owner"];
        arguments.extend(values.iter().flat_map(|(value, _)| ["--set", value]));
        arguments.extend(if level == "draft" { vec!["--reserve"] } else { vec!["--level", level] });
        node.run(&owner, &arguments).ok();
        node.run(&owner, &["grant", &moid, "--org", "NSMC"]).ok();
    }
    let mut totals = Vec::new();
    for token in [NOBODY, &foreign, &member, &by_arc, &by_name, &owner, &node.admin] {
        let listed = node.run(token, &["list", D3, "--json"]).json();
        totals.push(0);
        for query in values.map(|(_, marker)| marker).into_iter().chain(["标题 OWNERMARK", "CMA", ""]) {
            let shows = |record: &&Value| query.split(' ').all(|word| record.to_string().contains(word));
            let shown: Vec<&Value> = listed.iter().filter(shows).collect();
            let found = node.search(token, query, "");
            let mut hits: Vec<&Value> = found["records"].as_array().unwrap().iter().collect();
            hits.sort_by_key(|hit| listed.iter().position(|record| record == *hit));
            assert_eq!((&hits, &found["total"]), (&shown, &json!(shown.len())), "{query}");
            *totals.last_mut().unwrap() += hits.len();
        }
    }
    assert_eq!(totals, [7, 7, 8, 21, 28, 45, 45]);
    // Not even what a mask leaves of a closed value.
    assert_eq!([node.hits(NOBODY, "霍"), node.hits(NOBODY, "138")], [NONE; 2]);
    assert_eq!(node.hits(NOBODY, &format!("{D3}.T.SECRET")), NONE);
    assert_eq!(public_total(&node), 1);
}

#[test]
fn a_stub_has_no_profile_and_no_date() {
    let node = Node::start();
    node.register("STUB", &["--title", "t", "--level", "internal"]);
    let facets = &node.search(NOBODY, "stub", "")["facets"];
    assert_eq!(
        [&facets["owner"], &facets["profile"], &facets["year"]],
        [&counted(&[("CMA", 1)]), &json!([]), &json!([])]
    );
    for filter in ["&profile=dc", "&from=2000-01-01", "&until=9999-01-01"] {
        assert_eq!(node.search(NOBODY, "stub", filter)["total"], 0, "{filter}");
        assert_eq!(node.search(&node.admin, "stub", filter)["total"], 1, "{filter}");
    }
}

#[test]
fn closed_records_and_values_change_nothing_in_a_strangers_answer() {
    let node = Node::start();
    let first = node.register("A", &["--title", "rain", "--set", "subject=snow"]);
    node.register("B", &["--title", "snow", "--set", "subject=rain"]);
    let answer = || {
        let mut found = node.search(NOBODY, "rain snow", "");
        found["records"] = json!(names(&found));
        (found, node.get(NOBODY, "/api/v1/counts").json())
    };
    let before = answer();
    assert_eq!(before.0["records"], json!(["B", "A"]));
    node.admin(&["update", &first, "--set", "contact.address=rain snow rain snow"]);
    for level in ["domestic", "internal", "secret"] {
        node.register(level, &["--title", "rain snow", "--level", level]);
    }
    node.register("DRAFT", &["--title", "rain snow", "--reserve"]);
    node.admin(&["register", "--moid", "1.2.156.416.CMA.D3-S.X", "--title", "rain snow"]);
    assert_eq!(answer(), before);
    assert_eq!(node.hits(NOBODY, "1.2.156.416.CMA.D3-S.X"), NONE);
    assert_eq!(node.hits(&node.admin, "rain snow").len(), 7);
}

#[test]
fn what_is_tightened_is_gone_at_once_even_if_the_index_cannot_be_written() {
    let mut node = Node::start();
    let [raised, hidden, closed, _] = ["RAISED", "HIDDEN", "CLOSED", "RULED"]
        .map(|own| node.register(own, &["--title", "t", "--set", "creator=MARK"]));
    let dc = "format = 1\nname = 'dc'\nextends = 'dc'\nelements = [{ id = 'creator', disclosure = 'party' }]";
    let dc = node.file("dc.toml", dc);
    assert_eq!((node.hits(NOBODY, "mark").len(), public_total(&node)), (4, json!(4)));

    // A file in the place of its folder holds the index where it is, and searches go on with what they have open.
    std::fs::rename(node.path("data/search"), node.path("moved")).unwrap();
    node.file("data/search", "");
    for (change, left, public) in [
        (&["update", &raised, "--level", "internal"][..], 3, 3),
        (&["update", &hidden, "--level", "secret"], 2, 2),
        (&["update", &closed, "--disclose", "creator=party"], 1, 2),
        (&["profile", "add", &dc], 0, 2),
    ] {
        node.admin(change);
        let found = node.search_now(NOBODY, "mark", "");
        assert_eq!((&found["total"], names(&found).len()), (&json!(left), left), "{change:?}");
        assert_eq!((&found["incomplete"], public_total(&node)), (&json!(true), json!(public)), "{change:?}");
    }

    node.stop();
    std::fs::remove_file(node.path("data/search")).unwrap();
    std::fs::rename(node.path("moved"), node.path("data/search")).unwrap();
    node.start_again();
    assert_eq!(node.hits(NOBODY, "mark"), NONE);
    assert_eq!(node.hits(NOBODY, "t"), ["RULED", "CLOSED"]);
    assert_eq!(node.hits(&node.admin, "mark").len(), 4);
}

#[test]
fn a_service_is_found_by_its_parties_only() {
    let node = Node::start();
    let [user, other] = ["NCC", "NMC"].map(|code| node.member(code));
    let product = node.register("P", &["--title", "PRODUCTMARK", "--level", "internal"]);
    assert_eq!(node.hits(&user, "productmark"), NONE);
    let service = node.admin(&["service", "approve", &apply(&node, &user, "NCC", &[&product], [0, 9]).ok()]);
    for (token, hits) in [(NOBODY, 0), (&other, 0), (&user, 1), (&node.admin, 1)] {
        assert_eq!(node.hits(token, &service).len(), hits);
        assert_eq!(node.search(token, "", "&class=D3-S")["total"], hits);
    }
    assert_eq!(node.hits(&user, "productmark"), ["P"]);
    node.admin(&["service", "revoke", &service, "--reason", "ended"]);
    assert_eq!(names(&node.search_now(&user, "productmark", "")), NONE);
}
