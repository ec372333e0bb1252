//! A log as a folder of segment files. A commit is one write to the last file and one `fdatasync`.
//!
//! Nothing that was synced is ever written again, and a commit begins only when the one before it is durable. So a
//! power cut can tear the last commit alone, which was never acknowledged. Opening the folder changes no file.
//! An erasure replaces a whole file by a copy, in one step.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;
use moid_proto::notice;
use parking_lot::{Mutex, RwLock};

use super::segment::Segment;
use super::{Replace, StoreError, frame, free_bytes, sync_folder};

/// A commit never spans two files, so the next one begins once this size is passed.
const SEGMENT_BYTES: u64 = 64 << 20;
/// Offsets in a file are 32 bits long.
const LARGEST_COMMIT: u64 = 3 << 30;
/// Zeros are written this far ahead of small commits. A sync then need not record that the file has grown.
const AHEAD: usize = 1 << 20;
const SMALL_COMMIT: usize = 128 << 10;
/// Commits are refused while less than this is free, so that the node can still stop and start.
const DISK_RESERVE: u64 = 16 << 20;
/// The copy that is to replace a segment.
const UNFINISHED: &str = "rewritten.new";

pub(super) struct Segments {
    folder: PathBuf,
    files: RwLock<Vec<Arc<Segment>>>,
    committed: AtomicU64,
    tail: Mutex<Tail>,
}

/// The end of the last segment.
#[derive(Default)]
struct Tail {
    /// Opened for the first commit.
    file: Option<File>,
    end: u64,
    /// The length of the file.
    size: u64,
    /// A part of a commit lies after `end`.
    is_torn: bool,
}

impl Segments {
    /// The log must reach the entry `acknowledged`. Only the last file is read.
    pub(super) fn open(folder: &Path, acknowledged: u64) -> Result<Self, StoreError> {
        let files = Segment::all_in(folder)?;
        let (mut committed, mut acknowledged, mut tail) = (0, acknowledged, Tail::default());
        if let Some(last) = files.last() {
            let scan = last.scan_disk_after(acknowledged)?;
            acknowledged = acknowledged.max(scan.last_begun.saturating_sub(1)).max(last.first - 1);
            let sure = scan.sound.partition_point(|frame| frame.number <= acknowledged);
            let unbroken = (acknowledged + 1..).zip(&scan.sound[sure..]).take_while(|(next, it)| it.number == *next);
            let frames = &scan.sound[..sure + unbroken.count()];
            let whole = frames[sure..].iter().rposition(frame::Frame::ends_commit).map_or(0, |last| last + 1);
            let frames = &frames[..sure + whole];
            last.set_frames(frames)?;
            let end = frames.last().map_or(0, frame::Frame::end);
            committed = frames.last().map_or(last.first - 1, |frame| frame.number);
            // A process that was killed may have left its last commit, or a new file's name, only in memory.
            let file = File::open(&last.path)?;
            file.sync_data()?;
            sync_folder(folder)?;
            tail = Tail { file: None, end, size: file.metadata()?.len(), is_torn: scan.written > end };
        }
        if committed < acknowledged {
            let lost = notice!(COMMITTED_ENTRY_LOST, entry = committed + 1, committed = acknowledged);
            return Err(StoreError::Damaged(lost));
        }
        Ok(Self::of(folder, files, committed, tail))
    }

    /// Whatever can be read of a damaged log, which must not be appended to. Its end is the last entry that is known to
    /// have been committed.
    pub(super) fn open_damaged(folder: &Path, acknowledged: u64) -> Result<Self, StoreError> {
        match Self::open(folder, acknowledged) {
            Err(StoreError::Damaged(_)) => {
                let files = Segment::all_in(folder)?;
                let begun = files.last().map(|last| last.scan().map(|scan| scan.last_begun.max(last.first)));
                let end = acknowledged.max(begun.transpose()?.unwrap_or(1) - 1);
                Ok(Self::of(folder, files, end, Tail::default()))
            }
            opened => opened,
        }
    }

    fn of(folder: &Path, files: Vec<Segment>, committed: u64, tail: Tail) -> Self {
        let files = RwLock::new(files.into_iter().map(Arc::new).collect());
        Self { folder: folder.to_owned(), files, committed: committed.into(), tail: Mutex::new(tail) }
    }

    pub(super) fn end(&self) -> u64 {
        self.committed.load(Ordering::Acquire)
    }

    /// The entry `first`, and the sound ones after it in its file that begin within `bytes` of it.
    pub(super) fn read(&self, first: u64, bytes: u32) -> Result<Vec<Bytes>, StoreError> {
        let files = self.files.read();
        let segment = files[..files.partition_point(|segment| segment.first <= first)].last().cloned();
        drop(files);
        segment.ok_or_else(|| StoreError::Damaged(notice!(ENTRY_MISSING, entry = first)))?.read(first, bytes)
    }

