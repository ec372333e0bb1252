//! The commands that lend archives and take them back.

use moid_proto::notice;
use moid_proto::v1::{
    ApproveLoanRequest, LendRequest, ListLoansRequest, Loan, LoanState, RejectLoanRequest, ReturnLoanRequest,
};
use serde_json::{Value, json};

use super::{Targets, unless_empty, unless_refused};
use crate::failure::{self, Result};
use crate::output::{self, Subject};
use crate::session::Session;

#[derive(clap::Args)]
pub(crate) struct Lend {
    #[command(flatten)]
    targets: Targets,
    /// The person or unit that will have it
    #[arg(long, value_name = "NAME")]
    borrower: String,
    /// What it is needed for
    #[arg(long, value_name = "TEXT")]
    purpose: Option<String>,
    /// The last day, in Beijing time
    #[arg(long, value_name = "YYYY-MM-DD")]
    until: Option<String>,
    /// Approve it at once, if you have the right to
    #[arg(long)]
    approve: bool,
}

#[derive(clap::Args)]
pub(crate) struct Approve {
    /// The loan's number
    #[arg(required = true, value_name = "NUMBER")]
    numbers: Vec<u64>,
}

#[derive(clap::Args)]
pub(crate) struct Reject {
    /// The loan's number
    number: u64,
    /// Why. The applicant reads this
    #[arg(long)]
    reason: String,
}

#[derive(clap::Args)]
pub(crate) struct List {
    /// Only this record's
    moid: Option<String>,
    /// Only those that wait for approval, or are out
    #[arg(long)]
    open: bool,
}

impl Lend {
    pub(super) async fn run(self, session: &Session) -> Result<()> {
        let (client, targets, mut failures) = self.targets.identified(session).await?;
        let terms = LendRequest {
            moid: String::new(),
            borrower: self.borrower,
            purpose: self.purpose.unwrap_or_default(),
            until: self.until.unwrap_or_default(),
            approve: self.approve,
        };
        for target in targets {
            let loan = client.lend(LendRequest { moid: target.moid().to_owned(), ..terms.clone() }).await;
            if let Some(loan) = unless_refused(loan, &mut failures)? {
                if loan.state() == LoanState::Applied {
                    output::note(&notice!(LOAN_AWAITS_OWNER, moid = loan.moid, number = loan.number));
                }
                session.made("number", &shown(&loan))?;
            }
        }
        failure::unless_any(failures)
    }
}

impl Approve {
    pub(super) async fn run(self, session: &Session) -> Result<()> {
        let (client, mut failures) = (session.connect().await?, 0);
        for number in self.numbers {
            let loan = unless_refused(client.approve_loan(ApproveLoanRequest { number }).await, &mut failures)?;
            loan.iter().try_for_each(|loan| session.made("moid", &shown(loan)))?;
        }
        failure::unless_any(failures)
    }
}

impl Reject {
    pub(super) async fn run(self, session: &Session) -> Result<()> {
        let Self { number, reason } = self;
        session.made("moid", &shown(&session.connect().await?.reject_loan(RejectLoanRequest { number, reason }).await?))
    }
}

pub(super) async fn take_back(targets: Targets, session: &Session) -> Result<()> {
    let (client, targets, mut failures) = targets.identified(session).await?;
    for target in targets {
        let loan = client.return_loan(ReturnLoanRequest { moid: target.moid().to_owned() }).await;
        unless_refused(loan, &mut failures)?.iter().try_for_each(|loan| session.made("moid", &shown(loan)))?;
    }
    failure::unless_any(failures)
}

impl List {
    pub(super) async fn run(self, session: &Session) -> Result<()> {
        let request = ListLoansRequest { moid: self.moid.unwrap_or_default(), open: self.open };
        let loans = session.connect().await?.loans(request).await?;
        let columns = ["number", "moid", "state", "applicant", "borrower", "until", "returned", "purpose"];
        session.table(Subject::Loan, &columns, loans.iter().map(shown))
    }
}

pub(super) fn shown(loan: &Loan) -> Value {
    let state = match loan.state() {
        LoanState::Applied => "applied",
        LoanState::Lent if loan.overdue => "overdue",
        LoanState::Lent => "lent",
        LoanState::Rejected => "rejected",
        LoanState::Returned => "returned",
        LoanState::Unspecified => "",
    };
    json!({
        "number": Some(loan.number).filter(|number| *number != 0),
        "moid": loan.moid,
        "state": state,
        "applicant": unless_empty(&loan.applicant),
        "borrower": unless_empty(&loan.borrower),
        "purpose": unless_empty(&loan.purpose),
        "until": unless_empty(&loan.until),
        "applied": output::time(loan.applied_ms),
        "decided": output::time(loan.decided_ms),
        "decided_by": unless_empty(&loan.decided_by),
        "reason": unless_empty(&loan.reason),
        "returned": output::time(loan.returned_ms),
    })
}
