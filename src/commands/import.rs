//! `moid import`. A thread reads the files and sends batches on one stream, while the answers are printed in the
//! files' order. Only a few batches are ever in memory.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::thread;

use anyhow::{Context, Result, anyhow};
use futures_util::TryStreamExt;
use indicatif::{ProgressBar, ProgressStyle};
use moid_metadata::read::{Content, Item, Row};
use moid_proto::v1::register_request::Name;
use moid_proto::v1::{Receipt, RegisterRequest};
use moid_proto::{Moid, Prefix, limits};
use prost::Message;
use serde_json::json;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use super::rules;
use super::source::{Event, Source};
use crate::failure::{self, Usage};
use crate::output;
use crate::session::Session;

const BATCH_ROWS: usize = 1_000;
const BATCH_BYTES: usize = 2 << 20;
const BATCHES_AHEAD: usize = 4;
/// Beyond this many, warnings are only counted. `--json` has them all.
const WARNINGS_SHOWN: u64 = 20;

#[derive(clap::Args)]
pub(crate) struct Import {
    #[command(flatten)]
    source: Source,
    /// Mint identifiers under this prefix. A row that names its own MOID must lie under it too
    #[arg(long, value_name = "PREFIX")]
    under: Prefix,
    /// Report what would happen, and store nothing
    #[arg(long)]
    dry_run: bool,
}

/// What became of something in a file, or will once the node has answered.
enum Line {
    Note(String),
    Sent(String),
    Skipped(String),
    Failed(String, String),
}

#[derive(Default)]
struct Batch {
    lines: Vec<Line>,
    requests: Vec<RegisterRequest>,
    bytes: usize,
    progress: u64,
}

struct Report {
    bar: ProgressBar,
    as_json: bool,
    counts: BTreeMap<&'static str, u64>,
    warnings: u64,
    out: Vec<u8>,
}

impl Import {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        let node = client.node().await?.code;
        if self.under.node() != node {
            return Err(Usage(format!(
                "{} belongs to node {}, and this is node {node}",
                self.under,
                self.under.node()
            ))
            .into());
        }
        let options = self.source.options(rules::node_profiles(&client).await?)?;
        let (requests, request_stream) = mpsc::channel(1);
        let (batches, mut sent_batches) = mpsc::channel(BATCHES_AHEAD);
        let mut answers = client.register_bulk(ReceiverStream::new(request_stream)).await?;

        let mut report = Report::new(session.json, self.source.files.len());
        let dry_run = self.dry_run;
        let reader = thread::spawn(move || {
            let send = |mut batch: Batch| {
                let sent = requests.blocking_send(std::mem::take(&mut batch.requests)).is_ok();
                (sent && batches.blocking_send(batch).is_ok()).then_some(()).context("the stream to the node has ended")
            };
            let mut batch = Batch::default();
            self.source.read(&options, |event| {
                self.add(&mut batch, event);
                let is_full = batch.lines.len() >= BATCH_ROWS || batch.bytes >= BATCH_BYTES;
                if is_full { send(std::mem::take(&mut batch)) } else { Ok(()) }
            })?;
            send(batch)
        });

