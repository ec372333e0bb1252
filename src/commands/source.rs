//! The options and the reading that `import`, `validate` and `convert` share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use moid_metadata::Profile;
use moid_metadata::read::{self, Reader, Row};

use super::rules;

#[derive(Clone, clap::Args)]
pub(super) struct Source {
    /// CSV, TSV, Excel, JSON, JSON Lines or XML. The format and profile are recognised from the content
    #[arg(required = true, value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,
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
}

/// What reading yields, in order.
pub(super) enum Event {
    Note(String),
    /// A row, its file and place, and how much of all the files has been read, in thousandths of a file.
    Row(String, Row, u64),
    /// A file cannot be read at all.
    Unreadable(String, String),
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
        let Self { map, id_column, encoding, sheet, .. } = self.clone();
        Ok(read::Options { profile, map, id_column, encoding, sheet, profiles, unpack_limit: None })
    }

    /// Reads every file to its end, unless `visit` fails.
    pub(super) fn read(&self, options: &read::Options, mut visit: impl FnMut(Event) -> Result<()>) -> Result<()> {
        for (before, file) in (0..).zip(&self.files) {
            let name = file.display().to_string();
            let mut reader: Reader = match read::open(file, options) {
                Ok(reader) => reader,
                Err(error) => {
                    visit(Event::Unreadable(name, error.to_string()))?;
                    continue;
                }
            };
            loop {
                let row = reader.next();
                reader.take_notes().into_iter().try_for_each(|note| visit(Event::Note(format!("{name}: {note}"))))?;
                let Some(row) = row else { break };
                let (done, total) = reader.progress();
                let progress = 1_000 * before + (1_000 * done).checked_div(total).unwrap_or(0);
                visit(Event::Row(format!("{name}, {}", row.place), row, progress))?;
            }
        }
        Ok(())
    }
}

/// A heading may hold `=`, and an element's name does not.
fn mapping(text: &str) -> Result<(String, String), String> {
    let (column, element) = text.rsplit_once('=').ok_or("write it as COLUMN=ELEMENT")?;
    Ok((column.trim().to_owned(), element.trim().to_owned()))
}
