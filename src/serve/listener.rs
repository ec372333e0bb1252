//! Accepts connections for gRPC, HTTP or peers, and keeps tokens off unprotected wires.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use http::Request;
use http::header::AUTHORIZATION;
use hyper::body::Incoming;
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto::Builder;
use hyper_util::server::graceful::{GracefulShutdown, Watcher};
use metrics::{Histogram, histogram};
use moid_registrar::Handshake;
use moid_web::Wire;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

use super::faces::Face;
use super::settings::Settings;

const HANDSHAKE: Duration = Duration::from_secs(10);
/// How long requests in progress get to finish when the node stops.
const GRACE: Duration = Duration::from_secs(3);
const STREAMS: u32 = 256;

pub(super) struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    policy: Policy,
}

struct Policy {
    tls: Option<TlsAcceptor>,
    wire: Wire,
    protocol: Builder<TokioExecutor>,
    seconds: Histogram,
}

impl Listener {
    pub(super) async fn bind(
        face: &'static str,
        at: SocketAddr,
        tls: Option<TlsAcceptor>,
        settings: &Settings,
    ) -> Result<Self> {
        let socket = TcpListener::bind(at).await.with_context(|| format!("cannot listen for --{face} on {at}"))?;
        let wire = if tls.is_some() || settings.behind_tls_proxy || face == "peer" {
            Wire::Encrypted
        } else if at.ip().is_loopback() {
            Wire::Loopback
        } else {
            Wire::Clear
        };
        if wire == Wire::Clear {
            tracing::warn!(face, "no TLS on {at}, so tokens are refused there; see --tls-cert and --behind-tls-proxy");
        }
        let mut protocol = Builder::new(TokioExecutor::new());
        protocol.http1().timer(TokioTimer::new()).header_read_timeout(HANDSHAKE).writev(false);
        protocol.http2().timer(TokioTimer::new()).max_concurrent_streams(STREAMS);
        let policy = Policy { tls, wire, protocol, seconds: histogram!("moid_request_seconds", "face" => face) };
        Ok(Self { address: socket.local_addr()?, socket, policy })
    }

    pub(super) fn address(&self) -> SocketAddr {
        self.address
    }

    pub(super) fn wire(&self) -> Wire {
        self.policy.wire
    }

    /// From now on, speaks only TLS.
    pub(super) fn with_tls(mut self, tls: TlsAcceptor) -> Self {
        self.policy.tls = Some(tls);
        self
    }

    /// Serves until the sender of `stopping` is dropped.
    pub(super) async fn serve<F: Face>(self, face: F, mut stopping: watch::Receiver<()>) {
        let (shared, connections) = (Arc::new((face, self.policy)), GracefulShutdown::new());
        loop {
            tokio::select! {
                _ = stopping.changed() => break,
                accepted = self.socket.accept() => match accepted {
                    Ok((stream, from)) => drop(tokio::spawn(secure(Arc::clone(&shared), stream, from, connections.watcher()))),
                    Err(error) => {
                        tracing::warn!(%error, "cannot accept a connection");
                        sleep(Duration::from_millis(100)).await;
                    }
                },
            }
        }
        drop(self.socket);
        timeout(GRACE, connections.shutdown()).await.ok();
    }
}

async fn secure<F: Face>(shared: Arc<(F, Policy)>, stream: TcpStream, from: SocketAddr, watcher: Watcher) {
    stream.set_nodelay(true).ok();
    match &shared.1.tls {
        None => converse(shared, stream, None, watcher).await,
        Some(tls) => {
            if let Ok(Ok(stream)) = timeout(HANDSHAKE, tls.accept(stream)).await {
                let shown = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
                let proved = shown.map(|certificate| (F::handshake(certificate), from));
                converse(shared, stream, proved, watcher).await;
            }
        }
    }
}

async fn converse<F: Face>(
    shared: Arc<(F, Policy)>,
    stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    proved: Option<(Handshake, SocketAddr)>,
    watcher: Watcher,
) {
    let service = service_fn(|mut request: Request<Incoming>| {
        if let Some((handshake, from)) = &proved {
            request.extensions_mut().insert(handshake.clone());
            request.extensions_mut().insert(*from);
        }
        let shared = Arc::clone(&shared);
        async move {
            let ((face, policy), started) = (&*shared, Instant::now());
            let response = if policy.wire != Wire::Clear || !request.headers().contains_key(AUTHORIZATION) {
                face.handle(request).await
            } else {
                F::refuse(Wire::refusal())
            };
            policy.seconds.record(started.elapsed());
            Ok::<_, Infallible>(response)
        }
    });
    // A failed connection is the other side's affair.
    watcher.watch(shared.1.protocol.serve_connection(TokioIo::new(stream), service)).await.ok();
}
