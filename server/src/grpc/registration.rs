//! The `Registrar` service.

use std::future::ready;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use futures_util::{Stream, StreamExt};
use moid_ledger::{Credential, RestrictedLedger};
use moid_proto::v1::{self, Receipt, RegisterBulkRequest, RegisterBulkResponse};
use moid_proto::{Kind, Refusal, limits, notice};
use moid_registrar::Registrar;
use tonic::{Request, Streaming};

use super::call::{Messages, Reply, answer, answer_with_stream};
use super::status::CallError;

/// Batches of one stream in the writer's queue, so that the next is decoded while one is committed.
const BATCHES_AHEAD: usize = 3;

#[derive(Clone)]
pub(crate) struct RegistrarService {
    pub(crate) ledger: RestrictedLedger,
    pub(crate) registrar: Registrar,
}

#[tonic::async_trait]
impl v1::registrar_server::Registrar for RegistrarService {
    type RegisterBulkStream = Messages<RegisterBulkResponse>;

    async fn register(&self, request: Request<v1::RegisterRequest>) -> Reply<Receipt> {
        answer(&self.ledger, request, |caller, request| self.registrar.records.register(caller, request)).await
    }

    async fn register_bulk(&self, request: Request<Streaming<RegisterBulkRequest>>) -> Reply<Self::RegisterBulkStream> {
        answer_with_stream(&self.ledger, request, async |credential, batches| {
            self.ledger.authenticate(&credential)?.member()?;
            Ok(self.clone().register_batches(credential, batches))
        })
        .await
    }

    async fn update(&self, request: Request<v1::UpdateRequest>) -> Reply<Receipt> {
        answer(&self.ledger, request, |caller, request| self.registrar.records.update(caller, request)).await
    }

    async fn revert(&self, request: Request<v1::RevertRequest>) -> Reply<Receipt> {
        answer(&self.ledger, request, |caller, request| self.registrar.records.revert(caller, request)).await
    }

    async fn publish(&self, request: Request<v1::PublishRequest>) -> Reply<Receipt> {
        answer(&self.ledger, request, |caller, request| self.registrar.records.publish(caller, request)).await
    }

    async fn withdraw(&self, request: Request<v1::WithdrawRequest>) -> Reply<Receipt> {
        answer(&self.ledger, request, |caller, request| self.registrar.records.withdraw(caller, request)).await
    }

    async fn transfer(&self, request: Request<v1::TransferRequest>) -> Reply<Receipt> {
        answer(&self.ledger, request, |caller, request| self.registrar.records.transfer(caller, request)).await
    }
}

impl RegistrarService {
    fn register_batches(
        self,
        credential: Credential,
        batches: Streaming<RegisterBulkRequest>,
    ) -> impl Stream<Item = Result<Vec<Result<Receipt, Refusal>>, CallError>> {
        let taken = Arc::new(AtomicUsize::new(0));
        let counting = Arc::clone(&taken);
        let outcomes = batches.scan(false, move |is_refused, batch| {
            // Nothing is queued behind a batch that was refused before it reached the queue.
            if *is_refused {
                return ready(None);
            }
            counting.fetch_add(1, Relaxed);
            let queued = batch.map_err(CallError::from).and_then(|batch| Ok(self.queue_batch(&credential, batch)?));
            *is_refused = queued.is_err();
            ready(Some(async move { Ok::<_, CallError>(queued?.await) }))
        });
        outcomes.buffered(BATCHES_AHEAD).enumerate().map(move |(place, outcome)| {
            // A failure ends the stream, and the batches that were queued behind it may be stored unanswered.
            let is_last = taken.load(Relaxed) == place + 1;
            Ok(outcome?.map_err(|refusal| if is_last { refusal } else { refusal.midway() })?)
        })
    }

    /// The credential is checked for each batch, so that a revocation also ends a stream that is open.
    fn queue_batch(
        &self,
        credential: &Credential,
        RegisterBulkRequest { records }: RegisterBulkRequest,
    ) -> Result<impl Future<Output = Result<Vec<Result<Receipt, Refusal>>, Refusal>> + use<>, Refusal> {
        let caller = self.ledger.authenticate(credential)?;
        if records.len() > limits::BATCH {
            let message = notice!(REGISTER_BATCH_TOO_LARGE, count = records.len(), limit = limits::BATCH);
            return Err(Kind::TooLarge.because(message));
        }
        Ok(self.registrar.records.register_many(caller, records))
    }
}
