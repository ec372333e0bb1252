//! Opens the node's log, where its settings say that it is.

use std::sync::Arc;

use moid_ledger::{Database, Ledger, Options};
use moid_proto::{Notice, notice};
use moid_registrar::Registrar;

use crate::settings::Settings;
use nix::sys::stat::{Mode, umask};

pub(crate) fn open(settings: &Settings, new_admin_token: bool) -> Result<(Registrar, Arc<Ledger>), Notice> {
    keep_files_private();
    let (data, store, node) = (settings.data().to_owned(), database(settings)?, settings.node()?);
    let security_log_days = settings.security_log_days.map(u16::from);
    let options = Options { data, store, node, new_admin_token, security_log_days, ..Options::default() };
    Registrar::open(&options).map_err(Notice::from)
}

/// A data folder that someone made by hand may be open to all, and sled and tantivy make their files as the mask says.
pub fn keep_files_private() {
    umask(Mode::S_IRWXG | Mode::S_IRWXO);
}

pub(crate) fn check(settings: &Settings) -> Result<(), Notice> {
    database(settings).map(drop)
}

fn database(settings: &Settings) -> Result<Option<Database>, Notice> {
    settings
        .store
        .as_deref()
        .map(|url| url.parse::<Database>().map_err(|cause| notice!(AT_KEY, key = "store", message = cause)))
        .transpose()
}
