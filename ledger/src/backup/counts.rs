//! The counts of resolutions in a backup. They are a field of its head, which earlier releases pass over. They can be
//! large, so that field is written and read one run at a time.

use std::io::{self, Read};
use std::sync::Arc;

use moid_proto::log::{BackupHead, UsageFile};
use moid_proto::notice;
use prost::Message;
use prost::encoding::{decode_varint, encode_varint};

use crate::store::StoreError;
use crate::usage::{RunFile, Usage};

/// The key of `BackupHead.usage`: its number, and the wire type of a message.
const KEY: u64 = 60 << 3 | 2;
/// The head's length has four bytes.
const MOST_BYTES: usize = 4_000_000_000;

/// The runs that a backup has yet to write.
pub(super) struct Counts {
    runs: Vec<(Arc<RunFile>, usize)>,
    /// What all of them add to the head.
    pub(super) bytes: usize,
}

impl Counts {
    /// This reads the disk, so it blocks.
    pub(super) fn of(usage: &Usage) -> Self {
        let mut counts = Self { runs: Vec::new(), bytes: 0 };
        for run in usage.all_runs().into_iter().rev() {
            let bytes = field(run.copy_or_gap()).encoded_len();
            if counts.bytes + bytes > MOST_BYTES {
                tracing::warn!("the usage counts are too large for a backup; the oldest are left out");
                break;
            }
            counts.bytes += bytes;
            counts.runs.push((run, bytes));
        }
        counts
    }

    /// Adds the next run to `chunk`. Gives whether there was one.
    pub(super) fn write_next(&mut self, chunk: &mut Vec<u8>) -> Result<bool, StoreError> {
        let Some((run, expected)) = self.runs.pop() else { return Ok(false) };
        let bytes = field(run.copy_or_gap()).encode_to_vec();
        if bytes.len() != expected {
            return Err(io::Error::from(io::ErrorKind::InvalidData).into());
        }
        chunk.extend(bytes);
        Ok(true)
    }
}

/// Messages that follow each other read as one.
fn field(file: UsageFile) -> BackupHead {
    BackupHead { usage: vec![file], ..BackupHead::default() }
}

/// Reads a head, and hands its runs to `keep` as they come.
pub(super) fn read_head(
    file: &mut impl Read,
    mut keep: impl FnMut(UsageFile) -> Result<(), StoreError>,
) -> Result<BackupHead, StoreError> {
    let unreadable = || StoreError::Damaged(notice!(BACKUP_HEAD_UNREADABLE));
    let length = exactly(file, 4)?.and_then(|length| length.try_into().ok()).ok_or_else(unreadable)?;
    let (mut head, mut others) = (file.take(u32::from_be_bytes(length).into()), Vec::new());
    while head.limit() > 0 {
        let (key, number) = varint(&mut head)?.zip(varint(&mut head)?).ok_or_else(unreadable)?;
        // Every field is a number, or as many bytes as that number says.
        let bytes = exactly(&mut head, if key & 7 == 0 { 0 } else { number })?.ok_or_else(unreadable)?;
        if key == KEY {
            keep(UsageFile::decode(bytes::Bytes::from(bytes)).map_err(|_| unreadable())?)?;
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
