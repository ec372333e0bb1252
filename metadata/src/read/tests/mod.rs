//! Files as people save them, read through the public interface.

mod cells;
mod clerks;
mod defaults;
mod documents;
mod formats;
mod headings;
mod impossible;
mod json;
mod layout;
mod marks;
mod profiles;
mod results;
mod scans;
mod tables;
mod workbooks;
mod xml;

use std::io::Write;

use serde_json::Value as Json;

use super::*;

/// All that came of reading a file.
pub(crate) struct Outcome {
    pub(crate) format: String,
    pub(crate) rows: Vec<Row>,
    pub(crate) notes: String,
    pub(crate) notices: Vec<Notice>,
}

pub(crate) fn read_with(bytes: impl AsRef<[u8]>, options: &Options) -> Result<Outcome, Notice> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    let mut reader = open(file.path(), options)?;
    let rows = reader.by_ref().collect();
    assert_eq!(reader.progress().0, reader.progress().1);
    let notices = reader.take_notes();
    let notes = notices.iter().map(Notice::to_string).collect::<Vec<_>>().join("\n");
    Ok(Outcome { format: reader.format().value, rows, notes, notices })
}

pub(crate) fn read(bytes: impl AsRef<[u8]>) -> Outcome {
    read_with(bytes, &Options::default()).unwrap()
}

fn refusal(bytes: impl AsRef<[u8]>, options: &Options) -> String {
    read_with(bytes, options).err().expect("the file is refused").to_string()
}

fn with_id(column: &str) -> Options {
    Options { id_column: Some(column.to_owned()), ..Options::default() }
}

fn encoded(text: &str, encoding: &'static encoding_rs::Encoding) -> Vec<u8> {
    encoding.encode(text).0.into_owned()
}

impl Outcome {
    /// The records, all of which must be good, after their profile's check.
    pub(crate) fn items(&self) -> Vec<Item> {
        let checked = |row: &Row| {
            let Content::Record(item) = &row.content else { panic!("{row:?}") };
            let mut item = Item::clone(item);
            let findings = Profile::built_in(&item.description.profile).unwrap().check(&mut item.description);
            assert_eq!(findings.errors, [], "{}", row.place);
            item
        };
        self.rows.iter().map(checked).collect()
    }

    /// The metadata of the only record.
    fn metadata(&self) -> Json {
        let [item] = &self.items()[..] else { panic!("{:?}", self.rows) };
        crate::json::elements(&item.description.metadata)
    }

    /// Each row's place, and its title or what else became of it.
    pub(crate) fn outline(&self) -> Vec<String> {
        let line = |Row { place, content }: &Row| match content {
            Content::Record(item) => {
                format!("{place}: {}", crate::path::text_at(&item.description.metadata, "title").unwrap_or("untitled"))
            }
            Content::Deleted | Content::Tombstone(_) => format!("{place}: deleted"),
            Content::Repeated(first) => format!("{place}: repeated: {first}"),
            Content::Bad(fault) => format!("{place}: bad: {fault}"),
        };
        self.rows.iter().map(line).collect()
    }

    /// Checks that each line of the outline starts with the first text and holds the second.
    #[track_caller]
    pub(crate) fn expect(&self, expected: &[(&str, &str)]) {
        let outline = self.outline();
        let fits = |(line, (start, part)): (&String, &(&str, &str))| line.starts_with(start) && line.contains(part);
        assert!(outline.len() == expected.len() && outline.iter().zip(expected).all(fits), "{outline:#?}");
    }
}

pub(crate) fn file_of(bytes: impl AsRef<[u8]>) -> File {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    io::Seek::rewind(&mut file).unwrap();
    file
}
