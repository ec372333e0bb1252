//! What a listener needs of whatever it serves.

use http::{HeaderMap, Request, Response};
use hyper::body::{Body, Bytes, Incoming};
use moid_ledger::Handshake;
use moid_proto::Refusal;
use moid_proto::signing::hash;

use super::bodies::RequestBody;
use super::limiter::Lane;
use super::preferences::Preferences;

pub(crate) trait Handler: Send + Sync + 'static {
    type Body: Body<Data = Bytes, Error: std::error::Error + Send + Sync> + Send + Unpin + 'static;

    /// Whether bodies are streams of messages, which trailers end.
    const IS_GRPC: bool;

    /// Whatever is not known to be a read must be a write.
    fn lane(&self, request: &Request<Incoming>) -> Lane;

    /// Whether the sender is free of the limits for one address.
    fn spares(&self, _: &Request<Incoming>) -> bool {
        false
    }

    fn handle(&self, request: Request<RequestBody>) -> impl Future<Output = Response<Self::Body>> + Send;

    /// The response for a request that the listener turns away.
    fn refuse(&self, refusal: Refusal, preferences: &Preferences) -> Response<Self::Body>;

    /// Words a refusal that a library made, in the head of a response without a body.
    fn reword(_: &mut HeaderMap, _: &Preferences) {}

    /// What it means that the other side showed this in its TLS handshake.
    fn handshake(certificate: &[u8]) -> Handshake {
        Handshake::Certificate(hash(certificate))
    }
}
