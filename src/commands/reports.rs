//! `moid usage` and `moid report`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use moid_metadata::report::{self, Table};
use moid_proto::v1::{self, ReportRequest, UsageRequest};
use moid_proto::{Audience, Day, Face, Prefix, limits, notice};
use serde_json::Value;

use super::destination;
use crate::failure::Result;
use crate::language;
use crate::output::{self, Subject};
use crate::session::Session;

/// The products, owners and customers that fit on a screen.
const PRINTED_ROWS: u32 = 20;

#[derive(clap::Args)]
struct Days {
    /// The period's first day, in Beijing time [default: 1 January of the last day's year]
    #[arg(long, value_name = "DATE")]
    from: Option<Day>,
    /// The period's last day [default: today]
    #[arg(long, value_name = "DATE")]
    until: Option<Day>,
}

#[derive(clap::Args)]
pub(crate) struct Usage {
    /// Only the records at and under this arc [default: all that you own]
    prefix: Option<Prefix>,
    #[command(flatten)]
    days: Days,
    /// What to count by; several may be given, with commas between them
    #[arg(long, value_delimiter = ',', default_value = "record", value_parser = ["day", "record", "face", "organisation"])]
    by: Vec<String>,
}

#[derive(clap::Args)]
pub(crate) struct Report {
    #[command(flatten)]
    days: Days,
    /// Write an Excel workbook, and print its path
    #[arg(long, value_name = "FILE.xlsx", value_parser = super::workbook)]
    out: Option<PathBuf>,
    /// The totals of every node; for the root's administrators
    #[arg(long)]
    national: bool,
    /// The most products, owners and customers to name [default: 20 in tables, otherwise 50000]
    #[arg(long, value_name = "N", value_parser = super::one_to(limits::REPORT_ROWS as u32))]
    limit: Option<u32>,
}

impl Days {
    fn written(&self) -> [String; 2] {
        [self.from, self.until].map(|day| day.map(|day| day.to_string()).unwrap_or_default())
    }
}

impl Usage {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let (client, [from, until]) = (session.connect().await?, self.days.written());
        let prefix = self.prefix.map(|prefix| prefix.to_string()).unwrap_or_default();
        let page_size = limits::USAGE_PAGE as u32;
        let mut request = UsageRequest { from, until, prefix, by: self.by, page_size, page_token: String::new() };
        let members = report::json::usage(&v1::UsageRow::default(), &request.by);
        let keys: Vec<&str> = members.as_object().into_iter().flatten().map(|(key, _)| key.as_str()).collect();
        let mut incomplete = BTreeSet::new();
        loop {
            let page = client.usage(request.clone()).await?;
            let rows = page.rows.iter().map(|row| report::json::usage(row, &request.by));
            session.table(Subject::Usage, &keys, rows.map(|row| if session.json { row } else { with_public(row) }))?;
            incomplete.extend(page.incomplete_days);
            if page.next_page_token.is_empty() {
                break;
            }
            // Midnight must not move the period between two pages.
            request = UsageRequest { from: page.from, until: page.until, page_token: page.next_page_token, ..request };
        }
        report::incomplete(&Vec::from_iter(incomplete)).iter().for_each(output::warning);
        Ok(())
    }
}

impl Report {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        if let Some(out) = &self.out {
            destination::check_writable(out, &[])?;
        }
        let is_printed = !session.json && self.out.is_none();
        let limit = self.limit.unwrap_or(if is_printed { PRINTED_ROWS } else { limits::REPORT_ROWS as u32 });
        let [from, until] = self.days.written();
        let report =
            session.connect().await?.report(ReportRequest { from, until, national: self.national, limit }).await?;
        if let Some(out) = &self.out {
            let audience = Audience { language: language::current(), face: Face::Command };
            let workbook = report::workbook(&report, audience).map_err(moid_proto::Notice::from)?;
            if session.json {
                destination::write_quietly(out, &workbook, &[])?;
            } else {
                destination::write_whole(out, &workbook, &[])?;
            }
        }
        if session.json {
            output::json(&report::json::report(&report, Audience::default()))?;
        } else if is_printed {
            print(&report)?;
            if self.limit.is_none() && report::is_shortened(&report) {
                output::note(&notice!(REPORT_SHORTENED, limit));
            }
        }
        report::warnings(&report).iter().for_each(output::warning);
        Ok(())
    }
}

fn with_public(mut row: Value) -> Value {
    if let Some(nobody @ Value::Null) = row.get_mut("organisation") {
        *nobody = language::pick("（公众）", "(the public)").into();
    }
    row
}

fn print(report: &v1::Report) -> Result<()> {
    let language = language::current();
    let headings = report::columns(language).map(str::to_uppercase);
    let numbers = |figures: v1::Figures| figures.columns().map(|number| number.to_string());
    output::line(format_args!("{}\n", report::title(report, language)))?;
    output::aligned(&[headings.to_vec(), numbers(report.total.unwrap_or_default()).into()])?;
    for Table { heading, lines, .. } in report::tables(report, language).into_iter().filter(|it| !it.lines.is_empty()) {
        let has_names = lines.iter().any(|line| !line.name.is_empty());
        let row = |key: String, figures: [String; 5], name: String| {
            [key].into_iter().chain(figures).chain(has_names.then_some(name)).collect::<Vec<_>>()
        };
        let mut rows = vec![row(heading.to_uppercase(), headings.clone(), language.pick("名称", "NAME").into())];
        for line in lines {
            let key = if line.key.is_empty() { "-".to_owned() } else { line.key };
            rows.push(row(key, numbers(line.figures), line.name.replace(['\n', '\t'], " ")));
        }
        output::line("")?;
        output::aligned(&rows)?;
    }
    Ok(())
}
