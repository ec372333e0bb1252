//! One pass over an uploaded file: a dry run that makes its plan, or the import itself. It sends the registrar the
//! requests that `moid import` or `moid service import` would.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use moid_metadata::read::{self, Content, Options, Outcomes, Reader, Requests, RowBatcher, ServiceRequests};
use moid_proto::notice::codes;
use moid_proto::v1::BatchProgress;
use moid_proto::{Kind, Notice, Refusal, notice};
use moid_registrar::{Progress, temporary_file_failed};
use tokio::sync::mpsc;
use tokio::task::{JoinHandle, spawn_blocking};
use tokio::time::Instant;

use super::report::Found;
use super::store::{Upload, UploadStore};
use crate::html::Visit;

const RECORDS: usize = 200_000;
const UNPACKED_BYTES: u64 = 256 << 20;

type Sender<R> = mpsc::Sender<Result<R, Refusal>>;

/// Runs the pass that the upload's report describes.
pub(super) fn start(store: &UploadStore, visit: Visit, upload: Arc<Upload>) -> JoinHandle<()> {
    let (turns, mut stop) = (Arc::clone(&store.turns), upload.report.lock().stop.subscribe());
    tokio::spawn(async move {
        let turn = tokio::select! {
            turn = turns.acquire() => turn.ok(),
            _ = stop.changed() => None,
        };
        let ended = if turn.is_some() { run(&visit, &upload).await } else { Err(stopped()) };
        let mut report = upload.report.lock();
        (report.stopped, report.idle_since) = (ended.err().map(|refusal| refusal.notice), Some(Instant::now()));
    })
}

async fn run(visit: &Visit, upload: &Arc<Upload>) -> Result<(), Refusal> {
    let (plan, batch, planned) = {
        let report = upload.report.lock();
        (report.plan.clone(), report.plan.batch(report.is_dry_run, report.planned_at), report.reading.clone())
    };
    let batches = &visit.context.registrar.batches;
    let of_node = match planned {
        Some(reading) => reading,
        None => Options {
            file_name: Some(upload.name.clone()),
            unpack_limit: Some(UNPACKED_BYTES),
            profiles: visit.context.resolver.profiles(),
            remembered: batches.recall(visit.caller.clone(), plan.under.to_string()).await?.into(),
            ..Options::default()
        },
    };
    let credential = visit.credential.clone();
    if plan.services {
        let batcher = ServiceRequests::new(Some(batch), plan.service_import(&upload.name));
        feed(upload, of_node, batcher, |requests| batches.import_services(credential, requests)).await
    } else {
        let batcher = Requests::new(plan.import(&upload.name, batch));
        feed(upload, of_node, batcher, |requests| batches.import(credential, requests)).await
    }
}

