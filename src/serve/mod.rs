//! `moid serve`: opens the data folder, and puts the three faces and the peer port in front of it.

pub(crate) mod config;
mod demo;
mod demo_archive;
mod demo_service;
mod faces;
mod listener;
mod settings;
mod store;
mod telemetry;
mod tls;
mod zone;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
use moid_ledger::Ledger;
use moid_proto::v1::NodeAddress;
use moid_registrar::Address;
use moid_resolver::federation::{self, Federation};
use moid_resolver::{Resolver, dns};
use moid_web::{Site, Web, Wire};
use tokio::runtime::{Builder, Handle};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

use self::listener::{Limits, Listener, Shared};
use self::settings::Settings;

/// Threads that read the store. More would only contend for it.
const STORE_READERS: usize = 16;
/// Lists, searches and batches have a runtime and readers of their own, so that a look-up never queues behind them.
const QUERY_READERS: usize = 8;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Add a few made-up records, and print commands to try on them
    #[arg(long)]
    demo: bool,
    /// A TOML file of settings, whose keys are the flags' names
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Write a new administrator's token to DIR/admin.token, if the last one is lost
    #[arg(long)]
    new_admin_token: bool,
    #[command(flatten)]
    settings: Settings,
}

pub(crate) fn run(arguments: Arguments) -> Result<()> {
    let start = |readers| Builder::new_multi_thread().max_blocking_threads(readers).enable_all().build();
    let (runtime, queries) = (start(STORE_READERS)?, start(QUERY_READERS)?);
    runtime.block_on(serve(arguments, queries.handle().clone()))?;
    drop(queries);
    // This drops the last handle of the registrar, which finishes the queued writes and takes a snapshot.
    drop(runtime);
    tracing::info!("stopped");
    Ok(())
}

async fn serve(Arguments { demo, config, new_admin_token, settings }: Arguments, queries: Handle) -> Result<()> {
    let settings = settings.over(config.as_deref())?;
    let metrics = telemetry::start()?;
    let (certificate, limits) = (config::check(&settings)?, Limits::of(&settings)?);
    let tls = |asks_clients| certificate.as_ref().map(|it| it.acceptor(asks_clients)).transpose();
    let (grpc_tls, http_tls) = (tls(true)?, tls(settings.http_client_certs)?);
    // Asking for the signal is enough to keep it from ending a node that has no certificate.
    let hangup = signal(SignalKind::hangup())?;
    if let Some(certificate) = certificate {
        tokio::spawn(certificate.keep_fresh(hangup));
    }
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);

    if demo {
        demo::claim(settings.data())?;
    }
    let (registrar, ledger) = store::open(&settings, new_admin_token)?;
    let node = ledger.state().node().to_owned();
    let resolver = Resolver::new(Arc::clone(&ledger), settings.cache_bytes());

    let grpc = Listener::bind("grpc", settings.grpc(), limits).await?.with_tls(grpc_tls);
    let http = Listener::bind("http", settings.http(), limits).await?.with_tls(http_tls);
    for at in [&grpc, &http].into_iter().filter(|it| it.wire() == Wire::Clear).map(Listener::address) {
        tracing::warn!("no TLS on {at}, so tokens are refused there; see --tls-cert and --behind-tls-proxy");
    }
    let dns =
        dns::Sockets::bind(settings.dns()).with_context(|| format!("cannot listen for DNS on {}", settings.dns()))?;
    let listening = demo::Listening { grpc: grpc.address(), http: http.address(), dns: dns.address()? };
    let peer = bind_peer(&settings, &ledger, limits.for_peers()).await?;
    let address = Address {
        public_url: settings.public_url(listening.http)?,
        dns_root: settings.dns_root(),
        peer: settings.public_peer(peer.address())?,
    };
    let place = federation::Settings {
        address: NodeAddress {
            peer: address.peer.clone(),
            public_url: address.public_url.clone(),
            dns_address: settings.dns_address().map(|address| address.to_string()).unwrap_or_default(),
        },
        root: settings.root,
        mirrors: settings.data().join("mirrors"),
        limit_loopback: settings.limit_loopback,
    };
    let federation = Federation::start(registrar.clone(), resolver.clone(), ledger, place).await?;
    resolver.start_indexing(settings.data().join("search")).context("cannot start the search indexer")?;
    if listening.http.ip().is_unspecified() && !settings.has_public_url() {
        tracing::warn!("links and DNS answers lead to {}; set --public-url", address.public_url);
    }
    let tour = if demo { Some(demo::seed(&registrar, &node, &settings, &listening).await?) } else { None };
    if !demo && demo::is_in(settings.data()) {
        tracing::warn!("the data folder holds the demo's made-up records; use another --data for real ones");
    }

    let _dns = zone::serve(dns, resolver.clone(), &settings, &address)?;
    let (stop, stopping) = watch::channel(());
    let shared = Shared { stopping, queries };
    if let Some(at) = settings.metrics {
        let listener = Listener::bind("metrics", at, limits.for_metrics()).await?;
        tracing::info!(address = %listener.address(), "serving metrics");
        tokio::spawn(listener.serve(metrics.clone(), shared.clone()));
    }
    let web = Web::new(Site {
        resolver: resolver.clone(),
        registrar: registrar.clone(),
        public_url: address.public_url.clone(),
        federation: federation.clone(),
        wire: http.wire(),
        is_local: http.is_local(),
        metrics: Box::new(move || metrics.render()),
        contact_email: settings.contact_email()?,
    });
    let (peer_address, peer) = (peer.address(), peer.with_tls(Some(Arc::new(federation.server_config()).into())));
    // Peers' streams never end by themselves, and resume anywhere, so the node does not wait for them when it stops.
    tokio::spawn(peer.serve(faces::Peers::new(resolver.clone(), federation.clone()), shared.clone()));
    let grpc =
        tokio::spawn(grpc.serve(faces::Grpc::new(resolver, registrar, federation, address).await?, shared.clone()));
    let http = tokio::spawn(http.serve(web, shared));
    tracing::info!(node, grpc = %listening.grpc, http = %listening.http, dns = %listening.dns, peer = %peer_address, "ready");
    if let Some(tour) = tour {
        crate::output::line(tour)?;
    }

    tokio::select! {
        _ = terminate.recv() => {}
        _ = interrupt.recv() => {}
    }
    tracing::info!("stopping");
    drop(stop);
    tokio::try_join!(grpc, http)?;
    Ok(())
}

/// A node that is alone has no use for the peer port, so several can share a machine without each naming one.
async fn bind_peer(settings: &Settings, ledger: &Ledger, limits: Limits) -> Result<Listener> {
    let is_alone = !settings.root && ledger.state().is_alone();
    match Listener::bind("peer", settings.peer(), limits).await {
        Err(error) if is_alone && !settings.has_peer() => {
            tracing::warn!("{error:#}; using a free port");
            Listener::bind("peer", (settings.peer().ip(), 0).into(), limits).await
        }
        bound => bound,
    }
}
