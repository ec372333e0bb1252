//! The backup file (`backup.proto`): the keys, the usage counts, the security log, the log's entries byte for byte,
//! and mirrors. A log only grows, so its entries up to any commit are a consistent copy, and taking one holds up nothing.

use std::fs;
use std::io::{self, BufRead, Read, Write};
use std::sync::Arc;

use bytes::Bytes;
use moid_proto::log::security_event::Kind as EventKind;
use moid_proto::log::{BackupHead, BackupMirror};
use moid_proto::signing::{PublicKey, SigningKey};
use moid_proto::{Kind, Refusal, notice};
use prost::Message;

use super::beside::{Beside, Pending, exactly, read_head};
use super::mirrors::PendingMirrors;
use crate::access::Caller;
use crate::live::{Ledger, ZONE_EDITION};
use crate::mirror::SavedMirror;
use crate::store::{FORMAT, Keyring, StoreError};
use crate::usage::Usage;

const MAGIC: &str = "moid-backup ";
/// The format version of a backup that holds mirrors, which an earlier release must refuse and not pass over.
const FORMAT_WITH_MIRRORS: u32 = 2;
const CHUNK_BYTES: usize = 512 << 10;

/// A backup that is being written.
pub struct Backup {
    ledger: Arc<Ledger>,
    /// What comes before the entries, until it has been given out.
    start: Vec<u8>,
    beside: Pending,
    mirrors: PendingMirrors,
    written: u64,
    end: u64,
    /// The last erasure at its start. After another, it would have parts that nothing in it vouches for.
    erasure: u64,
}

/// A backup that is being read. It iterates over the entries.
pub(crate) struct Reader<R> {
    file: R,
    head: BackupHead,
    read: u64,
}

impl Backup {
    /// This reads the disk, so it blocks.
    pub(crate) fn new(
        ledger: Arc<Ledger>,
        usage: &Usage,
        keyring: &Keyring,
        mirrors: Vec<SavedMirror>,
        caller: &Caller,
    ) -> Result<Self, Refusal> {
        caller.administers()?;
        if let Some(security) = ledger.security() {
            security.log.note(EventKind::BackedUp, caller, "");
        }
        // Before the log's end is taken, so that the backup has every record that they count.
        let beside = Pending::of(usage, ledger.security())?;
        let state = ledger.state();
        let mut needed: Vec<_> =
            state.keys().last().into_iter().chain(state.delegation().and_then(|it| it.key())).collect();
        needed.dedup();
        let keys = needed.into_iter().map(|key| keyring.private(key).map(Bytes::from)).collect::<Option<_>>();
        let keys = keys.ok_or_else(|| Kind::WrongState.because(notice!(NODE_LACKS_CURRENT_KEY)))?;
        let (end, erasure) = (state.position(), state.erasures().last());
        drop(state);
        let zone_edition = fs::read(keyring.path(ZONE_EDITION)).unwrap_or_default().into();
        let mirrors = PendingMirrors::new(mirrors);
        let head = BackupHead { entries: end, keys, zone_edition, mirrors: mirrors.heads(), ..BackupHead::default() };
        let start = start(&head, beside.bytes);
        tracing::info!(token = caller.token_id(), entries = end, "a backup is being taken");
        Ok(Self { ledger, start, beside, mirrors, written: 0, end, erasure })
    }

    /// The next bytes of the file; none at its end. This reads the store, so it blocks.
    pub fn next_chunk(&mut self) -> Result<Vec<u8>, Refusal> {
        let mut chunk = std::mem::take(&mut self.start);
        while chunk.len() < CHUNK_BYTES && self.beside.write_next(&mut chunk)? {}
        while self.written < self.end && chunk.len() < CHUNK_BYTES {
            self.written += 1;
            frame(&self.ledger.store().read(self.written)?, &mut chunk);
        }
        while chunk.len() < CHUNK_BYTES && self.mirrors.write_next(&mut chunk)? {}
        if self.ledger.state().erasures().last() != self.erasure {
            return Err(Kind::Busy.because(notice!(ERASURE_OVERTOOK_READ)));
        }
        Ok(chunk)
    }
}

