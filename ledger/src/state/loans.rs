//! The loans of physical archives, as the log has them. A loan is shown only to its record's owner, and to the
//! organisation that applied for it while that may know of the record.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use moid_proto::log::Loan;
use moid_proto::log::loan::Step;
use moid_proto::v1::{self, LoanState};
use moid_proto::{Day, OrganisationCode};

use super::index::ArcId;

#[derive(Default)]
pub struct Loans {
    all: BTreeMap<u64, (ArcId, Loan)>,
    /// The one loan that each record is out on.
    out: HashMap<ArcId, u64>,
    /// By applicant: the applications that wait for a decision.
    waiting: HashMap<String, BTreeSet<u64>>,
}

impl Loans {
    /// The number of the loan that a record is out on.
    pub fn out(&self, arc: ArcId) -> Option<u64> {
        self.out.get(&arc).copied()
    }

    /// The numbers of one record's loans, or of all, oldest first.
    pub fn numbers(&self, of: Option<ArcId>) -> Vec<u64> {
        self.all.iter().filter(|(_, (arc, _))| of.is_none_or(|of| of == *arc)).map(|(number, _)| *number).collect()
    }

    pub fn get(&self, number: u64) -> Option<&Loan> {
        self.all.get(&number).map(|(_, loan)| loan)
    }

    pub fn waiting(&self, applicant: &str) -> impl Iterator<Item = &Loan> {
        self.waiting.get(applicant).into_iter().flatten().filter_map(|number| self.get(*number))
    }

    /// Every application that waits, with the arc of its record, in no order.
    pub fn all_waiting(&self) -> impl Iterator<Item = &(ArcId, Loan)> {
        self.waiting.values().flatten().filter_map(|number| self.all.get(number))
    }

    /// A loan, with the arc of its record.
    pub(super) fn with_arc(&self, number: u64) -> Option<&(ArcId, Loan)> {
        self.all.get(&number)
    }

    /// Gives `into` the loans that `old` applied for.
    pub(super) fn merge(&mut self, old: &str, into: &str) {
        let applicants = self.all.values_mut().map(|(_, loan)| &mut loan.applicant);
        applicants.filter(|applicant| *applicant == old).for_each(|applicant| into.clone_into(applicant));
        let waiting = self.waiting.remove(old).unwrap_or_default();
        self.waiting.entry(into.to_owned()).or_default().extend(waiting);
    }

    pub(super) fn reword(&mut self, Loan { number, borrower, purpose, reason, .. }: &Loan) {
        if let Some((_, loan)) = self.all.get_mut(number) {
            (loan.borrower, loan.purpose, loan.reason) = (borrower.clone(), purpose.clone(), reason.clone());
        }
    }

    pub(super) fn put(&mut self, arc: ArcId, loan: &Loan) {
        let waiting = self.waiting.entry(loan.applicant.clone()).or_default();
        waiting.remove(&loan.number);
        match loan.step() {
            Step::Applied => drop(waiting.insert(loan.number)),
            Step::Lent => drop(self.out.insert(arc, loan.number)),
            Step::Returned => drop(self.out.remove(&arc)),
            Step::Rejected | Step::Unspecified => {}
        }
        self.all.insert(loan.number, (arc, loan.clone()));
    }
}

pub fn shown_loan(loan: &Loan, node: &str, now_ms: i64) -> v1::Loan {
    let state = match loan.step() {
        Step::Applied => LoanState::Applied,
        Step::Lent => LoanState::Lent,
        Step::Rejected => LoanState::Rejected,
        Step::Returned => LoanState::Returned,
        Step::Unspecified => LoanState::Unspecified,
    };
    v1::Loan {
        number: loan.number,
        moid: loan.moid.clone(),
        state: state.into(),
        applicant: OrganisationCode::shorten(&loan.applicant, node).to_owned(),
        borrower: loan.borrower.clone(),
        purpose: loan.purpose.clone(),
        until: loan.until.clone(),
        applied_ms: loan.applied_ms,
        decided_ms: loan.decided_ms,
        returned_ms: loan.returned_ms,
        decided_by: OrganisationCode::shorten(&loan.decided_by, node).to_owned(),
        reason: loan.reason.clone(),
        overdue: state == LoanState::Lent && loan_has_ended(loan, now_ms),
    }
}

/// Whether the loan's last day is over in Beijing.
pub fn loan_has_ended(loan: &Loan, now_ms: i64) -> bool {
    loan.until.parse::<Day>().is_ok_and(|until| until < Day::at(now_ms))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_day_counts_until_midnight_in_beijing() {
        let overdue = |step: Step, until: &str, at: &str| {
            let loan = Loan { step: step.into(), until: until.into(), ..Loan::default() };
            shown_loan(&loan, "CMA", at.parse::<jiff::Timestamp>().unwrap().as_millisecond()).overdue
        };
        assert!(!overdue(Step::Lent, "2025-03-31", "2025-03-31T15:59:59Z"));
        assert!(overdue(Step::Lent, "2025-03-31", "2025-03-31T16:00:00Z"));
        assert!(!overdue(Step::Returned, "2025-03-31", "2026-01-01T00:00:00Z"));
        assert!(!overdue(Step::Lent, "", "2026-01-01T00:00:00Z"));
    }
}
