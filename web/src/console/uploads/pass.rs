//! One pass over an uploaded file: a dry run that finds its faults, or the import itself. It sends the registrar the
//! requests that `moid import` would, so running it again repeats nothing.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::sync::{Arc, Weak};

use moid_ledger::Caller;
use moid_metadata::read::{self, Column, Content, Item, Options, Reader, Row};
use moid_proto::notice::{Argument, ToArgument, codes};
use moid_proto::v1::register_request::Name;
use moid_proto::v1::{Description, Disclosure, Element, Outcome, Override, RegisterRequest};
use moid_proto::{Kind, Moid, Notice, Refusal, notice};
use prost::Message;
use tokio::runtime::Handle;
use tokio::task::{JoinHandle, spawn_blocking};
use tokio::time::Instant;

use super::line::{Line, RowOutcome};
use super::report::CLOSED;
use super::store::{Upload, UploadStore, temporary_file_failed};
use crate::context::Context;

const RECORDS: usize = 200_000;
const UNPACKED_BYTES: u64 = 256 << 20;
/// Small, so that other writers get their turn in between.
const BATCH: usize = 250;

struct Pass {
    context: Context,
    caller: Caller,
    upload: Arc<Upload>,
    is_dry_run: bool,
    /// Gone once the node is stopping.
    wanted: Weak<()>,
    lines: BufWriter<File>,
    /// Records that came before the parent that they inherit from.
    orphans: Vec<Pending>,
    /// The names that a dry run would have registered.
    foreseen: HashSet<String>,
}

/// A record on its way to the registrar. One without a request has its outcome already.
#[derive(Default)]
struct Pending {
    line: Line,
    request: Option<RegisterRequest>,
    parent: Option<Moid>,
}

/// Runs the pass that the upload's report describes.
pub(super) fn start(store: &UploadStore, context: Context, caller: Caller, upload: Arc<Upload>) -> JoinHandle<()> {
    let turns = Arc::clone(&store.turns);
    tokio::spawn(async move {
        let (_turn, wanted, read) = (turns.acquire().await, Arc::new(()), Arc::clone(&upload));
        let still_wanted = Arc::downgrade(&wanted);
        let ended = spawn_blocking(move || {
            let (lines, is_dry_run) =
                (tempfile::tempfile().map_err(temporary_file_failed)?, read.report.lock().is_dry_run);
            let (lines, orphans, foreseen) = (BufWriter::new(lines), Vec::new(), HashSet::new());
            let mut pass =
                Pass { context, caller, upload: read, is_dry_run, wanted: still_wanted, lines, orphans, foreseen };
            let outcome = pass.run();
            // Also after a failure, so that the uploader learns what was registered before it.
            let lines = pass.lines.into_inner().map_err(|error| temporary_file_failed(error.into_error()))?;
            pass.upload.report.lock().lines = Some(lines);
            outcome
        });
        let ended = ended.await.unwrap_or_else(|_| Err(Kind::Unavailable.because(notice!(UPLOAD_FAILED))));
        let mut report = upload.report.lock();
        (report.stopped, report.idle_since) = (ended.err().map(|refusal| refusal.notice), Some(Instant::now()));
    })
}

