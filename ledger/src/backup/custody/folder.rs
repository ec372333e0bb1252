//! A custodian's data folder before it holds a log. It keeps the key that applied, and no node starts from it.

use std::fs::{self, DirBuilder, File};
use std::io::{Read, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use moid_proto::notice;
use moid_proto::signing::{PublicKey, SigningKey};

use crate::live::folder::TAKING_OVER;
use crate::live::{ADMIN_TOKEN, LOG};
use crate::store::{EmbeddedStore, Keyring, StoreError, keyring, remove_folder, sync_folder, write_private};

pub struct CustodyFolder {
    data: PathBuf,
    /// In PKCS #8.
    private_key: Vec<u8>,
    /// It is locked.
    _marker: File,
}

impl CustodyFolder {
    /// Claims a folder that is new or empty, or has applied for this node before.
    pub fn open(data: &Path, node: &str) -> Result<Self, StoreError> {
        DirBuilder::new().recursive(true).mode(0o700).create(data)?;
        if !data.join(TAKING_OVER).exists() && fs::read_dir(data)?.next().is_some() {
            return Err(StoreError::Unsuitable(notice!(CUSTODY_FOLDER_NOT_EMPTY)));
        }
        let mut marker = File::options().read(true).append(true).create(true).open(data.join(TAKING_OVER))?;
        marker.try_lock().map_err(|_| StoreError::InUse)?;
        let mut applied_for = String::new();
        if marker.read_to_string(&mut applied_for)? == 0 {
            marker.write_all(node.as_bytes()).and_then(|()| marker.sync_all()).and_then(|()| sync_folder(data))?;
        } else if applied_for != node {
            return Err(StoreError::Unsuitable(notice!(CUSTODY_FOLDER_OF_OTHER_NODE, node = applied_for)));
        }
        if !data.join(keyring::CURRENT).exists() {
            Keyring::open(data)?.generate(None)?;
        }
        Ok(Self { data: data.to_owned(), private_key: fs::read(data.join(keyring::CURRENT))?, _marker: marker })
    }

    /// The custodian's key, and its private half in PKCS #8.
    pub fn identity(&self) -> Result<(PublicKey, Vec<u8>), StoreError> {
        Ok((self.key()?.public().clone(), self.private_key.clone()))
    }

    pub(super) fn key(&self) -> Result<SigningKey, StoreError> {
        Ok(keyring::parse(keyring::CURRENT, &self.private_key)?)
    }

    /// An empty store, in the place of whatever an earlier try has left.
    pub(super) fn new_store(&self) -> Result<EmbeddedStore, StoreError> {
        remove_folder(&self.data.join(LOG))?;
        EmbeddedStore::open(&self.data.join(LOG))
    }

    pub(super) fn finish(&self, admin_token: &str) -> Result<(), StoreError> {
        write_private(&self.data.join(ADMIN_TOKEN), format!("{admin_token}\n").as_bytes())?;
        fs::remove_file(self.data.join(TAKING_OVER))?;
        Ok(sync_folder(&self.data)?)
    }
}

impl Drop for CustodyFolder {
    /// A log that was never finished may hold the wrong node's secrets.
    fn drop(&mut self) {
        if self.data.join(TAKING_OVER).exists() {
            remove_folder(&self.data.join(LOG)).ok();
        }
    }
}
