//! Records as a folder of files, none of which replaces another.
//!
//! Each record is a document of its own, except where a file is meant to hold many: there is one table for each
//! profile, and one `Metafile` for each archive and kind of record (QX/T 514, 8.1).

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::PathBuf;

use moid_proto::v1::Record;

use super::{Context, Format, WriteError, Writer, file_name, one, today};

/// Nothing is complete until [`Self::finish`].
pub struct Folder {
    path: PathBuf,
    format: Format,
    context: Context,
    shared: Vec<SharedFile>,
    /// The last number given to each name that was wanted more than once.
    taken: HashMap<String, u64>,
}

/// A file for many records. Its name may depend on all of them, so it has a provisional one.
struct SharedFile {
    first: Record,
    path: PathBuf,
    writer: Writer<BufWriter<File>>,
}

impl Folder {
    /// The folder must exist.
    pub fn new(format: Format, path: PathBuf, context: &Context) -> Self {
        Self { path, format, context: context.clone(), shared: Vec::new(), taken: HashMap::new() }
    }

    pub fn push(&mut self, record: &Record) -> Result<(), WriteError> {
        let context = &self.context;
        let profile = context.profile(record)?;
        let rows = profile.xml().filter(|xml| self.format == Format::ProfileXml && xml.row().is_some());
        if rows.is_none() && !self.format.is_table() {
            let (bytes, name) = (one(record, self.format, context)?, file_name(record, self.format, context));
            return Ok(self.create(&name)?.1.write_all(&bytes)?);
        }
        // Two rows belong together if their file's name does not depend on which comes first.
        let name = |pair: [&Record; 2]| rows?.file_name(pair.iter().map(|it| &it.metadata[..]), today());
        let fits = |shared: &&mut SharedFile| {
            shared.first.profile == profile.name() && name([&shared.first, record]) == name([record, &shared.first])
        };
        if let Some(shared) = self.shared.iter_mut().find(fits) {
            return shared.writer.push(record);
        }
        let path = self.path.join(format!(".{}", self.shared.len()));
        let mut writer = Writer::new(self.format, BufWriter::new(File::create_new(&path)?), context);
        let pushed = writer.push(record);
        let first = Record { profile: profile.name().to_owned(), ..record.clone() };
        self.shared.push(SharedFile { first, path, writer });
        pushed
    }

    pub fn finish(mut self) -> Result<(), WriteError> {
        for SharedFile { first, path, writer } in std::mem::take(&mut self.shared) {
            let name = writer.name.clone().unwrap_or_else(|| format!("{}.{}", first.profile, self.format.extension()));
            writer.finish()?;
            fs::rename(path, self.create(&name)?.0)?;
        }
        Ok(())
    }

    /// A new file of this name, or else with `_2`, `_3` and so on before its extension.
    fn create(&mut self, name: &str) -> io::Result<(PathBuf, File)> {
        let mut path = self.path.join(name);
        loop {
            match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                    let number = self.taken.entry(name.to_owned()).or_insert(1);
                    *number += 1;
                    let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
                    path.set_file_name(format!("{stem}_{number}.{extension}"));
                }
                created => return Ok((path, created?)),
            }
        }
    }
}
