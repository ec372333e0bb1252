//! Any node answers for any other.

use hickory_proto::op::ResponseCode;
use hickory_proto::rr::RecordType;

use super::{AH, lasting_port, root, root_with};
use crate::harness::{NOBODY, Node, dns_name, eventually, path_of};
use crate::services::apply;

#[test]
fn every_kind_of_read_reaches_the_owner() {
    let root = root();
    let (anhui, beijing) = (root.province("CMA-AH"), root.province("CMA-BJ"));
    let (day, own) =
        (anhui.register_own("SURF", &["--url", "https://example.org/a"]), beijing.register_own("OWN", &[]));
    anhui.admin(&["update", &day, "--title", "气温"]);
    anhui.await_word_of(&beijing);
    root.await_mirror_of(&anhui);

    for node in [&root, &beijing] {
        assert_eq!(node.get(NOBODY, &format!("/{day}")).header("location"), "https://example.org/a");
        let missing = format!("{day}.NONE");
        assert_eq!(node.get(NOBODY, &path_of(&missing)).json()["nearest"], day);
        for read in [
            &["history", &day][..],
            &["list", AH],
            &["resolve", &day, "--at-version", "1"],
            &["watch", AH, "--after=0", "--count=2"],
        ] {
            assert_eq!(node.run(NOBODY, read).ok(), anhui.run(NOBODY, read).ok());
        }
        let body = serde_json::json!({"moids": [day, missing, own, "1.2.156.416.CMA-GD.D3.A"]}).to_string();
        let results = node.request(NOBODY, "POST", "/api/v1/resolve", &[], &body).json()["results"].clone();
        assert!(results[0]["record"]["moid"] == day && results[2]["record"]["moid"] == own, "{results}");
        assert!(results[1]["problem"]["status"] == 404 && results[3]["problem"]["status"] == 404, "{results}");
    }
}

#[test]
fn while_the_owner_is_down_a_mirror_says_so_and_nothing_is_called_missing() {
    let root = root();
    let (mut anhui, beijing) = (root.province("CMA-AH"), root.province("CMA-BJ"));
    let day = anhui.register_own("SURF", &["--url", "https://example.org/a", "--set", "contact.phone=13800001234"]);
    let [withdrawn, raised] = ["WITHDRAWN", "RAISED"].map(|own| anhui.register_own(own, &["--title", "was public"]));
    let party = root.member("NMIC");
    anhui.admin(&["grant", &day, "--org", "CMA/NMIC"]);
    anhui.admin(&["withdraw", &withdrawn, "--reason", "Wrong"]);
    anhui.admin(&["update", &raised, "--level", "internal"]);
    root.await_mirror_of(&anhui);
    assert!(root.resolve(&party, &day)["partial"].is_null());

    anhui.stop();
    eventually("the root has noticed", || root.mirror_of(&anhui)["state"] == "down");
    let record = root.resolve(&party, &day);
    assert!(record["partial"] == true && record["as_of"].is_string() && record["redacted"][0] == "contact.phone");
    assert!(root.resolve(NOBODY, &withdrawn)["reason"] == "Wrong" && root.resolve(NOBODY, &raised)["stub"] == true);
    assert_eq!(root.get(NOBODY, &format!("/{day}")).status, 302);
    assert_eq!(root.run(NOBODY, &["list", AH, "--json"]).json().len(), 3);
    assert_eq!(root.get(NOBODY, &path_of(&format!("{AH}.NONE"))).status, 503);
    assert_eq!(beijing.run(NOBODY, &["resolve", &format!("{AH}.NONE")]).status, 3);
}

#[test]
fn a_reference_to_another_nodes_record_is_shown_as_that_node_allows() {
    let root = root();
    let (anhui, beijing) = (root.province("CMA-AH"), root.province("CMA-BJ"));
    let (old, new) = (anhui.register_own("OLD", &[]), beijing.register_own("NEW", &[]));
    anhui.admin(&["withdraw", &old, "--reason", "Moved", "--successor", &new]);
    anhui.await_word_of(&beijing);
    root.await_mirror_of(&anhui);
    let successors =
        || [&root, &anhui, &beijing].map(|node| node.resolve(NOBODY, &old)["successor"].as_str().map(str::to_owned));
    assert_eq!(successors(), [(); 3].map(|()| Some(new.clone())));
    beijing.admin(&["update", &new, "--level", "secret"]);
    assert_eq!(successors(), [None, None, None]);
    assert_eq!(anhui.resolve(&anhui.admin, &old)["successor"], new);
}