impl Pass {
    fn run(&mut self) -> Result<(), Refusal> {
        let plan = self.upload.report.lock().plan.clone();
        let given = |text: String| Some(text).filter(|text| !text.is_empty());
        let (closed, map): (Vec<_>, _) = plan.map.into_iter().partition(|(_, target)| target == CLOSED);
        let options = Options {
            profile: given(plan.profile),
            map,
            id_column: given(plan.id_column),
            encoding: given(plan.encoding),
            sheet: given(plan.sheet),
            file_name: Some(self.upload.name.clone()),
            unpack_limit: Some(UNPACKED_BYTES),
            profiles: self.context.resolver.profiles(),
            ..Options::default()
        };
        let (mut reader, mut count) = (self.open(&options)?, 0);
        // A column that the profile does not know is closed already.
        let is_closed = |column: &&Column| column.known && closed.iter().any(|(heading, _)| *heading == column.heading);
        let closed: Vec<Column> = reader.columns().iter().filter(is_closed).cloned().collect();
        loop {
            let mut batch = Vec::new();
            for Row { place, content } in reader.by_ref().take(BATCH) {
                let mut pending =
                    Pending { line: Line { place: place.to_argument(), ..Line::default() }, ..Pending::default() };
                match content {
                    Content::Bad(cause) => pending.fail(cause),
                    Content::Deleted => pending.skip(notice!(UPLOAD_ROW_DELETED)),
                    Content::Repeated(first) => pending.skip(notice!(UPLOAD_ROW_REPEATED, first)),
                    Content::Record(mut item) => {
                        close(&mut item.description, &closed, &options)?;
                        self.name(&mut pending.line, &item, &options);
                        pending.parent = item.parent(&options.profiles);
                        match item.into_request(&plan.under, self.is_dry_run) {
                            Ok(request) => pending.request = Some(request),
                            Err(cause) => pending.fail(cause),
                        }
                    }
                }
                batch.push(pending);
            }
            let is_last = batch.len() < BATCH;
            count += batch.len();
            if count > RECORDS {
                return Err(Kind::TooLarge.because(notice!(UPLOAD_TOO_MANY_RECORDS, limit = RECORDS)));
            }
            self.send(batch)?;
            let ((done, total), mut report) = (reader.progress(), self.upload.report.lock());
            report.thousandths = (1_000 * done).checked_div(total).unwrap_or(0);
            report.note(reader.take_notes());
            drop(report);
            if is_last {
                return self.send_orphans();
            }
        }
    }

    fn open(&self, options: &Options) -> Result<Reader, Refusal> {
        let rewound = || -> io::Result<File> {
            let mut file = self.upload.file.try_clone()?;
            file.rewind().map(|()| file)
        };
        let reader = read::open_file(rewound().map_err(temporary_file_failed)?, options);
        let (format, columns) = match &reader {
            Ok(reader) => (reader.format(), reader.columns().to_vec()),
            Err(_) => (Argument::default(), read::unmapped_columns(rewound().map_err(temporary_file_failed)?, options)),
        };
        let mut report = self.upload.report.lock();
        (report.format, report.columns) = (format, columns);
        reader.map_err(|error| Kind::Invalid.because(error))
    }

    /// Notes what the uploader will know the record by.
    fn name(&self, line: &mut Line, item: &Item, options: &Options) {
        let Description { profile, metadata, .. } = &item.description;
        let known = options.profiles.iter().find(|known| known.name() == profile);
        let crosswalk = known.map(|profile| profile.dublin_core(metadata)).unwrap_or_default();
        let title = Element::first_text(&crosswalk, "title").or_else(|| Element::first_text(metadata, "title"));
        line.title = title.unwrap_or_default().chars().take(200).collect();
        line.id = item.key.strip_prefix("id:").unwrap_or_default().chars().take(200).collect();
        let mut report = self.upload.report.lock();
        if report.profile.is_empty() {
            report.profile.clone_from(profile);
        }
    }

