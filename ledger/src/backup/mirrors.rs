//! The mirrors that a backup holds after its log. They may be the last copies of a closed node's records.
//!
//! Each is verified as a log is, and must be signed by a key that the backup's own log has a delegation for. A checksum
//! covers what no signature does: which parts the mirror was sent, and what it noted in its entries.

use std::collections::{BTreeMap, VecDeque};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use crc32fast::Hasher;
use moid_proto::delegation::Delegation;
use moid_proto::log::{BackupMirror, open_part};
use moid_proto::signing::PublicKey;
use moid_proto::v1::MirrorAudit;
use moid_proto::{Kind, Notice, Prefix, Refusal, notice};
use prost::Message;

use super::beside::exactly;
use super::file::{frame, unframe};
use crate::log::{Chain, Entry, Head};
use crate::mirror::{MIRRORS, SavedMirror, create_saved};
use crate::store::{Store, StoreError, remove_folder, sync_folder};

/// The mirrors that a backup has yet to write.
pub(super) struct PendingMirrors {
    mirrors: VecDeque<SavedMirror>,
    /// Of the first of them.
    written: u64,
    checksum: Hasher,
}

/// By node: the key that began each log which a delegation has named. A log's later keys follow from its first.
#[derive(Default)]
pub(super) struct DelegatedKeys(BTreeMap<String, Vec<PublicKey>>);

impl PendingMirrors {
    pub(super) fn new(mirrors: Vec<SavedMirror>) -> Self {
        let mirrors = mirrors.into_iter().filter(|mirror| mirror.head.entries > 0).collect();
        Self { mirrors, written: 0, checksum: Hasher::new() }
    }

    pub(super) fn heads(&self) -> Vec<BackupMirror> {
        self.mirrors.iter().map(|mirror| mirror.head.clone()).collect()
    }

    /// Adds the next entry to `chunk`. Gives whether there was one.
    pub(super) fn write_next(&mut self, chunk: &mut Vec<u8>) -> Result<bool, Refusal> {
        let Some(SavedMirror { ledger, head }) = self.mirrors.front() else { return Ok(false) };
        if self.written == 0 {
            self.checksum.update(&head.encode_to_vec());
        }
        self.written += 1;
        let entry = ledger.store().read(self.written).map_err(|error| {
            tracing::error!(peer = head.node, %error, "a mirror cannot be backed up");
            Kind::Unavailable.because(notice!(MIRROR_NOT_BACKED_UP, node = head.node))
        })?;
        self.checksum.update(&entry);
        frame(&entry, chunk);
        if self.written == head.entries {
            chunk.extend(std::mem::take(&mut self.checksum).finalize().to_be_bytes());
            self.written = 0;
            self.mirrors.pop_front();
        }
        Ok(true)
    }
}

impl DelegatedKeys {
    /// Takes the next entries of a log.
    pub(super) fn note(&mut self, entries: &[Entry]) {
        for entry in entries {
            if let Some(open_part::Fact::Delegation(der)) = entry.open_fact() {
                self.extend(Delegation::from_der(der).iter());
            }
        }
    }

    pub(super) fn extend<'a>(&mut self, delegations: impl Iterator<Item = &'a Delegation>) {
        for delegation in delegations {
            let keys = self.0.entry(delegation.node.clone()).or_default();
            keys.extend(delegation.keys.first().cloned());
            keys.dedup();
        }
    }

    /// Refuses a chain that is not one of this node.
    pub(super) fn check(&self, node: &str, chain: &Chain) -> Result<(), StoreError> {
        if chain.head.node != node {
            Err(StoreError::Unsuitable(notice!(LOG_OF_OTHER_NODE, node = chain.head.node, wanted = node)))
        } else if self.0.get(node).zip(chain.keys.first()).is_some_and(|(keys, first)| keys.contains(first)) {
            Ok(())
        } else {
            Err(StoreError::Unsuitable(notice!(LOG_NEVER_DELEGATED, node)))
        }
    }
}

