//! A record from its reservation to its tombstone.

use futures_util::{TryStreamExt, stream};
use moid_client::ErrorKind;
use moid_client::v1::register_request::Name;
use moid_client::v1::{Description, Element, RegisterRequest, ResolveRequest, UpdateRequest, Value};
use serde_json::json;

use crate::harness::{D3, NOBODY, Node};

#[test]
fn every_change_is_a_version_that_survives_a_restart() {
    let mut node = Node::start();
    let [first, second] = ["NMIC", "NCC"].map(|code| node.member(code));
    let register = [
        "register",
        "--under",
        D3,
        "--reserve",
        "--title",
        "日值",
        "--set",
        "title@en=Daily",
        "--set=contact.name=某某",
    ];
    let moid = node.run(&first, &register).ok();
    node.run(NOBODY, &["resolve", &moid]).refused("not found");
    node.run(&first, &["publish", &moid]).ok();
    node.run(&first, &["update", &moid, "--if-version", "1", "--url", "s3://bucket/key"]).refused("at version 2");
    node.run(&first, &["update", &moid, "--if-version", "2", "--url", "s3://bucket/key", "--set=contact.phone=010-1"])
        .ok();
    node.run(&second, &["update", &moid, "--title", "mine"]).refused("belongs to NMIC");
    node.run(&first, &["transfer", &moid, "--org", "NOONE"]).refused("no organisation NOONE");
    node.run(&first, &["transfer", &moid, "--org", "NCC"]).ok();
    node.run(&first, &["withdraw", &moid, "--reason", "x"]).refused("belongs to NCC");
    node.run(&second, &["withdraw", &moid, "--reason", "superseded"]).ok();
    node.run(&second, &["update", &moid, "--url", "https://example.org/again"]).refused("withdrawn");
    node.run(&second, &["register", "--moid", &moid]).refused("never reused");
    node.restart();

    let history = node.run(&second, &["history", &moid, "--json"]).json();
    let story: Vec<_> =
        history.iter().map(|it| json!([it["version"], it["state"], it["owner"], it["actor"]])).collect();
    let expected = json!([
        [5, "withdrawn", "NCC", "NCC"],
        [4, "active", "NCC", "NMIC"],
        [3, "active", "NMIC", "NMIC"],
        [2, "active", "NMIC", "NMIC"],
        [1, "reserved", "NMIC", "NMIC"],
    ]);
    assert_eq!(json!(story), expected);
    let third = node.run(&second, &["resolve", &moid, "--at-version", "3", "--json"]).json().remove(0);
    let metadata = json!({
        "title": ["日值", {"@value": "Daily", "@language": "en"}], "contact": [{"name": ["某某"], "phone": ["010-1"]}],
    });
    assert_eq!((&third["metadata"], &third["urls"]), (&metadata, &json!(["s3://bucket/key"])));
}

#[test]
fn the_numeric_form_is_permanent_and_resolves_on_every_face() {
    let mut node = Node::with(&["--node", "cma-ah"]);
    let register = |own: &str| {
        node.admin(&["register", "--moid", &format!("1.2.156.416.CMA-AH.D3.{own}"), "--url=ftp://example.org/"])
    };
    let (moid, sibling) = (register("SURF.2024.007"), register("SURF.2025"));
    let oid = node.resolve(NOBODY, &moid)["oid"].as_str().unwrap().to_owned();
    let arcs: Vec<u32> = oid.split('.').map(|arc| arc.parse().unwrap()).collect();
    assert!(arcs[4..6] == [13, 3] && arcs[6] >= 1 << 31 && arcs[7] == 2024 && arcs[8] >= 1 << 31, "{oid}");
    node.restart();
    assert_eq!(node.resolve(NOBODY, &sibling)["oid"], format!("1.2.156.416.13.3.{}.2025", arcs[6]));
    assert_eq!(node.resolve(NOBODY, &format!("urn:oid:{oid}"))["moid"], moid);
    assert_eq!(node.get(NOBODY, &format!("/{oid}")).status, 302);
    assert_eq!(node.naptr(&oid), node.naptr(&moid));
    assert_eq!(node.naptr(&moid)["COID"], format!("/{}", oid.replace('.', "/")));
}

#[test]
fn a_node_outside_the_table_has_no_numeric_form() {
    let node = Node::with(&["--node", "NUIST"]);
    let moid = node.admin(&["register", "--under", "1.2.156.416.NUIST.D5"]);
    assert!(node.resolve(NOBODY, &moid).get("oid").is_none() && !node.naptr(&moid).contains_key("COID"));
    node.run(&node.admin, &["register", "--under", D3]).refused("this is node NUIST");
}

