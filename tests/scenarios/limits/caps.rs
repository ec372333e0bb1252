//! Whoever takes too much is told so, and the others go on.

use std::process::Command;

use futures_util::StreamExt;
use moid_client::v1::WatchRequest;
use moid_proto::v1::ResolveBatchRequest;
use tokio::task::block_in_place;
use tonic::Code;

use super::{Calls, await_close, connect_from, invites_retry, minting, stalled};
use crate::federation::root_with;
use crate::harness::{D3, NOBODY, Node, eventually, scratch};

const PATIENT: [&str; 2] = ["--timeout", "600"];
const ANY: &str = "/api/v1/counts";

/// Tries until `attempt` gives something.
fn first<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let mut found = None;
    eventually(what, || {
        found = attempt();
        found.is_some()
    });
    found.unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn an_address_over_its_rate_is_told_to_wait_and_its_refused_writes_mint_nothing() {
    let node = Node::with(&["--rate", "1", "--limit-loopback"]);
    let refused = first("a refusal", || Some(node.get(NOBODY, ANY)).filter(|it| it.status != 200));
    refused.invites_retry(429, "over 1 requests a second");
    assert_eq!(node.request_from(2, "GET", ANY, "").status, 200);
    assert!((0..10).all(|_| ["/healthz", "/readyz"].iter().all(|path| node.get(NOBODY, path).status == 200)));
    assert_eq!(node.limited("http", "rate"), 1);
    eventually("the address is served again", || node.get(NOBODY, ANY).status == 200);

    let (calls, record, mut minted) = (Calls::to(&node).await, minting(0), 0);
    let burst = (0..20).map(|_| calls.call(&node.admin, "moid.v1.Registrar/Register", &record));
    for status in futures_util::future::join_all(burst).await {
        if status["grpc-status"] == "0" {
            minted += 1;
        } else {
            invites_retry(&status, Code::ResourceExhausted, "requests a second");
        }
    }
    assert!((1..20).contains(&minted) && node.limited("grpc", "rate") == 20 - minted);
    assert_eq!(node.metric("moid_records"), minted as f64);
    assert_eq!(calls.call(NOBODY, "grpc.health.v1.Health/Check", &()).await["grpc-status"], "0");
}

#[test]
fn the_client_waits_and_reads_again_when_told_to() {
    let (node, runtime) = (Node::with(&["--rate", "1", "--limit-loopback"]), tokio::runtime::Runtime::new().unwrap());
    let moid = runtime.block_on(async { node.client(&node.admin).await.register(minting(0)).await }).unwrap().moid;
    let (client, dns) = (runtime.block_on(node.client(NOBODY)), node.dns.to_string());
    eventually("a call is told to wait", || {
        runtime.block_on(client.resolve(&moid)).unwrap();
        node.limited("grpc", "rate") > 0
    });
    eventually("a fetch is told to wait", || {
        node.run(NOBODY, &["resolve", &moid, "--via=dns", "--dns", &dns]).ok();
        node.limited("http", "rate") > 0
    });
}

#[test]
fn loopback_is_spared_and_behind_a_proxy_the_caller_that_it_names_is_limited() {
    let (direct, proxied) = (Node::with(&["--rate=1"]), Node::with(&["--rate=1", "--behind-tls-proxy"]));
    let ask = |node: &Node, named: &str| node.request(NOBODY, "GET", ANY, &[&format!("X-Forwarded-For: {named}")], "");
    assert!((0..10).all(|_| ask(&direct, "192.0.2.1").status == 200 && proxied.get(NOBODY, ANY).status == 200));

    // Neither what the caller wrote in front, nor another address in its /64, makes it someone else.
    let refused = (1..200).map(|n| ask(&proxied, &format!("192.0.2.{n}, 2001:db8::{n}"))).find(|it| it.status != 200);
    refused.unwrap().invites_retry(429, "your address");
    assert_eq!(ask(&proxied, "2001:db8::1, 192.0.2.1").status, 200);
}

