//! `moid archive`: the work of an archive with its tags (QX/T 656, clause 6).

mod gate;
mod inventory;
mod loans;
mod locate;

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use moid_client::{Client, ErrorKind};
use moid_metadata::read::Scans;
use moid_proto::notice::Argument;
use moid_proto::v1::{Finding, Holding, Sighting, TagRead};
use moid_proto::{Notice, notice};
use serde_json::{Value, json};

use super::tag::{self, unless_empty};
use crate::failure::{Failure, Framed, Result};
use crate::session::Session;
use crate::{language, output};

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
            return Err(Failure::usage(notice!(USAGE_NO_ARCHIVE)));
        }
        // Hex has no dots or slashes, and every spelling of a MOID has some.
        let is_moid = |text: &String| text.contains(['.', '/', '。', '．']);
        let pasted = (1_usize..).zip(&self.archives).filter(|(_, text)| !is_moid(text));
        let source = |number| language::text_in(session.result_language(), &notice!(PLACE_ARGUMENT, number));
        let pasted = pasted.map(|(number, text)| TagRead { source: source(number), ..Scans::one(text) });
        let reads: Vec<TagRead> = pasted.chain(exported(&self.file, session)?).collect();
        if self.archives.is_empty() && reads.is_empty() {
            return Err(notice!(SCANS_EMPTY).into());
        }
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
                    let message = notice!(AT_PLACE, place = named(finding.sighting()), message = note(finding));
                    output::error(&notice!(AT_PLACE, place = finding.source, message));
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
pub(super) fn exported(files: &[PathBuf], session: &Session) -> Result<Vec<TagRead>> {
    let (mut reads, mut seen) = (Vec::new(), HashSet::new());
    for file in files {
        let mut scans = Scans::of_file(open(file)?).reading(file)?;
        while let Some(read) = scans.next() {
            let read = TagRead { source: String::new(), ..read.reading(file)? };
            if seen.insert(read.clone()) {
                let place =
                    if file == Path::new("-") { scans.place() } else { scans.place().in_file(file.to_string_lossy()) };
                reads.push(TagRead { source: language::text_in(session.result_language(), &place.notice()), ..read });
            }
        }
    }
    Ok(reads)
}

fn open(file: &Path) -> Result<Box<dyn Read + Send>> {
    if file == Path::new("-") {
        return Ok(Box::new(io::stdin()));
    }
    Ok(Box::new(File::open(file).reading(file)?))
}

/// Reports and counts the refusal of one thing among many. Losing the node or the token ends the command.
fn unless_refused<T>(result: Result<T, moid_client::Error>, failures: &mut u64) -> Result<Option<T>> {
    match result {
        Err(error) if !matches!(error.kind(), ErrorKind::Unavailable | ErrorKind::Unauthenticated) => {
            *failures += 1;
            output::error(error.notice());
            Ok(None)
        }
        result => Ok(Some(result?)),
    }
}

/// Its value is its word in JSON.
fn named(sighting: Sighting) -> Argument {
    let (word, zh) = match sighting {
        Sighting::Found => ("found", "在架"),
        Sighting::Missing => ("missing", "缺失"),
        Sighting::Misplaced => ("misplaced", "错架"),
        Sighting::OnLoan => ("on-loan", "借出"),
        Sighting::Unknown | Sighting::Unspecified => ("unknown", "未知"),
        Sighting::Unreadable => ("unreadable", "无法识读"),
    };
    notice::words(word, zh, "")
}

fn note(finding: &Finding) -> Notice {
    language::received(finding.notice.as_ref(), &finding.note)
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
    shown["status"] = named(finding.sighting()).value.into();
    shown["tag"] = finding.tag.as_ref().map(tag::shown).into();
    shown["source"] = unless_empty(&finding.source);
    shown["note"] = unless_empty(&finding.note);
    shown
}
