//! The `Registrar` service.

use std::future::ready;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use moid_ledger::Credential;
use moid_proto::v1::{self, BulkResult, Receipt, RegisterBulkRequest, RegisterBulkResponse, bulk_result};
use moid_proto::{Kind, Refusal, limits};
use moid_registrar::Registrar;
use tonic::{Request, Response, Status, Streaming};

use super::{Reply, caller, serve};

/// Batches of one stream in the writer's queue, so that the next is decoded while one is committed.
const BATCHES_AHEAD: usize = 3;

#[derive(Clone)]
pub(crate) struct RegistrarService {
    pub(crate) registrar: Registrar,
}

#[tonic::async_trait]
impl v1::registrar_server::Registrar for RegistrarService {
    type RegisterBulkStream = BoxStream<'static, Result<RegisterBulkResponse, Status>>;

    async fn register(&self, request: Request<v1::RegisterRequest>) -> Reply<Receipt> {
        serve(&self.registrar, request, |it, caller, request| it.records.register(caller, request)).await
    }

    async fn register_bulk(&self, request: Request<Streaming<RegisterBulkRequest>>) -> Reply<Self::RegisterBulkStream> {
        caller(&self.registrar, &request)?.member()?;
        let credential = Credential::of_grpc(&request);
        let service = self.clone();
        let taken = Arc::new(AtomicUsize::new(0));
        let counting = Arc::clone(&taken);
        let outcomes = request.into_inner().scan(false, move |is_refused, batch| {
            // Nothing is queued behind a batch that was refused at the door.
            ready((!*is_refused).then(|| {
                counting.fetch_add(1, Relaxed);
                let queued = batch.and_then(|batch| Ok(service.queue_batch(&credential, batch)?));
                *is_refused = queued.is_err();
                async move { Ok::<_, Status>(queued?.await) }
            }))
        });
        let answers = outcomes.buffered(BATCHES_AHEAD).enumerate().map(move |(place, outcome)| {
            // A failure ends the stream, and the batches that were queued behind it may be stored unanswered.
            let is_last = taken.load(Relaxed) == place + 1;
            let results = outcome?.map_err(|refusal| if is_last { refusal } else { refusal.midway() })?;
            Ok(RegisterBulkResponse { results: results.into_iter().map(bulk_result).collect() })
        });
        Ok(Response::new(answers.boxed()))
    }

    async fn update(&self, request: Request<v1::UpdateRequest>) -> Reply<Receipt> {
        serve(&self.registrar, request, |it, caller, request| it.records.update(caller, request)).await
    }

    async fn publish(&self, request: Request<v1::PublishRequest>) -> Reply<Receipt> {
        serve(&self.registrar, request, |it, caller, request| it.records.publish(caller, request)).await
    }

    async fn withdraw(&self, request: Request<v1::WithdrawRequest>) -> Reply<Receipt> {
        serve(&self.registrar, request, |it, caller, request| it.records.withdraw(caller, request)).await
    }

    async fn transfer(&self, request: Request<v1::TransferRequest>) -> Reply<Receipt> {
        serve(&self.registrar, request, |it, caller, request| it.records.transfer(caller, request)).await
    }
}

impl RegistrarService {
    /// The credential is checked for each batch, so that a revocation also ends a stream that is open.
    fn queue_batch(
        &self,
        credential: &Credential,
        RegisterBulkRequest { records }: RegisterBulkRequest,
    ) -> Result<impl Future<Output = Result<Vec<Result<Receipt, Refusal>>, Refusal>> + use<>, Refusal> {
        let caller = self.registrar.authenticate(credential)?;
        if records.len() > limits::BATCH {
            let message = format!("the batch has {} records; the limit is {}", records.len(), limits::BATCH);
            return Err(Kind::TooLarge.because(message));
        }
        Ok(self.registrar.records.register_many(caller, records))
    }
}

fn bulk_result(result: Result<Receipt, Refusal>) -> BulkResult {
    let result = match result {
        Ok(receipt) => bulk_result::Result::Receipt(receipt),
        Err(refusal) => bulk_result::Result::Refusal(refusal.to_result(moid_proto::Audience::default())),
    };
    BulkResult { result: Some(result) }
}
