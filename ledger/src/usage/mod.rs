//! Counts of resolutions, by record, day, face and organisation. They are not in the log, and hold no address.
//!
//! ```text
//! counter -> recorder -> series -> folder <-> backups, and other processes (sharing)
//!                               -> outbox  -> the folder of the node that issued the record
//! ```
//!
//! All of these pass on runs, which count once however often they are copied; see `run`.

mod background;
mod counter;
mod folder;
mod landmarks;
mod outbox;
mod recorder;
mod run;
mod series;
mod sharing;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::io;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use metrics::gauge;
use moid_proto::log::{UsageFile, UsageRun};
use moid_proto::signing::hash;
use moid_proto::{Day, Kind, OrganisationCode, Period, Refusal, notice};
use parking_lot::Mutex;

pub use self::background::UsageUpkeep;
use self::counter::Counter;
pub use self::counter::{ReadFace, UsageTally};
pub(crate) use self::folder::{RunFile, RunFolder};
use self::outbox::Outbox;
use self::recorder::{Destination, Recorder};
pub(crate) use self::run::RunName;
use crate::access::Caller;
use crate::clock::DAY_MS;
use crate::live::Ledger;
use crate::state::{ArcId, State};
use crate::store::{Database, StoreError, UsageTable};

const FOLDER: &str = "usage";
const OUTBOX: &str = "outgoing";
/// How long counts wait for a node that does not take them.
const OUTBOX_MS: i64 = 366 * DAY_MS;
/// The rows that are visited while the state is held once.
const ROWS_AT_ONCE: usize = 4_096;

/// A node's counts. Nothing in them is redacted, so they are for the resolver and never for a face.
pub struct Usage {
    ledger: Arc<Ledger>,
    counter: Counter,
    is_counting: bool,
    recorder: Mutex<Recorder>,
    folder: RunFolder,
    outbox: Outbox,
    table: Option<Mutex<UsageTable>>,
    writing: Trouble,
    sharing: Trouble,
}

/// So many resolutions of one record.
#[derive(Clone, Copy, Debug)]
pub struct Resolutions<'a> {
    pub day: Day,
    pub arc: ArcId,
    pub face: ReadFace,
    /// `NODE/CODE`, or nothing for the public.
    pub organisation: &'a str,
    pub count: u64,
}

/// Work that is tried again and again. Its failure is logged once, and shown by a gauge while it lasts.
struct Trouble {
    work: &'static str,
    is_failing: AtomicBool,
}

impl Usage {
    /// Opens the counts in a data folder. Without `is_counting`, this process adds none of its own.
    pub fn open(data: &Path, ledger: Arc<Ledger>, is_counting: bool) -> io::Result<Self> {
        let trouble = |work| Trouble { work, is_failing: false.into() };
        Ok(Self {
            counter: Counter::default(),
            is_counting,
            recorder: Mutex::new(Recorder::new(ledger.clock().today())),
            folder: folder_in(data)?,
            outbox: Outbox::open(data.join(FOLDER).join(OUTBOX))?,
            table: ledger.shared().map(|shared| Mutex::new(UsageTable::new(shared.database().clone()))),
            writing: trouble("write"),
            sharing: trouble("share"),
            ledger,
        })
    }

