//! Batches: imports of records or services, bulk changes, and the undoing of each. Every face runs them through here.
//!
//! A batch is decided in chunks, between which other writers have their turn and the credential is checked again. A
//! dry run makes the very same decisions, and writes to a [`Rehearsal`](crate::writer::Rehearsal).

mod bulk;
mod import;
mod listing;
mod run;
mod services;
#[cfg(test)]
mod tests;
mod undo;

use futures_util::Stream;
use moid_ledger::{ArcId, Caller, Credential};
use moid_proto::Refusal;
use moid_proto::v1::{
    BatchProgress, BulkRequest, ImportRequest, ImportServicesRequest, ListBatchesRequest, ListBatchesResponse, Reading,
    UndoRequest,
};
use tokio::sync::mpsc;

use self::run::Driver;
use crate::writer::Queue;

/// What a batch has done, chunk by chunk. A refusal ends it. Dropping this stops the batch.
pub type Progress = mpsc::Receiver<Result<BatchProgress, Refusal>>;

/// The batches of a node.
#[derive(Clone)]
pub struct Batches {
    pub(crate) queue: Queue,
}

impl Batches {
    pub fn import(
        &self,
        credential: Credential,
        requests: impl Stream<Item = Result<ImportRequest, Refusal>> + Send + 'static,
    ) -> Progress {
        self.start(credential, |driver| import::run(driver, Box::pin(requests)))
    }

    pub fn import_services(
        &self,
        credential: Credential,
        requests: impl Stream<Item = Result<ImportServicesRequest, Refusal>> + Send + 'static,
    ) -> Progress {
        self.start(credential, |driver| services::run(driver, Box::pin(requests)))
    }

    /// `matches` are the records that the request's prefix and filter select, in the order of their arcs.
    pub fn bulk(&self, credential: Credential, request: BulkRequest, matches: Vec<ArcId>) -> Progress {
        self.start(credential, |driver| bulk::run(driver, request, matches))
    }

    pub fn undo(&self, credential: Credential, request: UndoRequest) -> Progress {
        self.start(credential, |driver| undo::run(driver, request))
    }

    pub async fn list(&self, caller: Caller, request: ListBatchesRequest) -> Result<ListBatchesResponse, Refusal> {
        let ledger = self.queue.ledger().clone();
        moid_ledger::blocking(move || listing::page(&ledger, &caller, &request)).await
    }

    /// How the caller's organisation has read the files that it imported under a prefix.
    pub async fn recall(&self, caller: Caller, under: String) -> Result<Reading, Refusal> {
        let ledger = self.queue.ledger().clone();
        moid_ledger::blocking(move || listing::reading(&ledger, &caller, &under.parse()?)).await
    }

    fn start<F: Future<Output = Result<(), Refusal>> + Send + 'static>(
        &self,
        credential: Credential,
        run: impl FnOnce(Driver) -> F,
    ) -> Progress {
        let (answers, progress) = mpsc::channel(2);
        let run = run(Driver { queue: self.queue.clone(), credential, answers: answers.clone() });
        tokio::spawn(async move {
            let ended = tokio::select! {
                ended = run => ended,
                () = answers.closed() => Ok(()),
            };
            if let Err(refusal) = ended {
                answers.send(Err(refusal)).await.ok();
            }
        });
        progress
    }
}
