//! A damaged store, opened to be read as far as it can be, and to have a sound log put in its place.
//!
//! The new log is written beside the old one, and is named `segments.mended` once it is whole. The steps after that can
//! be repeated, and whoever opens the store next finishes them. The damaged files are kept until the next erasure.

use std::path::{Path, PathBuf};
use std::{fs, io};

use bytes::Bytes;

use super::embedded::{ERASED, HOLD, SEGMENTS, STRETCH_BYTES};
use super::files::write_private;
use super::position::{Position, Recorded};
use super::segments::Segments;
use super::version_1::{self, OldLog};
use super::{FOLDER_FORMAT, StoreError, remove_folder, sync_folder};
use crate::clock::system_time_ms;

const UNFINISHED: &str = "segments.new";
const MENDED: &str = "segments.mended";
const ASIDE: &str = "damaged-";

pub(crate) struct DamagedStore {
    folder: PathBuf,
    position: Position,
    entries: Entries,
    /// The last entry that is known to have been committed.
    pub end: u64,
    /// The file `position` is unreadable, so more entries may have been committed than can be seen.
    pub is_position_lost: bool,
}

enum Entries {
    Segments(Segments),
    /// `None` if sled cannot open its files at all.
    Version1(Option<OldLog>),
}

/// The log that will replace a damaged one. It goes when this is dropped.
pub(crate) struct Replacement(Segments, PathBuf);

impl DamagedStore {
    pub(crate) fn open(folder: &Path) -> Result<Self, StoreError> {
        let position = Position::lock(folder)?;
        let recorded = unless_damaged(position.read())?.flatten();
        // The old files go only after a conversion has ended.
        let guessed = if folder.join(version_1::SLED).exists() { 1 } else { FOLDER_FORMAT };
        let Recorded { format, number } = recorded.unwrap_or(Recorded { format: guessed, number: 0 });
        let (entries, end) = if format == FOLDER_FORMAT {
            put_in_place(folder)?;
            let segments = Segments::open_damaged(&folder.join(SEGMENTS), number)?;
            let end = segments.end();
            (Entries::Segments(segments), end)
        } else {
            let old = unless_damaged(OldLog::open(folder))?;
            let end = old.as_ref().and_then(|old| old.end().ok()).unwrap_or(0);
            (Entries::Version1(old), end.max(number))
        };
        Ok(Self { folder: folder.to_owned(), position, entries, end, is_position_lost: recorded.is_none() })
    }

    /// Each entry up to the end, or `None` in place of one that cannot be read.
    pub(crate) fn entries(&self) -> impl Iterator<Item = Option<Bytes>> {
        let mut ahead = Vec::new().into_iter();
        (1..=self.end).map(move |number| match &self.entries {
            Entries::Version1(old) => old.as_ref()?.read(number).ok(),
            Entries::Segments(segments) => ahead.next().or_else(|| {
                // One bad sector fails the read of a whole stretch.
                ahead = segments.read(number, STRETCH_BYTES).or_else(|_| segments.read(number, 0)).ok()?.into_iter();
                ahead.next()
            }),
        })
    }

    pub(crate) fn set_hold(&self, hold: &[u8]) -> io::Result<()> {
        write_private(&self.folder.join(HOLD), hold)
    }

    pub(crate) fn begin_replacement(&self) -> Result<Replacement, StoreError> {
        let folder = self.folder.join(UNFINISHED);
        remove_folder(&folder)?;
        Ok(Replacement(Segments::open(&folder, 0)?, folder))
    }

    /// Gives the folder to which the damaged files have moved.
    pub(crate) fn replace_with(self, new: Replacement) -> Result<PathBuf, StoreError> {
        remove_folder(&self.folder.join(MENDED))?;
        fs::rename(&new.1, self.folder.join(MENDED))?;
        sync_folder(&self.folder)?;
        self.position.replace(new.0.end())?;
        Ok(put_in_place(&self.folder)?.unwrap_or_default())
    }
}

impl Replacement {
    pub(crate) fn append(&self, entries: &[Bytes]) -> Result<(), StoreError> {
        self.0.append(self.0.end() + 1, entries)
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        remove_folder(&self.1).ok();
    }
}

/// Takes the last steps of a repair, if one has come that far.
pub(super) fn put_in_place(folder: &Path) -> io::Result<Option<PathBuf>> {
    if !folder.join(MENDED).try_exists()? {
        return Ok(None);
    }
    // The sound entries may have come from a backup that is older than an erasure.
    remove_folder(&folder.join(ERASED))?;
    let aside = folder.join(format!("{ASIDE}{}", system_time_ms()));
    fs::create_dir(&aside)?;
    for name in [SEGMENTS, version_1::SLED].into_iter().filter(|name| folder.join(name).exists()) {
        fs::rename(folder.join(name), aside.join(name))?;
    }
    fs::rename(folder.join(MENDED), folder.join(SEGMENTS))?;
    sync_folder(folder).map(|()| Some(aside))
}

pub(super) fn remove_set_aside(folder: &Path) -> io::Result<()> {
    for file in fs::read_dir(folder)? {
        let file = file?;
        if file.file_name().as_encoded_bytes().starts_with(ASIDE.as_bytes()) {
            remove_folder(&file.path())?;
        }
    }
    Ok(())
}

fn unless_damaged<T>(opened: Result<T, StoreError>) -> Result<Option<T>, StoreError> {
    match opened {
        Err(StoreError::Damaged(_)) => Ok(None),
        opened => opened.map(Some),
    }
}
