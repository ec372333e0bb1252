//! Opens the node's log, where its settings say that it is.

use std::sync::Arc;

use anyhow::Result;
use moid_registrar::{Ledger, Options, Registrar};

use super::settings::Settings;

pub(super) fn open(settings: &Settings, new_admin_token: bool) -> Result<(Registrar, Arc<Ledger>)> {
    check(settings)?;
    let options = Options { data: settings.data().to_owned(), node: settings.node()?, new_admin_token };
    Ok(Registrar::open(&options)?)
}

pub(super) fn check(settings: &Settings) -> Result<()> {
    anyhow::ensure!(
        settings.store.as_ref().is_none_or(|url| url.starts_with("postgres")),
        "store: give a postgres:// URL"
    );
    Ok(())
}
