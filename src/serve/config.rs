//! `moid config`: checks a file of settings without starting a node.

use std::path::PathBuf;

use anyhow::{Context, Result};
use moid_server::{Settings, check};

use crate::output;

#[derive(clap::Subcommand)]
pub(crate) enum Config {
    /// Check a file's keys and values, and read the certificates and keys that it names
    Check {
        /// A TOML file of settings, whose keys are the flags' names
        file: PathBuf,
    },
}

impl Config {
    pub(crate) fn run(self) -> Result<()> {
        let Self::Check { file } = self;
        let settings = Settings::default().over(Some(&file))?;
        let warnings = check(&settings).with_context(|| format!("in {}", file.display()))?;
        for warning in warnings {
            output::note(format_args!("warning: {warning}"));
        }
        Ok(output::line(format!("{} is valid", file.display()))?)
    }
}
