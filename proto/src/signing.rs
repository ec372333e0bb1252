//! Hashes, a node's key, and the checkpoints that it signs. SHA-256 and Ed25519 are the only algorithms so far;
//! every stored hash and signature names its own.

use aws_lc_rs::digest::{SHA256, digest};
use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::signature::{ED25519, Ed25519KeyPair, KeyPair, UnparsedPublicKey};

use crate::der;

/// A SHA-256 hash.
pub type Hash = [u8; 32];

pub fn sha256(bytes: &[u8]) -> Hash {
    let mut hash = [0; 32];
    hash.copy_from_slice(digest(&SHA256, bytes).as_ref());
    hash
}

/// Lower-case hexadecimal.
pub fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])).collect()
}

/// Bytes that are not an Ed25519 private key.
#[derive(Debug, thiserror::Error)]
#[error("not an Ed25519 key in PKCS #8")]
pub struct KeyError;

/// The key that signs a node's log.
pub struct SigningKey {
    pair: Ed25519KeyPair,
    public: PublicKey,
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
        Ok(Self { pair, public })
    }

    pub fn public(&self) -> &PublicKey {
        &self.public
    }
}

impl PublicKey {
    /// The form in which people compare keys.
    pub fn fingerprint(&self) -> String {
        format!("SHA256:{}", hex(&sha256(&self.0)))
    }
}

impl Checkpoint<'_> {
    /// The `SignedCheckpoint`, in DER.
    pub fn sign(self, key: &SigningKey) -> Vec<u8> {
        let checkpoint = self.for_key(&key.public);
        let signature = key.pair.sign(&checkpoint.to_der());
        checkpoint.with_signature(signature.as_ref())
    }

    /// Whether `signed` is this very checkpoint, signed by `key`.
    pub fn is_signed(self, signed: &[u8], key: &PublicKey) -> bool {
        let checkpoint = self.for_key(key);
        let message = checkpoint.to_der();
        let verifier = UnparsedPublicKey::new(&ED25519, &key.0);
        checkpoint.signature_in(signed).is_some_and(|signature| verifier.verify(&message, &signature).is_ok())
    }

    fn for_key(self, key: &PublicKey) -> der::Checkpoint {
        der::Checkpoint::new(self.node, self.epoch, self.number, self.header_hash, &sha256(&key.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_checkpoint_verifies_only_as_it_was_signed() {
        let new_key = || SigningKey::from_pkcs8(&SigningKey::generate().unwrap()).unwrap();
        let key = new_key();
        let checkpoint = Checkpoint { node: "CMA", epoch: 1, number: 7, header_hash: &sha256(b"header") };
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
