//! Rebuilds a node from a backup, on either store. The new log is [held](crate::hold), unless the store that it
//! replaces is at hand to show that nothing is missing; that one is then held in its place.

use std::fs::{self, DirBuilder};
use std::io::BufRead;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

use bytes::Bytes;
use moid_proto::log::{BackupHead, Token, closed_part};
use moid_proto::v1::AuditReport;
use prost::Message;

use crate::chain::Chain;
use crate::folder::{self, ADMIN_TOKEN, LOG, write_private};
use crate::log::{Entry, Head};
use crate::place::{Opened, Place, absent};
use crate::store::{self, PostgresStore, Store, StoreError};
use crate::{Options, ZONE_EDITION, audit, backup, hold, keyring};

/// What went wrong, and with what.
#[derive(Debug, thiserror::Error)]
#[error("{0}: {1}")]
pub struct RestoreError(String, String);

/// The new log as it is filled.
struct Filling<'a> {
    store: &'a dyn Store,
    chain: Chain,
    /// The IDs of the tokens in it, which tell whether a hold has ended.
    tokens: Vec<String>,
}

/// Fills the folder and the database of `options`, which must be empty, and are so again after a failure.
pub fn restore(file: impl BufRead, options: &Options, replaces: Option<&Place>) -> Result<AuditReport, RestoreError> {
    let backup = backup::Reader::new(file).map_err(about("the backup"))?;
    let old = replaces.map(|place| place.open().map_err(about(place)).map(|old| (place, old))).transpose()?;
    let place = options.store.clone().map_or_else(|| Place::Folder(options.data.clone()), Place::Database);
    if fs::read_dir(&options.data).is_ok_and(|mut files| files.next().is_some()) {
        return Err(about(options.data.display())(absent("it is not empty; restore into a new folder")));
    }
    let new = create(options).map_err(about(&place))?;
    let report = match fill(new.store(), backup, old.as_ref(), &options.data) {
        Ok(report) => report,
        Err(error) => return Err(discard(new, &options.data).err().map_or(error, about(&place))),
    };
    drop(new);
    if let Some((place, old)) = old {
        // From here on a crash leaves both logs held, and never both open to writes.
        hold::mark_replaced(old.store(), &report.node).map_err(about(place))?;
        drop(old);
        let unlifted = |error: &dyn ToString| RestoreError("the restored node".into(), error.to_string());
        let mut desk = folder::open(options).map_err(|error| unlifted(&error))?;
        desk.begin().map_err(|error| unlifted(&error))?;
        hold::lift(&mut desk);
        desk.commit().map_err(|error| unlifted(&error))?;
    }
    Ok(report)
}

fn create(Options { data, store, .. }: &Options) -> Result<Opened, StoreError> {
    DirBuilder::new().recursive(true).mode(0o700).create(data)?;
    let Some(database) = store else {
        let store = folder::open_store(data, LOG)?;
        return store.set_hold(hold::UNFINISHED).map(|()| Opened::Folder(store));
    };
    let store = PostgresStore::new(database.clone());
    store.connect()?;
    store.lock()?;
    if store.exists()? {
        return Err(absent("it already has the tables moid_store and moid_log; restore into a new database"));
    }
    store.create(hold::UNFINISHED).map(|()| Opened::Database(store))
}

fn fill(
    store: &dyn Store,
    mut backup: backup::Reader<impl BufRead>,
    old: Option<&(&Place, Opened)>,
    data: &Path,
) -> Result<AuditReport, RestoreError> {
    let mut filling = Filling { store, chain: Chain::new(), tokens: Vec::new() };
    filling.add(backup.by_ref(), "the backup")?;
    let BackupHead { keys, mut zone_edition, .. } = backup.finish(&filling.chain.keys).map_err(about("the backup"))?;
    if let Some((place, old)) = old {
        filling.complete(old, place)?;
        if let Place::Folder(folder) = place {
            zone_edition = fs::read(folder.join(ZONE_EDITION)).map_or(zone_edition, Bytes::from);
        }
    }
    let finish = || {
        let secret = hold::place(store, &filling.chain.head.node)?;
        write_private(&data.join(ADMIN_TOKEN), format!("{secret}\n").as_bytes())?;
        if !zone_edition.is_empty() {
            write_private(&data.join(ZONE_EDITION), &zone_edition)?;
        }
        let mut files = [keyring::CURRENT, keyring::FORMER].into_iter().zip(&keys).rev();
        Ok(files.try_for_each(|(name, key)| write_private(&data.join(name), key))?)
    };
    finish().map_err(about(data.display())).map(|()| audit::report(&filling.chain))
}

impl Filling<'_> {
    fn add(
        &mut self,
        entries: impl Iterator<Item = Result<Bytes, StoreError>>,
        source: impl ToString,
    ) -> Result<(), RestoreError> {
        let mut is_writing = false;
        let keep = |entries: &[Entry], head: &Head| {
            self.tokens.extend(entries.iter().filter_map(|entry| match entry.closed_fact()? {
                closed_part::Fact::Token(token) => Some(token.id.clone()),
                _ => None,
            }));
            let kept = self.store.append(head.number + 1 - entries.len() as u64, &Entry::encode_all(entries));
            kept.inspect_err(|_| is_writing = true)
        };
        let added = self.chain.follow(entries, keep);
        added.map_err(about(if is_writing { "the new store".to_owned() } else { source.to_string() }))
    }

    /// Adds what the old store has gained since the backup.
    fn complete(&mut self, old: &Opened, place: &Place) -> Result<(), RestoreError> {
        let refuse = |cause: &str| about(place)(absent(cause));
        old.exclude_writers().map_err(about(place))?;
        let (old, Head { number, hash, .. }, keys) = (old.store(), self.chain.head.clone(), self.chain.keys.len());
        let last = (number <= old.end()).then(|| Entry::decode(number, old.read(number)?)).transpose();
        if last.map_err(about(place))?.is_none_or(|last| last.hash() != hash) {
            return Err(refuse("the backup is not of its log"));
        }
        self.add(store::entries(old, number), place)?;
        let hold = old.hold().map_err(about(place))?;
        if !hold.is_empty() && !Token::decode(hold).is_ok_and(|token| self.tokens.contains(&token.id)) {
            Err(refuse("it was itself restored or replaced, so it cannot show that nothing is missing"))
        } else if self.chain.keys.len() > keys {
            Err(refuse("its key has changed since the backup; take a new one"))
        } else {
            Ok(())
        }
    }
}

fn discard(new: Opened, data: &Path) -> Result<(), StoreError> {
    if let Opened::Database(store) = &new {
        store.connect()?;
        store.destroy()?;
    }
    drop(new);
    for file in fs::read_dir(data)? {
        let path = file?.path();
        if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) }?;
    }
    Ok(())
}

fn about(what: impl ToString) -> impl FnOnce(StoreError) -> RestoreError {
    move |error| RestoreError(what.to_string(), error.to_string())
}
