//! Faults that other identifier registries have shipped.

use futures_util::future::join_all;
use moid_client::ErrorKind;
use moid_client::v1::register_request::Name;
use moid_client::v1::{Element, ListRequest, RegisterRequest, UpdateRequest};
use nix::sys::signal::Signal;
use serde_json::json;

use crate::harness::{D3, NOBODY, Node, path_of};

#[test]
fn letter_case_never_matters() {
    let node = Node::start();
    let moid = node.register("SURF.DAY", &["--url", "https://example.org/day"]);
    let lower = moid.to_lowercase();
    assert_eq!(node.resolve(NOBODY, &lower)["moid"], moid);
    assert_eq!(node.get(NOBODY, &format!("/{lower}")).header("location"), "https://example.org/day");
    assert_eq!(node.naptr(&lower), node.naptr(&moid));
    assert!(node.run(NOBODY, &["list", &lower]).ok().starts_with(&moid));
    node.run(&node.admin, &["register", "--moid", &lower]).refused("already registered");
}

#[test]
fn every_link_works_for_a_segment_of_reserved_characters() {
    let node = Node::start();
    let moid = format!(r"{D3}.A/B#C%2F\D");
    let created = node.request(&node.admin, "POST", "/api/v1/records", &[], &json!({"moid": moid}).to_string());
    assert!(created.json()["warnings"][0].as_str().unwrap().contains("DNS"));
    node.admin(&["register", "--under", &moid]);
    let old = node.register("OLD", &[]);
    node.admin(&["withdraw", &old, "--reason", "moved", "--successor", &moid]);
    let page = node.get_as(NOBODY, &format!("/{old}"), "text/html").body;
    let from_page = page.split("id=\"successor\" href=\"").nth(1).unwrap().split('"').next().unwrap();
    let from_page = &format!("http://{}{from_page}", node.http);

    let services = node.naptr(&moid);
    for link in [created.header("location"), &services["UINF"], &services["RINF"], from_page] {
        let answer = node.get_as(NOBODY, link, "application/json");
        assert!(answer.status == 200 && answer.body.contains("A/B#C%2F"), "{link}: {answer:?}");
        assert_eq!(node.resolve(NOBODY, link)["moid"], moid);
    }
    assert!(node.get(NOBODY, &services["CINF"]).body.contains("<disclosedChild>"));
    assert_eq!(
        node.run(NOBODY, &["resolve", &moid, "--via=dns", "--dns", &node.dns.to_string(), "--json"]).json()[0]["moid"],
        moid
    );
}

#[test]
fn the_target_url_is_never_decoded() {
    let node = Node::start();
    let url = "https://example.org/a%20b%2Fc?x=1%262#p";
    let moid = node.register("A", &["--url", url]);
    let answer = node.get(NOBODY, &format!("/{moid}"));
    assert_eq!((answer.status, answer.header("location"), &node.naptr(&moid)["UINF"][..]), (302, url, url));
}

#[test]
fn a_retry_mints_nothing_more() {
    let mut node = Node::start();
    let request = ["register", "--under", D3, "--title", "once", "--request-key", "k"];
    let first = node.admin(&request);
    node.admin(&["update", &first, "--title", "changed since"]);
    node.signal(Signal::SIGKILL);
    node.start_again();
    assert_eq!(node.admin(&request), first);
    node.run(&node.admin, &["register", "--under", D3, "--title", "other", "--request-key", "k"])
        .refused("different request");
    assert_eq!(node.admin(&["list", D3]).lines().count(), 1);
    assert_ne!(node.run(&node.member("NCC"), &request).ok(), first, "keys are scoped by organisation");
}

