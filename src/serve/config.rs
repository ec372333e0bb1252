//! `moid config`: tries a configuration file without starting a node.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::settings::Settings;
use super::{store, tls, zone};
use crate::output;

#[derive(clap::Subcommand)]
pub(crate) enum Config {
    /// Check a file's keys and values, and read the certificates and keys that it names
    Check { file: PathBuf },
}

impl Config {
    pub(crate) fn run(self) -> Result<()> {
        let Self::Check { file } = self;
        let settings = Settings::default().over(Some(&file))?;
        check(&settings).with_context(|| format!("in {}", file.display()))?;
        Ok(output::line(format!("{} is valid", file.display()))?)
    }
}

fn check(settings: &Settings) -> Result<()> {
    settings.node()?;
    settings.public_url(settings.http())?;
    settings.public_peer(settings.peer())?;
    settings.contact_email()?;
    if let Some((chain, key)) = settings.tls()? {
        tls::acceptor(chain, key, false)?;
    }
    store::check(settings)?;
    zone::check(settings)
}