    /// `None` where nothing is to be counted. A request that another node has forwarded is counted there.
    #[inline]
    pub fn tally(&self, face: ReadFace, caller: &Caller) -> Option<UsageTally<'_>> {
        (self.is_counting && !caller.is_forwarded()).then(|| self.counter.tally(face, caller))
    }

    /// Visits the counts of a period by day, up to this moment. One record may come several times for a day. Gives
    /// the days that may lack counts. This reads the disk, so it blocks.
    pub fn visit(
        &self,
        period: Period,
        mut visit: impl FnMut(&State, Resolutions<'_>) -> ControlFlow<()>,
    ) -> Result<BTreeSet<Day>, Refusal> {
        self.collect();
        self.write();
        let mut incomplete: BTreeSet<Day> = self.recorder.lock().unwritten_days().into_iter().collect();
        if !self.share(period.first) {
            return Err(Kind::Unavailable.because(notice!(COUNTS_NOT_SHARED)));
        }
        let files = self.folder.since(period.first);
        for file in files.iter().take_while(|file| file.name.day <= period.last) {
            let Some(run) = file.read() else {
                incomplete.insert(file.name.day);
                continue;
            };
            if self.visit_run(file.name.day, &run, &mut visit).is_break() {
                break;
            }
        }
        incomplete.retain(|day| (period.first..=period.last).contains(day));
        Ok(incomplete)
    }

    /// The nodes for which there may be counts to send.
    pub fn addressees(&self) -> Vec<String> {
        self.outbox.nodes()
    }

    /// The next run to send to a node. This reads the disk, so it blocks.
    pub fn next_for(&self, node: &str) -> Option<UsageFile> {
        self.outbox.next_for(node)
    }

    /// Notes that a node has taken the run with this name.
    pub fn mark_sent(&self, node: &str, name: &str) {
        if let Some(name) = RunName::parse(name) {
            self.outbox.mark_sent(node, name);
        }
    }

    /// Stores what the node `sender` has counted of this node's records. This writes to the disk, so it blocks.
    pub fn receive(&self, sender: &str, file: &UsageFile) -> Result<(), Refusal> {
        let damaged = || Kind::Malformed.because(notice!(COUNTS_FILE_DAMAGED, file = file.name));
        let name = RunName::parse(&file.name).ok_or_else(damaged)?;
        let sent = name.unseal(&file.content).ok_or_else(damaged)?;
        let now_ms = self.ledger.now_ms();
        if !(Day::at(now_ms - 2 * OUTBOX_MS)..=Day::at(now_ms + DAY_MS)).contains(&name.day) {
            return Err(Kind::Invalid.because(notice!(COUNTS_OF_WRONG_DAY, day = name.day)));
        }
        let rows = recorder::by_ordinal(&self.ledger, run::rows(&sent));
        if rows.is_empty() {
            return Ok(());
        }
        // A node speaks for its own organisations only, and cannot replace a run of any other node.
        let organisation = |number| {
            let code = OrganisationCode::parse(sent.organisations.get(&number)?, sender).ok()?;
            code.is_of(sender).then(|| code.to_string())
        };
        let source = hash(format!("{sender} {}", name.source).as_bytes());
        let name = RunName { source: source.first_chunk().copied().map_or(0, u64::from_be_bytes), ..name };
        let (run, last) = run::encode(rows.into_iter(), organisation);
        let landmarks = landmarks::up_to(self.ledger.state().index(), last);
        Ok(self.folder.put(name, &name.seal(&UsageRun { landmarks, ..run })).map_err(StoreError::from)?)
    }

    /// Every run, with all that has been counted up to this moment. This writes to the disk, so it blocks.
    pub(crate) fn all_runs(&self) -> Vec<Arc<RunFile>> {
        self.collect();
        self.write();
        self.share(Day(0));
        self.folder.since(Day(0))
    }

    fn visit_run(
        &self,
        day: Day,
        run: &UsageRun,
        visit: &mut impl FnMut(&State, Resolutions<'_>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let last = landmarks::last_trusted(self.ledger.state().index(), &run.landmarks);
        let mut rows = run::rows::<u32>(run).take_while(|row| row.record <= last).peekable();
        while rows.peek().is_some() {
            let state = self.ledger.state();
            for row in rows.by_ref().take(ROWS_AT_ONCE) {
                let organisation = match row.reader.organisation() {
                    0 => "",
                    number => run.organisations.get(&number).map_or("", String::as_str),
                };
                if let Some((arc, face)) = state.index().arcs_from(row.record).next().zip(row.reader.face()) {
                    visit(&state, Resolutions { day, arc, face, organisation, count: row.count })?;
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// Gives the bytes of the hits that wait to be written, and whether their day is over.
    fn collect(&self) -> (usize, bool) {
        let mut recorder = self.recorder.lock();
        (recorder.collect(&self.counter), recorder.day() != self.ledger.clock().today())
    }

    fn write(&self) {
        let Self { ledger, counter, folder, outbox, .. } = self;
        let (mut recorder, now_ms) = (self.recorder.lock(), ledger.now_ms());
        self.writing.note(recorder.write(&Destination { ledger, counter, folder, outbox }, Day::at(now_ms)));
        outbox.tidy(Day::at(now_ms - OUTBOX_MS), |name| recorder.needs(name));
    }

    fn share_changes(&self) {
        if let Some(since) = self.folder.take_changes()
            && !self.share(since)
        {
            self.folder.note_change(since);
        }
    }

    /// Gives whether this process now has what the others have shared of `since` and later days.
    fn share(&self, since: Day) -> bool {
        self.table.as_ref().is_none_or(|table| self.sharing.note(sharing::exchange(&table.lock(), &self.folder, since)))
    }
}

impl Trouble {
    /// Gives whether the work was done.
    fn note(&self, outcome: Result<(), impl std::fmt::Display>) -> bool {
        let was_failing = self.is_failing.swap(outcome.is_err(), Relaxed);
        gauge!("moid_usage_failing", "work" => self.work).set(u8::from(outcome.is_err()));
        if let (Err(error), false) = (&outcome, was_failing) {
            tracing::warn!(%error, "cannot {} the usage counts; they are kept, and this is tried again", self.work);
        }
        outcome.is_ok()
    }
}

/// The runs of a node's own records in its data folder.
pub(crate) fn folder_in(data: &Path) -> io::Result<RunFolder> {
    RunFolder::open(data.join(FOLDER))
}

/// Gives a new data folder the counts of the stopped node that it replaces, and those that wait for other nodes.
pub(crate) fn take_over_folder(old: &Path, data: &Path) -> io::Result<()> {
    let nodes = folder::file_names(&old.join(FOLDER).join(OUTBOX))?;
    let outgoing = nodes.iter().map(|node| Path::new(FOLDER).join(OUTBOX).join(node));
    for path in outgoing.chain([FOLDER.into()]) {
        let new = RunFolder::open(data.join(&path))?;
        for file in RunFolder::open(old.join(path))?.since(Day(0)) {
            new.put(file.name, &file.copy_or_gap().content)?;
        }
    }
    Ok(())
}

/// The same for a node that was in PostgreSQL.
pub(crate) fn take_over_table(old: &Database, data: &Path) -> Result<(), StoreError> {
    sharing::fetch(&UsageTable::new(old.clone()), &folder_in(data)?, Day(0))
}
