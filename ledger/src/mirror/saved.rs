//! A mirror on its way into a backup, and out of one.

use std::path::Path;
use std::sync::Arc;

use moid_proto::log::BackupMirror;
use moid_proto::signing::hex;
use prost::Message;

use super::Scope;
use super::former::FORMER;
use crate::live::Ledger;
use crate::store::{EmbeddedStore, StoreError, write_private};

/// The folder of the mirrors, in a data folder.
pub const MIRRORS: &str = "mirrors";

/// A mirror up to the entry that was its last when this was made.
pub struct SavedMirror {
    pub(crate) ledger: Arc<Ledger>,
    pub(crate) head: BackupMirror,
}

impl SavedMirror {
    /// `None` if the mirror has just been replaced. This reads the disk, so it blocks.
    pub fn of(ledger: Arc<Ledger>) -> Option<Self> {
        let folder = ledger.files().folder();
        let mut scopes = ["scope", FORMER].into_iter().filter_map(|file| Scope::read(&folder.with_file_name(file)));
        let Scope { full, prefixes, pinned_epoch, pinned_number, pinned_hash, .. } =
            scopes.find(|scope| folder.ends_with(&scope.store))?;
        let end = ledger.state().head().clone();
        let (node, entries, pinned_hash) = (end.node, end.number, pinned_hash.into());
        let head = BackupMirror { node, entries, full, prefixes, pinned_epoch, pinned_number, pinned_hash };
        Some(Self { ledger, head })
    }
}

/// Makes the files of such a mirror in `folder`, and gives the store for its entries.
pub(crate) fn create_saved(folder: &Path, saved: &BackupMirror) -> Result<EmbeddedStore, StoreError> {
    let mut scope = Scope { store: hex(&rand::random::<[u8; 4]>()), full: saved.full, ..Scope::default() };
    scope.prefixes.clone_from(&saved.prefixes);
    (scope.pinned_epoch, scope.pinned_number) = (saved.pinned_epoch, saved.pinned_number);
    scope.pinned_hash = saved.pinned_hash.to_vec();
    let store = EmbeddedStore::open(&folder.join(&scope.store))?;
    write_private(&folder.join("scope"), &scope.encode_to_vec())?;
    Ok(store)
}
