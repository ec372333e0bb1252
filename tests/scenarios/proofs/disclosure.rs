//! A proof cannot be redacted, so it is refused wherever a view would leave something out.

use std::fs;

use crate::federation::{AH, root};
use crate::harness::{D3, NOBODY, Node};

#[test]
fn a_hidden_record_has_no_proof_just_as_one_that_was_never_registered() {
    let root = root();
    let anhui = root.province("CMA-AH");
    let once_public = anhui.register_own("A", &["--title=once public"]);
    anhui.admin(&["update", &once_public, "--level=secret"]);
    let hidden =
        [once_public.clone(), anhui.register_own("B", &["--level=secret"]), anhui.register_own("C", &["--reserve"])];
    let never = format!("{AH}.Z");
    for (node, token) in [(&anhui, NOBODY), (&anhui, &anhui.member("MIC")), (&root, NOBODY), (&root, &root.admin)] {
        for version in ["0", "1", "9"] {
            let answers = |moid: &str| {
                let ran = node.prove(token, moid, &["--at-version", version]);
                let api = node.get(token, &format!("/api/v1/records/{moid}/proof?version={version}"));
                format!("{} {} {} {}", ran.status, ran.err, api.status, api.body).replace(moid, "")
            };
            assert!(answers(&never).contains("NOT_FOUND"));
            hidden.iter().for_each(|moid| assert_eq!(answers(moid), answers(&never)));
        }
    }
    assert_eq!(anhui.proved(&anhui.admin, &once_public, &["--at-version=1"])["metadata"]["title"][0], "once public");
    for moid in &hidden {
        anhui.prove(&anhui.admin, moid, &[]).refused("PROOF_NOTHING_PUBLIC");
    }
}

#[test]
fn what_was_public_and_is_closed_today_is_proved_only_to_those_who_may_read_it() {
    let node = Node::start();
    let [member, party] = ["NCC", "AIRPORT"].map(|code| node.member(code));
    let hidden = node.register("ZZMARK", &[]);
    let derived = node.register("P.DERIVED", &["--derived-from", &hidden]);
    let gone = node.register("P.GONE", &[]);
    node.admin(&["withdraw", &gone, "--reason=replaced", "--successor", &hidden]);
    let [for_party, for_owner] = ["P.PARTY", "P.OWNER"].map(|own| node.register(own, &["--set=creator=zzmark"]));
    let closed_again = node.register("P.AGAIN", &["--set=contact.address=zzmark", "--disclose=contact.address=open"]);
    let profiled = node.register("P.PROFILED", &["--set=publisher=zzmark"]);
    let raised = node.register("P.RAISED", &["--title=zzmark"]);
    let unharmed = node.register("P.UNHARMED", &["--set=contact.name=张三", "--set=contact.phone=13812345678"]);
    node.admin(&["grant", &format!("{D3}.P"), "--org=AIRPORT"]);
    let has_marker =
        || String::from_utf8_lossy(&fs::read(node.proof_file()).unwrap()).to_lowercase().contains("zzmark");
    let cases = [
        (&derived, "1", false),
        (&gone, "2", false),
        (&for_party, "1", true),
        (&for_owner, "1", false),
        (&closed_again, "1", true),
        (&profiled, "1", true),
    ];
    for (moid, version, _) in cases {
        node.prove(NOBODY, moid, &["--at-version", version]).ok();
        assert!(has_marker(), "{moid}");
    }

    node.admin(&["update", &hidden, "--level=secret"]);
    node.admin(&["update", &for_party, "--disclose=creator=party"]);
    node.admin(&["update", &for_owner, "--disclose=creator=owner"]);
    node.admin(&["update", &closed_again, "--disclose=contact.address=party"]);
    node.admin(&["update", &raised, "--level=internal"]);
    let closing = "format = 1\nname = 'dc'\nextends = 'dc'\n[[elements]]\nid = 'publisher'\ndisclosure = 'party'\n";
    node.admin(&["profile", "add", &node.file("dc.toml", closing)]);
    for (moid, version, is_for_party) in cases {
        let prove = |token: &str| node.prove(token, moid, &["--at-version", version]);
        for token in [NOBODY, &member].into_iter().chain((!is_for_party).then_some(&party[..])) {
            let refused = prove(token);
            assert!(!refused.err.to_lowercase().contains("zzmark"), "{refused:?}");
            refused.refused("PROOF_CONTENT_CLOSED");
        }
        prove(if is_for_party { &party } else { &node.admin }).ok();
    }
    for version in ["0", "1", "2", "9"] {
        node.prove(&member, &raised, &["--at-version", version]).refused("PROOF_NEEDS_CONTENT");
    }
    assert_eq!(node.proved(&party, &raised, &[])["stub"], true);

    // A new version is written under today's rules.
    node.admin(&["update", &derived, "--title=new"]);
    for moid in [&derived, &for_party, &for_owner, &closed_again, &unharmed] {
        node.prove(NOBODY, moid, &[]).ok();
        assert!(!has_marker(), "{moid}");
    }
}
