//! What the parts of a reader report beside its rows: notes for the user, and progress.

use std::collections::HashSet;
use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use moid_proto::{Notice, notice};

/// More topics than anyone reads.
const TOPICS: usize = 200;
/// Notes between two records.
const WAITING: usize = 10_000;

#[derive(Clone, Default)]
pub(super) struct Notes(Arc<Mutex<NoteState>>);

#[derive(Default)]
struct NoteState {
    waiting: Vec<Notice>,
    topics: HashSet<String>,
}

impl Notes {
    pub(super) fn add(&self, note: Notice) {
        let waiting = &mut self.state().waiting;
        if waiting.len() <= WAITING {
            waiting.push(if waiting.len() < WAITING { note } else { notice!(TOO_MANY_NOTES) });
        }
    }

    /// Adds the first note on a topic.
    pub(super) fn once(&self, topic: &str, note: impl FnOnce() -> Notice) {
        let mut state = self.state();
        if state.topics.len() <= TOPICS && !state.topics.contains(topic) {
            let note = if state.topics.len() < TOPICS { note() } else { notice!(TOO_MANY_NOTES) };
            state.topics.insert(topic.to_owned());
            state.waiting.push(note);
        }
    }

    pub(super) fn take(&self) -> Vec<Notice> {
        std::mem::take(&mut self.state().waiting)
    }

    fn state(&self) -> MutexGuard<'_, NoteState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// How much is done, and the total.
#[derive(Clone)]
pub(super) struct Progress(Arc<[AtomicU64; 2]>);

impl Progress {
    pub(super) fn new(total: u64) -> Self {
        Self(Arc::new([0.into(), total.into()]))
    }

    /// Starts again, in another unit.
    pub(super) fn set_total(&self, total: u64) {
        self.0[0].store(0, Relaxed);
        self.0[1].store(total, Relaxed);
    }

    pub(super) fn advance(&self, amount: u64) {
        self.0[0].fetch_add(amount, Relaxed);
    }

    pub(super) fn finish(&self) {
        self.0[0].store(self.get().1, Relaxed);
    }

    pub(super) fn get(&self) -> (u64, u64) {
        let done = self.0[0].load(Relaxed);
        (done, self.0[1].load(Relaxed).max(done))
    }

    pub(super) fn counting<R: Read>(&self, input: R) -> impl Read + use<R> {
        Counting(input, self.clone())
    }
}

struct Counting<R>(R, Progress);

impl<R: Read> Read for Counting<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|count| self.1.advance(*count as u64))
    }
}
