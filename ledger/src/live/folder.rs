//! A node's data folder: its key, its first administrator's token, and its log or its copy of a shared one.

use std::fs::{self, DirBuilder};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use moid_proto::signing::SigningKey;
use moid_proto::{Notice, Prefix, Refusal, notice};

use super::erasing::FORKED;
use super::ledger::Ledger;
use super::shared;
use super::shared::SharedLog;
use crate::clock::Clock;
use crate::log::Entry;
use crate::security::{SECURITY_LOG_DAYS, Security};
use crate::state::hold;
use crate::store::{Database, EmbeddedStore, Keyring, Store, StoreError, keyring, write_private};

pub(crate) const LOG: &str = "log";
pub(crate) const COPY: &str = "copy";
pub(crate) const ADMIN_TOKEN: &str = "admin.token";
/// The DNS face keeps this file, and a backup carries it.
pub const ZONE_EDITION: &str = "zone-edition";
/// This file is the first that a restore makes, and the last that it removes.
pub(crate) const RESTORING: &str = "restoring";
/// The same for a custodian's folder. It holds the code that was applied for.
pub(crate) const TAKING_OVER: &str = "taking-over";
const DEFAULT_NODE: &str = "CMA";

/// Where and as whom a node runs.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub data: PathBuf,
    /// Where the log is kept, if not in the folder.
    pub store: Option<Database>,
    /// The node's arc. An existing folder knows its own; a new one defaults to the national node's.
    pub node: Option<Prefix>,
    /// Issue a new administrator's token into `admin.token`, for when the last one is lost.
    pub new_admin_token: bool,
    /// For how many days the security log keeps events, if not half a year.
    pub security_log_days: Option<u16>,
    pub clock: Clock,
}

/// Why a node cannot start.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct OpenError(Notice);

/// The same, before it is said of which folder.
#[derive(Debug)]
pub struct OpenFault(Notice);

/// A data folder that is ready for its writer.
pub struct OpenFolder {
    pub ledger: Arc<Ledger>,
    /// The key that signs the log. A new log does not name it yet.
    pub key: SigningKey,
    pub keyring: Keyring,
    pub security: Arc<Security>,
}

impl OpenError {
    pub fn of(options: &Options, cause: impl Into<OpenFault>) -> Self {
        Self(notice!(CANNOT_OPEN_DATA_FOLDER, folder = options.data, message = cause.into().0))
    }
}

impl From<OpenError> for Notice {
    fn from(error: OpenError) -> Self {
        error.0
    }
}

impl From<OpenFault> for Notice {
    fn from(error: OpenFault) -> Self {
        error.0
    }
}

impl From<StoreError> for OpenFault {
    fn from(error: StoreError) -> Self {
        Self(error.into())
    }
}

impl From<io::Error> for OpenFault {
    fn from(error: io::Error) -> Self {
        Self(error.into())
    }
}

impl From<Refusal> for OpenFault {
    fn from(refusal: Refusal) -> Self {
        Self(refusal.notice)
    }
}

/// Opens the folder, and makes it and its key at a first start.
pub fn open_folder(options: &Options) -> Result<OpenFolder, OpenError> {
    open_ledger(options).map_err(|cause| OpenError::of(options, cause))
}

/// Writes a new administrator's token to the folder. While the log is held, that token is a new hold; otherwise `log`
/// appends one and gives its secret.
pub fn issue_admin_token(data: &Path, ledger: &Ledger, log: impl FnOnce() -> String) -> Result<(), OpenFault> {
    let home = ledger.shared().map_or(ledger.store(), |shared| &shared.writer);
    let (is_held, node) = {
        let state = ledger.state();
        (state.hold().is_some(), state.node().to_owned())
    };
    let secret = if is_held { hold::place(home, &node)? } else { log() };
    // Written before its entry is committed: a crash between the two then only repeats this step.
    write_private(&data.join(ADMIN_TOKEN), format!("{secret}\n").as_bytes())?;
    Ok(ledger.read_hold(home)?)
}

pub(crate) fn has(data: &Path, store: &str) -> bool {
    EmbeddedStore::is_in(&data.join(store))
}

pub(crate) fn open_store(data: &Path, store: &str) -> Result<EmbeddedStore, StoreError> {
    EmbeddedStore::open(&data.join(store))
}

