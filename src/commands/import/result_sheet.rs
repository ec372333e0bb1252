//! `--result`: the imported table once more, with each row's MOID and outcome.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use moid_metadata::read::{Options, Outcomes};
use moid_proto::v1::BatchLine;
use moid_proto::{Audience, Face, notice};

use crate::commands::destination;
use crate::failure::{Failure, Framed, Result};
use crate::language;

pub(super) struct ResultSheet {
    path: PathBuf,
    input: PathBuf,
    options: Options,
    /// An error here does not stop the import.
    outcomes: io::Result<Outcomes>,
}

impl ResultSheet {
    pub(super) fn new(path: PathBuf, files: &[PathBuf], options: &Options, dry_run: bool) -> Result<Self> {
        let input = match files {
            [input] if input.is_file() || !input.exists() => input.clone(),
            _ => return Err(Failure::usage(notice!(RESULT_NEEDS_ONE_FILE))),
        };
        destination::check_writable(&path, files)?;
        let file_name = input.file_name().map(|name| name.to_string_lossy().into_owned());
        Ok(Self {
            path,
            input,
            options: Options { file_name, ..options.clone() },
            outcomes: Ok(Outcomes::new(dry_run)?),
        })
    }

    pub(super) fn add(&mut self, line: &BatchLine) {
        if let Ok(outcomes) = &mut self.outcomes
            && let Err(error) = outcomes.add(line)
        {
            self.outcomes = Err(error);
        }
    }

    pub(super) fn write(self) -> Result<()> {
        let (audience, mut bytes) = (Audience { language: language::current(), face: Face::Command }, Vec::new());
        let file = File::open(&self.input).reading(&self.input)?;
        let written = self.outcomes?.write_sheet(file, &self.options, audience, &mut bytes).at(&self.input)?;
        written.ok_or_else(|| notice!(RESULT_NEEDS_TABLE, file = self.input))?;
        destination::write_quietly(&self.path, &bytes, &[self.input]).map(drop)
    }
}
