//! Clients that are silent, slow or deaf lose their connection, and streams that are only resting keep theirs.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::sync::Arc;

use futures_util::{StreamExt, stream};
use moid_client::v1::WatchRequest;
use moid_proto::v1::{InventoryRequest, Place, ResolveRequest};
use tokio::sync::mpsc;
use tokio::task::block_in_place;
use tonic::Code;

use super::{Calls, await_close, connect_from, framed, invites_retry, minting, stalled, status};
use crate::federation::root_with;
use crate::harness::{Answer, D3, NOBODY, Node, Process, eventually, moid, path_of};

const IMPATIENT: [&str; 2] = ["--timeout", "4"];
const PROBE: &str = "GET /healthz HTTP/1.1\r\nHost: node\r\n\r\n";

#[test]
fn a_connection_that_says_nothing_or_half_of_something_is_closed() {
    let node = Node::with(&IMPATIENT);
    let half_a_tls_hello = [22, 3, 1, 2, 0, 1];
    let connections = [
        stalled(node.http, ""),
        stalled(node.http, "GET /healthz HTTP/1.1\r\nHo"),
        stalled(node.http, PROBE),
        stalled(node.http, format!("{PROBE}GET /hea")),
        stalled(node.grpc, ""),
        stalled(node.grpc, "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0"),
        stalled(node.peer, ""),
        stalled(node.peer, half_a_tls_hello),
    ];
    // A head earns no time by trickling.
    let mut trickle = stalled(node.http, "GET /healthz HTTP/1.1\r\nX: ");
    eventually("the trickle is cut off", || trickle.write_all(b"x").is_err());
    connections.into_iter().for_each(await_close);
    assert_eq!(node.limited("peer", "deadline"), 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_write_that_arrives_too_slowly_is_refused_and_not_stored() {
    let node = Node::with(&IMPATIENT);
    let record = format!(r#"{{"under": "{D3}"}}"#);
    let post = |length: usize| {
        let head = format!("POST /api/v1/records HTTP/1.0\r\nAuthorization: Bearer {}\r\n", node.admin);
        stalled(node.http, format!("{head}Content-Length: {length}\r\n\r\n{record}"))
    };
    // Each is whole but for its very end.
    let unfinished = post(record.len() + 1);
    let (response, mut body) = Calls::to(&node).await.begin(&node.admin, "moid.v1.Registrar/Register").await;
    body.send_data(framed(&minting(0)), false).unwrap();
    // This one has earned a minute by what it has sent.
    let mut steady = post(record.len() + (1 << 20) + 1);
    steady.write_all(&[b' '; 1 << 20]).unwrap();

    invites_retry(&status(response).await, Code::Unavailable, "over 4 s to arrive");
    Answer::read(unfinished).invites_retry(503, "over 4 s to arrive");
    assert_eq!([node.limited("grpc", "deadline"), node.limited("http", "deadline")], [1, 1]);
    assert_eq!(node.metric("moid_records"), 0.0);

    await_close(stalled(node.http, ""));
    steady.write_all(b" ").unwrap();
    assert_eq!(Answer::read(steady).status, 201);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_client_that_never_reads_is_cut_off() {
    let mut patient = Node::start();
    let large = patient.client(&patient.admin).await.register(minting(200_000)).await.unwrap().moid;
    patient.stop();
    let node = Node::launch(moid(), Arc::clone(&patient.folder), &IMPATIENT).unwrap();

    // Far more than the kernel's buffers take.
    let _deaf = stalled(node.http, format!("GET {} HTTP/1.1\r\nHost: node\r\n\r\n", path_of(&large)).repeat(200));
    let calls = Calls::open(connect_from(1, node.grpc), 100).await;
    let request = ResolveRequest { moid: large, ..Default::default() };
    let _unread = calls.send(NOBODY, "moid.v1.Resolver/Resolve", &request).await;
    block_in_place(|| {
        eventually("both are cut off", || ["http", "grpc"].iter().all(|face| node.limited(face, "deadline") > 0));
        eventually("the connection is gone", || node.metric(r#"moid_connections{face="grpc"}"#) == 0.0);
    });
}

#[tokio::test(flavor = "multi_thread")]
async fn streams_may_rest_for_longer_than_any_deadline() {
    let root = root_with(&IMPATIENT);
    let node = Node::with(&["--node", "CMA-AH", IMPATIENT[0], IMPATIENT[1]]);
    root.admit(&node);
    let watcher = root.client(NOBODY).await;
    let mut changes = watcher.watch(WatchRequest { prefix: D3.into(), after: None }).await.unwrap();
    changes.next().await.unwrap().unwrap();
    let (batches, mut queue) = mpsc::unbounded_channel();
    let importer = root.client(&root.admin).await;
    let mut receipts = importer.register_bulk(stream::poll_fn(move |task| queue.poll_recv(task))).await.unwrap();
    let (findings, mut reads) = Calls::to(&root).await.begin(&root.admin, "moid.v1.Archive/Inventory").await;
    let place = Some(Place { storeroom: "19_K01".into(), ..Default::default() });
    reads.send_data(framed(&InventoryRequest { place, reads: Vec::new() }), false).unwrap();

    // An idle connection is the clock: nothing else is allowed as long.
    let idle = root.client(NOBODY).await;
    idle.node().await.unwrap();
    block_in_place(|| {
        await_close(stalled(root.http, PROBE));
        await_close(stalled(root.http, ""));
    });

    batches.send(vec![minting(0)]).unwrap();
    let minted = receipts.next().await.unwrap().unwrap().remove(0).unwrap().moid;
    assert_eq!(changes.next().await.unwrap().unwrap().record.unwrap().moid, minted);
    reads.send_data(Default::default(), true).unwrap();
    assert_eq!(status(findings).await["grpc-status"], "0");
    assert_eq!(idle.resolve(&minted).await.unwrap().moid, minted, "the library connects again by itself");
    node.register_own("A", &[]);
    root.await_mirror_of(&node);
    assert_eq!([root.limited("peer", "deadline"), node.limited("peer", "deadline")], [0, 0]);
}

#[test]
fn a_list_outlasts_a_reader_who_pauses_beyond_the_idle_deadline() {
    let node = Node::with(&["--timeout", "2"]);
    let rows: String = (0..2_100).map(|row| format!("{row}{}\n", "气温".repeat(30))).collect();
    node.admin(&["import", &node.file("rows.csv", format!("title\n{rows}")), "--under", D3]);
    let mut listing = Process(node.command(NOBODY, &["list", D3, "--json"]).stdout(Stdio::piped()).spawn().unwrap());
    let mut lines = BufReader::new(listing.0.stdout.take().unwrap()).lines();
    lines.next().unwrap().unwrap();
    eventually("the node has closed the connection", || node.metric("moid_connections{face=\"grpc\"}") == 0.0);
    assert_eq!(lines.count(), 2_099);
    assert!(listing.0.wait().unwrap().success());
}
