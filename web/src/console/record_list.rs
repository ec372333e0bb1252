//! The list of this node's records.

use askama::Template;
use axum::response::Response;
use moid_ledger::ArcId;
use moid_proto::v1::{Level, Record, SearchRequest, State};
use moid_proto::{Class, Day, Prefix, Refusal};
use moid_resolver::{RecordFilter, RecordOrder, Slice};

use super::form::Choices;
use super::frame::{FormResult, Page};
use super::list::{Cell, Column, List, Row, Rows, Window};
use super::staff::Staff;

const PATH: &str = "/console/records";
const LEVELS: [Level; 6] =
    [Level::Public, Level::Domestic, Level::Internal, Level::Secret, Level::Confidential, Level::TopSecret];

#[derive(Template)]
#[template(path = "console/records.html")]
struct Body<'a> {
    staff: &'a Staff,
    table: &'a str,
    /// The search index is catching up.
    is_incomplete: bool,
}

pub(super) async fn show(staff: Staff) -> Response {
    let prefix = staff.query.get("prefix").parse::<Prefix>().ok();
    if let Some(elsewhere) = prefix.filter(|prefix| prefix.node() != staff.resolver().node()) {
        return staff.redirect(&staff.url_of("browse", elsewhere.as_str()));
    }
    let title = staff.t("记录", "Records");
    let list = describe(&staff, title);
    let selected = select(&staff, &list).await;
    let listed = list.of_source(|window| rows(&staff, &selected, window)).await;
    let is_incomplete = selected.is_ok_and(|(_, _, is_incomplete)| is_incomplete);
    listed
        .respond(FormResult::None, |table| Page::new("/records", title, &Body { staff: &staff, table, is_incomplete }))
}

fn describe<'a>(staff: &'a Staff, title: &'a str) -> List<'a> {
    let states = [State::Active, State::Reserved, State::Withdrawn].map(|it| (it.word().to_owned(), staff.state(it)));
    let classes =
        (1..=18).filter_map(Class::from_number).map(|it| (it.to_string(), format!("{it} {}", staff.class(it))));
    let all = (String::new(), staff.t("服务以外", "All but services").to_owned());
    let classes: Choices = [all].into_iter().chain(classes).collect();
    let column = |chinese, english| Column::new(staff.t(chinese, english));
    List::new(staff, PATH, title, "registered")
        .search(staff.t("名称、关键词或标识符", "A title, any words, or an identifier"))
        .when_empty(staff.t("还没有您能看到的记录。", "There is no record yet that you may see."))
        .filter("prefix", staff.t("前缀", "Prefix"), |input| input.suggest(staff.prefixes()))
        .filter("owner", staff.t("所有者", "Owner"), |input| input.suggest(staff.organisations()))
        .choice("state", staff.t("状态", "State"), states.into())
        .choice("level", staff.t("级别", "Level"), LEVELS.map(|it| (it.word().to_owned(), staff.level(it))).into())
        .filter("class", staff.t("类别", "Class"), |input| input.select(classes))
        .choice("profile", staff.t("元数据方案", "Profile"), staff.profiles())
        .date("since", staff.t("注册日期从", "Registered from"))
        .date("until", staff.t("注册日期至", "Registered until"))
        .column(column("记录", "Record").only_on_page())
        .column(column("标识符", "Identifier").only_in_export())
        .column(column("名称", "Title").only_in_export())
        .column(column("状态", "State").only_in_export())
        .column(column("级别", "Level").ascending("level"))
        .column(column("所有者", "Owner").ascending("owner"))
        .column(column("注册日期", "Registered").descending("registered"))
        .column(column("更新时间", "Updated").descending("updated"))
        .column(column("网址", "URL").only_in_export())
        .column(Column::actions(staff))
}

/// The window of this request, its records, and whether some may be missing.
type Selected = Result<(Window, Slice<ArcId>, bool), Refusal>;

async fn select(staff: &Staff, list: &List<'_>) -> Selected {
    let query = &staff.query;
    let search = SearchRequest {
        query: query.text("q"),
        class: query.text("class"),
        profile: query.text("profile"),
        owner: query.text("owner"),
        from: query.text("since"),
        until: query.text("until"),
        ..SearchRequest::default()
    };
    let filter = RecordFilter {
        search,
        under: query.has("prefix").then(|| query.get("prefix").parse()).transpose()?,
        state: query.has("state").then(|| query.parsed("state")).transpose()?,
        level: query.has("level").then(|| query.parsed("level")).transpose()?,
    };
    let order = match list.order().key {
        "updated" => RecordOrder::Updated,
        "owner" => RecordOrder::Owner,
        "level" => RecordOrder::Level,
        _ => RecordOrder::Registered,
    };
    let (slice, is_incomplete) =
        staff.resolver().search().list(&staff.caller, filter, order, list.sorted_window()?).await?;
    Ok((list.window()?, slice, is_incomplete))
}

async fn rows(staff: &Staff, selected: &Selected, window: Window) -> Result<Rows, Refusal> {
    let (whole, slice, _) = selected.as_ref().map_err(Refusal::clone)?;
    let (mut arcs, mut rows) = (window.within(*whole, &slice.items), Vec::new());
    while !arcs.is_empty() {
        let (views, covered) = staff.resolver().selected(&staff.caller, arcs, false).await?;
        rows.extend(views.iter().map(|view| row(staff, &view.record())));
        arcs = &arcs[covered..];
    }
    Ok(Rows { total: slice.total, rows })
}

fn row(staff: &Staff, record: &Record) -> Row {
    let (state, title) = (staff.state(record.state()), staff.text_of(record, "title"));
    let mut lead = Cell::lead().link(staff.title(record), staff.record_url(&record.moid));
    match record.state() {
        State::Withdrawn => lead = lead.badge(&state, "bad"),
        State::Reserved => lead = lead.badge(&state, "warn"),
        State::Unspecified | State::Active => {}
    }
    let level = staff.level(record.level());
    let dated = |text: String| Cell::of(if record.stub { String::new() } else { text }).unbroken();
    let mut actions = Cell::default();
    if staff.manages(record) {
        let name = if staff.may_change(record) { staff.t("管理", "Manage") } else { staff.t("查看", "View") };
        actions = actions.button(name, staff.url_of("console/records", &record.moid));
    }
    Row::new([
        lead.code(title.map_or("", |_| &record.moid)),
        Cell::of(&record.moid),
        Cell::of(title.unwrap_or_default()),
        Cell::of(state),
        if record.level() > Level::Public { Cell::default().badge(level, "warn") } else { Cell::of(level).unbroken() },
        Cell::organisation(staff, &record.owner),
        dated(Day::at(record.created_ms).to_string()),
        dated(staff.time(&record.updated_ms)),
        Cell::of(record.urls.first().cloned().unwrap_or_default()),
        actions,
    ])
}

impl Body<'_> {
    fn registers(&self) -> bool {
        self.staff.writes().is_ok()
    }

    /// The link to the selection that has this list's prefix, search and those of its filters that a selection has.
    fn selection(&self) -> String {
        let (query, node) = (&self.staff.query, self.staff.node_arc());
        let prefix = if query.has("prefix") { query.get("prefix") } else { &node };
        let kept = ["q", "class", "profile", "owner", "until"].map(|name| (name, query.get(name)));
        self.staff
            .url_with("/console/selection", &[&[("prefix", prefix), ("from", query.get("since"))], &kept[..]].concat())
    }
}
