//! Rebuilds a node from a backup, on either store. The new log is [held](crate::state::hold), unless the store that it
//! replaces is at hand to show that nothing is missing; that one is then held in its place.

use std::fs::{self, DirBuilder, File};
use std::io::{self, BufRead};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

use bytes::Bytes;
use moid_proto::log::{BackupHead, Token, closed_part};
use moid_proto::notice::{Argument, ToArgument, words};
use moid_proto::v1::AuditReport;
use moid_proto::{Notice, notice};
use prost::Message;

use super::audit;
use super::beside::Beside;
use super::file::Reader;
use super::mirrors::{self, DelegatedKeys};
use super::place::{OpenStore, Place};
use crate::access::administrator_token;
use crate::live::{ADMIN_TOKEN, LOG, Options, RESTORING, ZONE_EDITION, folder};
use crate::log::{Chain, Entry, Head};
use crate::security::Days;
use crate::state::hold;
use crate::store::{self, PostgresStore, Store, StoreError, keyring, remove_folder, sync_folder, write_private};
use crate::usage::{self, RunName};

/// What went wrong, and with what.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct RestoreError(Notice);

impl RestoreError {
    /// For a failure of the node that the restore has made.
    pub fn of_restored_node(cause: impl Into<Notice>) -> Self {
        let place = words("restored node", "恢复后的节点", "the restored node");
        Self(notice!(IN_STORE, place, message = cause.into()))
    }
}

impl From<RestoreError> for Notice {
    fn from(error: RestoreError) -> Self {
        error.0
    }
}

/// The new log as it is filled.
struct NewLog<'a> {
    store: &'a dyn Store,
    chain: Chain,
    /// The IDs of the tokens in it, which tell whether a hold has ended.
    tokens: Vec<String>,
    delegated: DelegatedKeys,
}

/// Fills the folder and the database of `options`, which must be empty, and are so again after a failure. After a kill
/// they do not start, and take another restore.
pub fn restore(file: impl BufRead, options: &Options, replaces: Option<&Place>) -> Result<AuditReport, RestoreError> {
    let data = &options.data;
    let is_new = !data.exists();
    let _marker = mark(data).map_err(about(data))?;
    let filled = fill_new(file, options, replaces);
    let unmark = || {
        if filled.is_err() {
            clear(data)?;
        }
        fs::remove_file(data.join(RESTORING))?;
        if filled.is_err() && is_new { fs::remove_dir(data) } else { sync_folder(data) }
    };
    unmark().map_err(StoreError::from).map_err(about(data))?;
    let (report, old) = filled?;
    if let Some((place, old)) = old {
        // From here on a crash leaves both logs held, and never both open to writes.
        hold::mark_replaced(old.store(), &report.node).map_err(about(place))?;
    }
    Ok(report)
}

/// Claims a folder that is empty, or holds what a restore left unfinished. The file that it gives is locked.
fn mark(data: &Path) -> Result<File, StoreError> {
    DirBuilder::new().recursive(true).mode(0o700).create(data)?;
    if !data.join(RESTORING).exists() && fs::read_dir(data)?.next().is_some() {
        return Err(StoreError::Unsuitable(notice!(RESTORE_FOLDER_NOT_EMPTY)));
    }
    let marker = File::create(data.join(RESTORING))?;
    marker.try_lock().map_err(|_| StoreError::InUse)?;
    sync_folder(data)?;
    clear(data)?;
    Ok(marker)
}

/// Removes all but the marker.
fn clear(data: &Path) -> io::Result<()> {
    for file in fs::read_dir(data)? {
        let file = file?;
        if file.file_name() != RESTORING {
            remove_folder(&file.path())?;
        }
    }
    Ok(())
}

type Old<'a> = (&'a Place, OpenStore);

/// Gives the store that it replaces too, from which all writers are kept out.
fn fill_new<'a>(
    file: impl BufRead,
    options: &Options,
    replaces: Option<&'a Place>,
) -> Result<(AuditReport, Option<Old<'a>>), RestoreError> {
    let counts = usage::folder_in(&options.data).map_err(StoreError::from).map_err(about(&options.data))?;
    // Damaged counts must not keep a log from being restored. They are kept as they are, and reports name their day.
    let keep = |beside| {
        let security_log = Days::new(&options.data, None);
        let kept = match beside {
            Beside::Usage(run) => RunName::parse(&run.name).map(|name| counts.put(name, &run.content)),
            Beside::SecurityLog(file) => Days::named(&file.name).map(|day| security_log.append(day, &file.content)),
        };
        Ok(kept.unwrap_or(Ok(()))?)
    };
    let backup = Reader::new(file, keep).map_err(about(the_backup()))?;
    let old = replaces.map(|place| place.open().map_err(about(place)).map(|old| (place, old))).transpose()?;
    let place = options.store.clone().map_or_else(|| Place::Folder(options.data.clone()), Place::Database);
    let new = create(options).map_err(about(&place))?;
    let filled = fill(new.store(), backup, old.as_ref(), &options.data);
    if let (Err(_), OpenStore::Database(store)) = (&filled, &new) {
        store.connect().and_then(|_| store.destroy()).map_err(about(&place))?;
    }
    Ok((filled?, old))
}

