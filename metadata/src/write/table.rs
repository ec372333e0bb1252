//! Records as a table that reads back whole: one cell for each value, under headings such as `contact[2].phone`.
//!
//! The columns are known only after the last record, so the rows wait in a temporary file. An element that does
//! not fit in columns goes as JSON in `moid:metadata`.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, BufWriter, Seek, Write};

use moid_proto::notice::ToArgument;
use moid_proto::v1::{Element, Record};
use tempfile::SpooledTempFile;

use super::{WriteError, service};
use crate::heading::{Field, LEVEL_IN_CHINESE, POSITIONS, SERVICE_IN_CHINESE, Target};
use crate::read::guarded;
use crate::spelling::is_language_tag;
use crate::spelling::trimmed;
use crate::{Definition, Profile, json};

/// Bytes in a cell; Excel holds 32,767 characters.
const CELL_BYTES: usize = 32_000;
/// Columns for elements, well within Excel's 16,384.
const COLUMNS: usize = 4_000;
const URL_IN_CHINESE: &str = "访问地址";

/// Sorts columns: the first fields, then elements in their profile's order, then the remaining fields.
type Rank = Vec<usize>;
type Row = Result<Vec<String>, WriteError>;

/// Which columns have Chinese headings.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Chinese {
    None,
    Elements,
    /// Also the URLs and the level, which are the fields that people edit.
    Editable,
}

pub(super) struct Table {
    chinese: Chinese,
    columns: HashMap<String, (Rank, usize)>,
    /// For each profile and heading, the steps that a reader takes it to mean.
    meanings: HashMap<(String, String), Vec<(String, usize)>>,
    /// A line of JSON for each record: its cells, by the numbers of their columns.
    rows: BufWriter<SpooledTempFile>,
}

/// A value on its way to a cell.
#[derive(Clone, Default)]
struct Leaf<'a> {
    heading: String,
    rank: Rank,
    steps: Vec<(String, usize)>,
    text: &'a str,
}

impl Table {
    pub(super) fn new(chinese: Chinese) -> Self {
        let rows = BufWriter::new(SpooledTempFile::new(4 << 20));
        let mut table = Self { chinese, columns: HashMap::new(), meanings: HashMap::new(), rows };
        table.column(Field::Moid.heading().to_owned(), vec![0, Field::Moid as usize, 0]);
        table
    }

    pub(super) fn push(&mut self, record: &Record, profile: &Profile) -> Result<(), WriteError> {
        let mut cells = Vec::new();
        let mut overflow = Vec::new();
        for element in &record.metadata {
            let mut leaves = Vec::new();
            let fits =
                self.flatten(element, profile.elements(), &Leaf { rank: vec![1], ..Leaf::default() }, &mut leaves)
                    && leaves.iter().all(|leaf| self.reads_back(leaf, profile))
                    && self.columns.len()
                        + leaves.iter().filter(|leaf| !self.columns.contains_key(&leaf.heading)).count()
                        <= COLUMNS;
            if fits {
                cells.extend(
                    leaves.into_iter().map(|leaf| (self.column(leaf.heading, leaf.rank), leaf.text.to_owned())),
                );
            } else {
                overflow.push(element.clone());
            }
        }
        for (field, mut texts) in fields(record, profile, &overflow) {
            if field == Field::Level && self.chinese == Chinese::Editable {
                texts = vec![record.level().to_argument().zh];
            }
            for (position, text) in texts.into_iter().enumerate().filter(|(_, text)| !text.is_empty()) {
                let heading = numbered(&self.heading(field, profile), position);
                let group = if matches!(field, Field::Moid | Field::Level | Field::Url) { 0 } else { 2 };
                cells.push((self.column(heading, vec![group, field as usize, position]), text));
            }
        }
        let in_chinese = self.chinese != Chinese::None;
        let terms = record.service.iter().flat_map(|terms| service::terms(terms, in_chinese));
        for service::Term { rank, key, zh, texts } in terms {
            let heading = if in_chinese {
                format!("{SERVICE_IN_CHINESE}.{zh}")
            } else {
                format!("{}.{key}", Field::Service.heading())
            };
            for (position, text) in texts.into_iter().enumerate() {
                let rank = vec![0, Field::Service as usize, rank, position];
                cells.push((self.column(numbered(&heading, position), rank), text));
            }
        }
        serde_json::to_writer(&mut self.rows, &cells).map_err(std::io::Error::from)?;
        Ok(self.rows.write_all(b"\n")?)
    }

