//! A report for people: its headings and rows in either language, which the command line, the console and the
//! workbook all show. [`json`] has it for programs.

pub mod json;
mod workbook;

use moid_proto::notice::list;
use moid_proto::v1::{Breakdown, Figures, Report, ReportRow};
use moid_proto::{Class, Language, Notice, node_names, notice};

pub use self::workbook::workbook;

/// One breakdown of a report.
pub struct Table {
    /// The breakdown's member in JSON.
    pub id: &'static str,
    pub title: &'static str,
    /// The heading of its keys.
    pub heading: &'static str,
    pub lines: Vec<Line>,
}

/// A row of a [`Table`]. One for the rest, or for what has no key, has only a name.
pub struct Line {
    pub key: String,
    pub name: String,
    pub figures: Figures,
}

/// The headings of [`Figures::columns`].
pub fn columns(language: Language) -> [&'static str; 5] {
    language.pick(
        ["注册数", "服务数", "交付次数", "交付字节数", "解析次数"],
        ["Registrations", "Services", "Deliveries", "Bytes delivered", "Resolutions"],
    )
}

/// Whose figures these are, and of which days.
pub fn title(report: &Report, language: Language) -> String {
    let Report { node, from, until, organisation, .. } = report;
    let whose = match organisation.as_str() {
        _ if report.national => language.pick("全国统计报表", "National report").to_owned(),
        "" => language.pick(format!("节点 {node} 统计报表"), format!("Report of node {node}")),
        own => language.pick(format!("机构 {own} 统计报表"), format!("Report of {own}")),
    };
    language.pick(format!("{whose}，{from} 至 {until}"), format!("{whose}, {from} to {until}"))
}

/// What makes the figures too low.
pub fn warnings(report: &Report) -> Vec<Notice> {
    let lacking = report.missing.iter().map(|missing| {
        notice!(REPORT_LACKS_NODE, node = missing.node, cause = missing.notice.clone().unwrap_or_default())
    });
    lacking.chain(incomplete(&report.incomplete_days)).collect()
}

/// The warning for days whose counts could not all be read.
pub fn incomplete(days: &[String]) -> Option<Notice> {
    (!days.is_empty()).then(|| notice!(COUNTS_INCOMPLETE, days = list(days)))
}

/// What each figure counts.
pub fn definitions(language: Language) -> [&'static str; 5] {
    language.pick(
        [
            "注册数：统计期内首次写入的记录，含预留的和后来撤销的，不含数据服务。",
            "服务数：统计期内批准的数据服务，含后来撤销的；从原有系统迁入的服务按其起始日期统计。按数据产品统计时，一项服务在它的每个产品下各计一次。",
            "交付次数和字节数：统计期内发生的文件交付，按交付时间统计。",
            "解析次数：统计期内成功解析这些记录的次数，含其他节点代为应答的。",
            "日期均为北京时间。所有者是记录现在的所有者，或服务的提供方；用户是服务的使用方，或持令牌解析的机构。",
        ],
        [
            "Registrations: records first written in the period, also reserved and since withdrawn ones, but no data services.",
            "Services: those approved in the period, also if since revoked. One moved in from an earlier system counts on its first day. By product, a service counts once for each of its products.",
            "Deliveries and bytes: the files delivered in the period, by the time of delivery.",
            "Resolutions: the successful ones of these records in the period, also those that other nodes answered.",
            "Days are Beijing's. The owner is a record's present owner, or a service's provider. The customer is a service's user, or the organisation that resolved with a token.",
        ],
    )
}

/// The breakdowns that the report has.
pub fn tables(report: &Report, language: Language) -> Vec<Table> {
    let words = [
        (["按节点", "节点", ""], ["By node", "Node", ""]),
        (["按月份", "月份", ""], ["By month", "Month", ""]),
        (["按类别", "类别", ""], ["By class", "Class", ""]),
        (["按数据产品", "数据产品", "未指明数据产品"], ["By product", "Product", "No product named"]),
        (["按所有者", "所有者", ""], ["By owner", "Owner", ""]),
        (
            ["按用户", "用户", "无用户（注册、公众解析）"],
            ["By customer", "Customer", "No customer (registrations, the public)"],
        ),
    ];
    let table = |((id, breakdown), (chinese, english)): ((&'static str, Option<&Breakdown>), _)| {
        let [title, heading, unattributed]: [&'static str; 3] = language.pick(chinese, english);
        let Breakdown { rows, others, unattributed: without_key } = breakdown?;
        let line = |row: &ReportRow| Line {
            key: row.key.clone(),
            name: name(id, row, language),
            figures: row.figures.unwrap_or_default(),
        };
        let rest = [(language.pick("其余合计", "All others"), others), (unattributed, without_key)];
        let rest = rest.into_iter().filter_map(|(name, figures)| {
            Some(Line { key: String::new(), name: name.to_owned(), figures: figures.filter(|it| !it.is_zero())? })
        });
        Some(Table { id, title, heading, lines: rows.iter().map(line).chain(rest).collect() })
    };
    breakdowns(report).into_iter().zip(words).filter_map(table).collect()
}

/// Whether a limit has left rows out.
pub fn is_shortened(report: &Report) -> bool {
    breakdowns(report).iter().filter_map(|(_, breakdown)| breakdown.as_ref()?.others).any(|others| !others.is_zero())
}

fn breakdowns(report: &Report) -> [(&'static str, Option<&Breakdown>); 6] {
    let Report { nodes, months, classes, products, owners, customers, .. } = report;
    [
        ("nodes", nodes),
        ("months", months),
        ("classes", classes),
        ("products", products),
        ("owners", owners),
        ("customers", customers),
    ]
    .map(|(id, breakdown)| (id, breakdown.as_ref()))
}

fn name(table: &str, row: &ReportRow, language: Language) -> String {
    let pick = |(chinese, english): (&str, &str)| language.pick(chinese, english).to_owned();
    let known = match table {
        "classes" => Class::from_code(row.key.as_bytes()).map(|class| {
            pick(class.names())
                + if class.is_service() { language.pick("的应用服务", ", acts of service") } else { "" }
        }),
        "nodes" => node_names(&row.key).map(pick),
        _ => None,
    };
    known.unwrap_or_else(|| row.name.clone())
}
