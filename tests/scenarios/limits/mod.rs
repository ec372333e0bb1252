//! Deadlines, caps and overload on each face, and who may read the metrics.

mod caps;
mod certificates;
mod deadlines;
mod histories;
mod metrics;
mod overload;
mod wide;

use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use bytes::Bytes;
use h2::SendStream;
use h2::client::{ResponseFuture, SendRequest};
use http::{HeaderMap, Request};
use moid_client::v1::register_request::Name;
use moid_client::v1::{Description, Element, RegisterRequest};
use prost::Message;
use socket2::{Domain, Socket, Type};

use crate::harness::{Answer, D3, Node};

/// One HTTP/2 connection, on which a test can leave a call unfinished or unread.
#[derive(Clone)]
struct Calls(SendRequest<Bytes>);

impl Node {
    fn limited(&self, face: &str, limit: &str) -> u64 {
        self.metric(&format!(r#"moid_limited_total{{face="{face}",limit="{limit}"}}"#)) as u64
    }

    /// A request from `127.0.0.<host>`, without a token.
    fn request_from(&self, host: u8, method: &str, path: &str, body: &str) -> Answer {
        self.request_on(connect_from(host, self.http), "", method, path, &[], body)
    }
}

impl Answer {
    #[track_caller]
    fn invites_retry(&self, status: u16, words: &str) {
        assert!(self.status == status && self.header("retry-after") == "1" && self.body.contains(words), "{self:?}");
    }
}

impl Calls {
    /// Each answer may get `window` bytes ahead of its reader.
    async fn open(stream: TcpStream, window: u32) -> Self {
        stream.set_nonblocking(true).unwrap();
        stream.set_nodelay(true).unwrap();
        let stream = tokio::net::TcpStream::from_std(stream).unwrap();
        let mut settings = h2::client::Builder::new();
        settings.initial_window_size(window).initial_connection_window_size(64 << 20);
        let (calls, connection) = settings.handshake(stream).await.unwrap();
        tokio::spawn(connection);
        Self(calls)
    }

    async fn to(node: &Node) -> Self {
        Self::open(connect_from(1, node.grpc), 1 << 20).await
    }

    async fn begin(&self, token: &str, method: &str) -> (ResponseFuture, SendStream<Bytes>) {
        let mut request = Request::post(format!("http://node/{method}")).header("content-type", "application/grpc");
        if !token.is_empty() {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        self.0.clone().ready().await.unwrap().send_request(request.body(()).unwrap(), false).unwrap()
    }

    async fn send(&self, token: &str, method: &str, message: &impl Message) -> ResponseFuture {
        let (response, mut body) = self.begin(token, method).await;
        // The node may have refused already.
        body.send_data(framed(message), true).ok();
        response
    }

    async fn call(&self, token: &str, method: &str, message: &impl Message) -> HeaderMap {
        status(self.send(token, method, message).await).await
    }
}

fn framed(message: &impl Message) -> Bytes {
    [&[0][..], &(message.encoded_len() as u32).to_be_bytes(), &message.encode_to_vec()].concat().into()
}

/// Reads an answer to its end, and gives the headers that hold its status.
async fn status(response: ResponseFuture) -> HeaderMap {
    let (head, mut body) = response.await.unwrap().into_parts();
    if head.headers.contains_key("grpc-status") {
        return head.headers;
    }
    while let Some(bytes) = body.data().await {
        body.flow_control().release_capacity(bytes.unwrap().len()).unwrap();
    }
    body.trailers().await.unwrap().unwrap()
}

#[track_caller]
fn invites_retry(status: &HeaderMap, code: tonic::Code, words: &str) {
    let said = tonic::Status::from_header_map(status).unwrap();
    assert!(said.code() == code && said.message().contains(words), "{said:?}");
    assert_eq!(status["grpc-retry-pushback-ms"], "1000");
}

/// A request to mint a record with a description of so many bytes.
pub(crate) fn minting(bytes: usize) -> RegisterRequest {
    let metadata = vec![Element::text("title", "Made up"), Element::text("description", "x ".repeat(bytes / 2) + "x")];
    let description = Description { metadata, ..Default::default() };
    RegisterRequest { name: Some(Name::Under(D3.into())), description: Some(description), ..Default::default() }
}

/// Linux gives all of 127.0.0.0/8 to loopback, so one machine can play several callers.
fn connect_from(host: u8, to: SocketAddr) -> TcpStream {
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    socket.bind(&SocketAddr::from(([127, 0, 0, host], 0)).into()).unwrap();
    socket.connect(&to.into()).unwrap();
    socket.into()
}

/// A connection that has sent `bytes`, or as much as the node would take, and then nothing.
fn stalled(to: SocketAddr, bytes: impl AsRef<[u8]>) -> TcpStream {
    let mut stream = connect_from(1, to);
    stream.write_all(bytes.as_ref()).ok();
    stream
}

#[track_caller]
fn await_close(mut stream: TcpStream) {
    stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let end = stream.read_to_end(&mut Vec::new());
    assert!(end.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::ConnectionReset), "still open: {end:?}");
}
