//! A value that the caller may not see finds nothing, and moves nothing.

use super::{ABC, NONE, last_segments};
use crate::harness::{NOBODY, Node};

#[test]
fn a_closed_value_answers_a_stranger_as_one_that_no_record_has() {
    let node = Node::start();
    let [party, stranger] = ["AIRPORT", "NCC"].map(|code| node.member(code));
    let digest_of = format!("--digest-of={}", node.file("zzmark.nc", "abc"));
    let marked = ["--set=identifier=zzmark", "--url=https://example.org/zzmark", &digest_of];
    let stub = node.register("STUB", &[&marked[..], &["--level=internal"]].concat());
    let secret = node.register("SECRET", &[&marked[..], &["--level=secret"]].concat());
    node.register("DRAFT", &[&marked[..], &["--reserve"]].concat());
    let element = node.register("PARTY", &["--set=identifier=zzmark", "--disclose=identifier=party"]);
    node.register("OWNER", &["--set=identifier=zzmark", "--disclose=identifier=owner"]);
    node.register("PHONE", &["--set=identifier=电话13812340000"]);
    let raised = node.register("RAISED", &marked);
    node.await_index();
    node.admin(&["update", &raised, "--level=internal"]);
    for moid in [&stub, &element] {
        node.admin(&["grant", moid, "--org=AIRPORT"]);
    }

    let asked = [
        ("identifier", "zzmark"),
        ("identifier", "电话13812340000"),
        ("identifier", &secret),
        ("url", "https://example.org/zzmark"),
        ("sha256", ABC),
    ];
    for _ in ["partly from the log", "from the index"] {
        let all = ["STUB", "SECRET", "DRAFT", "PARTY", "OWNER", "RAISED"];
        assert_eq!(node.found(&node.admin, "identifier", "zzmark"), all);
        assert_eq!(node.found(&party, "identifier", "zzmark"), ["STUB", "PARTY"]);
        assert_eq!(node.found(&party, "sha256", ABC), ["STUB"]);
        for (parameter, value) in asked {
            assert_ne!(node.found(&node.admin, parameter, value), NONE, "{value}");
            for token in [NOBODY, &stranger] {
                assert_eq!(
                    node.look_up(token, parameter, value),
                    node.look_up(token, "identifier", "never"),
                    "{value}"
                );
            }
        }
        node.await_index();
    }
    for token in [NOBODY, &stranger] {
        node.run(token, &["find", "--sha256", ABC]).refused("no record that you may see");
        assert!(!node.resolve(token, &stub).to_string().contains("zzmark"));
        let page = node.get(token, &format!("/find?sha256={ABC}")).body;
        assert!(page.contains("data-total=\"0\"") && !page.contains("zzmark"), "{page}");
    }
    assert!(node.get(&party, &format!("/find?sha256={ABC}")).body.contains("zzmark.nc"));
}

#[test]
fn a_closed_identifier_puts_its_record_first_only_for_those_who_see_it() {
    let node = Node::start();
    let party = node.member("AIRPORT");
    let closed = node.register("A", &["--title=K7", "--set=identifier=K7", "--disclose=identifier=party"]);
    node.register("B", &["--title=K7"]);
    node.admin(&["grant", &closed, "--org=AIRPORT"]);
    for (token, order) in [(NOBODY, ["B", "A"]), (&party, ["A", "B"]), (&node.admin, ["A", "B"])] {
        assert_eq!(last_segments(&node.search(token, "k7", "")), order);
    }
}
