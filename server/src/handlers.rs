//! The gRPC and HTTP faces and the peer port, in the one shape that a listener serves.

use std::time::Duration;

use http::{HeaderMap, Request, Response};
use hyper::body::{Body, Incoming};
use moid_ledger::{Credential, Handshake, RestrictedLedger};
use moid_proto::encoded::resolver_server::{ResolverServer, SERVICE_NAME};
use moid_proto::limits::REQUEST_BYTES;
use moid_proto::peer::peer_server::PeerServer;
use moid_proto::v1::administration_server::{self, AdministrationServer};
use moid_proto::v1::archive_server::{self, ArchiveServer};
use moid_proto::v1::batches_server::{self, BatchesServer};
use moid_proto::v1::deliveries_server::{self, DeliveriesServer};
use moid_proto::v1::erasures_server::{self, ErasuresServer};
use moid_proto::v1::federation_server::{self, FederationServer};
use moid_proto::v1::link_checker_server::{self, LinkCheckerServer};
use moid_proto::v1::people_server::{self, PeopleServer};
use moid_proto::v1::proofs_server::{self, ProofsServer};
use moid_proto::v1::registrar_server::{self, RegistrarServer};
use moid_proto::v1::reports_server::{self, ReportsServer};
use moid_proto::v1::reviews_server::{self, ReviewsServer};
use moid_proto::v1::services_server::{self, ServicesServer};
use moid_proto::{Kind, Refusal, notice};
use moid_registrar::Registrar;
use moid_resolver::Resolver;
use moid_web::{Purpose, Web};
use tonic::service::Routes;
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;
use tower::ServiceExt;

use crate::federation::Federation;
use crate::grpc::{
    self, Address, AdministrationService, ArchiveService, BatchesService, Deadline, DeliveriesService, ErasuresService,
    FederationService, LinkCheckerService, PeopleService, ProofsService, RegistrarService, ReportsService,
    ResolverService, ReviewsService, ServicesService,
};
use crate::listener::{Handler, Lane, Preferences, RequestBody};
use crate::telemetry::Metrics;

/// The services whose health is that of `/readyz`. The empty name stands for the whole server.
const WRITING_SERVICES: [&str; 10] = [
    "",
    registrar_server::SERVICE_NAME,
    batches_server::SERVICE_NAME,
    administration_server::SERVICE_NAME,
    people_server::SERVICE_NAME,
    archive_server::SERVICE_NAME,
    services_server::SERVICE_NAME,
    federation_server::SERVICE_NAME,
    reviews_server::SERVICE_NAME,
    erasures_server::SERVICE_NAME,
];
/// Those that are healthy as long as the process resolves.
const READING_SERVICES: [&str; 5] = [
    SERVICE_NAME,
    deliveries_server::SERVICE_NAME,
    proofs_server::SERVICE_NAME,
    reports_server::SERVICE_NAME,
    link_checker_server::SERVICE_NAME,
];
const DESCRIPTORS_ARE_VALID: &str = "the build made the descriptors";
const HEALTH_EVERY: Duration = Duration::from_millis(250);

/// A service's server, which takes requests up to our limit in place of gRPC's 4 MiB.
macro_rules! server {
    ($server:ident, $service:expr) => {
        $server::new($service).max_decoding_message_size(REQUEST_BYTES)
    };
}

/// What other nodes may call.
pub(crate) struct Peers {
    routes: Routes,
    resolver: Resolver,
}

pub(crate) struct Grpc {
    resolver: ResolverServer<ResolverService>,
    others: Routes,
}

