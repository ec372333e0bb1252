//! The wiring: opens the data folder, and puts the three faces and the peer port in front of it.

use std::net::SocketAddr;
use std::sync::Arc;

use moid_ledger::{Ledger, MIRRORS, RestrictedLedger, Usage, UsageUpkeep};
use moid_proto::v1::NodeAddress;
use moid_proto::{Notice, notice};
use moid_registrar::{Registrar, SignIn};
use moid_resolver::{Erasures, Resolver, dns};
use moid_web::{Site, Web, Wire};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::watch;
use tokio::task::JoinHandle;

use crate::check::checked_certificate;
use crate::federation::{self, Federation};
use crate::grpc::Address;
use crate::listener::{Limits, Listener, ServeOptions};
use crate::runtimes::Runtimes;
use crate::settings::Settings;
use crate::telemetry::{self, Metrics};
use crate::{handlers, store, zone};

/// A node whose store is open and whose ports are bound. It answers nobody yet.
pub struct Node {
    settings: Settings,
    limits: Limits,
    metrics: Metrics,
    ledger: RestrictedLedger,
    usage: Arc<Usage>,
    registrar: Registrar,
    resolver: Resolver,
    federation: Federation,
    address: Address,
    listening: Listening,
    grpc: Listener,
    http: Listener,
    peer: Listener,
    dns: dns::Sockets,
    stop_signals: [Signal; 2],
}

/// Where the faces really listen.
#[derive(Clone, Copy)]
pub struct Listening {
    pub grpc: SocketAddr,
    pub http: SocketAddr,
    pub dns: SocketAddr,
}

/// A node that answers.
pub struct Running {
    stop_signals: [Signal; 2],
    /// Listeners serve until it is dropped.
    stop: watch::Sender<()>,
    grpc: JoinHandle<()>,
    http: JoinHandle<()>,
    _dns: dns::Server,
    /// Last, so that it writes its counts when every face has stopped.
    _usage: UsageUpkeep,
}

impl Node {
    /// Also starts the process's logs and metrics, so a process opens one node.
    pub async fn open(settings: &Settings, new_admin_token: bool) -> Result<Self, Notice> {
        let metrics = telemetry::start();
        let (certificate, limits) = (checked_certificate(settings)?, Limits::of(settings)?);
        let tls = |asks_clients| certificate.as_ref().map(|it| it.acceptor(asks_clients));
        let (grpc_tls, http_tls) = (tls(true), tls(settings.http_client_certs));
        // Asking for the signal is enough to keep it from ending a node that has no certificate.
        let hangup = signal(SignalKind::hangup())?;
        if let Some(certificate) = certificate {
            tokio::spawn(certificate.keep_fresh(hangup));
        }
        let (terminate, interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);

        let (registrar, ledger) = store::open(settings, new_admin_token)?;
        moid_ledger::measure_last_backup(&ledger, registrar.keyring());
        let resolver = Resolver::new(Arc::clone(&ledger), settings.cache_bytes());
        let usage =
            Usage::open(settings.data(), Arc::clone(&ledger), !settings.no_usage).map(Arc::new).map_err(|cause| {
                notice!(CANNOT_OPEN_DATA_FOLDER, folder = settings.data().join("usage"), message = Notice::from(cause))
            })?;
        resolver.keep_usage(Arc::clone(&usage));

        let grpc = Listener::bind("grpc", settings.grpc(), limits).await?.with_tls(grpc_tls);
        let http = Listener::bind("http", settings.http(), limits).await?.with_tls(http_tls);
        for at in [&grpc, &http].into_iter().filter(|it| it.wire() == Wire::Clear).map(Listener::address) {
            tracing::warn!("no TLS on {at}, so tokens are refused there; see --tls-cert and --behind-tls-proxy");
        }
        let dns = dns::Sockets::bind(settings.dns())
            .map_err(|cause| notice!(CANNOT_LISTEN, setting = "dns", address = settings.dns(), cause))?;
        let listening = Listening { grpc: grpc.address(), http: http.address(), dns: dns.address()? };
        let peer = bind_peer(settings, &ledger, limits.for_peers()).await?;
        let address = Address {
            public_url: settings.public_url(listening.http)?,
            dns_root: settings.dns_root(),
            peer: settings.public_peer(peer.address())?,
        };
        let name_service = zone::name_service(settings, &ledger.state())?;
        let place = federation::Settings {
            address: NodeAddress {
                peer: address.peer.clone(),
                public_url: address.public_url.clone(),
                dns_address: settings.dns_address().map(|address| address.to_string()).unwrap_or_default(),
            },
            name_service,
            root: settings.root,
            mirrors: settings.data().join(MIRRORS),
            limit_loopback: settings.limit_loopback,
        };
        let federation =
            Federation::start(registrar.clone(), resolver.clone(), Arc::clone(&ledger), Arc::clone(&usage), place)
                .await
                .map_err(|refusal| refusal.notice)?;
        resolver
            .search()
            .start_indexing(settings.data().join("search"))
            .map_err(|cause| notice!(INDEXER_NOT_STARTED, cause))?;
        if let Some(links) = settings.links(&address.public_url)? {
            let folder = settings.data().join("links");
            resolver.links().start(&folder, links).map_err(|cause| notice!(LINK_CHECKER_NOT_STARTED, folder, cause))?;
        }
        if listening.http.ip().is_unspecified() && !settings.has_public_url() {
            tracing::warn!("links and DNS answers lead to {}; set --public-url", address.public_url);
        }
        let (settings, stop_signals) = (settings.clone(), [terminate, interrupt]);
        Ok(Self {
            settings,
            limits,
            metrics,
            ledger: RestrictedLedger::new(ledger, Arc::clone(&usage)),
            usage,
            registrar,
            resolver,
            federation,
            address,
            listening,
            grpc,
            http,
            peer,
            dns,
            stop_signals,
        })
    }

