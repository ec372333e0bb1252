//! The uploads that a node holds. They are bounded in number, answer only to the token that made them, and expire,
//! as they do after an erasure.
//! Their files have no name, so no other user of the machine can open them, and none outlives the process.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Seek};
use std::sync::Arc;
use std::time::Duration;

use moid_ledger::system_time_ms;
use moid_proto::{Kind, Refusal, notice};
use moid_registrar::temporary_file_failed;
use parking_lot::Mutex;
use tokio::sync::Semaphore;
use tokio::time::{Instant, sleep_until};

use super::report::Report;
use crate::console::csrf::random_name;
use crate::console::staff::Staff;

const FOR_A_TOKEN: usize = 8;
/// More than any file system allows, so that no security mark is cut off.
const NAME_CHARACTERS: usize = 500;
const IN_ALL: usize = 64;
/// Counted from the last time that the upload was worked on.
const LIFE: Duration = Duration::from_secs(2 * 3_600);
/// Files that are read at the same time, and results that are written.
const AT_ONCE: usize = 2;

#[derive(Clone)]
pub(super) struct UploadStore {
    uploads: Arc<Mutex<HashMap<String, Arc<Upload>>>>,
    pub(super) turns: Arc<Semaphore>,
    pub(super) downloads: Arc<Semaphore>,
    life: Duration,
}

pub(super) struct Upload {
    pub(super) id: String,
    /// As the browser gave it. It may hold a security mark, and is never used as a path.
    pub(super) name: String,
    pub(super) made_ms: i64,
    pub(super) file: Mutex<File>,
    pub(super) report: Mutex<Report>,
    token_id: String,
}

/// An upload whose file is still arriving. Unless it is kept, it leaves the store.
pub(super) struct Arriving<'a> {
    store: &'a UploadStore,
    pub(super) upload: Arc<Upload>,
    pub(super) is_kept: bool,
}

impl UploadStore {
    pub(super) fn new() -> Self {
        let [turns, downloads] = [AT_ONCE; 2].map(|permits| Arc::new(Semaphore::new(permits)));
        Self { uploads: Arc::default(), turns, downloads, life: LIFE }
    }

    pub(super) fn add(&self, token_id: &str, name: &str, report: Report) -> Result<Arriving<'_>, Refusal> {
        let file = Mutex::new(tempfile::tempfile().map_err(temporary_file_failed)?);
        let mut uploads = self.uploads.lock();
        if uploads.values().filter(|upload| upload.token_id == token_id).count() >= FOR_A_TOKEN {
            return Err(Kind::Busy.because(notice!(UPLOADS_OF_TOKEN_FULL, limit = FOR_A_TOKEN)));
        } else if uploads.len() >= IN_ALL {
            return Err(Kind::Busy.because(notice!(UPLOADS_OF_NODE_FULL, limit = IN_ALL)));
        }
        let (id, name, token_id) = (random_name(), name.chars().take(NAME_CHARACTERS).collect(), token_id.to_owned());
        let upload =
            Arc::new(Upload { id, name, made_ms: system_time_ms(), file, report: Mutex::new(report), token_id });
        uploads.insert(upload.id.clone(), Arc::clone(&upload));
        tokio::spawn(self.clone().expire(upload.id.clone()));
        Ok(Arriving { store: self, upload, is_kept: false })
    }

    /// Newest first.
    pub(super) fn of(&self, staff: &Staff) -> Vec<Arc<Upload>> {
        let (caller, mut uploads) = (&staff.caller, self.uploads.lock());
        uploads.retain(|_, it| !staff.has_erased_since(it.made_ms) || it.report.lock().idle_since.is_none());
        let own = uploads.values().filter(|upload| Some(upload.token_id.as_str()) == caller.token_id());
        let mut own: Vec<_> = own.cloned().collect();
        own.sort_by_key(|upload| -upload.made_ms);
        own
    }

    /// Another's upload misses just as one that never was.
    pub(super) fn find(&self, staff: &Staff, id: &str) -> Result<Arc<Upload>, Refusal> {
        let missing = || Kind::NotFound.because(notice!(UPLOAD_NOT_FOUND));
        self.of(staff).into_iter().find(|upload| upload.id == id).ok_or_else(missing)
    }

    pub(super) fn remove(&self, id: &str) {
        self.uploads.lock().remove(id);
    }

    async fn expire(self, id: String) {
        loop {
            let upload = self.uploads.lock().get(&id).cloned();
            let Some(idle_since) = upload.map(|upload| upload.report.lock().idle_since) else { return };
            match idle_since.unwrap_or_else(Instant::now) + self.life {
                end if end <= Instant::now() => return self.remove(&id),
                end => sleep_until(end).await,
            }
        }
    }
}

impl Upload {
    /// The file, open at its start. Handles of one file share their position, so each reader gets a copy.
    pub(super) fn copy(&self) -> io::Result<File> {
        let (mut file, mut copy) = (self.file.lock(), tempfile::tempfile()?);
        file.rewind()?;
        io::copy(&mut *file, &mut copy)?;
        copy.rewind().map(|()| copy)
    }
}

impl Drop for Arriving<'_> {
    fn drop(&mut self) {
        if !self.is_kept {
            self.store.remove(&self.upload.id);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::console::uploads::plan::Plan;

    fn keep(store: &UploadStore, token_id: &str) -> Result<Arc<Upload>, Refusal> {
        let plan = Plan::of(&crate::console::form::Form::of(&[("under", "1.2.156.416.CMA.D3")]), &[])?;
        let mut arriving = store.add(token_id, "a.csv", Report::check(plan))?;
        arriving.is_kept = true;
        Ok(Arc::clone(&arriving.upload))
    }

    #[tokio::test]
    async fn the_node_holds_only_so_many() {
        let store = UploadStore::new();
        let kept: Vec<_> = (0..IN_ALL).map(|token| keep(&store, &token.to_string()).unwrap()).collect();
        assert!(keep(&store, "another").is_err_and(|refusal| refusal.kind == Kind::Busy));
        store.remove(&kept[0].id);
        assert!(keep(&store, "another").is_ok());
    }

    #[tokio::test]
    async fn an_idle_upload_expires_with_its_file_and_a_busy_one_stays() {
        let store = UploadStore { life: Duration::from_millis(5), ..UploadStore::new() };
        let (busy, idle) = (keep(&store, "a").unwrap(), keep(&store, "a").unwrap());
        idle.report.lock().idle_since = Some(Instant::now());
        let released = async {
            while Arc::strong_count(&idle) > 1 {
                tokio::task::yield_now().await;
            }
        };
        tokio::time::timeout(Duration::from_secs(60), released).await.unwrap();
        assert_eq!(store.uploads.lock().keys().collect::<Vec<_>>(), [&busy.id]);
    }
}