#[test]
fn a_node_of_the_federation_has_no_rate_on_the_peer_port() {
    let (root, node) = (root_with(&["--rate=20", "--limit-loopback"]), Node::with(&["--node", "CMA-AH"]));
    let code = node.apply_to(&root).ok();
    root.admin(&["node", "approve", &code]);
    eventually("the node has its delegation", || node.status()["status"] == "active");
    let (moid, before) = (root.register("A", &[]), root.limited("peer", "rate"));
    let batch = serde_json::json!({"moids": vec![&moid; 200]}).to_string();
    let answer = node.request(&node.admin, "POST", "/api/v1/resolve", &[], &batch).json();
    assert!(answer["results"].as_array().unwrap().iter().all(|it| it["record"]["moid"] == moid), "{answer}");
    assert!(root.metric(r#"moid_request_seconds_count{face="peer"}"#) >= 200.0);
    assert_eq!(root.limited("peer", "rate"), before);
}

#[test]
fn one_address_gets_only_its_share_of_the_connections() {
    let node = Node::with(&[&PATIENT[..], &["--connections", "32", "--limit-loopback"]].concat());
    let held: Vec<_> = (0..4).map(|_| connect_from(2, node.http)).collect();
    node.request_from(2, "GET", ANY, "").invites_retry(429, "your address has too many connections");
    assert_eq!(node.request_from(2, "GET", "/readyz", "").status, 200);
    assert_eq!((node.request_from(3, "GET", ANY, "").status, node.limited("http", "connections")), (200, 1));
    drop(held);
    eventually("it has room again", || node.request_from(2, "GET", ANY, "").status == 200);
}

#[tokio::test(flavor = "multi_thread")]
async fn idle_and_slow_clients_make_way_within_the_limit_on_files() {
    let mut limited = Command::new("sh");
    limited.args(["-c", r#"ulimit -n 256 && exec "$0" "$@""#, env!("CARGO_BIN_EXE_moid")]);
    let node = Node::launch(limited, scratch(), &PATIENT).unwrap();
    assert!(node.log().contains("only 256 files, so each face takes 32 connections"), "{}", node.log());
    let watcher = node.client(NOBODY).await;
    let mut changes = watcher.watch(WatchRequest { prefix: D3.into(), after: None }).await.unwrap();
    changes.next().await.unwrap().unwrap();

    let minted = block_in_place(|| {
        let slow = "POST /api/v1/resolve HTTP/1.1\r\nHost: node\r\nContent-Length: 99\r\n\r\n{";
        let crowd = |to, bytes| (0..100).map(|_| stalled(to, bytes)).collect::<Vec<_>>();
        let (mut http, _grpc, _peer) = (crowd(node.http, slow), crowd(node.grpc, ""), crowd(node.peer, ""));
        assert_eq!(node.get(NOBODY, "/healthz").status, 200);
        eventually("HTTP is served", || node.get(NOBODY, ANY).status == 200);
        let register = || node.run(&node.admin, &["register", "--under", D3]);
        let minted = first("gRPC is served", || Some(register()).filter(|ran| ran.status != 3)).ok();
        assert!(node.limited("peer", "connections") >= 64 && !node.log().contains("cannot accept"));
        assert!(node.metric(r#"moid_connections{face="http"}"#) <= 32.0);
        await_close(http.remove(50));
        minted
    });
    assert_eq!(changes.next().await.unwrap().unwrap().record.unwrap().moid, minted);
}

#[test]
fn large_bodies_that_never_end_keep_out_only_large_bodies_from_the_same_address() {
    let node = Node::with(&[&PATIENT[..], &["--limit-loopback"]].concat());
    let resolve = |host: u8, bytes: usize| {
        node.request_from(host, "POST", "/api/v1/resolve", &(" ".repeat(bytes) + r#"{"moids": []}"#))
    };
    let endless = format!("POST /api/v1/resolve HTTP/1.0\r\nContent-Length: 4000000\r\n\r\n{}", " ".repeat(2 << 20));
    let mut held = Vec::new();
    let refused = first("a refusal", || {
        held.push(stalled(node.http, &endless));
        Some(resolve(1, 3 << 20)).filter(|it| it.status != 200)
    });
    refused.invites_retry(429, "too many bytes");
    assert!((14..40).contains(&held.len()), "{}", held.len());
    assert_eq!([resolve(1, 10).status, resolve(2, 3 << 20).status], [200, 200]);
    drop(held);
    eventually("the memory is given back", || resolve(1, 3 << 20).status == 200);
    assert_eq!(resolve(1, 5 << 20).status, 413);
    assert_eq!(node.request(NOBODY, "GET", ANY, &[&format!("X: {}", "x".repeat(200_000))], "").status, 431);
}

#[tokio::test(flavor = "multi_thread")]
async fn answers_that_are_left_unread_count_as_memory_too() {
    const BATCH: &str = "moid.v1.Resolver/ResolveBatch";
    let node = Node::with(&[&PATIENT[..], &["--limit-loopback"]].concat());
    let large = node.client(&node.admin).await.register(minting(100_000)).await.unwrap().moid;
    let batch = |records: usize| ResolveBatchRequest { moids: vec![large.clone(); records] };
    let deaf = Calls::open(connect_from(1, node.grpc), 100).await;
    let mut unread = deaf.send(NOBODY, BATCH, &batch(400)).await.await.unwrap();
    unread.body_mut().data().await.unwrap().unwrap();

    let calls = Calls::to(&node).await;
    invites_retry(&calls.call(NOBODY, BATCH, &batch(10)).await, Code::ResourceExhausted, "too many bytes");
    assert_eq!(calls.call(NOBODY, BATCH, &batch(0)).await["grpc-status"], "0");
    let other = Calls::open(connect_from(2, node.grpc), 1 << 20).await;
    assert_eq!(other.call(NOBODY, BATCH, &batch(10)).await["grpc-status"], "0");
    assert_eq!(calls.0.current_max_send_streams(), 256);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_message_of_another_type_is_refused_with_a_code() {
    let node = Node::start();
    let head = Calls::to(&node).await.call(NOBODY, "moid.v1.Resolver/Resolve", &7_u32).await;
    let status = tonic::Status::from_header_map(&head).unwrap();
    let notice = moid_proto::Refusal::from_status(&status).notice;
    assert_eq!((status.code(), &notice.code[..]), (Code::Internal, "GRPC_MESSAGE_UNREADABLE"));
}
