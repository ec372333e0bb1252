//! The `Federation` service.

use moid_ledger::{Caller, Credential, now_ms};
use moid_proto::Refusal;
use moid_proto::v1::{self, ApplyRequest, FederationStatus, NodeEntry, federation_server};
use tonic::{Request, Response, Status};

use super::Federation;
use super::membership::AtRoot;

type Reply<T> = Result<Response<T>, Status>;

impl Federation {
    /// This node's status, and each mirror's. For administrators.
    pub fn status(&self, caller: &Caller) -> Result<FederationStatus, Refusal> {
        caller.administers()?;
        let mirrors = self.0.peers.followed.read().iter().map(|(node, followed)| followed.status(node)).collect();
        let AtRoot { rejection, problem } = self.0.at_root.lock().clone();
        let state = self.ledger().state();
        let status = match state.delegation().filter(|own| own.root != own.node) {
            Some(own) => own.status_at(now_ms()),
            None if state.is_root() => "root",
            None if state.is_alone() => "alone",
            None if rejection.is_empty() => "pending",
            None => "rejected",
        };
        let problem = if problem.is_empty() { rejection } else { problem };
        let problem = state.check_unheld().err().map_or(problem, |held| held.to_string());
        Ok(FederationStatus {
            notice: None,
            status: status.to_owned(),
            problem,
            position: state.position(),
            epoch: state.epoch(),
            mirrors,
        })
    }

    fn caller<T>(&self, request: &Request<T>) -> Result<Caller, Refusal> {
        self.0.registrar.authenticate(&Credential::of_grpc(request))
    }
}

#[tonic::async_trait]
impl federation_server::Federation for Federation {
    async fn apply(&self, request: Request<ApplyRequest>) -> Reply<NodeEntry> {
        Ok(Response::new(self.send_application(self.caller(&request)?, request.into_inner()).await?))
    }

    async fn list_nodes(&self, request: Request<v1::ListNodesRequest>) -> Reply<v1::ListNodesResponse> {
        Ok(Response::new(v1::ListNodesResponse { nodes: self.0.registrar.membership.nodes(&self.caller(&request)?) }))
    }

    async fn decide(&self, request: Request<v1::DecideRequest>) -> Reply<NodeEntry> {
        Ok(Response::new(self.0.registrar.membership.decide_node(self.caller(&request)?, request.into_inner()).await?))
    }

    async fn change_key(&self, request: Request<v1::ChangeKeyRequest>) -> Reply<v1::ChangeKeyResponse> {
        let key = self.0.registrar.membership.change_key(self.caller(&request)?).await?;
        Ok(Response::new(v1::ChangeKeyResponse { fingerprint: key.fingerprint() }))
    }

    async fn set_trust(&self, request: Request<v1::SetTrustRequest>) -> Reply<NodeEntry> {
        Ok(Response::new(self.0.registrar.membership.set_trust(self.caller(&request)?, request.into_inner()).await?))
    }

    async fn follow(&self, request: Request<v1::FollowRequest>) -> Reply<v1::FollowResponse> {
        let prefix = self.0.registrar.membership.follow(self.caller(&request)?, request.into_inner()).await?;
        Ok(Response::new(v1::FollowResponse { prefix: prefix.to_string() }))
    }

    async fn recover_node(&self, request: Request<v1::RecoverNodeRequest>) -> Reply<v1::RecoverNodeResponse> {
        Ok(Response::new(self.recover(&self.caller(&request)?).await?))
    }

    async fn start_epoch(&self, request: Request<v1::StartEpochRequest>) -> Reply<v1::StartEpochResponse> {
        Ok(Response::new(self.start_epoch(self.caller(&request)?, request.into_inner()).await?))
    }

    async fn get_status(&self, request: Request<v1::GetStatusRequest>) -> Reply<FederationStatus> {
        Ok(Response::new(self.status(&self.caller(&request)?)?))
    }
}
