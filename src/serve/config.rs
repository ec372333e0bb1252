//! `moid config`: checks a file of settings without starting a node.

use std::path::PathBuf;

use moid_proto::notice;
use moid_server::{Settings, check};

use crate::failure::{Framed, Result};
use crate::{language, output};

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
        let warnings = check(&settings).framed(|message| notice!(COMMAND_IN_CONFIG, file, message))?;
        for warning in warnings {
            output::warning(&warning);
        }
        Ok(output::line(language::text(&notice!(COMMAND_CONFIG_VALID, file)))?)
    }
}
