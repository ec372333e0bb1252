//! The `Federation` service.

use moid_proto::v1::{self, ApplyRequest, FederationStatus, NodeEntry, federation_server};
use moid_registrar::Registrar;
use tonic::{Request, Response};

use super::{Reply, caller};
use crate::federation::Federation;

pub(crate) struct FederationService {
    pub(crate) registrar: Registrar,
    pub(crate) federation: Federation,
}

#[tonic::async_trait]
impl federation_server::Federation for FederationService {
    async fn apply(&self, request: Request<ApplyRequest>) -> Reply<NodeEntry> {
        Ok(Response::new(
            self.federation
                .membership
                .send_application(caller(&self.registrar, &request)?, request.into_inner())
                .await?,
        ))
    }

    async fn list_nodes(&self, request: Request<v1::ListNodesRequest>) -> Reply<v1::ListNodesResponse> {
        Ok(Response::new(v1::ListNodesResponse {
            nodes: self.registrar.membership.nodes(&caller(&self.registrar, &request)?),
        }))
    }

    async fn decide(&self, request: Request<v1::DecideRequest>) -> Reply<NodeEntry> {
        Ok(Response::new(
            self.registrar.membership.decide_node(caller(&self.registrar, &request)?, request.into_inner()).await?,
        ))
    }

    async fn change_key(&self, request: Request<v1::ChangeKeyRequest>) -> Reply<v1::ChangeKeyResponse> {
        let key = self.registrar.membership.change_key(caller(&self.registrar, &request)?).await?;
        Ok(Response::new(v1::ChangeKeyResponse { fingerprint: key.fingerprint() }))
    }

    async fn set_trust(&self, request: Request<v1::SetTrustRequest>) -> Reply<NodeEntry> {
        Ok(Response::new(
            self.registrar.membership.set_trust(caller(&self.registrar, &request)?, request.into_inner()).await?,
        ))
    }

    async fn follow(&self, request: Request<v1::FollowRequest>) -> Reply<v1::FollowResponse> {
        let prefix = self.registrar.membership.follow(caller(&self.registrar, &request)?, request.into_inner()).await?;
        Ok(Response::new(v1::FollowResponse { prefix: prefix.to_string() }))
    }

    async fn recover_node(&self, request: Request<v1::RecoverNodeRequest>) -> Reply<v1::RecoverNodeResponse> {
        Ok(Response::new(self.federation.recovery.recover(&caller(&self.registrar, &request)?).await?))
    }

    async fn start_epoch(&self, request: Request<v1::StartEpochRequest>) -> Reply<v1::StartEpochResponse> {
        Ok(Response::new(
            self.federation.recovery.start_epoch(caller(&self.registrar, &request)?, request.into_inner()).await?,
        ))
    }

    async fn get_status(&self, request: Request<v1::GetStatusRequest>) -> Reply<FederationStatus> {
        Ok(Response::new(self.federation.status(&caller(&self.registrar, &request)?)?))
    }
}
