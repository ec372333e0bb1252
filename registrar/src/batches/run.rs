//! What all batches share: their way through the writer, and the last step of each record.

use std::sync::Arc;

use futures_util::{Stream, StreamExt, stream};
use moid_ledger::{Caller, Credential, Facts, Keys, Ledger, Version};
use moid_metadata::merge;
use moid_proto::log::{BatchStart, closed_part};
use moid_proto::notice::{ToArgument, codes, words};
use moid_proto::v1::{BatchLine, BatchOptions, BatchProgress, Outcome, ValueChange};
use moid_proto::{BatchId, Kind, Notice, OrganisationCode, Refusal, notice};
use parking_lot::Mutex;
use tokio::sync::mpsc;

use crate::records::{Current, latest_profile};
use crate::writer::{Queue, Rehearsal, Writer};

/// Records of a chunk that the node makes itself.
pub(super) const CHUNK: usize = 250;
/// Chunks in the writer's queue, so that the next is ready while one is committed.
const AHEAD: usize = 3;
/// Changes that one line shows, and characters of its title.
const CHANGES: usize = 200;
const TITLE: usize = 200;

/// One kind of batch.
pub(super) trait Work: Send + 'static {
    type Item: Send + 'static;

    /// Decides one item. It has no line if it is put off. An error stops the batch.
    fn decide(&mut self, step: &mut Step<'_>, item: Self::Item) -> Result<Option<BatchLine>, Refusal>;
}

pub(super) struct Chunk<T> {
    pub(super) items: Vec<T>,
    pub(super) thousandths: u32,
}

/// The channels of one batch.
pub(super) struct Driver {
    pub(super) queue: Queue,
    pub(super) credential: Credential,
    pub(super) answers: mpsc::Sender<Result<BatchProgress, Refusal>>,
}

/// A batch under way.
pub(super) struct Run<W> {
    driver: Driver,
    plan: Arc<Plan>,
    work: Arc<Mutex<(W, Option<Rehearsal>)>>,
}

pub(super) struct Plan {
    start: BatchStart,
    pub(super) options: BatchOptions,
    /// The end of the log when the batch began.
    pub(super) position: u64,
}

/// What a decision has at hand.
pub(super) struct Step<'a> {
    pub(super) writer: &'a mut Writer,
    pub(super) caller: &'a Caller,
    pub(super) plan: &'a Plan,
}

impl Driver {
    pub(super) fn ledger(&self) -> &Arc<Ledger> {
        self.queue.ledger()
    }

    pub(super) fn caller(&self) -> Result<Caller, Refusal> {
        let caller = self.ledger().authenticate(&self.credential)?;
        caller.may_change().map(|()| caller)
    }

    /// `start` gets its ID here.
    pub(super) fn begin<W: Work>(self, start: BatchStart, options: BatchOptions, work: W) -> Result<Run<W>, Refusal> {
        let start =
            BatchStart { id: BatchId::random().0, by_administrator: self.caller()?.member()?.administrator, ..start };
        let position = self.ledger().state().position();
        let rehearsal = options.dry_run.then(Rehearsal::new).transpose()?;
        let plan = Arc::new(Plan { start, options, position });
        Ok(Run { driver: self, plan, work: Arc::new(Mutex::new((work, rehearsal))) })
    }
}

impl<W: Work> Run<W> {
    pub(super) fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Only while no chunk is being decided.
    pub(super) fn with_work<T>(&self, use_it: impl FnOnce(&mut W) -> T) -> T {
        use_it(&mut self.work.lock().0)
    }

    pub(super) async fn tell(&self, notes: Vec<Notice>) {
        self.answer(BatchProgress { notes, ..BatchProgress::default() }).await;
    }

    pub(super) async fn decide_list(&self, items: Vec<W::Item>) -> Result<(), Refusal> {
        let (total, mut left) = (items.len(), items.into_iter());
        let chunks = std::iter::from_fn(move || {
            let items: Vec<_> = left.by_ref().take(CHUNK).collect();
            (!items.is_empty()).then(|| Ok(Chunk { items, thousandths: (1_000 * (total - left.len()) / total) as u32 }))
        });
        self.decide(stream::iter(chunks)).await
    }

    /// What was decided before an error is still answered.
    pub(super) async fn decide(
        &self,
        chunks: impl Stream<Item = Result<Chunk<W::Item>, Refusal>>,
    ) -> Result<(), Refusal> {
        let mut has_failed = false;
        let until_error =
            chunks.take_while(move |chunk| std::future::ready(!std::mem::replace(&mut has_failed, chunk.is_err())));
        let queued = until_error.map(|chunk| {
            let queued = chunk.map(|chunk| self.submit(chunk));
            async { queued?.await }
        });
        let mut answers = std::pin::pin!(queued.buffered(AHEAD));
        while let Some(progress) = answers.next().await {
            // Chunks that were queued behind a failure may be stored unanswered.
            self.answer(progress.map_err(Refusal::midway)?).await;
        }
        Ok(())
    }

    async fn answer(&self, progress: BatchProgress) {
        let Plan { start, options, position } = &*self.plan;
        let batch = if options.dry_run { String::new() } else { BatchId(start.id).to_string() };
        self.driver.answers.send(Ok(BatchProgress { batch, position: *position, ..progress })).await.ok();
    }

