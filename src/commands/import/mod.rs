//! `moid import`. A thread reads the files and sends their rows on one stream, while the node's answers are printed.
//! Only a few hundred rows are ever in memory.

mod older_node;
mod result_sheet;
mod services;

use std::path::PathBuf;
use std::thread::{self, JoinHandle};

use futures_util::{Stream, StreamExt};
use moid_metadata::read::{self, Requests, RowBatcher, Seen};
use moid_proto::notice::codes;
use moid_proto::v1::{BatchProgress, ImportOptions, OnConflict};
use moid_proto::{Notice, Prefix, notice};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use self::result_sheet::ResultSheet;
pub(super) use self::services::ImportServices;
use super::batch::Manner;
use super::batch::report::Report;
use super::rules;
use super::source::{self, Event, Source};
use crate::failure::{Failure, Framed, Result};
use crate::session::Session;

#[derive(clap::Args)]
pub(crate) struct Import {
    #[command(flatten)]
    source: Source,
    /// Mint identifiers under this prefix. A row that names its own MOID must lie under it too
    #[arg(long, value_name = "PREFIX")]
    under: Prefix,
    #[command(flatten)]
    manner: Manner,
    /// Replace all of each record's metadata and URLs by its row, in place of a merge
    #[arg(long)]
    replace: bool,
    /// Register a row though a record has the same code, identifier, URL or title
    #[arg(long)]
    allow_duplicates: bool,
    /// Register a row that has neither a title nor a URL
    #[arg(long)]
    allow_untitled: bool,
    /// Where the file and the record have both changed, keep the value of the file or of the record
    #[arg(long, value_name = "file|record", conflicts_with = "replace")]
    on_conflict: Option<OnConflict>,
    /// Write the table again to this file, with each row's MOID and outcome
    #[arg(long, value_name = "FILE")]
    result: Option<PathBuf>,
}

impl Import {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        let node = client.node().await?.code;
        if self.under.node() != node {
            let (prefix, owner) = (&self.under, self.under.node());
            return Err(Failure::usage(notice!(USAGE_PREFIX_OF_OTHER_NODE, prefix, owner, node)));
        }
        let (files, mut reading) = (self.source.files()?, self.source.options(rules::node_profiles(&client).await?)?);
        let options = self.options();
        let is_older = match client.recall(self.under.as_str()).await {
            Err(error) if codes::NODE_LACKS_CALL.is(error.notice()) => older_node::accepts(&options).map(|()| true)?,
            recalled => recalled.map(|recalled| reading.remembered = recalled.into()).map(|()| false)?,
        };
        let sheet =
            self.result.map(|path| ResultSheet::new(path, &files, &reading, self.manner.dry_run)).transpose()?;
        let report = Report::new(session.json, self.manner.dry_run, true);
        let (sender, requests) = mpsc::channel(1);
        let (requests, note, first) = (ReceiverStream::new(requests), report.noter(), Requests::new(options));
        let reader = thread::spawn(move || send(&files, &reading, first, note, &sender));
        let answers = match is_older {
            true => older_node::import(client, requests).boxed_local(),
            false => client.import(requests).await?.boxed_local(),
        };
        follow(report, answers, reader, sheet).await
    }

    fn options(&self) -> ImportOptions {
        ImportOptions {
            under: self.under.to_string(),
            batch: self.manner.into(),
            replace: self.replace,
            allow_duplicates: self.allow_duplicates,
            allow_untitled: self.allow_untitled,
            on_conflict: self.on_conflict.unwrap_or_default().into(),
            source: self.source.names(),
            reading: None,
        }
    }
}

/// Prints the node's answers to what `reader` sends, and then the totals.
async fn follow(
    mut report: Report,
    answers: impl Stream<Item = Result<BatchProgress, moid_client::Error>> + Unpin,
    reader: JoinHandle<Result<()>>,
    mut sheet: Option<ResultSheet>,
) -> Result<()> {
    let ended = report.follow(answers, |line| sheet.iter_mut().for_each(|sheet| sheet.add(line))).await;
    let ended = ended.and_then(|()| reader.join().map_err(|_| notice!(IMPORT_READING_FAILED))?);
    // Also after a failure, so that the user learns what was registered before it.
    let written = sheet.map_or(Ok(()), ResultSheet::write);
    report.finish(ended.framed(|message| notice!(IMPORT_STOPPED, message)).and(written))
}

fn send<B: RowBatcher>(
    files: &[PathBuf],
    options: &read::Options,
    mut requests: B,
    note: impl Fn(&Notice),
    sender: &mpsc::Sender<B::Request>,
) -> Result<()> {
    let send = |request| sender.blocking_send(request).map_err(|_| Failure::from(notice!(IMPORT_UNANSWERED)));
    source::read(files, options, Some(Seen::default()), |event| {
        match event {
            Event::Opened(used) => requests.remember(used),
            Event::Note(told) => note(&told),
            Event::Row(row, thousandths) => return requests.push(row, thousandths).map_or(Ok(()), send),
        }
        Ok(())
    })?;
    send(requests.finish())
}