    /// The headings, and the rows under them.
    pub(super) fn finish(self) -> Result<(Vec<String>, impl Iterator<Item = Row>), WriteError> {
        let mut columns: Vec<_> =
            self.columns.into_iter().map(|(heading, (rank, number))| (rank, heading, number)).collect();
        columns.sort();
        let mut places = vec![0; columns.len()];
        columns.iter().enumerate().for_each(|(place, (.., number))| places[*number] = place);
        let mut file = self.rows.into_inner().map_err(|error| error.into_error())?;
        file.rewind()?;
        let rows = BufReader::new(file).lines().map(move |line| {
            let cells: Vec<(usize, String)> = serde_json::from_str(&line?).map_err(std::io::Error::from)?;
            let mut row = vec![String::new(); places.len()];
            cells.into_iter().for_each(|(number, text)| row[places[number]] = text);
            Ok(row)
        });
        Ok((columns.into_iter().map(|(_, heading, _)| heading).collect(), rows))
    }

    fn heading(&self, field: Field, profile: &Profile) -> String {
        match (field, self.chinese) {
            (Field::Level, Chinese::Editable) => LEVEL_IN_CHINESE.to_owned(),
            (Field::Url, Chinese::Editable) if profile.heading(URL_IN_CHINESE).is_none() => URL_IN_CHINESE.to_owned(),
            _ if profile.element(field.heading()).is_some() => format!("moid:{}", field.heading()),
            _ => field.heading().to_owned(),
        }
    }

    fn column(&mut self, heading: String, rank: Rank) -> usize {
        let next = self.columns.len();
        self.columns.entry(heading).or_insert((rank, next)).1
    }

    /// Gathers an element's texts, unless one of them could not stand in a cell as it is.
    fn flatten<'a>(
        &self,
        element: &'a Element,
        siblings: &[Definition],
        above: &Leaf<'a>,
        leaves: &mut Vec<Leaf<'a>>,
    ) -> bool {
        let rank = siblings.iter().position(|sibling| sibling.id() == element.name).unwrap_or(siblings.len());
        let definition = siblings.get(rank);
        let name = definition.filter(|_| self.chinese != Chinese::None).map_or(element.name.as_str(), Definition::zh);
        element.values.len() <= POSITIONS
            && element.values.iter().enumerate().all(|(position, value)| {
                let mut leaf = Leaf { text: &value.text, ..above.clone() };
                leaf.heading.extend([if above.steps.is_empty() { "" } else { "." }, &numbered(name, position)]);
                leaf.rank.extend([rank, position]);
                leaf.steps.push((element.name.clone(), position));
                if value.text.is_empty() {
                    let children = definition.map_or(&[][..], Definition::children);
                    return value.elements.iter().all(|child| self.flatten(child, children, &leaf, leaves));
                }
                if !value.language.is_empty() {
                    leaf.heading.extend(["@", &value.language]);
                }
                leaves.push(leaf);
                value.elements.is_empty()
                    && (value.language.is_empty() || is_language_tag(&value.language))
                    && value.text.len() <= CELL_BYTES
                    && trimmed(&value.text) == value.text
                    && !value.text.contains(|c: char| c < ' ' && c != '\n' && c != '\t')
            })
    }

    fn reads_back(&mut self, leaf: &Leaf, profile: &Profile) -> bool {
        if self.meanings.len() > 10 * COLUMNS {
            self.meanings.clear();
        }
        let meaning = || match Target::of(&leaf.heading, profile) {
            Target::Element(slot) if !leaf.heading.starts_with(['=', '+', '-', '@', '\'', '#']) => slot.steps,
            _ => Vec::new(),
        };
        *self.meanings.entry((profile.name().to_owned(), leaf.heading.clone())).or_insert_with(meaning) == leaf.steps
    }
}

