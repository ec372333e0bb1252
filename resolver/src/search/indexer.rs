//! The thread that keeps the index up with the logs. It runs at low priority, and stands aside during a bulk import.
//! Nothing but a search ever waits for it.

use std::collections::BTreeMap;
use std::error::Error;
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use metrics::{counter, gauge};
use moid_ledger::lower_priority;

use super::handle::{IndexHandle, ends};
use super::index::Writer;
use super::progress::{Indexed, Progress};
use super::snapshot::Snapshot;
use crate::disclosure::erasures::LoggedErasures;
use crate::disclosure::texts::IndexInput;
use crate::routing::{Router, Source};

/// How often the logs are looked at.
const TICK: Duration = Duration::from_millis(250);
/// Entries a second that make a bulk import.
const BULK_RATE: f64 = 2_000.0;
/// The rest after a commit, or after a tick of a bulk import. A search that finds the index near ends it.
/// A commit syncs several files, which delays the log's own syncs, so it is not made often for nobody.
const REST: Duration = Duration::from_secs(5);
/// The terms of one commit, which bounds the memory of the writer's queue.
const COMMIT_BYTES: usize = 16 << 20;
/// Entries looked at while the state is held.
const STRIDE: u64 = 1_024;
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

type Outcome<T> = Result<T, Box<dyn Error>>;

pub(super) struct Indexer {
    /// Weak, as this thread must not keep the node alive.
    router: Weak<Router>,
    index: Arc<IndexHandle>,
    folder: PathBuf,
    open: Option<Open>,
    /// When the logs' lengths were last summed, and the sum.
    measured: (Instant, u64),
    resumes: Instant,
}

struct Open {
    writer: Writer,
    progress: Progress,
    /// By node: the ledger whose fingerprint was found right.
    verified: BTreeMap<String, u32>,
    published: Option<(Progress, BTreeMap<String, u32>)>,
}

impl Indexer {
    pub(super) fn new(router: &Arc<Router>, index: Arc<IndexHandle>, folder: PathBuf) -> Self {
        let (now, position) = (Instant::now(), router.discloser().position());
        gauge!("moid_search_lag_entries").set(position as f64);
        Self { router: Arc::downgrade(router), index, folder, open: None, measured: (now, position), resumes: now }
    }

    /// Runs for as long as the node lives.
    pub(super) fn run(mut self) {
        lower_priority();
        let mut pause = TICK;
        while let Some(router) = self.router.upgrade() {
            // tantivy meets some kinds of corruption with an assertion.
            let turn = panic::catch_unwind(AssertUnwindSafe(|| self.turn(&router)));
            drop(router);
            match turn.unwrap_or_else(|_| Err("its files are inconsistent".into())) {
                Ok(true) => {}
                Ok(false) => {
                    pause = TICK;
                    thread::park_timeout(TICK);
                }
                Err(error) => {
                    tracing::error!(%error, "the search index cannot be written; trying again");
                    counter!("moid_search_failures_total").increment(1);
                    self.close();
                    thread::sleep(pause);
                    pause = LONGEST_PAUSE.min(pause * 2);
                }
            }
        }
    }

    /// Gives whether there is more to do at once.
    fn turn(&mut self, router: &Router) -> Outcome<bool> {
        let (index, sources) = (Arc::clone(&self.index), router.sources());
        let rebuilds = index.rebuild.swap(false, SeqCst);
        if index.recheck.swap(false, SeqCst) || rebuilds {
            self.close();
        }
        let rests = self.is_resting(&sources) & !index.wanted.swap(false, SeqCst);
        let open = match self.open.take() {
            Some(open) => open,
            None => self.reopen(rebuilds)?,
        };
        let open = self.open.insert(open);
        let mut has_more = false;
        if !rests {
            // Before the logs' ends are noted, so that the index reaches the new versions that came with each.
            let erasures: Vec<u64> = sources.iter().map(|source| LoggedErasures(&source.discloser).last()).collect();
            open.reconcile(router, &sources)?;
            has_more = open.advance(&sources)?;
            open.publish(&index)?;
            if !has_more && open.erase(&sources, &erasures)? {
                open.publish(&index)?;
            }
            if !has_more {
                self.resumes = Instant::now() + REST;
            }
        }
        gauge!("moid_search_lag_entries").set(index.lag(&ends(&sources)) as f64);
        Ok(has_more)
    }

    fn is_resting(&mut self, sources: &[Source]) -> bool {
        let (now, (then, before)) = (Instant::now(), self.measured);
        if now >= then + TICK {
            self.measured = (now, sources.iter().map(|source| source.discloser.position()).sum());
            if self.measured.1.saturating_sub(before) as f64 > BULK_RATE * (now - then).as_secs_f64() {
                self.resumes = now + REST;
            }
        }
        now < self.resumes
    }

    fn reopen(&self, afresh: bool) -> Outcome<Open> {
        let kept = if afresh || !self.folder.exists() { None } else { self.open_kept() };
        let (writer, progress) = match kept {
            Some(kept) => kept,
            None => Writer::create(&self.folder)?,
        };
        Ok(Open { writer, progress, verified: BTreeMap::new(), published: None })
    }

