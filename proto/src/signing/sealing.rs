//! Secrets that only the holder of a node's private key can read, and that nobody else can make: AES-256-GCM, under a
//! key that HKDF derives from that private key for each purpose.

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce};
use aws_lc_rs::hkdf::{HKDF_SHA256, Prk, Salt};

/// The first byte of what is sealed, which names the algorithms above.
const SCHEME: u8 = 1;

pub(super) struct Sealer(Prk);

impl Sealer {
    pub(super) fn new(private_key: &[u8]) -> Self {
        Self(Salt::new(HKDF_SHA256, b"moid sealing").extract(private_key))
    }

    pub(super) fn seal(&self, purpose: &str, secret: &[u8]) -> Vec<u8> {
        let (nonce, mut text) = (rand::random::<[u8; NONCE_LEN]>(), secret.to_vec());
        let sealed = self.key(purpose).seal_in_place_append_tag(Nonce::from(&nonce), Aad::empty(), &mut text);
        sealed.expect("AES-GCM takes up to 64 GiB");
        [&[SCHEME][..], &nonce, &text].concat()
    }

    pub(super) fn unseal(&self, purpose: &str, sealed: &[u8]) -> Option<Vec<u8>> {
        let (nonce, text) = sealed.strip_prefix(&[SCHEME])?.split_first_chunk::<NONCE_LEN>()?;
        let mut text = text.to_vec();
        Some(self.key(purpose).open_in_place(Nonce::from(nonce), Aad::empty(), &mut text).ok()?.to_vec())
    }

    fn key(&self, purpose: &str) -> LessSafeKey {
        let purpose = [purpose.as_bytes()];
        LessSafeKey::new(self.0.expand(&purpose, &AES_256_GCM).expect("HKDF gives 32 bytes").into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_opens_only_unchanged_under_its_key_and_for_its_purpose() {
        let sealer = Sealer::new(b"one key");
        let sealed = sealer.seal("purpose", b"secret");
        assert_eq!(sealer.unseal("purpose", &sealed).unwrap(), b"secret");
        assert_ne!(sealer.seal("purpose", b"secret"), sealed);
        assert_eq!(sealer.unseal("other", &sealed), None);
        assert_eq!(Sealer::new(b"another key").unseal("purpose", &sealed), None);
        for place in 0..sealed.len() {
            let mut changed = sealed.clone();
            changed[place] ^= 1;
            assert_eq!(sealer.unseal("purpose", &changed), None, "byte {place}");
            assert_eq!(sealer.unseal("purpose", &sealed[..place]), None, "length {place}");
        }
    }
}
