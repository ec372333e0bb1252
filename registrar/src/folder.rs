//! A node's data folder: its key, its first administrator's token, and its log.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use moid_proto::Prefix;

use crate::store::{EmbeddedStore, StoreError};
use crate::writer::Desk;
use crate::{Keyring, Ledger, Refusal, decide, keyring};

const DEFAULT_NODE: &str = "CMA";
/// sled's own cache. Answers are cached above it, so this only has to hold the tree's inner pages.
const STORE_CACHE_BYTES: u64 = 32 << 20;

/// Where and as whom a node runs.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub data: PathBuf,
    /// The node's arc. An existing folder knows its own; a new one defaults to the national node's.
    pub node: Option<Prefix>,
    /// Issue a new administrator's token into `admin.token`, for when the last one is lost.
    pub new_admin_token: bool,
}

/// Why a node cannot start.
#[derive(Debug, thiserror::Error)]
#[error("cannot open {}: {cause}", .folder.display())]
pub struct OpenError {
    folder: PathBuf,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Write(#[from] Refusal),
    #[error("it belongs to node {0}, not {1}; give that code to --node, or use another --data folder")]
    OtherNode(String, String),
    #[error("node.key {0}; restore it from a backup")]
    Key(&'static str),
    #[error("it has a node.key but no log/position; restore it from a backup")]
    NoLog,
}

/// Opens the folder, making what a first start needs.
pub(crate) fn open(options: &Options) -> Result<Desk, OpenError> {
    open_desk(options).map_err(|cause| OpenError { folder: options.data.clone(), cause })
}

/// sled sums up its log only when it is opened, and has to read all that was written since the last time. Opening it
/// once more after a clean stop takes that work out of the next start. If this fails, that start does the work.
pub fn prepare_next_start(data: &Path) {
    // A reader in the background may hold the store for a moment longer.
    let patience = Instant::now() + Duration::from_secs(5);
    while matches!(EmbeddedStore::open(&data.join("log"), STORE_CACHE_BYTES), Err(StoreError::InUse))
        && Instant::now() < patience
    {
        std::thread::sleep(Duration::from_millis(20));
    }
}

fn open_desk(Options { data, node, new_admin_token }: &Options) -> Result<Desk, Cause> {
    DirBuilder::new().recursive(true).mode(0o700).create(data)?;
    // The store is made before the key, so a key without a store means that the store was lost.
    if data.join(keyring::CURRENT).exists() && !data.join("log/position").exists() {
        return Err(Cause::NoLog);
    }
    let store = EmbeddedStore::open(&data.join("log"), STORE_CACHE_BYTES)?;
    let wanted = node.as_ref().map(Prefix::node);
    let ledger = Arc::new(Ledger::load(Box::new(store), wanted.unwrap_or(DEFAULT_NODE), true)?);
    let (is_new, found, logged_key) = {
        let state = ledger.state();
        (state.head.number == 0, state.node().to_owned(), state.keys().last().cloned())
    };
    if let Some(wanted) = wanted.filter(|wanted| *wanted != found) {
        return Err(Cause::OtherNode(found, wanted.to_owned()));
    }

    let keyring = Keyring::open(data)?;
    let key = match logged_key {
        None => keyring.generate(None)?,
        Some(logged) => keyring.signer(&logged)?.ok_or_else(|| {
            Cause::Key(if data.join(keyring::CURRENT).exists() {
                "is not the key that signed this log"
            } else {
                "is missing"
            })
        })?,
    };
    let public_key = key.public().clone();
    ledger.keyring.get_or_init(|| keyring.clone());
    let mut desk = Desk::new(ledger, key, keyring);
    if is_new {
        decide::found_node(&mut desk, &public_key);
    }
    if is_new || *new_admin_token {
        // Written before its entry is committed: a crash between the two then only repeats this step.
        write_private(&data.join("admin.token"), format!("{}\n", decide::first_token(&mut desk)).as_bytes())?;
    }
    decide::log_built_in_profiles(&mut desk);
    desk.commit()?;
    Ok(desk)
}

/// Replaces a file whole and durably, readable by its owner only.
pub(crate) fn write_private(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let unfinished = path.with_extension("new");
    let mut file = OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(&unfinished)?;
    file.write_all(bytes)?;
    file.sync_all()?;
    fs::rename(unfinished, path)?;
    path.parent().map_or(Ok(()), |folder| File::open(folder)?.sync_all())
}
