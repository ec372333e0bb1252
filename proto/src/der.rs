//! ASN.1 DER. This is the only module that uses rasn; the types follow `asn1/checkpoint.asn1`.

use rasn::prelude::*;

#[derive(AsnType, Encode, Decode, PartialEq)]
pub(crate) struct Checkpoint {
    purpose: Utf8String,
    node: Utf8String,
    epoch: u32,
    number: u64,
    hash_algorithm: ObjectIdentifier,
    header_hash: OctetString,
    key_hash: OctetString,
}

#[derive(AsnType, Encode, Decode)]
struct SignedCheckpoint {
    checkpoint: Checkpoint,
    signature_algorithm: ObjectIdentifier,
    signature: OctetString,
}

const SHA256: &[u32] = &[2, 16, 840, 1, 101, 3, 4, 2, 1];
const ED25519: &[u32] = &[1, 3, 101, 112];

impl Checkpoint {
    pub(crate) fn new(node: &str, epoch: u32, number: u64, header_hash: &[u8], key_hash: &[u8]) -> Self {
        Self {
            purpose: "moid checkpoint v1".to_owned(),
            node: node.to_owned(),
            epoch,
            number,
            hash_algorithm: oid(SHA256),
            header_hash: OctetString::from(header_hash.to_vec()),
            key_hash: OctetString::from(key_hash.to_vec()),
        }
    }

    /// The bytes that are signed.
    pub(crate) fn to_der(&self) -> Vec<u8> {
        encode(self)
    }

    pub(crate) fn with_signature(self, signature: &[u8]) -> Vec<u8> {
        let signature = OctetString::from(signature.to_vec());
        encode(&SignedCheckpoint { checkpoint: self, signature_algorithm: oid(ED25519), signature })
    }

    /// The signature in `signed`, if that is exactly the DER of this checkpoint with an Ed25519 signature.
    pub(crate) fn signature_in(self, signed: &[u8]) -> Option<Vec<u8>> {
        let signature = rasn::der::decode::<SignedCheckpoint>(signed).ok()?.signature.to_vec();
        (self.with_signature(&signature) == signed).then_some(signature)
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
