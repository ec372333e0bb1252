//! Backups, audits and recovery. All of them need an administrator's token.

use futures_util::{Stream, TryStreamExt};
use moid_proto::limits;
use moid_proto::v1::administration_client::AdministrationClient;
use moid_proto::v1::federation_client::FederationClient;
use moid_proto::v1::*;
use tonic::Response;

use crate::calls::{call, messages};
use crate::{Client, Error};

impl Client {
    /// The bytes of a backup file, which holds the node's private key.
    pub async fn backup(&self) -> Result<impl Stream<Item = Result<Vec<u8>, Error>> + Unpin + use<>, Error> {
        self.backup_with(BackupRequest::default()).await
    }

    #[doc(hidden)]
    pub async fn backup_with(
        &self,
        request: BackupRequest,
    ) -> Result<impl Stream<Item = Result<Vec<u8>, Error>> + Unpin + use<>, Error> {
        Ok(messages(self.audience, call!(self, AdministrationClient.backup, request)?).map_ok(|chunk| chunk.bytes))
    }

    #[doc(hidden)]
    pub async fn confirm_backup(&self) -> Result<(), Error> {
        call!(self, AdministrationClient.confirm_backup, ConfirmBackupRequest {}).map(drop)
    }

    /// Has the node verify its stored log. The error for a damaged one names the first bad entry.
    pub async fn audit(&self) -> Result<AuditReport, Error> {
        call!(self, AdministrationClient.audit, AuditRequest {})
    }

    /// Has a restored node fetch what it lacks from its followers.
    pub async fn recover(&self) -> Result<RecoverNodeResponse, Error> {
        call!(self, FederationClient.recover_node, RecoverNodeRequest {})
    }

    pub async fn start_epoch(&self, request: StartEpochRequest) -> Result<StartEpochResponse, Error> {
        call!(self, FederationClient.start_epoch, request)
    }
}