/// Writes a whole backup.
pub(crate) fn write_backup(
    file: &mut impl Write,
    head: &BackupHead,
    entries: impl Iterator<Item = Bytes>,
) -> io::Result<()> {
    let mut bytes = start(head, 0);
    for entry in entries {
        frame(&entry, &mut bytes);
        file.write_all(&std::mem::take(&mut bytes))?;
    }
    Ok(())
}

/// `more` is the number of bytes of the head that will follow.
fn start(head: &BackupHead, more: usize) -> Vec<u8> {
    let format = if head.mirrors.is_empty() { FORMAT } else { FORMAT_WITH_MIRRORS };
    let mut start = format!("{MAGIC}{format}\n").into_bytes();
    start.extend(((head.encoded_len() + more) as u32).to_be_bytes());
    start.extend(head.encode_to_vec());
    start
}

pub(super) fn frame(message: &[u8], file: &mut Vec<u8>) {
    file.extend((message.len() as u32).to_be_bytes());
    file.extend(message);
}

impl<R: BufRead> Reader<R> {
    /// `keep` gets each file of the usage counts and of the security log.
    pub(crate) fn new(mut file: R, keep: impl FnMut(Beside) -> Result<(), StoreError>) -> Result<Self, StoreError> {
        let mut line = Vec::new();
        file.by_ref().take(32).read_until(b'\n', &mut line)?;
        let format = str::from_utf8(&line).ok().and_then(|it| it.strip_prefix(MAGIC)?.strip_suffix('\n')?.parse().ok());
        match format {
            Some(1..=FORMAT_WITH_MIRRORS) => {}
            Some(newer @ 1..) => return Err(StoreError::Newer(newer)),
            _ if line.starts_with(b"age-encryption.org/") => {
                return Err(StoreError::Unsuitable(notice!(BACKUP_NEEDS_IDENTITY)));
            }
            _ => return Err(StoreError::Unsuitable(notice!(NOT_A_BACKUP))),
        }
        Ok(Self { head: read_head(&mut file, keep)?, file, read: 0 })
    }

    /// Once every entry has been read: the rest of the file, and the mirrors that it holds.
    pub(super) fn mirrors(&mut self) -> (&mut R, &[BackupMirror]) {
        (&mut self.file, &self.head.mirrors)
    }

    /// Once those have been read too: the head, whose first key is the last of those that the log names.
    /// After a damaged mirror, nobody knows where the file should end.
    pub(crate) fn finish(mut self, named: &[PublicKey], is_at_end: bool) -> Result<BackupHead, StoreError> {
        let public = |key: &Bytes| SigningKey::from_pkcs8(key).ok().map(|key| key.public().clone());
        let held: Option<Vec<PublicKey>> = self.head.keys.iter().map(public).collect();
        if is_at_end && !self.file.fill_buf()?.is_empty() {
            Err(StoreError::Damaged(notice!(BACKUP_TOO_LONG, entry = self.read)))
        } else if held.is_some_and(|held| held.first() == named.last() && held.iter().all(|it| named.contains(it))) {
            Ok(self.head)
        } else {
            Err(StoreError::Damaged(notice!(BACKUP_KEYS_MISMATCH)))
        }
    }
}

impl<R: BufRead> Iterator for Reader<R> {
    type Item = Result<Bytes, StoreError>;

    fn next(&mut self) -> Option<Self::Item> {
        (self.read < self.head.entries).then(|| {
            self.read += 1;
            unframe(&mut self.file)?.ok_or_else(|| StoreError::Damaged(notice!(ENTRY_CUT_OFF, entry = self.read)))
        })
    }
}

/// `None` if the file ends too soon.
pub(super) fn unframe(file: &mut impl Read) -> io::Result<Option<Bytes>> {
    let Some(length) = exactly(file, 4)?.and_then(|length| length.try_into().ok()) else { return Ok(None) };
    Ok(exactly(file, u32::from_be_bytes(length).into())?.map(Bytes::from))
}