fn open_ledger(Options { data, store, node, security_log_days, clock, .. }: &Options) -> Result<OpenFolder, OpenFault> {
    DirBuilder::new().recursive(true).mode(0o700).create(data)?;
    if data.join(RESTORING).exists() {
        return Err(OpenFault(notice!(RESTORE_UNFINISHED)));
    } else if data.join(TAKING_OVER).exists() {
        return Err(OpenFault(notice!(CUSTODY_UNFINISHED)));
    }
    let wanted = node.as_ref().map(Prefix::node);
    let ledger = Arc::new(match store {
        None => own_ledger(data, wanted.unwrap_or(DEFAULT_NODE), clock),
        Some(database) => shared_ledger(data, database, wanted.unwrap_or(DEFAULT_NODE), clock),
    }?);
    let (found, logged_key) = {
        let state = ledger.state();
        (state.node().to_owned(), state.keys().last().cloned())
    };
    if let Some(wanted) = wanted.filter(|wanted| *wanted != found) {
        return Err(OpenFault(notice!(DATA_FOLDER_OF_OTHER_NODE, node = found, wanted)));
    }

    let keyring = Keyring::open(data)?;
    let fault =
        if data.join(keyring::CURRENT).exists() { notice!(NODE_KEY_OF_OTHER_LOG) } else { notice!(NODE_KEY_MISSING) };
    let key = match logged_key {
        None => keyring.generate(None)?,
        Some(logged) => keyring.signer(&logged)?.ok_or(OpenFault(fault))?,
    };
    ledger.files().keep_conversion()?;
    ledger.state().head().check_clock(clock.now_ms());
    ledger.keyring.get_or_init(|| keyring.clone());
    let kept_days = security_log_days.unwrap_or(SECURITY_LOG_DAYS);
    let security = Arc::new(Security::open(data, store.as_ref(), clock, kept_days));
    ledger.security.get_or_init(|| Arc::clone(&security));
    Ok(OpenFolder { ledger, key, keyring, security })
}

fn own_ledger(data: &Path, node: &str, clock: &Clock) -> Result<Ledger, OpenFault> {
    // The store is made before the key, so a key without a store means that the store was lost.
    if has(data, COPY) {
        return Err(OpenFault(notice!(GIVE_STORE, message = notice!(LOG_IN_POSTGRES))));
    } else if data.join(keyring::CURRENT).exists() && !EmbeddedStore::has_log_files(&data.join(LOG)) {
        return Err(OpenFault(notice!(DATA_FOLDER_LACKS_LOG)));
    }
    let load = || {
        let ledger = Ledger::load(open_store(data, LOG)?, node, true, clock)?;
        // A node that has a hold may have been stopped while it took back its entries.
        if ledger.store().hold()?.is_empty() {
            ledger.state().erasures().awaited().check_none()?;
        }
        Ok(ledger)
    };
    let ledger = match load() {
        Err(StoreError::Damaged(cause)) => {
            return Err(OpenFault(notice!(REPAIR_OR_RESTORE, folder = data, message = notice!(STORE_DAMAGED, cause))));
        }
        loaded => loaded?,
    };
    ledger.read_hold(ledger.store())?;
    Ok(ledger)
}

/// A first start keeps the database's lock, so that of two at once only one founds the node.
fn shared_ledger(data: &Path, database: &Database, node: &str, clock: &Clock) -> Result<Ledger, OpenFault> {
    if has(data, LOG) {
        return Err(OpenFault(notice!(LOG_NOT_IN_POSTGRES)));
    }
    let shared = SharedLog::new(database);
    let (home, has_key) = (&shared.writer, data.join(keyring::CURRENT).exists());
    home.connect()?;
    home.lock()?;
    let exists = home.exists()?;
    let is_new = !exists || home.refresh()? == 0;
    match (is_new, has_key) {
        (true, true) => return Err(OpenFault(notice!(LOG_NOT_IN_THIS_DATABASE))),
        (false, false) => return Err(OpenFault(notice!(NODE_KEY_MISSING))),
        (true, false) if !exists => home.create(b"")?,
        (true, false) => {}
        (false, true) => home.unlock()?,
    }
    let node = if is_new { node.to_owned() } else { Entry::decode(1, home.read(1)?)?.header.node };
    let mut ledger = load_copy(data, home, &node, clock)?;
    ledger.files().keep_conversion()?;
    shared.poll(&ledger)?;
    ledger.shared = Some(shared);
    Ok(ledger)
}

/// A copy that is damaged is fetched again. So is one that the database contradicts, but its files are kept.
fn load_copy(data: &Path, database: &dyn Store, node: &str, clock: &Clock) -> Result<Ledger, OpenFault> {
    match open_store(data, COPY).and_then(|copy| Ledger::load(copy, node, true, clock)) {
        Err(StoreError::Damaged(cause)) => {
            tracing::warn!(%cause, "the copy of the log is damaged, and is fetched again");
            fs::remove_dir_all(data.join(COPY))?;
        }
        Err(error) => return Err(error.into()),
        Ok(ledger) => {
            let end = ledger.state().position();
            if !shared::agree(database, ledger.store(), end.min(1))? {
                return Err(OpenFault(notice!(LOG_NOT_IN_THIS_DATABASE)));
            } else if shared::agree(database, ledger.store(), end.min(database.end()))? {
                return Ok(ledger);
            }
            drop(ledger);
            let aside = data.join(format!("{FORKED}{}", clock.now_ms()));
            tracing::error!(folder = %aside.display(), "the copy has entries that the database has lost; it is set aside");
            fs::create_dir(&aside).and_then(|()| fs::rename(data.join(COPY), aside.join(LOG)))?;
        }
    }
    Ok(Ledger::load(open_store(data, COPY)?, node, true, clock)?)
}
