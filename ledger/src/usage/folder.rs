//! A folder of runs, none of which covers another. A run is durable before those that it replaces are deleted, so a
//! crash at any moment leaves each count there once.

use std::collections::BTreeMap;
use std::fs::{self, DirBuilder};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;
use moid_proto::Day;
use moid_proto::log::{UsageFile, UsageRun};
use parking_lot::Mutex;

use super::run::RunName;
use crate::store::{sync_folder, write_private};

pub(crate) struct RunFolder {
    path: PathBuf,
    runs: Mutex<BTreeMap<RunName, Arc<RunFile>>>,
    /// The earliest day with a run that is new since [`Self::take_changes`].
    changed: Mutex<Option<Day>>,
}

/// The file of a run that has been replaced stays until its last reader has dropped this.
pub(crate) struct RunFile {
    pub(super) name: RunName,
    path: PathBuf,
    is_removed: AtomicBool,
}

impl RunFolder {
    /// Reads no run, so a damaged one cannot stop a start. The folder is made when the first run is put into it.
    pub(crate) fn open(path: PathBuf) -> io::Result<Self> {
        let folder = Self { path, runs: Mutex::default(), changed: Mutex::default() };
        for name in file_names(&folder.path)? {
            match RunName::parse(&name) {
                Some(run) if !folder.covers(run) => folder.list(&mut folder.runs.lock(), run),
                Some(_) => fs::remove_file(folder.path.join(name))?,
                None if name.ends_with(".new") => fs::remove_file(folder.path.join(name))?,
                None => {}
            }
        }
        Ok(folder)
    }

    /// Stores a run durably, unless the folder has its counts already.
    pub(crate) fn put(&self, name: RunName, content: &[u8]) -> io::Result<()> {
        let mut runs = self.runs.lock();
        if runs.range(name.siblings()).any(|(held, _)| held.covers(name)) {
            return Ok(());
        }
        make_folder(&self.path)?;
        write_private(&self.path.join(name.to_string()), content)?;
        self.list(&mut runs, name);
        Ok(())
    }

    pub(super) fn covers(&self, name: RunName) -> bool {
        self.runs.lock().range(name.siblings()).any(|(held, _)| held.covers(name))
    }

    /// The runs of this day and later ones, in the order of their days.
    pub(crate) fn since(&self, day: Day) -> Vec<Arc<RunFile>> {
        self.runs.lock().range(RunName::start_of(day)..).map(|(_, file)| Arc::clone(file)).collect()
    }

    pub(super) fn get(&self, name: RunName) -> Option<Arc<RunFile>> {
        self.runs.lock().get(&name).cloned()
    }

    pub(super) fn remove(&self, name: RunName) {
        if let Some(file) = self.runs.lock().remove(&name) {
            file.is_removed.store(true, Relaxed);
        }
    }

    pub(super) fn take_changes(&self) -> Option<Day> {
        self.changed.lock().take()
    }

    pub(super) fn note_change(&self, day: Day) {
        let mut changed = self.changed.lock();
        *changed = Some(changed.map_or(day, |earlier| earlier.min(day)));
    }

    fn list(&self, runs: &mut BTreeMap<RunName, Arc<RunFile>>, name: RunName) {
        for (_, replaced) in runs.extract_if(name.siblings(), |held, _| name.covers(*held)) {
            replaced.is_removed.store(true, Relaxed);
        }
        let file = RunFile { name, path: self.path.join(name.to_string()), is_removed: false.into() };
        runs.insert(name, Arc::new(file));
        self.note_change(name.day);
    }
}

impl RunFile {
    /// The file as it is, to be copied elsewhere; `None` if it is damaged.
    pub(crate) fn copy(&self) -> Option<UsageFile> {
        self.checked().map(|(content, _)| UsageFile { name: self.name.to_string(), content })
    }

    /// The same, but a damaged file is copied empty, so that reports made from the copy still name its day.
    pub(crate) fn copy_or_gap(&self) -> UsageFile {
        self.copy().unwrap_or_else(|| UsageFile { name: self.name.to_string(), content: Bytes::new() })
    }

    pub(super) fn read(&self) -> Option<UsageRun> {
        self.checked().map(|(_, run)| run)
    }

    fn checked(&self) -> Option<(Bytes, UsageRun)> {
        let content = fs::read(&self.path).map(Bytes::from).unwrap_or_default();
        let run = self.name.unseal(&content);
        if run.is_none() {
            tracing::warn!(file = %self.path.display(), "a file of usage counts is damaged, and is left out");
        }
        Some((content, run?))
    }
}

impl Drop for RunFile {
    fn drop(&mut self) {
        if self.is_removed.load(Relaxed) {
            // A file that stays is found to be replaced at the next start.
            fs::remove_file(&self.path).ok();
        }
    }
}

/// None for a folder that is not there.
pub(super) fn file_names(folder: &Path) -> io::Result<Vec<String>> {
    match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        files => files?.map(|file| Ok(file?.file_name().to_string_lossy().into_owned())).collect(),
    }
}

fn make_folder(path: &Path) -> io::Result<()> {
    let Some(parent) = path.parent().filter(|_| !path.is_dir()) else { return Ok(()) };
    make_folder(parent)?;
    DirBuilder::new().recursive(true).mode(0o700).create(path)?;
    sync_folder(parent)
}
