//! The `Administration` service.

use futures_util::stream;
use moid_ledger::{RestrictedLedger, blocking};
use moid_proto::{Refusal, v1};
use moid_registrar::Registrar;
use tonic::Request;

use super::call::{Messages, Reply, answer, answer_with_stream};
use crate::federation::Federation;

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
    pub(crate) ledger: RestrictedLedger,
    pub(crate) registrar: Registrar,
    pub(crate) federation: Federation,
    pub(crate) address: Address,
}

#[tonic::async_trait]
impl v1::administration_server::Administration for AdministrationService {
    type BackupStream = Messages<v1::BackupChunk>;

    async fn get_node(&self, request: Request<v1::GetNodeRequest>) -> Reply<v1::Node> {
        answer(&self.ledger, request, async |_, _| {
            let anchor = self.registrar.membership.anchor();
            Ok(v1::Node {
                peer: self.address.peer.clone(),
                public_url: self.address.public_url.clone(),
                dns_root: self.address.dns_root.clone(),
                anchor,
                ..self.ledger.node()
            })
        })
        .await
    }

    async fn add_organisation(&self, request: Request<v1::Organisation>) -> Reply<v1::Organisation> {
        answer(&self.ledger, request, |caller, request| self.registrar.accounts.add_organisation(caller, request)).await
    }

    async fn list_organisations(
        &self,
        request: Request<v1::ListOrganisationsRequest>,
    ) -> Reply<v1::ListOrganisationsResponse> {
        answer(&self.ledger, request, async |caller, request| {
            if request.owners {
                return Ok(v1::ListOrganisationsResponse { organisations: self.registrar.accounts.owners(&caller) });
            }
            let mut organisations = self.registrar.accounts.organisations_ever(&caller)?;
            organisations.retain(|it| request.former == (it.retired || !it.merged_into.is_empty()));
            Ok(v1::ListOrganisationsResponse { organisations })
        })
        .await
    }

    async fn merge_organisations(
        &self,
        request: Request<v1::MergeOrganisationsRequest>,
    ) -> Reply<v1::OrganisationPlan> {
        answer(&self.ledger, request, |caller, it| self.registrar.accounts.merge_organisations(caller, it)).await
    }

    async fn retire_organisation(
        &self,
        request: Request<v1::RetireOrganisationRequest>,
    ) -> Reply<v1::OrganisationPlan> {
        answer(&self.ledger, request, |caller, it| self.registrar.accounts.retire_organisation(caller, it)).await
    }

    async fn create_token(&self, request: Request<v1::CreateTokenRequest>) -> Reply<v1::CreateTokenResponse> {
        answer(&self.ledger, request, |caller, request| self.registrar.accounts.create_token(caller, request)).await
    }

    async fn list_tokens(&self, request: Request<v1::ListTokensRequest>) -> Reply<v1::ListTokensResponse> {
        answer(&self.ledger, request, async |caller, _| {
            Ok(v1::ListTokensResponse { tokens: self.registrar.accounts.tokens(&caller)? })
        })
        .await
    }

    async fn revoke_token(&self, request: Request<v1::RevokeTokenRequest>) -> Reply<v1::Token> {
        answer(&self.ledger, request, |caller, request| self.registrar.accounts.revoke_token(caller, request)).await
    }

    async fn add_grant(&self, request: Request<v1::GrantRequest>) -> Reply<v1::Grant> {
        answer(&self.ledger, request, |caller, request| self.registrar.accounts.add_grant(caller, request)).await
    }

    async fn revoke_grant(&self, request: Request<v1::GrantRequest>) -> Reply<v1::Grant> {
        answer(&self.ledger, request, |caller, request| self.registrar.accounts.revoke_grant(caller, request)).await
    }

    async fn list_grants(&self, request: Request<v1::ListGrantsRequest>) -> Reply<v1::ListGrantsResponse> {
        answer(&self.ledger, request, async |caller, _| {
            Ok(v1::ListGrantsResponse { grants: self.registrar.accounts.grants(&caller)? })
        })
        .await
    }

    async fn add_profile(&self, request: Request<v1::AddProfileRequest>) -> Reply<v1::RuleText> {
        answer(&self.ledger, request, |caller, request| self.registrar.rules.add_profile(caller, request)).await
    }

    async fn add_naming_rule(&self, request: Request<v1::AddNamingRuleRequest>) -> Reply<v1::RuleText> {
        answer(&self.ledger, request, |caller, request| self.registrar.rules.add_naming_rule(caller, request)).await
    }

    async fn backup(&self, request: Request<v1::BackupRequest>) -> Reply<Self::BackupStream> {
        answer_with_stream(&self.ledger, request, async |credential, request| {
            let (ledger, keyring) = (self.ledger.clone(), self.registrar.keyring().clone());
            let caller = ledger.authenticate(&credential)?;
            let mut mirrors = self.federation.mirrors_to_save(&caller).await?;
            let is_whole = request.with_mirrors || mirrors.is_empty();
            if !is_whole {
                tracing::warn!(
                    "a backup lacks mirrors, and is not counted, as its client cannot read them; upgrade that"
                );
                mirrors.clear();
            }
            let backup = ledger.backup(keyring.clone(), mirrors, caller.clone()).await?;
            let count = async move {
                if !request.will_confirm
                    && is_whole
                    && let Err(cause) = ledger.note_backup(keyring, &caller).await
                {
                    tracing::warn!(%cause, "a backup is not counted");
                }
            };
            Ok(stream::try_unfold((backup, Box::pin(count)), async |(mut backup, count)| {
                let (bytes, backup) = blocking(move || Ok((backup.next_chunk()?, backup))).await?;
                if bytes.is_empty() {
                    count.await;
                    return Ok::<_, Refusal>(None);
                }
                Ok(Some((v1::BackupChunk { bytes }, (backup, count))))
            }))
        })
        .await
    }

    async fn confirm_backup(&self, request: Request<v1::ConfirmBackupRequest>) -> Reply<v1::ConfirmBackupResponse> {
        answer(&self.ledger, request, async |caller, _| {
            self.ledger.note_backup(self.registrar.keyring().clone(), &caller).await?;
            Ok(v1::ConfirmBackupResponse {})
        })
        .await
    }

    async fn audit(&self, request: Request<v1::AuditRequest>) -> Reply<v1::AuditReport> {
        answer(&self.ledger, request, |caller, _| self.ledger.audit(caller)).await
    }

    async fn list_rules(&self, request: Request<v1::ListRulesRequest>) -> Reply<v1::ListRulesResponse> {
        answer(&self.ledger, request, async |_, _| Ok(self.registrar.rules.list())).await
    }
}
