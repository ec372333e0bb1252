//! The loans of physical archives: applying for one, and its page, where it is lent, rejected and returned.

pub(super) mod list;

use askama::Template;
use axum::response::Response;
use moid_proto::v1::{
    ApproveLoanRequest, LendRequest, Loan, LoanState, Record, RejectLoanRequest, ReturnLoanRequest, Role,
};
use moid_proto::{Identifier, Kind, Refusal, notice};
use moid_resolver::Archive;

use super::form::{Form, wrong_field};
use super::frame::{FormResult, Page};
use super::staff::{Posted, Staff};

const PATH: &str = "/console/loans";
/// Each status's word in a query, its names and its tone.
const STATUSES: [(&str, &str, &str, &str); 5] = [
    ("waiting", "待审批", "Waiting", "warn"),
    ("lent", "已借出", "Lent", "good"),
    ("overdue", "已逾期", "Overdue", "bad"),
    ("returned", "已归还", "Returned", ""),
    ("rejected", "已驳回或撤回", "Rejected or taken back", ""),
];

#[derive(Template)]
#[template(path = "console/loan.html")]
struct One<'a> {
    staff: &'a Staff,
    form: &'a Form,
    loan: &'a Loan,
    record: &'a Record,
}

#[derive(Template)]
#[template(path = "console/borrow.html")]
struct Application<'a> {
    staff: &'a Staff,
    form: &'a Form,
    record: &'a Record,
}

pub(super) async fn show(staff: Staff) -> Response {
    staff.show(page(&staff, &Form::default()).await, FormResult::None)
}

pub(super) async fn decide(Posted(staff, form): Posted) -> Response {
    match decision(&staff, &form).await {
        Ok(loan) => succeeded(&staff, &loan),
        Err(refusal) => staff.show(page(&staff, &form).await, FormResult::Refused(refusal)),
    }
}

pub(super) async fn blank(staff: Staff) -> Response {
    staff.show(application_page(&staff, &Form::default()).await, FormResult::None)
}

pub(super) async fn apply(Posted(staff, form): Posted) -> Response {
    let request = LendRequest {
        moid: staff.named.clone(),
        borrower: form.text("borrower"),
        purpose: form.text("purpose"),
        until: form.text("until"),
        approve: form.get("do") == "lend",
    };
    match staff.registrar().archives.lend(staff.caller.clone(), request).await {
        Ok(loan) => succeeded(&staff, &loan),
        Err(refusal) => staff.show(application_page(&staff, &form).await, FormResult::Refused(refusal)),
    }
}

async fn decision(staff: &Staff, form: &Form) -> Result<Loan, Refusal> {
    let (archives, caller, loan) = (&staff.registrar().archives, staff.caller.clone(), find(staff).await?);
    let number = loan.number;
    match form.get("do") {
        "approve" => archives.approve_loan(caller, ApproveLoanRequest { number }).await,
        "reject" => archives.reject_loan(caller, RejectLoanRequest { number, reason: form.text("reason") }).await,
        "return" if loan.state() == LoanState::Lent => {
            archives.return_loan(caller, ReturnLoanRequest { moid: loan.moid }).await
        }
        // On a page that has stood open, the button must not end a later loan of the same archive.
        "return" => Err(Kind::WrongState.because(notice!(LOAN_NOT_OUT, loan = number))),
        _ => Err(wrong_field("do")),
    }
}

fn succeeded(staff: &Staff, loan: &Loan) -> Response {
    let Loan { number, moid, borrower, .. } = loan;
    let what = match loan.state() {
        LoanState::Lent => staff.t(
            format!("已将 {moid} 借给{borrower}（借阅单 {number}）。"),
            format!("Lent {moid} to {borrower}, as loan {number}."),
        ),
        LoanState::Rejected => staff.t(
            format!("借阅单 {number} 已结束，{moid} 未借出。"),
            format!("Application {number} has ended, and {moid} was not lent."),
        ),
        LoanState::Returned => staff.t(format!("{moid} 已归还入库。"), format!("{moid} has been returned.")),
        LoanState::Applied | LoanState::Unspecified => staff.t(
            format!("已申请借阅 {moid}（借阅单 {number}），等待其所有者审批。"),
            format!("Applied for {moid}, as loan {number}. It waits for the owner's approval."),
        ),
    };
    staff.succeeded(&link(staff, loan), &what, &[])
}

fn link(staff: &Staff, loan: &Loan) -> String {
    staff.url(&format!("{PATH}/{}", loan.number))
}

async fn find(staff: &Staff) -> Result<Loan, Refusal> {
    let number =
        staff.named.parse().map_err(|_| Kind::NotFound.because(notice!(LOAN_NOT_FOUND, loan = staff.named)))?;
    Archive::new(staff.resolver()).loan(&staff.caller, number).await
}

async fn page(staff: &Staff, form: &Form) -> Result<Page, Refusal> {
    let loan = &find(staff).await?;
    let record = &staff.resolver().resolve(&staff.caller, loan.moid.parse::<Identifier>()?.into()).await?.record();
    let title = format!("{} {}", staff.t("借阅单", "Loan"), loan.number);
    Ok(Page::new("/loans", &title, &One { staff, form, loan, record }))
}

async fn application_page(staff: &Staff, form: &Form) -> Result<Page, Refusal> {
    staff.caller.in_role(Role::Reader)?;
    let record = &staff.resolver().resolve(&staff.caller, staff.named.parse::<Identifier>()?.into()).await?.record();
    if record.stub {
        return Err(Kind::Denied.because(notice!(ARCHIVE_CLOSED, moid = record.moid)));
    } else if !staff.may_borrow(record) {
        return Err(Refusal::not_shelved(&record.moid));
    }
    Ok(Page::new("/loans", staff.t("借阅档案", "Borrow an archive"), &Application { staff, form, record }))
}

/// Its word, its name and its tone.
fn status(staff: &Staff, loan: &Loan) -> (&'static str, &'static str, &'static str) {
    let [waiting, lent, overdue, returned, rejected] = STATUSES;
    let (word, chinese, english, tone) = match loan.state() {
        LoanState::Applied | LoanState::Unspecified => waiting,
        LoanState::Lent if loan.overdue => overdue,
        LoanState::Lent => lent,
        LoanState::Returned => returned,
        LoanState::Rejected => rejected,
    };
    (word, staff.t(chinese, english), tone)
}

impl One<'_> {
    fn may_take_back(&self) -> bool {
        self.loan.applicant == self.staff.own_organisation() && self.staff.caller.has(Role::Reader)
    }
}