    pub(super) fn check_room_for(&self, entries: &[Bytes]) -> Result<(), StoreError> {
        let needed: u64 = entries.iter().map(|entry| (frame::HEADER + entry.len()) as u64).sum();
        if needed > LARGEST_COMMIT || free_bytes(self.parent())? < DISK_RESERVE + needed {
            return Err(StoreError::Full);
        }
        Ok(())
    }

    pub(super) fn append(&self, first: u64, entries: &[Bytes]) -> Result<(), StoreError> {
        let mut tail = self.tail.lock();
        if first != self.end() + 1 {
            return Err(StoreError::Unsuitable(notice!(ENTRY_BREAKS_CHAIN, entry = first)));
        }
        self.check_room_for(entries)?;
        let full_or_broken = |error: io::Error| match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => StoreError::Full,
            _ => error.into(),
        };
        let (segment, file) = self.make_ready(&mut tail, first, SEGMENT_BYTES).map_err(full_or_broken)?;
        let (bytes, offsets) = frame::commit(first, entries, tail.end);
        let end = tail.end + bytes.len() as u64;
        tail.is_torn = true;
        // The zeros go first: a commit that is refused for want of room must not lie whole in the file.
        if end > tail.size && bytes.len() < SMALL_COMMIT {
            file.write_all_at(&vec![0; AHEAD], end).map_err(full_or_broken)?;
            tail.size = end + AHEAD as u64;
        }
        file.write_all_at(&bytes, tail.end).map_err(full_or_broken)?;
        file.sync_data()?;
        *tail = Tail { file: Some(file), end, size: tail.size.max(end), is_torn: false };
        segment.add_frames(&offsets, end)?;
        self.committed.store(first + entries.len() as u64 - 1, Ordering::Release);
        Ok(())
    }

    /// Writes the file that has the entry `number` again, with each entry as `replace` gives it. Gives that file's last
    /// entry. Commits go on meanwhile, into a later file. Only one thread may do this.
    pub(super) fn rewrite(&self, number: u64, replace: Replace<'_>) -> Result<u64, StoreError> {
        let place = self.files.read().partition_point(|segment| segment.first <= number).saturating_sub(1);
        let mut tail = self.tail.lock();
        if place + 1 == self.files.read().len() {
            self.make_ready(&mut tail, self.end() + 1, 0)?;
        }
        drop(tail);
        let (old, last) = match &self.files.read()[place..] {
            [old, next, ..] => (Arc::clone(old), next.first - 1),
            _ => return Err(StoreError::Damaged(notice!(ENTRY_MISSING, entry = number))),
        };
        if free_bytes(self.parent())? < 2 * DISK_RESERVE + fs::metadata(&old.path)?.len() {
            return Err(StoreError::Full);
        }
        let unfinished = self.folder.join(UNFINISHED);
        old.copy_to(&unfinished, last, replace).inspect_err(|_| drop(fs::remove_file(&unfinished)))?;
        fs::rename(&unfinished, &old.path)?;
        // Whoever is reading the old file has it open.
        self.files.write()[place] = Arc::new(Segment::new(&self.folder, old.first));
        Ok(last)
    }

    /// Makes the files that were rewritten last through a power cut.
    pub(super) fn sync_names(&self) -> io::Result<()> {
        sync_folder(&self.folder)
    }

    /// The segment for the commit that begins with the entry `first`, with nothing but zeros after its end. It is a new
    /// one if the last has `most` bytes.
    fn make_ready(&self, tail: &mut Tail, first: u64, most: u64) -> io::Result<(Arc<Segment>, File)> {
        let last = self.files.read().last().cloned();
        if let Some(last) = last {
            let file = tail.file.take().map_or_else(|| OpenOptions::new().write(true).open(&last.path), Ok)?;
            let is_full = tail.end >= most;
            if tail.is_torn || is_full {
                file.set_len(tail.end)?;
                file.sync_data()?;
                (tail.size, tail.is_torn) = (tail.end, false);
            }
            if !is_full {
                return Ok((last, file));
            }
        } else {
            fs::create_dir_all(&self.folder)?;
            sync_folder(self.parent())?;
        }
        let segment = Arc::new(Segment::new(&self.folder, first));
        let file = OpenOptions::new().write(true).create(true).truncate(true).open(&segment.path)?;
        segment.set_frames(&[])?;
        // From here on a start takes this file for the last, so the next commit must go into it, come what may.
        self.files.write().push(Arc::clone(&segment));
        *tail = Tail::default();
        sync_folder(&self.folder).map_err(io::Error::other)?;
        Ok((segment, file))
    }

    fn parent(&self) -> &Path {
        self.folder.parent().unwrap_or(&self.folder)
    }
}
