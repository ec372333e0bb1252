//! Reads records from files as people really save them. The format, encoding and profile are recognised from
//! the content.
//!
//! Every record of a file comes out as one [`Row`], good or bad, and a bad one takes no other with it unsaid.
//! Whatever was guessed or passed over is told once, in [`Reader::take_notes`].

mod coverage;
mod defaults;
mod deliveries;
mod draft;
mod foreign;
mod guesses;
mod impossible;
mod json;
mod keys;
mod marking;
mod name_index;
mod outcomes;
mod place;
mod requests;
mod scans;
mod services;
mod setting;
mod standards;
mod table;
#[cfg(test)]
pub(crate) mod tests;
mod text;
mod tracking;
mod xml;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::Arc;

use moid_proto::notice::{Argument, words};
use moid_proto::v1::{Columns, Description, Standing, State};
use moid_proto::{Notice, notice};

use crate::Profile;
use draft::Draft;
pub use impossible::faults as impossible_values;
pub(crate) use json::FEATURE_COLLECTION;
pub use keys::Seen;
pub use keys::of_content as content_key;
use marking::Marking;
pub use outcomes::Outcomes;
pub use place::Place;
pub use requests::{Requests, RowBatcher, own_moid};
pub use scans::Scans;
pub use services::{ServiceRequests, service_columns};
use setting::Setting;
pub use table::annotate::{Annotation, annotated};
pub(crate) use table::guarded;

pub use deliveries::deliveries;
use table::Markup;
use text::Text;
use tracking::{Notes, Progress};

/// Bytes in one line of a table, one JSON value or one XML record: room for the largest record, however escaped.
const ENTRY_BYTES: usize = 16 << 20;
const UNPACKED_BYTES: u64 = 2 << 30;

/// The target of a mapping that reads a column by its heading, and keeps it closed. Each record closes its element.
pub const CLOSED: &str = "-";

/// What the user says about a file. Nothing is needed where its headings are known ones.
#[derive(Debug, Default, Clone)]
pub struct Options {
    /// The profile of records that do not name their own.
    pub profile: Option<String>,
    /// A column or JSON key, and what it holds: an element's path, `moid`, `url`, `level` or [`CLOSED`].
    pub map: Vec<(String, String)>,
    /// The column or JSON key that identifies a record from one import to the next.
    /// An empty name means none, not even a remembered one or a template's.
    pub id_column: Option<String>,
    /// A label such as `gbk`. A byte-order mark overrules it.
    pub encoding: Option<String>,
    /// The one sheet of a workbook to read.
    pub sheet: Option<String>,
    /// The row or line of a table's headings, from 1. It is looked for if not given.
    pub header_row: Option<u64>,
    /// Rows of a table to leave out, in every sheet, by the numbers that places show. Their security marks still count.
    pub skip_rows: Vec<u64>,
    /// The file's name as the user knows it, which may hold a security mark. [`open`] takes it from the path.
    pub file_name: Option<String>,
    /// The bytes that a workbook may unpack to; 2 GiB if not given.
    pub unpack_limit: Option<u64>,
    /// A node's own profiles. They win over built-in ones of the same name.
    pub profiles: Vec<Arc<Profile>>,
    pub remembered: Remembered,
    /// The rows are data services, for [`ServiceRequests`]. Profiles and what is remembered do not count.
    pub services: bool,
}

/// What earlier imports under a prefix used. Each part holds only where the user gives none and it suits the file,
/// and is then told of in a note.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Remembered {
    /// For the columns that the file has, where its profile knows the target.
    pub map: Vec<(String, String)>,
    pub id_column: Option<String>,
    /// For a file with nearly the same headings.
    pub profile: Option<String>,
    pub headings: Vec<String>,
}

