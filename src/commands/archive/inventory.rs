//! `moid archive inventory`.

use std::fs;
use std::path::PathBuf;

use futures_util::TryStreamExt;
use moid_metadata::write;
use moid_proto::notice;
use moid_proto::v1::{Finding, Place, Sighting};

use super::{exported, named, note, shown_finding};
use crate::failure::{self, Framed, Result};
use crate::language;
use crate::output::{self, Subject};
use crate::session::Session;

/// What a finding can be, in the order of a report.
const SIGHTINGS: [Sighting; 6] = [
    Sighting::Missing,
    Sighting::Misplaced,
    Sighting::Unknown,
    Sighting::Unreadable,
    Sighting::OnLoan,
    Sighting::Found,
];
/// The columns after those of the status.
const COLUMNS: [&str; 8] = ["moid", "storeroom", "location", "carrier", "code", "title", "source", "note"];

#[derive(clap::Args)]
pub(crate) struct Inventory {
    /// A reader's exports: hex, one tag a line, or CSV; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The storeroom that was read, such as 19_K01
    #[arg(long)]
    storeroom: String,
    /// Only this location was read, or all that start with it: A-01-B-02-03, A-01-B, A
    #[arg(long, alias = "location")]
    shelf: Option<String>,
    /// Also write every finding to this workbook
    #[arg(long, value_name = "FILE.xlsx", value_parser = crate::commands::workbook)]
    out: Option<PathBuf>,
}

impl Inventory {
    pub(super) async fn run(self, session: &Session) -> Result<()> {
        let reads = exported(&self.files, session)?;
        if reads.is_empty() {
            output::warning(&notice!(SCANS_EMPTY));
        }
        let place = Place { storeroom: self.storeroom, shelf: self.shelf.unwrap_or_default() };
        let mut answers = session.connect().await?.inventory(place, reads).await?;
        let mut groups: [Vec<Finding>; 6] = Default::default();
        while let Some(finding) = answers.try_next().await? {
            let group = SIGHTINGS.iter().position(|sighting| *sighting == finding.sighting());
            groups[group.ok_or_else(|| notice!(INVENTORY_FINDING_UNKNOWN))?].push(finding);
        }
        let findings = || groups.iter().flatten();
        let mut headings = language::pick(vec!["结果".to_owned()], vec!["status".to_owned(), "结果".to_owned()]);
        headings.extend(COLUMNS.map(|key| Subject::Holding.label(key)));
        if let Some(out) = &self.out {
            let sheet = write::sheet(&Vec::from_iter(headings.iter().map(String::as_str)), findings().map(row))?;
            fs::write(out, sheet).writing(out)?;
        }
        if session.json {
            findings().try_for_each(|finding| output::json(&shown_finding(finding)))?;
        } else {
            let notable = findings().filter(|it| it.sighting() != Sighting::Found || !it.note.is_empty());
            let mut rows = vec![headings.iter().map(|heading| heading.to_uppercase()).collect()];
            rows.extend(notable.map(row));
            if rows.len() > 1 {
                output::aligned(&rows)?;
            }
        }
        let [missing, misplaced, unknown, unreadable, on_loan, found] = groups.each_ref().map(Vec::len);
        let counts = notice!(INVENTORY_TOTALS, found, on_loan, unreadable, unknown, misplaced, missing);
        if session.json {
            output::note(&counts)
        } else {
            output::line(language::text(&counts))?
        }
        let is_fault = |it: &&Finding| !matches!(it.sighting(), Sighting::Found | Sighting::OnLoan);
        failure::unless_any(groups.iter().flatten().filter(is_fault).count() as u64)
    }
}

/// An unknown tag shows what it says of itself.
fn row(finding: &Finding) -> Vec<String> {
    let (moid, title) = finding.holding.as_ref().map_or(("", ""), |it| (&it.moid, &it.title));
    let fields = match (&finding.holding, &finding.tag) {
        (Some(it), _) => [&*it.storeroom, &it.location, &it.carrier, &it.code],
        (None, Some(it)) => [&*it.storeroom, &it.location, &it.carrier, &it.code],
        (None, None) => [""; 4],
    };
    let (status, note) = (named(finding.sighting()), language::text(&note(finding)));
    let mut cells = if language::is_chinese() { vec![status.zh] } else { vec![status.value, status.zh] };
    cells.extend([moid].into_iter().chain(fields).chain([title, &finding.source, &note]).map(str::to_owned));
    cells
}