fn numbered(name: &str, position: usize) -> String {
    if position == 0 { name.to_owned() } else { format!("{name}[{}]", position + 1) }
}

fn fields(record: &Record, profile: &Profile, overflow: &[Element]) -> [(Field, Vec<String>); 18] {
    let overrides = record.overrides.iter().map(|one| (one.element.clone(), one.disclosure().word().into()));
    let object = |json: serde_json::Value| Some(json.to_string()).filter(|json| json != "{}").unwrap_or_default();
    let time = |ms| json::time(ms).as_str().map(str::to_owned).into_iter().collect();
    [
        (Field::Moid, vec![record.moid.clone()]),
        (Field::Level, vec![record.level().word().to_owned()]),
        (Field::Url, record.urls.clone()),
        (Field::Profile, vec![profile.name().to_owned()]),
        (Field::State, vec![record.state().word().to_owned()]),
        (Field::Passthrough, record.passthrough.iter().map(bool::to_string).collect()),
        (
            Field::Files,
            if record.files.is_empty() { Vec::new() } else { pieces(json::files(&record.files).to_string()) },
        ),
        (Field::Relations, pieces(object(json::relations(&record.relations)))),
        (Field::Disclosure, vec![object(serde_json::Value::Object(overrides.collect()))]),
        (Field::Redacted, vec![if record.stub { "*".to_owned() } else { record.redacted.join(" ") }]),
        (Field::Metadata, pieces(object(json::elements(overflow)))),
        (Field::Version, (record.version != 0).then(|| record.version.to_string()).into_iter().collect()),
        (Field::Updated, time(record.updated_ms)),
        (Field::Created, time(record.created_ms)),
        (Field::Owner, vec![record.owner.clone()]),
        (Field::Reason, vec![record.reason.clone()]),
        (Field::Successor, vec![record.successor.clone()]),
        (Field::Unpublished, record.unpublished.then(|| "true".to_owned()).into_iter().collect()),
    ]
}

/// JSON cut into cells. Readers trim cells, so its spaces are escaped first.
fn pieces(json: String) -> Vec<String> {
    if json.len() <= CELL_BYTES {
        return vec![json];
    }
    let mut pieces = vec![String::new()];
    for character in json.chars() {
        pieces.extend(pieces.last().is_some_and(|last| last.len() >= CELL_BYTES).then(String::new));
        let last = pieces.len() - 1;
        match character.is_whitespace() || character == '\u{feff}' {
            true => pieces[last].push_str(&format!("\\u{:04x}", u32::from(character))),
            false => pieces[last].push(character),
        }
    }
    pieces
}

/// CSV that Excel opens as UTF-8 and evaluates nothing in: a cell that it would take for a formula gets a `'`,
/// which our reader takes off again.
pub(super) fn csv(table: Table, out: impl Write) -> Result<(), WriteError> {
    let (headings, rows) = table.finish()?;
    delimit(headings, rows, out)
}

/// A plain table of text as such CSV, in memory.
pub fn csv_sheet(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Result<Vec<u8>, WriteError> {
    let mut bytes = Vec::new();
    super::report(super::Format::Csv, headings, rows.map(Ok), &mut bytes).map(|()| bytes)
}

pub(super) fn delimit(
    headings: Vec<String>,
    rows: impl Iterator<Item = Row>,
    mut out: impl Write,
) -> Result<(), WriteError> {
    out.write_all("\u{feff}".as_bytes())?;
    let mut writer = csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(out);
    for row in std::iter::once(Ok(headings)).chain(rows) {
        writer.write_record(row?.into_iter().map(guarded)).map_err(std::io::Error::from)?;
    }
    Ok(writer.flush()?)
}
