//! Erasing a person's details from every version of everything (Personal Information Protection Law, article 47).
//!
//! The log is searched off the writer's thread. Each stretch of finds is one commit: an entry that replaces their parts,
//! and a new version of each record whose current one is among them. That version tells watchers and mirrors, and makes an
//! edit that began before the erasure a conflict.

mod report;
mod request;
mod run;

use std::sync::Arc;

use moid_ledger::{Caller, blocking};
use moid_proto::v1::{EraseRequest, ErasureReport};
use moid_proto::{Kind, Refusal, notice};
use tokio::sync::Semaphore;

use self::run::Run;
use crate::writer::Queue;

#[derive(Clone)]
pub struct Erasures {
    queue: Queue,
    /// One search at a time, as each reads the whole log.
    turn: Arc<Semaphore>,
}

impl Erasures {
    pub(crate) fn new(queue: Queue) -> Self {
        Self { queue, turn: Arc::new(Semaphore::new(1)) }
    }

    /// It goes on to its end even if the caller does not wait for that.
    pub async fn erase(&self, caller: Caller, request: EraseRequest) -> Result<ErasureReport, Refusal> {
        let run = Run::begin(self.queue.ledger(), caller, &request)?;
        let turn = Arc::clone(&self.turn).try_acquire_owned();
        let (turn, queue) = (turn.map_err(|_| Kind::Busy.because(notice!(ERASURE_UNDER_WAY)))?, self.queue.clone());
        let work = tokio::spawn(async move {
            let _turn = turn;
            if request.dry_run {
                return blocking(move || run.plan()).await;
            }
            blocking(move || run.check_plan(&request).map(|()| run)).await?.carry_out(&queue).await
        });
        work.await.unwrap_or_else(|_| Err(Refusal::in_doubt(notice!(WRITER_STOPPED))))
    }
}
