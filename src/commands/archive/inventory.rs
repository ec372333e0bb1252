//! `moid archive inventory`.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use futures_util::TryStreamExt;
use moid_metadata::write;
use moid_proto::v1::{Finding, Place, Sighting};

use super::{exported, shown_finding, word};
use crate::session::Session;
use crate::{failure, output};

/// What a finding can be: in the order of a report, and in Chinese.
const SIGHTINGS: [(Sighting, &str); 6] = [
    (Sighting::Missing, "缺失"),
    (Sighting::Misplaced, "错架"),
    (Sighting::Unknown, "未知"),
    (Sighting::Unreadable, "无法识读"),
    (Sighting::OnLoan, "借出"),
    (Sighting::Found, "在架"),
];
const HEADINGS: [&str; 10] =
    ["status", "结果", "moid", "storeroom", "location", "carrier", "code", "title", "source", "note"];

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
    #[arg(long, value_name = "FILE.xlsx", value_parser = workbook)]
    out: Option<PathBuf>,
}

impl Inventory {
    pub(super) async fn run(self, session: &Session) -> Result<()> {
        let reads = exported(&self.files)?;
        if reads.is_empty() {
            output::note("warning: the exports hold no reads");
        }
        let place = Place { storeroom: self.storeroom, shelf: self.shelf.unwrap_or_default() };
        let mut answers = session.connect().await?.inventory(place, reads).await?;
        let mut groups: [Vec<Finding>; 6] = Default::default();
        while let Some(finding) = answers.try_next().await? {
            let group = SIGHTINGS.iter().position(|(sighting, _)| *sighting == finding.sighting());
            groups[group.context("the node gave a finding that only a newer moid knows")?].push(finding);
        }
        let findings =
            || groups.iter().zip(SIGHTINGS).flat_map(|(group, (_, zh))| group.iter().map(move |it| (it, zh)));
        if let Some(out) = &self.out {
            let sheet = write::sheet(&HEADINGS, findings().map(|(finding, zh)| row(finding, zh)))?;
            fs::write(out, sheet).with_context(|| format!("cannot write {}", out.display()))?;
        }
        if session.json {
            findings().try_for_each(|(finding, _)| output::json(&shown_finding(finding)))?;
        } else {
            let notable = findings().filter(|(it, _)| it.sighting() != Sighting::Found || !it.note.is_empty());
            let mut rows = vec![HEADINGS.map(str::to_uppercase).into()];
            rows.extend(notable.map(|(finding, zh)| row(finding, zh)));
            if rows.len() > 1 {
                output::aligned(&rows)?;
            }
        }
        let counts = SIGHTINGS.iter().zip(&groups).map(|((it, _), group)| format!("{} {}", group.len(), word(*it)));
        let counts = counts.rev().collect::<Vec<_>>().join(", ");
        if session.json {
            output::note(counts)
        } else {
            output::line(counts)?
        }
        let is_fault = |it: &&Finding| !matches!(it.sighting(), Sighting::Found | Sighting::OnLoan);
        failure::unless_any(groups.iter().flatten().filter(is_fault).count() as u64)
    }
}

/// An unknown tag shows what it says of itself.
fn row(finding: &Finding, zh: &str) -> Vec<String> {
    let (moid, title) = finding.holding.as_ref().map_or(("", ""), |it| (&it.moid, &it.title));
    let fields = match (&finding.holding, &finding.tag) {
        (Some(it), _) => [&*it.storeroom, &it.location, &it.carrier, &it.code],
        (None, Some(it)) => [&*it.storeroom, &it.location, &it.carrier, &it.code],
        (None, None) => [""; 4],
    };
    let cells = [word(finding.sighting()), zh, moid].into_iter().chain(fields);
    cells.chain([title, &finding.source, &finding.note]).map(str::to_owned).collect()
}

fn workbook(name: &str) -> Result<PathBuf, &'static str> {
    if name.to_lowercase().ends_with(".xlsx") { Ok(name.into()) } else { Err("the name must end in .xlsx") }
}
