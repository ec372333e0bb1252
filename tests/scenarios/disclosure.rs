//! The disclosure table, on every face.

use hickory_proto::op::ResponseCode;
use hickory_proto::rr::RecordType;
use serde_json::json;

use crate::harness::{D3, NOBODY, Node, dns_name, path_of};

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Sees {
    Nothing,
    Stub,
    Redacted,
    Party,
    All,
}
use Sees::*;

/// The columns are the public, a foreign member, a member, a party by arc, a party by name, the owner, the administrator.
const TABLE: [(&str, [Sees; 7]); 7] = [
    ("public", [Redacted, Redacted, Redacted, Party, Party, All, All]),
    ("domestic", [Stub, Stub, Redacted, Party, Party, All, All]),
    ("internal", [Stub, Stub, Stub, Party, Party, All, All]),
    ("secret", [Nothing, Nothing, Nothing, Nothing, Party, All, All]),
    ("confidential", [Nothing, Nothing, Nothing, Nothing, Party, All, All]),
    ("top-secret", [Nothing, Nothing, Nothing, Nothing, Party, All, All]),
    ("draft", [Nothing, Nothing, Nothing, Nothing, Nothing, All, All]),
];

/// An element, its value, the marker in that, and the least visibility that shows it.
const MARKED: [(&str, &str, &str, Sees); 9] = [
    ("title", "TITLEMARK", "TITLEMARK", Redacted),
    ("contact.organization", "UNITMARK", "UNITMARK", Redacted),
    ("contact.name", "某NAMEMARK", "NAMEMARK", Party),
    ("contact.phone", "13857770001", "5777000", Party),
    ("contact.email", "mailmark@example.org", "mailmark", Party),
    ("contact.address", "ADDRESSMARK", "ADDRESSMARK", Party),
    ("description", "write to textmark@example.org", "textmark", Party),
    ("unknown", "UNKNOWNMARK", "UNKNOWNMARK", Party),
    ("rights", "OWNERMARK", "OWNERMARK", All),
];
const URL: &str = "https://example.org/URLMARK";

/// What each face says of a record: its name, whether it gives the whole view, and the text.
fn faces(node: &Node, token: &str, moid: &str) -> Vec<(&'static str, bool, String)> {
    let command = |arguments: &[&str]| format!("{:?}", node.run(token, arguments));
    let body =
        |answer: crate::harness::Answer| format!("{} {} {}", answer.status, answer.header("location"), answer.body);
    let batch = json!({"moids": [moid]}).to_string();
    vec![
        ("grpc", true, command(&["resolve", moid, "--source"])),
        ("grpc history", true, command(&["history", moid])),
        ("grpc list", true, command(&["list", moid, "--json"])),
        ("dns", false, format!("{:?}", node.naptr(moid))),
        ("redirect", false, body(node.get(token, &format!("/{moid}")))),
        ("page", true, body(node.get_as(token, &format!("/{moid}?info"), "text/html"))),
        ("json", true, body(node.get_as(token, &format!("/{moid}"), "application/json"))),
        ("rinf", false, body(node.get(token, &format!("/{moid}?rinf")))),
        ("rinf json", true, body(node.get_as(token, &format!("/{moid}?rinf"), "application/json"))),
        ("cinf", false, body(node.get(token, &format!("/{moid}?cinf")))),
        ("api", true, body(node.get(token, &path_of(moid)))),
        ("api version", false, body(node.get(token, &format!("{}?version=1", path_of(moid))))),
        ("api history", true, body(node.get(token, &format!("{}/history", path_of(moid))))),
        ("api list", true, body(node.get(token, &format!("/api/v1/records?prefix={moid}")))),
        ("api changes", true, body(node.get(token, &format!("/api/v1/changes?prefix={moid}&after=0")))),
        ("api batch", true, body(node.request(token, "POST", "/api/v1/resolve", &[], &batch))),
        ("refused write", false, command(&["update", moid, "--if-version", "9", "--title", "x"])),
    ]
}