impl Grpc {
    pub(crate) async fn new(
        ledger: RestrictedLedger,
        resolver: Resolver,
        registrar: Registrar,
        federation: Federation,
        address: Address,
    ) -> Self {
        let (reporter, health) = tonic_health::server::health_reporter();
        for service in READING_SERVICES {
            reporter.set_service_status(service, ServingStatus::Serving).await;
        }
        let reported = report_health(&reporter, &registrar, None).await;
        tokio::spawn(follow_health(reporter, registrar.clone(), reported));
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(moid_proto::v1::DESCRIPTOR)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let registration = RegistrarService { ledger: ledger.clone(), registrar: registrar.clone() };
        let archive =
            ArchiveService { ledger: ledger.clone(), resolver: resolver.clone(), registrar: registrar.clone() };
        let batches =
            BatchesService { ledger: ledger.clone(), resolver: resolver.clone(), batches: registrar.batches.clone() };
        let services =
            ServicesService { ledger: ledger.clone(), resolver: resolver.clone(), registrar: registrar.clone() };
        let proofs = ProofsService { ledger: ledger.clone(), resolver: resolver.clone() };
        let reviews = ReviewsService { ledger: ledger.clone(), reviews: registrar.reviews.clone() };
        let links = LinkCheckerService { ledger: ledger.clone(), resolver: resolver.clone() };
        let reports = ReportsService { ledger: ledger.clone(), resolver: resolver.clone() };
        let erasures = ErasuresService {
            ledger: ledger.clone(),
            resolver: resolver.clone(),
            erasures: registrar.erasures.clone(),
        };
        let public_url = address.public_url.clone();
        let people = PeopleService { ledger: ledger.clone(), people: registrar.people.clone(), public_url };
        let administration = AdministrationService {
            ledger: ledger.clone(),
            registrar: registrar.clone(),
            federation: federation.clone(),
            address,
        };
        let others = Routes::new(server!(RegistrarServer, registration))
            .add_service(server!(ArchiveServer, archive))
            .add_service(server!(BatchesServer, batches))
            .add_service(server!(ServicesServer, services))
            .add_service(deliveries(&ledger, &resolver, &registrar))
            .add_service(server!(ProofsServer, proofs))
            .add_service(server!(ReviewsServer, reviews))
            .add_service(server!(LinkCheckerServer, links))
            .add_service(server!(ReportsServer, reports))
            .add_service(server!(ErasuresServer, erasures))
            .add_service(server!(PeopleServer, people))
            .add_service(server!(AdministrationServer, administration))
            .add_service(server!(FederationServer, FederationService { ledger: ledger.clone(), registrar, federation }))
            .add_service(health)
            .add_service(reflection().build_v1().expect(DESCRIPTORS_ARE_VALID))
            .add_service(reflection().build_v1alpha().expect(DESCRIPTORS_ARE_VALID));
        Self { resolver: server!(ResolverServer, ResolverService::new(ledger, resolver)), others: others.prepare() }
    }

    async fn call(&self, request: Request<RequestBody>) -> Response<tonic::body::Body> {
        // Resolutions are most of the traffic, so they skip the router.
        let Ok(response) = if request.uri().path().starts_with("/moid.v1.Resolver/") {
            self.resolver.clone().oneshot(request).await
        } else {
            Box::pin(self.others.clone().oneshot(request)).await
        };
        response
    }
}

fn deliveries(
    ledger: &RestrictedLedger,
    resolver: &Resolver,
    registrar: &Registrar,
) -> DeliveriesServer<DeliveriesService> {
    let services = registrar.services.clone();
    server!(DeliveriesServer, DeliveriesService { ledger: ledger.clone(), resolver: resolver.clone(), services })
}

async fn follow_health(reporter: HealthReporter, registrar: Registrar, mut reported: ServingStatus) {
    loop {
        tokio::time::sleep(HEALTH_EVERY).await;
        reported = report_health(&reporter, &registrar, Some(reported)).await;
    }
}

/// Watchers hear of every report, so a status is reported only if it is not the last one.
async fn report_health(reporter: &HealthReporter, registrar: &Registrar, last: Option<ServingStatus>) -> ServingStatus {
    let status = if registrar.check_writable().is_ok() { ServingStatus::Serving } else { ServingStatus::NotServing };
    if last != Some(status) {
        for service in WRITING_SERVICES {
            reporter.set_service_status(service, status).await;
        }
    }
    status
}

fn grpc_lane(path: &str) -> Lane {
    match path {
        "/moid.v1.Resolver/Resolve" | "/moid.v1.Deliveries/Check" => Lane::Lookup,
        "/moid.v1.Deliveries/List" | "/moid.v1.Deliveries/GetReceipt" => Lane::Query,
        "/moid.v1.Reviews/List" | "/moid.v1.Services/GetTimeline" => Lane::Query,
        "/moid.v1.Erasures/List" => Lane::Query,
        "/moid.v1.Archive/Inventory" => Lane::Session,
        "/moid.v1.Reports/GetUsage" | "/moid.v1.Reports/GetReport" => Lane::Query,
        "/grpc.health.v1.Health/Check" => Lane::Probe,
        path if path.starts_with("/moid.v1.Proofs/") => Lane::Query,
        path if path.starts_with("/moid.v1.LinkChecker/") => Lane::Query,
        path if path.starts_with("/moid.v1.Resolver/") || path.starts_with("/grpc.") => Lane::Query,
        _ => Lane::Write,
    }
}

/// Some calls that only read share the lane of the writes.
fn may_write(path: &str) -> bool {
    let method = path.rsplit('/').next().unwrap_or_default();
    grpc_lane(path) == Lane::Write && !["List", "Get", "Audit", "Backup"].iter().any(|verb| method.starts_with(verb))
}

