//! Lending and returning physical archives (QX/T 656, 6 d). A loan's step and the version that changes the record's
//! in-house status are in one commit, so the two always agree.

use moid_metadata::set_elements;
use moid_metadata::tag::Holding;
use moid_proto::log::loan::Step;
use moid_proto::log::{Loan, closed_part};
use moid_proto::v1::{
    self, ApproveLoanRequest, LendRequest, LoanState, RejectLoanRequest, ReturnLoanRequest, Role, State,
};
use moid_proto::{Day, Kind, Moid, Refusal, notice};

use crate::input::{PURPOSE, REASON, TextField, known_organisation, own_arc};
use crate::records::{Current, cited_profile, loan_out};
use crate::writer::{Claim, Writer};
use moid_ledger::{Caller, Facts, Keys, Visibility, loan_has_ended, shown_loan};

const BORROWER: TextField = TextField { name: "borrower", zh: "借阅人", en: "borrower", limit: 200 };
/// Even a token that only reads may apply, so what it can leave waiting is bounded.
const WAITING: usize = 10_000;

pub(super) fn lend(writer: &mut Writer, caller: &Caller, request: LendRequest) -> Result<v1::Loan, Refusal> {
    let moid: Moid = request.moid.parse()?;
    let mut loan = Loan {
        moid: moid.to_string(),
        step: Step::Applied.into(),
        applicant: caller.in_role(Role::Reader)?.organisation.clone(),
        borrower: BORROWER.required(&request.borrower)?,
        purpose: PURPOSE.optional(&request.purpose)?,
        until: last_day(&request.until)?,
        applied_ms: writer.ledger.now_ms(),
        ..Loan::default()
    };
    still_to_come(&loan, writer.ledger.now_ms())?;
    writer.claim(Claim::Record(moid.clone()))?;
    let state = writer.ledger.state();
    own_arc(&state, &moid)?;
    match state.find(&moid).map(|arc| (state.visibility(caller, arc), state.shelves().get(arc))) {
        None | Some((Visibility::Nothing, _)) => return Err(Refusal::not_found(&moid, None)),
        Some((Visibility::Stub, _)) => {
            return Err(Kind::Denied.because(notice!(ARCHIVE_CLOSED, moid)));
        }
        Some((_, None)) => return Err(Refusal::not_shelved(&moid)),
        Some(_) => {}
    }
    let terms = |it: &Loan| [&it.moid, &it.borrower, &it.purpose, &it.until].map(String::clone);
    let first = state.loans().waiting(&loan.applicant).find(|it| it.moid == loan.moid && terms(it) == terms(&loan));
    match first {
        Some(first) if !request.approve => return Ok(shown_loan(first, state.node(), writer.ledger.now_ms())),
        Some(first) => loan = first.clone(),
        None if state.loans().waiting(&loan.applicant).count() >= WAITING => {
            return Err(Kind::TooLarge.because(notice!(TOO_MANY_LOANS_WAITING, limit = WAITING)));
        }
        None => {}
    }
    drop(state);
    if request.approve { hand_over(writer, caller, loan) } else { Ok(log(writer, caller, loan, moid)) }
}

pub(super) fn approve(writer: &mut Writer, caller: &Caller, request: ApproveLoanRequest) -> Result<v1::Loan, Refusal> {
    let (loan, _) = application(writer, caller, request.number)?;
    still_to_come(&loan, writer.ledger.now_ms())?;
    hand_over(writer, caller, loan)
}

pub(super) fn reject(writer: &mut Writer, caller: &Caller, request: RejectLoanRequest) -> Result<v1::Loan, Refusal> {
    let reason = REASON.required(&request.reason)?;
    let (loan, moid) = application(writer, caller, request.number)?;
    if !caller.belongs_to(&loan.applicant) || !caller.has(Role::Reader) {
        Current::load_for_loan(writer, caller, moid.clone())?;
    }
    let loan = decided(Loan { reason, ..loan }, Step::Rejected, caller, writer.ledger.now_ms())?;
    Ok(log(writer, caller, loan, moid))
}

