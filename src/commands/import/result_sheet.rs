//! `--result`: the imported table once more, with each row's MOID and outcome.

use std::collections::HashMap;
use std::fs::File;
use std::path::PathBuf;

use moid_metadata::read::{self, Annotation, Options, Place};
use moid_proto::v1::BatchLine;
use moid_proto::{Audience, Face, notice};

use crate::commands::destination;
use crate::failure::{Failure, Framed, Result};
use crate::language;

pub(super) struct ResultSheet {
    path: PathBuf,
    input: PathBuf,
    options: Options,
    lines: HashMap<Place, BatchLine>,
}

impl ResultSheet {
    pub(super) fn new(path: PathBuf, files: &[PathBuf], options: &Options) -> Result<Self> {
        let input = match files {
            [input] if input.is_file() || !input.exists() => input.clone(),
            _ => return Err(Failure::usage(notice!(RESULT_NEEDS_ONE_FILE))),
        };
        destination::check_writable(&path, files)?;
        let file_name = input.file_name().map(|name| name.to_string_lossy().into_owned());
        Ok(Self { path, input, options: Options { file_name, ..options.clone() }, lines: HashMap::new() })
    }

    pub(super) fn add(&mut self, line: &BatchLine) {
        let kept = BatchLine { place: None, title: String::new(), changes: Vec::new(), ..line.clone() };
        self.lines.insert(Place::of_line(line), kept);
    }

    pub(super) fn write(self, dry_run: bool) -> Result<()> {
        let (audience, mut bytes) = (Audience { language: language::current(), face: Face::Command }, Vec::new());
        let lookup = |place: &Place| Some(Annotation::of(self.lines.get(place)?, dry_run, audience));
        let file = File::open(&self.input).reading(&self.input)?;
        let written =
            read::annotated(file, &self.options, language::is_chinese(), lookup, &mut bytes).at(&self.input)?;
        written.ok_or_else(|| notice!(RESULT_NEEDS_TABLE, file = self.input))?;
        destination::write_quietly(&self.path, &bytes, &[self.input]).map(drop)
    }
}
