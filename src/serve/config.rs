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
    Check {
        /// A TOML file of settings, whose keys are the flags' names
        file: PathBuf,
    },
}

impl Config {
    pub(crate) fn run(self) -> Result<()> {
        let Self::Check { file } = self;
        let settings = Settings::default().over(Some(&file))?;
        let certificate = check(&settings).with_context(|| format!("in {}", file.display()))?;
        for warning in certificate.iter().flat_map(Certificate::warnings) {
            output::note(format_args!("warning: {warning}"));
        }
        Ok(output::line(format!("{} is valid", file.display()))?)
    }
}

/// Changes nothing and binds nothing. Gives the certificate that it had to read.
pub(super) fn check(settings: &Settings) -> Result<Option<Certificate>> {
    settings.node()?;
    let public_url = settings.public_url(settings.http())?;
    settings.public_peer(settings.peer())?;
    settings.contact_email()?;
    let root = settings.dns_root();
    ensure!(root.parse::<NameServer>().is_ok(), "dns-root: {root:?} is not a domain name");
    store::check(settings)?;
    zone::check(settings)?;
    let public_url = (settings.has_public_url() && !settings.behind_tls_proxy).then_some(&public_url[..]);
    settings.tls()?.map(|(chain, key)| Certificate::read(chain, key, public_url)).transpose()
}
