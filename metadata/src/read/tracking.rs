//! What the parts of a reader report beside its rows: notes for the user, progress, and places.

use std::collections::HashSet;
use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// More topics than anyone reads.
const TOPICS: usize = 200;

#[derive(Clone, Default)]
pub(super) struct Notes(Arc<Mutex<Told>>);

#[derive(Default)]
struct Told {
    waiting: Vec<String>,
    topics: HashSet<String>,
}

impl Notes {
    pub(super) fn add(&self, note: String) {
        self.told().waiting.push(note);
    }

    /// Adds the first note on a topic.
    pub(super) fn once(&self, topic: &str, note: impl FnOnce() -> String) {
        let mut told = self.told();
        if told.topics.len() <= TOPICS && !told.topics.contains(topic) {
            let note = if told.topics.len() < TOPICS { note() } else { "further notes are left out".to_owned() };
            told.topics.insert(topic.to_owned());
            told.waiting.push(note);
        }
    }

    pub(super) fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.told().waiting)
    }

    fn told(&self) -> MutexGuard<'_, Told> {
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

    pub(super) fn set_total(&self, total: u64) {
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

/// Names the places of records in a document, where several may start on one line.
#[derive(Default)]
pub(super) struct Places {
    line: u64,
    count: u64,
}

impl Places {
    pub(super) fn next(&mut self, line: u64) -> String {
        self.count = if line == self.line { self.count + 1 } else { 1 };
        self.line = line;
        if self.count == 1 { format!("line {line}") } else { format!("line {line}, record {}", self.count) }
    }
}