/// Verifies the mirrors that `file` holds next.
pub(super) fn audit(
    file: &mut impl Read,
    mirrors: &[BackupMirror],
    keys: &DelegatedKeys,
) -> Result<Vec<MirrorAudit>, StoreError> {
    let audit = |mirror: &BackupMirror| match read(file, mirror, keys, |_, _| Ok(()))? {
        Some(message) => Err(StoreError::Damaged(notice!(IN_MIRROR_OF, node = mirror.node, message))),
        None => Ok(report(mirror, None)),
    };
    mirrors.iter().map(audit).collect()
}

/// Puts them into a data folder. A damaged one must not keep a log from being restored, so it is only reported.
pub(super) fn restore(
    file: &mut impl Read,
    mirrors: &[BackupMirror],
    keys: &DelegatedKeys,
    data: &Path,
) -> Result<Vec<MirrorAudit>, StoreError> {
    let restore = |mirror: &BackupMirror| {
        // Nothing has been verified yet, and the code names a folder.
        if !Prefix::of_node(&mirror.node).is_ok_and(|arc| arc.node() == mirror.node) {
            return Ok(report(mirror, read(file, mirror, keys, |_, _| Ok(()))?));
        }
        let folder = data.join(MIRRORS).join(&mirror.node);
        let store = create_saved(&folder, mirror)?;
        let keep = |entries: &[Entry], head: &Head| {
            store.append(head.number + 1 - entries.len() as u64, &Entry::encode_all(entries))
        };
        let problem = read(file, mirror, keys, keep)?;
        drop(store);
        if problem.is_some() {
            remove_folder(&folder)?;
        }
        Ok(report(mirror, problem))
    };
    mirrors.iter().map(restore).collect()
}

/// Replaces the mirrors in `data` by those of a stopped node's folder, which are newer than any backup's.
pub(super) fn take_over(old: &Path, data: &Path) -> io::Result<()> {
    let Ok(mirrors) = fs::read_dir(old.join(MIRRORS)) else { return Ok(()) };
    for mirror in mirrors {
        let mirror = mirror?;
        let new = data.join(MIRRORS).join(mirror.file_name());
        remove_folder(&new)?;
        fs::create_dir_all(data.join(MIRRORS))?;
        copy(&mirror.path(), &new)?;
        sync_folder(&data.join(MIRRORS))?;
    }
    Ok(())
}

fn copy(from: &Path, to: &Path) -> io::Result<()> {
    if from.is_dir() {
        fs::create_dir(to)?;
        for file in fs::read_dir(from)? {
            let file = file?;
            copy(&file.path(), &to.join(file.file_name()))?;
        }
    } else {
        fs::copy(from, to)?;
    }
    File::open(to)?.sync_all()
}

/// Reads one mirror to its end, even past damage, and gives what is wrong with it.
fn read(
    file: &mut impl Read,
    mirror: &BackupMirror,
    keys: &DelegatedKeys,
    keep: impl FnMut(&[Entry], &Head) -> Result<(), StoreError>,
) -> Result<Option<Notice>, StoreError> {
    let mut checksum = Hasher::new();
    checksum.update(&mirror.encode_to_vec());
    let mut entries = (1..=mirror.entries).map(|number| {
        let entry = unframe(file)?.ok_or_else(|| StoreError::Damaged(notice!(ENTRY_CUT_OFF, entry = number)))?;
        checksum.update(&entry);
        Ok(entry)
    });
    // A mirror that was catching up may end before an erasure whose parts it has.
    let mut chain = if mirror.full { Chain::new().in_pieces() } else { Chain::new().with_parts_withheld() };
    let verified = chain.follow(entries.by_ref(), keep).and_then(|()| keys.check(&mirror.node, &chain));
    entries.map_while(Result::ok).for_each(drop);
    let is_intact = exactly(file, 4)?.is_some_and(|sum| sum == checksum.finalize().to_be_bytes());
    match verified {
        Ok(()) => Ok((!is_intact).then(|| notice!(BACKUP_MIRROR_DAMAGED))),
        Err(StoreError::Damaged(fault) | StoreError::Unsuitable(fault)) => Ok(Some(fault)),
        Err(other) => Err(other),
    }
}

fn report(mirror: &BackupMirror, problem: Option<Notice>) -> MirrorAudit {
    MirrorAudit { node: mirror.node.clone(), entries: mirror.entries, full: mirror.full, problem }
}
