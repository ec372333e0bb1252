//! Shell completions and manual pages, made from the command line's own description.

use std::fs;
use std::path::PathBuf;

use moid_proto::notice;

use crate::failure::{Framed, Result};
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Completions {
    /// The shell that will read them
    shell: clap_complete::Shell,
}

#[derive(clap::Args)]
pub(crate) struct Man {
    /// The folder for moid.1 and a page for each command
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Completions {
    pub(crate) fn run(self, mut program: clap::Command) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut program, "moid", &mut script);
        Ok(output::line(String::from_utf8_lossy(&script).trim_end())?)
    }
}

impl Man {
    pub(crate) fn run(self, program: clap::Command) -> Result<()> {
        fs::create_dir_all(&self.out)
            .and_then(|()| clap_mangen::generate_to(program, &self.out))
            .framed(|message| notice!(COMMAND_CANNOT_WRITE_PAGES, folder = self.out, message))
    }
}
