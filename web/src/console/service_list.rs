//! The list of the applications and services that concern the visitor.

use askama::Template;
use axum::response::Response;
use moid_proto::Refusal;
use moid_proto::v1::{Service, ServiceStatus};
use moid_resolver::{CaseId, ServiceFilter, ServiceList, ServiceOrder, ServiceRows, Slice};

use super::frame::{FormResult, Page};
use super::list::{Cell, Column, List, Row, Rows, Window};
use super::staff::Staff;

const PATH: &str = "/console/services";
/// The products of a service that a row names, and that an export gives the titles of.
const SHOWN: usize = 2;
const TITLED: usize = 10;

#[derive(Template)]
#[template(path = "console/services.html")]
struct Body<'a> {
    staff: &'a Staff,
    table: &'a str,
    /// The search index is catching up.
    is_incomplete: bool,
}

pub(super) async fn show(staff: Staff) -> Response {
    let title = staff.t("数据服务", "Data services");
    let list = describe(&staff, title);
    let selected = select(&staff, &list).await;
    let titled = if list.is_export() { TITLED } else { SHOWN };
    let listed = list.of_source(|window| rows(&staff, &selected, window, titled)).await;
    let is_incomplete = selected.is_ok_and(|(_, _, is_incomplete)| is_incomplete);
    listed
        .respond(FormResult::None, |table| Page::new("/services", title, &Body { staff: &staff, table, is_incomplete }))
}

fn describe<'a>(staff: &'a Staff, title: &'a str) -> List<'a> {
    let statuses = (1..).map_while(|number| ServiceStatus::try_from(number).ok());
    let statuses = statuses.map(|it| (it.word().to_owned(), staff.service_status(it))).collect();
    let column = |chinese, english| Column::new(staff.t(chinese, english));
    List::new(staff, PATH, title, "application")
        .search(staff.t("申请号、服务编码、使用方或产品", "A number, a code, a customer or a product"))
        .when_empty(staff.t("没有与您有关的申请或服务。", "No application or service here concerns you."))
        .filter("user", staff.t("使用方（名称或代码）", "Customer (name or code)"), |it| {
            it.suggest(staff.organisations())
        })
        .filter("product", staff.t("产品（名称或标识符）", "Product (title or MOID)"), |input| input)
        .choice("status", staff.t("状态", "Status"), statuses)
        .date("ends_from", staff.t("截止日期从", "Ends from"))
        .date("ends_until", staff.t("截止日期至", "Ends until"))
        .column(column("申请号", "Application").descending("application"))
        .column(column("数据产品与服务编码", "Products and code").only_on_page())
        .column(column("服务编码", "Service's code").only_in_export())
        .column(column("使用方", "Customer").ascending("user").only_on_page())
        .column(column("使用方名称", "Customer's name").only_in_export())
        .column(column("使用方代码", "Customer's code").only_in_export())
        .column(column("产品名称", "Products' titles").only_in_export())
        .column(column("产品标识符", "Products' identifiers").only_in_export())
        .column(column("提供方", "Provider").only_in_export())
        .column(column("起始日期", "First day"))
        .column(column("截止日期", "Last day").ascending("ends"))
        .column(column("状态", "Status").ascending("status"))
        .column(column("用途", "Purpose").only_in_export())
        .column(column("服务类型", "Kind").only_in_export())
}

/// The window of this request, its cases, and whether some may be missing.
type Selected = Result<(Window, Slice<CaseId>, bool), Refusal>;

async fn select(staff: &Staff, list: &List<'_>) -> Selected {
    let filter = ServiceFilter {
        query: staff.query.text("q"),
        user: staff.query.text("user"),
        product: staff.query.text("product"),
        status: staff.query.parsed("status")?,
        ends: list.days("ends_from", "ends_until")?,
    };
    let order = match list.order().key {
        "user" => ServiceOrder::User,
        "ends" => ServiceOrder::LastDay,
        "status" => ServiceOrder::Status,
        _ => ServiceOrder::Application,
    };
    let selected = ServiceList::new(staff.resolver()).select(&staff.caller, filter, order, list.sorted_window()?);
    let (slice, is_incomplete) = selected.await?;
    Ok((list.window()?, slice, is_incomplete))
}

async fn rows(staff: &Staff, selected: &Selected, window: Window, titled: usize) -> Result<Rows, Refusal> {
    let (whole, slice, _) = selected.as_ref().map_err(Refusal::clone)?;
    let read =
        ServiceList::new(staff.resolver()).read(&staff.caller, window.within(*whole, &slice.items), titled).await?;
    Ok(Rows { total: slice.total, rows: read.services.iter().map(|service| row(staff, service, &read)).collect() })
}

fn row(staff: &Staff, service: &Service, read: &ServiceRows) -> Row {
    let title = |product: &String| read.products.get(product).and_then(|record| staff.text_of(record, "title"));
    let (number, products, between) = (service.application.to_string(), &service.products, staff.t("；", "; "));
    let (mut lead, link) = (Cell::lead(), staff.url(&format!("{PATH}/{number}")));
    // Whoever only owns one of its products is not told who applied, and has no page of it.
    let has_page = !service.applicant.is_empty();
    let linked = |cell: Cell, text: &str| if has_page { cell.link(text, link.clone()) } else { cell.text(text) };
    for product in products.iter().take(SHOWN) {
        lead = linked(lead, title(product).unwrap_or_default()).code(product);
    }
    if products.len() > SHOWN {
        let count = products.len();
        lead = lead.note(staff.t(format!("等 {count} 个产品"), format!("{count} products in all")));
    }
    if !service.moid.is_empty() {
        lead = lead.note(format!("{}{}", staff.t("服务编码：", "Code: "), service.moid));
    }
    let titles = products.iter().take(TITLED).map(|product| title(product).unwrap_or(product));
    let titles: Vec<&str> = titles.chain((products.len() > TITLED).then_some("…")).collect();
    let cells = [
        linked(Cell::default(), &number).unbroken(),
        lead,
        Cell::of(&service.moid),
        Cell::organisation(staff, &service.user),
        Cell::of(staff.unit_name(&service.user)),
        Cell::of(&service.user),
        Cell::of(titles.join(between)),
        Cell::of(products.join(between)),
        Cell::organisation(staff, &service.provider),
        Cell::of(&service.first_day).unbroken(),
        Cell::of(&service.last_day).unbroken(),
        Cell::default().badge(staff.service_status(service.status()), staff.service_tone(service.status())),
        Cell::of(&service.purpose),
        Cell::of(&service.kind),
    ];
    Row::new(cells).with_id(format!("application-{number}"))
}
