//! A node's private keys, in its data folder. `node.key` signs the log. After a change of key, `node.key.old` still
//! serves the peer port until the root has certified the new one. `node.key.next` is a key that the log does not name:
//! one from a change that a crash cut short, or that is newer than the backup which the log came from.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use moid_proto::notice;
use moid_proto::signing::{PublicKey, SigningKey};
use parking_lot::RwLock;

use super::files::write_private;

pub(crate) const CURRENT: &str = "node.key";
pub(crate) const FORMER: &str = "node.key.old";
const NEXT: &str = "node.key.next";

/// Clones share it.
#[derive(Clone)]
pub struct Keyring {
    folder: Arc<Path>,
    keys: Arc<RwLock<Vec<Pair>>>,
}

/// A key, and its private half in PKCS #8.
type Pair = (PublicKey, Vec<u8>);

impl Keyring {
    pub fn open(folder: &Path) -> io::Result<Self> {
        let keyring = Self { folder: folder.into(), keys: Arc::default() };
        keyring.read_files().map(|()| keyring)
    }

    /// The private half of a key, in PKCS #8. One that another process made may have been copied here since the start.
    pub fn private(&self, public: &PublicKey) -> Option<Vec<u8>> {
        self.held(public).or_else(|| self.read_files().ok().and_then(|()| self.held(public)))
    }

    pub fn signing_key(&self, public: &PublicKey) -> Option<SigningKey> {
        SigningKey::from_pkcs8(&self.private(public)?).ok()
    }

    /// A key in the folder that is none of these.
    pub fn other_than(&self, named: &[PublicKey]) -> Option<PublicKey> {
        self.read_files().ok()?;
        self.keys.read().iter().map(|(key, _)| key).find(|key| !named.contains(key)).cloned()
    }

    /// The key that the log names. If that is not in `node.key`, it is put back there, and no key is lost by that.
    pub(crate) fn signer(&self, logged: &PublicKey) -> io::Result<Option<SigningKey>> {
        let Some(private) = self.private(logged) else { return Ok(None) };
        let displaced = fs::read(self.path(CURRENT)).ok();
        if displaced.as_ref() != Some(&private) {
            let is_in_next = fs::read(self.path(NEXT)).is_ok_and(|next| next == private);
            if let Some(key) = displaced {
                write_private(&self.path(if is_in_next { FORMER } else { NEXT }), &key)?;
            }
            write_private(&self.path(CURRENT), &private)?;
        }
        self.add(CURRENT, private).map(Some)
    }

    /// Makes a key and stores it as the current one, before any entry names it.
    pub fn generate(&self, former: Option<&PublicKey>) -> io::Result<SigningKey> {
        if let Some(private) = former.and_then(|former| self.private(former)) {
            write_private(&self.path(FORMER), &private)?;
        }
        let private = SigningKey::generate().map_err(|_| io::Error::other(notice!(NODE_KEY_NOT_GENERATED)))?;
        write_private(&self.path(CURRENT), &private)?;
        self.add(CURRENT, private)
    }

    fn held(&self, public: &PublicKey) -> Option<Vec<u8>> {
        self.keys.read().iter().find(|(held, _)| held == public).map(|(_, private)| private.clone())
    }

    fn read_files(&self) -> io::Result<()> {
        for name in [CURRENT, FORMER, NEXT].into_iter().filter(|name| self.path(name).exists()) {
            self.add(name, fs::read(self.path(name))?)?;
        }
        Ok(())
    }

    fn add(&self, file: &str, private: Vec<u8>) -> io::Result<SigningKey> {
        let key = parse(file, &private)?;
        if self.held(key.public()).is_none() {
            self.keys.write().push((key.public().clone(), private));
        }
        Ok(key)
    }

    /// A file of the data folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }
}

/// The key that the file with this name holds.
pub(crate) fn parse(file: &str, private: &[u8]) -> io::Result<SigningKey> {
    SigningKey::from_pkcs8(private).map_err(|_| io::Error::other(notice!(NODE_KEY_FILE_INVALID, file)))
}