/// Reads the file into the batch that `start` begins, and reports its answers.
async fn feed<B: RowBatcher>(
    upload: &Arc<Upload>,
    of_node: Options,
    batcher: B,
    start: impl FnOnce(BoxStream<'static, Result<B::Request, Refusal>>) -> Progress,
) -> Result<(), Refusal> {
    let mut outcomes = Outcomes::new(upload.report.lock().is_dry_run).map_err(temporary_file_failed)?;
    let ((sender, mut requests), read) = (mpsc::channel(1), Arc::clone(upload));
    let reader = spawn_blocking(move || {
        if let Err(refusal) = send(&read, of_node, batcher, &sender) {
            sender.blocking_send(Err(refusal)).ok();
        }
    });
    let sent = Arc::new(AtomicUsize::new(0));
    let counted = Arc::clone(&sent);
    let requests = stream::poll_fn(move |context| {
        requests.poll_recv(context).map(|request| request.inspect(|_| _ = counted.fetch_add(1, Ordering::SeqCst)))
    });
    let mut progress = start(requests.boxed());
    let follow = async {
        let mut answered = 0;
        while let Some(answer) = progress.recv().await.transpose()? {
            take(upload, answer, &mut outcomes)?;
            answered += 1;
            // The reader stops the batch, so that every row that was sent is answered. But it has gone by the time
            // that the rows which waited for their parents are decided.
            if answered > sent.load(Ordering::SeqCst) && *upload.report.lock().stop.borrow() {
                return Err(stopped());
            }
        }
        Ok(())
    };
    let ended = follow.await;
    drop(progress);
    // It writes to this report, so it must have ended before another pass starts.
    let read = reader.await.map_err(|_| Kind::Unavailable.because(notice!(UPLOAD_FAILED)));
    // Also after a failure, so that the uploader learns what was registered before it.
    upload.report.lock().outcomes = Some(Arc::new(outcomes));
    read.and(ended)
}

fn stopped() -> Refusal {
    Kind::WrongState.because(notice!(UPLOAD_STOPPED))
}

fn take(upload: &Upload, answer: BatchProgress, outcomes: &mut Outcomes) -> Result<(), Refusal> {
    let mut report = upload.report.lock();
    (report.thousandths, report.batch) = (answer.thousandths, answer.batch);
    if report.is_dry_run {
        report.planned_at = answer.position;
    }
    report.notes.add(answer.notes);
    answer.lines.iter().for_each(|line| report.tally.add(line));
    drop(report);
    answer.lines.iter().try_for_each(|line| outcomes.add(line)).map_err(temporary_file_failed)
}

fn send<B: RowBatcher>(
    upload: &Upload,
    of_node: Options,
    mut requests: B,
    sender: &Sender<B::Request>,
) -> Result<(), Refusal> {
    let send =
        |request| sender.blocking_send(Ok(request)).map_err(|_| Kind::Unavailable.because(notice!(UPLOAD_INTERRUPTED)));
    let mut reader = open(upload, of_node)?;
    requests.remember(reader.used());
    for count in 0.. {
        let (row, (done, total)) = (reader.next(), reader.progress());
        let mut report = upload.report.lock();
        report.notes.add(reader.take_notes());
        let Some(row) = row else { break };
        if let (Content::Record(item), true) = (&row.content, report.found.profile.is_empty()) {
            report.found.profile.clone_from(&item.description.profile);
        }
        if *report.stop.borrow() {
            return Err(stopped());
        } else if count == RECORDS {
            return Err(Kind::TooLarge.because(notice!(UPLOAD_TOO_MANY_RECORDS, limit = RECORDS)));
        }
        drop(report);
        requests.push(row, (1_000 * done).checked_div(total).unwrap_or(0) as u32).map_or(Ok(()), send)?;
    }
    send(requests.finish())
}

/// Opens the file, and reports what is known of it even if that fails.
fn open(upload: &Upload, of_node: Options) -> Result<Reader, Refusal> {
    let copy = || upload.copy().map_err(temporary_file_failed);
    let mut plan = upload.report.lock().plan.clone();
    let mut options = plan.reading(of_node);
    let preview = read::preview(copy()?, &options);
    let mut reader = read::open_file(copy()?, &options);
    let mut columns = if reader.is_err() { read::unmapped_columns(copy()?, &options) } else { Vec::new() };
    let lacks_column = |error: &Notice| codes::MAPPED_COLUMN_MISSING.is(error) || codes::ID_COLUMN_MISSING.is(error);
    if reader.as_ref().is_err_and(lacks_column) {
        plan.keep_to(&columns);
        options = plan.reading(options);
        reader = read::open_file(copy()?, &options);
    }
    let mut found = Found { preview, ..Found::default() };
    if let Ok(reader) = &reader {
        (found.format, found.header_row, found.used) = (reader.format(), reader.header_row(), reader.used());
        columns = reader.columns().to_vec();
    }
    let mut report = upload.report.lock();
    (report.plan, report.reading, report.found) = (plan, Some(options), Found { columns, ..found });
    reader.map_err(|error| Kind::Invalid.because(error))
}
