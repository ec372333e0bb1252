//! ASN.1 DER. These are the only modules that use rasn; their types follow the files in `asn1/`.

pub(crate) mod certificate;
pub(crate) mod checkpoint;
pub(crate) mod delegation;

use rasn::prelude::*;

use crate::signing::{PublicKey, SIGNATURE_OID, SigningKey};

/// The shape of everything that a node signs.
#[derive(AsnType, Encode, Decode)]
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

pub(crate) fn encode_oid(arcs: &[u32]) -> Vec<u8> {
    encode(&oid(arcs))
}

fn oid(arcs: &[u32]) -> ObjectIdentifier {
    ObjectIdentifier::new_unchecked(arcs.to_vec().into())
}

fn encode(value: &impl Encode) -> Vec<u8> {
    rasn::der::encode(value).expect("these types have no constraint that a value could break")
}