pub(super) fn take_back(writer: &mut Writer, caller: &Caller, request: ReturnLoanRequest) -> Result<v1::Loan, Refusal> {
    let moid: Moid = request.moid.parse()?;
    let current = Current::load_for_loan(writer, caller, moid.clone())?;
    let loan = loan_out(writer, &moid);
    match Holding::of(&current.version.description.metadata).filter(|_| current.version.state != State::Withdrawn) {
        Some(holding) if !holding.in_house => set_status(writer, caller, current, &holding, true)?,
        Some(_) if loan.is_none() => return Err(Kind::WrongState.because(notice!(NOT_ON_LOAN, moid))),
        None if loan.is_none() => return Err(Refusal::not_shelved(&moid)),
        _ => {}
    }
    Ok(match loan {
        Some(loan) => {
            log(writer, caller, Loan { step: Step::Returned.into(), returned_ms: writer.ledger.now_ms(), ..loan }, moid)
        }
        None => v1::Loan { moid: moid.to_string(), state: LoanState::Returned.into(), ..v1::Loan::default() },
    })
}

/// Approves a loan, which takes an approver of the record's owner.
fn hand_over(writer: &mut Writer, caller: &Caller, loan: Loan) -> Result<v1::Loan, Refusal> {
    let moid: Moid = loan.moid.parse()?;
    let current = Current::load_for_loan(writer, caller, moid.clone()).map_err(|refusal| match refusal.kind {
        Kind::Denied if caller.person().is_none() => Kind::Denied.because(notice!(TO_APPROVE_LOAN, message = refusal)),
        _ => refusal,
    })?;
    if writer.ledger.state().directory().acts_as(&loan.applicant).is_none() {
        known_organisation(&writer.ledger.state(), &loan.applicant)?;
    }
    let holding = Holding::of(&current.version.description.metadata);
    let holding = holding.filter(|_| current.version.state != State::Withdrawn);
    let holding = holding.ok_or_else(|| Refusal::not_shelved(&moid))?;
    if let Some(other) = loan_out(writer, &moid) {
        return Err(Kind::WrongState.because(notice!(ALREADY_ON_LOAN, moid, loan = other.number)));
    } else if !holding.in_house {
        let element = cited_profile(writer, &current.version)?.label(holding.sources.presence);
        return Err(Kind::WrongState.because(notice!(NOT_IN_HOUSE, moid, element)));
    }
    let loan = decided(loan, Step::Lent, caller, writer.ledger.now_ms())?;
    set_status(writer, caller, current, &holding, false)?;
    Ok(log(writer, caller, loan, moid))
}

/// An application that the caller may see, and that still waits.
fn application(writer: &mut Writer, caller: &Caller, number: u64) -> Result<(Loan, Moid), Refusal> {
    let unknown = || Kind::NotFound.because(notice!(LOAN_NOT_FOUND, loan = number));
    let moid: Moid = writer.ledger.state().loan(caller, number).ok_or_else(unknown)?.moid.parse()?;
    writer.claim(Claim::Record(moid.clone()))?;
    let loan = writer.ledger.state().loans().get(number).cloned().ok_or_else(unknown)?;
    match loan.step() {
        Step::Applied => Ok((loan, moid)),
        Step::Rejected => Err(Kind::WrongState.because(notice!(LOAN_ALREADY_REJECTED, loan = number))),
        _ => Err(Kind::WrongState.because(notice!(LOAN_ALREADY_APPROVED, loan = number))),
    }
}

fn decided(loan: Loan, step: Step, caller: &Caller, decided_ms: i64) -> Result<Loan, Refusal> {
    Ok(Loan { step: step.into(), decided_ms, decided_by: caller.member()?.organisation.clone(), ..loan })
}

