//! The runs that this process writes into one folder on one day. It merges them as they come, so their size follows the
//! number of different records and readers, and not that of the resolutions.

use std::io;
use std::marker::PhantomData;

use moid_proto::Day;
use moid_proto::log::{UsageLandmark, UsageRun};

use super::folder::RunFolder;
use super::run::{self, RecordKey, RunName};

/// Runs that are this small together are merged at every write, and larger ones when there are so many.
const SMALL_BYTES: usize = 64 << 10;
const MOST_RUNS: usize = 8;

pub(super) struct Series<K> {
    /// The name of the next run, unless it is merged with the open ones.
    next: RunName,
    /// The newest runs in the folder, with their sizes. They may still be merged.
    open: Vec<(RunName, usize)>,
    /// What the disk has not taken yet.
    unwritten: Option<UsageRun>,
    /// The most that one merge may read.
    most_bytes: usize,
    key: PhantomData<K>,
}

impl<K: RecordKey> Series<K> {
    pub(super) fn new(day: Day, most_bytes: usize) -> Self {
        let next = RunName { day, source: rand::random(), first: 1, last: 1 };
        Self { next, open: Vec::new(), unwritten: None, most_bytes, key: PhantomData }
    }

    pub(super) fn day(&self) -> Day {
        self.next.day
    }

    pub(super) fn is_written(&self) -> bool {
        self.unwritten.is_none()
    }

    /// Whether this run may still be read for a merge.
    pub(super) fn needs(&self, name: RunName) -> bool {
        self.open.iter().any(|(open, _)| *open == name)
    }

    /// Adds a run. What an earlier write could not store is kept for the next.
    pub(super) fn add(&mut self, run: UsageRun, landmarks: impl Fn(K) -> Vec<UsageLandmark>) {
        self.unwritten = Some(match self.unwritten.take() {
            Some(earlier) => merged(&[earlier, run], landmarks),
            None => run,
        });
    }

    /// Stores what was added. When the day `is_over`, its open runs become one.
    pub(super) fn write(
        &mut self,
        folder: &RunFolder,
        is_over: bool,
        landmarks: impl Fn(K) -> Vec<UsageLandmark>,
    ) -> io::Result<()> {
        if self.unwritten.is_none() && !(is_over && self.open.len() > 1) {
            return Ok(());
        }
        let mut run = self.unwritten.clone().unwrap_or_default();
        let mut name = self.next;
        self.next.last += 1;
        let bytes = self.open.iter().map(|(_, bytes)| bytes).sum::<usize>() + run.rows.len();
        if let Some(&(oldest, _)) = self.open.first()
            && (is_over || bytes <= SMALL_BYTES || self.open.len() + 1 >= MOST_RUNS)
        {
            match (bytes <= self.most_bytes).then(|| self.read_open(folder)).flatten() {
                Some(mut runs) => {
                    runs.push(run);
                    (run, name.first) = (merged(&runs, landmarks), oldest.first);
                }
                None => self.open.clear(),
            }
        }
        self.open.retain(|(open, _)| !name.covers(*open));
        if let Err(error) = folder.put(name, &name.seal(&run)) {
            // The write may have left its file, so the next run must cover it.
            (self.unwritten, self.next.first) = (Some(run), name.first);
            return Err(error);
        }
        self.open.push((name, run.rows.len()));
        (self.unwritten, self.next.first) = (None, self.next.last);
        Ok(())
    }

    fn read_open(&self, folder: &RunFolder) -> Option<Vec<UsageRun>> {
        self.open.iter().map(|(name, _)| folder.get(*name)?.read()).collect()
    }
}

fn merged<K: RecordKey>(runs: &[UsageRun], landmarks: impl Fn(K) -> Vec<UsageLandmark>) -> UsageRun {
    let (run, last) = run::merge(runs);
    UsageRun { landmarks: landmarks(last), ..run }
}
