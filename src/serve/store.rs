//! Opens the node's log, where its settings say that it is.

use std::sync::Arc;

use anyhow::Result;
use moid_ledger::{Database, Ledger, Options};
use moid_registrar::Registrar;

use super::settings::Settings;
use crate::commands::safekeeping;

pub(super) fn open(settings: &Settings, new_admin_token: bool) -> Result<(Registrar, Arc<Ledger>)> {
    safekeeping::keep_files_private();
    let (data, store, node) = (settings.data().to_owned(), database(settings)?, settings.node()?);
    Ok(Registrar::open(&Options { data, store, node, new_admin_token })?)
}

pub(super) fn check(settings: &Settings) -> Result<()> {
    database(settings).map(drop)
}

fn database(settings: &Settings) -> Result<Option<Database>> {
    settings.store.as_deref().map(|url| safekeeping::database("store", url)).transpose()
}
