//! A log in a folder of its own: the files `position` and `hold`, and the folder `segments`.
//!
//! The format in `position` says which files count. While it says 1, the log is in `sled`, and `segments` is a copy
//! that may be unfinished. Writing a 2 there is the one step that converts a folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;
use moid_proto::notice;

use super::files::write_private;
use super::position::{Position, Recorded};
use super::segments::Segments;
use super::{FOLDER_FORMAT, Replace, Store, StoreError, damaged, remove_folder, sync_folder, version_1};

pub(super) const HOLD: &str = "hold";
/// The last entry of an erasure that has been carried out in all the folder's files.
pub(super) const ERASED: &str = "erased";
pub(super) const SEGMENTS: &str = "segments";
pub(super) const STRETCH_BYTES: u32 = 32 << 10;

pub(crate) struct EmbeddedStore {
    folder: PathBuf,
    segments: Segments,
    position: Position,
    /// The segments are a copy of a log of format 1, which goes when this is dropped.
    is_converting: AtomicBool,
}

impl EmbeddedStore {
    /// Opens the store in `folder`, or makes one. An unfinished commit, which was never acknowledged, is ignored.
    /// A store of format 1 stays one until [`Self::keep_conversion`].
    pub(crate) fn open(folder: &Path) -> Result<Self, StoreError> {
        let has_entries = has_entries(folder);
        if has_entries && !Self::is_in(folder) {
            return Err(StoreError::Damaged(notice!(POSITION_FILE_MISSING)));
        }
        fs::create_dir_all(folder)?;
        let position = Position::lock(folder)?;
        let Recorded { format, number } = match position.read()? {
            Some(recorded) => recorded,
            None if has_entries => return Err(StoreError::Damaged(notice!(POSITION_FILE_EMPTY))),
            None => {
                position.write(0).and_then(|()| position.sync())?;
                // A mirror's folder lies three new ones below the data folder.
                for above in folder.ancestors().take(4) {
                    if sync_folder(above).is_err() {
                        break;
                    }
                }
                Recorded { format: FOLDER_FORMAT, number: 0 }
            }
        };
        let segments = if format == FOLDER_FORMAT {
            damaged::put_in_place(folder)?;
            Segments::open(&folder.join(SEGMENTS), number)?
        } else {
            version_1::copy(folder, number)?
        };
        Ok(Self { folder: folder.to_owned(), segments, position, is_converting: (format != FOLDER_FORMAT).into() })
    }

    pub(crate) fn is_in(folder: &Path) -> bool {
        folder.join(Position::FILE).exists()
    }

    /// Whether anything of a log is in `folder`. What is derived from one does not count.
    pub(crate) fn has_log_files(folder: &Path) -> bool {
        Self::is_in(folder) || has_entries(folder)
    }

    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }

    pub(crate) fn is_converting(&self) -> bool {
        self.is_converting.load(Relaxed)
    }

    /// Gives up the files of format 1, if there are any. The caller has verified every entry of their copy.
    pub(crate) fn keep_conversion(&self) -> Result<(), StoreError> {
        if self.is_converting.swap(false, Relaxed) {
            self.position.write(self.end()).and_then(|()| self.position.sync())?;
            tracing::info!(folder = %self.folder.display(), entries = self.end(), "the log now has format version 2");
        }
        Ok(remove_folder(&self.folder.join(version_1::SLED))?)
    }

    pub(crate) fn check_room_for(&self, entries: &[Bytes]) -> Result<(), StoreError> {
        self.segments.check_room_for(entries)
    }

    /// See [`Segments::rewrite`].
    pub(crate) fn rewrite(&self, number: u64, replace: Replace<'_>) -> Result<u64, StoreError> {
        self.segments.rewrite(number, replace)
    }

    /// Zero if the file is missing or wrong: to carry out an erasure twice does no harm.
    pub(crate) fn erased(&self) -> u64 {
        let noted = fs::read_to_string(self.folder.join(ERASED)).ok().and_then(|text| text.trim().parse().ok());
        noted.filter(|entry| *entry <= self.end()).unwrap_or(0)
    }

    /// Also deletes the damaged files that repairs have left, which cannot be rewritten.
    pub(crate) fn set_erased(&self, entry: u64) -> Result<(), StoreError> {
        self.segments.sync_names()?;
        damaged::remove_set_aside(&self.folder)?;
        sync_folder(&self.folder)?;
        Ok(write_private(&self.folder.join(ERASED), format!("{entry}\n").as_bytes())?)
    }
}

impl Store for EmbeddedStore {
    fn append(&self, first: u64, entries: &[Bytes]) -> Result<(), StoreError> {
        if self.is_converting() {
            self.keep_conversion()?;
        }
        self.segments.append(first, entries)?;
        // The commit stands, whatever becomes of this.
        if let Err(error) = self.position.write(self.end()) {
            tracing::error!(%error, "the position file cannot be written");
        }
        Ok(())
    }

    fn read(&self, number: u64) -> Result<Bytes, StoreError> {
        Ok(self.segments.read(number, 0)?.swap_remove(0))
    }

    fn read_from(&self, first: u64) -> Result<Vec<Bytes>, StoreError> {
        self.segments.read(first, STRETCH_BYTES)
    }

    fn end(&self) -> u64 {
        self.segments.end()
    }

    fn hold(&self) -> Result<Bytes, StoreError> {
        let file = self.folder.join(HOLD);
        Ok(if file.try_exists()? { fs::read(file)?.into() } else { Bytes::new() })
    }

    fn set_hold(&self, hold: &[u8]) -> Result<(), StoreError> {
        Ok(write_private(&self.folder.join(HOLD), hold)?)
    }
}

impl Drop for EmbeddedStore {
    fn drop(&mut self) {
        if self.is_converting() {
            remove_folder(&self.folder.join(SEGMENTS)).ok();
        }
    }
}

fn has_entries(folder: &Path) -> bool {
    [SEGMENTS, version_1::SLED].iter().any(|name| folder.join(name).exists())
}