        let outcome = async {
            while let Some(batch) = sent_batches.recv().await {
                report.batch(batch, answers.try_next().await?.context("the node ended the stream early")?)?;
            }
            // If the reader stopped because the stream broke, this says why.
            answers.try_next().await?;
            reader.join().map_err(|_| anyhow!("reading the files failed"))?
        };
        let outcome: Result<()> = outcome.await;
        let failures = report.finish(dry_run);
        outcome.context("the import stopped; run it again to go on, which repeats nothing")?;
        failure::unless_any(failures)
    }

    fn add(&self, batch: &mut Batch, event: Event) {
        let line = match event {
            Event::Note(note) => Line::Note(note),
            Event::Unreadable(file, cause) => Line::Failed(file, cause),
            Event::Row(place, Row { content, .. }, progress) => {
                batch.progress = progress;
                match content {
                    Content::Deleted => Line::Skipped(place),
                    Content::Bad(cause) => Line::Failed(place, cause),
                    Content::Record(item) => match self.request(*item) {
                        Err(cause) => Line::Failed(place, cause),
                        Ok(request) => {
                            batch.bytes += request.encoded_len();
                            batch.requests.push(request);
                            Line::Sent(place)
                        }
                    },
                }
            }
        };
        batch.lines.push(line);
    }

    fn request(&self, item: Item) -> Result<RegisterRequest, String> {
        // The node would say the same, but one such record could break the whole stream.
        limits::exceeded_by(&item.description).map_or(Ok(()), Err)?;
        let name = match item.moid.map(|moid| moid.parse::<Moid>()).transpose().map_err(|error| error.to_string())? {
            Some(moid) if self.under.covers(&moid) => Name::Moid(moid.to_string()),
            Some(moid) => return Err(format!("{moid} is not under {}", self.under)),
            None => Name::Under(self.under.to_string()),
        };
        Ok(RegisterRequest {
            name: Some(name),
            description: Some(item.description),
            reserve: item.reserve,
            import_key: item.key,
            update_existing: true,
            dry_run: self.dry_run,
            ..RegisterRequest::default()
        })
    }
}

impl Report {
    fn new(as_json: bool, files: usize) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent}%  {msg} records, {eta} left");
        let bar =
            ProgressBar::new(1_000 * files as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Self { bar, as_json, counts: BTreeMap::new(), warnings: 0, out: Vec::new() }
    }

    fn batch(&mut self, batch: Batch, results: Vec<Result<Receipt, moid_client::Error>>) -> Result<()> {
        let mut results = results.into_iter();
        for line in batch.lines {
            match line {
                Line::Note(note) => self.bar.suspend(|| output::note(note)),
                Line::Skipped(place) => self.row(&place, "skipped", "reason", "the source marks it as deleted", &[])?,
                Line::Failed(place, cause) => self.row(&place, "failed", "error", &cause, &[])?,
                Line::Sent(place) => match results.next().context("the node answered too few records")? {
                    Ok(receipt) => {
                        self.row(&place, receipt.outcome().word(), "moid", &receipt.moid, &receipt.warnings)?
                    }
                    Err(error) => self.row(&place, "failed", "error", &error.to_string(), &[])?,
                },
            }
        }
        self.bar.suspend(|| io::stdout().write_all(&self.out))?;
        self.out.clear();
        self.bar.set_position(batch.progress);
        self.bar.set_message(self.counts.values().sum::<u64>().to_string());
        Ok(())
    }

    fn row(&mut self, place: &str, outcome: &'static str, key: &str, text: &str, warnings: &[String]) -> Result<()> {
        *self.counts.entry(outcome).or_default() += 1;
        if outcome == "failed" {
            self.bar.suspend(|| output::note(format_args!("error: {place}: {text}")));
        }
        for warning in warnings {
            self.warnings += 1;
            if self.warnings <= WARNINGS_SHOWN {
                self.bar.suspend(|| output::note(format_args!("warning: {place}: {warning}")));
            }
        }
        if self.as_json {
            let mut line =
                json!({"source": place, "outcome": outcome, key: Some(text).filter(|text| !text.is_empty())});
            if !warnings.is_empty() {
                line["warnings"] = warnings.into();
            }
            serde_json::to_writer(&mut self.out, &line)?;
            self.out.push(b'\n');
        }
        Ok(())
    }

    /// Prints the totals, and gives the number of failures.
    fn finish(&self, dry_run: bool) -> u64 {
        self.bar.finish_and_clear();
        if self.warnings > WARNINGS_SHOWN {
            output::note(format_args!("{} more warnings; --json has them all", self.warnings - WARNINGS_SHOWN));
        }
        let count = |outcome: &str| self.counts.get(outcome).copied().unwrap_or(0);
        let totals = ["created", "updated", "unchanged", "skipped", "failed"].map(|it| format!("{} {it}", count(it)));
        let totals = format!("{}{}", totals.join(", "), if dry_run { " (a dry run: nothing was stored)" } else { "" });
        if self.as_json || output::line(&totals).is_err() {
            output::note(totals);
        }
        count("failed")
    }
}