#[tokio::test]
async fn a_batch_that_is_too_large_ends_its_stream_and_nothing_behind_it_is_stored() {
    let node = Node::start();
    let client = node.client(&node.admin).await;
    let minted = RegisterRequest { name: Some(Name::Under(D3.into())), ..Default::default() };
    let batches = stream::iter([1, 10_001, 1].map(|records| vec![minted.clone(); records]));
    let mut answers = client.register_bulk(batches).await.unwrap();
    assert!(answers.try_next().await.unwrap().unwrap()[0].is_ok());
    let refusal = answers.try_next().await.unwrap_err();
    assert!(refusal.kind() == ErrorKind::Invalid && refusal.to_string().contains("10001 records"), "{refusal}");
    // Writes keep their order, so this one comes after whatever the stream had queued.
    client.register(minted).await.unwrap();
    assert_eq!(node.metric("moid_records"), 2.0);
}

#[tokio::test]
async fn bulk_batch_and_stream_answer_each_item_in_order() {
    let node = Node::start();
    let client = node.client(&node.admin).await;
    let named = |own: &str| RegisterRequest { name: Some(Name::Moid(format!("{D3}.{own}"))), ..Default::default() };
    let batches =
        stream::iter([vec![named("X.A"), named("ORS-DUMMY"), named("X.B")], vec![named("X.A"), named("X.C")]]);
    let results: Vec<_> = client.register_bulk(batches).await.unwrap().try_concat().await.unwrap();
    let kinds: Vec<_> = results.iter().map(|result| result.as_ref().err().map(moid_client::Error::kind)).collect();
    assert_eq!(kinds, [None, Some(ErrorKind::Invalid), None, Some(ErrorKind::Conflict), None]);

    let names = ["X.C", "X.A.MISSING", "not one", "X.B"].map(|own| format!("{D3}.{own}"));
    let requests = stream::iter(names.clone().map(|moid| ResolveRequest { moid, ..Default::default() }));
    let streamed = client.resolve_stream(requests).await.unwrap().try_collect().await.unwrap();
    for results in [client.resolve_batch(names.to_vec()).await.unwrap(), streamed] {
        let [Ok(c), Err(missing), Err(malformed), Ok(b)] = &results[..] else { panic!("{results:?}") };
        assert_eq!((&c.moid, &b.moid, malformed.kind()), (&names[0], &names[3], ErrorKind::Invalid));
        assert_eq!(missing.nearest(), Some(&format!("{D3}.X.A")[..]));
        assert_eq!(
            b.oid.rsplit_once('.').unwrap().0,
            c.oid.rsplit_once('.').unwrap().0,
            "siblings share their parent's number"
        );
    }
    assert_eq!(client.resolve(&names[1]).await.unwrap_err().nearest(), Some(&format!("{D3}.X.A")[..]));
}

#[tokio::test]
async fn a_long_history_comes_whole() {
    let node = Node::start();
    let (client, moid) = (node.client(&node.admin).await, node.register("A", &[]));
    for title in 0..70 {
        let set = vec![Element::text("title", title.to_string())];
        client.update(UpdateRequest { moid: moid.clone(), set, ..Default::default() }).await.unwrap();
    }
    assert!(client.history(&moid).await.unwrap().iter().map(|record| record.version).eq((1..=71).rev()));
}

#[tokio::test]
async fn limits_are_refused_by_name() {
    let node = Node::start();
    let (client, moid) = (node.client(&node.admin).await, node.register("A", &[]));
    let set = |element: Element| {
        client.update(UpdateRequest { moid: moid.clone(), set: vec![element], ..Default::default() })
    };
    let nested = |depth| {
        (1..depth).fold(Element::text("a", "x"), |inner, _| Element::new("a", vec![Value::nested(vec![inner])]))
    };

    assert!(set(Element::text("title", "x".repeat(1 << 20))).await.unwrap_err().to_string().contains("1 MiB"));
    assert!(set(nested(33)).await.unwrap_err().to_string().contains("32"));
    set(nested(32)).await.unwrap();
    set(Element::text("title", "x".repeat(1_000_000))).await.unwrap();
    assert_eq!(client.resolve(&moid).await.unwrap().metadata.len(), 2);
    assert!(client.resolve_batch(vec![moid.clone(); 10_001]).await.unwrap_err().to_string().contains("10000"));
    assert!(client.resolve_batch(vec![moid.clone(); 100]).await.unwrap_err().to_string().contains("64 MiB"));
    assert_eq!(client.resolve_batch(vec![format!("{D3}.B"); 10_000]).await.unwrap().len(), 10_000);
    for url in ["javascript:alert(1)", "file:///etc/hosts", "example.org"] {
        let description = Some(Description { urls: vec![url.into()], ..Default::default() });
        let request = RegisterRequest { name: Some(Name::Under(D3.into())), description, ..Default::default() };
        assert!(client.register(request).await.unwrap_err().to_string().contains("https"), "{url}");
    }
}