/// One record of a file.
#[derive(Debug, Clone, PartialEq)]
pub struct Row {
    /// Where it starts.
    pub place: Place,
    pub content: Content,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Content {
    Record(Box<Item>),
    /// A withdrawn record that has its MOID.
    Tombstone(Box<Item>),
    /// An envelope's deleted record, or a tombstone that cannot be stored.
    Deleted,
    /// Another description of a record of an earlier file, with the place of the first. See [`Reader::follow`].
    Repeated(Place),
    /// Why the record cannot be read. Several faults are those of one `INVALID_RECORD`.
    Bad(Notice),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Item {
    /// The record's identifier as the file writes it, if it has one.
    pub moid: Option<String>,
    /// `id:` and the source's identifier for the record, or else `content:` and a hash. A MOID needs neither.
    pub key: String,
    /// The record is a draft.
    pub reserve: bool,
    /// It names its profile, but has not been through [`Profile::check`].
    pub description: Description,
    pub columns: Arc<Columns>,
    /// The values of top-level groups that the row leaves empty before others that it fills.
    pub gaps: Vec<String>,
    pub standing: Standing,
}

/// A column of a table, or a key of flat JSON.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Column {
    pub heading: String,
    /// An element's path, `moid`, `url`, `level`, or one of the `moid:` columns of an export.
    pub target: String,
    /// False where the profile has no such element, so that the values are kept closed.
    pub known: bool,
    /// Up to three different values from the first rows, cut short.
    pub samples: Vec<String>,
}

/// The records of one file, read as they are asked for.
pub struct Reader {
    source: Source,
    setting: Setting,
    progress: Progress,
    seen: Seen,
    /// The security mark in the file's name.
    marking: Marking,
}

/// A record's place, and the record or its fault.
type Entry = (Place, Result<Draft, Notice>);

/// What the reader of one format provides.
struct Source {
    format: String,
    /// The protocol whose answer holds the records, such as OAI-PMH.
    envelope: Option<&'static str>,
    columns: Vec<Column>,
    header_row: Option<u64>,
    entries: Box<dyn Iterator<Item = Entry> + Send>,
}

/// Opens a file or a pipe, and reads as far as it takes to know its format and columns.
/// An error does not name the file.
pub fn open(path: &Path, options: &Options) -> Result<Reader, Notice> {
    let file_name = options.file_name.clone().or_else(|| Some(path.file_name()?.to_string_lossy().into_owned()));
    start(Setting::new(&Options { file_name, ..options.clone() })?, File::open(path)?)
}

/// Like [`open`], for a file that is open at its start.
pub fn open_file(file: File, options: &Options) -> Result<Reader, Notice> {
    start(Setting::new(options)?, file)
}

/// The columns of a table that cannot be opened until some of them are mapped.
pub fn unmapped_columns(file: File, options: &Options) -> Vec<Column> {
    let setting = Setting::new(&Options { map: Vec::new(), id_column: None, ..options.clone() });
    let reader = setting.and_then(|setting| start(Setting { takes_any_headings: true, ..setting }, file));
    reader.map(|reader| reader.source.columns).unwrap_or_default()
}

/// The first rows of a table that are not blank, with their numbers, even if it cannot be opened. Long rows and
/// cells are cut short. Empty for other formats.
pub fn preview(file: File, options: &Options) -> Vec<(u64, Vec<String>)> {
    let Ok(setting) = Setting::new(options) else { return Vec::new() };
    let rows = setting.first_rows.clone();
    drop(start(setting, file));
    rows.get().cloned().unwrap_or_default()
}

fn start(setting: Setting, mut file: File) -> Result<Reader, Notice> {
    let options = &setting.options;
    let progress = Progress::new(file.metadata()?.len());
    let mut magic = Vec::new();
    file.by_ref().take(1024).read_to_end(&mut magic)?;
    let name = options.file_name.as_deref();
    let zipped = magic.starts_with(b"PK\x03\x04");
    let source = if zipped || magic.starts_with(b"\xd0\xcf\x11\xe0") {
        if !file.metadata()?.is_file() {
            let mut copy = tempfile::tempfile()?;
            let limit = options.unpack_limit.unwrap_or(UNPACKED_BYTES);
            io::copy(&mut Cursor::new(magic).chain(file).take(limit), &mut copy)?;
            file = copy;
        }
        let container = if zipped { foreign::zipped(&file)? } else { foreign::compound(&file, name)? };
        table::sheets::open(file, container, &setting, &progress)?
    } else if magic.starts_with(b"\x1f\x8b") {
        return Err(notice!(FILE_COMPRESSED));
    } else {
        foreign::check_start(&magic, name)?;
        let again = file.metadata()?.is_file().then(|| file.try_clone()).transpose()?;
        let input = Box::new(progress.counting(Cursor::new(magic).chain(file)));
        let text = Text::new(input, options.encoding.as_deref(), setting.notes.clone())?;
        let mut marks = text.head().chars().filter(|c| !c.is_whitespace());
        match (marks.next(), marks.next()) {
            (None, _) => return Err(notice!(FILE_EMPTY)),
            (Some('<'), _) => {
                let root = foreign::root(text.head());
                foreign::check_root(&root, text.head())?;
                match Markup::of(&root, text.head()) {
                    Some(markup) => table::sheets::open_markup(text, markup, &setting, &progress)?,
                    None => xml::open(text, &setting)?,
                }
            }
            (Some('{'), _) | (Some('['), Some('{' | ']' | '[' | '"') | None) => json::open(text, &setting)?,
            _ => {
                let document = text.head().lines().take(5).position(|line| line.starts_with(['{', '[', '<']));
                table::open(text, again, &setting, &progress).map_err(|error| match document {
                    Some(above @ 1..) => notice!(READ_AS_TABLE, line = above + 1, message = error),
                    _ => error,
                })?
            }
        }
    };
    if options.services && !setting.takes_any_headings {
        services::check_columns(&source.columns, &setting.notes)?;
    }
    let marking = Marking::of_file_name(options.file_name.as_deref(), &setting.notes);
    Ok(Reader { source, setting, progress, seen: Seen::default(), marking })
}

/// The text of a small file, in whichever encoding it was saved.
pub fn decode(bytes: Vec<u8>) -> Result<String, Notice> {
    let mut text = String::new();
    Text::new(Box::new(Cursor::new(bytes)), None, Notes::default())?.read_to_string(&mut text)?;
    text::decoded(&text)?;
    Ok(text)
}

impl Reader {
    /// The format in words, such as `CSV`, `xlsx` or `ISO 19139 in CSW`. Its value is the English.
    pub fn format(&self) -> Argument {
        let Source { format, envelope, .. } = &self.source;
        match envelope {
            Some(envelope) => words(format!("{format} in {envelope}"), format!("{envelope} 中的 {format}"), ""),
            None => words(format, "", ""),
        }
    }

