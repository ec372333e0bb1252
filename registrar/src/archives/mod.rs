//! Physical archives: their loans.

mod loans;

use moid_ledger::Caller;
use moid_proto::Refusal;
use moid_proto::v1::{self, ApproveLoanRequest, LendRequest, RejectLoanRequest, ReturnLoanRequest};

use self::loans::{approve, lend, reject, take_back};
use crate::writer::Queue;

/// The writes of loans.
#[derive(Clone)]
pub struct Archives {
    pub(crate) queue: Queue,
}

impl Archives {
    pub async fn lend(&self, caller: Caller, request: LendRequest) -> Result<v1::Loan, Refusal> {
        self.queue.decide(caller, request, lend).await
    }

    pub async fn approve_loan(&self, caller: Caller, request: ApproveLoanRequest) -> Result<v1::Loan, Refusal> {
        self.queue.decide(caller, request, approve).await
    }

    pub async fn reject_loan(&self, caller: Caller, request: RejectLoanRequest) -> Result<v1::Loan, Refusal> {
        self.queue.decide(caller, request, reject).await
    }

    pub async fn return_loan(&self, caller: Caller, request: ReturnLoanRequest) -> Result<v1::Loan, Refusal> {
        self.queue.decide(caller, request, take_back).await
    }
}
