//! gRPC clients with their default settings: sizes, deadlines and Java's options.

use std::fs;
use std::path::Path;

use bytes::Bytes;
use futures_util::TryStreamExt;
use http::HeaderMap;
use moid_proto::v1::resolver_client::ResolverClient;
use moid_proto::v1::{
    ListChangesRequest, ListRequest, ResolveBatchRequest, ResolveRequest, SearchRequest, WatchRequest,
};
use prost::Message;
use tonic::{Code, Status};
use tonic_types::StatusExt;

use crate::harness::{D3, Node, files_under};
use crate::limits::minting;

/// Calls with bare HTTP/2, which has no timer of its own, and gives the headers that hold the status.
async fn call(node: &Node, method: &str, timeout: &str, message: Option<Vec<u8>>) -> HeaderMap {
    let stream = tokio::net::TcpStream::connect(node.grpc).await.unwrap();
    let (calls, connection) = h2::client::handshake(stream).await.unwrap();
    tokio::spawn(connection);
    let request = http::Request::post(format!("http://node/moid.v1.{method}"))
        .header("content-type", "application/grpc")
        .header("authorization", format!("Bearer {}", node.admin))
        .header("grpc-timeout", timeout);
    let (response, mut body) = calls.ready().await.unwrap().send_request(request.body(()).unwrap(), false).unwrap();
    if let Some(message) = message {
        body.send_data(Bytes::from([&[0][..], &(message.len() as u32).to_be_bytes(), &message].concat()), true).ok();
    }
    let (head, mut answer) = response.await.unwrap().into_parts();
    if head.headers.contains_key("grpc-status") {
        return head.headers;
    }
    while let Some(bytes) = answer.data().await {
        answer.flow_control().release_capacity(bytes.unwrap().len()).unwrap();
    }
    answer.trailers().await.unwrap().unwrap()
}

fn outcome(headers: &HeaderMap) -> (Code, String) {
    let status = Status::from_header_map(headers).unwrap();
    (status.code(), status.get_details_error_info().map(|info| info.reason).unwrap_or_default())
}

#[tokio::test(flavor = "multi_thread")]
async fn a_call_ends_at_its_own_deadline() {
    let node = Node::with(&["--timeout=600"]);
    let watch = WatchRequest { prefix: D3.into(), after: Some(0), epoch: 0 }.encode_to_vec();
    let registration = minting(2).encode_to_vec();
    for (method, timeout, message) in [
        ("Resolver/Watch", "200m", Some(watch)),
        ("Resolver/ResolveStream", "200000u", None),
        ("Resolver/Resolve", "1S", None),
        ("Registrar/Register", "0n", Some(registration.clone())),
    ] {
        let ended = call(&node, method, timeout, message).await;
        assert_eq!(outcome(&ended), (Code::DeadlineExceeded, "CALL_DEADLINE_PASSED".into()), "{method}");
    }
    assert_eq!(node.admin(&["list", D3]), "");

    let begun = call(&node, "Registrar/RegisterBulk", "1S", None).await;
    assert_eq!(outcome(&begun), (Code::DeadlineExceeded, "WRITE_IN_DOUBT".into()));
    assert_eq!(begun["grpc-retry-pushback-ms"], "-1");
    for ample in ["5M", "99999999H", "soon"] {
        assert_eq!(outcome(&call(&node, "Registrar/Register", ample, Some(registration.clone())).await).0, Code::Ok);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn every_service_takes_16_mib_and_no_more() {
    let node = Node::start();
    // A field that no message has, so that every method reads an empty request.
    let padded = |bytes: usize| {
        let mut message = Vec::new();
        prost::encoding::bytes::encode(9_999, &vec![0_u8; bytes], &mut message);
        Some(message)
    };
    let files = files_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join("proto/moid/v1"));
    let source: String = files.iter().map(|file| fs::read_to_string(file).unwrap()).collect();
    let services: Vec<&str> = source.split("\nservice ").skip(1).collect();
    assert!(services.len() >= 14);
    for service in services {
        let unary =
            service.split("  rpc ").skip(1).find(|rpc| !rpc.lines().next().unwrap().contains("stream ")).unwrap();
        let method = format!("{}/{}", service.split(' ').next().unwrap(), unary.split('(').next().unwrap());
        let (code, reason) = outcome(&call(&node, &method, "5M", padded((16 << 20) - 16)).await);
        assert!(code != Code::Unimplemented && !reason.starts_with("GRPC_"), "{method}: {reason}");
    }
    assert_eq!(
        outcome(&call(&node, "Resolver/ResolveBatch", "5M", padded(16 << 20)).await).1,
        "GRPC_MESSAGE_TOO_LARGE"
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn pages_and_streams_of_large_records_fit_the_default_4_mib_and_a_batch_needs_more() {
    let node = Node::start();
    let (writer, mut moids) = (node.client(&node.admin).await, Vec::new());
    for _ in 0..5 {
        moids.push(writer.register(minting(1_040_000)).await.unwrap().moid);
    }
    let mut stock = ResolverClient::connect(format!("http://{}", node.grpc)).await.unwrap();
    let listed = stock.list(ListRequest { prefix: D3.into(), ..Default::default() }).await.unwrap().into_inner();
    let found = stock.search(SearchRequest::default()).await.unwrap().into_inner();
    assert!(!listed.next_page_token.is_empty() && !found.next_page_token.is_empty());
    let (mut request, mut count) = (ListChangesRequest { prefix: D3.into(), after: Some(0), ..Default::default() }, 0);
    loop {
        let page = stock.list_changes(request.clone()).await.unwrap().into_inner();
        (request.after, count) = (Some(page.position), count + page.changes.len());
        if !page.more {
            break;
        }
    }
    let requests = moids.clone().into_iter().map(|moid| ResolveRequest { moid, ..Default::default() });
    let streamed = stock.resolve_stream(tokio_stream::iter(requests)).await.unwrap().into_inner();
    assert_eq!((count, streamed.try_collect::<Vec<_>>().await.unwrap().len()), (5, 5));

    let batch = ResolveBatchRequest { moids };
    assert_eq!(stock.resolve_batch(batch.clone()).await.unwrap_err().code(), Code::OutOfRange);
    let answer = stock.max_decoding_message_size(65 << 20).resolve_batch(batch).await.unwrap();
    assert_eq!(answer.into_inner().resolutions.len(), 5);
}

#[test]
fn every_proto_file_has_the_options_for_java() {
    for file in files_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join("proto/moid")) {
        let text = fs::read_to_string(&file).unwrap();
        for option in ["java_multiple_files = true;", "java_outer_classname = ", "java_package = \"moid."] {
            assert!(text.contains(&format!("\noption {option}")), "{} lacks {option}", file.display());
        }
    }
}