    fn send(&mut self, batch: Vec<Pending>) -> Result<(), Refusal> {
        if self.wanted.strong_count() == 0 {
            return Err(Kind::Unavailable.because(notice!(UPLOAD_INTERRUPTED)));
        }
        let requests = batch.iter().filter_map(|pending| pending.request.clone()).collect();
        let answers =
            Handle::current().block_on(self.context.registrar.records.register_many(self.caller.clone(), requests))?;
        let mut answers = answers.into_iter();
        for mut pending in batch {
            match pending.request.as_ref().and_then(|_| answers.next()) {
                None => {}
                Some(Ok(receipt)) => {
                    pending.line.moid.clone_from(&receipt.moid);
                    match receipt.outcome() {
                        Outcome::Created => pending.line.end(RowOutcome::Created, receipt.notices),
                        Outcome::Updated => pending.line.end(RowOutcome::Updated, receipt.notices),
                        Outcome::Unchanged | Outcome::Unspecified => {
                            pending.line.end(RowOutcome::Unchanged, receipt.notices);
                        }
                        Outcome::Skipped => pending.skip(notice!(UPLOAD_ROW_WITHDRAWN)),
                    }
                    if self.is_dry_run {
                        self.foreseen.insert(receipt.moid);
                    }
                }
                Some(Err(refusal)) => {
                    let is_orphan = pending.parent.as_ref().is_some_and(|it| lacks_parent(&refusal, it));
                    pending.fail(refusal.notice);
                    if is_orphan {
                        self.orphans.push(pending);
                        continue;
                    }
                }
            }
            self.tell(pending.line)?;
        }
        Ok(())
    }

    /// In rounds, a generation each, until a round finds no parent. A dry run stores no parent to be found.
    fn send_orphans(&mut self) -> Result<(), Refusal> {
        let mut before = usize::MAX;
        while !self.is_dry_run && (1..before).contains(&self.orphans.len()) {
            before = self.orphans.len();
            let mut round = std::mem::take(&mut self.orphans).into_iter();
            while round.len() > 0 {
                self.send(round.by_ref().take(BATCH).collect())?;
            }
        }
        let named = self.orphans.iter().filter_map(|orphan| match orphan.request.as_ref()?.name.as_ref()? {
            Name::Moid(moid) if self.is_dry_run => Some(moid.clone()),
            _ => None,
        });
        self.foreseen.extend(named);
        for Pending { mut line, parent, .. } in std::mem::take(&mut self.orphans) {
            if let Some(parent) = parent.filter(|parent| self.foreseen.contains(parent.as_str())) {
                line.end(RowOutcome::Created, vec![notice!(UPLOAD_ROW_AWAITS_PARENT, parent)]);
            }
            self.tell(line)?;
        }
        Ok(())
    }

    fn tell(&mut self, line: Line) -> Result<(), Refusal> {
        let written = self.lines.write_all(&line.encode_length_delimited_to_vec());
        self.upload.report.lock().add(line);
        written.map_err(temporary_file_failed)
    }
}

impl Pending {
    fn skip(&mut self, reason: Notice) {
        self.line.end(RowOutcome::Skipped, vec![reason]);
    }

    /// Each fault of an invalid record is kept by itself, with its own code.
    fn fail(&mut self, cause: Notice) {
        let refusal = Kind::Invalid.because(cause);
        let notices = if refusal.faults().is_empty() { vec![refusal.notice] } else { refusal.faults().to_vec() };
        self.line.end(RowOutcome::Failed, notices);
    }
}

/// Whether a record was refused for want of this parent.
fn lacks_parent(refusal: &Refusal, parent: &Moid) -> bool {
    let mut notices = refusal.faults().iter().chain([&refusal.notice]);
    notices.any(|notice| codes::PARENT_NOT_FOUND.is(notice) && notice.argument("parent") == Some(parent.as_str()))
}

/// Closes columns by overrides. Their elements stay as they are, so a security class still sets the level, and a row
/// still finds the record that an earlier import made of it.
fn close(description: &mut Description, columns: &[Column], options: &Options) -> Result<(), Refusal> {
    let profile = options.profiles.iter().find(|known| known.name() == description.profile);
    for Column { heading, target, .. } in columns {
        let no_element = || Kind::Invalid.because(notice!(UPLOAD_COLUMN_NOT_CLOSABLE, heading));
        let usual = profile.and_then(|profile| profile.element(target)).ok_or_else(no_element)?.disclosure();
        let filed =
            description.overrides.extract_if(.., |filed| filed.element == *target).map(|filed| filed.disclosure());
        let disclosure = filed.fold(usual.max(Disclosure::Party), Disclosure::max);
        description.overrides.push(Override { element: target.clone(), disclosure: disclosure.into() });
    }
    Ok(())
}
