//! gRPC gives each refusal its code and arguments, and words it in the caller's language.

use std::collections::HashMap;

use moid_proto::v1::register_request::Name;
use moid_proto::v1::registrar_client::RegistrarClient;
use moid_proto::v1::resolver_client::ResolverClient;
use moid_proto::v1::{
    HistoryRequest, Miss, RegisterBulkRequest, RegisterRequest, ResolveBatchRequest, ResolveRequest, bulk_result,
    resolution,
};
use tokio::task::block_in_place;
use tonic::transport::Channel;
use tonic::{Code, Request, Status};
use tonic_types::StatusExt;

use crate::federation::{AH, root};
use crate::harness::{D3, NOBODY, Node};
use crate::limits::minting;

async fn channel(node: &Node) -> Channel {
    Channel::from_shared(format!("http://{}", node.grpc)).unwrap().connect().await.unwrap()
}

fn in_chinese<T>(token: &str, message: T) -> Request<T> {
    let mut request = Request::new(message);
    request.metadata_mut().insert("accept-language", "zh-CN, en;q=0.5".parse().unwrap());
    if !token.is_empty() {
        request.metadata_mut().insert("authorization", format!("Bearer {token}").parse().unwrap());
    }
    request
}

fn resolving(moid: &str) -> ResolveRequest {
    ResolveRequest { moid: moid.into(), ..Default::default() }
}

/// Checks a status, and gives the arguments in its `ErrorInfo`.
#[track_caller]
fn says(status: &Status, code: Code, reason: &str, words: &str) -> HashMap<String, String> {
    let info = status.get_details_error_info().unwrap_or_else(|| panic!("no ErrorInfo: {status:?}"));
    assert_eq!((status.code(), &info.reason[..], &info.domain[..]), (code, reason, "moid"), "{status:?}");
    assert!(status.message().contains(words), "{status:?}");
    info.metadata
}

/// Asks `node` in every way for a name under `parent` that was never registered.
async fn misses_in_chinese(node: &Node, parent: &str) {
    let (mut resolver, name) = (ResolverClient::new(channel(node).await), format!("{parent}.X"));
    let chinese = format!("未找到 {name}；最近的上级是 {parent}");
    let is_told = |outcome| {
        let Some(resolution::Outcome::Miss(Miss { message, notice: Some(notice), .. })) = outcome else {
            panic!("{outcome:?}")
        };
        assert_eq!((&message, &notice.text), (&chinese, &chinese));
        assert_eq!((&notice.code[..], notice.argument("name")), ("NOT_FOUND", Some(&name[..])));
    };

    let single = resolver.resolve(in_chinese(NOBODY, resolving(&name))).await.unwrap_err();
    let arguments = says(&single, Code::NotFound, "NOT_FOUND", &chinese);
    assert_eq!((&arguments["name"], &arguments["nearest"][..]), (&name, parent));
    let english = resolver.resolve(resolving(&name)).await.unwrap_err();
    assert_eq!(says(&english, Code::NotFound, "NOT_FOUND", "was not found"), arguments);

    let batch = resolver.resolve_batch(in_chinese(NOBODY, ResolveBatchRequest { moids: vec![name.clone()] })).await;
    is_told(batch.unwrap().into_inner().resolutions.remove(0).outcome);
    let stream = resolver.resolve_stream(in_chinese(NOBODY, tokio_stream::iter([resolving(&name)]))).await;
    is_told(stream.unwrap().into_inner().message().await.unwrap().unwrap().outcome);

    let history = resolver.history(in_chinese(NOBODY, HistoryRequest { moid: name.clone(), newest: 0 })).await;
    says(&history.unwrap().into_inner().message().await.unwrap_err(), Code::NotFound, "NOT_FOUND", "未找到");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_miss_has_the_same_code_and_words_at_its_own_node_and_through_a_peer() {
    let root = root();
    let anhui = block_in_place(|| root.province("CMA-AH"));
    assert_eq!(anhui.register_own("A", &[]), format!("{AH}.A"));
    for node in [&anhui, &root] {
        misses_in_chinese(node, &format!("{AH}.A")).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bulk_stream_words_its_results_its_warnings_and_the_refusal_that_ends_it() {
    let node = Node::start();
    let mut registrar = RegistrarClient::new(channel(&node).await);
    let named = |moid: &str| RegisterRequest { name: Some(Name::Moid(moid.into())), ..minting(2) };
    let (taken, long) = (node.register("A", &[]), format!("{D3}{}", format!(".{}", "L".repeat(50)).repeat(2)));
    let batches = [vec![named(&taken), named(&long)], vec![minting(2); moid_proto::limits::BATCH + 1]];
    let batches = tokio_stream::iter(batches.map(|records| RegisterBulkRequest { records }));
    let mut answers = registrar.register_bulk(in_chinese(&node.admin, batches)).await.unwrap().into_inner();

    let results: Vec<_> =
        answers.message().await.unwrap().unwrap().results.into_iter().flat_map(|it| it.result).collect();
    let [bulk_result::Result::Refusal(refused), bulk_result::Result::Receipt(receipt)] = &results[..] else {
        panic!("{results:?}")
    };
    let notice = refused.notice.as_ref().unwrap();
    assert_eq!((&notice.code[..], notice.argument("moid")), ("ALREADY_REGISTERED", Some(&taken[..])));
    assert!(refused.message == notice.text && refused.message.contains("注册"), "{refused:?}");
    assert_eq!(receipt.notices[0].code, "MOID_LONGER_THAN_ADVISED");
    assert!(receipt.warnings[0] == receipt.notices[0].text && receipt.warnings[0].contains("字符"), "{receipt:?}");

    let arguments = says(&answers.message().await.unwrap_err(), Code::OutOfRange, "REGISTER_BATCH_TOO_LARGE", "上限为");
    assert_eq!(arguments["limit"], moid_proto::limits::BATCH.to_string());
}

#[tokio::test(flavor = "multi_thread")]
async fn the_listener_words_its_own_refusals() {
    let node = Node::with(&["--rate", "1", "--limit-loopback"]);
    let mut resolver = ResolverClient::new(channel(&node).await);
    let refused = loop {
        let status = resolver.resolve(in_chinese(NOBODY, resolving(&format!("{D3}.A")))).await.unwrap_err();
        if status.code() != Code::NotFound {
            break status;
        }
    };
    assert_eq!(
        says(&refused, Code::ResourceExhausted, "ADDRESS_RATE_LIMIT", "每秒发送的请求超过了 1 个")["limit"],
        "1"
    );

    let ask = || node.request(NOBODY, "GET", "/api/v1/counts", &["Accept-Language: zh"], "");
    let refused = std::iter::repeat_with(ask).find(|answer| answer.status != 200).unwrap();
    assert!(refused.body.contains("ADDRESS_RATE_LIMIT") && refused.body.contains("每秒发送的请求"), "{refused:?}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_message_that_is_too_large_has_a_code_alone_and_in_a_stream() {
    let node = Node::start();
    let (mut resolver, large) = (ResolverClient::new(channel(&node).await), resolving(&"A".repeat(17 << 20)));
    let single = resolver.resolve(in_chinese(NOBODY, large.clone())).await.unwrap_err();
    let stream = resolver.resolve_stream(in_chinese(NOBODY, tokio_stream::iter([large]))).await;
    for status in [single, stream.unwrap().into_inner().message().await.unwrap_err()] {
        says(&status, Code::OutOfRange, "GRPC_MESSAGE_TOO_LARGE", "超过了此调用允许的大小");
    }
}
