//! The `Administration` service.

use std::sync::Arc;

use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use moid_ledger::{Backup, Ledger, audit_ledger, blocking};
use moid_proto::signing::PublicKey;
use moid_proto::v1;
use moid_registrar::Registrar;
use tonic::{Request, Response, Status};

use super::{Reply, caller, serve};

/// How the world reaches a node.
#[derive(Clone, Debug, Default)]
pub(crate) struct Address {
    /// The HTTP face, without a final slash.
    pub(crate) public_url: String,
    pub(crate) dns_root: String,
    /// The peer port, as `host:port`.
    pub(crate) peer: String,
}

/// The service for a registrar at an address.
pub(crate) struct AdministrationService {
    pub(crate) ledger: Arc<Ledger>,
    pub(crate) registrar: Registrar,
    pub(crate) address: Address,
}

#[tonic::async_trait]
impl v1::administration_server::Administration for AdministrationService {
    type BackupStream = BoxStream<'static, Result<v1::BackupChunk, Status>>;

    async fn get_node(&self, request: Request<v1::GetNodeRequest>) -> Reply<v1::Node> {
        caller(&self.registrar, &request)?;
        let anchor = self.registrar.membership.anchor();
        let state = self.ledger.state();
        Ok(Response::new(v1::Node {
            code: state.node().to_owned(),
            number: state.node_number().unwrap_or(0),
            fingerprint: state.keys().last().map(PublicKey::fingerprint).unwrap_or_default(),
            peer: self.address.peer.clone(),
            public_url: self.address.public_url.clone(),
            dns_root: self.address.dns_root.clone(),
            anchor,
        }))
    }

    async fn add_organisation(&self, request: Request<v1::Organisation>) -> Reply<v1::Organisation> {
        serve(&self.registrar, request, |it, caller, request| it.accounts.add_organisation(caller, request)).await
    }

    async fn list_organisations(
        &self,
        request: Request<v1::ListOrganisationsRequest>,
    ) -> Reply<v1::ListOrganisationsResponse> {
        Ok(Response::new(v1::ListOrganisationsResponse {
            organisations: self.registrar.accounts.organisations(&caller(&self.registrar, &request)?)?,
        }))
    }

    async fn create_token(&self, request: Request<v1::CreateTokenRequest>) -> Reply<v1::CreateTokenResponse> {
        serve(&self.registrar, request, |it, caller, request| it.accounts.create_token(caller, request)).await
    }

    async fn list_tokens(&self, request: Request<v1::ListTokensRequest>) -> Reply<v1::ListTokensResponse> {
        Ok(Response::new(v1::ListTokensResponse {
            tokens: self.registrar.accounts.tokens(&caller(&self.registrar, &request)?)?,
        }))
    }

    async fn revoke_token(&self, request: Request<v1::RevokeTokenRequest>) -> Reply<v1::Token> {
        serve(&self.registrar, request, |it, caller, request| it.accounts.revoke_token(caller, request)).await
    }

    async fn add_grant(&self, request: Request<v1::GrantRequest>) -> Reply<v1::Grant> {
        serve(&self.registrar, request, |it, caller, request| it.accounts.add_grant(caller, request)).await
    }

    async fn revoke_grant(&self, request: Request<v1::GrantRequest>) -> Reply<v1::Grant> {
        serve(&self.registrar, request, |it, caller, request| it.accounts.revoke_grant(caller, request)).await
    }

    async fn list_grants(&self, request: Request<v1::ListGrantsRequest>) -> Reply<v1::ListGrantsResponse> {
        Ok(Response::new(v1::ListGrantsResponse {
            grants: self.registrar.accounts.grants(&caller(&self.registrar, &request)?)?,
        }))
    }

    async fn add_profile(&self, request: Request<v1::AddProfileRequest>) -> Reply<v1::RuleText> {
        serve(&self.registrar, request, |it, caller, request| it.rules.add_profile(caller, request)).await
    }

    async fn add_naming_rule(&self, request: Request<v1::AddNamingRuleRequest>) -> Reply<v1::RuleText> {
        serve(&self.registrar, request, |it, caller, request| it.rules.add_naming_rule(caller, request)).await
    }

    async fn backup(&self, request: Request<v1::BackupRequest>) -> Reply<Self::BackupStream> {
        let backup =
            Backup::new(Arc::clone(&self.ledger), self.registrar.keyring(), &caller(&self.registrar, &request)?)?;
        let chunks = stream::try_unfold(backup, async |mut backup| {
            blocking(move || {
                let bytes = backup.next_chunk()?;
                Ok((!bytes.is_empty()).then_some((v1::BackupChunk { bytes }, backup)))
            })
            .await
        });
        Ok(Response::new(chunks.map_err(Status::from).boxed()))
    }

    async fn audit(&self, request: Request<v1::AuditRequest>) -> Reply<v1::AuditReport> {
        serve(&self.registrar, request.map(drop), |_, caller, ()| audit_ledger(Arc::clone(&self.ledger), caller)).await
    }

    async fn list_rules(&self, request: Request<v1::ListRulesRequest>) -> Reply<v1::ListRulesResponse> {
        caller(&self.registrar, &request)?;
        Ok(Response::new(self.registrar.rules.list()))
    }
}
