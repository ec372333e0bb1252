//! One request, up to the end of its answer's head. The host is resolved once, and the connection goes to exactly an
//! address that passed the rule. There is no proxy, no cookie and no password, and no connection is used again.

use std::io::{self, ErrorKind};
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;
use http::header::{ACCEPT, CONNECTION, HOST, USER_AGENT};
use http::response::Parts;
use http::{Method, Request};
use hyper_util::rt::TokioIo;
use ipnet::IpNet;
use metrics::counter;
use rustls::pki_types::ServerName;
use rustls::{ClientConfig, RootCertStore};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use url::{Host, Position, Url};

use super::addresses::{is_allowed, is_global};
use crate::links::outcome::{Cause, Route};

/// Addresses of one host that are tried.
const ADDRESSES: usize = 4;
const HEAD_BYTES: usize = 64 << 10;
const HEADERS: usize = 1_000;

/// Gives the addresses of a name.
pub(super) type Lookup = Box<dyn Fn(String) -> BoxFuture<'static, Vec<IpAddr>> + Send + Sync>;

pub(super) struct Client {
    lookup: Lookup,
    admitted: Vec<IpNet>,
    user_agent: String,
    /// For each of resolving, connecting and the answer.
    patience: Duration,
    tls: TlsConnector,
}

/// An answer's head or why there is none, and the route, as far as it came to be known.
pub(super) struct Reply {
    pub(super) head: Result<Parts, Cause>,
    pub(super) route: Route,
}

pub(super) fn system_lookup() -> Lookup {
    Box::new(|name| {
        Box::pin(
            async move { tokio::net::lookup_host((name, 0)).await.into_iter().flatten().map(|it| it.ip()).collect() },
        )
    })
}

impl Client {
    pub(super) fn new(
        lookup: Lookup,
        admitted: Vec<IpNet>,
        user_agent: String,
        patience: Duration,
    ) -> io::Result<Self> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        let builder = ClientConfig::builder_with_provider(Arc::new(rustls::crypto::aws_lc_rs::default_provider()));
        let builder = builder.with_safe_default_protocol_versions().map_err(io::Error::other)?;
        let tls = Arc::new(builder.with_root_certificates(roots).with_no_client_auth()).into();
        Ok(Self { lookup, admitted, user_agent, patience, tls })
    }

    pub(super) async fn send(&self, method: Method, url: &Url) -> Reply {
        let mut route = Route { is_inner: false, needs_dns: url.domain().is_some() };
        Reply { head: self.exchange(method, url, &mut route).await, route }
    }

    async fn exchange(&self, method: Method, url: &Url, route: &mut Route) -> Result<Parts, Cause> {
        let request = Request::builder()
            .method(method)
            .uri(&url[Position::BeforePath..Position::AfterQuery])
            .header(HOST, &url[Position::BeforeHost..Position::AfterPort])
            .header(USER_AGENT, &self.user_agent)
            .header(ACCEPT, "*/*")
            .header(CONNECTION, "close");
        let request = request.body(String::new()).map_err(|_| Cause::UnusableUrl)?;
        let (host, port) = url.host().zip(url.port_or_known_default()).ok_or(Cause::UnusableUrl)?;
        let addresses = self.allowed_addresses(&host).await?;
        route.is_inner = !addresses.iter().copied().any(is_global);
        counter!("moid_link_requests_total").increment(1);
        let stream = self.connect(&addresses, port).await?;
        let answer = async {
            if url.scheme() != "https" {
                return head(stream, request).await;
            }
            let name = match host {
                Host::Domain(name) => ServerName::try_from(name.to_owned()).map_err(|_| Cause::Tls)?,
                Host::Ipv4(address) => address.into(),
                Host::Ipv6(address) => address.into(),
            };
            head(self.tls.connect(name, stream).await.map_err(|_| Cause::Tls)?, request).await
        };
        timeout(self.patience, answer).await.unwrap_or(Err(Cause::NoAnswer))
    }

    /// The parser has made an address of every numeric spelling, such as `0x7f.1`.
    async fn allowed_addresses(&self, host: &Host<&str>) -> Result<Vec<IpAddr>, Cause> {
        let found = match *host {
            Host::Ipv4(address) => vec![address.into()],
            Host::Ipv6(address) => vec![address.into()],
            Host::Domain(name) => timeout(self.patience, (self.lookup)(name.to_owned())).await.unwrap_or_default(),
        };
        if found.is_empty() {
            return Err(Cause::Unresolved);
        }
        let allowed = found.iter().map(IpAddr::to_canonical).filter(|address| is_allowed(*address, &self.admitted));
        // Half of each family, as the node may have a route for only one.
        let (mut addresses, v6): (Vec<_>, Vec<_>) = allowed.partition(IpAddr::is_ipv4);
        addresses.truncate(ADDRESSES - v6.len().min(ADDRESSES / 2));
        addresses.extend(v6);
        addresses.truncate(ADDRESSES);
        if addresses.is_empty() { Err(Cause::AddressNotAllowed) } else { Ok(addresses) }
    }

    async fn connect(&self, addresses: &[IpAddr], port: u16) -> Result<TcpStream, Cause> {
        let mut cause = Cause::NoRoute;
        for address in addresses {
            match timeout(self.patience / addresses.len() as u32, TcpStream::connect((*address, port))).await {
                Ok(Ok(stream)) => return Ok(stream),
                Ok(Err(error)) => match error.kind() {
                    ErrorKind::ConnectionRefused => cause = Cause::Refused,
                    ErrorKind::HostUnreachable | ErrorKind::TimedOut => cause = Cause::Unreachable,
                    // The rest are this machine's own: no route, a rule of its firewall, no descriptor left.
                    _ => {}
                },
                Err(_) => cause = Cause::Unreachable,
            }
        }
        Err(cause)
    }
}

/// Returning drops the connection, so no body is read beyond what came with the head.
async fn head(stream: impl AsyncRead + AsyncWrite + Unpin, request: Request<String>) -> Result<Parts, Cause> {
    let mut builder = hyper::client::conn::http1::Builder::new();
    builder
        .max_buf_size(HEAD_BYTES)
        .max_headers(HEADERS)
        .title_case_headers(true)
        .ignore_invalid_headers_in_responses(true);
    let (mut sender, connection) = builder.handshake(TokioIo::new(stream)).await.map_err(|_| Cause::NoAnswer)?;
    let mut response = std::pin::pin!(sender.send_request(request));
    let response = tokio::select! {
        response = &mut response => response,
        _ = connection => response.await,
    };
    response.map(|response| response.into_parts().0).map_err(|_| Cause::NoAnswer)
}