#[tokio::test]
async fn of_fifty_racing_creates_one_wins() {
    let node = Node::start();
    let client = node.client(&node.admin).await;
    let named = RegisterRequest { name: Some(Name::Moid(format!("{D3}.RACE"))), ..Default::default() };
    let results = join_all((0..50).map(|_| client.register(named.clone()))).await;
    let conflicts = results.iter().filter(|result| result.as_ref().is_err_and(|it| it.kind() == ErrorKind::Conflict));
    assert_eq!((results.iter().flatten().count(), conflicts.count()), (1, 49));

    let keyed =
        RegisterRequest { name: Some(Name::Under(format!("{D3}.NEW"))), request_key: "k".into(), ..Default::default() };
    let receipts = join_all((0..50).map(|_| client.register(keyed.clone()))).await;
    assert!(receipts.iter().all(|receipt| receipt.as_ref().unwrap() == receipts[0].as_ref().unwrap()));

    let update = |title: u32| {
        let set = vec![Element::text("title", title.to_string())];
        client.update(UpdateRequest { moid: format!("{D3}.RACE"), if_version: 1, set, ..Default::default() })
    };
    assert_eq!(join_all((0..50).map(update)).await.iter().flatten().count(), 1);
}

#[tokio::test]
async fn an_emptied_element_is_gone() {
    let node = Node::start();
    let moids = ["COMMAND", "GRPC", "PUT", "PATCH"]
        .map(|own| node.register(own, &["--title", "kept", "--set", "subject=GONE"]));
    node.admin(&["update", &moids[0], "--set", "subject="]);
    let by_grpc =
        UpdateRequest { moid: moids[1].clone(), set: vec![Element::new("subject", vec![])], ..Default::default() };
    node.client(&node.admin).await.update(by_grpc).await.unwrap();
    node.request(&node.admin, "PUT", &path_of(&moids[2]), &[], r#"{"metadata": {"title": ["kept"]}}"#);
    node.request(&node.admin, "PATCH", &path_of(&moids[3]), &[], r#"{"metadata": {"subject": []}}"#);
    for moid in &moids {
        assert_eq!(node.resolve(&node.admin, moid)["metadata"], json!({"title": ["kept"]}));
        assert!(!node.get(NOBODY, &format!("/{moid}?info")).body.contains("GONE"));
    }
}

#[test]
fn no_face_stays_stale() {
    let node = Node::start();
    let moid = node.register("A", &["--title", "FIRST", "--url", "https://example.org/FIRST"]);
    let every_face = || {
        let http = ["", "?info", "?rinf"].map(|query| node.get(NOBODY, &format!("/{moid}{query}")));
        let grpc = [node.run(NOBODY, &["resolve", &moid]), node.run(NOBODY, &["list", D3, "--json"])];
        format!("{http:?} {grpc:?} {:?} {:?}", node.naptr(&moid), node.get(NOBODY, &path_of(&moid)))
    };
    assert!(every_face().contains("example.org/FIRST"));
    node.admin(&["update", &moid, "--title", "SECOND", "--url", "https://example.org/SECOND"]);
    assert!(!every_face().contains("FIRST"));
    node.admin(&["withdraw", &moid, "--reason", "ended"]);
    assert!(!every_face().contains("example.org"));
    node.admin(&["update", &moid, "--level", "internal"]);
    assert!(!every_face().contains("SECOND"));
}

#[test]
fn a_draft_leaves_no_trace_in_lists() {
    let node = Node::start();
    let [ours, theirs] = ["NMIC", "NCC"].map(|code| node.member(code));
    let parent = node.register("SURF", &[]);
    let traces = || {
        let serial = node.ask("cma.416.156.2.1.oid-res.org", hickory_proto::rr::RecordType::SOA).answers;
        let children = node.get(&theirs, &format!("/{parent}?cinf")).body;
        (node.run(&theirs, &["list", D3]).ok(), children, node.naptr(&parent), format!("{serial:?}"))
    };
    let before = traces();
    let draft = node.run(&ours, &["register", "--under", &parent, "--reserve"]).ok();
    assert_eq!(traces(), before);
    assert!(node.run(&ours, &["list", D3]).ok().contains(&draft));
}

#[test]
fn a_redacted_copy_cannot_be_written_back() {
    let node = Node::start();
    let moid = node.register("A", &["--set=contact.phone=13812340000"]);
    let mut copy = node.resolve(NOBODY, &moid);
    assert_eq!(node.request(&node.admin, "PUT", &path_of(&moid), &[], &copy.to_string()).status, 422);
    node.run(&node.admin, &["update", &moid, "--file", &node.file("copy.json", copy.to_string())]).refused("redacted");
    copy.as_object_mut().unwrap().retain(|key, _| key == "metadata");
    assert_eq!(node.request(&node.admin, "PUT", &path_of(&moid), &[], &copy.to_string()).status, 422);
    node.run(&node.admin, &["update", &moid, "--set=contact.phone=138****0000"]).refused("masked");
    assert_eq!(node.resolve(&node.admin, &moid)["metadata"]["contact"][0]["phone"][0], "13812340000");
}

#[tokio::test]
async fn pages_neither_repeat_nor_skip() {
    let node = Node::start();
    let client = node.client(&node.admin).await;
    let under =
        |prefix: &str| RegisterRequest { name: Some(Name::Under(format!("{D3}.{prefix}"))), ..Default::default() };
    client.register(under("PAGEDNOT")).await.unwrap();
    let made = join_all((0..25).map(|place| client.register(under(["PAGED", "PAGED.DEEP"][place % 2])))).await;
    let mut expected: Vec<String> = made.into_iter().map(|receipt| receipt.unwrap().moid).collect();

    let (mut seen, mut request) =
        (Vec::new(), ListRequest { prefix: format!("{D3}.PAGED"), page_size: 4, ..Default::default() });
    loop {
        let page = client.list(request).await.unwrap();
        seen.extend(page.records.into_iter().map(|record| record.moid));
        if seen.len() == 8 {
            expected.push(client.register(under("PAGED")).await.unwrap().moid);
            node.admin(&["update", &seen[0], "--title", "changed midway"]);
        }
        if page.next_page_token.is_empty() {
            break;
        }
        request = ListRequest { page_token: page.next_page_token, page_size: 4, ..Default::default() };
    }
    seen.sort();
    expected.sort();
    assert_eq!(seen, expected);
}

#[test]
fn one_character_cannot_spoil_a_page() {
    let node = Node::start();
    node.run(&node.admin, &["register", "--under", D3, "--title", "a\u{3}b"]).refused("U+0003");
    let odd = node.run(&node.admin, &["register", "--under", D3, "--title", "a\u{80}b"]);
    assert!(odd.status == 0 && odd.err.contains("U+0080"), "{odd:?}");
    node.run(&node.admin, &["withdraw", odd.out.trim(), "--reason", "a\u{3}b"]).refused("U+0003");
}

#[test]
fn text_is_escaped_exactly_once() {
    let node = Node::start();
    let title = r#"T<0 & "RH">90%"#;
    let moid = node.register("A", &["--title", title]);
    assert_eq!(node.resolve(NOBODY, &moid)["metadata"]["title"][0], title);
    assert!(node.get(NOBODY, &format!("/{moid}?rinf")).body.contains("T&lt;0 &amp; &quot;RH&quot;&gt;90%"));
    assert!(node.get(NOBODY, &format!("/{moid}?info")).body.contains("T&#60;0 &#38; &#34;RH&#34;&#62;90%"));
}

#[test]
fn accept_weights_count() {
    let node = Node::start();
    let path = format!("/{}", node.register("A", &["--url", "https://example.org/"]));
    assert_eq!(
        node.get_as(NOBODY, &path, "application/xml;q=0.5, application/json").header("content-type"),
        "application/json"
    );
    assert_eq!(node.get_as(NOBODY, &path, "application/json;q=0.5, text/html").status, 302);
}