    pub fn code(&self) -> &str {
        self.resolver.node()
    }

    pub fn registrar(&self) -> &Registrar {
        &self.registrar
    }

    /// The link that makes the first administrator's account, if this start has founded the node.
    pub fn first_administrator_link(&self) -> Result<Option<String>, Notice> {
        let link =
            self.registrar.is_new.then(|| self.registrar.people.first_administrator_link(&self.address.public_url));
        link.transpose().map_err(|refusal| refusal.notice)
    }

    pub fn listening(&self) -> Listening {
        self.listening
    }

    pub async fn serve(self, runtimes: &Runtimes) -> Result<Running, Notice> {
        let Self { settings, metrics, registrar, resolver, federation, address, listening, .. } = self;
        let node = resolver.node().to_owned();
        let usage = UsageUpkeep::start(&self.usage)?;
        tokio::spawn(Erasures::new(&resolver).keep_up(settings.data().join("links")));
        let dns = zone::serve(self.dns, resolver.clone(), &settings, &address)?;
        let (stop, stopping) = watch::channel(());
        let options = ServeOptions { stopping, queries: runtimes.queries() };
        if let Some(at) = settings.metrics {
            let listener = Listener::bind("metrics", at, self.limits.for_metrics()).await?;
            tracing::info!(address = %listener.address(), "serving metrics");
            tokio::spawn(listener.serve(metrics.clone(), options.clone()));
        }
        let reporting = federation.clone();
        let web = Web::new(Site {
            resolver: resolver.clone(),
            registrar: registrar.clone(),
            sign_in: SignIn::new(&registrar.people, settings.session_policy()),
            public_url: address.public_url.clone(),
            federation_status: Box::new(move |caller| reporting.status(caller)),
            wire: self.http.wire(),
            is_local: self.http.is_local(),
            metrics: Box::new(move || metrics.render()),
            contact_email: settings.contact_email()?,
            cors_origins: settings.cors_origins()?,
            centre_id: settings.centre_id()?,
        });
        let peer = self.peer.with_tls(Some(Arc::new(federation.server_config()).into()));
        let peer_address = peer.address();
        // Peers' streams never end by themselves, and resume anywhere, so the node does not wait for them when it stops.
        tokio::spawn(peer.serve(
            handlers::Peers::new(self.ledger.clone(), resolver.clone(), &registrar, federation.clone()),
            options.clone(),
        ));
        let services = handlers::Grpc::new(self.ledger, resolver, registrar, federation, address).await;
        let grpc = tokio::spawn(self.grpc.serve(services, options.clone()));
        let http = tokio::spawn(self.http.serve(web, options));
        tracing::info!(node, grpc = %listening.grpc, http = %listening.http, dns = %listening.dns, peer = %peer_address, "ready");
        Ok(Running { stop_signals: self.stop_signals, stop, grpc, http, _dns: dns, _usage: usage })
    }
}

impl Running {
    /// Serves until the process is told to end, and then lets the requests in progress finish.
    pub async fn wait_for_signal(self) -> Result<(), Notice> {
        let [mut terminate, mut interrupt] = self.stop_signals;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        tracing::info!("stopping");
        drop(self.stop);
        tokio::try_join!(self.grpc, self.http).map_err(|_| notice!(LISTENER_FAILED))?;
        Ok(())
    }
}

/// A node that is alone has no use for the peer port, so several can share a machine without each naming one.
async fn bind_peer(settings: &Settings, ledger: &Ledger, limits: Limits) -> Result<Listener, Notice> {
    let is_alone = !settings.root && ledger.state().is_alone();
    match Listener::bind("peer", settings.peer(), limits).await {
        Err(error) if is_alone && !settings.has_peer() => {
            tracing::warn!("{error}; using a free port");
            Listener::bind("peer", (settings.peer().ip(), 0).into(), limits).await
        }
        bound => bound,
    }
}
