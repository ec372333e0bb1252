//! What a load balancer is told. The faults of a disk and of a database are tried in `outside`.

use prost::Message;
use prost_types::FileDescriptorSet;
use tonic::transport::Endpoint;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::harness::{NOBODY, Node, eventually};
use crate::safekeeping::restored;

impl Node {
    /// Waits until both faces say that the process takes writes.
    #[track_caller]
    pub(crate) fn eventually_ready(&self) {
        eventually("the process is ready", || self.get(NOBODY, "/readyz").status == 200);
        self.eventually_writing_services_are(ServingStatus::Serving);
    }

    /// Waits until both faces say that the process only reads.
    #[track_caller]
    pub(crate) fn eventually_unready(&self, reason: &str) {
        eventually(reason, || {
            let answer = self.get(NOBODY, "/readyz");
            answer.status == 503 && answer.body.contains(reason)
        });
        self.eventually_writing_services_are(ServingStatus::NotServing);
        assert_eq!(["/readyz?for=reads", "/healthz"].map(|path| self.get(NOBODY, path).status), [200, 200]);
        eventually("the gauge agrees", || self.get(NOBODY, "/metrics").metric("moid_store_writable") == 0.0);
    }

    #[track_caller]
    fn eventually_writing_services_are(&self, status: ServingStatus) {
        let services = ["Registrar", "Administration", "Archive", "Services", "Federation"];
        for service in services.map(|it| format!("moid.v1.{it}")).into_iter().chain([String::new()]) {
            eventually("gRPC health follows", || self.health(&service) == status);
        }
        assert_eq!(self.health("moid.v1.Resolver"), ServingStatus::Serving);
    }

    fn health(&self, service: &str) -> ServingStatus {
        tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
            let channel = Endpoint::from_shared(format!("http://{}", self.grpc)).unwrap().connect().await.unwrap();
            let answer = HealthClient::new(channel).check(HealthCheckRequest { service: service.into() }).await;
            answer.unwrap_or_else(|error| panic!("{service}: {error}")).into_inner().status()
        })
    }
}

#[test]
fn every_service_has_a_health() {
    let node = Node::start();
    let files = FileDescriptorSet::decode(moid_proto::v1::DESCRIPTOR).unwrap().file;
    let services: Vec<_> = files.iter().filter(|it| it.package() == "moid.v1").flat_map(|it| &it.service).collect();
    assert!(services.len() > 10);
    for service in services {
        assert_eq!(node.health(&format!("moid.v1.{}", service.name())), ServingStatus::Serving);
    }
}

#[test]
fn a_held_node_is_ready_only_for_reads() {
    let mut original = Node::start();
    original.eventually_ready();
    assert_eq!(["writes", "lunch"].map(|it| original.get(NOBODY, &format!("/readyz?for={it}")).status), [200, 400]);
    let backup = original.backup();
    original.stop();

    let held = restored(&backup, &[]);
    held.eventually_unready("takes no writes");
    held.admin(&["node", "epoch"]);
    held.eventually_ready();
}
