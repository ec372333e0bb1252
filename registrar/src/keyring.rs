//! A node's private keys, in its data folder. `node.key` signs the log. After a change of key, `node.key.old` still
//! serves the peer port until the root has certified the new one.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use moid_proto::signing::{PublicKey, SigningKey};
use parking_lot::RwLock;

use crate::folder::write_private;

pub(crate) const CURRENT: &str = "node.key";
const FORMER: &str = "node.key.old";

/// Clones share it.
#[derive(Clone)]
pub struct Keyring {
    folder: Arc<Path>,
    keys: Arc<RwLock<Vec<Pair>>>,
}

/// A key, and its private half in PKCS #8.
type Pair = (PublicKey, Vec<u8>);

impl Keyring {
    pub(crate) fn open(folder: &Path) -> io::Result<Self> {
        let keyring = Self { folder: folder.into(), keys: Arc::default() };
        for name in [CURRENT, FORMER].into_iter().filter(|name| folder.join(name).exists()) {
            keyring
                .add(fs::read(folder.join(name))?)
                .map_err(|error| io::Error::other(format!("{name} is {error}")))?;
        }
        Ok(keyring)
    }

    /// The private half of a key, in PKCS #8.
    pub fn private(&self, public: &PublicKey) -> Option<Vec<u8>> {
        self.keys.read().iter().find(|(held, _)| held == public).map(|(_, private)| private.clone())
    }

    /// The key that the log names. If a crash cut a change of key short, that is the former one, which is put back.
    pub(crate) fn signer(&self, logged: &PublicKey) -> io::Result<Option<SigningKey>> {
        let Some(private) = self.private(logged) else { return Ok(None) };
        if fs::read(self.path(CURRENT)).ok().as_ref() != Some(&private) {
            write_private(&self.path(CURRENT), &private)?;
        }
        self.add(private).map(Some)
    }

    /// Makes a key and stores it as the current one, before any entry names it.
    pub(crate) fn generate(&self, former: Option<&PublicKey>) -> io::Result<SigningKey> {
        if let Some(private) = former.and_then(|former| self.private(former)) {
            write_private(&self.path(FORMER), &private)?;
        }
        let private = SigningKey::generate().map_err(io::Error::other)?;
        write_private(&self.path(CURRENT), &private)?;
        self.add(private)
    }

    fn add(&self, private: Vec<u8>) -> io::Result<SigningKey> {
        let key = SigningKey::from_pkcs8(&private).map_err(io::Error::other)?;
        if self.private(key.public()).is_none() {
            self.keys.write().push((key.public().clone(), private));
        }
        Ok(key)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }
}
