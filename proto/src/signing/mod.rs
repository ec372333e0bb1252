//! Hashes, a node's key, and the checkpoints that it signs. SHA-256 and Ed25519 are the only algorithms so far;
//! every stored hash and signature names its own, and no other module names either.

#![allow(clippy::disallowed_methods, clippy::disallowed_types)]

mod der;
mod sealing;
mod signed;

use aws_lc_rs::digest::{Context, SHA256, digest};
use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::signature::{ED25519, Ed25519KeyPair, KeyPair, UnparsedPublicKey};

use self::sealing::Sealer;
pub(crate) use self::signed::Signed;
use crate::log::HashAlgorithm;

/// How the log names the algorithm of [`hash`].
pub const HASH_ALGORITHM: HashAlgorithm = HashAlgorithm::Sha256;
/// How a signed structure names it.
pub(crate) const HASH_OID: &[u32] = &[2, 16, 840, 1, 101, 3, 4, 2, 1];
/// How a signed structure names the algorithm of a [`SigningKey`].
pub(crate) const SIGNATURE_OID: &[u32] = &[1, 3, 101, 112];

/// A SHA-256 hash.
pub type Hash = [u8; 32];

pub fn hash(bytes: &[u8]) -> Hash {
    let mut hash = [0; 32];
    hash.copy_from_slice(digest(&SHA256, bytes).as_ref());
    hash
}

/// [`hash`] of bytes that come in pieces.
#[derive(Clone)]
pub struct Hasher(Context);

impl Default for Hasher {
    fn default() -> Self {
        Self(Context::new(&SHA256))
    }
}

impl Hasher {
    pub fn update(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    pub fn finish(self) -> Hash {
        let mut hash = [0; 32];
        hash.copy_from_slice(self.0.finish().as_ref());
        hash
    }
}

/// Lower-case hexadecimal.
pub fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])).collect()
}

/// The 32 bytes that 64 hexadecimal digits of either case spell.
pub fn from_hex(text: &str) -> Option<Hash> {
    let digits: Vec<u32> = text.chars().map(|digit| digit.to_digit(16)).collect::<Option<_>>()?;
    (digits.len() == 64).then(|| std::array::from_fn(|place| (digits[2 * place] << 4 | digits[2 * place + 1]) as u8))
}

/// Bytes that are not an Ed25519 private key.
#[derive(Debug, thiserror::Error)]
#[error("not an Ed25519 key in PKCS #8")]
pub struct KeyError;

/// The key that signs a node's log.
pub struct SigningKey {
    pair: Ed25519KeyPair,
    public: PublicKey,
    sealer: Sealer,
}

/// A `SubjectPublicKeyInfo` in DER.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PublicKey(pub Vec<u8>);

/// The claim that a node's log ends, for now, in the entry with this header.
#[derive(Clone, Copy, Debug)]
pub struct Checkpoint<'a> {
    pub node: &'a str,
    pub epoch: u32,
    pub number: u64,
    pub header_hash: &'a Hash,
}

impl SigningKey {
    /// A new key, in PKCS #8.
    pub fn generate() -> Result<Vec<u8>, KeyError> {
        let document = Ed25519KeyPair::generate().and_then(|pair| pair.to_pkcs8v1()).map_err(|_| KeyError)?;
        Ok(document.as_ref().to_vec())
    }

    pub fn from_pkcs8(bytes: &[u8]) -> Result<Self, KeyError> {
        let pair = Ed25519KeyPair::from_pkcs8(bytes).map_err(|_| KeyError)?;
        let public = PublicKey(pair.public_key().as_der().map_err(|_| KeyError)?.as_ref().to_vec());
        Ok(Self { pair, public, sealer: Sealer::new(bytes) })
    }

    pub fn public(&self) -> &PublicKey {
        &self.public
    }

    /// Encrypts a secret so that only this key opens it, and only for the same purpose.
    pub fn seal(&self, purpose: &str, secret: &[u8]) -> Vec<u8> {
        self.sealer.seal(purpose, secret)
    }

    pub fn unseal(&self, purpose: &str, sealed: &[u8]) -> Option<Vec<u8>> {
        self.sealer.unseal(purpose, sealed)
    }

    pub(crate) fn sign(&self, message: &[u8]) -> Vec<u8> {
        self.pair.sign(message).as_ref().to_vec()
    }
}

impl PublicKey {
    pub(crate) fn verifies(&self, message: &[u8], signature: &[u8]) -> bool {
        UnparsedPublicKey::new(&ED25519, &self.0).verify(message, signature).is_ok()
    }

    /// The key without the name of its algorithm, as a signed note has it.
    pub(crate) fn raw(&self) -> &[u8] {
        self.0.last_chunk::<32>().map_or(&self.0[..], |key| &key[..])
    }

    /// The form in which people compare keys.
    pub fn fingerprint(&self) -> String {
        format!("SHA256:{}", hex(&hash(&self.0)))
    }

    /// Compares in any letter case, with or without the `SHA256:`.
    pub fn has_fingerprint(&self, typed: &str) -> bool {
        let typed = typed.trim().to_ascii_lowercase();
        typed.strip_prefix("sha256:").unwrap_or(&typed) == hex(&hash(&self.0))
    }
}

impl Checkpoint<'_> {
    /// The `SignedCheckpoint`, in DER.
    pub fn sign(self, key: &SigningKey) -> Vec<u8> {
        Signed::new(der::Checkpoint::new(self, &key.public), key).to_der()
    }

    /// Whether `signed` is this very checkpoint, signed by `key`.
    pub fn is_signed(self, signed: &[u8], key: &PublicKey) -> bool {
        let expected = der::Checkpoint::new(self, key);
        Signed::from_der(signed)
            .is_some_and(|signed: Signed<der::Checkpoint>| signed.content == expected && signed.is_signed_by(key))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_checkpoint_verifies_only_as_it_was_signed() {
        let new_key = || SigningKey::from_pkcs8(&SigningKey::generate().unwrap()).unwrap();
        let key = new_key();
        let checkpoint = Checkpoint { node: "CMA", epoch: 1, number: 7, header_hash: &hash(b"header") };
        let signed = checkpoint.sign(&key);
        assert!(checkpoint.is_signed(&signed, key.public()));
        assert!(!checkpoint.is_signed(&signed, new_key().public()));
        assert!(!Checkpoint { number: 8, ..checkpoint }.is_signed(&signed, key.public()));
        for place in 0..signed.len() {
            let mut changed = signed.clone();
            changed[place] ^= 1;
            assert!(!checkpoint.is_signed(&changed, key.public()), "byte {place}");
        }
    }
}