fn create(Options { data, store, .. }: &Options) -> Result<OpenStore, StoreError> {
    let Some(database) = store else {
        let store = folder::open_store(data, LOG)?;
        return store.set_hold(hold::UNFINISHED).map(|()| OpenStore::Folder(store));
    };
    let store = PostgresStore::new(database.clone());
    store.connect()?;
    store.lock()?;
    if store.exists()? {
        store.refresh()?;
        if store.hold()? != hold::UNFINISHED {
            return Err(StoreError::Unsuitable(notice!(RESTORE_DATABASE_NOT_EMPTY)));
        }
        store.destroy()?;
    }
    store.create(hold::UNFINISHED).map(|()| OpenStore::Database(store))
}

fn fill(
    store: &dyn Store,
    mut backup: Reader<impl BufRead>,
    old: Option<&Old<'_>>,
    data: &Path,
) -> Result<AuditReport, RestoreError> {
    let mut new_log = NewLog { store, chain: Chain::new(), tokens: Vec::new(), delegated: DelegatedKeys::default() };
    new_log.add(backup.by_ref(), the_backup())?;
    let (file, held) = backup.mirrors();
    let mirrors = mirrors::restore(file, held, &new_log.delegated, data).map_err(about(data))?;
    let head = backup.finish(&new_log.chain.keys, mirrors.iter().all(|mirror| mirror.problem.is_none()));
    let BackupHead { keys, mut zone_edition, .. } = head.map_err(about(the_backup()))?;
    if let Some((place, old)) = old {
        new_log.complete(old, place)?;
        let counts = match place {
            Place::Folder(folder) => usage::take_over_folder(folder, data).map_err(StoreError::from),
            Place::Database(database) => usage::take_over_table(database, data),
        };
        counts.map_err(about(place))?;
        let security_log = match place {
            Place::Folder(folder) => Days::new(folder, None),
            Place::Database(database) => Days::new(data, Some(database)),
        };
        Days::new(data, None).take_over(&security_log).map_err(about(place))?;
        if let Place::Folder(folder) = place {
            zone_edition = fs::read(folder.join(ZONE_EDITION)).map_or(zone_edition, Bytes::from);
            mirrors::take_over(folder, data).map_err(StoreError::from).map_err(about(place))?;
        }
    }
    let finish = || {
        if !zone_edition.is_empty() {
            write_private(&data.join(ZONE_EDITION), &zone_edition)?;
        }
        for (name, key) in [keyring::CURRENT, keyring::FORMER].into_iter().zip(&keys) {
            write_private(&data.join(name), key)?;
        }
        // Last, as until then a database takes another restore.
        let (token, secret) = administrator_token(&new_log.chain.head.node);
        write_private(&data.join(ADMIN_TOKEN), format!("{secret}\n").as_bytes())?;
        store.set_hold(&token.encode_to_vec())
    };
    finish().map_err(about(data)).map(|()| AuditReport { mirrors, ..audit::report(&new_log.chain) })
}

impl NewLog<'_> {
    fn add(
        &mut self,
        entries: impl Iterator<Item = Result<Bytes, StoreError>>,
        source: impl ToArgument,
    ) -> Result<(), RestoreError> {
        let mut is_writing = false;
        let keep = |entries: &[Entry], head: &Head| {
            self.tokens.extend(entries.iter().filter_map(|entry| match entry.closed_fact()? {
                closed_part::Fact::Token(token) => Some(token.id.clone()),
                _ => None,
            }));
            self.delegated.note(entries);
            let kept = self.store.append(head.number + 1 - entries.len() as u64, &Entry::encode_all(entries));
            kept.inspect_err(|_| is_writing = true)
        };
        let added = self.chain.follow(entries, keep);
        added.map_err(about(if is_writing {
            words("new store", "新的存储", "the new store")
        } else {
            source.to_argument()
        }))
    }

    /// Adds what the old store has gained since the backup.
    fn complete(&mut self, old: &OpenStore, place: &Place) -> Result<(), RestoreError> {
        let refuse = |cause| about(place)(StoreError::Unsuitable(cause));
        old.exclude_writers().map_err(about(place))?;
        let (old, Head { number, hash, .. }, keys) = (old.store(), self.chain.head.clone(), self.chain.keys.len());
        let last = (number <= old.end()).then(|| Entry::decode(number, old.read(number)?)).transpose();
        if last.map_err(about(place))?.is_none_or(|last| last.hash() != hash) {
            return Err(refuse(notice!(BACKUP_OF_OTHER_LOG)));
        }
        self.add(store::entries(old, number), place)?;
        let hold = old.hold().map_err(about(place))?;
        if !hold.is_empty() && !Token::decode(hold).is_ok_and(|token| self.tokens.contains(&token.id)) {
            Err(refuse(notice!(REPLACED_STORE_IS_HELD)))
        } else if self.chain.keys.len() > keys {
            Err(refuse(notice!(BACKUP_KEY_OUTDATED)))
        } else {
            Ok(())
        }
    }
}

fn about(place: impl ToArgument) -> impl FnOnce(StoreError) -> RestoreError {
    move |error| RestoreError(notice!(IN_STORE, place, message = Notice::from(error)))
}

fn the_backup() -> Argument {
    words("backup", "备份文件", "the backup")
}
