//! The `Proofs` service. The peer port has it too, for the callers of other nodes.

use moid_ledger::RestrictedLedger;
use moid_proto::v1::{self, proofs_server};
use moid_resolver::{Proofs, Resolver};
use tonic::Request;

use super::call::{Reply, answer};

pub(crate) struct ProofsService {
    pub(crate) ledger: RestrictedLedger,
    pub(crate) resolver: Resolver,
}

#[tonic::async_trait]
impl proofs_server::Proofs for ProofsService {
    async fn prove(&self, request: Request<v1::ProveRequest>) -> Reply<v1::ProofFile> {
        answer(&self.ledger, request, async |caller, request| {
            let der = Proofs::new(&self.resolver).of_record(&caller, request.moid.parse()?, request.version).await?;
            Ok(v1::ProofFile { der })
        })
        .await
    }

    async fn prove_service(&self, request: Request<v1::ProveServiceRequest>) -> Reply<v1::ProofFile> {
        answer(&self.ledger, request, async |caller, request| {
            Ok(v1::ProofFile { der: Proofs::new(&self.resolver).of_service(&caller, request.moid.parse()?).await? })
        })
        .await
    }

    async fn get_checkpoint(&self, request: Request<v1::GetCheckpointRequest>) -> Reply<v1::SignedCheckpoint> {
        answer(&self.ledger, request, async |caller, request| {
            Proofs::new(&self.resolver).checkpoint(&caller, &request.node).await
        })
        .await
    }

    async fn get_consistency(&self, request: Request<v1::GetConsistencyRequest>) -> Reply<v1::Consistency> {
        answer(&self.ledger, request, async |caller, request| {
            Proofs::new(&self.resolver).consistency(&caller, request).await
        })
        .await
    }
}
