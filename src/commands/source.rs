//! The options and the reading that `import`, `validate` and `convert` share.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use moid_metadata::Profile;
use moid_metadata::read::{self, Content, Place, Remembered, Row, Seen};
use moid_proto::{Notice, notice};

use super::rules;
use crate::failure::{Framed, Result};

/// The files that are read from a folder.
const EXTENSIONS: [&str; 11] = ["csv", "tsv", "xlsx", "xls", "et", "ods", "json", "jsonl", "ndjson", "jsonld", "xml"];

#[derive(Clone, clap::Args)]
pub(super) struct Source {
    /// CSV, TSV, Excel, JSON, JSON Lines or XML, or a folder of them. The format and profile are recognised from the content
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The metadata profile, by name or as a .toml file
    #[arg(long)]
    profile: Option<String>,
    /// Read a column as an element, or as moid, url or level
    #[arg(long, value_name = "COLUMN=ELEMENT", value_parser = mapping)]
    map: Vec<(String, String)>,
    /// The column that identifies a row, so that importing again updates its record
    #[arg(long, value_name = "COLUMN")]
    id_column: Option<String>,
    /// The text's encoding, such as gbk, where it cannot be recognised
    #[arg(long)]
    encoding: Option<String>,
    /// The one sheet of a workbook to read
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The row of the headings, where it is not found by itself
    #[arg(long, value_name = "N", value_parser = super::count)]
    header_row: Option<u64>,
    /// Leave out this row. Repeat it for more
    #[arg(long, value_name = "N", value_parser = super::count)]
    skip_row: Vec<u64>,
}

/// What reading yields, in order.
pub(super) enum Event {
    /// How a file is read.
    Opened(Remembered),
    Note(Notice),
    /// Its place names its file. With it: how many thousandths of all the files have been read.
    Row(Row, u32),
}

impl Source {
    /// `profiles` are a node's own.
    pub(super) fn options(&self, mut profiles: Vec<Arc<Profile>>) -> Result<read::Options> {
        let mut profile = self.profile.clone();
        if let Some(file) = self.profile.as_deref().filter(|profile| profile.ends_with(".toml")) {
            let filed = rules::profile_in(Path::new(file))?;
            profile = Some(filed.name().to_owned());
            profiles.insert(0, filed);
        }
        let Self { map, id_column, encoding, sheet, header_row, skip_row: skip_rows, .. } = self.clone();
        Ok(read::Options {
            profile,
            map,
            id_column,
            encoding,
            sheet,
            header_row,
            skip_rows,
            profiles,
            ..read::Options::default()
        })
    }

    pub(super) fn files(&self) -> Result<Vec<PathBuf>> {
        files_at(&self.files)
    }

    pub(super) fn names(&self) -> String {
        names_of(&self.files)
    }

    /// All that the command reads, and so must not overwrite.
    pub(super) fn inputs(&self, files: &[PathBuf]) -> Vec<PathBuf> {
        files.iter().cloned().chain(self.profile.iter().map(PathBuf::from)).collect()
    }
}

/// The files, with each folder replaced by those in it.
pub(super) fn files_at(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            let before = files.len();
            gather(path, &mut files).reading(path)?;
            if files.len() == before {
                return Err(
                    notice!(FOLDER_WITHOUT_SOURCES, folder = path, extensions = notice::list(EXTENSIONS)).into()
                );
            }
        } else {
            files.push(if path == "-" { "/dev/stdin".into() } else { path.clone() });
        }
    }
    Ok(files)
}

/// The last part of each path that was given.
pub(super) fn names_of(paths: &[PathBuf]) -> String {
    let names = paths.iter().map(|path| path.file_name().unwrap_or(path.as_os_str()).to_string_lossy());
    names.take(20).collect::<Vec<_>>().join(", ")
}

/// Reads every file to its end, unless `visit` fails. With `seen`, identifiers are compared across the files.
pub(super) fn read(
    files: &[PathBuf],
    options: &read::Options,
    mut seen: Option<Seen>,
    mut visit: impl FnMut(Event) -> Result<()>,
) -> Result<()> {
    for (before, file) in (0..).zip(files) {
        let name = file.display().to_string();
        let progress = |(done, total): (u64, u64)| {
            ((1_000 * before + (1_000 * done).checked_div(total).unwrap_or(0)) / files.len() as u64) as u32
        };
        let mut reader = match read::open(file, options) {
            Ok(reader) => reader,
            Err(error) => {
                let row = Row { place: Place::default().in_file(name), content: Content::Bad(error) };
                visit(Event::Row(row, progress((1, 1))))?;
                continue;
            }
        };
        if let Some(earlier) = &mut seen {
            reader.follow(std::mem::take(earlier), &name);
        }
        visit(Event::Opened(reader.used()))?;
        let mut is_empty = true;
        loop {
            let row = reader.next();
            reader
                .take_notes()
                .into_iter()
                .try_for_each(|note| visit(Event::Note(notice!(AT_PLACE, place = name, message = note))))?;
            let Some(row) = row else { break };
            is_empty = false;
            visit(Event::Row(Row { place: row.place.in_file(name.as_str()), ..row }, progress(reader.progress())))?;
        }
        if is_empty {
            visit(Event::Note(notice!(AT_PLACE, place = name, message = notice!(SOURCE_HOLDS_NO_RECORD))))?;
        }
        seen = seen.map(|_| reader.into_seen());
    }
    Ok(())
}

/// In the order of their names. Hidden files and Excel's lock files are passed over, and links to folders too.
fn gather(folder: &Path, files: &mut Vec<PathBuf>) -> std::io::Result<()> {
    let mut entries = fs::read_dir(folder)?.collect::<Result<Vec<_>, _>>()?;
    entries.retain(|entry| !entry.file_name().to_string_lossy().starts_with(['.', '~']));
    entries.sort_by_cached_key(fs::DirEntry::file_name);
    for entry in entries {
        let path = entry.path();
        if entry.file_type()?.is_dir() {
            gather(&path, files)?;
        } else if path.extension().is_some_and(|end| EXTENSIONS.iter().any(|known| end.eq_ignore_ascii_case(known))) {
            files.push(path);
        }
    }
    Ok(())
}

/// A heading may hold `=`, and an element's name does not.
pub(super) fn mapping(text: &str) -> Result<(String, String), Notice> {
    let (column, element) = text.rsplit_once('=').ok_or_else(|| notice!(USAGE_NOT_A_MAPPING))?;
    Ok((column.trim().to_owned(), element.trim().to_owned()))
}
