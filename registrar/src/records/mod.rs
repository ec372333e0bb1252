//! Records: registering them, and every later change.

mod change;
mod current;
mod describe;
mod files;
mod handover;
mod holdings;
mod merged;
mod naming;
mod newcomer;
mod proposal;
mod register;
mod relations;
mod review;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use moid_ledger::Caller;
use moid_proto::v1::{
    PublishRequest, Receipt, RegisterRequest, RevertRequest, TransferRequest, UpdateRequest, WithdrawRequest,
};
use moid_proto::{Moid, Refusal, notice};

#[cfg(test)]
pub(crate) use self::change::update;
pub(crate) use self::change::{edited, merged, replaced, restored};
pub(crate) use self::current::{Current, given_in_match, latest_profile, pointing_to};
pub(crate) use self::describe::{DEFAULT_PROFILE, append, append_reviewed, cited_profile};
pub(crate) use self::handover::Handover;
pub(crate) use self::holdings::{loan_out, may_change_hands};
pub(crate) use self::merged::{rename_merged, write_merged_versions};
pub(crate) use self::naming::{check_free, find, imported_as, is_taken, mint};
pub(crate) use self::newcomer::{Newcomer, Target};
pub use self::proposal::Proposal;
#[cfg(test)]
pub(crate) use self::register::register;
pub(crate) use self::relations::Unknown;
use crate::input::known_organisation;
use crate::writer::{Chore, Queue};

/// The writes of records.
#[derive(Clone)]
pub struct Records {
    queue: Queue,
    /// Writes the versions that records are owed once the record whose level they follow has been raised.
    _owed_versions: Arc<Chore>,
    /// And those that they are owed once an organisation has been merged.
    _merged_versions: Arc<Chore>,
}

impl Records {
    pub(crate) fn start(queue: Queue) -> Self {
        let chore = Chore::start(queue.clone(), |state| state.pending_versions() > 0, current::write_owed_versions);
        let merging = Chore::start(queue.clone(), |state| !state.index().moving().is_empty(), write_merged_versions);
        Self { _owed_versions: Arc::new(chore), _merged_versions: Arc::new(merging), queue }
    }

    pub async fn register(&self, caller: Caller, request: RegisterRequest) -> Result<Receipt, Refusal> {
        Ok(self.after_inheritance(self.queue.decide(caller, request, register::register).await?).await)
    }

    /// Decides a new record's registration, and stores nothing.
    pub async fn propose(&self, caller: Caller, request: RegisterRequest) -> Result<Proposal, Refusal> {
        self.queue.decide(caller, request, proposal::propose).await
    }

    /// The record that the caller's organisation registered with this request key.
    pub async fn registered_with(&self, caller: Caller, request_key: String) -> Result<Option<Moid>, Refusal> {
        self.queue.decide(caller, request_key, proposal::registered_with).await
    }

    /// Registers each record by itself, so that a bad one spoils no other. The work is queued at once, and is done in
    /// the order of the calls.
    pub fn register_many(
        &self,
        caller: Caller,
        requests: Vec<RegisterRequest>,
    ) -> impl Future<Output = Result<Vec<Result<Receipt, Refusal>>, Refusal>> + use<> {
        self.queue.decide(caller, requests, |writer, caller, requests| {
            let register = |request| writer.commit_if_full().map(|()| register::register(writer, caller, request));
            requests.into_iter().map(register).collect()
        })
    }

    pub async fn update(&self, caller: Caller, request: UpdateRequest) -> Result<Receipt, Refusal> {
        Ok(self.after_inheritance(self.queue.decide(caller, request, change::update).await?).await)
    }

    pub async fn revert(&self, caller: Caller, request: RevertRequest) -> Result<Receipt, Refusal> {
        Ok(self.after_inheritance(self.queue.decide(caller, request, change::revert).await?).await)
    }

    pub async fn publish(&self, caller: Caller, request: PublishRequest) -> Result<Receipt, Refusal> {
        self.queue.decide(caller, request, change::publish).await
    }

    pub async fn withdraw(&self, caller: Caller, request: WithdrawRequest) -> Result<Receipt, Refusal> {
        self.queue.decide(caller, request, change::withdraw).await
    }

    pub async fn transfer(&self, caller: Caller, request: TransferRequest) -> Result<Receipt, Refusal> {
        let (organisation, with_services) = (request.organisation.clone(), request.with_services);
        let receipt = self.queue.decide(caller.clone(), request, change::transfer).await?;
        let owner = known_organisation(&self.queue.ledger().state(), &organisation)?.to_string();
        let handover = Handover { products: [receipt.moid.clone()].into_iter(), owner, with_services, dry_run: false };
        Ok(describe::warned(receipt, handover.settle(&self.queue, &caller).await))
    }

    /// Gives the receipt once the heirs that its change raised have their versions. The change stands if that fails.
    async fn after_inheritance(&self, receipt: Receipt) -> Receipt {
        let mut goes_on = true;
        while self.queue.ledger().state().has_pending_versions_from(&receipt) {
            if !goes_on {
                let late = notice!(INHERITED_LEVELS_PENDING);
                return describe::warned(receipt, vec![late]);
            }
            goes_on = self.queue.submit(current::write_owed_versions).await.unwrap_or(false);
        }
        receipt
    }
}
