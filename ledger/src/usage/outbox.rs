//! The counts of other nodes' records, until those nodes have them: a folder of runs for each node.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use moid_proto::Day;
use moid_proto::log::UsageFile;
use parking_lot::Mutex;

use super::folder::{RunFolder, file_names};
use super::run::RunName;

pub(super) struct Outbox {
    path: PathBuf,
    folders: Mutex<BTreeMap<String, Arc<RunFolder>>>,
    /// The runs that have arrived, and are still here. After a restart they are sent again, which changes nothing.
    sent: Mutex<BTreeSet<(String, RunName)>>,
}

impl Outbox {
    pub(super) fn open(path: PathBuf) -> io::Result<Self> {
        let outbox = Self { path, folders: Mutex::default(), sent: Mutex::default() };
        for node in file_names(&outbox.path)?.iter().filter(|node| outbox.path.join(node).is_dir()) {
            outbox.of(node)?;
        }
        Ok(outbox)
    }

    pub(super) fn of(&self, node: &str) -> io::Result<Arc<RunFolder>> {
        let mut folders = self.folders.lock();
        if !folders.contains_key(node) {
            folders.insert(node.to_owned(), Arc::new(RunFolder::open(self.path.join(node))?));
        }
        Ok(Arc::clone(&folders[node]))
    }

    pub(super) fn nodes(&self) -> Vec<String> {
        self.folders.lock().keys().cloned().collect()
    }

    /// The oldest run that this node has not been sent. A damaged one is given up.
    pub(super) fn next_for(&self, node: &str) -> Option<UsageFile> {
        let folder = self.of(node).ok()?;
        let mut unsent = folder.since(Day(0));
        unsent.retain(|file| !self.sent.lock().contains(&(node.to_owned(), file.name)));
        unsent.into_iter().find_map(|file| {
            let copy = file.copy();
            if copy.is_none() {
                folder.remove(file.name);
            }
            copy
        })
    }

    pub(super) fn mark_sent(&self, node: &str, name: RunName) {
        self.sent.lock().insert((node.to_owned(), name));
    }

    /// Deletes the runs that have arrived, unless they are needed, and all that are from before the day `oldest`.
    pub(super) fn tidy(&self, oldest: Day, is_needed: impl Fn(RunName) -> bool) {
        let folders = self.folders.lock().clone();
        for (node, name) in self.sent.lock().extract_if(.., |(_, name)| !is_needed(*name)) {
            if let Some(folder) = folders.get(&node) {
                folder.remove(name);
            }
        }
        for folder in folders.values() {
            let all = folder.since(Day(0));
            all.iter().take_while(|file| file.name.day < oldest).for_each(|file| folder.remove(file.name));
        }
    }
}
