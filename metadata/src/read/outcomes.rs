//! What became of every row of an import, kept in a temporary file, and the result sheet that tells of it.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use moid_proto::v1::BatchLine;
use moid_proto::{Audience, Language, Moid, Notice, notice};
use prost::Message;

use super::{Annotation, Content, Options, Place, annotated, open_file};

/// The lines of one batch. Several threads may read them at once.
pub struct Outcomes {
    /// Each line after its length.
    file: Mutex<File>,
    is_dry_run: bool,
}

/// One reader's position in the file.
struct Cursor<'a>(&'a Outcomes, u64);

/// Where each row's line is, and which row bears the MOID of a record that several rows describe.
#[derive(Default)]
struct Index {
    offsets: HashMap<Place, u64>,
    bearers: HashMap<String, Place>,
}

impl Outcomes {
    pub fn new(is_dry_run: bool) -> io::Result<Self> {
        Ok(Self { file: Mutex::new(tempfile::tempfile()?), is_dry_run })
    }

    pub fn is_dry_run(&self) -> bool {
        self.is_dry_run
    }

    pub fn add(&mut self, line: &BatchLine) -> io::Result<()> {
        let file = self.file.get_mut().unwrap_or_else(PoisonError::into_inner);
        let mut bytes = (line.encoded_len() as u32).to_le_bytes().to_vec();
        line.encode(&mut bytes)?;
        file.seek(SeekFrom::End(0))?;
        file.write_all(&bytes)
    }

    /// In the order in which they were added.
    pub fn lines(&self) -> impl Iterator<Item = io::Result<BatchLine>> {
        let mut input = BufReader::new(Cursor(self, 0));
        std::iter::from_fn(move || match input.fill_buf() {
            Ok([]) => None,
            Ok(_) => Some(next_line(&mut input)),
            Err(error) => Some(Err(error)),
        })
    }

    /// Writes the result sheet of the table that was imported with these options, as [`annotated`] does.
    ///
    /// Of rows that describe one record, only one gets its MOID, as a table may name a record only once.
    pub fn write_sheet(
        &self,
        mut file: File,
        options: &Options,
        audience: Audience,
        out: impl Write,
    ) -> Result<Option<&'static str>, Notice> {
        let mut index = self.index()?;
        if !index.bearers.is_empty() {
            index.prefer_named(file.try_clone()?, options)?;
            file.rewind()?;
        }
        let mut failure = None;
        let lookup = |place: &Place| {
            let read = next_line(&mut Cursor(self, *index.offsets.get(place)?));
            let mut line = read.map_err(|error| failure = Some(error)).ok()?;
            if let Some(first) = index.bearers.get(&line.moid).filter(|first| *first != place && line.fault.is_none()) {
                line.notices.insert(0, notice!(ROW_IS_TWIN, first, moid = std::mem::take(&mut line.moid)));
            }
            Some(Annotation::of(&line, self.is_dry_run, audience))
        };
        let extension = annotated(file, options, audience.language == Language::Zh, lookup, out)?;
        failure.map_or(Ok(extension), |error| Err(error.into()))
    }

    fn index(&self) -> io::Result<Index> {
        let (mut index, mut offset, mut firsts) = (Index::default(), 0, HashMap::new());
        for line in self.lines() {
            let line = line?;
            let place = Place::of_line(&line);
            index.offsets.insert(place, offset);
            if line.fault.is_none() && !line.moid.is_empty() {
                let first = *firsts.entry(line.moid.clone()).or_insert(offset);
                if first != offset {
                    index.bearers.insert(line.moid.clone(), Place::of_line(&next_line(&mut Cursor(self, first))?));
                }
            }
            offset += (size_of::<u32>() + line.encoded_len()) as u64;
        }
        Ok(index)
    }
}

impl Index {
    /// A row that has the MOID already keeps it, wherever it stands among its twins.
    fn prefer_named(&mut self, file: File, options: &Options) -> Result<(), Notice> {
        for row in open_file(file, options)? {
            if let Content::Record(item) | Content::Tombstone(item) = row.content
                && let Some(moid) = item.moid.and_then(|moid| moid.parse::<Moid>().ok())
                && let Some(bearer) = self.bearers.get_mut(moid.as_str())
            {
                *bearer = row.place;
            }
        }
        Ok(())
    }
}

fn next_line(input: &mut impl Read) -> io::Result<BatchLine> {
    let mut length = [0; size_of::<u32>()];
    input.read_exact(&mut length)?;
    let mut bytes = vec![0; u32::from_le_bytes(length) as usize];
    input.read_exact(&mut bytes)?;
    Ok(BatchLine::decode(&bytes[..])?)
}

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.0.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.1))?;
        file.read(buffer).inspect(|count| self.1 += *count as u64)
    }
}