    /// What the user must be told and has not been. Ask after opening, and again after the last row.
    pub fn take_notes(&mut self) -> Vec<Notice> {
        self.setting.notes.take()
    }

    /// The columns of a table or of flat JSON; empty for other formats.
    pub fn columns(&self) -> &[Column] {
        &self.source.columns
    }

    /// The row or line where a table's headings start, in the first sheet that is read.
    pub fn header_row(&self) -> Option<u64> {
        self.source.header_row
    }

    /// What the file is really read with, to be remembered. The profile is there only if someone chose it.
    /// It is empty for a format without columns.
    pub fn used(&self) -> Remembered {
        self.setting.used.get().map(|used| used.options.clone()).unwrap_or_default()
    }

    /// How much is done, and of how much: bytes, or rows of a workbook. A pipe's total grows as it is read.
    pub fn progress(&self) -> (u64, u64) {
        self.progress.get()
    }

    /// Compares this file's identifiers with those of earlier ones too, so that no file of an import overwrites
    /// the records of another. Call it before the first row.
    pub fn follow(&mut self, earlier: Seen, own_name: &str) {
        self.seen = earlier;
        self.seen.start_file(own_name);
    }

    /// The identifiers for the next file to [`follow`](Self::follow).
    pub fn into_seen(self) -> Seen {
        self.seen
    }

    fn content(&mut self, mut draft: Draft, place: &Place) -> Result<Content, Notice> {
        if draft.deleted && draft.moid.is_none() {
            return Ok(Content::Deleted);
        }
        let profile = self.setting.profile(&draft.description.profile)?;
        marking::settle(&mut draft, &self.marking, &profile, &self.setting.notes);
        let Draft {
            moid,
            id,
            reserve,
            mut description,
            mut faults,
            gained_moid,
            deleted,
            columns,
            gaps,
            mut standing,
            ..
        } = draft;
        profile.name().clone_into(&mut description.profile);
        let key = match (&id, &moid) {
            (Some(id), _) => format!("id:{id}"),
            (None, Some(_)) if !gained_moid || self.setting.options.services => String::new(),
            (None, _) => keys::of_content(&description, &profile),
        };
        if id.is_none() && !key.is_empty() {
            let first = self.seen.overwritten_by(&key, &description, place);
            faults.extend(first.map(|first| notice!(ROW_DIFFERS_ONLY_IN_FILES, first)));
        }
        if let Some(id) = id
            && let Err(first) = self.seen.insert(&key, place)
        {
            // Documents that share a DOI describe one object; rows of two tables may share a number by chance.
            if !first.is_in_this_file && !self.setting.has_id_column() {
                return Ok(Content::Repeated(first.place));
            }
            faults.push(notice!(ID_REPEATED, id, first = first.place));
        }
        match moid.as_ref().map(|moid| moid.parse::<moid_proto::Moid>()) {
            // Several rows may give the products of one service.
            Some(Ok(_)) if self.setting.options.services => {}
            Some(Ok(moid)) => {
                let first = self.seen.insert(moid.as_str(), place).err();
                faults.extend(first.map(|first| notice!(MOID_REPEATED, moid, first = first.place)));
            }
            Some(Err(error)) => faults.push(error.into()),
            None => {}
        }
        faults.extend(impossible::faults(&description.metadata, &profile));
        if !faults.is_empty() {
            faults.extend(profile.check_alone(&mut description, None).errors.into_iter().map(Notice::from));
            return Err(if faults.len() == 1 { faults.remove(0) } else { notice!(INVALID_RECORD, faults) });
        }
        let closed = self.setting.used.get().into_iter().flat_map(|used| &used.closed);
        closed.filter(|path| profile.element(path).is_some()).for_each(|path| profile.close(&mut description, path));
        standing.set_state(match (deleted, reserve) {
            (true, _) => State::Withdrawn,
            (_, true) => State::Reserved,
            _ => State::Active,
        });
        let columns = columns.unwrap_or_else(|| self.setting.whole_coverage());
        let item = Box::new(Item { moid, key, reserve, description, columns, gaps, standing });
        Ok(if deleted { Content::Tombstone(item) } else { Content::Record(item) })
    }
}

impl Iterator for Reader {
    type Item = Row;

    fn next(&mut self) -> Option<Row> {
        let Some((place, draft)) = self.source.entries.next() else {
            self.progress.finish();
            return None;
        };
        let content = draft.and_then(|draft| self.content(draft, &place)).unwrap_or_else(Content::Bad);
        Some(Row { place, content })
    }
}