impl Handler for Grpc {
    type Body = tonic::body::Body;

    const IS_GRPC: bool = true;

    fn lane(&self, request: &Request<Incoming>) -> Lane {
        grpc_lane(request.uri().path())
    }

    async fn handle(&self, request: Request<RequestBody>) -> Response<Self::Body> {
        let Some(deadline) = Deadline::of(request.headers()) else { return self.call(request).await };
        Box::pin(deadline.keep(may_write(request.uri().path()), self.call(request))).await
    }

    fn refuse(&self, refusal: Refusal, preferences: &Preferences) -> Response<Self::Body> {
        refusal.to_status(preferences.audience()).into_http()
    }

    fn reword(head: &mut HeaderMap, preferences: &Preferences) {
        if grpc::lacks_code(head) {
            grpc::give_code(head, preferences.audience());
        }
    }
}

impl Peers {
    pub(crate) fn new(
        ledger: RestrictedLedger,
        resolver: Resolver,
        registrar: &Registrar,
        federation: Federation,
    ) -> Self {
        let routes = Routes::new(server!(PeerServer, federation.peer_service()))
            .add_service(deliveries(&ledger, &resolver, registrar))
            .add_service(server!(ProofsServer, ProofsService { ledger: ledger.clone(), resolver: resolver.clone() }))
            .add_service(server!(ResolverServer, ResolverService::new(ledger, resolver.clone())))
            .prepare();
        Self { routes, resolver }
    }
}

impl Handler for Peers {
    type Body = tonic::body::Body;

    const IS_GRPC: bool = true;

    fn lane(&self, request: &Request<Incoming>) -> Lane {
        match request.uri().path().strip_prefix("/moid.peer.v1.Peer/") {
            Some("Knows" | "GetAnchor" | "ResolveInMirror") => Lane::Lookup,
            Some("Sync" | "Delegations" | "Totals" | "Cosign" | "Erased" | "ListInMirror" | "FindInMirror") => {
                Lane::Query
            }
            _ => grpc_lane(request.uri().path()),
        }
    }

    /// A node of the federation calls for all its own callers, and has limited each of them.
    fn spares(&self, request: &Request<Incoming>) -> bool {
        let credential = Credential::of_http(request.headers(), request.extensions());
        self.resolver.authenticate(&credential).is_ok_and(|caller| caller.is_forwarded())
    }

    async fn handle(&self, request: Request<RequestBody>) -> Response<Self::Body> {
        let Ok(response) = self.routes.clone().oneshot(request).await;
        response
    }

    fn refuse(&self, refusal: Refusal, preferences: &Preferences) -> Response<Self::Body> {
        refusal.to_status(preferences.audience()).into_http()
    }

    fn reword(head: &mut HeaderMap, preferences: &Preferences) {
        if grpc::lacks_code(head) {
            grpc::give_code(head, preferences.audience());
        }
    }

    fn handshake(key: &[u8]) -> Handshake {
        Handshake::Peer(key.into())
    }
}

impl Handler for Web {
    type Body = moid_web::Body;

    const IS_GRPC: bool = false;

    fn lane(&self, request: &Request<Incoming>) -> Lane {
        match self.purpose(request) {
            Purpose::Lookup => Lane::Lookup,
            Purpose::Query => Lane::Query,
            Purpose::Write => Lane::Write,
            Purpose::Probe => Lane::Probe,
        }
    }

    fn handle(&self, request: Request<RequestBody>) -> impl Future<Output = Response<Self::Body>> + Send {
        self.handle(request.map(|body| if body.is_end_stream() { Self::Body::empty() } else { Self::Body::new(body) }))
    }

    fn refuse(&self, refusal: Refusal, preferences: &Preferences) -> Response<Self::Body> {
        self.refusal_response(&preferences.headers(), refusal)
    }
}

/// The listener of `--metrics`.
impl Handler for Metrics {
    type Body = moid_web::Body;

    const IS_GRPC: bool = false;

    fn lane(&self, _: &Request<Incoming>) -> Lane {
        Lane::Probe
    }

    async fn handle(&self, request: Request<RequestBody>) -> Response<Self::Body> {
        match request.uri().path() {
            "/metrics" => Web::metrics(self.render()),
            _ => Web::refuse(Kind::NotFound.because(notice!(METRICS_ONLY))),
        }
    }

    fn refuse(&self, refusal: Refusal, _: &Preferences) -> Response<Self::Body> {
        Web::refuse(refusal)
    }
}
