//! One file of a log, named after its first entry. It is scanned when it is first read, and every read checks its
//! frame.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use bytes::Bytes;
use moid_proto::notice;
use parking_lot::{Mutex, RwLock};

use super::frame::{self, Frame, Scan};
use super::{Replace, StoreError};

/// In place of the offset of an entry that the scan did not find.
const LOST: u32 = u32::MAX;

pub(super) struct Segment {
    pub(super) first: u64,
    pub(super) path: PathBuf,
    scanned: OnceLock<Scanned>,
    /// Makes the readers that arrive together wait for one scan.
    scanning: Mutex<()>,
}

struct Scanned {
    file: File,
    /// Where each entry's frame begins, and after those, where the last one ends.
    offsets: RwLock<Vec<u32>>,
}

impl Segment {
    pub(super) fn new(folder: &Path, first: u64) -> Self {
        let path = folder.join(format!("{first:020}.log"));
        Self { first, path, scanned: OnceLock::new(), scanning: Mutex::default() }
    }

    /// The segments in a folder, in order. A folder that is missing has none.
    pub(super) fn all_in(folder: &Path) -> io::Result<Vec<Self>> {
        if !folder.try_exists()? {
            return Ok(Vec::new());
        }
        let mut segments = Vec::new();
        for file in fs::read_dir(folder)? {
            let path = file?.path();
            let first = path.file_stem().and_then(|stem| stem.to_str()?.parse::<i64>().ok()).filter(|it| *it > 0);
            segments.extend(first.map(|first| Self::new(folder, first as u64)).filter(|it| it.path == path));
        }
        segments.sort_by_key(|segment| segment.first);
        Ok(segments)
    }

    pub(super) fn scan(&self) -> io::Result<Scan> {
        frame::scan(File::open(&self.path)?, self.first)
    }

    /// A scan that takes the entries after `acknowledged` from the disk itself. After a failed sync, Linux keeps what
    /// it could not write in its cache and never tries again, so a later commit would rest on a hole.
    pub(super) fn scan_disk_after(&self, acknowledged: u64) -> io::Result<Scan> {
        let scan = self.scan()?;
        let Some(unsure) = scan.sound.iter().find(|frame| frame.number > acknowledged) else { return Ok(scan) };
        let file = File::open(&self.path)?;
        file.sync_data()?;
        forget_cached(&file, unsure.offset)?;
        self.scan()
    }

    /// Makes these frames the ones that can be read, in place of a scan.
    pub(super) fn set_frames(&self, frames: &[Frame]) -> io::Result<()> {
        self.scanned.set(self.with_frames(frames)?).ok();
        Ok(())
    }

    /// Adds the frames of a commit that was written at the end, and ends at `end`.
    pub(super) fn add_frames(&self, added: &[u64], end: u64) -> io::Result<()> {
        let mut offsets = self.scanned()?.offsets.write();
        offsets.pop();
        offsets.extend(added.iter().chain([&end]).map(|offset| *offset as u32));
        Ok(())
    }

    /// The entry `first`, and the sound ones after it that begin within `bytes` of it.
    pub(super) fn read(&self, first: u64, bytes: u32) -> Result<Vec<Bytes>, StoreError> {
        let bad = || {
            let name = self.path.file_name().unwrap_or_default().to_string_lossy();
            StoreError::Damaged(notice!(ENTRY_BAD_IN_SEGMENT, entry = first, file = name))
        };
        let Scanned { file, offsets } = self.scanned()?;
        let (starts, end) = {
            let offsets = offsets.read();
            let from = offsets.get((first - self.first) as usize..).unwrap_or_default();
            let (_, frames) = from.split_last().ok_or_else(bad)?;
            let count = frames.iter().take_while(|at| **at != LOST && **at - from[0] <= bytes).count();
            (from[..count].to_vec(), from[count..].iter().copied().find(|at| *at != LOST).unwrap_or_default())
        };
        let start = *starts.first().ok_or_else(bad)?;
        let mut buffer = vec![0; (end - start) as usize];
        match file.read_exact_at(&mut buffer, start.into()) {
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => return Err(error.into()),
            _ => {}
        }
        // Each is copied, so that whoever keeps a piece of one does not keep them all.
        let entries: Vec<Bytes> = (first..)
            .zip(starts)
            .map_while(|(number, at)| Frame::open(&buffer[(at - start) as usize..], at.into(), number))
            .map(Bytes::copy_from_slice)
            .collect();
        if entries.is_empty() { Err(bad()) } else { Ok(entries) }
    }

    /// Writes a durable copy of its entries up to `last` to `path`, each as `replace` gives it.
    pub(super) fn copy_to(&self, path: &Path, last: u64, replace: Replace<'_>) -> Result<(), StoreError> {
        let mut frames = self.scan()?.sound.into_iter();
        let (mut file, mut offset) = (BufWriter::with_capacity(1 << 20, File::create(path)?), 0);
        for number in self.first..=last {
            let entry = replace(number, self.read(number, 0)?.swap_remove(0))?;
            let frame = frames.next().filter(|frame| frame.number == number);
            let frame = frame.ok_or_else(|| StoreError::Damaged(notice!(ENTRY_MISSING, entry = number)))?;
            file.write_all(&frame.header_around(&entry, offset))?;
            file.write_all(&entry)?;
            offset += (frame::HEADER + entry.len()) as u64;
        }
        Ok(file.into_inner().map_err(io::IntoInnerError::into_error)?.sync_all()?)
    }

    fn scanned(&self) -> io::Result<&Scanned> {
        if let Some(scanned) = self.scanned.get() {
            return Ok(scanned);
        }
        let _scanning = self.scanning.lock();
        if let Some(scanned) = self.scanned.get() {
            return Ok(scanned);
        }
        let scanned = self.with_frames(&self.scan()?.sound)?;
        Ok(self.scanned.get_or_init(|| scanned))
    }

    fn with_frames(&self, frames: &[Frame]) -> io::Result<Scanned> {
        let mut offsets = Vec::with_capacity(frames.len() + 1);
        for frame in frames {
            offsets.resize((frame.number - self.first) as usize, LOST);
            offsets.push(frame.offset as u32);
        }
        offsets.push(frames.last().map_or(0, |last| last.end() as u32));
        Ok(Scanned { file: File::open(&self.path)?, offsets: RwLock::new(offsets) })
    }
}

#[cfg(target_os = "linux")]
fn forget_cached(file: &File, from: u64) -> io::Result<()> {
    use nix::fcntl::{PosixFadviseAdvice::POSIX_FADV_DONTNEED, posix_fadvise};
    /// The cache drops only whole pages, and none is larger than this.
    const PAGE: u64 = 2 << 20;
    Ok(posix_fadvise(file, (from - from % PAGE) as libc::off_t, 0, POSIX_FADV_DONTNEED)?)
}

#[cfg(not(target_os = "linux"))]
fn forget_cached(_: &File, _: u64) -> io::Result<()> {
    Ok(())
}
