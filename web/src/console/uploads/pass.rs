//! One pass over an uploaded file: a dry run that makes its plan, or the import itself. It sends the registrar the
//! requests that `moid import` would.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::sync::Arc;

use futures_util::stream;
use moid_metadata::read::{self, Content, Options, Reader, Requests};
use moid_proto::notice::Argument;
use moid_proto::v1::{BatchOptions, ImportOptions, ImportRequest};
use moid_proto::{Kind, Refusal, notice};
use moid_registrar::temporary_file_failed;
use prost::Message;
use tokio::sync::mpsc;
use tokio::task::{JoinHandle, spawn_blocking};
use tokio::time::Instant;

use super::store::{Upload, UploadStore};
use crate::html::Visit;

const RECORDS: usize = 200_000;
const UNPACKED_BYTES: u64 = 256 << 20;

type Sender = mpsc::Sender<Result<ImportRequest, Refusal>>;

/// Runs the pass that the upload's report describes.
pub(super) fn start(store: &UploadStore, visit: Visit, upload: Arc<Upload>) -> JoinHandle<()> {
    let turns = Arc::clone(&store.turns);
    tokio::spawn(async move {
        let _turn = turns.acquire().await;
        let ended = run(&visit, &upload).await;
        let mut report = upload.report.lock();
        (report.stopped, report.idle_since) = (ended.err().map(|refusal| refusal.notice), Some(Instant::now()));
    })
}

async fn run(visit: &Visit, upload: &Arc<Upload>) -> Result<(), Refusal> {
    let (batches, plan) = (&visit.context.registrar.batches, upload.report.lock().plan.clone());
    let given = |text: String| Some(text).filter(|text| !text.is_empty());
    let reading = Options {
        profile: given(plan.profile),
        map: plan.map,
        id_column: given(plan.id_column),
        encoding: given(plan.encoding),
        sheet: given(plan.sheet),
        file_name: Some(upload.name.clone()),
        unpack_limit: Some(UNPACKED_BYTES),
        profiles: visit.context.resolver.profiles(),
        remembered: batches.recall(visit.caller.clone(), plan.under.to_string()).await?.into(),
        ..Options::default()
    };
    let options = ImportOptions {
        under: plan.under.to_string(),
        batch: Some(BatchOptions { dry_run: upload.report.lock().is_dry_run, ..BatchOptions::default() }),
        source: upload.name.clone(),
        ..ImportOptions::default()
    };
    let mut lines = BufWriter::new(tempfile::tempfile().map_err(temporary_file_failed)?);
    let ((sender, mut requests), read) = (mpsc::channel(1), Arc::clone(upload));
    let reader = spawn_blocking(move || {
        if let Err(refusal) = send(&read, &reading, Requests::new(options), &sender) {
            sender.blocking_send(Err(refusal)).ok();
        }
    });
    let mut progress = batches.import(visit.credential.clone(), stream::poll_fn(move |it| requests.poll_recv(it)));
    let follow = async {
        while let Some(answer) = progress.recv().await.transpose()? {
            let mut report = upload.report.lock();
            report.thousandths = answer.thousandths.into();
            for line in answer.lines {
                lines.write_all(&line.encode_length_delimited_to_vec()).map_err(temporary_file_failed)?;
                report.tally.add(&line);
            }
        }
        reader.await.map_err(|_| Kind::Unavailable.because(notice!(UPLOAD_FAILED)))
    };
    let ended = follow.await;
    // Also after a failure, so that the uploader learns what was registered before it.
    upload.report.lock().lines = Some(lines.into_inner().map_err(|error| temporary_file_failed(error.into_error()))?);
    ended
}

fn send(upload: &Upload, options: &Options, mut requests: Requests, sender: &Sender) -> Result<(), Refusal> {
    let send =
        |request| sender.blocking_send(Ok(request)).map_err(|_| Kind::Unavailable.because(notice!(UPLOAD_INTERRUPTED)));
    let mut reader = open(upload, options)?;
    requests.remember(reader.used());
    for count in 0.. {
        let (row, (done, total)) = (reader.next(), reader.progress());
        let mut report = upload.report.lock();
        report.note(reader.take_notes());
        let Some(row) = row else { break };
        if let (Content::Record(item), true) = (&row.content, report.profile.is_empty()) {
            report.profile.clone_from(&item.description.profile);
        }
        drop(report);
        if count == RECORDS {
            return Err(Kind::TooLarge.because(notice!(UPLOAD_TOO_MANY_RECORDS, limit = RECORDS)));
        }
        requests.push(row, (1_000 * done).checked_div(total).unwrap_or(0) as u32).map_or(Ok(()), send)?;
    }
    send(requests.finish())
}

fn open(upload: &Upload, options: &Options) -> Result<Reader, Refusal> {
    let rewound = || -> io::Result<File> {
        let mut file = upload.file.try_clone()?;
        file.rewind().map(|()| file)
    };
    let reader = read::open_file(rewound().map_err(temporary_file_failed)?, options);
    let (format, columns) = match &reader {
        Ok(reader) => (reader.format(), reader.columns().to_vec()),
        Err(_) => (Argument::default(), read::unmapped_columns(rewound().map_err(temporary_file_failed)?, options)),
    };
    let mut report = upload.report.lock();
    (report.format, report.columns) = (format, columns);
    reader.map_err(|error| Kind::Invalid.because(error))
}
