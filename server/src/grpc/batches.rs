//! The `Batches` service.

use futures_util::{Stream, TryStreamExt, stream};
use moid_ledger::RestrictedLedger;
use moid_proto::v1::{self, BatchProgress};
use moid_proto::{Audience, Refusal};
use moid_registrar::{Batches, Progress};
use moid_resolver::Resolver;
use tonic::{Request, Status, Streaming};

use super::call::{Messages, Reply, answer, answer_with_stream};
use super::status::CallError;

pub(crate) struct BatchesService {
    pub(crate) ledger: RestrictedLedger,
    pub(crate) resolver: Resolver,
    pub(crate) batches: Batches,
}

#[tonic::async_trait]
impl v1::batches_server::Batches for BatchesService {
    type ImportStream = Messages<BatchProgress>;
    type ImportServicesStream = Messages<BatchProgress>;
    type BulkStream = Messages<BatchProgress>;
    type UndoStream = Messages<BatchProgress>;

    async fn import(&self, request: Request<Streaming<v1::ImportRequest>>) -> Reply<Self::ImportStream> {
        answer_with_stream(&self.ledger, request, async |credential, requests| {
            Ok(messages(self.batches.import(credential, requests.map_err(unreadable))))
        })
        .await
    }

    async fn import_services(
        &self,
        request: Request<Streaming<v1::ImportServicesRequest>>,
    ) -> Reply<Self::ImportServicesStream> {
        answer_with_stream(&self.ledger, request, async |credential, requests| {
            Ok(messages(self.batches.import_services(credential, requests.map_err(unreadable))))
        })
        .await
    }

    async fn bulk(&self, request: Request<v1::BulkRequest>) -> Reply<Self::BulkStream> {
        answer_with_stream(&self.ledger, request, async |credential, request| {
            let caller = self.ledger.authenticate(&credential)?;
            caller.authenticated()?;
            let (prefix, filter) = (request.prefix.parse().map_err(Refusal::from)?, request.filter.clone());
            let matches = self.resolver.search().select(&caller, prefix, filter.unwrap_or_default()).await?;
            Ok(messages(self.batches.bulk(credential, request, matches)))
        })
        .await
    }

    async fn undo(&self, request: Request<v1::UndoRequest>) -> Reply<Self::UndoStream> {
        answer_with_stream(&self.ledger, request, async |credential, request| {
            Ok(messages(self.batches.undo(credential, request)))
        })
        .await
    }

    async fn list(&self, request: Request<v1::ListBatchesRequest>) -> Reply<v1::ListBatchesResponse> {
        answer(&self.ledger, request, |caller, request| self.batches.list(caller, request)).await
    }

    async fn recall(&self, request: Request<v1::RecallRequest>) -> Reply<v1::Reading> {
        answer(&self.ledger, request, |caller, request| self.batches.recall(caller, request.under)).await
    }
}

fn unreadable(status: Status) -> Refusal {
    Refusal::from_status(&CallError::from(status).into_status(Audience::default()))
}

fn messages(mut progress: Progress) -> impl Stream<Item = Result<BatchProgress, Refusal>> {
    stream::poll_fn(move |context| progress.poll_recv(context))
}
