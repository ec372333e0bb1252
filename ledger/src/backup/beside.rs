//! What a backup holds beside the log: the counts of resolutions, and the security log. They are fields of its head,
//! which earlier releases pass over. They can be large, so those fields are written and read one file at a time.

use std::io::{self, Read};
use std::sync::Arc;

use moid_proto::log::{BackupHead, UsageFile};
use moid_proto::{Day, notice};
use prost::Message;
use prost::encoding::{decode_varint, encode_varint};

use crate::security::{Days, Security};
use crate::store::StoreError;
use crate::usage::{RunFile, Usage};

/// The keys of `BackupHead.usage` and `BackupHead.security_log`: the number, and the wire type of a message.
const USAGE_KEY: u64 = 60 << 3 | 2;
const SECURITY_LOG_KEY: u64 = 61 << 3 | 2;
/// The head's length has four bytes.
const MOST_BYTES: usize = 4_000_000_000;

/// The files that a backup has yet to write.
pub(super) struct Pending {
    files: Vec<(Source, usize)>,
    /// What all of them add to the head.
    pub(super) bytes: usize,
}

enum Source {
    Run(Arc<RunFile>),
    /// A day of the security log, and its length when the backup began.
    Day(Arc<Security>, Day, usize),
}

/// A file that has been read from a backup.
pub(super) enum Beside {
    Usage(UsageFile),
    SecurityLog(UsageFile),
}

impl Pending {
    /// This reads the disk, so it blocks.
    pub(super) fn of(usage: &Usage, security: Option<&Arc<Security>>) -> Result<Self, StoreError> {
        let mut sources: Vec<_> = usage.all_runs().into_iter().rev().map(Source::Run).collect();
        if let Some(security) = security {
            let days = security.log.written();
            for day in days.list()?.into_iter().rev() {
                sources.push(Source::Day(Arc::clone(security), day, days.read(day)?.len()));
            }
        }
        let mut pending = Self { files: Vec::new(), bytes: 0 };
        for source in sources {
            let bytes = source.field()?.encoded_len();
            if pending.bytes + bytes > MOST_BYTES {
                tracing::warn!("the usage counts and the security log are too large for a backup; some are left out");
                break;
            }
            pending.bytes += bytes;
            pending.files.push((source, bytes));
        }
        Ok(pending)
    }

    /// Adds the next file to `chunk`. Gives whether there was one.
    pub(super) fn write_next(&mut self, chunk: &mut Vec<u8>) -> Result<bool, StoreError> {
        let Some((source, expected)) = self.files.pop() else { return Ok(false) };
        let bytes = source.field()?.encode_to_vec();
        if bytes.len() != expected {
            return Err(io::Error::from(io::ErrorKind::InvalidData).into());
        }
        chunk.extend(bytes);
        Ok(true)
    }
}

impl Source {
    /// Messages that follow each other read as one.
    fn field(&self) -> Result<BackupHead, StoreError> {
        Ok(match self {
            Self::Run(run) => BackupHead { usage: vec![run.copy_or_gap()], ..BackupHead::default() },
            Self::Day(security, day, length) => {
                // The day may have grown or been deleted since. Its reader passes over zeros.
                let mut frames = security.log.written().read(*day)?;
                frames.resize(*length, 0);
                BackupHead { security_log: vec![day_file(*day, frames)], ..BackupHead::default() }
            }
        })
    }
}

/// The whole of a security log, as a backup's head has it.
pub(super) fn day_files(days: &Days) -> Result<Vec<UsageFile>, StoreError> {
    days.list()?.into_iter().map(|day| Ok(day_file(day, days.read(day)?))).collect()
}

/// A day's own frames may be torn, so a checksum after them tells that from damage to the backup.
fn day_file(day: Day, mut frames: Vec<u8>) -> UsageFile {
    frames.extend(checksum(day, &frames));
    UsageFile { name: format!("{:08}", day.0), content: frames.into() }
}

/// The day that such a file holds, and its frames.
pub(super) fn day_in(file: &UsageFile) -> Result<(Day, &[u8]), StoreError> {
    match Days::named(&file.name).zip(file.content.split_last_chunk()) {
        Some((day, (frames, sum))) if *sum == checksum(day, frames) => Ok((day, frames)),
        _ => Err(StoreError::Damaged(notice!(BACKUP_SECURITY_LOG_DAMAGED, file = file.name))),
    }
}

fn checksum(day: Day, frames: &[u8]) -> [u8; 4] {
    (crc32fast::hash(frames) ^ day.0).to_le_bytes()
}

/// Reads a head, and hands its files to `keep` as they come.
pub(super) fn read_head(
    file: &mut impl Read,
    mut keep: impl FnMut(Beside) -> Result<(), StoreError>,
) -> Result<BackupHead, StoreError> {
    let unreadable = || StoreError::Damaged(notice!(BACKUP_HEAD_UNREADABLE));
    let length = exactly(file, 4)?.and_then(|length| length.try_into().ok()).ok_or_else(unreadable)?;
    let (mut head, mut others) = (file.take(u32::from_be_bytes(length).into()), Vec::new());
    while head.limit() > 0 {
        let (key, number) = varint(&mut head)?.zip(varint(&mut head)?).ok_or_else(unreadable)?;
        // Every field is a number, or as many bytes as that number says.
        let bytes = exactly(&mut head, if key & 7 == 0 { 0 } else { number })?.ok_or_else(unreadable)?;
        if matches!(key, USAGE_KEY | SECURITY_LOG_KEY) {
            let file = UsageFile::decode(bytes::Bytes::from(bytes)).map_err(|_| unreadable())?;
            keep(if key == USAGE_KEY { Beside::Usage(file) } else { Beside::SecurityLog(file) })?;
        } else {
            encode_varint(key, &mut others);
            encode_varint(number, &mut others);
            others.extend(bytes);
        }
    }
    BackupHead::decode(&others[..]).ok().filter(|head| head.entries > 0).ok_or_else(unreadable)
}

/// `None` if the file ends too soon. A damaged length reserves no more than the file holds.
pub(super) fn exactly(file: &mut impl Read, length: u64) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::with_capacity(length.min(512 << 10) as usize);
    file.take(length).read_to_end(&mut bytes).map(|read| (read as u64 == length).then_some(bytes))
}

fn varint(file: &mut impl Read) -> io::Result<Option<u64>> {
    let mut bytes = Vec::new();
    while bytes.len() < 10 && bytes.last().is_none_or(|last| last & 0x80 != 0) {
        let Some(next) = exactly(file, 1)? else { return Ok(None) };
        bytes.extend(next);
    }
    Ok(decode_varint(&mut &bytes[..]).ok())
}