/// The rest of the record is not checked again: a newer, stricter profile must not keep an archive from coming back.
fn set_status(
    writer: &mut Writer,
    caller: &Caller,
    mut current: Current,
    holding: &Holding,
    in_house: bool,
) -> Result<(), Refusal> {
    let profile = cited_profile(writer, &current.version)?;
    set_elements(&profile, &mut current.version.description.metadata, vec![holding.sources.status(in_house)])?;
    current.append(writer, caller, Keys::default()).map(drop)
}

fn log(writer: &mut Writer, caller: &Caller, mut loan: Loan, moid: Moid) -> v1::Loan {
    if loan.number == 0 {
        loan.number = writer.next_number();
    }
    let shown = shown_loan(&loan, moid.node(), writer.ledger.now_ms());
    writer.append(Facts::closed(closed_part::Fact::Loan(loan)), caller.as_member(), [Claim::Record(moid)]);
    shown
}

fn last_day(text: &str) -> Result<String, Refusal> {
    match text.trim() {
        "" => Ok(String::new()),
        text => text.parse::<Day>().map(|day| day.to_string()).map_err(|error| Kind::Invalid.because(error)),
    }
}

fn still_to_come(loan: &Loan, now_ms: i64) -> Result<(), Refusal> {
    if loan_has_ended(loan, now_ms) {
        return Err(Kind::Invalid.because(notice!(LOAN_PERIOD_OVER, day = loan.until)));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use moid_proto::v1::{Element, Level};

    use super::*;
    use crate::records::register;
    use crate::testing::{self, Node, code, member, moid, record};

    fn person(role: Role) -> Caller {
        let prefixes: &[&str] = if role == Role::Registrant { &["1.2.156.416.CMA"] } else { &[] };
        testing::person(role.word(), "NMIC", &[role], prefixes)
    }

    #[test]
    fn only_an_approver_decides_on_a_loan() {
        let (mut node, mut file) = (Node::open(), record("F", Level::Public));
        let elements = "B1=19 B2=1 B3=报表 B4=报表 B5=31511 B6=4205 B7=站 B8=1998-01-01 B9=1999-01-01 B10=1 B11=1 \
                        B12=气温 B14=19990301 B15=时间 B16=1 B17=9 B19=公开 B21=永久 B22=是 B23=K01-01-B-02-03 \
                        B25=气温 B26=无 B27=无信息化 B28=纸质 B30=阅览";
        let description = file.description.as_mut().unwrap();
        let pairs = elements.split(' ').filter_map(|it| it.split_once('='));
        description.metadata = pairs.map(|(name, text)| Element::text(name, text)).collect();
        description.profile = "archive-file".into();
        node.decide(&member("NMIC"), file, register).unwrap();

        let application = LendRequest { moid: moid("F"), borrower: "预报员".into(), ..LendRequest::default() };
        assert_eq!(code(node.decide(&person(Role::Auditor), application.clone(), lend)), "ROLE_NEEDED");
        let number = node.decide(&member("NCC"), application, lend).unwrap().number;
        let (registrant, approver) = (person(Role::Registrant), person(Role::Approver));
        let (rejection, back) =
            (RejectLoanRequest { number, reason: "否".into() }, ReturnLoanRequest { moid: moid("F") });
        assert_eq!(code(node.decide(&registrant, rejection, reject)), "ROLE_NEEDED");
        assert_eq!(code(node.decide(&registrant, ApproveLoanRequest { number }, approve)), "ROLE_NEEDED");
        assert_eq!(node.decide(&approver, ApproveLoanRequest { number }, approve).unwrap().state(), LoanState::Lent);
        assert_eq!(code(node.decide(&registrant, back.clone(), take_back)), "ROLE_NEEDED");
        assert_eq!(node.decide(&approver, back, take_back).unwrap().state(), LoanState::Returned);
    }
}
