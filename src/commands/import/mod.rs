//! `moid import`. A thread reads the files and sends batches on one stream, while the answers are printed in the
//! files' order. Only a few batches are ever in memory.

mod orphans;
mod report;

use std::sync::Arc;
use std::thread;

use futures_util::TryStreamExt;
use moid_client::Error;
use moid_metadata::Profile;
use moid_metadata::read::{Content, Place, Seen};
use moid_proto::notice::Argument;
use moid_proto::v1::{Receipt, RegisterRequest};
use moid_proto::{Notice, Prefix, notice};
use prost::Message;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use self::orphans::Orphans;
use self::report::Report;
use super::rules;
use super::source::{self, Event, Source};
use crate::failure::{self, Failure, Framed, Result};
use crate::session::Session;

const BATCH_ROWS: usize = 250;
const BATCH_BYTES: usize = 2 << 20;
const BATCHES_AHEAD: usize = 4;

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
    Note(Notice),
    /// With a copy of the request if it names a parent, for it may have to be sent again.
    Sent(Argument, Option<Box<RegisterRequest>>),
    Deleted(Argument),
    Repeated(Argument, Place),
    Failed(Argument, Notice),
}

#[derive(Default)]
struct Batch {
    lines: Vec<Line>,
    requests: Vec<RegisterRequest>,
    bytes: usize,
    progress: u64,
}

impl Import {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        let node = client.node().await?.code;
        if self.under.node() != node {
            let (prefix, owner) = (&self.under, self.under.node());
            return Err(Failure::usage(notice!(USAGE_PREFIX_OF_OTHER_NODE, prefix, owner, node)));
        }
        let (files, options) = (self.source.files()?, self.source.options(rules::node_profiles(&client).await?)?);
        let (requests, request_stream) = mpsc::channel(1);
        let (batches, mut sent_batches) = mpsc::channel(BATCHES_AHEAD);
        let mut answers = client.register_bulk(ReceiverStream::new(request_stream)).await?;

        let (mut report, mut orphans) = (Report::new(session.json), Orphans::default());
        let dry_run = self.dry_run;
        let reader = thread::spawn(move || {
            let send = |mut batch: Batch| {
                if requests.blocking_send(std::mem::take(&mut batch.requests)).is_err()
                    || batches.blocking_send(batch).is_err()
                {
                    return Err(unanswered());
                }
                Ok(())
            };
            let mut batch = Batch::default();
            source::read(&files, &options, Some(Seen::default()), |event| {
                self.add(&mut batch, event, &options.profiles);
                let is_full = batch.lines.len() >= BATCH_ROWS || batch.bytes >= BATCH_BYTES;
                if is_full { send(std::mem::take(&mut batch)) } else { Ok(()) }
            })?;
            send(batch)
        });

        let outcome = async {
            while let Some(batch) = sent_batches.recv().await {
                let answered = answers.try_next().await?.ok_or_else(unanswered)?;
                batch.report(answered, &mut report, &mut orphans)?;
            }
            // If the reader stopped because the stream broke, this says why.
            answers.try_next().await?;
            reader.join().map_err(|_| notice!(IMPORT_READING_FAILED))??;
            orphans.send_again(&client, &mut report).await
        };
        let outcome: Result<()> = outcome.await;
        let failures = report.finish(dry_run);
        outcome.framed(|message| notice!(IMPORT_STOPPED, message))?;
        failure::unless_any(failures)
    }

    fn add(&self, batch: &mut Batch, event: Event, profiles: &[Arc<Profile>]) {
        let (place, content, progress) = match event {
            Event::Note(note) => return batch.lines.push(Line::Note(note)),
            Event::Row(place, content, progress) => (place, content, progress),
        };
        batch.progress = progress;
        batch.lines.push(match content {
            Content::Deleted => Line::Deleted(place),
            Content::Repeated(first) => Line::Repeated(place, first),
            Content::Bad(cause) => Line::Failed(place, cause),
            Content::Record(item) => {
                let has_parent = item.parent(profiles).is_some();
                match item.into_request(&self.under, self.dry_run) {
                    Err(cause) => Line::Failed(place, cause),
                    Ok(request) => {
                        let child = has_parent.then(|| Box::new(request.clone()));
                        batch.bytes += request.encoded_len();
                        batch.requests.push(request);
                        Line::Sent(place, child)
                    }
                }
            }
        });
    }
}

fn unanswered() -> Failure {
    notice!(IMPORT_UNANSWERED).into()
}

impl Batch {
    fn report(self, answers: Vec<Result<Receipt, Error>>, report: &mut Report, orphans: &mut Orphans) -> Result<()> {
        let mut answers = answers.into_iter();
        for line in self.lines {
            match line {
                Line::Note(note) => report.note(&note),
                Line::Deleted(place) => report.deleted(&place)?,
                Line::Repeated(place, first) => report.repeated(&place, &first)?,
                Line::Failed(place, cause) => report.failed(&place, &cause)?,
                Line::Sent(place, child) => {
                    orphans.report_or_keep(place, child, answers.next().ok_or_else(unanswered)?, report)?;
                }
            }
        }
        report.flush(self.progress)
    }
}