#[test]
fn every_level_and_relationship_on_every_face() {
    let node = Node::start();
    node.admin(&["org", "add", "C410-102", "--name", "A foreign unit", "--foreign"]);
    let foreign = node.admin(&["token", "create", "--org", "C410-102"]);
    let [member, by_arc, by_name, owner] = ["NCC", "NMC", "NSMC", "NMIC"].map(|code| node.member(code));
    let callers = [NOBODY, &foreign, &member, &by_arc, &by_name, &owner, &node.admin];
    node.run(&owner, &["grant", &format!("{D3}.T"), "--org", "NMC"]).ok();

    for (level, visibilities) in TABLE {
        let moid = format!("{D3}.T.{}", level.to_uppercase());
        let sets = MARKED.map(|(element, value, ..)| format!("--set={element}={value}"));
        let mut arguments = vec!["register", "--moid", &moid, "--url", URL, "--disclose", "rights=owner"];
        arguments.extend(sets.iter().map(String::as_str));
        arguments.extend(if level == "draft" { vec!["--reserve"] } else { vec!["--level", level] });
        node.run(&owner, &arguments).ok();
        node.run(&owner, &["grant", &moid, "--org", "NSMC"]).ok();

        // The closest caller goes first, so that a cache which confused callers would leak.
        for (token, visibility) in callers.into_iter().zip(visibilities).rev() {
            let never_registered = (visibility == Nothing).then(|| faces(&node, token, &format!("{D3}.T.NEVER")));
            for (place, (face, is_whole, text)) in faces(&node, token, &moid).into_iter().enumerate() {
                let visibility = if face == "dns" { visibilities[0] } else { visibility };
                let case = format!("{level}, {visibility:?}, {face}: {text}");
                for (marker, least) in
                    MARKED.map(|(_, _, marker, least)| (marker, least)).into_iter().chain([(URL, Redacted)])
                {
                    assert!(visibility >= least || !text.contains(marker), "{marker} leaks in {case}");
                    assert!(visibility < least || !is_whole || text.contains(marker), "{marker} is missing in {case}");
                }
                assert!(visibility < Redacted || !matches!(face, "dns" | "redirect") || text.contains(URL), "{case}");
                assert!(visibility != Stub || !is_whole || text.contains("NMIC"), "{case}");
                if let Some(never) = &never_registered {
                    assert_eq!(
                        text.replace(&moid, "M"),
                        never[place].2.replace(&format!("{D3}.T.NEVER"), "M"),
                        "{case}"
                    );
                }
            }
        }
    }
    let operators_see = node.get(NOBODY, "/metrics").body + &node.log();
    assert!(operators_see.contains("moid_resolutions_total") && operators_see.contains("ready"));
    for secret in MARKED.map(|(_, _, marker, _)| marker).into_iter().chain(callers.into_iter().skip(1)).chain(["D3.T"])
    {
        assert!(!operators_see.contains(secret), "{secret}");
    }
}

#[test]
fn a_stranger_gets_masks_and_is_told_what_was_withheld() {
    let node = Node::start();
    let moid = node.register("A", &["--set=contact.phone=13812340000", "--set=contact.organization=AH-MIC"]);
    let record = node.resolve(NOBODY, &moid);
    assert_eq!(record["metadata"]["contact"][0]["phone"], json!(["138****0000"]));
    assert_eq!((&record["redacted"], &record["relationship"]), (&json!(["contact.phone"]), &json!("public")));
}

#[test]
fn earlier_versions_follow_the_stricter_rule() {
    let node = Node::start();
    let moid = node.register("A", &["--title", "DRAFTED", "--reserve"]);
    node.admin(&["update", &moid, "--title", "ONCE INTERNAL", "--level", "internal"]);
    node.admin(&["publish", &moid]);
    node.admin(&["update", &moid, "--title", "OPEN", "--level", "public", "--set", "source=ONCE OPEN"]);
    node.admin(&["update", &moid, "--disclose", "source=party"]);

    let history = node.run(NOBODY, &["history", &moid, "--json"]).ok();
    assert!(history.lines().count() == 2 && !history.contains("ONCE") && !history.contains("DRAFTED"), "{history}");
    node.run(NOBODY, &["resolve", &moid, "--at-version", "3"]).refused("not found");
    assert_eq!(node.admin(&["history", &moid, "--json"]).lines().count(), 5);
    node.admin(&["update", &moid, "--level", "secret"]);
    node.run(NOBODY, &["resolve", &moid, "--at-version", "4"]).refused("not found");
}