#[test]
fn a_foreign_nodes_callers_see_domestic_records_as_the_public_does() {
    let (root, abroad) = (root(), Node::with(&["--node", "ECMWF"]));
    let (home, moid) = (root.province("CMA-AH"), root.register_own("A", &["--level", "domestic"]));
    abroad.apply_to(&root).ok();
    root.admin(&["node", "approve", "ECMWF", "--foreign"]);
    eventually("it has joined", || abroad.status()["status"] == "active");
    assert!(abroad.resolve(&abroad.admin, &moid)["stub"] == true && home.resolve(&home.admin, &moid)["stub"].is_null());
    root.admin(&["node", "trust", "ECMWF", "full"]);
    abroad.admin(&["follow", "1.2.156.416.CMA"]);
    abroad.await_mirror_of(&root);
    assert_eq!(abroad.resolve(&abroad.admin, &moid)["stub"], true);
}

#[test]
fn the_root_delegates_in_dns_and_the_client_follows() {
    let port = lasting_port();
    let root = root_with(&["--dns", &format!("127.0.0.1:{port}")]);
    let anhui = Node::with(&["--node", "CMA-AH", "--dns", &format!("127.0.0.2:{port}")]);
    root.admit(&anhui);
    let day = anhui.register_own("SURF.DAY", &["--url", "https://example.org/a"]);

    let referral = root.ask(&dns_name(&day), RecordType::NAPTR);
    assert!(!referral.metadata.authoritative && referral.answers.is_empty());
    assert_eq!(referral.authorities[0].data.to_string(), "ns.cma-ah.416.156.2.1.oid-res.org.");
    assert_eq!(referral.additionals[0].data.to_string(), "127.0.0.2");
    assert_eq!(root.ask("416.156.2.1.oid-res.org", RecordType::SOA).answers.len(), 1);
    let unknown = dns_name("1.2.156.416.CMA-GD.D3.A");
    assert_eq!(root.ask(&unknown, RecordType::NAPTR).metadata.response_code, ResponseCode::NXDomain);
    assert_eq!(anhui.ask(&unknown, RecordType::NAPTR).metadata.response_code, ResponseCode::Refused);

    let (oid, dns) = (anhui.resolve(NOBODY, &day)["oid"].as_str().unwrap().to_owned(), root.dns.to_string());
    for (token, name, relationship) in
        [(NOBODY, &day, "public"), (NOBODY, &oid, "public"), (&root.admin, &day, "member")]
    {
        let record = root.run(token, &["resolve", name, "--via=dns", "--dns", &dns, "--json"]).json().remove(0);
        assert!(record["ors"]["uinf"] == "https://example.org/a" && record["relationship"] == relationship, "{record}");
    }
}

#[test]
fn a_refusal_keeps_its_code_through_a_peer_and_only_a_lost_peer_is_unavailable() {
    let root = root();
    let (mut anhui, beijing) = (root.province("CMA-AH"), root.province("CMA-BJ"));
    anhui.await_word_of(&beijing);
    let (day, user) = (anhui.register_own("SURF", &[]), anhui.member("AIRPORT"));
    let service = anhui.admin(&["service", "approve", &apply(&anhui, &user, "AIRPORT", &[&day], [-1, 9]).ok()]);
    let (here, there) = (anhui.member("NCC"), beijing.member("NCC"));
    for (path, status, code) in [
        (format!("{}/certificate", path_of(&service)), 403, "CERTIFICATE_FOR_PARTIES_ONLY"),
        (path_of(&format!("{day}.NONE")), 404, "NOT_FOUND"),
        (format!("{}?version=9", path_of(&day)), 404, "VERSION_NOT_FOUND"),
    ] {
        let problem = beijing.get(&there, &path).json();
        assert!(problem["status"] == status && problem["code"] == code, "{problem}");
        assert_eq!(problem, anhui.get(&here, &path).json());
        let in_chinese = beijing.request(&there, "GET", &path, &["Accept-Language: zh"], "").json();
        assert!(!in_chinese["detail"].as_str().unwrap().is_ascii(), "{in_chinese}");
    }

    // The owner's refusal of the node is no fault of the caller's.
    let hebei = root.province("CMA-HE");
    anhui.await_word_of(&hebei);
    root.admin(&["node", "suspend", "CMA-HE"]);
    eventually("Hebei is refused", || hebei.get(NOBODY, &path_of(&day)).status != 200);
    let problem = hebei.get(NOBODY, &path_of(&day)).json();
    assert!(problem["status"] == 503 && problem["code"] == "PEER_REFUSES_THIS_NODE", "{problem}");

    anhui.stop();
    let problem = beijing.get(NOBODY, &path_of(&format!("{day}.NONE"))).json();
    assert!(problem["status"] == 503 && problem["code"] == "PEER_UNREACHABLE", "{problem}");
    assert_eq!(problem["detail"], "node CMA-AH is unavailable: it cannot be reached, or cannot answer now");
    eventually("the cause is in the log", || beijing.log().contains("cannot forward"));
}
