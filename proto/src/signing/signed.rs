//! A structure together with its signature, in DER.

use rasn::prelude::*;

use super::{PublicKey, SIGNATURE_OID, SigningKey};
use crate::der::{encode, oid};

/// The shape of everything that a node signs.
#[derive(AsnType, Clone, Debug, Decode, Encode, Eq, PartialEq)]
pub(crate) struct Signed<T> {
    pub(crate) content: T,
    signature_algorithm: ObjectIdentifier,
    signature: OctetString,
}

impl<T: AsnType + Encode + Decode> Signed<T> {
    pub(crate) fn new(content: T, key: &SigningKey) -> Self {
        let signature = key.sign(&encode(&content)).into();
        Self { content, signature_algorithm: oid(SIGNATURE_OID), signature }
    }

    /// Reads the one encoding that this value has, and nothing else, so that no changed byte goes unnoticed.
    pub(crate) fn from_der(bytes: &[u8]) -> Option<Self> {
        rasn::der::decode::<Self>(bytes).ok().filter(|signed| rasn::der::encode(signed).is_ok_and(|der| der == bytes))
    }

    pub(crate) fn to_der(&self) -> Vec<u8> {
        encode(self)
    }

    pub(crate) fn is_signed_by(&self, key: &PublicKey) -> bool {
        self.signature_algorithm == oid(SIGNATURE_OID) && key.verifies(&encode(&self.content), &self.signature)
    }
}