    fn submit(&self, chunk: Chunk<W::Item>) -> impl Future<Output = Result<BatchProgress, Refusal>> + use<W> {
        let (plan, work, credential) = (Arc::clone(&self.plan), Arc::clone(&self.work), self.driver.credential.clone());
        self.driver.queue.submit(move |writer| {
            let caller = writer.ledger.authenticate(&credential)?;
            let (work, rehearsal) = &mut *work.lock();
            (writer.batch, writer.rehearsal) = (plan.start.id, rehearsal.take());
            let mut step = Step { writer, caller: &caller, plan: &plan };
            let decide = |item| step.writer.commit_if_full().and_then(|()| work.decide(&mut step, item)).transpose();
            let lines: Result<Vec<BatchLine>, Refusal> = chunk.items.into_iter().filter_map(decide).collect();
            (writer.batch, *rehearsal) = (0, writer.rehearsal.take());
            let mut lines = lines?;
            lines.iter_mut().for_each(BatchLine::shorten);
            Ok(BatchProgress { lines, thousandths: chunk.thousandths, ..BatchProgress::default() })
        })
    }
}

impl Step<'_> {
    /// Starts the batch in the log, unless it is there. Call it before each write.
    pub(super) fn open(&mut self) -> Result<(), Refusal> {
        if self.plan.options.dry_run || self.writer.ledger.state().batches().get(self.plan.start.id).is_some() {
            return Ok(());
        }
        let start = Facts::bookkeeping(closed_part::Fact::Batch(self.plan.start.clone()));
        self.writer.append_now(start, self.caller.as_member())
    }

    /// Loads a record, and names it in its line.
    pub(super) fn load(&mut self, moid: moid_proto::Moid, line: &mut BatchLine) -> Result<Current, Refusal> {
        line.moid = moid.to_string();
        let current = Current::load(self.writer, self.caller, moid, 0)?;
        self.writer.ledger.note_read(self.caller, &current.version);
        self.entitle(line, &current.version.description);
        Ok(current)
    }

    pub(super) fn entitle(&self, line: &mut BatchLine, description: &moid_proto::v1::Description) {
        let title = latest_profile(self.writer, description).ok().and_then(|it| it.title(&description.metadata));
        if let Some(title) = title {
            line.title = title.chars().take(TITLE).collect();
        }
    }

    /// Makes `next` the record's new version, if it says anything new.
    pub(super) fn save(
        &mut self,
        current: Current,
        next: Version,
        keys: Keys,
        line: &mut BatchLine,
    ) -> Result<(), Refusal> {
        if current.is_like(&next) {
            line.set_outcome(Outcome::Unchanged);
            return Ok(());
        }
        self.not_edited_since_plan(&current, &next)?;
        if self.plan.options.dry_run {
            line.changes = self.changes(&current.version, &next)?;
            line.changes.truncate(CHANGES);
        }
        self.open()?;
        let receipt = current.save(self.writer, self.caller, next, keys)?;
        line.notices.retain(|notice| !(receipt.awaits_review && codes::LEVEL_LOWERED.is(notice)));
        line.notices.extend(receipt.notices);
        line.set_outcome(Outcome::Updated);
        Ok(())
    }

    fn not_edited_since_plan(&self, current: &Current, next: &Version) -> Result<(), Refusal> {
        let planned_at = self.plan.options.planned_at;
        if planned_at == 0 || current.entry <= planned_at || current.version.batch == self.plan.start.id {
            return Ok(());
        }
        let is_edited = match version_at(&self.writer.ledger, current.entry, planned_at)? {
            None => true,
            Some((_, then)) => {
                let (edits, own) = (self.changes(&then, &current.version)?, self.changes(&current.version, next)?);
                own.iter().any(|change| edits.iter().any(|edit| edit.element == change.element))
            }
        };
        if is_edited { Err(Kind::Stale.because(notice!(EDITED_SINCE_PLAN, moid = next.moid))) } else { Ok(()) }
    }

    fn changes(&self, old: &Version, new: &Version) -> Result<Vec<ValueChange>, Refusal> {
        let profile = latest_profile(self.writer, &new.description)?;
        let mut changes = merge::changes(&profile, &old.description, &new.description);
        let standing = |version: &Version| {
            let owner = OrganisationCode::shorten(&version.owner, version.moid.node());
            [
                version.state.to_argument(),
                owner.to_argument(),
                version.reason.to_argument(),
                version.successor.to_argument(),
            ]
        };
        let names = [("state", "状态"), ("owner", "所有者"), ("reason", "撤销原因"), ("successor", "后继记录")];
        for ((name, zh), (old, new)) in names.into_iter().zip(standing(old).into_iter().zip(standing(new))) {
            if old != new {
                let [old, new] = [old, new].map(|it| Some(it).filter(|it| !it.value.is_empty()).into_iter().collect());
                changes.push(ValueChange { element: Some(words(name, zh, "")), old, new });
            }
        }
        changes.extend(super::services::changes(old, new));
        Ok(changes)
    }
}

/// The line of a record whose decision has ended so.
pub(super) fn ended(mut line: BatchLine, decided: Result<(), Refusal>) -> BatchLine {
    if let Err(refusal) = decided {
        (line.fault, line.notices, line.outcome) = (Some(refusal.notice), Vec::new(), Outcome::Unspecified.into());
    }
    line
}

/// The version that was current at a position of the log, and its entry. `entry` is that of any later one.
pub(super) fn version_at(ledger: &Ledger, mut entry: u64, position: u64) -> Result<Option<(u64, Version)>, Refusal> {
    while entry != 0 {
        let version = ledger.version(entry)?;
        if entry <= position {
            return Ok(Some((entry, version)));
        }
        entry = version.previous;
    }
    Ok(None)
}