#[test]
fn a_reference_is_shown_only_to_those_who_may_know_its_target() {
    let node = Node::start();
    let (old, new) = (node.register("OLD", &[]), node.register("NEW", &[]));
    node.admin(&["withdraw", &old, "--reason", "ask 13812340000", "--successor", &new]);
    let tombstone = node.resolve(NOBODY, &old);
    assert_eq!((&tombstone["successor"], &tombstone["reason"]), (&json!(new), &json!("ask 138****0000")));

    node.admin(&["update", &new, "--level", "secret"]);
    let [party, member] = ["NMC", "NCC"].map(|code| node.member(code));
    node.admin(&["grant", &new, "--org", "NMC"]);
    for (token, knows) in [(&party[..], true), (&member, false), (NOBODY, false), (&party, true)] {
        assert_eq!(node.resolve(token, &old).to_string().contains("NEW"), knows);
    }
}

#[test]
fn a_miss_names_the_nearest_ancestor_that_the_caller_may_see() {
    let node = Node::start();
    let (top, hidden) = (node.register("SURF", &[]), node.register("SURF.DAY", &["--level", "secret"]));
    let nearest = |token: &str| node.get(token, &path_of(&format!("{hidden}.2024"))).json()["nearest"].clone();
    assert_eq!((nearest(NOBODY), nearest(&node.admin)), (json!(top), json!(hidden)));
    node.run(NOBODY, &["resolve", &hidden]).refused(&format!("the nearest ancestor is {top}"));
}

#[test]
fn a_withdrawn_draft_stays_its_owners_secret() {
    let node = Node::start();
    let moid = node.register("A", &["--reserve"]);
    node.admin(&["withdraw", &moid, "--reason", "never needed"]);
    assert_eq!((node.get(NOBODY, &path_of(&moid)).status, node.get(&node.admin, &path_of(&moid)).status), (404, 410));
}

#[test]
fn correcting_a_withdrawal_keeps_a_successor_that_the_owner_cannot_see() {
    let node = Node::start();
    let (owner, hidden) = (node.member("NCC"), node.register("HIDDEN", &["--level", "secret"]));
    let moid = node.run(&owner, &["register", "--under", D3]).ok();
    node.admin(&["withdraw", &moid, "--reason", "replaced", "--successor", &hidden]);
    let tombstone = |token| node.get(token, &path_of(&moid)).body;

    node.run(&owner, &["withdraw", &moid, "--reason", "corrected"]).ok();
    assert!(tombstone(&owner).contains("corrected") && !tombstone(&owner).contains(&hidden));
    assert!(tombstone(&node.admin).contains(&hidden));
    node.admin(&["withdraw", &moid, "--reason", "corrected"]);
    assert!(!tombstone(&node.admin).contains(&hidden));
}

#[test]
fn acts_of_service_resolve_by_name_but_are_in_no_list() {
    let node = Node::start();
    let month = node.admin(&["register", "--moid", "1.2.156.416.CMA.D3-S.202504"]);
    let service = node.admin(&["register", "--under", &month]);
    let oid = node.resolve(&node.admin, &service)["oid"].as_str().unwrap().to_owned();
    let member = node.member("NCC");
    for token in [NOBODY, &member] {
        assert_eq!(node.resolve(token, &service).get("oid"), None);
        assert_eq!(node.run(token, &["list", "1.2.156.416.CMA"]).ok(), "");
        assert!(node.get(token, &format!("/{month}?cinf")).body.contains("noDisclosure"));
        node.run(token, &["resolve", &oid]).refused("not found");
    }
    assert_eq!(node.naptr(&service).keys().collect::<Vec<_>>(), ["RINF", "UINF"]);
    assert!(!node.naptr(&month).contains_key("CINF"));
    assert_eq!(node.ask(&dns_name(&oid), RecordType::NAPTR).metadata.response_code, ResponseCode::NXDomain);

    node.admin(&["grant", &service, "--org", "NCC"]);
    assert_eq!(node.resolve(&member, &oid)["moid"], service);
    assert!(node.run(&member, &["list", "1.2.156.416.CMA"]).ok().contains(&service));
}
