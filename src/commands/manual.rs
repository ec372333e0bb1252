//! Shell completions and manual pages, made from the command line's own description.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};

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
            .with_context(|| format!("cannot write to {}", self.out.display()))
    }
}
