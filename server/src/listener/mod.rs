//! Accepts connections for gRPC, HTTP or peers, bounds what they may take, and keeps tokens off unprotected wires.

mod accounting;
mod bodies;
mod connections;
mod exchange;
mod handler;
mod limiter;
mod limits;
mod preferences;

use std::future::poll_fn;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto::Builder;
use moid_proto::{Notice, notice};
use moid_web::Wire;
use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Handle;
use tokio::sync::watch;
use tokio::time::{MissedTickBehavior, interval, sleep, timeout};
use tokio_rustls::TlsAcceptor;

use self::accounting::ConnectionAccount;
pub(crate) use self::bodies::RequestBody;
use self::connections::Connections;
use self::exchange::Exchanges;
pub(crate) use self::handler::Handler;
pub(crate) use self::limiter::Lane;
use self::limiter::Limiter;
pub(crate) use self::limits::Limits;
use self::limits::{BUFFER_BYTES, STREAMS, TICKS};
pub(crate) use self::preferences::Preferences;
use crate::telemetry::Timings;

/// How long requests in progress get to finish when the node stops.
const GRACE: Duration = Duration::from_secs(3);
const BACKLOG: i32 = 1_024;
/// The kernel looks for clients that vanished from a resting stream, where pings would cost each request a lock.
const KEEPALIVE: TcpKeepalive =
    TcpKeepalive::new().with_time(Duration::from_secs(60)).with_interval(Duration::from_secs(10));

pub(crate) struct Listener {
    name: &'static str,
    socket: TcpListener,
    address: SocketAddr,
    tls: Option<TlsAcceptor>,
    limits: Limits,
}

/// What every listener of a node is given.
#[derive(Clone)]
pub(crate) struct ServeOptions {
    /// Listeners serve until its sender is dropped.
    pub(crate) stopping: watch::Receiver<()>,
    /// The runtime for requests of `Lane::Query`.
    pub(crate) queries: Handle,
}

/// What the connections of one listener share.
struct Endpoint<H> {
    handler: H,
    tls: Option<TlsAcceptor>,
    wire: Wire,
    protocol: Builder<TokioExecutor>,
    timings: Arc<Timings>,
    queries: Handle,
}

impl Listener {
    /// `name` is that of its setting.
    pub(crate) async fn bind(name: &'static str, at: SocketAddr, limits: Limits) -> Result<Self, Notice> {
        let socket =
            TcpListener::bind(at).await.map_err(|cause| notice!(CANNOT_LISTEN, setting = name, address = at, cause))?;
        SockRef::from(&socket).listen(BACKLOG)?;
        // Connections inherit it.
        SockRef::from(&socket).set_tcp_keepalive(&KEEPALIVE)?;
        Ok(Self { name, address: socket.local_addr()?, socket, tls: None, limits })
    }

    /// With an acceptor, it speaks only TLS.
    pub(crate) fn with_tls(self, tls: Option<TlsAcceptor>) -> Self {
        Self { tls, ..self }
    }

    pub(crate) fn address(&self) -> SocketAddr {
        self.address
    }

    pub(crate) fn wire(&self) -> Wire {
        if self.tls.is_some() || self.limits.is_proxied {
            Wire::Encrypted
        } else if self.address.ip().is_loopback() {
            Wire::Loopback
        } else {
            Wire::Clear
        }
    }

    /// Whether, as far as the node was told, only this machine can reach it.
    pub(crate) fn is_local(&self) -> bool {
        self.address.ip().is_loopback() && !self.limits.is_proxied
    }

    pub(crate) async fn serve<H: Handler>(self, handler: H, ServeOptions { mut stopping, queries }: ServeOptions) {
        let mut protocol = Builder::new(TokioExecutor::new());
        protocol.http1().header_read_timeout(None).max_buf_size(BUFFER_BYTES).writev(false);
        protocol.http2().max_concurrent_streams(STREAMS).max_send_buf_size(2 * BUFFER_BYTES);
        let endpoint = Arc::new(Endpoint {
            handler,
            wire: self.wire(),
            tls: self.tls,
            protocol,
            timings: Timings::of(self.name),
            queries,
        });
        let mut connections = Connections::new(self.name, Limiter::new(self.name, self.limits));
        // While the node itself is held up, its clients' time does not run.
        let mut ticks = interval(Duration::from_secs(1) / TICKS);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                _ = stopping.changed() => break,
                _ = ticks.tick() => connections.tick(),
                accepted = self.socket.accept() => match accepted {
                    Ok((stream, from)) => {
                        connections.add(from.ip(), |account| handshake(Arc::clone(&endpoint), account, stream, from));
                    }
                    Err(error) => {
                        tracing::warn!(%error, "cannot accept a connection");
                        sleep(Duration::from_millis(100)).await;
                    }
                },
            }
        }
        drop(self.socket);
        timeout(GRACE, connections.close()).await.ok();
    }
}

async fn handshake<H: Handler>(
    endpoint: Arc<Endpoint<H>>,
    connection: Arc<ConnectionAccount>,
    stream: TcpStream,
    from: SocketAddr,
) {
    stream.set_nodelay(true).ok();
    let Some(tls) = &endpoint.tls else {
        return serve_connection(Exchanges::new(endpoint, connection, from, None), stream).await;
    };
    // Boxed, so that a connection in clear text does not carry the state of TLS.
    if let Ok(stream) = Box::pin(tls.accept(stream)).await.map(Box::new) {
        let shown = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
        let proved = shown.map(|certificate| H::handshake(certificate));
        serve_connection(Exchanges::new(endpoint, connection, from, proved), stream).await;
    }
}

async fn serve_connection<H: Handler>(
    exchanges: Exchanges<H>,
    stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
) {
    let exchanges = Arc::new(exchanges);
    let service = service_fn(|request| exchanges.accept(request));
    let mut serving = pin!(exchanges.endpoint.protocol.serve_connection(TokioIo::new(stream), service));
    let (mut is_closing, mut has_yielded) = (false, false);
    let served = poll_fn(|task| {
        // The first answer wakes the connection ahead of its other requests. It lets them run, and sends all in one write.
        has_yielded = !has_yielded && exchanges.has_unstarted();
        if has_yielded {
            task.waker().wake_by_ref();
            return Poll::Pending;
        }
        if !is_closing && exchanges.connection.is_dismissed(task) {
            is_closing = true;
            serving.as_mut().graceful_shutdown();
        }
        serving.as_mut().poll(task)
    });
    // A failed connection is the other side's affair.
    served.await.ok();
}
