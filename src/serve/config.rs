//! The check of the settings that a node starts with, and `moid config`, which makes it without starting one.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use moid_resolver::dns::NameServer;

use super::settings::Settings;
use super::tls::Certificate;
use super::{store, zone};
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

/// Changes nothing and binds nothing. Gives the certificate that it had to read.
pub(super) fn check(settings: &Settings) -> Result<Option<Certificate>> {
    settings.node()?;
    settings.public_url(settings.http())?;
    settings.public_peer(settings.peer())?;
    settings.contact_email()?;
    let root = settings.dns_root();
    ensure!(root.parse::<NameServer>().is_ok(), "dns-root: {root:?} is not a domain name");
    store::check(settings)?;
    zone::check(settings)?;
    settings.tls()?.map(|(chain, key)| Certificate::read(chain, key)).transpose()
}