    fn open_kept(&self) -> Option<(Writer, Progress)> {
        let cause = match panic::catch_unwind(AssertUnwindSafe(|| Writer::open(&self.folder))) {
            Ok(Ok(opened)) => return Some(opened),
            Ok(Err(error)) => error.to_string(),
            Err(_) => "its files are inconsistent".to_owned(),
        };
        tracing::warn!(cause, "the search index is unusable, and is built again");
        None
    }

    fn close(&mut self) {
        if let Some(open) = self.open.take() {
            open.writer.close();
        }
    }
}

impl Open {
    /// Drops what belongs to another log or to an earlier version of a profile, and notes where each log ends.
    fn reconcile(&mut self, router: &Router, sources: &[Source]) -> Outcome<()> {
        let is_gone = |node: &&String| *node != router.node() && !IndexInput::new(router.discloser()).follows(node);
        for node in self.progress.logs.keys().filter(is_gone).cloned().collect::<Vec<_>>() {
            self.forget(&node);
        }
        for source @ Source { node, discloser, copy, .. } in sources {
            if self.verified.get(node) != Some(&discloser.id()) {
                if self.progress.logs.get(node).is_some_and(|log| !is_index_of(log, source)) {
                    tracing::info!(node, "the search index was of another log, which is indexed again");
                    self.forget(node);
                }
                self.verified.insert(node.clone(), discloser.id());
            }
            let Progress { logs, last_slot, .. } = &mut self.progress;
            let log = logs.entry(node.clone()).or_insert_with(|| {
                *last_slot += 1;
                Indexed { slot: *last_slot, copy: copy.clone(), ..Indexed::default() }
            });
            if discloser.position() == log.end {
                continue;
            }
            let (end, versions) = IndexInput::new(discloser).profile_versions();
            (log.end, log.fingerprint) = (end, IndexInput::new(discloser).fingerprint(end)?.to_vec());
            for (profile, _) in versions.iter().filter(|(name, version)| log.versions.get(*name) != Some(version)) {
                if log.positions.insert(profile.clone(), 0).is_some() {
                    self.writer.forget(log.slot, profile);
                }
            }
            log.versions = versions;
        }
        Ok(())
    }

    fn forget(&mut self, node: &str) {
        self.verified.remove(node);
        if let Some(log) = self.progress.logs.remove(node) {
            self.progress.has_forgotten = true;
            log.positions.keys().for_each(|profile| self.writer.forget(log.slot, profile));
        }
    }

    /// Indexes one commit's worth, beginning with the log that is least behind. Gives whether that was not all.
    fn advance(&mut self, sources: &[Source]) -> Outcome<bool> {
        let mut sources: Vec<&Source> = sources.iter().collect();
        sources.sort_by_key(|source| self.progress.logs.get(&source.node).map(|log| log.end - log.reached()));
        let mut bytes = 0;
        for source in sources {
            let Some(log) = self.progress.logs.get_mut(&source.node) else { continue };
            while let Some((profiles, position)) = log.next() {
                let mut last = log.end.min(position + STRIDE);
                for (entry, arc, profile) in IndexInput::new(&source.discloser).current(position + 1..=last, &profiles)
                {
                    let texts = IndexInput::new(&source.discloser).texts(entry, source.is_own())?;
                    bytes += self.writer.put(log.slot, entry, arc, &profiles[profile], &texts)?;
                    if bytes >= COMMIT_BYTES {
                        last = entry;
                        break;
                    }
                }
                log.positions.extend(profiles.into_iter().map(|profile| (profile, last)));
                if bytes >= COMMIT_BYTES {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Takes the terms of erased text out of the files, and gives whether there was any such work. `erasures` has the last
    /// of each source, which the index has passed.
    fn erase(&mut self, sources: &[Source], erasures: &[u64]) -> Outcome<bool> {
        let mut progress = Progress { has_forgotten: false, ..self.progress.clone() };
        for (source, last) in sources.iter().zip(erasures) {
            let Some(log) = progress.logs.get_mut(&source.node).filter(|log| log.erased != *last) else { continue };
            log.erased = *last;
            IndexInput::new(&source.discloser).dropped().into_iter().for_each(|arc| self.writer.remove(log.slot, arc));
        }
        if progress == self.progress {
            return Ok(false);
        }
        self.writer.commit(&self.progress)?;
        self.writer.purge()?;
        (self.progress, self.published) = (progress, None);
        Ok(true)
    }

    fn publish(&mut self, index: &IndexHandle) -> Outcome<()> {
        let is_known = self.published.as_ref().is_some_and(|it| it.0 == self.progress && it.1 == self.verified);
        if is_known && !self.writer.has_merged()? {
            return Ok(());
        }
        let searcher = self.writer.commit(&self.progress)?;
        let logs = self.verified.iter().filter_map(|(node, id)| Some((*id, self.progress.logs.get(node)?.clone())));
        index.snapshot.send_replace(Some(Arc::new(Snapshot { searcher, logs: logs.collect() })));
        self.published = Some((self.progress.clone(), self.verified.clone()));
        Ok(())
    }
}

/// Each entry's hash covers all before it, so one comparison tells a restored or foreign log.
fn is_index_of(log: &Indexed, Source { copy, discloser, .. }: &Source) -> bool {
    let is_same = || IndexInput::new(discloser).fingerprint(log.end).is_ok_and(|hash| hash[..] == log.fingerprint);
    log.copy == *copy && (log.end == 0 || log.end <= discloser.position() && is_same())
}
