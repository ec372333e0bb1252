//! The `Federation` service.

use moid_ledger::RestrictedLedger;
use moid_proto::v1::{self, ApplyRequest, FederationStatus, NodeEntry, federation_server};
use moid_registrar::Registrar;
use tonic::Request;

use super::call::{Reply, answer};
use crate::federation::Federation;

pub(crate) struct FederationService {
    pub(crate) ledger: RestrictedLedger,
    pub(crate) registrar: Registrar,
    pub(crate) federation: Federation,
}

#[tonic::async_trait]
impl federation_server::Federation for FederationService {
    async fn apply(&self, request: Request<ApplyRequest>) -> Reply<NodeEntry> {
        answer(&self.ledger, request, |caller, request| self.federation.membership.send_application(caller, request))
            .await
    }

    async fn list_nodes(&self, request: Request<v1::ListNodesRequest>) -> Reply<v1::ListNodesResponse> {
        answer(&self.ledger, request, async |caller, _| {
            Ok(v1::ListNodesResponse { nodes: self.registrar.membership.nodes(&caller) })
        })
        .await
    }

    async fn decide(&self, request: Request<v1::DecideRequest>) -> Reply<NodeEntry> {
        answer(&self.ledger, request, |caller, request| self.registrar.membership.decide_node(caller, request)).await
    }

    async fn change_key(&self, request: Request<v1::ChangeKeyRequest>) -> Reply<v1::ChangeKeyResponse> {
        answer(&self.ledger, request, async |caller, request| {
            let key = self.registrar.membership.change_key(caller, request.leaked).await?;
            Ok(v1::ChangeKeyResponse { fingerprint: key.fingerprint() })
        })
        .await
    }

    async fn set_trust(&self, request: Request<v1::SetTrustRequest>) -> Reply<NodeEntry> {
        answer(&self.ledger, request, |caller, request| self.registrar.membership.set_trust(caller, request)).await
    }

    async fn follow(&self, request: Request<v1::FollowRequest>) -> Reply<v1::FollowResponse> {
        answer(&self.ledger, request, async |caller, request| {
            let prefix = self.registrar.membership.follow(caller, request).await?;
            Ok(v1::FollowResponse { prefix: prefix.to_string() })
        })
        .await
    }

    async fn recover_node(&self, request: Request<v1::RecoverNodeRequest>) -> Reply<v1::RecoverNodeResponse> {
        answer(&self.ledger, request, async |caller, _| self.federation.recovery.recover(&caller).await).await
    }

    async fn start_epoch(&self, request: Request<v1::StartEpochRequest>) -> Reply<v1::StartEpochResponse> {
        answer(&self.ledger, request, |caller, request| self.federation.recovery.start_epoch(caller, request)).await
    }

    async fn get_status(&self, request: Request<v1::GetStatusRequest>) -> Reply<FederationStatus> {
        answer(&self.ledger, request, async |caller, _| self.federation.status(&caller)).await
    }
}
