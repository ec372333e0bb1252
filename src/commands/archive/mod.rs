//! `moid archive`: the work of an archive with its tags (QX/T 656, clause 6).

mod gate;
mod inventory;
mod loans;
mod locate;

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use moid_client::{Client, ErrorKind};
use moid_metadata::read::Scans;
use moid_proto::v1::{Finding, Holding, Sighting, TagRead};
use serde_json::{Value, json};

use super::tag::{self, unless_empty};
use crate::output;
use crate::session::Session;

#[derive(clap::Subcommand)]
pub(crate) enum Archive {
    /// Say where archives belong, by MOID or by tag, or list a shelf
    Locate(locate::Locate),
    /// Compare a reader's exports with what belongs in a storeroom or on a shelf. Exits with 1 if they differ
    Inventory(inventory::Inventory),
    /// Apply for loans, and print their numbers
    Lend(loans::Lend),
    /// Approve loans: the archives are then out, and may pass the gate
    Approve(loans::Approve),
    /// Reject a loan, or take back your application
    Reject(loans::Reject),
    /// Record that archives are back
    Return(Targets),
    /// List loans, oldest first
    Loans(loans::List),
    /// Judge each tag that a gate's reader sees. All but an approved loan raise an alarm
    Gate(gate::Gate),
}

/// The archives that a command is about.
#[derive(clap::Args)]
pub(crate) struct Targets {
    /// A MOID, a tag's data in hex, or a bound factory identifier
    #[arg(value_name = "MOID|HEX")]
    archives: Vec<String>,
    /// A reader's export; - is standard input
    #[arg(long)]
    file: Vec<PathBuf>,
}

enum Target {
    Named(String),
    Scanned(Box<Finding>),
}

impl Archive {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        match self {
            Self::Locate(command) => command.run(session).await,
            Self::Inventory(command) => command.run(session).await,
            Self::Lend(command) => command.run(session).await,
            Self::Approve(command) => command.run(session).await,
            Self::Reject(command) => command.run(session).await,
            Self::Return(targets) => loans::take_back(targets, session).await,
            Self::Loans(command) => command.run(session).await,
            Self::Gate(command) => command.run(session).await,
        }
    }
}

impl Targets {
    /// Each archive once, in the order given, and a connection. Tags that name none are reported, and counted.
    async fn identified(self, session: &Session) -> Result<(Client, Vec<Target>, u64)> {
        if self.archives.is_empty() && self.file.is_empty() {
            return Err(crate::failure::Usage("name an archive by its MOID or its tag, or give --file".into()).into());
        }
        // Hex has no dots or slashes, and every spelling of a MOID has some.
        let is_moid = |text: &String| text.contains(['.', '/', '。', '．']);
        let pasted = (1..).zip(&self.archives).filter(|(_, text)| !is_moid(text));
        let pasted = pasted.map(|(place, text)| TagRead { source: format!("argument {place}"), ..Scans::one(text) });
        let reads: Vec<TagRead> = pasted.chain(exported(&self.file)?).collect();
        ensure!(!self.archives.is_empty() || !reads.is_empty(), "the export holds no reads");
        let client = session.connect().await?;
        let mut findings = client.identify(&reads).await?.into_iter().map(|it| Target::Scanned(Box::new(it)));
        let given = self.archives.into_iter();
        let given: Vec<_> =
            given.filter_map(|it| if is_moid(&it) { Some(Target::Named(it)) } else { findings.next() }).collect();
        let (mut targets, mut seen, mut failures) = (Vec::new(), HashSet::new(), 0);
        for target in given.into_iter().chain(findings) {
            match &target {
                Target::Scanned(finding) if finding.holding.is_none() => {
                    failures += 1;
                    let Finding { source, note, .. } = &**finding;
                    output::note(format_args!("error: {source}: {}: {note}", word(finding.sighting())));
                }
                _ if seen.insert(target.moid().to_owned()) => targets.push(target),
                _ => {}
            }
        }
        Ok((client, targets, failures))
    }
}

impl Target {
    fn moid(&self) -> &str {
        match self {
            Self::Named(moid) => moid,
            Self::Scanned(finding) => finding.holding.as_ref().map_or("", |holding| &holding.moid),
        }
    }
}

/// The reads of exports, without their repeats.
pub(super) fn exported(files: &[PathBuf]) -> Result<Vec<TagRead>> {
    let (mut reads, mut seen) = (Vec::new(), HashSet::new());
    for file in files {
        let cannot = || format!("cannot read {}", file.display());
        for read in Scans::of_file(open(file)?).with_context(cannot)? {
            let TagRead { data, factory_id, shelf, source } = read.with_context(cannot)?;
            let read = TagRead { data, factory_id, shelf, source: String::new() };
            if seen.insert(read.clone()) {
                let source = if file == Path::new("-") { source } else { format!("{}, {source}", file.display()) };
                reads.push(TagRead { source, ..read });
            }
        }
    }
    Ok(reads)
}

fn open(file: &Path) -> Result<Box<dyn Read + Send>> {
    if file == Path::new("-") {
        return Ok(Box::new(io::stdin()));
    }
    Ok(Box::new(File::open(file).with_context(|| format!("cannot read {}", file.display()))?))
}

/// Reports and counts the refusal of one thing among many. Losing the node or the token ends the command.
fn unless_refused<T>(result: Result<T, moid_client::Error>, failures: &mut u64) -> Result<Option<T>> {
    match result {
        Err(error) if !matches!(error.kind(), ErrorKind::Unavailable | ErrorKind::Unauthenticated) => {
            *failures += 1;
            output::note(format_args!("error: {error}"));
            Ok(None)
        }
        result => Ok(Some(result?)),
    }
}

fn word(sighting: Sighting) -> &'static str {
    match sighting {
        Sighting::Found => "found",
        Sighting::Missing => "missing",
        Sighting::Misplaced => "misplaced",
        Sighting::OnLoan => "on-loan",
        Sighting::Unknown | Sighting::Unspecified => "unknown",
        Sighting::Unreadable => "unreadable",
    }
}

/// What the caller may not see is null.
fn shown_holding(holding: &Holding) -> Value {
    json!({
        "moid": unless_empty(&holding.moid),
        "title": unless_empty(&holding.title),
        "storeroom": unless_empty(&holding.storeroom),
        "location": unless_empty(&holding.location),
        "carrier": unless_empty(&holding.carrier),
        "code": unless_empty(&holding.code),
        "in_house": holding.in_house,
        "loan": holding.loan.as_ref().map(loans::shown),
    })
}

fn shown_finding(finding: &Finding) -> Value {
    let mut shown = shown_holding(finding.holding.as_ref().unwrap_or(&Holding::default()));
    shown["status"] = word(finding.sighting()).into();
    shown["tag"] = finding.tag.as_ref().map(tag::shown).into();
    shown["source"] = unless_empty(&finding.source);
    shown["note"] = unless_empty(&finding.note);
    shown
}
