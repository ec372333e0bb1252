//! The list of the loans that the visitor's organisation gave or applied for.

use askama::Template;
use axum::response::Response;
use futures_util::TryStreamExt;
use moid_proto::Refusal;
use moid_proto::v1::{ListLoansRequest, Loan, LoanState};
use moid_resolver::{Archive, Batch};

use super::{PATH, STATUSES, link, status};
use crate::console::form::Choices;
use crate::console::frame::{FormResult, Page};
use crate::console::list::{Cell, Column, List, Row, Rows, Window, chosen};
use crate::console::staff::Staff;

#[derive(Template)]
#[template(path = "console/loans.html")]
struct Body<'a> {
    staff: &'a Staff,
    table: &'a str,
}

pub(in crate::console) async fn show(staff: Staff) -> Response {
    let (staff, title) = (&staff, staff.t("档案借阅", "Loans of archives"));
    let statuses: Choices = STATUSES.map(|(word, zh, en, _)| (word.into(), staff.t(zh, en).into())).into();
    let list = List::new(staff, PATH, title, "applied")
        .search(staff.t("借阅人、用途或单号", "Borrower, purpose or number"))
        .filter("moid", staff.t("档案的标识符", "The archive's MOID"), |input| input)
        .choice("status", staff.t("状态", "Status"), statuses.clone())
        .when_empty(staff.t("还没有借阅单。", "There is no loan yet."))
        .column(Column::new(staff.t("档案", "Archive")))
        .column(Column::new(staff.t("单号", "Number")))
        .column(Column::new(staff.t("借阅人", "Borrower")))
        .column(Column::new(staff.t("用途", "Purpose")).only_in_export())
        .column(Column::new(staff.t("申请时间", "Applied")).descending("applied"))
        .column(Column::new(staff.t("归还期限", "Last day")).ascending("until"))
        .column(Column::new(staff.t("状态", "Status")))
        .column(Column::actions(staff));
    let loans = &matching(staff, &list, &statuses).await;
    let listed = list.of_source(|window| rows(staff, loans, window)).await;
    listed.respond(FormResult::None, |table| Page::new("/loans", title, &Body { staff, table }))
}

/// In the order that the visitor asked for.
async fn matching(staff: &Staff, list: &List<'_>, statuses: &Choices) -> Result<Vec<Loan>, Refusal> {
    let (wanted, order) = (chosen(staff, "status", statuses)?, list.order());
    let request = ListLoansRequest { moid: staff.query.text("moid"), open: false };
    let all = Archive::new(staff.resolver()).loans(staff.credential.clone(), request).await?;
    let (mut loans, matches) = (all.try_collect::<Vec<Loan>>().await?, list.matcher());
    loans.retain(|loan| {
        (["", status(staff, loan).0].contains(&wanted) || wanted == "lent" && loan.overdue)
            && matches(&[&loan.moid, &loan.borrower, &loan.purpose, &loan.applicant, &loan.number.to_string()])
    });
    if order.key == "until" {
        loans.sort_by(|one, other| (one.until.is_empty(), &one.until).cmp(&(other.until.is_empty(), &other.until)));
    }
    if order.descending {
        loans.reverse();
    }
    Ok(loans)
}

async fn rows(staff: &Staff, loans: &Result<Vec<Loan>, Refusal>, window: Window) -> Result<Rows, Refusal> {
    let loans = loans.as_ref().map_err(Refusal::clone)?;
    let shown: Vec<&Loan> = loans.iter().skip(window.offset).take(window.limit).collect();
    let moids: Vec<String> = shown.iter().map(|loan| loan.moid.clone()).collect();
    let views = Batch::new(staff.resolver()).resolve(&staff.caller, &moids).await?;
    let records = views.into_iter().map(|view| view.map(|view| view.record()).unwrap_or_default());
    let rows = shown.into_iter().zip(records).map(|(loan, record)| row(staff, loan, staff.title(&record)));
    Ok(Rows { total: loans.len(), rows: rows.collect() })
}

fn row(staff: &Staff, loan: &Loan, title: &str) -> Row {
    let (_, status, tone) = status(staff, loan);
    let is_open = matches!(loan.state(), LoanState::Applied | LoanState::Lent) && staff.may_lend(&loan.moid);
    let action = if is_open { staff.t("办理", "Handle") } else { staff.t("查看", "See") };
    Row::new([
        Cell::lead().link(title, staff.record_url(&loan.moid)).code(&loan.moid),
        Cell::of(loan.number.to_string()),
        Cell::of(&loan.borrower).note(staff.unit(&loan.applicant)),
        Cell::of(&loan.purpose),
        Cell::of(staff.time(&loan.applied_ms)).unbroken(),
        Cell::of(&loan.until).unbroken(),
        Cell::default().badge(status, tone),
        Cell::default().button(action, link(staff, loan)),
    ])
}
